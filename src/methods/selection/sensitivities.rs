//! The slopes of the followed limits, by the direct method: K δu = p for each variable's pseudo-load p.
//!
//! When a group's rigidity grows by the share d, all responses change in proportion to
//!
//! ```text
//! φ = d / (1 + s d),     s = wᵀ K_g w / pᵀ w,     K w = p = −Σ Nⱼ bⱼ over its members.
//! ```
//!
//! For one member that is exact (Sherman and Morrison), and 1 − s is its redundancy. For several, s is a mean in the
//! case that strains them most. A group's mass has slopes of its own. A shape variable's p is a finite difference of
//! the nodal forces at fixed displacements.

use super::analysis::{Analyser, Analysis, Check, Design, Overall, weight_of};
use super::lanes::{LANES, Lanes, entry};
use super::limits::{Limits, Subject};
use super::solver::{Load, Responses};
use crate::base::numeric::square;
use crate::models::truss::selection::Selection;

/// The step of a shape variable, over the shortest member: well above rounding, and well below any move.
const STEP: f64 = 1e-6;
/// A slope below this is rounding, and could make subnormal numbers, which are slow.
const NO_SLOPE: f32 = 1e-12;
/// The work of one slope.
const WORK_PER_SLOPE: f64 = 2.5;
/// The work of the truss at another shape, for each member.
const WORK_PER_MOVED_MEMBER: f64 = 250.0;

/// One variable's slopes of the scaled limits.
#[derive(Default)]
pub struct Slopes {
    /// By φ, or by a shape variable.
    pub main: Vec<Lanes>,
    /// By the share by which the mass grows. Empty if that changes nothing.
    pub by_mass: Vec<Lanes>,
    /// s
    pub stiffening: f64,
    /// Of the objective, by a shape variable.
    pub cost: f64,
}

/// Where a load's responses go: each case takes its own multiple of them.
struct Use {
    variable: usize,
    multiples: Vec<f64>,
    is_mass: bool,
}

/// The limits, laid out for the loop that turns responses into slopes.
struct Gather {
    places: Vec<[(u32, u32); LANES]>,
    factors: Vec<[f64; LANES]>,
}

impl Gather {
    fn new(limits: &Limits) -> Self {
        let sets = limits.all.as_chunks::<LANES>().0;
        Self {
            places: sets.iter().map(|set| set.map(|limit| (limit.response as u32, limit.case as u32))).collect(),
            factors: sets.iter().map(|set| set.map(|limit| limit.factor * limit.scale)).collect(),
        }
    }

    fn add(&self, responses: Responses, multiples: &[f64], slopes: &mut [Lanes]) {
        for ((slopes, places), factors) in slopes.iter_mut().zip(&self.places).zip(&self.factors) {
            for ((slope, &(place, case)), factor) in slopes.0.iter_mut().zip(places).zip(factors) {
                *slope += (factor * responses.at(place as usize) * multiples[case as usize]) as f32;
            }
        }
    }
}

