//! The search for a motion that stretches no bar, by inverse iteration: u <- u - (BᵀB + s I)⁻¹ BᵀB u, where B u are
//! the elongations.
//!
//! A small pivot cannot tell a skew mechanism from a slender tower. Elongations can: they hold the square root of the
//! least stiffness, so they have twice the digits.

use super::{Axis, Stiffness};
use crate::base::numeric::{add_scaled, norm};

/// Below this ratio of elongation to motion, the stiffness is lost in rounding.
const RIGID: f64 = 1e-8;
const MOST_ITERATIONS: usize = 30;

/// The place in a nodal vector that moves most in a mechanism, if there is one.
pub fn find_mechanism(stiffness: &mut Stiffness, axes: &[Axis]) -> Option<usize> {
    let springs = vec![1.0; axes.len()];
    let mut motion = stiffness.truss().arbitrary_vector(0);
    [1e-14, 1e-12, 1e-9, 1e-6].into_iter().find(|&shift| stiffness.factorise(axes, &springs, shift))?;
    for _ in 0..MOST_ITERATIONS {
        let (truss, size) = (stiffness.truss(), norm(&motion));
        if size == 0.0 {
            break;
        }
        motion.iter_mut().for_each(|value| *value /= size);
        let (mut forces, mut stretch) = (vec![0.0; motion.len()], 0.0);
        for (bar, axis) in axes.iter().enumerate() {
            let elongation = truss.elongation(bar, axis, &motion);
            stretch += elongation * elongation;
            truss.add_pair(bar, axis.direction.map(|part| part * elongation), &mut forces);
        }
        if stretch.sqrt() < RIGID {
            return (0..motion.len()).max_by(|&a, &b| motion[a].abs().total_cmp(&motion[b].abs()));
        }
        stiffness.solve(&mut forces);
        add_scaled(&mut motion, -1.0, &forces);
    }
    None
}
