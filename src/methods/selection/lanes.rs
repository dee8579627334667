//! Sums of penalties in single precision, sixteen limits at a time. Each lane has its own sum, so every instruction set
//! gives the same bits.

use pulp::Simd;

pub const LANES: usize = 16;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Lanes(pub [f32; LANES]);

impl Lanes {
    /// The `index`th of the vectors that the lanes fill.
    #[inline(always)]
    fn get<S: Simd>(&self, index: usize) -> S::f32s {
        bytemuck::cast_slice(&self.0)[index]
    }

    #[inline(always)]
    fn set<S: Simd>(&mut self, index: usize, value: S::f32s) {
        bytemuck::cast_slice_mut(&mut self.0)[index] = value;
    }

    #[inline(always)]
    fn fold(self, join: impl Fn(f32, f32) -> f32) -> f32 {
        let mut quarter = [0.0; 4];
        for (k, part) in quarter.iter_mut().enumerate() {
            *part = join(join(self.0[k], self.0[k + 8]), join(self.0[k + 4], self.0[k + 12]));
        }
        join(join(quarter[0], quarter[2]), join(quarter[1], quarter[3]))
    }

    #[inline(always)]
    pub fn least(self) -> f32 {
        self.fold(|a, b| if a < b { a } else { b })
    }

    /// `self += factor * other`
    #[inline(always)]
    pub fn add<S: Simd>(&mut self, simd: S, factor: f32, other: &Self) {
        for k in 0..LANES / S::F32_LANES {
            let added = simd.mul_f32s(simd.splat_f32s(factor), other.get::<S>(k));
            self.set::<S>(k, simd.add_f32s(self.get::<S>(k), added));
        }
    }

    /// `self += max(0, base + other)`
    #[inline(always)]
    pub fn add_excess<S: Simd>(&mut self, simd: S, base: f32, other: &Self) {
        for k in 0..LANES / S::F32_LANES {
            let added = excess(simd, simd.add_f32s(simd.splat_f32s(base), other.get::<S>(k)));
            self.set::<S>(k, simd.add_f32s(self.get::<S>(k), added));
        }
    }
}

/// The entry of a row in a list of lanes.
#[inline(always)]
pub fn entry(lanes: &mut [Lanes], row: usize) -> &mut f32 {
    &mut lanes[row / LANES].0[row % LANES]
}

#[inline(always)]
fn excess<S: Simd>(simd: S, values: S::f32s) -> S::f32s {
    simd.max_f32s(values, simd.splat_f32s(0.0))
}

/// Σ a b
#[inline(always)]
pub fn dot<S: Simd>(simd: S, a: &[Lanes], b: &[Lanes]) -> f32 {
    let mut sums = Lanes::default();
    for (a, b) in a.iter().zip(b) {
        for k in 0..LANES / S::F32_LANES {
            sums.set::<S>(k, simd.add_f32s(sums.get::<S>(k), simd.mul_f32s(a.get::<S>(k), b.get::<S>(k))));
        }
    }
    sums.fold(|a, b| a + b)
}

/// A move along two kinds of slopes, of which the second may be empty.
#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub lengths: [f32; 2],
    pub slopes: [&'a [Lanes]; 2],
}

impl Step<'_> {
    #[inline(always)]
    pub fn apply<S: Simd>(self, simd: S, set: usize, mut values: Lanes) -> Lanes {
        values.add(simd, self.lengths[0], &self.slopes[0][set]);
        if let Some(slopes) = self.slopes[1].get(set) {
            values.add(simd, self.lengths[1], slopes);
        }
        values
    }

    /// What it adds to the penalty, which in the first `squared` sets is the square of the excess.
    #[inline(always)]
    pub fn penalty<S: Simd>(self, simd: S, values: &[Lanes], squared: usize) -> f32 {
        let mut sums = Lanes::default();
        for (set, old) in values.iter().enumerate() {
            let new = self.apply(simd, set, *old);
            for k in 0..LANES / S::F32_LANES {
                let (old, new) = (excess(simd, old.get::<S>(k)), excess(simd, new.get::<S>(k)));
                let mut growth = simd.sub_f32s(new, old);
                if set < squared {
                    growth = simd.mul_f32s(growth, simd.add_f32s(new, old));
                }
                sums.set::<S>(k, simd.add_f32s(sums.get::<S>(k), growth));
            }
        }
        sums.fold(|a, b| a + b)
    }
}

/// The penalty's derivative by each value.
#[inline(always)]
pub fn differentiate<S: Simd>(simd: S, derivatives: &mut [Lanes], values: &[Lanes], squared: usize) {
    for (set, (derivatives, values)) in derivatives.iter_mut().zip(values).enumerate() {
        for k in 0..LANES / S::F32_LANES {
            let over = excess(simd, values.get::<S>(k));
            // 1 for any excess that counts.
            let step = simd.min_f32s(simd.mul_f32s(over, simd.splat_f32s(1e20)), simd.splat_f32s(1.0));
            derivatives.set::<S>(k, if set < squared { simd.add_f32s(over, over) } else { step });
        }
    }
}

#[inline(always)]
pub fn are_within<S: Simd>(simd: S, values: &[Lanes], ceilings: &[Lanes]) -> bool {
    let mut sums = Lanes::default();
    for (values, ceilings) in values.iter().zip(ceilings) {
        for k in 0..LANES / S::F32_LANES {
            let over = excess(simd, simd.sub_f32s(values.get::<S>(k), ceilings.get::<S>(k)));
            sums.set::<S>(k, simd.add_f32s(sums.get::<S>(k), over));
        }
    }
    sums.fold(|a, b| a + b) == 0.0
}