/// For the `groups`, and then for the `shape` variables.
pub fn slopes(
    analyser: &mut Analyser,
    analysis: &Analysis,
    design: &Design,
    limits: &Limits,
    [groups, shape]: [&[usize]; 2],
) -> Vec<Slopes> {
    analyser.evaluations += analyser.charge();
    let (sets, has_self_weight) = (limits.all.len() / LANES, analyser.has_self_weight());
    let blank = |is_needed: bool| if is_needed { vec![Lanes::default(); sets] } else { Vec::new() };
    let mut set = Pseudo { analysis, design, limits, loads: Vec::new(), uses: Vec::new() };
    let (mut all, mut leading) = (Vec::new(), Vec::new());
    for (variable, &group) in groups.iter().enumerate() {
        let by_mass = blank(has_self_weight || !analysis.modal.is_empty());
        let mut slopes = Slopes { main: blank(true), by_mass, ..Slopes::default() };
        set.add_group(analyser, variable, group, &mut slopes);
        if has_self_weight {
            set.add_weight(analyser, variable, group);
        }
        all.push(slopes);
        leading.push(leading_case(analysis, &analyser.members[group]));
    }
    for &index in shape {
        let mut slopes = Slopes { main: blank(true), ..Slopes::default() };
        set.add_shape(analyser, all.len(), index, &mut slopes);
        all.push(slopes);
    }

    let (gather, nodal) = (Gather::new(limits), analyser.selection.truss.held.len());
    let members = std::mem::take(&mut analyser.members);
    let mut stretches = vec![0.0; analysis.rates.len()];
    analyser.solve(&set.loads, &mut |index, responses| {
        let Use { variable, ref multiples, is_mass } = set.uses[index];
        gather.add(responses, multiples, if is_mass { &mut all[variable].by_mass } else { &mut all[variable].main });
        if let Some(&group) = groups.get(variable).filter(|_| !is_mass) {
            let multiple = multiples[leading[variable]];
            members[group].iter().for_each(|&member| stretches[member] += multiple * responses.at(nodal + member));
        }
    });
    analyser.members = members;
    analyser.work += WORK_PER_SLOPE * (set.loads.len() * limits.all.len()) as f64;

    for ((slopes, &group), &case) in all.iter_mut().zip(groups).zip(&leading) {
        let members = analyser.members[group].iter();
        let energy: f64 = members.clone().map(|&member| analysis.rates[member] * square(stretches[member])).sum();
        let work: f64 = members.map(|&member| -analysis.forces[case][member] * stretches[member]).sum();
        slopes.stiffening = if work > 0.0 { (energy / work).min(1.0) } else { 1.0 };
    }
    for lanes in all.iter_mut().flat_map(|slopes| slopes.main.iter_mut().chain(&mut slopes.by_mass)) {
        lanes.0 = lanes.0.map(|slope| if slope.abs() > NO_SLOPE { slope } else { 0.0 });
    }
    all
}

fn leading_case(analysis: &Analysis, members: &[usize]) -> usize {
    let energy = |forces: &Vec<f64>| members.iter().map(|&m| square(forces[m]) / analysis.rates[m]).sum::<f64>();
    analysis.forces.iter().map(energy).enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(case, _)| case)
}

/// A tension in a member, as the loads that it balances.
fn tension(selection: &Selection, member: usize, force: f64) -> impl Iterator<Item = (usize, f64)> + use<> {
    selection.truss.pair(member, selection.axes[member].direction.map(|part| part * force))
}

/// Gathers the pseudo-loads, and enters the slopes at fixed displacements.
struct Pseudo<'a> {
    analysis: &'a Analysis,
    design: &'a Design,
    limits: &'a Limits,
    loads: Vec<Load>,
    uses: Vec<Use>,
}

