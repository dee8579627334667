//! First-order elastic analysis of plane frames, with Euler-Bernoulli members.

mod member;
mod quartic;
mod solver;

pub use member::{Forces, Member, Rigidity};
pub use solver::{Frame, Loads, Solver};
