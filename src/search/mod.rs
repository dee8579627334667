//! The one loop that runs every method, with its counts and its limits.

mod auto;
mod context;
mod executor;
mod ledger;
mod method;
mod stop;
mod swarm;

pub use auto::Auto;
pub use context::Context;
pub use executor::{Observer, Snapshot, Unobserved, drive};
pub use ledger::Ledger;
pub use method::{Conclusion, Method, ModelSearch};
pub use stop::{ChangeRule, Stop, StopReason};
pub use swarm::SwarmSearch;
