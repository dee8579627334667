//! A chord that runs through nodes which are not held out of the truss's plane. It buckles as one strut of length L.
//!
//! Each of its members must carry, over that length, the equivalent compression
//!
//! ```text
//! C = max(−N over the chord) + Σ (a b / L) max(0, −k),     k = Σ N / l over the members that end at a node,
//! ```
//!
//! where the node lies a and b from the restraints. k is the sideways stiffness that those members' forces give it.
//! The bound is safe for any sections along the chord, since a sway w has w² ≤ (a b / L) ∫ w′² at that node.

use pulp::Simd;

use crate::fem::truss::lanes::{Geometry, Lanes};

pub struct Chord {
    /// In order, from one restraint to the other.
    pub bars: Vec<usize>,
    /// For the node after each of those but the last, the members that end there.
    pub webs: Vec<Vec<usize>>,
    /// Those of `bars` whose length for buckling out of the plane is the real one.
    pub checked: Vec<usize>,
}

impl Chord {
    /// C, from all members' `forces` in one case.
    #[inline(always)]
    pub fn compression<S: Simd>(&self, simd: S, geometry: Geometry<S>, forces: &[S::f64s]) -> S::f64s {
        let zero = simd.all(0.0);
        let (mut length, mut least) = (zero, forces[self.bars[0]]);
        for &bar in &self.bars {
            length = simd.add_f64s(length, geometry.axis(simd, bar).length);
            least = simd.min_f64s(least, forces[bar]);
        }
        let (mut before, mut swaying) = (zero, zero);
        for (&bar, webs) in self.bars.iter().zip(&self.webs) {
            before = simd.add_f64s(before, geometry.axis(simd, bar).length);
            let mut softening = zero;
            for &web in webs {
                softening = simd.minus_product(softening, forces[web], geometry.axis(simd, web).reciprocal);
            }
            let lever = simd.times(before, simd.sub_f64s(length, before));
            swaying = simd.plus_product(swaying, lever, simd.max_f64s(softening, zero));
        }
        simd.sub_f64s(simd.div_f64s(swaying, length), least)
    }
}
