//! Beam search on the model, for where a few limits bind many variables together, as displacements do.

use std::collections::BTreeSet;

use super::annealing::Point;
use super::model::{HOME, LANES, Model};
use crate::base::Rows;
use crate::base::numeric::vectorised;
use crate::base::random::Stream;
use crate::methods::neighbourhood::model::{Choices, Screening, SeparableModel};

/// The beam is tried only if there are at least two variables for each constraint above this.
const NEAR: f32 = -0.03;
/// It follows the constraints above this. The others are checked afterwards.
const LEAST_WATCHED: f32 = -0.3;
/// As for a black box: the constraint values that it may predict, for each pair of variables and at most.
const EFFORT: usize = 1500;
const MOST_EFFORT: usize = 3_000_000;
/// How many of its designs are checked.
const WANTED: usize = 8;

/// `point`, or a better design if the beam finds one. `breadth` multiplies its effort.
pub fn improve(
    model: &Model,
    point: Point,
    surcharge: f32,
    breadth: usize,
    work: &mut u64,
    stream: &mut Stream,
) -> Point {
    let size = model.columns.len();
    if 2 * model.values.iter().filter(|&&value| value > NEAR).count() > size {
        return point;
    }
    let centre = Point::centre(model);
    let watched: Vec<usize> = (0..model.values.len()).filter(|&row| model.values[row] > LEAST_WATCHED).collect();
    let priced = |row: usize, value: f32| f64::from(model.prices[row] * value);
    let mut choices = Vec::new();
    for column in &model.columns {
        let places: Vec<usize> = (0..LANES).filter(|&place| column.costs[place].is_finite()).collect();
        let mut constraints = Rows::zeros(places.len(), watched.len());
        for (&row, change) in column.rows.iter().zip(&column.changes) {
            let Ok(at) = watched.binary_search(&row) else { continue };
            places
                .iter()
                .enumerate()
                .for_each(|(own, &place)| constraints.row_mut(own)[at] = priced(row, change[place]));
        }
        choices.push(Choices {
            index: column.index,
            values: places.iter().map(|&place| place as f64).collect(),
            home: places.partition_point(|&place| place <= HOME).saturating_sub(1),
            objective: places.iter().map(|&place| f64::from(column.costs[place])).collect(),
            constraints,
        });
    }
    let values = watched.iter().map(|&row| priced(row, centre.values[row])).collect();
    let separable = SeparableModel { choices, values, ..SeparableModel::default() };
    let effort = breadth * (EFFORT * size * size).min(MOST_EFFORT);
    let screening = Screening {
        model: &separable,
        fingerprint: 0,
        visited: &BTreeSet::new(),
        frozen: &[],
        unordered: Vec::new(),
        effort,
        wanted: WANTED,
    };
    let found = vectorised(
        pulp::Arch::new(),
        #[inline(always)]
        || screening.beam(stream),
    );
    // Its multipliers take about 400 passes over the model's entries.
    *work += (400 * size * watched.len() + if found.is_some() { effort } else { 0 }) as u64;
    let rank = |point: &Point| point.merit(model, surcharge);
    found.into_iter().flatten().fold(point, |best, places| {
        let mut point = centre.clone();
        for (column, (choices, own)) in separable.choices.iter().zip(places).enumerate() {
            point.set(model, column, choices.values[own] as usize);
        }
        if rank(&point) < rank(&best) { point } else { best }
    })
}
