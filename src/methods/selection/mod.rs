//! What `auto` does for a truss whose groups choose steel sections under a design code.
//!
//! It first resizes every group at fixed forces, which is exact for a determinate truss. Then walks of annealing on
//! the sensitivities start from new designs and from each other's best, side by side and each on any rank. A walk's
//! best design is only reported once the model itself has judged it.

mod analysis;
mod annealing;
mod lanes;
mod limits;
mod moves;
mod penalties;
mod population;
mod regions;
mod resizing;
mod sensitivities;
mod shape;
mod shortlist;
mod solver;
mod stage;
mod start;
pub mod stint;
mod walk;

use serde::{Deserialize, Serialize};

use self::analysis::{Analyser, Design};
use self::penalties::Penalties;
use self::population::{Population, ROUNDING, Scope};
use self::start::{Change, Parent, Start};
use self::stint::{Report, Stint, Walker};
use self::walk::{Found, Plan, Walk};
use super::registry::Method;
use super::{Answer, Context, Progress, Reply, Request, Search, Status, Task};
use crate::base::Result;
use crate::problem::{Merit, Problem, Trial};

/// The work between two pauses, of all walks together, in nanoseconds.
const WORK_PER_PAUSE: f64 = 1e9;
/// One more walk goes side by side for so many that have ended. More at once learn less from each other.
const WALKS_PER_WIDENING: usize = 8;
/// The resizings with which a run begins.
const FIRST_RESIZINGS: usize = 4;
/// The share by which the best design must improve to count as a gain.
const LEAST_GAIN: f64 = 1e-4;
/// The walks with no gain after which the search has converged, and after which it ends whatever the budget. They
/// must also be half of all.
const PATIENCE: [usize; 2] = [120, 3000];
/// Where walks are long, it has also converged after so much work with no gain, if that is half of all.
const IDLE_WORK: f64 = 2.5e10;
/// After so much work it has converged in any case. A walk is planned to take at most this share of that work, or of
/// the budget.
const AMPLE_WORK: f64 = 6e10;
const LONGEST_WALK: f64 = 0.2;
/// The fewest passes of a walk.
const FEWEST_PASSES: usize = 4;

pub const METHOD: Method = Method {
    name: "section selection",
    state_version: 1,
    predicts: false,
    start: |problem, setup| {
        setup.members?;
        Some(Box::new(SectionSearch::new(problem)?))
    },
};

/// A walk that is under way.
#[derive(Serialize, Deserialize)]
struct Running {
    walk: Walk,
    parent: Option<u64>,
}

#[derive(Serialize, Deserialize)]
struct SectionSearch {
    groups: usize,
    has_shape: bool,
    has_shortlist: bool,
    /// The evaluations that an analysis counts as, and the stages of a pass.
    charge: u64,
    regions: usize,
    /// No design is better.
    bound: Merit,
    population: Population,
    running: Vec<Running>,
    /// The parents of the walks that are out as tasks.
    out: Vec<Option<u64>>,
    /// The place in `running` of the walk whose best design is with the model.
    offered: Option<usize>,
    work: f64,
    evaluations: u64,
    ended: usize,
    /// The best merit at the last gain, and the walks that have ended since.
    record: Merit,
    idle: usize,
    /// The work until that gain.
    gainful_work: f64,
    /// Whether the work was enough when the last walk ended.
    has_had_time: bool,
}

impl SectionSearch {
    fn new(problem: &mut dyn Problem) -> Option<Self> {
        let analyser = Analyser::new(problem, 0)?;
        let has_shape = analyser.has_shape();
        Some(Self {
            groups: analyser.members.len(),
            has_shape,
            has_shortlist: analyser.most_sections().is_some(),
            charge: analyser.charge(),
            regions: regions::count(&analyser),
            bound: Merit { violation: 0.0, objective: if has_shape { 0.0 } else { resizing::least_cost(&analyser) } },
            population: Population::default(),
            running: Vec::new(),
            out: Vec::new(),
            offered: None,
            work: 0.0,
            evaluations: 0,
            ended: 0,
            record: Merit::LAST,
            idle: 0,
            gainful_work: 0.0,
            has_had_time: false,
        })
    }

    fn values(&self, design: &Design, context: &Context) -> Vec<f64> {
        let sections = design.levels.iter().zip(&context.space.domains).map(|(&level, domain)| domain.value(level));
        sections.chain(design.shape.iter().copied()).collect()
    }

    /// The run's best design, which at first is that of a start or of an earlier run.
    fn adopt(&mut self, context: &Context) {
        let Some((sections, shape)) = context.best.design.split_at_checked(self.groups) else { return };
        let levels = sections.iter().zip(&context.space.domains).map(|(&value, domain)| domain.level(value)).collect();
        let design = Design { levels, shape: shape.to_vec() };
        let found = Found { design, merit: context.best.score.merit(), is_judged: true };
        self.population.enter(Parent { found, penalties: Penalties::default() }, None);
    }

    fn scope(&self, context: &Context) -> Scope {
        let evaluations = AMPLE_WORK / self.work * self.evaluations as f64;
        let per_pass = (2 * self.charge) as f64 * self.regions as f64;
        let passes = LONGEST_WALK * evaluations.min(context.remaining as f64 + self.evaluations as f64) / per_pass;
        let Self { groups, has_shape, has_shortlist, .. } = *self;
        Scope { groups, has_shape, has_shortlist, most_passes: (passes as usize).max(FEWEST_PASSES) }
    }

