//! The searches that `auto` runs beside its swarm, to finish what the swarm finds.
//!
//! Each is a state machine: it gets the reply to its last request, and makes the next. So the searches can share a
//! round of evaluations, and a checkpoint can hold them at any point.

mod beam;
mod cholesky;
mod covariance;
mod curvature;
mod descent;
mod differences;
mod differential;
mod frame;
mod lattice;
mod lattice_model;
mod lines;
mod quadratic;
mod scene;
mod step;
mod tabu;
mod terrain;

use serde::{Deserialize, Serialize};

pub use scene::{Findings, Reply, Request, Scene, Trial};
pub use terrain::Terrain;

/// The kinds of search, as `swarm.searches` names them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    Descent,
    Lattice,
    Covariance,
    Lines,
    Differential,
}

impl Kind {
    pub const NAMED: [(&str, Self); 5] = [
        ("descent", Self::Descent),
        ("lattice", Self::Lattice),
        ("covariance", Self::Covariance),
        ("lines", Self::Lines),
        ("differential", Self::Differential),
    ];
}

#[derive(Serialize, Deserialize)]
pub enum Search {
    Descent(Box<descent::Descent>),
    Lattice(Box<lattice::Lattice>),
    Covariance(Box<covariance::Covariance>),
    Lines(Box<lines::Lines>),
    Differential(Box<differential::Differential>),
}

impl Search {
    pub fn new(kind: Kind) -> Self {
        match kind {
            Kind::Descent => Self::Descent(Box::default()),
            Kind::Lattice => Self::Lattice(Box::default()),
            Kind::Covariance => Self::Covariance(Box::default()),
            Kind::Lines => Self::Lines(Box::default()),
            Kind::Differential => Self::Differential(Box::default()),
        }
    }

    pub fn advance(&mut self, reply: Reply, scene: &mut Scene) -> Request {
        match self {
            Self::Descent(search) => search.advance(reply, scene),
            Self::Lattice(search) => search.advance(reply, scene),
            Self::Covariance(search) => search.advance(reply, scene),
            Self::Lines(search) => search.advance(reply, scene),
            Self::Differential(search) => search.advance(reply, scene),
        }
    }
}
