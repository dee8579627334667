//! A load case, or a combination of them, as it is analysed.

use crate::fem::truss::Vector;
use crate::structure::loads::Purposes;

#[derive(Clone)]
pub struct Load {
    pub node: usize,
    pub force: Vector,
    /// The variables that multiply the force.
    pub scales: Vec<usize>,
    /// False for a force that a noise variable adds.
    pub is_stated: bool,
}

#[derive(Clone, Default)]
pub struct Case {
    pub name: Option<String>,
    /// How a combination is made of load cases.
    pub formula: String,
    pub purposes: Purposes,
    pub loads: Vec<Load>,
    /// The factor on the members' own weight.
    pub self_weight: f64,
    /// Each member's strain if it were free; empty with no change of temperature.
    pub strains: Vec<f64>,
    /// The nodal vector of the supports' displacements; empty if none moves.
    pub settlements: Vec<f64>,
    /// Whether `line_loads` were shared out to nodes.
    pub has_line_loads: bool,
}

impl Case {
    /// Whether it stresses a redundant truss with no load.
    pub fn imposes(&self) -> bool {
        !self.strains.is_empty() || !self.settlements.is_empty()
    }

    pub fn strain(&self, bar: usize) -> f64 {
        self.strains.get(bar).copied().unwrap_or(0.0)
    }

    /// `place` counts from 0.
    pub fn title(&self, place: usize) -> String {
        self.name.clone().unwrap_or_else(|| format!("case {}", place + 1))
    }

    pub fn add(&mut self, factor: f64, other: &Self) {
        let scaled = |load: &Load| Load { force: load.force.map(|part| factor * part), ..load.clone() };
        self.loads.extend(other.loads.iter().map(scaled));
        self.self_weight += factor * other.self_weight;
        self.has_line_loads |= other.has_line_loads;
        for (sums, parts) in [(&mut self.strains, &other.strains), (&mut self.settlements, &other.settlements)] {
            sums.resize(sums.len().max(parts.len()), 0.0);
            sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += factor * part);
        }
    }
}
