//! One descent to a local optimum by sequential quadratic programming. It says what it needs, and is given that.
//!
//! ```text
//! merit = F + penalty V,     agreement = actual fall in merit / predicted fall
//! ```
//!
//! A step (`step.rs`) is accepted if the merit falls, and the agreement sets the next radius of the trust region. One
//! that is refused for the constraints' curvature alone gets a second-order correction. The numbers here are tuned.
//!
//! Slopes are exact if the model has them, and forward differences otherwise. Each step aims a hair inside the
//! limits, so the last design is strictly feasible.

use serde::{Deserialize, Serialize};

use super::coordinates::{ROUNDING, SPAN, Scaling, Slopes, most_watched, shortlist};
use super::curvature::Curvature;
use super::differences::{Differences, FIRST_SPACING, LINE_POINTS};
use super::step::{Linearisation, Step};
use crate::base::numeric::{add_scaled, dot};
use crate::linalg::quadratic::{Hessian, MOST_DENSE};
use crate::methods::SearchSpace;
use crate::problem::{Best, GradientRequest, Gradients, Trial};

/// How far inside a limit a step aims, as a distance in scaled coordinates.
const MARGIN: f64 = 2e-11;
/// How many steps back a descent looks to see whether it is still getting anywhere.
const PATIENCE: usize = 12;
/// The steps that a relaxed descent may take while it trails the best design. One that needs more has nearly always
/// been held where the limits cannot be met.
const MOST_TRAILING: usize = 20;
/// The share within which two optima are one.
pub const SAME_OPTIMUM: f64 = 1e-6;
/// First radii: the better the start, the nearer its optimum should be.
pub const WIDE: f64 = 1.0;
pub const MEDIUM: f64 = 0.5;
pub const NARROW: f64 = 0.2;
/// Tries for a neighbour that can be evaluated, before its axis goes without a slope.
const MOST_RETRIES: u32 = 3;
/// Tries to step back inside the limits, each with four times the margin.
const MOST_PROJECTIONS: u32 = 6;
/// The longest step whose curvature a sizing problem learns. Over more, it changes too much.
const LONGEST_SECANT: f64 = 0.6;
/// See [`Sqp::takes_all_steps`]: how many steps, and what each multiplies the radius by. They end near 1% of it.
const UNTESTED_STEPS: usize = 35;
const UNTESTED_SHRINK: f64 = 0.88;

/// The rule for the radius. Its factors multiply the length of the last step.
mod trust {
    /// An agreement above `GOOD` widens the region, and one below `POOR` narrows it.
    pub const GOOD: f64 = 0.6;
    pub const POOR: f64 = 0.15;
    pub const WIDEN: f64 = 2.5;
    pub const NARROW: f64 = 0.7;
    /// After a refused step, which has cost an evaluation for nothing.
    pub const CUT: f64 = 0.3;
}

#[derive(Serialize, Deserialize)]
pub enum Need {
    Designs(Vec<Vec<f64>>),
    Gradients(GradientRequest),
}

pub enum Given {
    Trials(Vec<Trial>),
    Gradients(Option<Gradients>),
}

/// What a descent knows of its run. `least_sizes` are as for [`Scaling::new`].
pub struct Surroundings<'a> {
    pub space: &'a SearchSpace,
    pub best: &'a Best,
    pub least_sizes: &'a [f64],
}

/// What the descent is waiting for.
#[derive(Default, Serialize, Deserialize)]
enum Awaited {
    #[default]
    Start,
    /// The slopes at this design, for these constraints.
    Slopes(Trial, Vec<usize>),
    /// Other neighbours for those of this stencil that failed, at this attempt.
    SecondTries(Trial, Vec<Trial>, u32),
    /// The design after a step; `true` if that step was a second-order correction.
    Step(bool),
    /// A design pushed back inside the limits, at this attempt.
    Projection(u32),
}

#[derive(Default, Serialize, Deserialize)]
pub struct Sqp {
    awaited: Awaited,
    pub(super) scaling: Scaling,
    pub(super) relaxed: bool,
    pub(super) differences: Differences,
    pub(super) curvature: Curvature,
    pub(super) here: Option<Linearisation>,
    pub(super) step: Step,
    radius: f64,
    penalty: f64,
    /// The objective and violation of each design that was stepped to.
    path: Vec<(f64, f64)>,
    /// Steps in a row whose predicted fall was far too small to reach the best design.
    futile_steps: u32,
}

impl Sqp {
    /// It waits for the trial of its start.
    pub fn new(scaling: Scaling, relaxed: bool, radius: f64) -> Self {
        Self { scaling, relaxed, radius, ..Self::default() }
    }

