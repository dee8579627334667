//! A local search over the discrete variables of a model with sensitivities, which a rank makes by itself.
//!
//! In each stage it models the neighbourhood (`model.rs`), anneals on the model (`annealing.rs`), and analyses the
//! design that it has come to. From stage to stage the temperature falls, and a violation costs more. In the last
//! stages it moves only to a design that the model holds to be better, and each model reaches less far, so that its
//! errors die away. Those are called quenching.

mod annealing;
mod balance;
mod model;

use serde::{Deserialize, Serialize};

use self::annealing::{Point, Schedule};
use self::model::{LANES, Model};
use super::SearchSpace;
use super::analyst::{Analyst, Tally};
use super::sqp::coordinates::{most_watched, shortlist};
use crate::base::Result;
use crate::base::random::Stream;
use crate::problem::{GradientRequest, Score, Trial};

/// Tuned on stress-governed girders, as are the temperatures and surcharges. Twice the stages find no more for their
/// evaluations.
const COOLING_STAGES: i32 = 8;
const QUENCHING_STAGES: i32 = 6;
/// In the last so many stages of cooling, and after them, only the first of the held variables stays so.
const FREE_STAGES: i32 = 3;
/// A stage's sweeps take about as long as its analyses and its model.
const SWEEPS: usize = 100;
/// In grains. Cooling starts at a random temperature between the first two, where the heavier members begin to move.
const FIRST_TEMPERATURE: [f64; 2] = [0.6, 1.3];
const LAST_TEMPERATURE: f64 = 0.15;
/// From the start of the cooling to its end. At the first, a violation of an eighth of a place costs a whole place.
const SURCHARGE: [f64; 2] = [8.0, 80.0];
/// Within each stage of quenching. The last surcharge grows from stage to stage, until no violation pays.
const QUENCH_TEMPERATURE: [f64; 2] = [0.4, 0.04];
const QUENCH_SURCHARGE: [f64; 2] = [20.0, 200.0];
const SURCHARGE_GROWTH: f64 = 4.0;
/// A search that only quenches finishes a relaxed optimum or a best design, and is rare. So its beam is this much wider,
/// which on a mast raises its chance of the optimum from a half to four fifths.
const PLAIN_BREADTH: usize = 4;
/// The share by which a size may change on one model, and what each stage of quenching multiplies that by.
const REACH: f64 = 0.5;
const REACH_SHRINK: f64 = 0.7;
/// A search that has no feasible design by this stage doubts the model's changes by a share that grows with each stage.
const FIRST_DISTRUSTED: i32 = 2;
const DISTRUST: f64 = 0.002;
const DISTRUST_GROWTH: f64 = 3.0;
/// Cooling is given up this share behind the run's best, plus so many temperatures for each variable.
const HOPE: f64 = 0.004;
const THERMAL_HOPE: f64 = 0.3;
/// The model is far less true of a shape than of sizes. So quenching mostly mends an infeasible design by sizes alone,
/// and otherwise frees each fine variable with the second chance.
const SHAPE_REPAIR_CHANCE: f64 = 0.2;
const SHAPE_CHANCE: f64 = 0.6;
/// A member in tension has a buckling ratio below 0, but may come into compression.
const LEAST_WATCHED: f64 = -2.0;

#[derive(Default, Serialize, Deserialize)]
pub struct LatticeSearch {
    /// The design that is to be analysed next, if it is not for the slopes at the centre.
    proposed: Option<Vec<f64>>,
    centre: Trial,
    /// The variables that may not rise, or the search would simply go back to the leader.
    held: Vec<usize>,
    /// The first temperature, or 0 if it only quenches.
    heat: f64,
    /// Below 0 while it cools.
    stage: i32,
    best: Score,
    /// The designs of the last stages.
    visited: Vec<u64>,
    pub has_ended: bool,
}

impl LatticeSearch {
    pub fn new(start: Vec<f64>, held: Vec<usize>, stream: &mut Stream) -> Self {
        let heat = stream.between(FIRST_TEMPERATURE[0], FIRST_TEMPERATURE[1]);
        Self { proposed: Some(start), held, heat, stage: -COOLING_STAGES, ..Self::default() }
    }

    /// One that has only the last stages.
    pub fn plain(start: Vec<f64>) -> Self {
        Self { proposed: Some(start), ..Self::default() }
    }

