//! The search's own analyses. A member's force is N = (E A / L) (e − e₀), where e₀ is its free elongation.
//!
//! Work is counted in nanoseconds of a nominal processor, from the sizes of the arrays and never from a clock. So a
//! task ends at the same point on any rank.

use serde::{Deserialize, Serialize};

use super::solver::{Load, Responses, Solver};
use crate::models::truss::selection::{Choice, NO_FORCE, Selection};
use crate::problem::{Domain, Merit, Problem, search_tolerance};

/// The work of a solve for each number of the factor, and of a force or a displacement. Measured, like all work.
const WORK_PER_ENTRY: f64 = 0.45;
const WORK_PER_RESPONSE: f64 = 20.0;
/// A factorisation takes as long as the solves of so many loads for each number in a row of the factor, and modes so
/// many factorisations.
const LOADS_PER_WIDTH: f64 = 1.5;
const MODAL_FACTORISATIONS: f64 = 40.0;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Design {
    /// Each group's place among its choices.
    pub levels: Vec<usize>,
    pub shape: Vec<f64>,
}

/// What a member is checked for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Check {
    Tension,
    Compression,
    Slenderness,
}

pub const CHECKS: [Check; 3] = [Check::Tension, Check::Compression, Check::Slenderness];

/// A limit on the truss as a whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Overall {
    /// `limit` is a place in `Selection::displacements`.
    Displacement {
        case: usize,
        limit: usize,
        is_negative: bool,
    },
    Modal(usize),
}

/// A member's extremes over the strength cases. One is negative if the force never has that sign.
#[derive(Clone, Copy)]
pub struct Envelope {
    pub tension: f64,
    pub compression: f64,
    /// The part of `compression` that is not its own, but that of a chord which it belongs to.
    pub borrowed: f64,
    pub is_strut: bool,
}

impl Envelope {
    /// Demand / limit, in the order of [`CHECKS`], if the member takes this level.
    pub fn utilisations(&self, selection: &Selection, member: usize, level: usize) -> [f64; 3] {
        let resistance = selection.resistance(member, level);
        let slenderness = resistance.slenderness[usize::from(self.is_strut)];
        [self.tension / resistance.tension, self.compression / resistance.compression, slenderness]
    }
}

pub struct Analysis {
    /// Each member's E A / L.
    pub rates: Vec<f64>,
    /// For each case.
    pub displacements: Vec<Vec<f64>>,
    pub forces: Vec<Vec<f64>>,
    /// For each member.
    pub envelopes: Vec<Envelope>,
    pub utilisations: Vec<[f64; 3]>,
    /// A force that counts as none.
    pub negligible: f64,
    /// Each limit's value, and its slopes by the areas and the shape.
    pub modal: Vec<(f64, Vec<f64>)>,
    /// Each group's members together.
    pub lengths: Vec<f64>,
    pub merit: Merit,
    /// All limits are taken to be this many times as wide, except in the merit.
    pub widening: f64,
}

impl Analysis {
    pub fn widen(&mut self, factor: f64) {
        self.widening *= factor;
        self.utilisations.iter_mut().flatten().for_each(|utilisation| *utilisation /= factor);
        for (value, slopes) in &mut self.modal {
            *value = (*value + 1.0) / factor - 1.0;
            slopes.iter_mut().for_each(|slope| *slope /= factor);
        }
    }

    /// The place of a limited displacement in a nodal vector, and its signed limit.
    pub fn allowed(&self, selection: &Selection, limit: usize, is_negative: bool) -> (usize, f64) {
        let (place, most) = selection.displacements[limit];
        (place, self.widening * if is_negative { -most } else { most })
    }

    /// Demand / limit − 1.
    pub fn value(&self, selection: &Selection, overall: Overall) -> f64 {
        match overall {
            Overall::Modal(index) => self.modal[index].0,
            Overall::Displacement { case, limit, is_negative } => {
                let (place, most) = self.allowed(selection, limit, is_negative);
                self.displacements[case][place] / most - 1.0
            }
        }
    }

    /// Every limit on the whole truss; for a displacement, that on the side to which it goes.
    pub fn overall<'a>(&'a self, selection: &'a Selection) -> impl Iterator<Item = Overall> {
        let of_case = move |case: usize| {
            selection.displacements.iter().enumerate().map(move |(limit, &(place, _))| Overall::Displacement {
                case,
                limit,
                is_negative: self.displacements[case][place] < 0.0,
            })
        };
        let cases = (0..selection.cases.len()).filter(|&case| selection.cases[case].is_service);
        cases.flat_map(of_case).chain((0..self.modal.len()).map(Overall::Modal))
    }
}

