//! Ratios of demand to limit, as people read them.

use super::traits::FEASIBILITY_TOLERANCE;
use crate::base::text::significant;

/// Whether a ratio of demand to limit makes a design infeasible.
pub fn is_broken(ratio: f64) -> bool {
    ratio > 1.0 + FEASIBILITY_TOLERANCE || ratio.is_nan()
}

/// A ratio of demand to limit. One that is broken never reads as 100.0%.
pub fn percentage(ratio: f64) -> String {
    match 100.0 * ratio {
        percent if percent.abs() >= 1e6 || percent.is_nan() => format!("{}%", significant(percent, 4)),
        percent if is_broken(ratio) => format!("{:.1}%", percent.max(100.1)),
        percent => format!("{percent:.1}%"),
    }
}
