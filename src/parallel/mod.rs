//! The master and its workers, their messages and schedules, and the two transports. Only this folder names MPI.

mod cluster;
mod launch;
mod link;
mod mailbox;
mod messages;
#[cfg(feature = "mpi")]
mod mpi;
mod queue;
mod site;
mod slices;
mod station;
mod timing;
mod transport;
mod worker;
mod world;

pub use cluster::{Cluster, Engagement, Schedule};
pub use launch::Launch;
pub use link::Link;
pub use queue::{Answer, Journal};
pub use station::Builder;
pub use timing::RankTime;
pub use world::World;
