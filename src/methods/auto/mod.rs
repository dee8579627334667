//! `auto`: the swarm and the other searches, sharing one budget by what has been paying off.
//!
//! Every round holds the same number of designs, taken from whichever members are due. So the result
//! does not depend on the ranks, and no rank idles while a local search has only a design or two to try.
//!
//! On a model with sensitivities the descents and lattice searches are not members, but tasks (`memetic/`). They have
//! nearly all of the budget, and the members have a round now and then.

mod account;
mod check;
mod relay;
mod shares;
mod units;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use self::account::Account;
use self::check::{Check, WORTHWHILE};
use self::relay::Relay;
use self::units::Units;
use super::Claim;
use super::memetic::Memetic;
use super::trust_region::{self, TrustRegions};
use super::{Answer, Context, Method, ParticleSwarm, Progress, Reply, Request, Search, SearchSpace, State, Status};
use crate::base::{Error, Result, codec};
use crate::problem::{Best, Score, Trial};
use crate::swarm::Diagnostics;

/// The check takes all of a round that it can fill.
const CHECK_CLAIM: Claim = Claim { weight: 1e9, decay: 1.0, least: 1e9 };
/// The set of evaluated designs is emptied at this size, so that memory stays bounded.
const MOST_VISITED: usize = 50_000;
/// The swarm's place among the members.
const SWARM: usize = 0;

pub const METHOD: Method = Method {
    name: "auto",
    state_version: 6,
    predicts: false,
    start: |problem, setup| {
        let (chosen, space) = (setup.members?, SearchSpace::of(problem));
        let mut members: Vec<Box<dyn Search>> = vec![Box::new(ParticleSwarm::new(setup.swarm, problem, setup.seed))];
        let mut accounts = vec![Account::new(shares::swarm_claim(&space))];
        let memetic = Memetic::new(&space, chosen);
        for member in chosen.iter().filter(|member| space.dimensions() > 0 && !Memetic::replaces(&space, member)) {
            let (copies, claim) = (member.share)(&space, setup.round).unwrap_or_default();
            members.extend((0..copies).map(|_| (member.start)()));
            accounts.extend((0..copies).map(|_| Account::new(claim)));
        }
        let portfolio =
            Box::new(Auto { members, books: Books { accounts, memetic, ..Books::default() }, ..Auto::default() });
        if !space.capabilities.costly {
            return Some(portfolio);
        }
        let has_models = chosen.iter().any(|member| member.name == trust_region::MEMBER.name);
        let models = TrustRegions::new(&space, setup.budget, setup.round).filter(|_| has_models);
        Some(Box::new(Relay { models, portfolio }))
    },
};

/// Who asked for a design: a member, and the place in its batch. A probe has no owner.
type Owner = Option<(usize, usize)>;

/// How far the best design has come towards being called converged.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
enum Verdict {
    #[default]
    Open,
    /// A check has found a way down, and the searches have until this count to take it.
    Doubted(u64),
    /// A check has found nothing, or the searches could not take the way that it found.
    Settled,
}

#[derive(Default, Serialize, Deserialize)]
struct Books {
    accounts: Vec<Account>,
    /// It follows a round design by design, so that each gain is credited to the member that made it.
    best: Best,
    /// On `async`, the owners of the queued designs, by ticket.
    queued: BTreeMap<usize, Owner>,
    evaluations: u64,
    /// The count, and the best score, at the last worthwhile improvement.
    milestone: (u64, Score),
    verdict: Verdict,
    /// The last member is a [`Check`], for as long as that takes.
    is_checking: bool,
    diagnostics: Diagnostics,
    units: Units,
    memetic: Option<Memetic>,
}

impl Books {
    /// Takes an allowed design that may be the best so far, and tells whether it is so by a worthwhile margin.
    fn offer(&mut self, design: &[f64], score: Score) -> bool {
        let gained = score.clearly_beats(&self.best.score, WORTHWHILE);
        if score.beats(&self.best.score) {
            if score.clearly_beats(&self.milestone.1, WORTHWHILE) {
                (self.milestone, self.verdict) = ((self.evaluations, score), Verdict::Open);
            }
            self.best = Best { design: design.to_vec(), score };
        }
        gained
    }

    /// Whether the best design has stood for so long that more search is unlikely to help.
    fn is_idle(&self, space: &SearchSpace) -> bool {
        self.evaluations - self.milestone.0 >= shares::patience(space).max(self.milestone.0 / 2)
    }
}

#[derive(Default)]
struct Auto {
    members: Vec<Box<dyn Search>>,
    books: Books,
    /// Of the round that is under way: its designs' owners, how many gradients each member has asked for, and on
    /// `async` how many designs are back.
    owners: Vec<Owner>,
    gradient_counts: Vec<usize>,
    arrived: usize,
}

/// A member never sees the budget, which would make its path depend on it.
fn member_context<'a>(context: &'a mut Context, best: &'a Best) -> Context<'a> {
    let Context { space, samples, findings, stream, round, .. } = context;
    Context { space, best, samples, findings, stream, round: *round, window: None, remaining: u64::MAX }
}

