//! A truss of real sections, whose members are checked to a design code.

mod catalogue;
mod chord;
mod lengths;
mod out_of_plane;
mod resistances;

use std::collections::HashSet;
use std::rc::Rc;

pub use self::catalogue::{Catalogue, Choice};
use self::lengths::BucklingLengths;
pub use self::out_of_plane::Layout;
pub use self::resistances::Resistances;
use super::groups::Settings;
use crate::base::Result;
use crate::config::{Field, Table};
use crate::problem::Variable;
use crate::structure::Units;
use crate::structure::code::{self, AxialCode, Lengths, Resistance};
use crate::structure::description::Check;
use crate::structure::profile::Profile;

/// A force below this share of the truss's largest is taken for rounding.
pub const NO_FORCE: f64 = 1e-6;

pub struct Steel {
    pub code: Rc<dyn AxialCode>,
    /// For each group.
    pub catalogues: Vec<Rc<Catalogue>>,
    pub lengths: BucklingLengths,
    /// The share of each resistance that may be used.
    pub utilisation: f64,
}

/// Whether a member has a strut's limit on slenderness, given the sizes of its greatest forces and of the truss's.
/// One that carries nothing is there to brace another, so it is a strut.
pub fn is_strut(tension: f64, compression: f64, largest: f64) -> bool {
    compression > NO_FORCE * largest || tension <= NO_FORCE * largest
}

impl Steel {
    /// `None` for a truss with no `code`. `places` has each group's place among `settings`.
    pub fn read(
        table: &Table,
        (settings, places): (&[Settings], &[usize]),
        layout: &Layout,
        (units, minimizes_cost): (&Units, bool),
        warnings: &mut Vec<String>,
    ) -> Result<Option<Self>> {
        let Some(field) = table.get("code") else { return refuse_keys(table, settings).map(|()| None) };
        if let Some(sizes) = table.get("areas").or(table.get("tubes")) {
            let help = "give `sections`: a built-in table such as \"eu-shs\", a CSV file, or a list";
            return Err(sizes.error("a design code checks real sections, not areas or diameters").help(help));
        }
        let code = code::read_axial(&field, units)?;
        let mut reader = catalogue::Reader::new(&*code, units, minimizes_cost);
        let read = |own: &Settings| reader.read(table, own, &layout.members.groups[own.group]).map(Rc::new);
        let catalogues = settings.iter().map(read).collect::<Result<Vec<_>>>()?;
        warnings.extend(reader.warnings());
        let share = |field: Field| field.number_where("above 0, and at most 1", |share| share > 0.0 && share <= 1.0);
        Ok(Some(Self {
            catalogues: places.iter().map(|&place| Rc::clone(&catalogues[place])).collect(),
            lengths: BucklingLengths::read(table, layout)?,
            utilisation: table.get("limits").and_then(|limits| limits.peek("utilisation")).map_or(Ok(1.0), share)?,
            code,
        }))
    }

    pub fn variables(&self, layout: &Layout) -> Vec<Variable> {
        let groups = layout.members.groups.iter().zip(&self.catalogues);
        groups.map(|(group, catalogue)| Variable::new(group.after("section"), catalogue.domain.clone())).collect()
    }

    /// Whether the code limits the slenderness of any section, as it may for angles alone.
    pub fn limits_slenderness(&self) -> bool {
        let (lengths, mut seen) = (self.lengths.pinned(1.0), HashSet::new());
        self.catalogues.iter().filter(|&catalogue| seen.insert(Rc::as_ptr(catalogue))).any(|catalogue| {
            (0..catalogue.choices.len()).any(|level| self.resistance(catalogue, level, lengths).slenderness != [0.0; 2])
        })
    }

    #[inline(always)]
    pub fn resistance(&self, catalogue: &Catalogue, level: usize, lengths: Lengths) -> Resistance {
        let profile = &catalogue.profiles[level];
        let whole = self.code.resistance(profile, &catalogue.grade, &for_axes_of(profile, lengths));
        let [tension, compression] = [whole.tension, whole.compression].map(|force| self.utilisation * force);
        Resistance { tension, compression, ..whole }
    }

    /// The code's checks, worked out for the sizes of the greatest tension and compression. The governing one is first.
    pub fn checks(
        &self,
        (catalogue, level): (&Catalogue, usize),
        lengths: Lengths,
        [tension, compression]: [f64; 2],
        is_strut: bool,
    ) -> Vec<Check> {
        let (profile, grade) = (&catalogue.profiles[level], &catalogue.grade);
        let mut checks =
            self.code.checks(profile, grade, &for_axes_of(profile, lengths), tension, compression, is_strut);
        checks.sort_by(|a, b| (b.demand / b.limit).total_cmp(&(a.demand / a.limit)));
        checks
    }
}

/// A section whose principal axes lie askew to the truss may buckle about either over the longer length.
#[inline(always)]
fn for_axes_of(profile: &Profile, lengths: Lengths) -> Lengths {
    let longer = lengths.major.max(lengths.minor);
    if profile.has_inclined_axes() { Lengths { major: longer, minor: longer, ..lengths } } else { lengths }
}

/// These keys would else be passed over in silence.
fn refuse_keys(table: &Table, settings: &[Settings]) -> Result<()> {
    let of_groups = settings.iter().flat_map(|own| {
        let strength = own.material_table.get("yield_strength");
        [
            ("sections", own.sections),
            ("match", own.patterns),
            ("max_depth", own.max_depth),
            ("yield_strength", strength),
        ]
    });
    let limit = |key| (key, table.get("limits").and_then(|limits| limits.peek(key)));
    let of_truss = ["buckling_lengths", "held_out_of_plane"].map(|key| (key, table.get(key)));
    let mut keys = of_groups.chain(of_truss).chain(["utilisation", "different_sections"].map(limit));
    match keys.find_map(|(key, field)| Some((key, field?))) {
        None => Ok(()),
        Some((key, field)) => Err(field
            .error(format!("`{key}` is for a truss that is checked to a design code, but there is no `code`"))
            .help("add code = \"en-1993-1-1\" or \"aisc-360-22\", with `sections`")),
    }
}
