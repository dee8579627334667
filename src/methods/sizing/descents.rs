//! One descent after another: the first from equal sizes, and the others from kicks to the best design, or for a
//! catalogue from the last relaxed optimum. Each iteration makes one analysis, so the budget has no say in the path.

use serde::{Deserialize, Serialize};

use super::analysis::Analysis;
use super::interior::{Descent, Ending, Workspace};
use super::iterate::{Iterate, MARGIN, Range};
use super::rounding::{raise, rounded};
use super::starts::{GENTLE, STRONG, Start};
use super::trimming::Trimming;
use crate::base::numeric::dot;
use crate::methods::optimality::DOUBTFUL;
use crate::methods::{Context, Progress, SearchSpace};
use crate::problem::{Best, Score};

/// The gap at which a descent ends, and one whose optimum is to be rounded.
const TOLERANCES: [f64; 2] = [2e-6, 2e-5];
/// A gain of less than this share is not worth an analysis on the way, and does not put off the end.
const LEAST_GAIN: f64 = 1e-4;
/// Descents in a row with no gain after which the search has converged, and after which it ends whatever the budget.
/// The first of them follows a gentle kick, and the others strong ones.
const PATIENCE: [u32; 2] = [4, 20];
/// After so many multiplications in its factorisations, 15 to 30 s worth, it has converged at the next optimum.
const ENOUGH_WORK: f64 = 4e10;
/// Rounding takes 10 to 30 rounds.
const MOST_ROUNDS: u32 = 60;

#[derive(Serialize, Deserialize)]
enum Stage {
    /// Before the first descent, and after each.
    Between,
    Starting(Start),
    Descending(Descent),
    /// After the last rounding.
    Trimming(Trimming),
}

#[derive(Serialize, Deserialize)]
pub struct Descents {
    stage: Stage,
    ranges: Vec<Range>,
    /// A design for the run to evaluate next.
    pub offer: Option<Vec<f64>>,
    is_converged: bool,
    pub is_finished: bool,
    /// The lightest optimum so far, with its bound on the residual.
    pub optimum: Option<(Vec<f64>, f64)>,
    /// Where the last descent ended, whether that could not carry the loads, and how many have ended.
    last: Vec<f64>,
    is_overloaded: bool,
    count: u32,
    /// The best score after the last descent that gained, and the descents since.
    record: Score,
    idle: u32,
    work: f64,
}

pub fn ranges_of(space: &SearchSpace) -> Vec<Range> {
    space.domains.iter().map(|domain| [domain.min(), domain.max()]).collect()
}

impl Descents {
    pub fn new(space: &SearchSpace) -> Self {
        let ranges = ranges_of(space);
        Self {
            stage: Stage::Between,
            // The design that is most likely to be feasible, for a run that is cut short.
            offer: Some(ranges.iter().map(|range| range[1]).collect()),
            ranges,
            is_converged: false,
            is_finished: false,
            optimum: None,
            last: Vec::new(),
            is_overloaded: false,
            count: 0,
            record: Score::FAILED,
            idle: 0,
            work: 0.0,
        }
    }

    pub fn progress(&self) -> Progress {
        match (self.is_finished, self.is_converged) {
            (true, _) => Progress::Finished,
            (_, true) => Progress::Converged,
            _ => Progress::Searching,
        }
    }

