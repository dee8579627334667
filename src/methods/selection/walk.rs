//! One cooling, in stages. Before each, the design is analysed and the penalties are revised. The last stages are
//! cold, and only raise the penalties, until the design is feasible.

use serde::{Deserialize, Serialize};

use super::analysis::{Analyser, Analysis, Design};
use super::penalties::{Penalties, between};
use super::shape::Reach;
use super::shortlist::{self, Doubt};
use super::stage::Stage;
use super::{regions, resizing};
use crate::base::random::Stream;
use crate::problem::Merit;

/// The last temperature of the whole truss, and of a region that is heated alone. Little changes below them.
const COLDEST: f64 = 0.003;
const COLDEST_IN_REGION: f64 = 0.01;
/// The cold passes after which a feasible design ends the walk though it still changes, and after which the walk ends
/// in any case.
const COLD_PASSES: [usize; 2] = [4, 16];
/// With wider limits every member is thinned to them. So such a design is kept only if its violation is less by this
/// share.
const LEAST_RELIEF: f64 = 1e-6;
/// A group may take a section that its present forces overload by up to this share, since they may be led elsewhere.
const MOST_OVERLOAD: f64 = 0.3;
/// What a shape that cannot be analysed does to the reach.
const RETREAT: f64 = 0.25;

#[derive(Clone, Serialize, Deserialize)]
pub struct Found {
    pub design: Design,
    pub merit: Merit,
    /// Whether the merit is the model's own.
    pub is_judged: bool,
}

/// What a walk does, in this order. A pass gives every group a stage.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Plan {
    /// The most times that all groups are resized at fixed forces.
    pub resizings: usize,
    /// Groups that cool alone, and their passes and first temperature.
    pub region: Vec<usize>,
    pub regional_passes: usize,
    pub regional_heat: f64,
    /// The same for the whole truss.
    pub passes: usize,
    pub heat: f64,
    /// The passes before which the shortlist is chosen; the first is last.
    pub choices: Vec<usize>,
    pub doubt: Doubt,
    /// While it has nothing feasible, it widens all limits by this share of its least violation.
    pub leniency: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Walk {
    plan: Plan,
    pub design: Design,
    pub penalties: Penalties,
    /// The sections that it may use, if there is a limit on their number.
    pub shortlist: Option<Vec<usize>>,
    reach: Reach,
    regional_stage: usize,
    stage: usize,
    /// How many stages each group has had, and the groups of the last.
    turns: Vec<u32>,
    free: Vec<usize>,
    /// The last shape that could be analysed.
    sound_shape: Option<Vec<f64>>,
    pub best: Option<Found>,
    /// No design is better than this, by proof.
    pub bound: Option<Merit>,
    pub is_over: bool,
    stream: Stream,
}

impl Walk {
    pub fn new(
        plan: Plan,
        design: Design,
        penalties: Penalties,
        shortlist: Option<Vec<usize>>,
        stream: Stream,
    ) -> Self {
        Self {
            turns: vec![0; design.levels.len()],
            plan,
            design,
            penalties,
            shortlist,
            reach: Reach::default(),
            regional_stage: 0,
            stage: 0,
            free: Vec::new(),
            sound_shape: None,
            best: None,
            bound: None,
            is_over: false,
            stream,
        }
    }

    fn keep(&mut self, design: &Design, merit: Merit) {
        let is_lenient = self.plan.leniency > 0.0 && merit.violation > 0.0;
        let beats =
            |best: &Found| if is_lenient { merit.clearly_beats(best.merit, LEAST_RELIEF) } else { merit < best.merit };
        if self.best.as_ref().is_none_or(beats) {
            self.best = Some(Found { design: design.clone(), merit, is_judged: false });
        }
    }

