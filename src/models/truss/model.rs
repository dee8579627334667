//! A truss problem as it was read. A design is each group's size, then the shape variables, then the noise.

use std::rc::Rc;

use super::case::Case;
use super::limits::Limits;
use super::plane::Plane;
use super::sizes::Section;
use super::steel::Steel;
use crate::fem::truss::{Axis, Truss, Vector};
use crate::problem::Variable;
use crate::structure::material::Material;
use crate::structure::{AXES, Label, Member, Units};

pub struct Model {
    pub truss: Truss,
    pub nodes: Vec<Label>,
    pub members: Vec<Member>,
    pub groups: Vec<Label>,
    /// The nodal vector of coordinates; those that `moves` names depend on the design.
    pub coordinates: Vec<f64>,
    /// The members' lines. If nodes move, these are for one shape within the bounds.
    pub axes: Vec<Axis>,
    pub moves: Vec<Move>,
    pub section: Section,
    /// With a design code. A group's size is then the area of its section.
    pub steel: Option<Rc<Steel>>,
    /// For each group.
    pub materials: Vec<Material>,
    /// The variables that multiply the moduli.
    pub modulus_scales: Vec<usize>,
    pub minimizes_cost: bool,
    /// The force on a unit of mass, or 0 if that is not known.
    pub gravity: Vector,
    /// The mass added at each node.
    pub masses: Vec<f64>,
    /// What is analysed: the combinations, or the load cases if there are none.
    pub cases: Vec<Case>,
    /// What the combinations are made of, if there are any.
    pub load_cases: Vec<Case>,
    pub limits: Limits,
    pub variables: Vec<Variable>,
    pub units: Units,
    /// If the truss is plane but written in three dimensions. `truss` then has the supports that keep it so.
    pub plane: Option<Plane>,
    /// What `check` tells of the drawing, if there is one.
    pub drawn: Vec<String>,
    /// Those that hold for every design.
    pub warnings: Vec<String>,
}

/// A coordinate that is `offset + factor * variable`.
pub struct Move {
    /// Its place in a nodal vector.
    pub coordinate: usize,
    /// Counted among the shape variables.
    pub variable: usize,
    pub factor: f64,
    pub offset: f64,
    /// Where its node is drawn.
    pub drawn: Vector,
}

/// The product of some variables.
pub fn product<'a>(design: &[f64], variables: impl IntoIterator<Item = &'a usize>) -> f64 {
    variables.into_iter().map(|&variable| design[variable]).product()
}

impl Model {
    /// The node and the direction at a place in a nodal vector.
    pub fn direction(&self, index: usize) -> (&Label, &'static str) {
        (&self.nodes[index / self.truss.dimensions], AXES[index % self.truss.dimensions])
    }

    /// The nodal vector of the directions that the file's own supports hold.
    pub fn stated_supports(&self) -> Vec<bool> {
        let mut held = self.truss.held.clone();
        if let Some(plane) = &self.plane {
            held.chunks_mut(3).zip(&plane.is_free).for_each(|(held, is_free)| held[plane.axis] = !is_free);
        }
        held
    }

    pub fn material(&self, bar: usize) -> &Material {
        &self.materials[self.members[bar].group]
    }

    /// What a unit of a group's volume adds to the objective, unless its section has a price of its own.
    pub fn price(&self, group: usize) -> f64 {
        let material = &self.materials[group];
        material.density * material.cost.filter(|_| self.minimizes_cost).unwrap_or(1.0)
    }

    /// The force that gives a unit of mass a unit of acceleration.
    pub fn inertia(&self) -> f64 {
        self.units.scale().map_or(1.0, |scale| scale.inertia())
    }

    /// The nodal vector of a case's loads, but for the members' own weight. `design` is needed only for its noise.
    pub fn nodal_loads(&self, case: &Case, design: &[f64]) -> Vec<f64> {
        let (mut loads, dimensions) = (vec![0.0; self.truss.held.len()], self.truss.dimensions);
        for load in &case.loads {
            let (sums, scale) = (&mut loads[load.node * dimensions..][..dimensions], product(design, &load.scales));
            sums.iter_mut().zip(load.force).for_each(|(sum, force)| *sum += scale * force);
        }
        loads
    }

    /// What density times volume is. Frequencies and a table of units need a density of mass.
    pub fn amount(&self) -> &'static str {
        if self.limits.frequencies.is_empty() && self.units.scale().is_none() { "weight" } else { "mass" }
    }

    pub fn objective(&self) -> &'static str {
        if self.minimizes_cost { "cost" } else { self.amount() }
    }
}
