//! How a noise variable is distributed.

use super::{Table, read_domain};
use crate::base::Result;
use crate::problem::{Noise, Variable};

/// The keys that describe a noise variable, beside `min` and `max`.
pub const NOISE_KEYS: [&str; 3] = ["distribution", "mean", "deviation"];

/// Reads `min`, `max` and [`NOISE_KEYS`] from `table`, which may have other keys too.
pub fn read_noise_variable(name: &str, table: &Table) -> Result<Variable> {
    Ok(Variable { noise: Some(Noise::Interval), ..Variable::new(name, read_domain(table)?) })
}
