//! Each combination's forces and displacements, gathered from the members and nodes of a result.

use std::collections::HashMap;

use super::lookup::governing_combination;
use crate::base::numeric::norm;
use crate::report::view::{Point, point};
use crate::structure::description::{Combination, Member, Node, Structure};

/// A force or displacement below this share of the largest is rounding.
pub const NOISE: f64 = 1e-9;

pub struct Responses<'a> {
    pub structure: &'a Structure,
    pub members: &'a [Member],
    pub nodes: &'a [Node],
    /// Each member's places in `nodes`.
    pub ends: Vec<[usize; 2]>,
    pub all: Vec<Response<'a>>,
    /// The place in `all` of the one with the most used member, or else with the largest displacement.
    pub governing: usize,
}

pub struct Response<'a> {
    pub combination: &'a Combination,
    pub forces: Vec<f64>,
    pub displacements: Vec<Point>,
    /// The node that moves farthest, and how far.
    pub farthest: (usize, f64),
}

impl<'a> Responses<'a> {
    /// `None` unless the result has every force and displacement of every combination.
    pub fn of(structure: &'a Structure) -> Option<Self> {
        let (members, nodes) = (structure.members.as_ref().filter(|all| !all.is_empty())?, structure.nodes.as_ref()?);
        let key = |at: &[f64]| point(at).map(|part| (part + 0.0).to_bits());
        let places: HashMap<_, _> = nodes.iter().map(|node| key(&node.at)).zip(0..).collect();
        let ends = |member: &Member| Some([*places.get(&key(&member.from))?, *places.get(&key(&member.to))?]);
        let response = |(case, combination): (usize, _)| {
            let forces = members.iter().map(|member| member.further["forces"][case].as_f64());
            let mut forces: Vec<f64> = forces.collect::<Option<_>>()?;
            let largest = largest(forces.iter().copied());
            forces.iter_mut().filter(|force| force.abs() < NOISE * largest).for_each(|force| *force = 0.0);
            let displacements = nodes.iter().map(|node| Some(point(node.displacements.get(case)?)));
            let displacements: Vec<Point> = displacements.collect::<Option<_>>()?;
            let farthest =
                displacements.iter().map(|moved| norm(moved)).enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
            Some(Response { combination, forces, displacements, farthest })
        };
        let all: Vec<Response> =
            structure.combinations.as_ref()?.iter().enumerate().map(response).collect::<Option<_>>()?;
        let softest = (0..all.len()).max_by(|&a, &b| all[a].farthest.1.total_cmp(&all[b].farthest.1))?;
        let governing = governing_combination(structure).filter(|place| (1..=all.len()).contains(place));
        let governing = governing.map_or(softest, |place| place - 1);
        Some(Self { structure, members, nodes, ends: members.iter().map(ends).collect::<Option<_>>()?, all, governing })
    }

    /// The places of those that the reader can choose from. The page's size bounds their number.
    pub fn offered(&self) -> Vec<usize> {
        const MOST_FORCES: usize = 200_000;
        const MOST_OFFERED: usize = 100;
        let others = (MOST_FORCES / self.members.len()).clamp(1, MOST_OFFERED) - 1;
        let mut offered: Vec<usize> = (0..self.all.len()).filter(|&case| case != self.governing).take(others).collect();
        offered.push(self.governing);
        offered.sort_unstable();
        offered
    }
}

impl Response<'_> {
    /// Its name, and its factors if it has any.
    pub fn title(&self) -> String {
        let Combination { name, formula, .. } = self.combination;
        if formula.is_empty() || formula == name { name.clone() } else { format!("{name} ({formula})") }
    }
}

pub fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |most, value| most.max(value.abs()))
}
