//! One rank's share of the first round: some hints, and random points in the box and around one hint.

use serde::{Deserialize, Serialize};

use super::chain::{Harvest, analyse};
use crate::base::random::{Purpose, Stream};
use crate::base::{Result, Rows};
use crate::methods::SearchSpace;
use crate::problem::Problem;

/// The share of the samples that lie around the hint, and the range of their distances as powers of e: from 1e-4 of the
/// box to a fifth, since an expected gain has narrow peaks beside the best design.
const NEAR_HINT: f64 = 0.4;
const LOG_REACHES: [f64; 2] = [-9.0, -1.6];

#[derive(Serialize, Deserialize)]
pub struct Sampling {
    pub hints: Rows,
    pub centre: Vec<f64>,
    pub count: usize,
    /// How many of the best it returns.
    pub returned: usize,
    pub seed: u64,
}

impl Sampling {
    pub fn perform(self, problem: &mut dyn Problem) -> Result<Harvest> {
        let (space, mut stream) = (SearchSpace::of(problem), Stream::new(self.seed, Purpose::Search, 0));
        // Rounding may have left a hint just beyond a bound.
        let allowed = |hint: &[f64]| -> Vec<f64> {
            space.domains.iter().zip(hint).map(|(domain, &at)| domain.nearest(at)).collect()
        };
        let (centre, mut designs): (_, Rows) = (space.point(&self.centre), self.hints.iter().map(allowed).collect());
        for _ in 0..self.count {
            let reach = stream.chance(NEAR_HINT).then(|| libm::exp(stream.between(LOG_REACHES[0], LOG_REACHES[1])));
            designs.push(&space.design(centre.iter().map(|at| match reach {
                Some(reach) => (at + reach * stream.between(-1.0, 1.0)).clamp(0.0, 1.0),
                None => stream.uniform(),
            })));
        }
        Ok(Harvest::new(analyse(problem, &space, &designs)?, self.returned, Rows::default()))
    }
}
