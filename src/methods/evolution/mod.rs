//! A search for problems whose evaluations are too quick to be shared out one by one, such as a surrogate's.
//!
//! It samples the box, and around the hints that it is given. Then in a few rounds each rank follows whole
//! [chains](chain) of steps from the best points so far, whose spread sets the size and shape of the steps.

pub mod chain;
pub mod sampling;

use serde::{Deserialize, Serialize};

use self::chain::{Chain, Harvest};
use self::sampling::Sampling;
use super::{Answer, Context, Progress, Reply, Request, Search, Task};
use crate::base::numeric::add_scaled;
use crate::base::{Result, Rows};
use crate::problem::Trial;

/// The points that are kept, for each variable and one more. Tuned: fewer lose directions, and more contract slowly.
const ELITE: usize = 4;
/// A chain with fewer steps cannot adapt them, so a small budget gets fewer chains.
const LEAST_STEPS: usize = 6;
/// The tasks of a round return at least this many times as many points. Tuned: with more, one chain's points crowd out
/// the others'.
const OFFERED: usize = 2;
/// A chain's σ is the spread of the best points times a power of e in this range.
const LOG_SCALES: [f64; 2] = [-1.0, 1.0];
/// Every so many chains take one from this range instead, for when those points lie on several peaks.
const FINE_EVERY: usize = 5;
const FINE_LOG_SCALES: [f64; 2] = [-6.0, -1.0];

#[derive(Serialize, Deserialize)]
pub struct Evolution {
    hints: Rows,
    /// The evaluations in a round, and how many rounds are left.
    round: usize,
    rounds: usize,
    /// The best first, each with what its chain knew of the constraints' slopes.
    elite: Vec<(Trial, Rows)>,
}

impl Evolution {
    /// It makes about `evaluations` in `rounds`, of which the first samples. It tries the `hints` besides, and needs one.
    pub fn new(hints: Rows, evaluations: usize, rounds: usize) -> Self {
        Self { hints, round: evaluations.div_ceil(rounds), rounds, elite: Vec::new() }
    }

    /// How many tasks a round has, and how many trials each returns.
    fn shape(&self, context: &Context) -> (usize, usize) {
        let count = (self.round / LEAST_STEPS).clamp(1, context.round);
        (count, (OFFERED * ELITE * (context.space.dimensions() + 1)).div_ceil(count))
    }

    fn samplings(&self, context: &mut Context) -> Vec<Task> {
        let (count, returned) = self.shape(context);
        let sampling = |index: usize| {
            let hints = self.hints.iter().skip(index).step_by(count).collect();
            let (centre, seed) = (self.hints.row(index % self.hints.len()).to_vec(), context.stream.bits());
            Task::Sample(Sampling { hints, centre, count: self.round / count, returned, seed })
        };
        (0..count).map(sampling).collect()
    }

    /// Half of the chains start from the best point, and the others from any that is kept.
    fn chains(&self, context: &mut Context) -> Vec<Task> {
        let (count, returned) = self.shape(context);
        let Context { space, stream, .. } = context;
        let mut offsets: Rows = self.elite.iter().map(|(trial, _)| space.point(&trial.design)).collect();
        let (mut mean, kept) = (vec![0.0; space.dimensions()], self.elite.len());
        offsets.iter().for_each(|point| add_scaled(&mut mean, 1.0 / kept as f64, point));
        (0..offsets.len()).for_each(|row| add_scaled(offsets.row_mut(row), -1.0, &mean));
        let chain = |index: usize| {
            let (start, slopes) = self.elite[if index.is_multiple_of(2) { 0 } else { stream.below(kept) }].clone();
            let [least, most] = if (index + 1).is_multiple_of(FINE_EVERY) { FINE_LOG_SCALES } else { LOG_SCALES };
            let sigma = libm::exp(stream.between(least, most)) / (kept as f64).sqrt();
            let (offsets, steps) = (offsets.clone(), self.round / count);
            Task::Chain(Chain { start, slopes, offsets, sigma, steps, returned, seed: stream.bits() })
        };
        (0..count).map(chain).collect()
    }
}

impl Search for Evolution {
    fn advance(&mut self, reply: Reply, context: &mut Context) -> Result<Request> {
        let answers = match reply {
            Reply::Answers(answers) => answers,
            Reply::Begin if self.elite.is_empty() => return Ok(Request::Tasks(self.samplings(context))),
            _ => return Ok(Progress::Finished.into()),
        };
        for answer in answers {
            let Answer::Harvest(Harvest { trials, slopes }) = answer else { continue };
            self.elite.extend(trials.into_iter().zip(std::iter::repeat(slopes)));
        }
        self.elite.sort_by(|(a, _), (b, _)| a.score.merit().order(b.score.merit()));
        self.elite.dedup_by(|(a, _), (b, _)| a.design == b.design);
        self.elite.truncate(ELITE * (context.space.dimensions() + 1));
        self.rounds -= 1;
        Ok(match self.rounds {
            // Only a design that passes through the run becomes its best.
            0 => Request::Designs(vec![self.elite[0].0.design.clone()]),
            _ => Request::Tasks(self.chains(context)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::testing::{Formula, minimise};
    use crate::problem::Problem;

    #[test]
    fn it_ends_on_a_curved_constraint() {
        let mut problem = Formula::hyperbola();
        let corner: Vec<f64> = problem.variables().iter().map(|variable| variable.domain.min()).collect();
        let best = minimise(&mut Evolution::new(Rows::single(&corner), 2400, 5), &mut problem, 10);
        assert!(best.score.feasible() && (best.score.objective - 24.0).abs() < 1e-4, "{best:?}");
    }
}