pub struct Analyser<'a> {
    pub problem: &'a mut dyn Problem,
    /// At the shape of the last design.
    pub selection: Selection,
    shape: Vec<f64>,
    solver: Solver,
    /// Each group's members.
    pub members: Vec<Vec<usize>>,
    /// Of the shape variables.
    pub domains: Vec<Domain>,
    pub tolerance: f64,
    /// The most evaluations that it may make.
    budget: u64,
    pub evaluations: u64,
    pub work: f64,
}

impl<'a> Analyser<'a> {
    pub fn new(problem: &'a mut dyn Problem, budget: u64) -> Option<Self> {
        let (selection, tolerance) = (Selection::of(problem, None)?, search_tolerance(problem));
        let (solver, mut members) = (Solver::new(&selection.truss)?, vec![Vec::new(); selection.choices.len()]);
        selection.groups.iter().enumerate().for_each(|(member, &group)| members[group].push(member));
        let domains = problem.variables()[members.len()..].iter().map(|variable| variable.domain.clone()).collect();
        let shape = Vec::new();
        Some(Self { problem, selection, shape, solver, members, domains, tolerance, budget, evaluations: 0, work: 0.0 })
    }

    pub fn choice(&self, design: &Design, group: usize) -> &Choice {
        &self.selection.choices[group][design.levels[group]]
    }

    /// The design as the model takes it.
    pub fn values(&self, design: &Design) -> Vec<f64> {
        let sections = (0..design.levels.len()).map(|group| self.choice(design, group).value);
        sections.chain(design.shape.iter().copied()).collect()
    }

    /// The evaluations that an analysis counts as, and so does a set of sensitivities. The modes take a second
    /// factorisation.
    pub fn charge(&self) -> u64 {
        1 + u64::from(self.selection.has_modal_limits)
    }

    /// Whether the budget has room for one more of either.
    pub fn has_room(&self) -> bool {
        self.evaluations + self.charge() <= self.budget
    }

    /// The limit on different sections, unless there are too few groups to break it.
    pub fn most_sections(&self) -> Option<usize> {
        self.selection.most_sections.filter(|&most| most < self.members.len())
    }

    /// Whether the forces are the same in every design. The truss is no mechanism, so its counts tell if it is
    /// determinate.
    pub fn has_fixed_forces(&self) -> bool {
        let truss = &self.selection.truss;
        truss.bars.len() == truss.freedoms() && !self.has_self_weight() && !self.has_shape()
    }

    pub fn has_self_weight(&self) -> bool {
        self.selection.gravity != [0.0; 3] && self.selection.cases.iter().any(|case| case.self_weight != 0.0)
    }

    pub fn has_shape(&self) -> bool {
        self.domains.iter().any(|domain| domain.min() < domain.max())
    }

    /// With the factor of the last analysis.
    pub fn solve(&mut self, loads: &[Load], take: &mut dyn FnMut(usize, Responses)) {
        self.work += WORK_PER_ENTRY * (loads.len() * self.solver.factor_len()) as f64;
        self.solver.solve(&self.selection.axes, loads, take);
    }

    /// `None` if the design cannot be analysed. It counts all the same.
    pub fn analyse(&mut self, design: &Design) -> Option<Analysis> {
        self.evaluations += self.charge();
        let (nodal, count) = (self.selection.truss.held.len(), self.selection.groups.len());
        let entries = self.solver.factor_len() as f64;
        let factorisations = if self.selection.has_modal_limits { MODAL_FACTORISATIONS } else { 1.0 };
        self.work += factorisations * WORK_PER_ENTRY * entries * LOADS_PER_WIDTH * entries / nodal as f64;
        self.work += WORK_PER_RESPONSE * ((self.selection.cases.len() + 1) * (nodal + count)) as f64;
        let values = self.values(design);
        if design.shape != self.shape {
            self.selection = Selection::of(self.problem, Some(&values))?;
            self.shape.clone_from(&design.shape);
        }
        let Selection { axes, groups, .. } = &self.selection;
        let rate = |member: usize| self.choice(design, groups[member]).rigidity * axes[member].reciprocal;
        let rates: Vec<f64> = (0..count).map(rate).collect();
        self.solver.factorise(axes, &rates).then_some(())?;

        let (mut displacements, mut forces) = (Vec::new(), Vec::<Vec<f64>>::new());
        self.solve(&self.loads(design, &rates), &mut |_, responses| {
            displacements.push((0..nodal).map(|place| responses.at(place)).collect());
            forces.push(rates.iter().enumerate().map(|(member, rate)| rate * responses.at(nodal + member)).collect());
        });
        for (forces, case) in forces.iter_mut().zip(self.selection.cases.iter()) {
            for ((force, rate), free) in forces.iter_mut().zip(&rates).zip(&case.free_elongations) {
                *force -= rate * free;
            }
        }
        forces.iter().flatten().all(|force| force.is_finite()).then_some(())?;
        let modal = match self.selection.has_modal_limits {
            true => Selection::modal_limits(self.problem, &values)?,
            false => Vec::new(),
        };

        let selection = &self.selection;
        let (envelopes, largest) = envelopes(selection, &forces);
        let utilise = |m: usize| envelopes[m].utilisations(selection, m, design.levels[selection.groups[m]]);
        let utilisations = (0..count).map(utilise).collect();
        let length = |members: &Vec<usize>| members.iter().map(|&member| selection.axes[member].length).sum();
        let (lengths, negligible) = (self.members.iter().map(length).collect(), NO_FORCE * largest);
        let (merit, widening) = (Merit::LAST, 1.0);
        let analysis = Analysis {
            rates,
            displacements,
            forces,
            envelopes,
            utilisations,
            negligible,
            modal,
            lengths,
            merit,
            widening,
        };
        Some(Analysis { merit: self.merit(design, &analysis), ..analysis })
    }

