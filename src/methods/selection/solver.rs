//! K u = f for many loads on one design, with a load in each vector lane.
//!
//! A load's responses are its nodal displacements, followed by the members' elongations.

use pulp::{Arch, Simd, WithSimd};

use crate::fem::truss::lanes::{Buffer, Geometry, Lanes, numbers};
use crate::fem::truss::{Axis, Method, Stiffness, Truss};

/// Entries of a nodal vector. Those at one place add up.
pub type Load = Vec<(usize, f64)>;

pub struct Solver {
    truss: Truss,
    stiffness: Stiffness,
    instructions: Arch,
    buffer: Buffer,
}

/// The responses to one load.
#[derive(Clone, Copy)]
pub struct Responses<'a> {
    values: &'a [f64],
    stride: usize,
}

impl Responses<'_> {
    #[inline(always)]
    pub fn at(self, place: usize) -> f64 {
        self.values[place.wrapping_mul(self.stride)]
    }
}

impl Solver {
    pub fn new(truss: &Truss) -> Option<Self> {
        let stiffness = Stiffness::new(truss, Method::Auto)?;
        let instructions = if stiffness.has_lanes() { Arch::new() } else { Arch::Scalar };
        Some(Self { truss: truss.clone(), stiffness, instructions, buffer: Buffer::default() })
    }

    /// How many numbers the factor holds.
    pub fn factor_len(&self) -> usize {
        self.stiffness.factor_len()
    }

    /// `rates` are the members' E A / L. False for a mechanism.
    pub fn factorise(&mut self, axes: &[Axis], rates: &[f64]) -> bool {
        self.instructions.dispatch(Factorisation { solver: self, axes, rates })
    }

    /// Hands `take` each load's index and responses, in order.
    pub fn solve(&mut self, axes: &[Axis], loads: &[Load], take: &mut dyn FnMut(usize, Responses)) {
        self.instructions.dispatch(Solution { solver: self, axes, loads, take });
    }
}

struct Factorisation<'a> {
    solver: &'a mut Solver,
    axes: &'a [Axis],
    rates: &'a [f64],
}

impl WithSimd for Factorisation<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let Solver { truss, stiffness, buffer, .. } = self.solver;
        let (springs, geometry) = (buffer.view::<S>(self.rates.len()), Geometry::Shared(self.axes));
        for (spring, &rate) in springs.iter_mut().zip(self.rates) {
            *spring = simd.all(rate);
        }
        let is_sound = match truss.dimensions {
            2 => stiffness.factorise_lanes::<S, 2>(simd, geometry, springs, 0.0),
            _ => stiffness.factorise_lanes::<S, 3>(simd, geometry, springs, 0.0),
        };
        numbers(&[is_sound])[0] == 1.0
    }
}

struct Solution<'a> {
    solver: &'a mut Solver,
    axes: &'a [Axis],
    loads: &'a [Load],
    take: &'a mut dyn FnMut(usize, Responses),
}

impl WithSimd for Solution<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.solver.truss.dimensions {
            2 => self.in_dimensions::<S, 2>(simd),
            _ => self.in_dimensions::<S, 3>(simd),
        }
    }
}

impl Solution<'_> {
    #[inline(always)]
    fn in_dimensions<S: Simd, const D: usize>(self, simd: S) {
        let Solver { truss, stiffness, buffer, .. } = self.solver;
        let (stride, geometry) = (S::F64_LANES, Geometry::<S>::Shared(self.axes));
        let responses = buffer.view::<S>(truss.held.len() + truss.bars.len());
        for (batch, loads) in self.loads.chunks(stride).enumerate() {
            let (nodal, elongations) = responses.split_at_mut(truss.held.len());
            let entries: &mut [f64] = bytemuck::cast_slice_mut(nodal);
            entries.fill(0.0);
            for (lane, load) in loads.iter().enumerate() {
                for &(place, force) in load {
                    entries[place * stride + lane] += force;
                }
            }
            stiffness.solve_lanes::<S, D>(simd, nodal);
            for (bar, (elongation, &ends)) in elongations.iter_mut().zip(&truss.bars).enumerate() {
                let across = simd.across::<D>(ends, nodal.as_chunks::<D>().0);
                *elongation = simd.inner::<D>(&geometry.axis(simd, bar).direction, &across);
            }
            for lane in 0..loads.len() {
                (self.take)(batch * stride + lane, Responses { values: &numbers(responses)[lane..], stride });
            }
        }
    }
}
