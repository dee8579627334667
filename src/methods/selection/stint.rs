//! A task: a set amount of work on one walk.

use serde::{Deserialize, Serialize};

use super::analysis::Analyser;
use super::start::Start;
use super::walk::Walk;
use crate::problem::Problem;

#[derive(Serialize, Deserialize)]
pub enum Walker {
    New(Box<Start>),
    Walking(Box<Walk>),
}

#[derive(Serialize, Deserialize)]
pub struct Stint {
    pub walker: Walker,
    /// It ends soon after so much work, and makes no more than so many evaluations.
    pub work: f64,
    pub evaluations: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Report {
    pub walk: Walk,
    pub work: f64,
    pub evaluations: u64,
}

impl Stint {
    /// `None` for another kind of problem.
    pub fn perform(self, problem: &mut dyn Problem) -> Option<Report> {
        let mut analyser = Analyser::new(problem, self.evaluations)?;
        let mut walk = match self.walker {
            Walker::New(start) => start.walk(&analyser),
            Walker::Walking(walk) => *walk,
        };
        while !walk.is_over && analyser.has_room() && analyser.work < self.work {
            walk.advance(&mut analyser);
        }
        Some(Report { walk, work: analyser.work, evaluations: analyser.evaluations })
    }
}