    /// Each case's, with the members' weights and what holds them against their free elongations.
    fn loads(&self, design: &Design, rates: &[f64]) -> Vec<Load> {
        let selection = &self.selection;
        let mut weights = vec![0.0; selection.truss.held.len()];
        for (member, &group) in selection.groups.iter().enumerate().filter(|_| selection.gravity != [0.0; 3]) {
            let mass = self.choice(design, group).mass * selection.axes[member].length;
            weight_of(selection, member, mass).for_each(|(place, force)| weights[place] += force);
        }
        let mut loads = Vec::new();
        for case in selection.cases.iter() {
            let mut load: Vec<f64> = case.loads.iter().zip(&weights).map(|(f, w)| f + case.self_weight * w).collect();
            for (member, (free, rate)) in case.free_elongations.iter().zip(rates).enumerate() {
                let push = selection.axes[member].direction.map(|part| part * rate * free);
                selection.truss.add_pair(member, push, &mut load);
            }
            loads.push(load.into_iter().enumerate().filter(|(_, force)| *force != 0.0).collect());
        }
        loads
    }

    /// The different sections of a design, ascending.
    pub fn sections(&self, design: &Design) -> Vec<usize> {
        let mut sections: Vec<_> = (0..design.levels.len()).map(|group| self.choice(design, group).section).collect();
        sections.sort_unstable();
        sections.dedup();
        sections
    }

    fn merit(&self, design: &Design, analysis: &Analysis) -> Merit {
        let selection = &self.selection;
        let of_members = analysis.utilisations.iter().flatten().map(|utilisation| utilisation - 1.0);
        let overall = analysis.overall(selection).map(|overall| analysis.value(selection, overall));
        let variety = selection.most_sections.map(|most| self.sections(design).len() as f64 / most as f64 - 1.0);
        let worst = of_members.chain(overall).chain(variety).fold(0.0, f64::max);
        let costs =
            analysis.lengths.iter().enumerate().map(|(group, length)| self.choice(design, group).price * length);
        Merit { violation: if worst > self.tolerance { worst } else { 0.0 }, objective: costs.sum() }
    }
}

/// The weight of `mass`, half at each end of a member.
pub fn weight_of(selection: &Selection, member: usize, mass: f64) -> impl Iterator<Item = (usize, f64)> + use<> {
    let (dimensions, half) = (selection.truss.dimensions, selection.gravity.map(|part| 0.5 * mass * part));
    let at = move |node: usize| (0..dimensions).map(move |k| (node * dimensions + k, half[k]));
    selection.truss.bars[member].into_iter().flat_map(at)
}

/// Each member's, and the largest force of all.
fn envelopes(selection: &Selection, forces: &[Vec<f64>]) -> (Vec<Envelope>, f64) {
    let mut extremes = vec![[f64::NEG_INFINITY; 3]; selection.groups.len()];
    for (forces, _) in forces.iter().zip(selection.cases.iter()).filter(|(_, case)| case.is_strength) {
        let compressions = selection.compressions(forces);
        let checked = |member: usize| compressions.as_ref().map_or(-forces[member], |all| all[member]);
        for (member, ([tension, own, compression], &force)) in extremes.iter_mut().zip(forces).enumerate() {
            (*tension, *own, *compression) = (tension.max(force), own.max(-force), compression.max(checked(member)));
        }
    }
    let largest = extremes.iter().flatten().copied().fold(0.0, f64::max);
    let envelope = |[tension, own, compression]: [f64; 3]| Envelope {
        tension,
        compression,
        borrowed: compression - own,
        is_strut: selection.is_strut(tension.max(0.0), compression.max(0.0), largest),
    };
    (extremes.into_iter().map(envelope).collect(), largest)
}
