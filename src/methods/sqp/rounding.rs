//! From a relaxed optimum to an allowed design, by sequential mixed-integer quadratic programming.
//!
//! Each step solves the descent's own program (`step.rs`) with the discrete variables on their values. They are fixed
//! one by one, the coarsest first, and the rest make up for each. So the shape adapts to the sections, and a section is
//! rounded down where that is cheaper. Every step is taken, within a region that shrinks steadily.
//!
//! Most relaxed optima near the best design round to the same few sets of sizes. So of the beam's designs it takes the
//! best at whose sizes no search has ended yet, as tabu search would.

use serde::{Deserialize, Serialize};

use super::coordinates::{Axis, Scaling, Slopes, most_watched, shortlist};
use super::curvature::Curvature;
use super::iteration::lagrangian_change;
use super::step::{Linearisation, Step, program_work};
use crate::base::random::Stream;
use crate::base::{Result, Rows};
use crate::linalg::quadratic::{MOST_DENSE, Program};
use crate::methods::SearchSpace;
use crate::methods::analyst::Analyst;
use crate::problem::{Domain, GradientRequest, Trial};

/// The first radius is random between these, so that two roundings differ. Each step multiplies it by `SHRINK`. A
/// discrete variable may always move by one place.
const FIRST_RADIUS: [f64; 2] = [0.1, 0.5];
const SHRINK: f64 = 0.35;
/// The steps that round the coarse variables. Fine integers are rounded too in two more, within a region so small that
/// the program is nearly exact.
const STEPS: i32 = 3;
const COARSE_STEPS: i32 = 2;
const FINE_RADIUS: f64 = 0.02;
/// The work that sets the beam's width. With fine integers most branches die, so it must be wider.
const BEAM_WORK: usize = 6_000_000;
const FINE_BEAM_WORK: usize = 50_000_000;
const MOST_WIDTH: usize = 300;
/// With no shape to change, a step does not reach a constraint that is under 70% of its limit.
const LEAST_REACHED: f64 = -0.3;
/// The value of a constraint that nothing loads.
const NO_DEMAND: f64 = -1.0;
/// A variable with more values than this within the region counts as continuous, and is rounded last.
const MOST_VALUES: usize = 1000;
/// A design may lie exactly on a limit, as where statics alone gives a member's force.
const ALLOWANCE: f64 = 1e-10;

#[derive(Serialize, Deserialize)]
pub struct Rounding {
    scaling: Scaling,
    curvature: Curvature,
    /// The latest design that was analysed.
    here: Trial,
    /// The design that is to be analysed next, if it is not for the slopes `here`.
    proposed: Option<Vec<f64>>,
    /// The last step, and the slopes that it was made from.
    last: Option<(Slopes, Step)>,
    radius: f64,
    steps: i32,
    pub has_ended: bool,
}

/// A fingerprint of the discrete variables alone, each at its nearest value.
pub fn pattern(space: &SearchSpace, design: &[f64]) -> u64 {
    let kept = |(domain, &value): (&Domain, &f64)| domain.levels().map_or(0.0, |_| domain.nearest(value));
    space.fingerprint(&space.domains.iter().zip(design).map(kept).collect::<Vec<_>>())
}

/// The steps from `value` to the allowed values within `radius`, and at least to the next on each side; ascending.
fn grid(axis: &Axis, domain: &Domain, value: f64, radius: f64) -> Option<Vec<f64>> {
    let (last, home) = (domain.levels()? - 1, domain.level(value));
    let [low, high] = [-radius, radius].map(|step| domain.level(axis.moved(value, step)));
    let levels = low.min(home.saturating_sub(1))..=high.max(last.min(home + 1));
    let step = |level| axis.distance(value, domain.value(level));
    (levels.end() - levels.start() < MOST_VALUES).then(|| levels.map(step).collect())
}