impl Pseudo<'_> {
    fn push(&mut self, variable: usize, load: Load, multiples: impl Fn(usize) -> f64, is_mass: bool) {
        let multiples = (0..self.analysis.forces.len()).map(multiples).collect();
        self.loads.push(load);
        self.uses.push(Use { variable, multiples, is_mass });
    }

    fn add_group(&mut self, analyser: &Analyser, variable: usize, group: usize, slopes: &mut Slopes) {
        let (selection, members, analysis) = (&analyser.selection, &analyser.members[group], self.analysis);
        if members.len() <= analysis.forces.len() {
            for &member in members {
                let load = tension(selection, member, -1.0).collect();
                self.push(variable, load, |case| analysis.forces[case][member], false);
            }
        } else {
            for (own, forces) in analysis.forces.iter().enumerate() {
                let load = members.iter().flat_map(|&member| tension(selection, member, -forces[member])).collect();
                self.push(variable, load, |case| f64::from(case == own), false);
            }
        }
        for row in self.limits.owned[variable].clone() {
            let limit = &self.limits.all[row];
            *entry(&mut slopes.main, row) = (limit.scale * limit.demand) as f32;
        }
        for (row, limit) in self.limits.all.iter().enumerate().take_while(|_| !analysis.modal.is_empty()) {
            let Subject::Overall(Overall::Modal(index)) = limit.subject else { continue };
            // As in CONLIN, the safer of two curves: a gain follows the stiffness, and a loss the mass.
            let slope = limit.scale * analysis.modal[index].1[group] * analyser.choice(self.design, group).area;
            *entry(if slope < 0.0 { &mut slopes.main } else { &mut slopes.by_mass }, row) = slope as f32;
        }
    }

    fn add_weight(&mut self, analyser: &Analyser, variable: usize, group: usize) {
        let (selection, mass) = (&analyser.selection, analyser.choice(self.design, group).mass);
        let weight = |&member: &usize| weight_of(selection, member, mass * selection.axes[member].length);
        let load = analyser.members[group].iter().flat_map(weight).collect();
        self.push(variable, load, |case| selection.cases[case].self_weight, true);
    }

    fn add_shape(&mut self, analyser: &mut Analyser, variable: usize, index: usize, slopes: &mut Slopes) {
        let (analysis, design, count) = (self.analysis, self.design, self.design.levels.len());
        let step = STEP * analyser.selection.axes.iter().map(|axis| axis.length).fold(f64::INFINITY, f64::min);
        let mut values = analyser.values(design);
        values[count + index] += step;
        analyser.work += WORK_PER_MOVED_MEMBER * analysis.rates.len() as f64;
        let (old, Some(new)) = (&analyser.selection, analyser.selection.nudged(analyser.problem, &values)) else {
            return;
        };
        let choice = |member: usize| analyser.choice(design, old.groups[member]);
        let has_moved = |member: usize| {
            let (old, new) = (&old.axes[member], &new.axes[member]);
            old.direction != new.direction || old.length != new.length
        };
        let new_force = |case: usize, member: usize| {
            let (axis, free) = (&new.axes[member], new.free_elongations[case].get(member).unwrap_or(&0.0));
            let elongation = old.truss.elongation(member, axis, &analysis.displacements[case]);
            choice(member).rigidity * axis.reciprocal * (elongation - free)
        };
        let moved: Vec<usize> = (0..old.axes.len()).filter(|&member| has_moved(member)).collect();
        let growth = |member: usize| (new.axes[member].length - old.axes[member].length) / step;
        slopes.cost = moved.iter().map(|&member| choice(member).price * growth(member)).sum();
        for (own, case) in old.cases.iter().enumerate() {
            let mut load = Load::new();
            for &member in &moved {
                load.extend(tension(old, member, analysis.forces[own][member] / step));
                let force = -new_force(own, member) / step;
                load.extend(old.truss.pair(member, new.axes[member].direction.map(|part| part * force)));
                load.extend(weight_of(old, member, case.self_weight * choice(member).mass * growth(member)));
            }
            self.push(variable, load, |case| f64::from(case == own), false);
        }
        for (row, limit) in self.limits.all.iter().enumerate() {
            let slope = match limit.subject {
                Subject::Overall(Overall::Modal(own)) => analysis.modal[own].1[count + index],
                Subject::Member(member, check) => {
                    let force = || new_force(limit.case, member) - analysis.forces[limit.case][member];
                    let demand = if has_moved(member) { limit.factor / analysis.rates[member] * force() } else { 0.0 };
                    let (before, mut after) =
                        (old.resistance(member, design.levels[old.groups[member]]), new.resistances[member]);
                    if check == Check::Compression {
                        // Whether it may be a strut does not change.
                        after.slenderness = before.slenderness;
                    }
                    let [before, after] = [before, after].map(|own| check.capacity(&own, analysis, member));
                    (demand - after + before) / step
                }
                _ => continue,
            };
            *entry(&mut slopes.main, row) = (limit.scale * slope) as f32;
        }
    }
}
