//! Cholesky's factorisation of a stiffness matrix that may be singular.
//!
//! A vanishing pivot marks a mechanism. Pinning that direction changes no force if the loads do no work in the
//! mechanism, so a layout is analysed as it is, with no stand-in stiffness.

use crate::base::numeric::{add_scaled, dot};
use crate::fem::truss::{Springs, Truss};

/// A pivot below this share of the springs at its node is rounding.
const VANISHING: f64 = 1e-10;
/// With springs further apart than this, a soft bar could pass for a mechanism, so equal springs are tried first.
const WIDEST_SPREAD: f64 = 1e3;

pub struct Skyline {
    /// The first column of each row, and where the row starts in `values`.
    first: Vec<usize>,
    starts: Vec<usize>,
    values: Vec<f64>,
    /// The reciprocal of the factor's diagonal; 0 where a support or a pin holds.
    reciprocals: Vec<f64>,
    /// One direction for each independent mechanism, ascending.
    pub pins: Vec<usize>,
}

impl Skyline {
    /// Finds the mechanisms, and factorises.
    pub fn new(truss: &Truss, springs: Springs) -> Self {
        let dimensions = truss.dimensions;
        let mut first: Vec<usize> = (0..truss.held.len()).map(|row| row - row % dimensions).collect();
        for &[from, to] in &truss.bars {
            for row in &mut first[from.max(to) * dimensions..][..dimensions] {
                *row = (*row).min(from.min(to) * dimensions);
            }
        }
        let mut starts = vec![0];
        first.iter().enumerate().for_each(|(row, first)| starts.push(starts[row] + row + 1 - first));
        let (values, reciprocals) = (vec![0.0; starts[first.len()]], vec![0.0; first.len()]);
        let mut skyline = Self { first, starts, values, reciprocals, pins: Vec::new() };
        let softest = springs.rates.iter().copied().fold(f64::INFINITY, f64::min);
        if springs.rates.iter().all(|&rate| rate <= WIDEST_SPREAD * softest) {
            skyline.eliminate(truss, springs, VANISHING);
        } else {
            skyline.eliminate(truss, Springs { rates: &vec![1.0; truss.bars.len()], ..springs }, VANISHING);
            skyline.factorise(truss, springs);
        }
        skyline
    }

    /// Factorises the same layout with other springs.
    pub fn factorise(&mut self, truss: &Truss, springs: Springs) {
        self.eliminate(truss, springs, f64::EPSILON);
    }

    fn eliminate(&mut self, truss: &Truss, springs: Springs, vanishing: f64) {
        self.values.fill(0.0);
        let mut at_node = vec![0.0; truss.nodes()];
        for (bar, (axis, &rate)) in springs.axes.iter().zip(springs.rates).enumerate() {
            let (dimensions, [from, to]) = (truss.dimensions, truss.bars[bar]);
            for (a, b, rate) in [(from, from, rate), (to, to, rate), (from.max(to), from.min(to), -rate)] {
                for i in 0..dimensions {
                    let row = a * dimensions + i;
                    let entries = &mut self.values[self.starts[row] + b * dimensions - self.first[row]..];
                    let count = if a == b { i + 1 } else { dimensions };
                    (0..count).for_each(|j| entries[j] += rate * axis.direction[i] * axis.direction[j]);
                }
            }
            [from, to].iter().for_each(|&node| at_node[node] += rate);
        }
        for row in 0..self.first.len() {
            self.reciprocals[row] = 0.0;
            let Err(place) = self.pins.binary_search(&row) else { continue };
            if truss.held[row] {
                continue;
            }
            let first = self.first[row];
            let (above, entries) = self.values[..self.starts[row + 1]].split_at_mut(self.starts[row]);
            for column in first..row {
                let shared = first.max(self.first[column]);
                let other = &above[self.starts[column] + shared - self.first[column]..self.starts[column + 1] - 1];
                let sum = dot(&entries[shared - first..column - first], other);
                entries[column - first] = (entries[column - first] - sum) * self.reciprocals[column];
            }
            let pivot = entries[row - first] - dot(&entries[..row - first], &entries[..row - first]);
            if pivot > vanishing * at_node[row / truss.dimensions] {
                self.reciprocals[row] = 1.0 / pivot.sqrt();
            } else {
                self.pins.insert(place, row);
            }
        }
    }

    /// Overwrites a nodal vector of loads with the displacements.
    pub fn solve(&self, vector: &mut [f64]) {
        let entries = |row: usize| &self.values[self.starts[row]..self.starts[row + 1] - 1];
        for row in 0..vector.len() {
            vector[row] = (vector[row] - dot(entries(row), &vector[self.first[row]..row])) * self.reciprocals[row];
        }
        for row in (0..vector.len()).rev() {
            vector[row] *= self.reciprocals[row];
            let moved = vector[row];
            add_scaled(&mut vector[self.first[row]..row], -moved, entries(row));
        }
    }

    /// Orthonormal motions that stretch no bar.
    pub fn mechanisms(&self, truss: &Truss, springs: Springs) -> Vec<Vec<f64>> {
        let mut motions: Vec<Vec<f64>> = Vec::new();
        for &pin in &self.pins {
            let mut pushed = vec![0.0; truss.held.len()];
            pushed[pin] = -1.0;
            let mut motion = springs.forces(truss, &pushed);
            self.solve(&mut motion);
            motion[pin] = 1.0;
            remove_motions(&motions, &mut motion);
            let size = dot(&motion, &motion).sqrt();
            motions.push(motion.into_iter().map(|part| part / size).collect());
        }
        motions
    }
}

/// Leaves the part of `vector` that is square to all the orthonormal `motions`.
pub fn remove_motions(motions: &[Vec<f64>], vector: &mut [f64]) {
    motions.iter().for_each(|motion| add_scaled(vector, -dot(motion, vector), motion));
}
