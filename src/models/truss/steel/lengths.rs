//! Buckling lengths: the distances between real restraints, unless `buckling_lengths` says otherwise.

use pulp::Scalar;

use super::chord::Chord;
use super::out_of_plane::{Layout, Run};
use crate::base::Result;
use crate::config::{Field, Table};
use crate::fem::truss::Axis;
use crate::fem::truss::lanes::Geometry;
use crate::structure::code::Lengths;
use crate::structure::members::SELECTION_KEYS;

const MODES: [&str; 3] = ["major", "minor", "torsion"];
/// Each may visit every member.
const MOST_ENTRIES: usize = 1000;
/// Lengths lose so many of their last bits, so that members which are alike but for rounding share their resistances.
const ROUNDED_BITS: u32 = 12;

/// The direction in which a member of a plane truss is stiffer, and so buckles about its major axis.
#[derive(Clone, Copy, PartialEq)]
enum Stiffer {
    InPlane,
    OutOfPlane,
}

#[derive(Clone, Copy)]
enum Given {
    Factor(f64),
    Length(f64),
}

#[derive(Clone, Copy, Default)]
struct Rule {
    stiffer: Option<Stiffer>,
    /// For each of [`MODES`].
    given: [Option<Given>; 3],
}

pub struct BucklingLengths {
    runs: Vec<Run>,
    /// For each member.
    places: Vec<usize>,
    rules: Vec<Rule>,
    pub chords: Vec<Chord>,
    /// For each node of a plane truss, whether it is held out of the plane.
    pub held: Vec<bool>,
    pub is_spatial: bool,
    /// Whether every member buckles over its own length, in every way.
    pub are_own: bool,
}

impl BucklingLengths {
    pub fn read(table: &Table, layout: &Layout) -> Result<Self> {
        let (mut rules, is_spatial) = (vec![Rule::default(); layout.axes.len()], layout.is_spatial());
        let keys = [&SELECTION_KEYS[..], &["factor", "length", "stiffer"]].concat();
        for entry in table.entries("buckling_lengths", MOST_ENTRIES, &keys)? {
            let rule = read_rule(&entry, is_spatial)?;
            for bar in layout.members.select_or_all(&entry)? {
                let Rule { stiffer, given } = &mut rules[bar];
                (*stiffer, *given) = (rule.stiffer.or(*stiffer), std::array::from_fn(|k| rule.given[k].or(given[k])));
            }
        }
        let held = layout.read_restraints(table)?;
        let (runs, places) = layout.runs(&held);
        let place = table.get("held_out_of_plane").unwrap_or(table.field());
        for (bar, rule) in rules.iter().enumerate() {
            if let Some(node) = runs[places[bar]].loose_end.filter(|_| rule.follows_run()) {
                let (member, node) = (&layout.members.members[bar].label, &layout.nodes.labels[node]);
                let cause = format!(
                    "member {member} can swing out of the truss's plane: node {node} is not held, and no chord runs \
                     through it"
                );
                let help =
                    "brace that node and name it in `held_out_of_plane`, or give a `length` in `buckling_lengths`";
                return Err(place.error(cause).help(help));
            }
        }
        if let Some(node) = layout.rolling_node(&held).filter(|_| rules.iter().any(Rule::follows_run)) {
            let cause = "the truss can roll over, as all that holds it out of its plane lies on one line";
            let help = format!("brace a node off that line, such as {}, and name it here", layout.nodes.labels[node]);
            return Err(place.error(cause).help(help));
        }
        let chord = |run: &Run| {
            let checked: Vec<usize> = run.bars.iter().copied().filter(|&bar| rules[bar].follows_run()).collect();
            (run.bars.len() > 1 && !checked.is_empty()).then(|| Chord {
                bars: run.bars.clone(),
                webs: run.webs.clone(),
                checked,
            })
        };
        let chords = runs.iter().filter_map(chord).collect();
        let are_own = runs.len() == rules.len() && rules.iter().all(|rule| rule.given.iter().all(Option::is_none));
        Ok(Self { runs, places, rules, chords, held, is_spatial, are_own })
    }

