//! Where a descent starts.

use serde::{Deserialize, Serialize};

use super::analysis::Analysis;
use super::iterate::{Range, inside};
use crate::base::numeric::mean;
use crate::base::random::Stream;
use crate::models::truss::sizing::Sizing;

/// A first design is scaled until it uses about this share of its tightest limit. The bounds have no say in that, so
/// they may be far too wide. A second scaling mends the first where some sizes have met their bounds.
const FIRST_USE: f64 = 0.5;
const SCALINGS: u32 = 2;
/// The first gap of a descent that may go anywhere, and of one that is to stay near its start.
const GAPS: [f64; 2] = [0.5, 0.01];

/// A random change of every size.
pub struct Kick {
    /// The share of the mean size that is added to each, so that members which have all but vanished can return.
    revival: f64,
    /// Each is then multiplied by up to e to this power.
    spread: f64,
    gap: f64,
}

/// It keeps the load paths and changes a few members, which is how the optima of a lattice block differ.
pub const GENTLE: Kick = Kick { revival: 0.1, spread: 0.7, gap: 0.03 };
/// Other load paths, as in a continuous girder, take this much.
pub const STRONG: Kick = Kick { revival: 0.3, spread: 3.0, gap: GAPS[0] };

#[derive(Serialize, Deserialize)]
pub struct Start {
    /// They may lie outside their bounds.
    wanted: Vec<f64>,
    pub gap: f64,
    scalings_left: u32,
}

impl Start {
    /// All sizes are equal, as far as their bounds allow.
    pub fn uniform(ranges: &[Range]) -> Self {
        let size = ranges.iter().map(|range| range[0]).fold(0.0, f64::max);
        Self { wanted: vec![size; ranges.len()], gap: GAPS[0], scalings_left: SCALINGS }
    }

    pub fn kicked(design: &[f64], kick: &Kick, stream: &mut Stream) -> Self {
        let floor = kick.revival * mean(design);
        let wanted = design.iter().map(|size| (size + floor) * libm::exp(kick.spread * stream.uniform())).collect();
        Self { wanted, gap: kick.gap, scalings_left: 0 }
    }

    pub fn near(design: &[f64]) -> Self {
        Self { wanted: design.to_vec(), gap: GAPS[1], scalings_left: 0 }
    }

    pub fn sizes(&self, ranges: &[Range]) -> Vec<f64> {
        self.wanted.iter().zip(ranges).map(|(&size, &range)| inside(size, range)).collect()
    }

    /// Takes the analysis of [`Self::sizes`]. False if they are to stay as they are.
    pub fn rescale(&mut self, sizing: &Sizing, at: &Analysis) -> bool {
        if self.scalings_left == 0 {
            return false;
        }
        self.scalings_left -= 1;
        let factors = sizing.limits.iter().map(|limit| {
            let ratio = limit.demand(&at.responses).max(0.0) / limit.capacity(&at.sizes) / FIRST_USE;
            // A buckling stress grows with the size, while the stress falls.
            if limit.growth(&at.sizes) > 0.0 { ratio.sqrt() } else { ratio }
        });
        let factor = factors.fold(0.0, f64::max);
        self.wanted = at.sizes.iter().map(|size| factor * size).collect();
        true
    }
}
