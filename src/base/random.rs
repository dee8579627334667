//! Seeded PCG streams. Every draw is defined here, so that no crate's update can change a run.

use rand::Rng;
use rand_pcg::Pcg64Dxsm;
use serde::{Deserialize, Serialize};

/// What a stream is for. Streams for different purposes never coincide.
#[derive(Clone, Copy)]
pub enum Purpose {
    Particle = 1,
    Coordinator = 2,
    Model = 3,
    Search = 4,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stream(Pcg64Dxsm);

/// SplitMix64's finaliser: neighbouring seeds give unrelated states.
pub fn scramble(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}

impl Stream {
    pub fn new(seed: u64, purpose: Purpose, index: u64) -> Self {
        let high = scramble(scramble(seed) ^ purpose as u64);
        let low = scramble(high ^ scramble(index));
        let state = u128::from(scramble(low ^ seed)) << 64 | u128::from(low);
        Self(Pcg64Dxsm::new(state, u128::from(high) << 64 | u128::from(index)))
    }

    #[inline(always)]
    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Uniform on [0, 1).
    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        (low + (high - low) * self.uniform()).min(high)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform() < probability
    }

    /// Uniform on `0..count`.
    pub fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.bits()) * count as u128) >> 64) as usize
    }

    /// Fills `values` with standard normal numbers, by Marsaglia's polar method.
    pub fn fill_normal(&mut self, values: &mut [f64]) {
        for pair in values.chunks_mut(2) {
            let (a, b, radius) = loop {
                let (a, b) = split(self.bits());
                let (a, b) = (2.0 * a - 1.0, 2.0 * b - 1.0);
                let radius = a * a + b * b;
                if radius < 1.0 && radius > 0.0 {
                    break (a, b, radius);
                }
            };
            let scale = (-2.0 * libm::log(radius) / radius).sqrt();
            for (value, unit) in pair.iter_mut().zip([a, b]) {
                *value = scale * unit;
            }
        }
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }
}

/// Two uniform numbers on [0, 1) of 32 bits each, from one draw. It needs only operations that vectorise.
#[inline(always)]
pub fn split(bits: u64) -> (f64, f64) {
    const ONE: u64 = 0x3ff << 52;
    let unit = |half: u64| f64::from_bits(ONE | half << 20) - 1.0;
    (unit(bits >> 32), unit(bits & 0xffff_ffff))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::numeric::{deviation, mean};

    #[test]
    fn draws_have_their_distributions_moments() {
        let mut stream = Stream::new(1, Purpose::Search, 0);
        let mut normal = vec![0.0; 200_001];
        stream.fill_normal(&mut normal);
        assert!(mean(&normal).abs() < 0.01 && (deviation(&normal) - 1.0).abs() < 0.01);
        let products: Vec<f64> = (0..200_000).map(|_| split(stream.bits())).map(|(a, b)| a * b).collect();
        assert!((mean(&products) - 0.25).abs() < 0.002);
    }

    #[test]
    fn neighbouring_streams_differ() {
        let mut firsts: Vec<u64> =
            (0..40).flat_map(|seed| (0..40).map(move |i| Stream::new(seed, Purpose::Particle, i).bits())).collect();
        firsts.sort_unstable();
        firsts.dedup();
        assert_eq!(firsts.len(), 1600);
    }
}