/// The program's rows, and the constraints of the first ones. Mirror images are left out, as every branch would go
/// through them. The further rows keep a demand from reversing to its limit on the other side, which no slope shows.
fn limits(
    here: &Linearisation,
    scaling: &Scaling,
    lower: &[f64],
    upper: &[f64],
    has_shape: bool,
) -> (Vec<usize>, Vec<f64>, Rows) {
    let (mut kept, mut values, mut rows) = (Vec::new(), Vec::<f64>::new(), Rows::new(lower.len()));
    let (reachable, own_values, own_rows) = here.reachable(scaling, lower, upper, &|_| -ALLOWANCE);
    let near = |a: &f64, b: &f64| (a - b).abs() < ALLOWANCE;
    for ((j, value), row) in reachable.into_iter().zip(own_values).zip(own_rows.iter()) {
        let is_copy = |(other, other_row): (&f64, &[f64])| {
            near(&value, other) && row.iter().zip(other_row).all(|(a, b)| near(a, b))
        };
        if (has_shape || here.trial.constraints[j] > LEAST_REACHED) && !values.iter().zip(rows.iter()).any(is_copy) {
            kept.push(j);
            values.push(value);
            rows.push(row);
        }
    }
    for (place, &j) in kept.iter().enumerate().filter(|_| scaling.log_constraints && has_shape) {
        let g = here.trial.constraints[j];
        let row: Vec<f64> = rows.row(place).iter().map(|slope| -slope / scaling.constraint_slope(g)).collect();
        let reach: f64 = row.iter().zip(lower.iter().zip(upper)).map(|(a, (low, high))| (a * low).max(a * high)).sum();
        if reach > g + 2.0 {
            values.push(-g - 2.0);
            rows.push(&row);
        }
    }
    (kept, values, rows)
}

impl Rounding {
    pub(super) fn new(
        space: &SearchSpace,
        mut scaling: Scaling,
        mut curvature: Curvature,
        here: Trial,
        stream: &mut Stream,
    ) -> Self {
        // Sizes that are at their least stay there, which makes the programs far smaller.
        let coarse = space.coarse();
        let moves = |index: usize| !coarse.contains(&index) || here.design[index] > space.domains[index].min();
        let places: Vec<usize> = (0..scaling.axes.len()).filter(|&place| moves(scaling.axes[place].index)).collect();
        scaling.axes.retain(|axis| moves(axis.index));
        curvature.restrict(&places);
        let [least, most] = FIRST_RADIUS;
        let radius = least * libm::pow(most / least, stream.uniform());
        Self { radius, scaling, curvature, here, proposed: None, last: None, steps: 0, has_ended: false }
    }

    /// Where it has come to, which may lie between the allowed values.
    pub fn design(&self) -> &[f64] {
        &self.here.design
    }

    /// Makes one analysis, and gives its trial unless it was for gradients. It avoids the `known` [`pattern`]s.
    pub fn advance(&mut self, analyst: &mut Analyst, known: &[u64], stream: &mut Stream) -> Result<Option<Trial>> {
        if let Some(design) = self.proposed.take() {
            let trial = analyst.evaluate(design)?;
            let has_fine = analyst.space.coarse().len() < analyst.space.discrete;
            self.has_ended = trial.score.failed() || self.steps >= if has_fine { COARSE_STEPS + 2 } else { STEPS };
            if !trial.score.failed() {
                self.here = trial.clone();
            }
            return Ok(Some(trial));
        }
        let (constraints, size) = (&self.here.constraints, self.scaling.axes.len());
        let watched = shortlist(constraints, constraints, NO_DEMAND, most_watched(size));
        let request = GradientRequest { design: self.here.design.clone(), constraints: watched };
        let gradients = if size == 0 || size > MOST_DENSE { None } else { analyst.gradients(&request)? };
        let slopes = gradients.map(|gradients| self.scaling.slopes(&self.here, request.constraints, &gradients));
        self.proposed =
            slopes.filter(Slopes::is_finite).and_then(|slopes| self.propose(slopes, analyst, known, stream));
        self.has_ended = self.proposed.is_none();
        Ok(None)
    }

