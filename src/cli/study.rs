//! `flockwork study`.

use clap::Args;

use super::Code;
use super::arguments::{Destination, Input};
use crate::base::{Error, Result};
use crate::parallel::Link;

#[derive(Args)]
pub struct StudyOptions {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    destination: Destination,
}

// Open a `Cluster` on `job::WholeRuns` with `Recipe::WholeRuns` and `Schedule::Dynamic`, then `perform_each`.
pub fn study(_link: &mut Link, _options: &StudyOptions) -> Result<Code> {
    Err(Error::input("studies are not available yet"))
}
