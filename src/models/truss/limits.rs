//! `[problem.limits]`, and the constraints that follow from it. Each is demand / limit - 1.

use super::sizes::Section;
use super::steel::Steel;
use crate::base::Result;
use crate::config::{Field, Table};
use crate::fem::truss::Truss;
use crate::structure::Nodes;
use crate::structure::limits::{FrequencyLimit, read_displacements, read_frequencies};
use crate::structure::loads::Purposes;
use crate::structure::members::for_each_group;

const KEYS: [&str; 8] = [
    "frequencies",
    "tension",
    "compression",
    "displacement",
    "buckling",
    "buckling_factor",
    "different_sections",
    "utilisation",
];
/// A limit on one frequency also holds for those beyond it. So many of them are constrained too, which lets a
/// gradient method see a mode that is about to cross.
const GUARDED_MODES: usize = 2;
/// The buckling modes that are constrained in each load case, for the same reason.
const BUCKLING_MODES: usize = 4;

#[derive(Default)]
pub struct Limits {
    /// For each group, the reciprocals of the limits in tension and (negated) in compression, or 0 for no limit.
    /// Empty if there is neither.
    pub stress: Vec<[f64; 2]>,
    pub euler: Option<Euler>,
    /// Places in a nodal vector, each with its limit.
    pub displacements: Vec<(usize, f64)>,
    pub frequencies: Vec<FrequencyLimit>,
    /// The least load factor at which the whole truss may buckle.
    pub buckling_factor: Option<f64>,
    /// 0 without `buckling_factor`.
    pub buckling_modes: usize,
    /// The most different sections.
    pub sections: Option<usize>,
    /// The cases in which members and the whole truss's buckling are checked.
    pub for_strength: Vec<usize>,
    members: usize,
    /// A design code's constraints on each member: on its resistance, and perhaps on its slenderness.
    by_code: usize,
    /// For each case: where its constraints end, and whether they begin with those on members.
    ends: Vec<(usize, bool)>,
}

/// A member buckles at the stress (E / L²) p(size), where p has these coefficients, lowest power first.
#[derive(Clone, Copy)]
pub struct Euler(pub [f64; 3]);

impl Euler {
    /// A pinned tube buckles at π² E r² / L², where r² = (D² + T²) / 8.
    pub fn of_tube(thickness: f64) -> Self {
        let factor = std::f64::consts::PI * std::f64::consts::PI / 8.0;
        Self([factor * thickness * thickness, 0.0, factor])
    }

    /// p(size)
    pub fn at(self, size: f64) -> f64 {
        let Self([constant, linear, quadratic]) = self;
        constant + size * (linear + size * quadratic)
    }
}

#[derive(Clone, Copy)]
pub enum Constraint {
    Stress { case: usize, member: usize },
    Euler { case: usize, member: usize },
    Displacement { case: usize, index: usize, max: f64 },
    Resistance { member: usize },
    Slenderness { member: usize },
    Sections,
    Frequency(FrequencyLimit),
    Buckling { case: usize, mode: usize },
}

/// What the limits apply to.
pub struct Scope<'a> {
    pub truss: &'a Truss,
    pub nodes: &'a Nodes,
    pub section: Section,
    pub steel: Option<&'a Steel>,
    pub groups: usize,
    pub cases: Vec<Purposes>,
}

impl Limits {
    /// A truss with a design code needs no `limits`.
    pub fn read(problem: &Table, scope: &Scope) -> Result<Self> {
        let (freedoms, held) = (scope.truss.freedoms(), &scope.truss.held);
        let for_strength: Vec<usize> = (0..scope.cases.len()).filter(|&case| scope.cases[case].strength).collect();
        let by_code = scope.steel.map_or(0, |steel| 1 + usize::from(steel.limits_slenderness()));
        if by_code > 0 && for_strength.is_empty() {
            let cause = "a design code needs a load case or a combination that is checked for strength";
            return Err(problem.require("code")?.error(cause));
        }
        let mut limits = Self { for_strength, members: scope.truss.bars.len(), by_code, ..Self::default() };
        if by_code == 0 || problem.get("limits").is_some() {
            let table = problem.require("limits")?.table(&KEYS)?;
            refuse_idle(&table, scope)?;
            let (most, _) =
                table.or("displacement", Default::default(), |field| read_displacements(field, scope.nodes))?;
            limits.buckling_factor = table.optional("buckling_factor", Field::positive)?;
            limits.stress = read_stress(&table, scope.groups)?;
            limits.euler = table.or("buckling", None, |field| read_euler(field, scope.section))?;
            limits.displacements =
                most.into_iter().enumerate().filter(|&(at, max)| max.is_finite() && !held[at]).collect();
            limits.frequencies = guard(read_frequencies(&table, scope.nodes, freedoms)?, freedoms);
            limits.buckling_modes = limits.buckling_factor.map_or(0, |_| BUCKLING_MODES.min(freedoms));
            limits.sections = table.optional("different_sections", |field| field.count(1..=usize::MAX))?;
        }
        let (on_members, mut end) = (limits.on_members().iter().sum::<usize>(), 0);
        for &Purposes { strength, service } in &scope.cases {
            end += usize::from(strength) * on_members + usize::from(service) * limits.displacements.len();
            limits.ends.push((end, strength));
        }
        if limits.count() == 0 {
            let help = format!("give one or more of: {}", KEYS[..6].join(", "));
            let cause = "nothing limits the design, so every member would take its least size";
            return Err(problem.require("limits")?.error(cause).help(help));
        }
        Ok(limits)
    }