    /// `None` if the discrete variables would stay as they are, or the program has no solution.
    fn propose(
        &mut self,
        slopes: Slopes,
        analyst: &mut Analyst,
        known: &[u64],
        stream: &mut Stream,
    ) -> Option<Vec<f64>> {
        if let Some((old, step)) = self.last.take() {
            let change = lagrangian_change(&old, &slopes, &step);
            self.curvature.learn(step.vector, change);
        }
        let (space, coarse) = (analyst.space, analyst.space.coarse());
        let (domains, design, has_shape) = (&space.domains, &self.here.design, coarse.len() < space.dimensions());
        let rounds_fine = coarse.len() < space.discrete && self.steps >= COARSE_STEPS;
        let is_rounded = |index: usize| domains[index].levels().is_some() && (rounds_fine || coarse.contains(&index));
        let radius = if rounds_fine && self.steps == COARSE_STEPS { FINE_RADIUS } else { self.radius };
        self.radius = SHRINK * radius;
        let (mut lower, mut upper, mut grids) = (Vec::new(), Vec::new(), Vec::new());
        for (place, axis) in self.scaling.axes.iter().enumerate() {
            let (value, room) = (design[axis.index], axis.room(design[axis.index]));
            let grid = grid(axis, &domains[axis.index], value, radius).filter(|_| is_rounded(axis.index));
            lower.push(grid.as_ref().map_or(room.start().max(-radius), |grid| grid[0]));
            upper.push(grid.as_ref().map_or(room.end().min(radius), |grid| grid[grid.len() - 1]));
            if let Some(grid) = grid {
                // What one place weighs. The order is partly random, so that a second rounding finds another design.
                let above = grid.partition_point(|&step| step <= 0.0).clamp(1, grid.len() - 1);
                let grain = (slopes.objective[place] * (grid[above] - grid[above - 1])).abs();
                grids.push((grain * stream.between(0.3, 1.0), (place, grid)));
            }
        }
        grids.sort_by(|a, b| b.0.total_cmp(&a.0));
        let grids: Vec<_> = grids.into_iter().map(|(_, grid)| grid).collect();

        let hessian = self.curvature.hessian(&self.scaling, &slopes, radius);
        let here = Linearisation::new(&self.scaling, self.here.clone(), slopes);
        let (kept, values, rows) = limits(&here, &self.scaling, &lower, &upper, has_shape);
        let (gradient, lower, upper) = (&here.slopes.objective, &lower, &upper);
        let program = Program { hessian: &hessian, gradient, values: &values, slopes: &rows, lower, upper };
        let size = gradient.len();
        analyst.tally.work += program_work(size, values.len());
        let branch_work = size * (10 * size + 2 * values.len() + 100);
        let work = if rounds_fine { FINE_BEAM_WORK } else { BEAM_WORK };
        let width = (work / (2 * branch_work * grids.len()).max(1)).clamp(2, MOST_WIDTH);
        let is_new = |step: &[f64]| !known.contains(&pattern(space, &self.scaling.moved(design, step)));
        let (solution, branches) = program.solve_on_grids(&grids, width, is_new)?;
        analyst.tally.work += (branches * branch_work) as u64;

        let mut proposed = self.scaling.moved(design, &solution.step);
        let rounded = || (0..design.len()).filter(|&index| is_rounded(index));
        rounded().for_each(|index| proposed[index] = domains[index].nearest(proposed[index]));
        let multipliers = kept.iter().zip(solution.multipliers).map(|(&j, multiplier)| (j, multiplier / here.scale(j)));
        let multipliers: Vec<_> = multipliers.filter(|(_, multiplier)| *multiplier > 0.0).collect();
        let old = here.slopes.of_active(&multipliers);
        self.last = Some((old, Step { vector: solution.step, multipliers, ..Step::default() }));
        self.steps += 1;
        (0..design.len())
            .any(|index| domains[index].levels().is_some() && proposed[index] != design[index])
            .then_some(proposed)
    }
}
