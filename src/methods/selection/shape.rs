//! Moves of the shape. One node alone puts a kink into a chord, and so cannot go far. So the variables also move
//! together, along directions that are conjugate in
//!
//! ```text
//! H = Sᵀ W S + R⁻²,
//! ```
//!
//! where S holds the limits' slopes, W weighs a limit by how near it is, and R holds how far each variable may go. The
//! directions that change the limits least are then the longest.

use std::iter::successors;

use pulp::Scalar;
use serde::{Deserialize, Serialize};

use super::lanes::{LANES, Lanes};
use super::limits::Limits;
use super::moves::Moves;
use super::sensitivities::Slopes;
use crate::base::numeric::{add_scaled, dot, norm, square};
use crate::base::random::Stream;
use crate::problem::Domain;

/// The first reach, which is short so that the sections and the multipliers settle first, and the least.
const FIRST_REACH: f64 = 0.03;
const LEAST_REACH: f64 = 1e-5;
/// How fast the reach follows the cosine between two moves, and the cosine at which it stays. That is 0 for a shape
/// that the reach holds back, and −0.5 for one that leaps about.
const ADAPTATION: f64 = 0.3;
const STEADY_COSINE: f64 = -0.25;
/// What a stage with no move does to the reach, and a cold stage.
const SHRINKAGE: [f64; 2] = [0.9, 0.5];
/// Each step along a direction is this share of the one before.
const STEP_RATIO: f64 = 0.5;
/// The root of W for a limit with no slack, and the slack at which that is halved.
const LIMITS_WEIGHT: f64 = 10.0;
const NEAR_SLACK: f64 = 0.1;
/// A discrete variable moves with the others only if it has room for so many values, since it is rounded afterwards.
const FEWEST_VALUES: f64 = 4.0;

/// How far a stage may move the shape.
#[derive(Clone, Serialize, Deserialize)]
pub struct Reach {
    /// Over the longest move.
    pub share: f64,
    /// The last move that was made, over the longest.
    last: Vec<f64>,
}

impl Default for Reach {
    fn default() -> Self {
        Self { share: FIRST_REACH, last: Vec::new() }
    }
}

impl Reach {
    /// It grows while the shape keeps its course, and shrinks while it turns back.
    pub fn revise(&mut self, moved: Vec<f64>, is_cold: bool) {
        let cosine = dot(&moved, &self.last) / (norm(&moved) * norm(&self.last));
        let factor = match cosine.is_finite() {
            _ if is_cold => SHRINKAGE[1],
            true => libm::exp(ADAPTATION * (cosine - STEADY_COSINE)),
            false => SHRINKAGE[0],
        };
        self.share = (self.share * factor).clamp(LEAST_REACH, 1.0);
        self.last = moved;
    }
}

/// A shape variable in one stage.
pub struct Coordinate<'a> {
    pub domain: &'a Domain,
    pub here: f64,
    pub reach: f64,
    pub slopes: Slopes,
}

/// Steps of up to 1 to both sides.
fn steps(stream: &mut Stream) -> Vec<f64> {
    let side = |first: f64| successors(Some(first), |step| Some(step * STEP_RATIO)).take((LANES - 1) / 2);
    side(-stream.between(STEP_RATIO, 1.0)).chain(side(stream.between(STEP_RATIO, 1.0))).collect()
}

/// Each of `steps` multiplies the `slopes`. `unit` is that of the costs.
fn moves_along(slopes: Slopes, steps: &[f64], unit: f64) -> Moves {
    let mut moves = Moves::none(0.0, slopes, 0..0);
    for (lane, &step) in (1..).zip(steps) {
        (moves.values[lane], moves.steps.0[lane]) = (step, step as f32);
        moves.costs.0[lane] = (moves.slopes.cost * step / unit) as f32;
    }
    moves
}