    fn send(&mut self, context: &mut Context) -> Request {
        // One evaluation is kept for the model's judgement.
        let room = context.affordable(usize::MAX).saturating_sub(1) / self.charge as usize;
        if room == 0 {
            let heaviest = || context.space.design(vec![1.0; context.space.dimensions()]);
            let design = self.running.first().map_or_else(heaviest, |own| self.values(&own.walk.design, context));
            return Request::Designs(vec![design]);
        }
        let width = if self.ended < 2 { 1 } else { 2 + self.ended / WALKS_PER_WIDENING }.min(context.round);
        let (width, mut walkers) = (width.min(room.div_ceil(3)), Vec::new());
        for Running { walk, parent } in self.running.drain(..width.min(self.running.len())) {
            walkers.push((Walker::Walking(Box::new(walk)), parent));
        }
        if self.ended == 0 && walkers.is_empty() {
            self.adopt(context);
            let plan = Plan { resizings: FIRST_RESIZINGS, ..Plan::default() };
            walkers.push((Walker::New(Box::new(Start { plan, parent: None, change: Change::Drawn, seed: 0 })), None));
        }
        while walkers.len() < width {
            let (start, parent) = self.population.breed(&self.scope(context), context.stream);
            walkers.push((Walker::New(Box::new(start)), parent));
        }
        let (work, evaluations) = (WORK_PER_PAUSE / width as f64, (room / width) as u64 * self.charge);
        let task = |(walker, parent)| (Task::Select(Box::new(Stint { walker, work, evaluations })), parent);
        let tasks;
        (tasks, self.out) = walkers.into_iter().map(task).unzip();
        Request::Tasks(tasks)
    }

    /// Has the model judge the best design of these walks, if that may be the run's best.
    fn receive(&mut self, answers: Vec<Answer>, context: &mut Context) -> Request {
        for (answer, parent) in answers.into_iter().zip(std::mem::take(&mut self.out)) {
            let Answer::Select(report) = answer else { continue };
            let Report { walk, work, evaluations } = *report;
            context.remaining -= evaluations;
            (self.work, self.evaluations) = (self.work + work, self.evaluations + evaluations);
            self.bound = walk.bound.unwrap_or(self.bound);
            self.running.push(Running { walk, parent });
        }
        let found = self.running.iter().enumerate().filter_map(|(place, own)| Some((place, own.walk.best.as_ref()?)));
        let offer = found
            .filter(|(_, found)| !found.is_judged && found.merit < context.best.score.merit())
            .map(|(place, found)| (place, found.merit, self.values(&found.design, context)))
            .filter(|(_, _, design)| *design != context.best.design)
            .min_by(|a, b| a.1.order(b.1));
        match offer {
            Some((place, _, design)) => {
                self.offered = Some(place);
                Request::Designs(vec![design])
            }
            None => self.pause(&[], context),
        }
    }

    fn pause(&mut self, trials: &[Trial], context: &Context) -> Request {
        if let Some((place, trial)) = self.offered.take().zip(trials.first())
            && let Some(found) = &mut self.running[place].walk.best
        {
            (found.merit, found.is_judged) = (trial.score.merit(), true);
        }
        let ended = self.ended;
        for Running { walk, parent } in self.running.extract_if(.., |own| own.walk.is_over) {
            // The first has only resized.
            if let Some(found) = walk.best.filter(|_| self.ended > 0) {
                self.population.enter(Parent { found, penalties: walk.penalties.for_heirs() }, parent);
            }
            (self.ended, self.idle) = (self.ended + 1, self.idle + 1);
        }
        let best = context.best.score.merit();
        if best.clearly_beats(self.record, LEAST_GAIN) {
            (self.record, self.idle, self.gainful_work) = (best, 0, self.work);
        }
        if self.ended > ended.max(1) {
            let is_idle = self.work - self.gainful_work >= IDLE_WORK.max(self.gainful_work);
            self.has_had_time = is_idle || self.work >= AMPLE_WORK;
        }
        let is_proved = best.violation <= self.bound.violation * (1.0 + ROUNDING)
            && (best.violation > 0.0 || best.objective <= self.bound.objective * (1.0 + ROUNDING));
        let is_idle = |patience: usize| self.idle >= patience.max(self.ended / 2);
        let progress = match () {
            _ if is_proved || is_idle(PATIENCE[1]) || context.space.dimensions() == 0 => Progress::Finished,
            _ if is_idle(PATIENCE[0]) || self.has_had_time => Progress::Converged,
            _ => Progress::Searching,
        };
        let lower_bound = (is_proved && best.violation == 0.0).then_some(best.objective);
        Request::Pause(Status { progress, lower_bound, ..Status::default() })
    }
}

impl Search for SectionSearch {
    fn advance(&mut self, reply: Reply, context: &mut Context) -> Result<Request> {
        Ok(match reply {
            Reply::Answers(answers) => self.receive(answers, context),
            Reply::Trials(trials) => self.pause(&trials, context),
            _ => self.send(context),
        })
    }
}
