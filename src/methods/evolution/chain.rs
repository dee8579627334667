//! A chain of steps of a (1+1) evolution strategy with mirrored sampling, which any rank can make from its task alone.
//!
//! ```text
//! x' = x ± σ Σ zₖ dₖ,   with normal zₖ, and the offsets dₖ of the best points so far from their mean.
//! ```
//!
//! A trial that lowers the objective but breaks a limit is repaired: the next one is the nearest point at which
//! g + J Δx lies a little inside the limits. J follows every trial by Broyden's update, and costs no evaluation.

use serde::{Deserialize, Serialize};

use crate::base::numeric::{add_scaled, dot};
use crate::base::random::{Purpose, Stream};
use crate::base::{Result, Rows};
use crate::linalg::quadratic::{Hessian, Program};
use crate::methods::SearchSpace;
use crate::problem::{Outcomes, Problem, Trial};

/// The factors on σ after a gain and after a loss. They balance when about a quarter of the trials gain.
const STEP_FACTORS: [f64; 2] = [1.5, 0.87];
/// A repair aims inside a broken limit by this share of the excess, since J is inexact. Tuned: 0.3 ends further off.
const OVERSHOOT: f64 = 0.1;
/// The chance that a step also takes a discrete variable to its next value, which a small σ never would.
const NEXT_VALUE: f64 = 0.2;

#[derive(Serialize, Deserialize)]
pub struct Chain {
    pub start: Trial,
    /// J in the unit box, or no rows if nothing is known of it.
    pub slopes: Rows,
    pub offsets: Rows,
    pub sigma: f64,
    pub steps: usize,
    /// How many of its best trials it returns.
    pub returned: usize,
    pub seed: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Harvest {
    pub trials: Vec<Trial>,
    pub slopes: Rows,
}

impl Harvest {
    /// The best `count` of `trials`.
    pub fn new(mut trials: Vec<Trial>, count: usize, slopes: Rows) -> Self {
        Trial::sort(&mut trials);
        trials.truncate(count);
        Self { trials, slopes }
    }
}

pub fn analyse(problem: &mut dyn Problem, space: &SearchSpace, designs: &Rows) -> Result<Vec<Trial>> {
    let mut outcomes = Outcomes::default();
    outcomes.reset(designs.len(), &problem.traits());
    problem.evaluate(designs, &mut outcomes)?;
    let trial = |(row, design): (usize, &[f64])| Trial::new(design.to_vec(), &outcomes, row, space.tolerance);
    Ok(designs.iter().enumerate().map(trial).collect())
}

fn moved(space: &SearchSpace, design: &[f64], step: &[f64]) -> Vec<f64> {
    space.design(space.point(design).iter().zip(step).map(|(at, step)| (at + step).clamp(0.0, 1.0)))
}

impl Chain {
    pub fn follow(mut self, problem: &mut dyn Problem) -> Result<Harvest> {
        let (space, mut stream) = (SearchSpace::of(problem), Stream::new(self.seed, Purpose::Search, 0));
        if self.slopes.is_empty() {
            self.slopes = Rows::zeros(space.constraints, space.dimensions());
        }
        let (mut current, mut trials) = (self.start.clone(), Vec::new());
        let (mut mirror, mut broken): (Option<Vec<f64>>, Option<Trial>) = (None, None);
        for _ in 0..self.steps {
            let repair = broken.take().and_then(|trial| Some((self.repair(&space, &trial)?, trial)));
            let (step, from) = match &repair {
                Some((step, trial)) => (step.clone(), trial),
                None => {
                    (mirror.take().unwrap_or_else(|| self.draw(&space, &current, &mut mirror, &mut stream)), &current)
                }
            };
            let design = moved(&space, &from.design, &step);
            let trial = analyse(problem, &space, &Rows::single(&design))?.remove(0);
            self.learn(&space, from, &trial);
            if trial.score.beats(&current.score) {
                (current, mirror) = (trial.clone(), None);
                self.sigma *= STEP_FACTORS[0];
            } else if repair.is_none() && trial.score.objective < current.score.objective {
                broken = Some(trial.clone());
            } else {
                self.sigma *= STEP_FACTORS[1];
            }
            trials.push(trial);
        }
        Ok(Harvest::new(trials, self.returned, self.slopes))
    }

    /// A random step. Its opposite is left in `mirror`.
    fn draw(&self, space: &SearchSpace, from: &Trial, mirror: &mut Option<Vec<f64>>, stream: &mut Stream) -> Vec<f64> {
        let (mut step, mut normals) = (vec![0.0; space.dimensions()], vec![0.0; self.offsets.len()]);
        stream.fill_normal(&mut normals);
        self.offsets.iter().zip(normals).for_each(|(offset, z)| add_scaled(&mut step, self.sigma * z, offset));
        if space.discrete > 0 && stream.chance(NEXT_VALUE) {
            let axis = stream.below(step.len());
            let level = space.level_share(axis, from.design[space.free[axis]]);
            step[axis] += if stream.chance(0.5) { level } else { -level };
        }
        *mirror = Some(step.iter().map(|part| -part).collect());
        step
    }

    /// The shortest step of the continuous variables that J expects to mend `trial`, if there is one.
    fn repair(&self, space: &SearchSpace, trial: &Trial) -> Option<Vec<f64>> {
        let point = space.point(&trial.design);
        let room = |end: f64| -> Vec<f64> {
            let is_continuous = |axis| space.domain(axis).levels().is_none();
            point.iter().enumerate().map(|(axis, at)| if is_continuous(axis) { end - at } else { 0.0 }).collect()
        };
        let values: Vec<f64> = trial.constraints.iter().map(|value| value + OVERSHOOT * value.max(0.0)).collect();
        let (hessian, gradient) = (&Hessian::identity(point.len()), &vec![0.0; point.len()]);
        let program =
            Program { hessian, gradient, values: &values, slopes: &self.slopes, lower: &room(0.0), upper: &room(1.0) };
        program.solve().map(|solution| solution.step).filter(|step| dot(step, step).is_normal())
    }

    /// Broyden's update: the least change of J with which it predicts `to` from `from`.
    fn learn(&mut self, space: &SearchSpace, from: &Trial, to: &Trial) {
        let mut step = space.point(&to.design);
        add_scaled(&mut step, -1.0, &space.point(&from.design));
        for (index, (before, after)) in from.constraints.iter().zip(&to.constraints).enumerate() {
            let error = (after - before - dot(self.slopes.row(index), &step)) / dot(&step, &step);
            if error.is_finite() {
                add_scaled(self.slopes.row_mut(index), error, &step);
            }
        }
    }
}
