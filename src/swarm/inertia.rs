//! The inertia weight w.
//!
//! - linear: w = start - (start - end) k / k_max (Perez and Behdinan, eq. 17).
//! - random: uniform between two values, drawn by each particle (Yang, section 3.5.2).
//! - on stall: w <- factor w whenever the best has not improved for some iterations (Perez and Behdinan, eq. 18).
//! - by variation: w <- factor w whenever the best particles' objectives have a coefficient of variation below a
//!   threshold (Venter and Sobieszczanski-Sobieski, eqs. 5 and 6).

use serde::{Deserialize, Serialize};

use crate::base::numeric::{deviation, mean};
use crate::base::random::Stream;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum InertiaRule {
    Constant(f64),
    Linear { start: f64, end: f64, iterations: u64 },
    Random { min: f64, max: f64 },
    Stall { start: f64, factor: f64, min: f64, patience: u64 },
    Variation { start: f64, factor: f64, min: f64, threshold: f64, share: f64 },
}

/// The coefficient of variation. Values that are all equal have none, even around 0.
pub fn variation(values: &[f64]) -> f64 {
    match deviation(values) {
        0.0 => 0.0,
        deviation => deviation / mean(values).abs(),
    }
}

impl InertiaRule {
    pub fn start(&self) -> f64 {
        match *self {
            Self::Random { min, max } => 0.5 * (min + max),
            Self::Constant(start)
            | Self::Linear { start, .. }
            | Self::Stall { start, .. }
            | Self::Variation { start, .. } => start,
        }
    }

    /// The weight after `iteration`. `stalled` counts the iterations since the swarm's best improved, and
    /// `objectives` are the particles' latest, best first, if the rule needs them.
    pub(super) fn next(&self, weight: f64, iteration: u64, stalled: u64, objectives: &[f64]) -> f64 {
        match *self {
            // The first iteration only places the particles, so the first move has the starting weight.
            Self::Linear { start, end, iterations } => {
                start - (start - end) * ((iteration - 1) as f64 / iterations as f64).min(1.0)
            }
            Self::Stall { factor, min, patience, .. } if stalled > 0 && stalled.is_multiple_of(patience) => {
                (weight * factor).max(min)
            }
            Self::Variation { factor, min, threshold, share, .. } => {
                let count = ((objectives.len() as f64 * share).round() as usize).max(2).min(objectives.len());
                if variation(&objectives[..count]) < threshold { (weight * factor).max(min) } else { weight }
            }
            _ => weight,
        }
    }

    /// The weight of one particle's move.
    #[inline(always)]
    pub(super) fn draw(&self, weight: f64, stream: &mut Stream) -> f64 {
        match *self {
            Self::Random { min, max } => min + (max - min) * stream.uniform(),
            _ => weight,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::Purpose;

    #[test]
    fn linear_inertia_falls_to_its_end_and_stays() {
        let rule = InertiaRule::Linear { start: 1.0, end: 0.5, iterations: 100 };
        assert_eq!([1, 51, 101, 500].map(|k| rule.next(0.0, k, 0, &[])), [1.0, 0.75, 0.5, 0.5]);
    }

    #[test]
    fn stall_inertia_falls_after_each_five_idle_iterations() {
        let rule = InertiaRule::Stall { start: 0.95, factor: 0.975, min: 0.0, patience: 5 };
        let fallen = 0.95 * 0.975;
        assert_eq!([0, 4, 5, 6, 10].map(|idle| rule.next(0.95, 20, idle, &[])), [0.95, 0.95, fallen, 0.95, fallen]);
    }

    #[test]
    fn variation_inertia_watches_the_best_fifth() {
        let rule = InertiaRule::Variation { start: 1.4, factor: 0.975, min: 0.35, threshold: 1.0, share: 0.2 };
        let with_best = |a: f64, b: f64| [vec![a, b], vec![1e9; 8]].concat();
        // The coefficient of variation of (1, 3) is 0.71, and that of (1, 9) is 1.13.
        assert_eq!(rule.next(1.4, 1, 0, &with_best(1.0, 3.0)), 1.4 * 0.975);
        assert_eq!(rule.next(1.4, 1, 0, &with_best(1.0, 9.0)), 1.4);
        assert_eq!(rule.next(0.351, 1, 0, &with_best(1.0, 3.0)), 0.35);
    }

    #[test]
    fn random_inertia_is_a_half_plus_half_a_draw() {
        let mut stream = Stream::new(3, Purpose::Particle, 0);
        let expected = 0.5 + stream.clone().uniform() / 2.0;
        assert_eq!(InertiaRule::Random { min: 0.5, max: 1.0 }.draw(0.0, &mut stream), expected);
    }
}
