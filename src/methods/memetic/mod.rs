//! `auto`'s local searches on a model with sensitivities: a memetic algorithm whose searches are the ranks' tasks.
//!
//! The master keeps a population of the best designs, and breeds the starts of new searches from it. In a round, each
//! search that is under way gets the same amount of work. A run begins with one search, so that an easy problem stays
//! cheap, and each that ends makes room for more, up to one for each particle. Nothing depends on the ranks.

mod local;
mod population;
mod starts;
pub mod stint;

use serde::{Deserialize, Serialize};

use self::local::{Found, LocalSearch, Order};
use self::population::Population;
use self::starts::Kinds;
use self::stint::Stint;
use super::sqp::LEAST_GAIN;
use super::sqp::iteration::SAME_OPTIMUM;
use super::sqp::rounding::pattern;
use super::{Answer, Context, Member, SearchSpace, Task, neighbourhood, sqp};
use crate::base::numeric::share;
use crate::problem::{Best, Trial};

/// The searches that are added for each that ends: 1, 3 and 9 in turn. More would make easy problems dearer.
const WIDENING: usize = 2;
/// A task's work, in evaluations of the run's mean work. Short tasks pass on gains sooner, and long ones are more even.
/// So they grow with the run, until a full round is about a tenth of all that has gone before.
const SHORTEST: u64 = 12;
const LONGEST: u64 = 64;
const LEAST_ROUNDS: u64 = 10;
/// The most work in one task, so that a round on one rank still ends within about a second.
const MOST_WORK: u64 = 50_000_000;
/// A task with quick steps makes no more than this many times the usual evaluations.
const MOST_LENGTHS: u64 = 3;
/// A task has orders enough for searches of so many evaluations.
const SHORT_SEARCH: u64 = 6;
/// The most patterns that are remembered, since every task is sent them.
const MOST_KNOWN: usize = 1000;

#[derive(Serialize, Deserialize)]
pub struct Memetic {
    kinds: Kinds,
    population: Population,
    searches: Vec<LocalSearch>,
    /// If some variables are continuous: the [`pattern`]s of the others at which searches have ended, oldest first.
    known: Vec<u64>,
    ended: usize,
    evaluations: u64,
    work: u64,
}

impl Memetic {
    /// Whether the work of `member` is done here.
    pub fn replaces(space: &SearchSpace, member: &Member) -> bool {
        space.capabilities.has_discrete_derivatives()
            && !space.capabilities.costly
            && [sqp::MEMBER.name, neighbourhood::MEMBER.name].contains(&member.name)
    }

    pub fn new(space: &SearchSpace, chosen: &[&Member]) -> Option<Self> {
        let has = |name: &str| chosen.iter().any(|member| member.name == name && Self::replaces(space, member));
        let descent = has(sqp::MEMBER.name) && space.dimensions() > 0;
        let kinds = Kinds { descent, lattice: has(neighbourhood::MEMBER.name) && space.discrete > 0 };
        let (population, searches) = Default::default();
        (kinds.descent || kinds.lattice).then_some(Self {
            kinds,
            population,
            searches,
            known: Vec::new(),
            ended: 0,
            evaluations: 0,
            work: 0,
        })
    }

    pub fn spent(&self) -> u64 {
        self.evaluations
    }

    /// The known designs stand for the first swarm's, and are the first parents.
    pub fn start_warm(&mut self, known: &[Trial], context: &mut Context) {
        let usable = || known.iter().take(context.round).filter(|trial| !trial.score.failed());
        context.findings.starts = usable().skip(1).map(|trial| trial.design.clone()).collect();
        context.findings.starts.reverse();
        for trial in usable().filter(|trial| trial.score.feasible() && context.space.admits(&trial.design)) {
            self.population.offer(context.space, Best { design: trial.design.clone(), score: trial.score }, None);
        }
    }

    /// The next round. The run must have a best design, and some budget left.
    pub fn tasks(&mut self, context: &mut Context) -> Vec<Task> {
        let (space, best) = (context.space, context.best);
        let width = (1 + WIDENING * self.ended).min(context.round);
        let length = (self.evaluations / (LEAST_ROUNDS * context.round as u64)).clamp(SHORTEST, LONGEST);
        let work = self.work.checked_div(self.evaluations).map_or(u64::MAX, |mean| length * mean.max(1)).min(MOST_WORK);
        let most = if width == 1 { length } else { MOST_LENGTHS * length };
        let (budget, count) = (context.affordable(width * most as usize), context.affordable(width));

        // A best design that came from elsewhere, as from the swarm, is finished first.
        let has_leader = self.searches.iter().any(|search| !best.score.beats(&search.best.score));
        let mut first = match self.evaluations {
            0 => Some(self.kinds.fresh(space, best.design.clone())),
            _ if has_leader || !best.score.clearly_beats(&context.findings.polished, LEAST_GAIN) => None,
            _ => Some(self.kinds.polish(space, best.design.clone())),
        };
        let (mut tasks, niches) = (Vec::new(), self.population.niches(space));
        for place in 0..count {
            let search = self.searches.pop();
            let wanted = if width == 1 { usize::from(search.is_none()) } else { 2 + (length / SHORT_SEARCH) as usize };
            let order = |_| {
                let (start, niche) = match first.take_if(|_| search.is_none() || place + 1 == count) {
                    Some(start) => (start, None),
                    None => self.kinds.choose(&self.population, &niches, context),
                };
                Order { start, niche, seed: context.stream.bits() }
            };
            let orders = (0..wanted).map(order).collect();
            let (evaluations, has_lattice) = (share(budget, count, place).len() as u64, self.kinds.lattice);
            let stint =
                Stint { search, orders, has_lattice, best: best.clone(), known: self.known.clone(), work, evaluations };
            tasks.push(Task::Local(Box::new(stint)));
        }
        tasks
    }

    fn remember(&mut self, space: &SearchSpace, found: &Best) {
        if space.discrete > 0 && space.continuous() > 0 && !found.score.failed() {
            let pattern = pattern(space, &found.design);
            self.known.retain(|&other| other != pattern);
            self.known.push(pattern);
            self.known.drain(..self.known.len().saturating_sub(MOST_KNOWN));
        }
    }

    pub fn take(&mut self, answers: Vec<Answer>, context: &mut Context) {
        for answer in answers {
            let Answer::Local(report) = answer else { continue };
            self.evaluations += report.tally.evaluations;
            self.work += report.tally.work;
            self.searches.extend(report.search);
            for Found { best: found, niche } in report.found {
                if !context.best.score.clearly_beats(&found.score, SAME_OPTIMUM) {
                    context.findings.polished = context.best.score;
                }
                self.remember(context.space, &found);
                self.ended += 1;
                context.findings.descents += 1;
                self.population.offer(context.space, found, niche);
            }
        }
    }
}