    /// Makes one analysis, or none between two descents.
    pub fn advance(&mut self, work: &mut Workspace, context: &mut Context) {
        let sizes = match &mut self.stage {
            Stage::Between => {
                let next = self.next_start(work, context);
                self.stage = next.map_or_else(|| Stage::Trimming(Trimming::default()), Stage::Starting);
                return;
            }
            Stage::Trimming(trimming) => {
                self.offer = trimming.advance(work, context);
                self.is_finished = trimming.has_ended;
                return;
            }
            Stage::Starting(start) => start.sizes(&self.ranges),
            Stage::Descending(descent) => descent.iterate.sizes().to_vec(),
        };
        context.remaining -= 1;
        let Some(at) = work.analyser.analyse(&work.sizing, &sizes) else { return self.end_descent(sizes) };
        if let Stage::Starting(start) = &mut self.stage {
            if start.rescale(&work.sizing, &at) {
                return;
            }
            let iterate = Iterate::new(&work.sizing, &at, &sizes, &self.ranges, start.gap, false);
            self.stage = Stage::Descending(Descent::new(iterate));
        }
        let Stage::Descending(descent) = &mut self.stage else { return };
        let (space, best) = (context.space, context.best);
        let Some(ending) = descent.advance(work, &at, TOLERANCES[usize::from(space.discrete > 0)]) else {
            let design = rounded(&space.domains, &strengthened(&at, &self.ranges));
            let is_lighter = dot(&work.sizing.weights, &design) < best.score.objective * (1.0 - LEAST_GAIN);
            self.offer = (is_lighter || !best.score.feasible()).then_some(design);
            return;
        };
        self.work += f64::from(descent.factorisations) * work.newton.pattern.operations;
        let weight = |design: &[f64]| dot(&work.sizing.weights, design);
        if ending == Ending::Optimal && self.optimum.as_ref().is_none_or(|known| weight(&sizes) < weight(&known.0)) {
            let bound = work.analyser.residual(&work.sizing, &at, &self.ranges, &descent.iterate.multipliers);
            self.optimum = Some((sizes.clone(), bound));
        }
        self.offer = Some(rounded(&space.domains, &strengthened(&at, &self.ranges)));
        self.is_overloaded = ending == Ending::Overloaded;
        self.end_descent(sizes);
    }

    fn end_descent(&mut self, sizes: Vec<f64>) {
        (self.stage, self.last, self.count) = (Stage::Between, sizes, self.count + 1);
    }

    /// `None` once the rounding is over.
    fn next_start(&mut self, work: &Workspace, context: &mut Context) -> Option<Start> {
        let best = context.best;
        if self.count == 0 {
            return Some(Start::uniform(&self.ranges));
        } else if context.space.discrete > 0 {
            return self.next_rounding(work, context);
        }
        (self.record, self.idle) = match best.score.clearly_beats(&self.record, LEAST_GAIN) {
            true => (best.score, 0),
            false => (self.record, self.idle + 1),
        };
        let is_optimal = self.optimum.as_ref().is_some_and(|(design, bound)| {
            *bound <= DOUBTFUL && dot(&work.sizing.weights, design) <= best.score.objective * (1.0 + TOLERANCES[0])
        });
        self.is_converged = self.idle >= PATIENCE[0] || is_optimal && self.work >= ENOUGH_WORK;
        self.is_finished = self.idle >= PATIENCE[1];
        // A design that no descent has ended at, such as the user's start, is not kicked before it has had one.
        Some(match best.score.feasible() {
            true if !is_optimal && self.idle <= 1 => Start::near(&best.design),
            true => Start::kicked(&best.design, if self.idle == 0 { &GENTLE } else { &STRONG }, context.stream),
            false => Start::kicked(&self.last, &STRONG, context.stream),
        })
    }

    fn next_rounding(&mut self, work: &Workspace, context: &Context) -> Option<Start> {
        let (Best { score, .. }, domains) = (context.best, &context.space.domains);
        // It has been evaluated, so if it is feasible the best design is no heavier.
        let design = rounded(domains, &self.last);
        let is_matched = score.feasible() && score.objective <= dot(&work.sizing.weights, &design) * (1.0 + MARGIN);
        if !self.is_overloaded && self.count < MOST_ROUNDS && raise(domains, &self.last, is_matched, &mut self.ranges) {
            return Some(Start::near(&self.last));
        }
        None
    }
}

/// The design, scaled up so that it meets its limits unless it meets its bounds first.
fn strengthened(at: &Analysis, ranges: &[Range]) -> Vec<f64> {
    let factor = if at.worst > 1.0 { at.worst * (1.0 + MARGIN) } else { 1.0 };
    at.sizes.iter().zip(ranges).map(|(size, range)| (factor * size).min(range[1])).collect()
}
