//! Limits on the velocity (Wilke, sections 3.7.3 and 3.7.4) and on the position (section 3.7.5).

use serde::{Deserialize, Serialize};

use super::Space;
use crate::base::numeric::{confine, square, sum_pairs};
use crate::base::pack::LANES;
use crate::base::window;

/// Both limits are shares of each variable's range, or of the normalised box's diagonal if they limit the magnitude.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct VelocityLimits {
    pub min: f64,
    pub max: Option<f64>,
    pub by_magnitude: bool,
}

impl VelocityLimits {
    /// The v_max of rules that draw a velocity. With no limit it is the whole range.
    pub(super) fn greatest(&self) -> f64 {
        self.max.unwrap_or(1.0)
    }

    #[inline(always)]
    pub(super) fn apply(&self, velocity: &mut [f64], space: &Space) {
        if self.max.is_none() && self.min == 0.0 {
            return;
        }
        let max = self.max.unwrap_or(f64::MAX);
        if self.by_magnitude {
            let length = sum_pairs(velocity, &space.scale, |v, scale| square(v * scale)).sqrt() / space.diagonal;
            if length > 0.0 {
                let factor = length.clamp(self.min, max) / length;
                velocity.iter_mut().for_each(|v| *v *= factor);
            }
        } else {
            for (v, range) in velocity.iter_mut().zip(&space.range) {
                *v = v.abs().max(self.min * range).min(max * range).copysign(*v);
            }
        }
    }
}

/// What happens to a particle that crosses a bound.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum BoundRule {
    /// It stops on the bound.
    Clamp,
    /// It bounces back.
    Reflect,
    /// It flies on, and is not evaluated until it returns.
    Fly,
}

impl BoundRule {
    /// x <- x + v (Yang, eq. 2.16), within this rule.
    #[inline(always)]
    pub(super) fn step(&self, position: &mut [f64], velocity: &mut [f64], space: &Space) {
        let (lower, upper) = (&space.lower[..position.len()], &space.upper[..position.len()]);
        let velocity = &mut velocity[..position.len()];
        let axes = position.iter_mut().zip(&mut *velocity).zip(lower.iter().zip(upper));
        match self {
            Self::Clamp => window::update(
                [position, velocity],
                #[inline(always)]
                |at, [x, v]| {
                    let free = x + v;
                    let (mut x, low, high) = (free, at.of(lower), at.of(upper));
                    for lane in 0..LANES {
                        x.0[lane] = confine(free.0[lane], low.0[lane], high.0[lane]);
                    }
                    // A mask, since a choice is compiled to a masked store, which is slow on some processors.
                    let kept = x.zip(free, |x, free| f64::from_bits(if x == free { u64::MAX } else { 0 }));
                    [x, v.zip(kept, |v, kept| f64::from_bits(v.to_bits() & kept.to_bits()))]
                },
            ),
            Self::Reflect => axes.for_each(|((x, v), (&low, &high))| {
                let free = *x + *v;
                *x = confine(free, low, high);
                if *x != free {
                    *x = confine(2.0 * *x - free, low, high);
                    // No faster than the box is wide, or an unstable swarm would overflow.
                    *v = confine(-*v, low - high, high - low);
                }
            }),
            Self::Fly => axes.for_each(|((x, v), (&low, &high))| *x = if low == high { low } else { *x + *v }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::Variable;

    fn square_box() -> Space {
        Space::new(&vec![Variable::continuous("x", 0.0, 10.0); 2], false)
    }

    #[test]
    fn a_limit_on_the_magnitude_keeps_the_direction() {
        let limited = |by_magnitude, mut velocity: [f64; 2]| {
            VelocityLimits { min: 0.01, max: Some(0.2), by_magnitude }.apply(&mut velocity, &square_box());
            velocity
        };
        assert_eq!(limited(false, [-3.0, 0.05]), [-2.0, 0.1]);
        for (velocity, length) in [([-30.0, 40.0], 2.0), ([-3e-3, 4e-3], 0.1)] {
            let [a, b] = limited(true, velocity).map(|v| v / (length * 2f64.sqrt()));
            assert!((a + 0.6).abs() < 1e-14 && (b - 0.8).abs() < 1e-14);
        }
    }

    #[test]
    fn each_rule_treats_a_crossing_its_own_way() {
        let stepped = |rule: BoundRule| {
            let (mut position, mut velocity) = ([9.0, 5.0], [3.0, -1.0]);
            rule.step(&mut position, &mut velocity, &square_box());
            (position, velocity)
        };
        assert_eq!(stepped(BoundRule::Clamp), ([10.0, 4.0], [0.0, -1.0]));
        assert_eq!(stepped(BoundRule::Reflect), ([8.0, 4.0], [-3.0, -1.0]));
        assert_eq!(stepped(BoundRule::Fly), ([12.0, 4.0], [3.0, -1.0]));
    }
}
