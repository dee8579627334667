//! Pin-jointed bars in two or three dimensions: K u = f, where a bar along c adds (E A / L) c cᵀ between its ends.
//!
//! A nodal vector has `dimensions` numbers for each node, supports included.

mod blocks;
mod lanczos;
pub mod lanes;
mod mechanism;
mod modes;
mod pattern;
mod stiffness;

pub use lanczos::Mode;
pub use mechanism::find_mechanism;
pub use modes::{Springs, frequency};
pub use stiffness::{Method, Stiffness};

use crate::base::random::{Purpose, Stream};

/// A point or a direction; z is 0 in the plane.
pub type Vector = [f64; 3];

pub fn inner(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// What every design of one structure shares: how the nodes are joined and held.
#[derive(Clone, Debug)]
pub struct Truss {
    pub dimensions: usize,
    /// The nodal vector of directions that a support holds.
    pub held: Vec<bool>,
    /// The two different nodes of each bar.
    pub bars: Vec<[usize; 2]>,
}

/// A bar's line, from its first node to its second.
#[derive(Clone, Copy, Debug)]
pub struct Axis<T = f64> {
    pub direction: [T; 3],
    pub length: T,
    /// 1 / length
    pub reciprocal: T,
}

impl Truss {
    pub fn nodes(&self) -> usize {
        self.held.len() / self.dimensions
    }

    /// The number of unknown displacements.
    pub fn freedoms(&self) -> usize {
        self.held.iter().filter(|held| !**held).count()
    }

    /// One node's part of a nodal vector.
    #[inline(always)]
    pub fn at(&self, node: usize, vector: &[f64]) -> Vector {
        let parts = &vector[node * self.dimensions..][..self.dimensions];
        [parts[0], parts[1], parts.get(2).copied().unwrap_or(0.0)]
    }

    /// A nodal vector at a bar's second node, less that at its first.
    #[inline(always)]
    pub fn across(&self, bar: usize, vector: &[f64]) -> Vector {
        let (from, to) = (self.at(self.bars[bar][0], vector), self.at(self.bars[bar][1], vector));
        [to[0] - from[0], to[1] - from[1], to[2] - from[2]]
    }

    pub fn axes(&self, coordinates: &[f64]) -> Vec<Axis> {
        let axis = |bar| lanes::axis_of(pulp::Scalar, self.across(bar, coordinates));
        (0..self.bars.len()).map(axis).collect()
    }

    #[inline(always)]
    pub fn elongation(&self, bar: usize, axis: &Axis, displacements: &[f64]) -> f64 {
        inner(axis.direction, self.across(bar, displacements))
    }

    /// The entries of the nodal vector that is `force` at a bar's second node and the opposite at its first.
    pub fn pair(&self, bar: usize, force: Vector) -> impl Iterator<Item = (usize, f64)> + use<> {
        let ([from, to], dimensions) = (self.bars[bar], self.dimensions);
        (0..dimensions).flat_map(move |k| [(from * dimensions + k, -force[k]), (to * dimensions + k, force[k])])
    }

    /// Adds [`Self::pair`] to a nodal vector.
    #[inline(always)]
    pub fn add_pair(&self, bar: usize, force: Vector, vector: &mut [f64]) {
        let [from, to] = self.bars[bar];
        for (k, part) in force.into_iter().enumerate().filter(|(k, _)| *k < self.dimensions) {
            vector[from * self.dimensions + k] -= part;
            vector[to * self.dimensions + k] += part;
        }
    }

    /// A nodal vector of the same arbitrary numbers for the same `seed`, with none at the supports.
    pub fn arbitrary_vector(&self, seed: u64) -> Vec<f64> {
        let mut stream = Stream::new(seed, Purpose::Model, 0);
        self.held.iter().map(|&held| if held { 0.0 } else { stream.between(-1.0, 1.0) }).collect()
    }
}