    /// The next request, or `None` once the descent has ended.
    pub fn go_on(&mut self, given: Given, context: &Surroundings) -> Option<Need> {
        let request = match (given, std::mem::take(&mut self.awaited)) {
            (Given::Trials(mut trials), Awaited::Start) => {
                let trial = trials.remove(0);
                self.scaling.log_objective &= trial.score.objective > 0.0;
                (!trial.score.failed()).then(|| self.accept(trial, trials, context)).flatten()
            }
            (Given::Trials(stencil), Awaited::Slopes(trial, _)) => self.accept(trial, stencil, context),
            (Given::Trials(tries), Awaited::SecondTries(trial, mut stencil, attempt)) => {
                stencil.iter_mut().filter(|old| old.score.failed()).zip(tries).for_each(|(old, new)| *old = new);
                self.difference(trial, stencil, attempt + 1, context)
            }
            (Given::Gradients(gradients), Awaited::Slopes(trial, watched)) => {
                let slopes = gradients.map(|gradients| self.scaling.slopes(&trial, watched, &gradients));
                slopes.and_then(|slopes| self.linearise(trial, slopes, context))
            }
            (Given::Trials(trials), Awaited::Step(corrected)) => self.test_step(trials, corrected, context),
            (Given::Trials(trials), Awaited::Projection(attempt)) if !trials[0].score.feasible() => {
                self.project(attempt + 1)
            }
            _ => return None,
        };
        request.or_else(|| self.restore_feasibility(context))
    }

    /// Gets the slopes at a design that has been accepted. `stencil` may already hold its neighbours.
    fn accept(&mut self, trial: Trial, stencil: Vec<Trial>, context: &Surroundings) -> Option<Need> {
        if context.space.capabilities.derivatives {
            return Some(self.ask_gradients(trial, None));
        }
        if stencil.is_empty() {
            let designs = self.differences.stencil(&self.scaling, &trial.design, self.path.len() % 2 == 1);
            self.awaited = Awaited::Slopes(trial, Vec::new());
            return Some(Need::Designs(designs));
        }
        self.difference(trial, stencil, 0, context)
    }

    fn difference(&mut self, trial: Trial, stencil: Vec<Trial>, attempt: u32, context: &Surroundings) -> Option<Need> {
        let tries = Differences::second_tries(&self.scaling, &trial.design, &stencil);
        if !tries.is_empty() && attempt < MOST_RETRIES {
            self.awaited = Awaited::SecondTries(trial, stencil, attempt);
            return Some(Need::Designs(tries));
        }
        let (stencil, line) = stencil.split_at(self.scaling.axes.len());
        let slopes = Differences::slopes(&self.scaling, &trial, stencil);
        self.differences.is_coarse = false;
        if line.len() == LINE_POINTS {
            self.differences.calibrate(&trial, line, &slopes);
        }
        self.linearise(trial, slopes, context)
    }

    /// Asks for the constraints that are nearest their limits, here or at a design that was refused.
    fn ask_gradients(&mut self, trial: Trial, refused: Option<&Trial>) -> Need {
        let mut priority = trial.constraints.clone();
        for (priority, g) in priority.iter_mut().zip(refused.iter().flat_map(|refused| &refused.constraints)) {
            *priority = priority.max(*g);
        }
        // Active constraints come first. Those at under a tenth of their limit are left out, where that is known.
        let floor = if self.scaling.log_constraints { -0.9 } else { f64::NEG_INFINITY };
        let (active_bonus, size) = (1e3, self.scaling.axes.len());
        self.step.multipliers.iter().for_each(|&(j, _)| priority[j] += active_bonus);
        let watched = shortlist(&priority, &trial.constraints, floor, most_watched(size));
        let request = GradientRequest { design: trial.design.clone(), constraints: watched.clone() };
        self.awaited = Awaited::Slopes(trial, watched);
        Need::Gradients(request)
    }

    /// Makes a design with its slopes the present one, and steps from it.
    fn linearise(&mut self, trial: Trial, slopes: Slopes, context: &Surroundings) -> Option<Need> {
        if !slopes.is_finite() {
            return None;
        }
        if let Some(old) = self.here.as_ref().filter(|old| old.trial.design != trial.design) {
            if self.scaling.log_objective && self.step.length() > LONGEST_SECANT || !self.step.consistent {
                self.curvature = Curvature::default();
            } else {
                self.curvature.learn(self.step.vector.clone(), lagrangian_change(&old.slopes, &slopes, &self.step));
            }
        }
        let here = Linearisation::new(&self.scaling, trial, slopes);
        self.path.push(here.measure(&self.scaling, &here.trial));
        self.here = Some(here);
        self.propose(None, true, context).filter(|_| !self.is_done(context))
    }

