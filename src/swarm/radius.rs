//! The extra particles of GCPSO and MGCPSO, which search around the swarm's best position b:
//!
//! v <- b - x + w v + rho (1 - 2 r)   (Yang, eqs. 2.30 and 3.1)
//!
//! In GCPSO a run of successes doubles rho and a run of failures halves it (eq. 2.31). MGCPSO does the reverse, so
//! that the particle can leave a local minimum (eq. 3.3). Here rho is a share of each variable's range.

use serde::{Deserialize, Serialize};

use super::Space;
use crate::base::random::Stream;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct RadiusRule {
    /// 2 for GCPSO, and 0.5 for MGCPSO. Failures apply its inverse.
    pub on_success: f64,
    pub start: f64,
    pub min: f64,
    pub max: f64,
    pub successes: u64,
    pub failures: u64,
}

impl RadiusRule {
    /// One of the two runs is always 0.
    pub(super) fn next(&self, radius: f64, successes: u64, failures: u64) -> f64 {
        let factor = if successes > self.successes {
            self.on_success
        } else if failures > self.failures {
            1.0 / self.on_success
        } else {
            1.0
        };
        (radius * factor).clamp(self.min, self.max)
    }
}

pub fn probe(
    velocity: &mut [f64],
    position: &[f64],
    best: &[f64],
    weights: [f64; 2],
    space: &Space,
    stream: &mut Stream,
) {
    let [inertia, radius] = weights;
    for (j, velocity) in velocity.iter_mut().enumerate() {
        let jump = radius * space.range[j] * (1.0 - 2.0 * stream.uniform());
        *velocity = best[j] - position[j] + inertia * *velocity + jump;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Purpose;
    use crate::problem::Variable;

    #[test]
    fn the_two_methods_scale_the_radius_in_opposite_ways() {
        let gcpso = RadiusRule { on_success: 2.0, start: 0.1, min: 0.01, max: 0.3, successes: 15, failures: 5 };
        let mgcpso = RadiusRule { on_success: 0.5, ..gcpso };
        let runs = [(15, 0), (16, 0), (0, 5), (0, 6)];
        assert_eq!(runs.map(|(good, bad)| gcpso.next(0.1, good, bad)), [0.1, 0.2, 0.1, 0.05]);
        assert_eq!(runs.map(|(good, bad)| mgcpso.next(0.1, good, bad)), [0.1, 0.05, 0.1, 0.2]);
        assert_eq!((mgcpso.next(0.2, 0, 9), mgcpso.next(0.015, 20, 0)), (0.3, 0.01));
    }

    #[test]
    fn the_extra_particle_lands_near_the_best_position() {
        let space = Space::new(&[Variable::continuous("x", 0.0, 10.0)], false);
        let mut stream = Stream::new(1, Purpose::Particle, 0);
        let r = stream.clone().uniform();
        let mut velocity = [2.0];
        probe(&mut velocity, &[1.0], &[7.0], [0.5, 0.1], &space, &mut stream);
        assert!((1.0 + velocity[0] - (7.0 + 0.5 * 2.0 + (1.0 - 2.0 * r))).abs() < 1e-14);
    }
}
