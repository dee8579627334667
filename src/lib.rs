//! A parallel particle swarm optimiser for structural design.

mod base;
mod config;
mod fem;
mod models;
mod problem;
mod robust;
mod swarm;

pub use base::{Error, Result};
pub use problem::Variable;