    /// Solves for the next step. The constraint values of a `refused` design correct the linear ones.
    fn propose(&mut self, refused: Option<&Trial>, with_stencil: bool, context: &Surroundings) -> Option<Need> {
        let here = self.here.as_ref()?;
        let offset = |row: usize| {
            let j = here.slopes.watched[row];
            let margin = MARGIN * here.scale(j) + self.differences.noise.get(j).unwrap_or(&0.0);
            let change = |trial: &Trial| {
                self.scaling.constraint(trial.constraints[j]) - self.scaling.constraint(here.trial.constraints[j])
            };
            margin + refused.map_or(0.0, |trial| change(trial) - dot(here.slopes.rows.row(row), &self.step.vector))
        };
        let solve = |curvature: &Curvature| {
            let hessian = curvature.hessian(&self.scaling, &here.slopes, self.radius);
            here.step(&self.scaling, &hessian, &here.slopes.objective, self.radius, &offset)
                .filter(|step| step.change.is_finite())
        };
        let step = solve(&self.curvature).or_else(|| solve(&Curvature::default()))?;
        if refused.is_some() {
            self.step.vector = step.vector;
        } else {
            // The penalty must exceed the multipliers' sum, and make the step one of descent; each with room to spare.
            let gained = here.measure(&self.scaling, &here.trial).1 - step.violation;
            let for_descent = if gained > 1e3 * MARGIN { 2.0 * step.change / gained } else { 0.0 };
            let needed = (1.5 * step.least_penalty).max(for_descent).max(1e-100);
            // It rises at once and falls by halves, or faster where the multipliers are only rough.
            let most = if self.scaling.axes.len() > MOST_DENSE { 3.0 * needed } else { f64::MAX };
            self.penalty = needed.max(0.5 * (self.penalty + needed)).min(most);
            self.step = step;
        }
        let mut designs = vec![self.scaling.moved(&here.trial.design, &self.step.vector)];
        // Most steps are accepted, so the neighbours are evaluated along with the design.
        if with_stencil && !context.space.capabilities.derivatives {
            designs.extend(self.differences.stencil(&self.scaling, &designs[0], false));
        }
        self.awaited = Awaited::Step(refused.is_some());
        Some(Need::Designs(designs))
    }

    /// A large sizing problem's steps are solved only roughly, so judging them would shrink the trust region too soon.
    /// Its first steps are all taken, within a region that shrinks steadily.
    fn takes_all_steps(&self) -> bool {
        self.scaling.log_objective && self.scaling.axes.len() > MOST_DENSE && self.path.len() < UNTESTED_STEPS
    }

    fn merit(&self, (objective, violation): (f64, f64)) -> f64 {
        objective + self.penalty * violation
    }

    fn predicted_fall(&self) -> f64 {
        self.penalty * (self.path.last().map_or(0.0, |last| last.1) - self.step.violation) - self.step.change
    }

    fn test_step(&mut self, mut trials: Vec<Trial>, corrected: bool, context: &Surroundings) -> Option<Need> {
        let trial = trials.remove(0);
        let here = self.here.as_ref()?;
        let (length, exact) = (self.step.length(), context.space.capabilities.derivatives);
        // Differences cannot guide a step that is much shorter than their spacing.
        let (finest, widest) = if exact { (1e-9, 1.5) } else { (0.3 * self.differences.spacing, SPAN) };
        if !trial.score.failed() {
            let (objective, violation) = here.measure(&self.scaling, &trial);
            let (merit, present) = (self.merit((objective, violation)), self.merit(*self.path.last()?));
            if self.takes_all_steps() {
                self.radius *= UNTESTED_SHRINK;
                return self.accept(trial, trials, context);
            }
            if merit < present {
                let radius = match (present - merit) / self.predicted_fall() {
                    agreement if agreement > trust::GOOD => self.radius.max(trust::WIDEN * length),
                    agreement if agreement < trust::POOR => trust::NARROW * length,
                    _ => self.radius,
                };
                self.radius = radius.min(widest);
                return self.accept(trial, trials, context);
            }
            // If no watched constraint has even half the worst violation, the step lacked a row.
            let foreseen = here.slopes.watched.iter().any(|&j| trial.constraints[j] >= 0.5 * trial.score.worst);
            if exact && violation > 0.0 && !foreseen {
                self.radius = trust::NARROW * length;
                return Some(self.ask_gradients(here.trial.clone(), Some(&trial)));
            }
            if !corrected && self.merit((objective, self.step.violation)) < present {
                return self.propose(Some(&trial), false, context);
            }
        }
        self.radius = trust::CUT * length.min(self.radius);
        // The first slopes were taken before the noise was known, too widely for so short a step.
        if self.radius < FIRST_SPACING && self.differences.is_coarse {
            let trial = self.here.as_ref()?.trial.clone();
            self.path.pop();
            return self.accept(trial, Vec::new(), context);
        }
        self.propose(None, false, context).filter(|_| self.radius > finest)
    }

