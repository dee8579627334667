//! The `plane-stress` kind.

use super::Options;
use crate::base::Result;
use crate::config::Field;
use crate::problem::Problem;

pub fn read(problem: Field, _options: &Options) -> Result<Box<dyn Problem>> {
    Err(problem.error("this kind is not available yet"))
}
