//! Multi-start (Yang, eq. 2.32): the swarm begins again once the relative change of its best objective,
//! |f(t + 1) - f(t)| / |f(t)|, has stayed below a threshold for some iterations.

use serde::{Deserialize, Serialize};

use super::constraints::Key;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct RestartRule {
    pub change: f64,
    pub patience: u64,
}

impl RestartRule {
    /// A change in the violation counts like one in the objective.
    pub(super) fn is_slow(&self, before: Key, after: Key) -> bool {
        let small = |before: f64, after: f64| before == after || (after - before).abs() < self.change * before.abs();
        small(before.0, after.0) && small(before.1, after.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_small_relative_change_is_slow() {
        let rule = RestartRule { change: 1e-3, patience: 1 };
        assert!(rule.is_slow(Key(0.0, -100.0), Key(0.0, -100.09)));
        assert!(!rule.is_slow(Key(0.0, -100.0), Key(0.0, -100.11)));
        assert!(!rule.is_slow(Key(2.0, 5.0), Key(1.0, 5.0)));
        assert!(rule.is_slow(Key(0.0, 0.0), Key(0.0, 0.0)));
    }
}
