//! Heat-bath annealing on the sensitivities of one analysis, which takes every limit to be a sum over the variables.
//!
//! A sweep gives each variable in turn one of its values, with a chance in proportion to exp(−(cost + penalty) / T).
//! That is the value of the least merit once Gumbel noise is added. The penalty is convex, so its tangent bounds each
//! merit from below, and only the few values that may win by that bound are worked out in full.

use pulp::{Arch, Scalar, Simd, WithSimd};

use super::lanes::{LANES, Lanes, Step, are_within, differentiate, dot, entry};
use super::limits::Limits;
use super::moves::Moves;
use crate::base::random::Stream;

/// The noise of a visit is one of so many sets, which are drawn once for a stage.
const NOISES: usize = 64;
/// A limit holds up to this share of its demand, which is what single precision loses in a stage.
const ROUNDING: f64 = 1e-6;
/// The least gain, in mean costs of a group, that is more than rounding.
const LEAST_GAIN: f32 = 1e-5;
/// The work of a visit to a variable, and of a pass over one set of lanes.
const WORK_PER_VISIT: f64 = 90.0;
const WORK_PER_SET: f64 = 1.8;

pub struct Annealing {
    /// Each limit's scaled value, the most at which it holds, and the penalty's derivative by it.
    values: Vec<Lanes>,
    ceilings: Vec<Lanes>,
    pub derivatives: Vec<Lanes>,
    squared: usize,
    /// The lane of each variable's value.
    pub lanes: Vec<usize>,
    /// Over that of the analysed design.
    cost: f32,
    /// The lanes of the cheapest design so far that seems feasible, if it is cheaper than `record` was at first.
    pub cheapest: Option<Vec<usize>>,
    record: f32,
    passes: usize,
}

impl Annealing {
    pub fn new(limits: &Limits, record: f64) -> Self {
        let sets = limits.all.as_chunks::<LANES>().0.iter();
        let values =
            sets.clone().map(|set| set.map(|own| (own.scale * (own.demand - own.capacity) + own.shift) as f32));
        let ceilings = sets.map(|set| set.map(|own| (own.shift + ROUNDING * own.scale * own.demand.abs()) as f32));
        let (values, ceilings): (Vec<_>, _) = (values.map(Lanes).collect(), ceilings.map(Lanes).collect());
        let (mut derivatives, squared) = (values.clone(), limits.squared);
        differentiate(Scalar, &mut derivatives, &values, squared);
        let (lanes, record) = (Vec::new(), record as f32);
        Self { values, ceilings, derivatives, squared, lanes, cost: 0.0, cheapest: None, record, passes: 0 }
    }

    /// Returns the work.
    pub fn run(&mut self, variables: &[Moves], temperature: f64, sweeps: usize, stream: &mut Stream) -> f64 {
        let gumbel = |uniform: f32| libm::logf(-libm::logf(uniform.clamp(f32::EPSILON, 1.0 - f32::EPSILON)));
        let noise = |_| Lanes(std::array::from_fn(|_| temperature as f32 * gumbel(stream.uniform() as f32)));
        let noises: Vec<Lanes> = (0..NOISES.min(sweeps * variables.len())).map(noise).collect();
        self.lanes = vec![0; variables.len()];
        Arch::new().dispatch(Sweeps { annealing: self, variables, noises: &noises, sweeps, stream });
        WORK_PER_VISIT * (sweeps * variables.len()) as f64 + WORK_PER_SET * (self.passes * self.values.len()) as f64
    }

    #[inline(always)]
    fn visit<S: Simd>(&mut self, simd: S, variable: usize, moves: &Moves, noise: &Lanes) {
        let (from, slopes) = (self.lanes[variable] % LANES, [&moves.slopes.main[..], &moves.slopes.by_mass[..]]);
        let mut merits = moves.costs;
        for (row, changes) in moves.owned.clone().zip(&moves.changes) {
            merits.add_excess(simd, *entry(&mut self.values, row) - changes.0[from], changes);
        }
        merits.add(simd, 1.0, noise);
        let mut bounds = merits;
        bounds.add(simd, dot(simd, &self.derivatives, slopes[0]), &moves.steps);
        if !slopes[1].is_empty() {
            bounds.add(simd, dot(simd, &self.derivatives, slopes[1]), &moves.masses);
        }
        let step_to = |lane: usize| {
            let lengths = [moves.steps.0[lane] - moves.steps.0[from], moves.masses.0[lane] - moves.masses.0[from]];
            Step { lengths, slopes }
        };
        // Merits and bounds are compared with those of the present value, which are equal but for a constant.
        let (mut to, mut gain, mut passes, here) = (from, LEAST_GAIN, 1, bounds.0[from]);
        loop {
            let bound = bounds.least();
            if here - bound <= gain {
                break;
            }
            let Some(lane) = bounds.0.iter().position(|&own| own == bound) else { break };
            let own = merits.0[from] - merits.0[lane] - step_to(lane).penalty(simd, &self.values, self.squared);
            if own > gain {
                (to, gain) = (lane, own);
            }
            (bounds.0[lane], passes) = (f32::INFINITY, passes + 2);
        }
        if to != from {
            let step = step_to(to);
            for (set, values) in self.values.iter_mut().enumerate() {
                *values = step.apply(simd, set, *values);
            }
            for (row, changes) in moves.owned.clone().zip(&moves.changes) {
                *entry(&mut self.values, row) += changes.0[to] - changes.0[from];
            }
            differentiate(simd, &mut self.derivatives, &self.values, self.squared);
            (self.lanes[variable], passes) = (to, passes + 3);
            self.cost += moves.costs.0[to] - moves.costs.0[from];
            if self.cost < self.record - LEAST_GAIN && are_within(simd, &self.values, &self.ceilings) {
                self.record = self.cost;
                self.cheapest.get_or_insert_default().clone_from(&self.lanes);
            }
        }
        self.passes += if slopes[1].is_empty() { passes } else { 3 * passes / 2 + 1 };
    }
}

struct Sweeps<'a> {
    annealing: &'a mut Annealing,
    variables: &'a [Moves],
    noises: &'a [Lanes],
    sweeps: usize,
    stream: &'a mut Stream,
}

impl WithSimd for Sweeps<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { annealing, variables, noises, sweeps, stream } = self;
        let mut order: Vec<usize> = (0..variables.len()).collect();
        stream.shuffle(&mut order);
        // A group mends its own checks before others do so at a higher cost.
        order.sort_by_cached_key(|&own| {
            variables[own].owned.clone().all(|row| *entry(&mut annealing.values, row) <= 0.0)
        });
        for _ in 0..sweeps {
            for &variable in &order {
                annealing.visit(simd, variable, &variables[variable], &noises[stream.below(noises.len())]);
            }
        }
    }
}
