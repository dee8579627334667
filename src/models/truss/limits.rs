//! `[problem.limits]`, and the constraints that follow from it. Each is demand / limit - 1.

use super::layout::Nodes;
use super::model::Section;
use crate::base::Result;
use crate::config::{Field, Table};
use crate::fem::truss::Truss;

const HIGHEST_MODE: usize = 100;
/// A limit on one frequency also holds for those beyond it. So many of them are constrained too, which lets a
/// gradient method see a mode that is about to cross.
const GUARDED_MODES: usize = 2;
/// The buckling modes that are constrained in each load case, for the same reason.
const BUCKLING_MODES: usize = 4;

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
    members: usize,
    cases: usize,
}

/// A member buckles at the stress (E / L²) p(size), where p has these coefficients, lowest power first.
#[derive(Clone, Copy)]
pub struct Euler(pub [f64; 3]);

#[derive(Clone, Copy)]
pub struct FrequencyLimit {
    /// Counted from 0.
    pub mode: usize,
    /// The mode that the file names.
    pub stated: usize,
    pub bound: f64,
    pub is_min: bool,
}

impl FrequencyLimit {
    pub fn ratio(&self, frequency: f64) -> f64 {
        if self.is_min { self.bound / frequency } else { frequency / self.bound }
    }
}

#[derive(Clone, Copy)]
pub enum Constraint {
    Stress { case: usize, member: usize },
    Euler { case: usize, member: usize },
    Displacement { case: usize, index: usize, max: f64 },
    Frequency(FrequencyLimit),
    Buckling { case: usize, mode: usize },
}

/// What the limits apply to.
pub struct Scope<'a> {
    pub truss: &'a Truss,
    pub nodes: &'a Nodes,
    pub section: Section,
    pub groups: usize,
    pub cases: usize,
}

impl Limits {
    pub fn read(field: &Field, scope: &Scope) -> Result<Self> {
        let keys = ["frequencies", "tension", "compression", "displacement", "buckling", "buckling_factor"];
        let table = field.table(&keys)?;
        if let Some(key) = keys[1..].iter().find(|key| scope.cases == 0 && table.get(key).is_some()) {
            let error = field.error(format!("`{key}` is limited, but the truss has no `load_cases`"));
            return Err(error.help("add [[problem.load_cases]] with its `loads`"));
        }
        let buckling_factor = table.optional("buckling_factor", Field::positive)?;
        let limits = Self {
            stress: read_stress(&table, scope.groups)?,
            euler: table.or("buckling", None, |field| read_euler(field, scope.section))?,
            displacements: table.or("displacement", Vec::new(), |field| read_displacements(field, scope))?,
            frequencies: table
                .or("frequencies", Vec::new(), |field| read_frequencies(field, scope.truss.freedoms()))?,
            buckling_factor,
            buckling_modes: buckling_factor.map_or(0, |_| BUCKLING_MODES.min(scope.truss.freedoms())),
            members: scope.truss.bars.len(),
            cases: scope.cases,
        };
        if limits.count() == 0 {
            let help = format!("give one or more of: {}", keys.join(", "));
            return Err(field.error("nothing limits the design, so every member would take its least size").help(help));
        }
        Ok(limits)
    }

    /// The constraints on stress, and on member buckling, in one load case.
    pub fn on_members(&self) -> [usize; 2] {
        [!self.stress.is_empty(), self.euler.is_some()].map(|limited| if limited { self.members } else { 0 })
    }

    fn per_case(&self) -> usize {
        self.on_members().iter().sum::<usize>() + self.displacements.len()
    }

    /// The constraints that need no eigenvalues. They come first.
    pub fn static_count(&self) -> usize {
        self.cases * self.per_case()
    }

    pub fn count(&self) -> usize {
        self.static_count() + self.frequencies.len() + self.cases * self.buckling_modes
    }

    pub fn vibration_modes(&self) -> usize {
        self.frequencies.iter().map(|limit| limit.mode + 1).max().unwrap_or(0)
    }