    /// The constraints on stress, and on member buckling, in one case for strength.
    pub fn on_members(&self) -> [usize; 2] {
        [!self.stress.is_empty(), self.euler.is_some()].map(|limited| if limited { self.members } else { 0 })
    }

    /// The constraints that each belong to one case. They come first.
    fn in_cases(&self) -> usize {
        self.ends.last().map_or(0, |&(end, _)| end)
    }

    /// Where a design code's constraints on the members' resistance are.
    pub fn on_resistance(&self) -> std::ops::Range<usize> {
        self.in_cases()..self.in_cases() + self.by_code.min(1) * self.members
    }

    /// The constraints that need no eigenvalues: those of the cases, and then a design code's.
    pub fn static_count(&self) -> usize {
        self.in_cases() + self.by_code * self.members + usize::from(self.sections.is_some())
    }

    pub fn count(&self) -> usize {
        self.static_count() + self.frequencies.len() + self.for_strength.len() * self.buckling_modes
    }

    pub fn vibration_modes(&self) -> usize {
        self.frequencies.iter().map(|limit| limit.mode + 1).max().unwrap_or(0)
    }

    pub fn constraint(&self, index: usize) -> Constraint {
        if let Some(index) = index.checked_sub(self.static_count()) {
            let Some(at) = index.checked_sub(self.frequencies.len()) else {
                return Constraint::Frequency(self.frequencies[index]);
            };
            let (case, mode) = (self.for_strength[at / self.buckling_modes], at % self.buckling_modes);
            return Constraint::Buckling { case, mode };
        } else if let Some(index) = index.checked_sub(self.in_cases()) {
            return match (index / self.members, index % self.members) {
                (0, member) => Constraint::Resistance { member },
                (1, member) if self.by_code > 1 => Constraint::Slenderness { member },
                _ => Constraint::Sections,
            };
        }
        let case = self.ends.partition_point(|&(end, _)| end <= index);
        let at = index - case.checked_sub(1).map_or(0, |before| self.ends[before].0);
        let [stress, euler] = if self.ends[case].1 { self.on_members() } else { [0; 2] };
        if at < stress {
            Constraint::Stress { case, member: at }
        } else if at < stress + euler {
            Constraint::Euler { case, member: at - stress }
        } else {
            let (index, max) = self.displacements[at - stress - euler];
            Constraint::Displacement { case, index, max }
        }
    }
}

/// A limit that would act in no case, or that a design code takes the place of.
fn refuse_idle(table: &Table, scope: &Scope) -> Result<()> {
    for (&key, field) in KEYS[1..6].iter().filter_map(|key| Some((key, table.get(key)?))) {
        let is_service = key == "displacement";
        if scope.cases.is_empty() {
            let error = table.error(format!("`{key}` is limited, but the truss has no `load_cases`"));
            return Err(error.help("add [[problem.load_cases]] with its `loads`"));
        } else if !scope.cases.iter().any(|case| if is_service { case.service } else { case.strength }) {
            let purpose = if is_service { "service" } else { "strength" };
            return Err(field.error(format!("`{key}` is limited, but no case has checks = \"{purpose}\" or \"all\"")));
        } else if scope.steel.is_some() && !is_service && key != "buckling_factor" {
            let error = field.error(format!("`{key}` is limited, but the design code sets what a member can carry"));
            return Err(error.help("to keep a margin, give `utilisation`, such as 0.9"));
        }
    }
    Ok(())
}

fn read_stress(table: &Table, groups: usize) -> Result<Vec<[f64; 2]>> {
    let mut reciprocals = Vec::new();
    for (side, (key, sign)) in [("tension", 1.0), ("compression", -1.0)].into_iter().enumerate() {
        let Some(field) = table.get(key) else { continue };
        reciprocals.resize(groups, [0.0; 2]);
        let limits = for_each_group(&field, groups, |limit| limit.positive())?;
        reciprocals.iter_mut().zip(limits).for_each(|(pair, limit)| pair[side] = sign / limit);
    }
    Ok(reciprocals)
}

fn read_euler(field: &Field, section: Section) -> Result<Option<Euler>> {
    match (field.flag(), section) {
        (Ok(false), _) => Ok(None),
        (Ok(true), Section::Tube { thickness }) => Ok(Some(Euler::of_tube(thickness))),
        _ => {
            let wanted = "K in the Euler stress K*E*A/L^2, above 0; or true, with `tubes`";
            Ok(Some(Euler([0.0, field.number_where(wanted, |k| k > 0.0)? * section.area_per_size(), 0.0])))
        }
    }
}

/// The stated `limits`, and those on their [`GUARDED_MODES`].
fn guard(mut limits: Vec<FrequencyLimit>, freedoms: usize) -> Vec<FrequencyLimit> {
    let stated = limits.clone();
    for (distance, &limit) in (1..=GUARDED_MODES).flat_map(|distance| stated.iter().map(move |limit| (distance, limit)))
    {
        let mode = if limit.is_min { limit.mode + distance } else { limit.mode.wrapping_sub(distance) };
        let covers = |other: &FrequencyLimit| {
            (other.mode, other.is_min) == (mode, limit.is_min) && limit.ratio(other.bound) <= 1.0
        };
        if mode < freedoms && !limits.iter().any(covers) {
            limits.push(FrequencyLimit { mode, ..limit });
        }
    }
    // Constraints that share a name stand together.
    limits.sort_by_key(|limit| (limit.stated, !limit.is_min));
    limits
}