impl Auto {
    /// Gives a member its reply, and takes its next request.
    fn tell(&mut self, member: usize, mut reply: Reply, context: &mut Context) -> Result<()> {
        if let (Reply::Trials(trials), false) = (&mut reply, context.space.capabilities.ratios) {
            if member == SWARM {
                self.books.units.learn(trials);
            }
            trials.iter_mut().for_each(|trial| self.books.units.apply(trial));
        }
        if let (Reply::Trials(trials), SWARM, 0) = (&reply, member, context.findings.descents) {
            let mut ranked: Vec<&Trial> = trials.iter().collect();
            ranked.sort_by(|a, b| Score::order(&b.score, &a.score));
            // The first descent takes the best design anyway.
            ranked.pop();
            let usable = ranked.into_iter().filter(|trial| !trial.score.failed());
            context.findings.starts = usable.map(|trial| trial.design.clone()).collect();
        }
        let request = self.members[member].advance(reply, &mut member_context(context, &self.books.best))?;
        if let (Request::Pause(status), SWARM) = (&request, member) {
            self.books.diagnostics = status.diagnostics;
        }
        if let Request::Pause(status) = &request
            && self.books.is_checking
            && member + 1 == self.members.len()
        {
            let books = &mut self.books;
            let has_passed = status.progress == Progress::Converged;
            let grace = books.evaluations + shares::patience(context.space) / 2;
            (books.verdict, books.is_checking) =
                (if has_passed { Verdict::Settled } else { Verdict::Doubted(grace) }, false);
            if !books.is_idle(context.space) {
                books.verdict = Verdict::Open;
            }
            self.members.pop();
            books.accounts.pop();
            return Ok(());
        }
        self.books.accounts[member].take(request)
    }

    /// Up to `room` designs from the members that are due, made up with probes around the best design.
    fn draw(&mut self, room: usize, context: &mut Context) -> Result<Vec<(Owner, Vec<f64>)>> {
        let (space, mut drawn) = (context.space, Vec::with_capacity(room));
        // The others start from what the first swarm has found.
        let is_warm = self.books.milestone.0 == 0 && !self.books.best.score.failed();
        let mut passed = vec![self.books.evaluations < context.round as u64 && !is_warm; self.members.len()];
        passed[SWARM] = false;
        while drawn.len() < room {
            let Some(member) = shares::due(&self.books.accounts, &passed) else { break };
            if self.books.accounts[member].is_resting() {
                self.tell(member, Reply::Begin, context)?;
            }
            let accounts = &mut self.books.accounts;
            // A check that has nothing to try is gone at once.
            if member == accounts.len() {
                continue;
            }
            accounts[member].hand_out(room - drawn.len(), |place, design| drawn.push((Some((member, place)), design)));
            passed[member] = true;
            // With exact gradients the searches need few designs, and filling the round would only spend the budget.
            if space.capabilities.derivatives && !drawn.is_empty() && shares::rest_can_wait(accounts, &passed) {
                return Ok(drawn);
            }
        }
        let (best, stream) = (&self.books.best, &mut *context.stream);
        while drawn.len() < if space.capabilities.derivatives { room.min(1) } else { room } {
            let design =
                if best.score.failed() { space.random_design(stream) } else { space.probe(&best.design, stream) };
            drawn.push((None, design));
        }
        Ok(drawn)
    }

    fn take_back(&mut self, owner: Owner, trial: Trial, context: &mut Context) -> Result<()> {
        let (space, books) = (context.space, &mut self.books);
        books.evaluations += 1;
        let allowed = space.admits(&trial.design);
        if allowed && space.discrete > 0 {
            if context.findings.visited.len() >= MOST_VISITED {
                context.findings.visited.clear();
            }
            context.findings.visited.insert(space.fingerprint(&trial.design));
        }
        let gained = allowed && books.offer(&trial.design, trial.score);
        let Some((member, place)) = owner else { return Ok(()) };
        let batch = books.accounts[member].receive(place, trial, gained);
        batch.map_or(Ok(()), |trials| self.tell(member, Reply::Trials(trials), context))
    }

    /// Keeps the window full, with no barrier, until a round's worth of designs is back.
    fn refill(&mut self, context: &mut Context) -> Result<Request> {
        if self.arrived >= context.round {
            return Ok(self.close_round(context));
        }
        let room = context.affordable(context.window.unwrap_or(0)).saturating_sub(self.books.queued.len());
        let first = self.books.queued.last_key_value().map_or(0, |(ticket, _)| ticket + 1);
        let (owners, designs): (Vec<_>, Vec<_>) = self.draw(room, context)?.into_iter().unzip();
        self.books.queued.extend((first..).zip(owners));
        let is_idle = self.books.queued.is_empty();
        Ok(if is_idle { self.close_round(context) } else { Request::Queue((first..).zip(designs).collect()) })
    }