    /// Makes one analysis, and gives its trial unless it was for gradients.
    pub fn advance(&mut self, analyst: &mut Analyst, stream: &mut Stream) -> Result<Option<Trial>> {
        if let Some(design) = self.proposed.take() {
            self.centre = analyst.evaluate(design)?;
            self.has_ended = self.centre.score.failed() || self.stage >= QUENCHING_STAGES;
            if self.stage >= 0 {
                self.visited.push(analyst.space.fingerprint(&self.centre.design));
            }
            if self.centre.score.beats(&self.best) {
                self.best = self.centre.score;
            }
            return Ok(Some(self.centre.clone()));
        }
        let (space, Trial { design, constraints, .. }) = (analyst.space, &self.centre);
        let watched = shortlist(constraints, constraints, LEAST_WATCHED, most_watched(space.dimensions()));
        let request = GradientRequest { design: design.clone(), constraints: watched };
        if let Some(expansion) = analyst.expansion(&request)? {
            let reach = REACH * libm::pow(REACH_SHRINK, f64::from(self.stage.max(0)));
            let mut model = Model::new(space, &self.centre, &request.constraints, &expansion, reach);
            if self.stage >= FIRST_DISTRUSTED && !self.best.feasible() {
                model
                    .distrust((DISTRUST * libm::pow(DISTRUST_GROWTH, f64::from(self.stage - FIRST_DISTRUSTED))) as f32);
            }
            if self.stage >= -FREE_STAGES {
                self.held.truncate(1);
            }
            self.held.iter().for_each(|&index| model.hold(index));
            self.proposed = match self.stage {
                ..0 => self.cool(&model, &mut analyst.tally, stream),
                _ => self.quench(space, &model, &mut analyst.tally, stream),
            };
        }
        self.has_ended = self.proposed.is_none();
        Ok(None)
    }

    fn predicted(&self, model: &Model, point: &Point, surcharge: f64) -> f64 {
        let here = self.centre.score.objective;
        here + here.abs() * f64::from(point.merit(model, surcharge as f32))
    }

    fn design_at(&self, model: &Model, point: &Point) -> Vec<f64> {
        let mut design = self.centre.design.clone();
        model
            .columns
            .iter()
            .zip(&point.places)
            .for_each(|(column, &place)| design[column.index] = column.values[place]);
        design
    }

    /// One stage of cooling. `None` if even its best design is far behind the run's.
    fn cool(&mut self, model: &Model, tally: &mut Tally, stream: &mut Stream) -> Option<Vec<f64>> {
        let ends = |first: f64, last: f64| {
            [0, 1].map(|step| last * libm::pow(first / last, -f64::from(self.stage + step) / f64::from(COOLING_STAGES)))
        };
        let schedule = Schedule {
            sweeps: SWEEPS,
            temperature: ends(self.heat, LAST_TEMPERATURE),
            surcharge: ends(SURCHARGE[0], SURCHARGE[1]),
        };
        let mut point = Point::centre(model);
        let best = point.anneal(model, &schedule, stream);
        tally.work += work(model, schedule.sweeps);
        self.stage += 1;
        let leader = tally.best.score;
        let allowance =
            HOPE + THERMAL_HOPE * schedule.temperature[1] * f64::from(model.grain) * model.columns.len() as f64;
        let is_hopeless = leader.feasible()
            && self.predicted(model, &best, SURCHARGE[0]) > leader.objective + allowance * leader.objective.abs();
        (!is_hopeless).then(|| self.design_at(model, &point))
    }

    /// The best design on the model, unless that has been seen, or is no better than one that has.
    fn quench(
        &mut self,
        space: &SearchSpace,
        model: &Model,
        tally: &mut Tally,
        stream: &mut Stream,
    ) -> Option<Vec<f64>> {
        let has_shape = model.columns.iter().any(|column| column.is_fine);
        while self.stage < QUENCHING_STAGES {
            let moves_shape = self.centre.score.feasible() || stream.chance(SHAPE_REPAIR_CHANCE);
            let held = has_shape.then(|| model.with_shape_held(if moves_shape { SHAPE_CHANCE } else { 0.0 }, stream));
            let model = held.as_ref().unwrap_or(model);
            let mut point = Point::centre(model);
            let last = QUENCH_SURCHARGE[1] * libm::pow(SURCHARGE_GROWTH, f64::from(self.stage));
            let schedule =
                Schedule { sweeps: SWEEPS, temperature: QUENCH_TEMPERATURE, surcharge: [QUENCH_SURCHARGE[0], last] };
            point = point.anneal(model, &schedule, stream);
            tally.work += work(model, schedule.sweeps);
            let breadth = if self.heat == 0.0 { PLAIN_BREADTH } else { 1 };
            point = balance::improve(model, point, last as f32, breadth, &mut tally.work, stream);
            self.stage += 1;
            if self.best.feasible() && self.predicted(model, &point, last) >= self.best.objective {
                if has_shape {
                    continue;
                }
                return None;
            }
            let design = self.design_at(model, &point);
            if !self.visited.contains(&space.fingerprint(&design)) {
                return Some(design);
            }
            if point.is_feasible() && !has_shape {
                return None;
            }
        }
        None
    }
}

/// The work of building a model and of sweeping it, which goes with its entries.
fn work(model: &Model, sweeps: usize) -> u64 {
    // Measured: a model costs as much as 40 sweeps.
    (5 * (sweeps + 40) / 4 * model.columns.iter().map(|column| LANES + column.rows.len()).sum::<usize>()) as u64
}
