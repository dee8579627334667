//! The [`Search`] interface, and every search. `auto` is their portfolio.

mod analyst;
mod auto;
mod cma_es;
mod coordinate;
mod direct;
mod evolution;
mod frame_annealing;
mod lattice;
mod memetic;
mod neighbourhood;
mod particle_swarm;
mod registry;
mod search;
mod selection;
mod shade;
mod sizing;
mod space;
mod sqp;
mod task;
#[cfg(test)]
mod testing;
mod topology;
mod trust_region;

pub use direct::Direct;
pub use evolution::Evolution;
pub use particle_swarm::ParticleSwarm;
pub use registry::{Claim, Member, Method, Setup};
pub use search::{Context, Findings, Progress, Reply, Request, Search, State, Status};
pub use sizing::sparse_residual;
pub use space::SearchSpace;
pub use sqp::optimality;
pub use task::{Answer, Task};
pub use trust_region::round_for;

/// A run takes the first that starts. The last one always does.
pub const METHODS: &[&Method] = &[
    &topology::METHOD,
    &frame_annealing::METHOD,
    &selection::METHOD,
    &sizing::METHOD,
    &auto::METHOD,
    &particle_swarm::METHOD,
];

/// What `auto` runs beside its swarm.
pub const MEMBERS: &[&Member] = &[
    &trust_region::MEMBER,
    &sqp::MEMBER,
    &neighbourhood::MEMBER,
    &cma_es::MEMBER,
    &coordinate::MEMBER,
    &shade::MEMBER,
];
