//! One whole local search, from its start to its best design.
//!
//! ```text
//! relaxed descent -> rounding -> a descent in the continuous variables, or with none a lattice search
//! ```
//!
//! A start may enter at the last stage. Between any two analyses the search can be saved, or sent to another rank.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use crate::base::Result;
use crate::base::random::{Purpose, Stream};
use crate::methods::SearchSpace;
use crate::methods::analyst::Analyst;
use crate::methods::lattice::LatticeSearch;
use crate::methods::sqp::descent::Descent;
use crate::methods::sqp::iteration::{NARROW, SAME_OPTIMUM};
use crate::methods::sqp::rounding::Rounding;
use crate::problem::{Best, Score};

/// A relaxed optimum that violates a limit by more than this is not worth rounding.
const MOST_RELAXED_VIOLATION: f64 = 1e-2;
/// Nor is one that trails the run's best design by more than this share.
const MOST_BEHIND: f64 = 1e-3;
/// A descent that trails the best design does not step back inside the limits. Its end counts as feasible up to this.
const SLIGHT_VIOLATION: f64 = 1e-4;

#[derive(Serialize, Deserialize)]
pub enum Start {
    /// Discrete variables are relaxed, if `relaxed` says so, but for the `held`.
    Descent {
        design: Vec<f64>,
        relaxed: bool,
        held: Vec<usize>,
        radius: f64,
    },
    Lattice(LatticeSearch),
}

/// What the master says of a new search.
#[derive(Serialize, Deserialize)]
pub struct Order {
    pub start: Start,
    /// The variable that it keeps below the leader's value.
    pub niche: Option<usize>,
    pub seed: u64,
}

/// What a search that has ended tells the master.
#[derive(Serialize, Deserialize)]
pub struct Found {
    pub best: Best,
    pub niche: Option<usize>,
}

#[derive(Serialize, Deserialize)]
enum Stage {
    Descent(Box<Descent>),
    Rounding(Box<Rounding>),
    Lattice(Box<LatticeSearch>),
}

#[derive(Serialize, Deserialize)]
pub struct LocalSearch {
    stage: Stage,
    stream: Stream,
    /// Whether a lattice search may follow the rounding.
    has_lattice: bool,
    /// The best allowed design that it has found.
    pub best: Best,
    niche: Option<usize>,
}

impl LocalSearch {
    pub fn new(space: &SearchSpace, Order { start, niche, seed }: Order, has_lattice: bool) -> Self {
        let stage = match start {
            Start::Descent { design, relaxed, held, radius } => {
                Stage::Descent(Box::new(Descent::new(space, design, relaxed, &held, radius)))
            }
            Start::Lattice(search) => Stage::Lattice(Box::new(search)),
        };
        Self { stage, stream: Stream::new(seed, Purpose::Search, 0), has_lattice, best: Best::default(), niche }
    }

    /// Whether it is small to send now.
    pub fn pack(&mut self) -> bool {
        if let Stage::Descent(descent) = &mut self.stage { descent.pack() } else { true }
    }

    /// Makes at most one analysis. Gives the search back, or its best design if it has ended. `known` is as for
    /// [`Rounding::advance`].
    pub fn advance(mut self, analyst: &mut Analyst, known: &[u64]) -> Result<ControlFlow<Found, Self>> {
        let trial = match &mut self.stage {
            Stage::Descent(descent) => descent.advance(analyst)?,
            Stage::Rounding(rounding) => rounding.advance(analyst, known, &mut self.stream)?,
            Stage::Lattice(lattice) => lattice.advance(analyst, &mut self.stream)?,
        };
        let (space, mut best) = (analyst.space, self.best);
        if let Some(trial) = trial.filter(|trial| trial.score.beats(&best.score) && space.admits(&trial.design)) {
            best = Best { design: trial.design, score: trial.score };
        }
        let next = match self.stage {
            Stage::Descent(descent) if descent.has_ended() => {
                after_descent(*descent, &mut best, analyst, &mut self.stream)
            }
            Stage::Rounding(rounding) if rounding.has_ended => after_rounding(&rounding, space, self.has_lattice),
            Stage::Lattice(lattice) if lattice.has_ended => None,
            stage => Some(stage),
        };
        Ok(match next {
            Some(stage) => ControlFlow::Continue(Self { stage, best, ..self }),
            None => ControlFlow::Break(Found { best, niche: self.niche }),
        })
    }
}

fn after_rounding(rounding: &Rounding, space: &SearchSpace, has_lattice: bool) -> Option<Stage> {
    let design = space.domains.iter().zip(rounding.design()).map(|(domain, &value)| domain.nearest(value)).collect();
    match space.continuous() > 0 {
        true => Some(Stage::Descent(Box::new(Descent::new(space, design, false, &[], NARROW)))),
        false => has_lattice.then(|| Stage::Lattice(Box::new(LatticeSearch::plain(design)))),
    }
}

fn after_descent(descent: Descent, best: &mut Best, analyst: &Analyst, stream: &mut Stream) -> Option<Stage> {
    let (end, leader) = (descent.position()?, &analyst.tally.best.score);
    let as_feasible = Score::new(end.score.objective, &[], 0.0);
    let is_behind = leader.clearly_beats(&as_feasible, SAME_OPTIMUM);
    if descent.is_stale && !is_behind {
        return descent.again(analyst.space).map(|again| Stage::Descent(Box::new(again)));
    }
    if descent.is_relaxed() {
        let is_promising = !leader.clearly_beats(&as_feasible, MOST_BEHIND)
            && (end.score.worst < MOST_RELAXED_VIOLATION || !leader.feasible());
        return descent
            .into_rounding(analyst.space, stream)
            .filter(|_| is_promising)
            .map(|rounding| Stage::Rounding(Box::new(rounding)));
    }
    if is_behind && end.score.worst < SLIGHT_VIOLATION {
        *best = Best { design: end.design.clone(), score: as_feasible };
    }
    None
}