    pub fn constraint(&self, index: usize) -> Constraint {
        if let Some(index) = index.checked_sub(self.static_count()) {
            return match index.checked_sub(self.frequencies.len()) {
                None => Constraint::Frequency(self.frequencies[index]),
                Some(at) => Constraint::Buckling { case: at / self.buckling_modes, mode: at % self.buckling_modes },
            };
        }
        let ([stress, euler], case, at) = (self.on_members(), index / self.per_case(), index % self.per_case());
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

/// One value for all groups, or a list with one for each.
pub fn for_each_group<T: Clone>(field: &Field, groups: usize, read: impl Fn(&Field) -> Result<T>) -> Result<Vec<T>> {
    if field.is_list() {
        field.list_of(groups..=groups, "items, one for each group")?.iter().map(read).collect()
    } else {
        Ok(vec![read(field)?; groups])
    }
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
    // A pinned tube buckles at π² E r² / L², where r² = (D² + T²) / 8.
    let tube = std::f64::consts::PI * std::f64::consts::PI / 8.0;
    match (field.flag(), section) {
        (Ok(false), _) => Ok(None),
        (Ok(true), Section::Tube { thickness }) => Ok(Some(Euler([tube * thickness * thickness, 0.0, tube]))),
        _ => {
            let wanted = "K in the Euler stress K*E*A/L^2, above 0; or true, with `tubes`";
            Ok(Some(Euler([0.0, field.number_where(wanted, |k| k > 0.0)? * section.area_per_size(), 0.0])))
        }
    }
}

fn read_displacements(field: &Field, Scope { truss, nodes, .. }: &Scope) -> Result<Vec<(usize, f64)>> {
    let mut tightest = vec![f64::INFINITY; truss.held.len()];
    for rule in if field.is_list() { field.list_of(1..=1000, "tables")? } else { vec![*field] } {
        let table = (!rule.is_number()).then(|| rule.table(&["max", "nodes", "directions"])).transpose()?;
        let max = table.map_or(Ok(rule), |table| table.require("max"))?.positive()?;
        let directions = match rule.peek("directions") {
            Some(letters) => nodes.directions(&letters)?,
            None => (0..truss.dimensions).collect(),
        };
        let find = |node: &Field| nodes.find(node, "the displacement limit names");
        let limited: Vec<usize> = match rule.peek("nodes") {
            Some(list) => list.list_of(1..=truss.nodes(), "nodes")?.iter().map(find).collect::<Result<_>>()?,
            None => (0..truss.nodes()).collect(),
        };
        for index in limited.iter().flat_map(|node| directions.iter().map(move |k| node * truss.dimensions + k)) {
            tightest[index] = tightest[index].min(max);
        }
    }
    Ok(tightest.into_iter().enumerate().filter(|&(index, max)| max.is_finite() && !truss.held[index]).collect())
}

fn read_frequencies(field: &Field, freedoms: usize) -> Result<Vec<FrequencyLimit>> {
    let mut limits = Vec::new();
    for item in field.list_of(0..=2 * HIGHEST_MODE, "tables")? {
        let table = item.table(&["mode", "min", "max"])?;
        let mode = table.require("mode")?.count(1..=HIGHEST_MODE)? - 1;
        let (min, max) = (table.optional("min", Field::positive)?, table.optional("max", Field::positive)?);
        match (min, max) {
            _ if mode >= freedoms => {
                return Err(item.error(format!("mode {} is limited, but the truss has only {freedoms}", mode + 1)));
            }
            (None, None) => return Err(item.error("a frequency limit needs `min` or `max`")),
            (Some(min), Some(max)) if min > max => {
                return Err(item.error(format!("min is {min}, which is above max, {max}")));
            }
            _ => {}
        }
        for (bound, is_min) in [(min, true), (max, false)] {
            limits.extend(bound.map(|bound| FrequencyLimit { mode, stated: mode, bound, is_min }));
        }
    }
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
    Ok(limits)
}