    /// The compression that each member is checked for in a case with these forces. It is below 0 for a tie.
    pub fn compressions(&self, axes: &[Axis], forces: &[f64]) -> Vec<f64> {
        let mut compressions: Vec<f64> = forces.iter().map(|force| -force).collect();
        for chord in &self.chords {
            let compression = chord.compression(Scalar, Geometry::Shared(axes), forces);
            chord.checked.iter().for_each(|&bar| compressions[bar] = compression);
        }
        compressions
    }

    /// Whether a member can buckle over more than its own length.
    pub fn has_unheld_nodes(&self) -> bool {
        self.runs.iter().any(|run| run.bars.len() > 1 || run.loose_end.is_some())
    }

    pub fn are_given(&self) -> bool {
        self.rules.iter().any(|rule| rule.given.iter().any(Option::is_some))
    }

    pub fn are_oriented(&self) -> bool {
        self.rules.iter().any(|rule| rule.stiffer.is_some())
    }

    /// Those of a member that buckles over its own length.
    #[inline(always)]
    pub fn pinned(&self, length: f64) -> Lengths {
        let member = rounded(length);
        Lengths { member, major: member, minor: member, torsion: member, is_spatial: self.is_spatial }
    }

    /// Each member's, from the lengths between its nodes.
    pub fn all(&self, length: impl Fn(usize) -> f64) -> Vec<Lengths> {
        let runs: Vec<f64> = self.runs.iter().map(|run| run.bars.iter().map(|&bar| length(bar)).sum()).collect();
        let of_member = |(bar, rule): (usize, &Rule)| {
            let (member, run) = (rounded(length(bar)), rounded(runs[self.places[bar]]));
            let resolve = |mode: usize, real: f64| match rule.given[mode] {
                Some(Given::Factor(factor)) => factor * real,
                Some(Given::Length(length)) => length,
                None => real,
            };
            let major = resolve(0, if rule.stiffer == Some(Stiffer::InPlane) { member } else { run });
            let minor = resolve(1, if rule.stiffer == Some(Stiffer::OutOfPlane) { member } else { run });
            // A brace that halves a length need not stop the member twisting.
            let torsion = if rule.given[2].is_some() { resolve(2, run) } else { run.max(major).max(minor) };
            Lengths { member, major, minor, torsion, is_spatial: self.is_spatial }
        };
        self.rules.iter().enumerate().map(of_member).collect()
    }
}

impl Rule {
    /// Whether the length for buckling out of the plane is the real one.
    fn follows_run(&self) -> bool {
        let is_real = |mode: usize| !matches!(self.given[mode], Some(Given::Length(_)));
        is_real(0) && self.stiffer != Some(Stiffer::InPlane) || is_real(1) && self.stiffer != Some(Stiffer::OutOfPlane)
    }
}

fn read_rule(entry: &Table, is_spatial: bool) -> Result<Rule> {
    let read_stiffer = |field: &Field| match is_spatial {
        true => Err(field.error("`stiffer` is for a plane truss, but this one is a space truss")),
        false => field.choice(&[("in-plane", Stiffer::InPlane), ("out-of-plane", Stiffer::OutOfPlane)]),
    };
    let mut rule = Rule { stiffer: entry.optional("stiffer", read_stiffer)?, given: [None; 3] };
    for (key, make) in [("factor", Given::Factor as fn(f64) -> Given), ("length", Given::Length)] {
        let Some(field) = entry.get(key) else { continue };
        let modes = field.is_table().then(|| field.table(&MODES)).transpose()?;
        for (slot, mode) in rule.given.iter_mut().zip(MODES) {
            let Some(value) = modes.map_or(Some(field), |modes| modes.get(mode)) else { continue };
            let size = value.number_where("between 1e-9 and 1e9", |size| (1e-9..=1e9).contains(&size))?;
            if slot.replace(make(size)).is_some() {
                return Err(value.error(format!("give either a `factor` or a `length` for `{mode}`")));
            }
        }
    }
    match rule.stiffer.is_some() || rule.given.iter().any(Option::is_some) {
        true => Ok(rule),
        false => Err(entry.error("this entry needs `factor`, `length` or `stiffer`")),
    }
}

fn rounded(length: f64) -> f64 {
    f64::from_bits((length.to_bits() + (1 << (ROUNDED_BITS - 1))) >> ROUNDED_BITS << ROUNDED_BITS)
}