    /// An analysis, which the analyser must have room for, and what follows from it.
    pub fn advance(&mut self, analyser: &mut Analyser) {
        let Some(mut analysis) = analyser.analyse(&self.design) else {
            match self.sound_shape.take().filter(|shape| *shape != self.design.shape) {
                Some(shape) => (self.design.shape, self.reach.share) = (shape, self.reach.share * RETREAT),
                None => self.is_over = true,
            }
            return;
        };
        self.sound_shape = Some(self.design.shape.clone());
        self.keep(&self.design.clone(), analysis.merit);
        if let Some(best) = self.best.as_ref().filter(|best| self.plan.leniency * best.merit.violation > 0.0) {
            analysis.widen(1.0 + self.plan.leniency * best.merit.violation);
        }
        let regions = regions::count(analyser);
        if self.plan.resizings > 0 {
            self.resize(analyser, &analysis);
        } else if !analyser.has_room() {
            // The budget has ended.
        } else if let Some(most) = analyser.most_sections()
            && self.plan.choices.pop_if(|pass| *pass * regions <= self.stage).is_some()
        {
            let terms = (&mut self.penalties, most, self.plan.doubt);
            self.shortlist = Some(shortlist::choose(analyser, &analysis, &mut self.design, terms, &mut self.stream));
            self.free.clear();
        } else if self.regional_stage < self.plan.regional_passes {
            let share = self.regional_stage as f64 / self.plan.regional_passes as f64;
            self.penalties.revise(analyser, &analysis, &self.free, self.plan.regional_passes, share);
            self.free.clone_from(&self.plan.region);
            self.anneal(analyser, &analysis, between([self.plan.regional_heat, COLDEST_IN_REGION], share), false);
            self.regional_stage += 1;
        } else {
            self.cool(analyser, &analysis, regions);
        }
    }

    fn resize(&mut self, analyser: &mut Analyser, analysis: &Analysis) {
        let (levels, merit) = resizing::scan(analyser, analysis);
        self.plan.resizings = if levels == self.design.levels { 0 } else { self.plan.resizings - 1 };
        self.design.levels = levels;
        if self.plan.passes == 0 && analyser.has_fixed_forces() {
            let found = Found { design: self.design.clone(), merit, is_judged: false };
            (self.best, self.bound, self.is_over) = (Some(found), Some(merit), true);
        }
        self.is_over |= self.plan.passes == 0 && self.plan.resizings == 0;
    }

    fn cool(&mut self, analyser: &mut Analyser, analysis: &Analysis, regions: usize) {
        let Plan { passes, heat, .. } = self.plan;
        let cold_passes = (self.stage / regions).checked_sub(passes);
        let share = self.stage as f64 / (passes * regions) as f64;
        match cold_passes {
            None => self.penalties.revise(analyser, analysis, &self.free, passes, share),
            Some(_) => self.penalties.tighten(analyser, analysis),
        }
        self.free = self.next_region(analyser, analysis, regions, cold_passes > Some(0));
        let before = self.design.clone();
        let temperature = if cold_passes.is_some() { 0.0 } else { between([heat, COLDEST], share) };
        self.anneal(analyser, analysis, temperature, true);
        self.stage += 1;
        if let Some(cold) = cold_passes {
            let is_settled = cold >= COLD_PASSES[0] || self.design == before && (regions == 1 || cold > 0);
            self.is_over = analysis.merit.violation == 0.0 && is_settled || cold >= COLD_PASSES[1];
        }
    }

    /// It lies around a group that has had the fewest turns; if `is_mending`, among those that fail a check.
    fn next_region(
        &mut self,
        analyser: &Analyser,
        analysis: &Analysis,
        regions: usize,
        is_mending: bool,
    ) -> Vec<usize> {
        let mut groups: Vec<usize> = (0..self.turns.len()).collect();
        if regions > 1 {
            self.stream.shuffle(&mut groups);
            let fails = |&member: &usize| analysis.utilisations[member].iter().any(|&utilisation| utilisation > 1.0);
            let urgency =
                |&group: &usize| (!(is_mending && analyser.members[group].iter().any(fails)), self.turns[group]);
            groups = regions::around(analyser, groups.into_iter().min_by_key(urgency).unwrap_or(0), usize::MAX);
            groups.iter().for_each(|&group| self.turns[group] += 1);
        }
        groups
    }

    fn anneal(&mut self, analyser: &mut Analyser, analysis: &Analysis, temperature: f64, moves_shape: bool) {
        let (design, penalties, free) = (&self.design, &self.penalties, &self.free);
        let (shortlist, record) =
            (self.shortlist.as_deref(), self.best.as_ref().map_or(Merit::LAST, |best| best.merit));
        let overload = if temperature > 0.0 { MOST_OVERLOAD } else { 0.0 };
        let stage = Stage { design, analysis, penalties, free, shortlist, temperature, overload, record };
        let (end, cheapest) = stage.anneal(analyser, moves_shape.then_some(&mut self.reach), &mut self.stream);
        // The warmer half of a walk seldom has its best design.
        let is_late = 2 * self.stage >= self.plan.passes * regions::count(analyser)
            && (self.shortlist.is_some() || analyser.most_sections().is_none());
        if let Some(design) = cheapest.filter(|design| is_late && *design != end && analyser.has_room())
            && let Some(analysis) = analyser.analyse(&design)
        {
            self.keep(&design, analysis.merit);
        }
        self.design = end;
    }
}