    fn is_done(&mut self, context: &Surroundings) -> bool {
        let Some(&(objective, violation)) = self.path.last() else { return true };
        if self.takes_all_steps() {
            return false;
        }
        let size = if self.scaling.log_objective { 1.0 } else { objective.abs() };
        // A relaxed optimum will be rounded, so it need not be exact, least of all if another descent follows.
        let accuracy = match (self.relaxed, context.space.continuous()) {
            (false, _) => 1e-11,
            (true, 0) => 1e-5,
            (true, _) => 1e-3,
        };
        let best = &context.best.score;
        let behind = if best.feasible() { objective - self.scaling.objective(best.objective) } else { 0.0 };
        // Shares of the gap to the best design that one step must predict, and that `PATIENCE` steps must gain. A sizing
        // problem's steps foretell its optimum well, so a descent that trails is given up far sooner there.
        let (futile_share, slow_share, most_futile) = match (self.scaling.log_objective, self.relaxed) {
            (false, _) => (1e-4, 0.003, 3),
            (true, false) => (0.03, 0.5, 3),
            (true, true) => (0.1, 0.5, 1),
        };
        self.futile_steps = if self.predicted_fall().abs() < futile_share * behind { self.futile_steps + 1 } else { 0 };
        let earlier = self.path.len().checked_sub(PATIENCE + 1).map(|place| self.merit(self.path[place]));
        let gain = earlier.map_or(f64::INFINITY, |earlier| earlier - self.merit((objective, violation)));
        let settled = self.predicted_fall() <= accuracy * size && (violation <= accuracy || !self.step.consistent);
        let slow = gain <= (1e3 * accuracy * size).min(1e-5 * size).max(slow_share * behind);
        let most_steps = if self.relaxed && behind > 0.0 { MOST_TRAILING } else { 200 + 20 * self.scaling.axes.len() };
        let overdue = self.path.len() > most_steps;
        settled
            || slow
            || overdue
            || self.is_stale(context)
            || self.futile_steps >= most_futile
            || self.step.length() < ROUNDING
    }

    pub fn is_stale(&self, context: &Surroundings) -> bool {
        let fresh = |design| Scaling::new(context.space, self.relaxed, design, context.least_sizes);
        self.here.as_ref().is_some_and(|here| self.scaling.is_stale(&fresh(&here.trial.design)))
    }

    /// A descent that ends just outside its limits, and better than the best design, steps back inside.
    fn restore_feasibility(&mut self, context: &Surroundings) -> Option<Need> {
        let (trial, best) = (&self.here.as_ref()?.trial, &context.best.score);
        let worthwhile = !best.feasible() || trial.score.objective < best.objective;
        (worthwhile && !self.relaxed && !trial.score.feasible()).then(|| self.project(0)).flatten()
    }

    /// The shortest step to just inside the linearised limits: at first by 2% of the violation.
    fn project(&mut self, attempt: u32) -> Option<Need> {
        let Some(here) = self.here.as_ref().filter(|_| attempt < MOST_PROJECTIONS) else {
            self.here = None;
            return None;
        };
        let size = self.scaling.axes.len();
        let margin = (0.02 * here.measure(&self.scaling, &here.trial).1 + MARGIN) * f64::from(1 << (2 * attempt));
        let offset = |row: usize| margin * here.scale(here.slopes.watched[row]);
        let step = here.step(&self.scaling, &Hessian::identity(size), &vec![0.0; size], SPAN, &offset);
        let Some(step) = step.filter(|step| step.consistent) else { return self.project(u32::MAX) };
        self.awaited = Awaited::Projection(attempt);
        Some(Need::Designs(vec![self.scaling.moved(&here.trial.design, &step.vector)]))
    }
}

pub fn lagrangian_change(old: &Slopes, new: &Slopes, step: &Step) -> Vec<f64> {
    let mut change = new.objective.clone();
    add_scaled(&mut change, -1.0, &old.objective);
    for (j, multiplier) in &step.multipliers {
        if let (Ok(before), Ok(after)) = (old.watched.binary_search(j), new.watched.binary_search(j)) {
            add_scaled(&mut change, *multiplier, new.rows.row(after));
            add_scaled(&mut change, -multiplier, old.rows.row(before));
        }
    }
    change
}
