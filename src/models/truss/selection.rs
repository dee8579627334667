//! A truss of real sections at one shape, written out for a method that chooses the sections.

use std::rc::Rc;

use super::TrussProblem;
use super::case;
use super::gradients::gradients;
use super::model::{Model, Move};
use super::state::State;
use super::steel::{self, Resistances, Steel};
pub use super::steel::{Choice, NO_FORCE};
use crate::fem::truss::{Axis, Truss, Vector};
use crate::problem::Problem;
use crate::structure::code::{Lengths, Resistance};

pub struct Selection {
    pub truss: Truss,
    pub axes: Vec<Axis>,
    /// Each member's group, which is its variable.
    pub groups: Vec<usize>,
    /// For each group, one for each level of its variable.
    pub choices: Vec<Rc<[Choice]>>,
    pub cases: Vec<Case>,
    /// The force on a unit of mass. Half of a member's weight goes to each of its ends.
    pub gravity: Vector,
    /// Places in a nodal vector, each with its limit in the cases for service.
    pub displacements: Vec<(usize, f64)>,
    pub most_sections: Option<usize>,
    pub has_modal_limits: bool,
    /// For each shape variable.
    pub drawn: Vec<Drawn>,
    steel: Rc<Steel>,
    resistances: Rc<Resistances>,
}

/// A shape variable in the drawing: the first node that it moves, along which axis, and its value there.
pub struct Drawn {
    pub node: Vector,
    pub axis: usize,
    pub value: f64,
}

/// What differs in a design of nearly the same shape.
pub struct Nudged {
    pub axes: Vec<Axis>,
    /// For each case.
    pub free_elongations: Vec<Vec<f64>>,
    /// Each member's, with its section in that design.
    pub resistances: Vec<Resistance>,
}

pub struct Case {
    /// A nodal vector.
    pub loads: Vec<f64>,
    pub self_weight: f64,
    /// A member's force is E A / L times its elongation less this, with every support at rest. Empty if all are 0.
    pub free_elongations: Vec<f64>,
    pub is_strength: bool,
    pub is_service: bool,
}

impl Selection {
    /// At the shape of `design`. `None` unless `problem` is a truss with sections and no noise.
    pub fn of(problem: &mut dyn Problem, design: Option<&[f64]>) -> Option<Self> {
        let TrussProblem { model, statics, .. } = problem.model::<TrussProblem>()?;
        let steel = model.steel.as_ref().filter(|_| model.variables.iter().all(|variable| variable.noise.is_none()))?;
        let (mut axes, mut resistances) = (model.axes.clone(), Rc::clone(&statics.code.as_ref()?.resistances));
        if let Some(design) = design.filter(|_| !model.moves.is_empty()) {
            axes = axes_of(model, design);
            resistances = Rc::new(Resistances::new(steel, &model.members, |bar| axes[bar].length));
        }
        Some(Self {
            truss: model.truss.clone(),
            groups: model.members.iter().map(|member| member.group).collect(),
            choices: steel.catalogues.iter().map(|catalogue| Rc::clone(&catalogue.choices)).collect(),
            cases: model.cases.iter().map(|case| Case::new(model, case, &axes)).collect(),
            gravity: model.gravity,
            displacements: model.limits.displacements.clone(),
            most_sections: model.limits.sections,
            has_modal_limits: model.limits.count() > model.limits.static_count(),
            drawn: drawn(model),
            steel: Rc::clone(steel),
            axes,
            resistances,
        })
    }

    /// This is far cheaper than [`Self::of`], as only members whose lengths have changed are checked anew.
    pub fn nudged(&self, problem: &mut dyn Problem, design: &[f64]) -> Option<Nudged> {
        let model = &problem.model::<TrussProblem>()?.model;
        let (steel, axes) = (model.steel.as_ref()?, axes_of(model, design));
        let [old, new] = [&self.axes, &axes].map(|axes| steel.lengths.all(|bar| axes[bar].length));
        let resistance = |(bar, &group): (usize, &usize)| {
            let (catalogue, sizes) =
                (&steel.catalogues[group], |own: Lengths| [own.member, own.major, own.minor, own.torsion]);
            let level = catalogue.level(design[group]);
            match sizes(old[bar]) == sizes(new[bar]) {
                true => self.resistance(bar, level),
                false => steel.resistance(catalogue, level, new[bar]),
            }
        };
        let resistances = self.groups.iter().enumerate().map(resistance).collect();
        let free_elongations = model.cases.iter().map(|case| free_elongations(model, case, &axes)).collect();
        Some(Nudged { axes, free_elongations, resistances })
    }

    /// Members of one class have the same resistances.
    #[inline(always)]
    pub fn class(&self, member: usize) -> usize {
        self.resistances.class_of[member]
    }

    #[inline(always)]
    pub fn resistance(&self, member: usize, level: usize) -> Resistance {
        self.resistances.of(self.class(member), level)
    }

    /// The compression that each member is checked for in a case with these forces, if that is not simply its own.
    pub fn compressions(&self, forces: &[f64]) -> Option<Vec<f64>> {
        let lengths = &self.steel.lengths;
        (!lengths.chords.is_empty()).then(|| lengths.compressions(&self.axes, forces))
    }

    pub fn is_strut(&self, tension: f64, compression: f64, largest: f64) -> bool {
        steel::is_strut(tension, compression, largest)
    }

    /// The constraints on frequencies and buckling factors, each with its slopes by each group's area, and then by each
    /// shape variable. `None` if the design cannot be analysed.
    pub fn modal_limits(problem: &mut dyn Problem, design: &[f64]) -> Option<Vec<(f64, Vec<f64>)>> {
        let TrussProblem { model, statics, .. } = problem.model::<TrussProblem>()?;
        let state = State::of(model, statics, design).ok()?;
        let modal: Vec<usize> = (model.limits.static_count()..model.limits.count()).collect();
        let slopes = gradients(&state, &mut statics.stiffness, &modal).constraints;
        Some(modal.iter().zip(slopes.iter()).map(|(&index, row)| (state.constraints[index], row.to_vec())).collect())
    }
}

impl Case {
    fn new(model: &Model, case: &case::Case, axes: &[Axis]) -> Self {
        Self {
            loads: model.nodal_loads(case, &[]),
            self_weight: case.self_weight,
            free_elongations: free_elongations(model, case, axes),
            is_strength: case.purposes.strength,
            is_service: case.purposes.service,
        }
    }
}

fn free_elongations(model: &Model, case: &case::Case, axes: &[Axis]) -> Vec<f64> {
    let free = |(bar, axis): (usize, &Axis)| match case.settlements.is_empty() {
        true => case.strain(bar) * axis.length,
        false => case.strain(bar) * axis.length - model.truss.elongation(bar, axis, &case.settlements),
    };
    axes.iter().enumerate().filter(|_| case.imposes()).map(free).collect()
}

fn axes_of(model: &Model, design: &[f64]) -> Vec<Axis> {
    let mut coordinates = model.coordinates.clone();
    for rule in &model.moves {
        coordinates[rule.coordinate] = rule.offset + rule.factor * design[model.groups.len() + rule.variable];
    }
    model.truss.axes(&coordinates)
}

fn drawn(model: &Model) -> Vec<Drawn> {
    let of_variable = |rules: &[Move]| {
        let (node, axis) = (rules[0].drawn, rules[0].coordinate % model.truss.dimensions);
        Drawn { node, axis, value: node[axis] }
    };
    model.moves.chunk_by(|a, b| a.variable == b.variable).map(of_variable).collect()
}