    fn close_round(&mut self, context: &Context) -> Request {
        let books = &mut self.books;
        shares::level(&mut books.accounts, context.round);
        match books.verdict {
            Verdict::Open if !books.is_checking && books.is_idle(context.space) => {
                books.is_checking = true;
                books.accounts.push(Account::new(CHECK_CLAIM));
                self.members.push(Box::<Check>::default());
            }
            Verdict::Doubted(until) if books.evaluations >= until => books.verdict = Verdict::Settled,
            _ => {}
        }
        let is_settled = books.verdict == Verdict::Settled || context.space.dimensions() == 0;
        let progress = if is_settled { Progress::Converged } else { Progress::Searching };
        self.arrived = 0;
        Request::Pause(Status { progress, diagnostics: books.diagnostics, ..Status::default() })
    }
}

impl Search for Auto {
    fn advance(&mut self, reply: Reply, context: &mut Context) -> Result<Request> {
        match reply {
            Reply::Begin if context.window.is_some() && !context.space.capabilities.derivatives => self.refill(context),
            Reply::Arrived(ticket, trial) => {
                let owner = self.books.queued.remove(&ticket).flatten();
                self.take_back(owner, trial, context)?;
                self.arrived += 1;
                self.refill(context)
            }
            Reply::Trials(trials) => {
                for (owner, trial) in std::mem::take(&mut self.owners).into_iter().zip(trials) {
                    self.take_back(owner, trial, context)?;
                }
                let asked: Vec<_> = self.books.accounts.iter_mut().map(Account::take_gradient_requests).collect();
                self.gradient_counts = asked.iter().map(Vec::len).collect();
                let requests: Vec<_> = asked.into_iter().flatten().collect();
                self.books.evaluations += requests.len() as u64;
                Ok(if requests.is_empty() { self.close_round(context) } else { Request::Gradients(requests) })
            }
            Reply::Gradients(mut gradients) => {
                let counts = std::mem::take(&mut self.gradient_counts).into_iter().enumerate();
                for (member, count) in counts.filter(|&(_, count)| count > 0) {
                    self.tell(member, Reply::Gradients(gradients.drain(..count).collect()), context)?;
                }
                Ok(self.close_round(context))
            }
            Reply::Answers(answers) => {
                let books = &mut self.books;
                for tally in answers.iter().filter_map(Answer::tally) {
                    books.evaluations += tally.evaluations;
                    books.offer(&tally.best.design, tally.best.score);
                }
                if let Some(memetic) = &mut books.memetic {
                    memetic.take(answers, context);
                }
                Ok(self.close_round(context))
            }
            _ => {
                let Books { memetic, evaluations, is_checking, best, .. } = &mut self.books;
                let has_turn = |memetic: &&mut Memetic| {
                    !best.score.failed() && shares::tasks_are_due(memetic.spent(), *evaluations, context.round)
                };
                if let Some(memetic) = memetic.as_mut().filter(|_| !*is_checking).filter(has_turn) {
                    return Ok(Request::Tasks(memetic.tasks(context)));
                }
                let designs;
                (self.owners, designs) = self.draw(context.affordable(context.round), context)?.into_iter().unzip();
                Ok(Request::Designs(designs))
            }
        }
    }

    fn start_warm(&mut self, known: &[Trial], context: &mut Context) -> Result<()> {
        if !context.best.score.failed() {
            // What is known stands for the first swarm, so the others need not wait for one.
            let swarm = &mut self.books.accounts[SWARM];
            swarm.clock = context.round as f64 / swarm.weight;
        }
        (self.books.best, self.books.milestone.1) = (context.best.clone(), context.best.score);
        if let Some(memetic) = &mut self.books.memetic {
            memetic.start_warm(known, context);
        }
        let context = &mut member_context(context, &self.books.best);
        self.members.iter_mut().try_for_each(|member| member.start_warm(known, context))
    }
}

impl State for Auto {
    fn save(&self) -> Result<Vec<u8>> {
        codec::encode(&(&self.books, self.members.iter().map(|member| member.save()).collect::<Result<Vec<_>>>()?))
    }

    fn restore(&mut self, state: &[u8]) -> Result<()> {
        let states: Vec<Vec<u8>>;
        self.members.truncate(self.members.len() - usize::from(self.books.is_checking));
        (self.books, states) = codec::decode(state)?;
        self.members.extend(self.books.is_checking.then(|| Box::<Check>::default() as _));
        if states.len() != self.members.len() {
            return Err(Error::runtime("`auto` had other members"));
        }
        self.members.iter_mut().zip(states).try_for_each(|(member, state)| member.restore(&state))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::testing::{Formula, minimise, swarm_settings};
    use crate::methods::{MEMBERS, Setup};

    fn solve(mut problem: Formula, budget: u64) -> Best {
        let setup =
            Setup { swarm: &swarm_settings("auto"), members: Some(&MEMBERS[1..]), seed: 1, round: 20, budget: None };
        minimise(&mut *(METHOD.start)(&mut problem, &setup).unwrap(), &mut problem, budget)
    }

    #[test]
    fn it_solves_smooth_rugged_and_discrete_problems_alike() {
        assert!(solve(Formula::rosenbrock(), 2000).score.objective < 1e-8);
        assert!(solve(Formula::rastrigin(4), 5000).score.objective < 1e-8);
        assert_eq!(solve(Formula::hyperbola().in_integers(), 1000).design, [12.0, 3.0]);
    }
}
