//! A task of local search: a set amount of work, on one search after another.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use super::local::{Found, LocalSearch, Order};
use crate::base::Result;
use crate::methods::SearchSpace;
use crate::methods::analyst::{Analyst, Tally};
use crate::problem::{Best, Problem};

#[derive(Serialize, Deserialize)]
pub struct Stint {
    /// The search that is under way, and those to follow it. Unused ones are dropped.
    pub search: Option<LocalSearch>,
    pub orders: Vec<Order>,
    pub has_lattice: bool,
    /// The run's best design, by which a search tells that it has no hope.
    pub best: Best,
    /// The patterns of discrete values that a rounding avoids.
    pub known: Vec<u64>,
    /// It ends soon after so much work, and makes no more than so many evaluations.
    pub work: u64,
    pub evaluations: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Report {
    pub search: Option<LocalSearch>,
    /// The best design of each search that has ended.
    pub found: Vec<Found>,
    pub tally: Tally,
}

impl Stint {
    pub fn perform(self, problem: &mut dyn Problem) -> Result<Report> {
        let space = &SearchSpace::of(problem);
        let mut analyst = Analyst { problem, space, tally: Tally { best: self.best, ..Tally::default() } };
        let (mut search, mut orders, mut found) = (self.search, self.orders.into_iter(), Vec::new());
        loop {
            let is_spent = analyst.tally.evaluations >= self.evaluations;
            let is_due = is_spent || analyst.tally.work >= self.work;
            if is_due && (search.as_mut().is_none_or(LocalSearch::pack) || is_spent) {
                break;
            }
            let begin = |order| LocalSearch::new(space, order, self.has_lattice);
            let Some(present) = search.take().or_else(|| orders.next().map(begin)) else { break };
            match present.advance(&mut analyst, &self.known)? {
                ControlFlow::Continue(present) => search = Some(present),
                ControlFlow::Break(ended) => found.push(ended),
            }
        }
        Ok(Report { search, found, tally: analyst.tally })
    }
}