impl Coordinate<'_> {
    /// Its moves alone, of which a discrete one always has those to the next values.
    fn moves(self, unit: f64, stream: &mut Stream) -> Moves {
        let Self { domain, here, reach, slopes } = self;
        let allowed = |step: f64| match (domain.nearest(here + step * reach), domain.levels()) {
            (value, Some(levels)) if value == here => {
                domain.value(domain.level(here).saturating_add_signed(step.signum() as isize).min(levels - 1)) - here
            }
            (value, _) => value - here,
        };
        let mut steps: Vec<f64> = steps(stream).into_iter().map(allowed).filter(|&step| step != 0.0).collect();
        steps.dedup();
        moves_along(slopes, &steps, unit)
    }

    /// How far it may go with the others: within its bounds, and not at all if its values are far apart.
    fn room(&self) -> f64 {
        let Self { domain, here, reach, .. } = *self;
        let spacing = domain.levels().map_or(0.0, |levels| (domain.max() - domain.min()) / (levels - 1) as f64);
        let room = reach.min(here - domain.min()).min(domain.max() - here);
        if room > FEWEST_VALUES * spacing { room } else { 0.0 }
    }
}

/// The moves, each with what a step of 1 adds to the `coordinates`.
pub fn moves(coordinates: Vec<Coordinate>, limits: &Limits, unit: f64, stream: &mut Stream) -> Vec<(Moves, Vec<f64>)> {
    let count = coordinates.len();
    let mut all = Vec::new();
    for direction in directions(&coordinates, limits, stream) {
        let mut slopes = Slopes { main: vec![Lanes::default(); limits.all.len() / LANES], ..Slopes::default() };
        for (own, &part) in coordinates.iter().zip(&direction).filter(|(_, part)| **part != 0.0) {
            slopes.main.iter_mut().zip(&own.slopes.main).for_each(|(sum, own)| sum.add(Scalar, part as f32, own));
            slopes.cost += part * own.slopes.cost;
        }
        all.push((moves_along(slopes, &steps(stream), unit), direction));
    }
    for (index, coordinate) in coordinates.into_iter().enumerate() {
        all.push((coordinate.moves(unit, stream), (0..count).map(|other| f64::from(other == index)).collect()));
    }
    all
}

/// By Gram and Schmidt, in a random order. Each ends where some variable has used its room.
fn directions(coordinates: &[Coordinate], limits: &Limits, stream: &mut Stream) -> Vec<Vec<f64>> {
    let rooms: Vec<f64> = coordinates.iter().map(Coordinate::room).collect();
    let mut order: Vec<usize> = (0..rooms.len()).filter(|&index| rooms[index] > 0.0).collect();
    stream.shuffle(&mut order);
    let nearness = limits.all.iter().map(|limit| {
        let slack = (limit.capacity - limit.demand) / (limit.capacity.abs() + limit.demand.abs());
        LIMITS_WEIGHT / (1.0 + square(slack / NEAR_SLACK))
    });
    let nearness: Vec<f64> = nearness.collect();
    // Each is a direction over the rooms, followed by what it does to the limits, and has a length of 1.
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for &index in &order {
        let slopes = coordinates[index].slopes.main.iter().flat_map(|lanes| lanes.0);
        let effects = slopes.zip(&nearness).map(|(slope, nearness)| f64::from(slope) * nearness * rooms[index]);
        let mut vector: Vec<f64> = (0..rooms.len()).map(|other| f64::from(other == index)).chain(effects).collect();
        for other in &basis {
            let overlap = dot(other, &vector);
            add_scaled(&mut vector, -overlap, other);
        }
        let length = norm(&vector);
        basis.push(vector.into_iter().map(|part| part / length).collect());
    }
    let stretched = |vector: &Vec<f64>| {
        let longest = vector[..rooms.len()].iter().fold(0.0, |most: f64, part| most.max(part.abs()));
        vector.iter().zip(&rooms).map(|(part, room)| part / longest * room).collect()
    };
    basis.iter().skip(1).map(stretched).collect()
}
