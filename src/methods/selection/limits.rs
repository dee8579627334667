//! The limits that a stage follows, each written as `scale (demand − capacity) ≤ 0` in units of a group's mean cost.

use std::ops::Range;

use super::analysis::{Analyser, Analysis, CHECKS, Check, Design, Envelope, Overall};
use super::lanes::LANES;
use super::penalties::{Followed, Penalties};
use super::regions;
use crate::base::numeric::square;
use crate::structure::code::Resistance;

/// The most checks of held groups that are followed. Each slows every move; with fewer, more are broken unseen.
const MOST_HELD: usize = 400;
/// A held group's check is followed from this utilisation on. Those with less than this slack are ranked by distance.
const NEAR: f64 = 0.9;
const LEAST_SLACK: f64 = 1e-3;
/// A force may reverse in one stage if its least size is under this share of its greatest.
const SWING: f64 = 0.2;
/// A case may come to govern a free group's check if its force is at least this share of the greatest.
const CLOSE: f64 = 0.8;
/// A group has one more limit for each check than it has members, up to so many.
const MOST_OF_CHECK: usize = 8;
/// A limit on the whole truss counts as broken by no more than this, or it would outweigh all costs.
const MOST_BROKEN: f64 = 0.3;
/// A group's penalties are those of at least this share of the mean cost.
const LEAST_COST: f64 = 0.01;

#[derive(Clone, Copy)]
pub enum Subject {
    Member(usize, Check),
    Overall(Overall),
    /// It only fills up a set of lanes.
    None,
}

#[derive(Clone, Copy)]
pub struct Limit {
    pub subject: Subject,
    /// The demand grows by `factor` times this one of the solver's responses, in this case.
    pub response: usize,
    pub case: usize,
    pub factor: f64,
    pub demand: f64,
    pub capacity: f64,
    pub scale: f64,
    /// What the augmented Lagrangian adds to the scaled value.
    pub shift: f64,
}

const FILLER: Limit = Limit {
    subject: Subject::None,
    response: 0,
    case: 0,
    factor: 0.0,
    demand: 0.0,
    capacity: 1.0,
    scale: 0.0,
    shift: 0.0,
};

pub struct Limits {
    /// A whole number of sets of lanes.
    pub all: Vec<Limit>,
    /// How many of the first sets have a squared penalty.
    pub squared: usize,
    /// Where each free group's own checks are.
    pub owned: Vec<Range<usize>>,
}

impl Check {
    /// What it allows a member. A tie that is too slender for a strut may take no compression at all. Slenderness has
    /// a demand of 0 against a capacity of 1 − its ratio.
    #[inline(always)]
    pub fn capacity(self, resistance: &Resistance, analysis: &Analysis, member: usize) -> f64 {
        let Envelope { is_strut, borrowed, .. } = analysis.envelopes[member];
        match self {
            Self::Tension => analysis.widening * resistance.tension,
            Self::Compression if !is_strut && resistance.slenderness[1] > analysis.widening => {
                analysis.negligible - borrowed
            }
            Self::Compression => analysis.widening * resistance.compression - borrowed,
            Self::Slenderness => analysis.widening - resistance.slenderness[usize::from(is_strut)],
        }
    }

    /// What a violation is measured against.
    #[inline(always)]
    pub fn reference(self, resistance: &Resistance) -> f64 {
        [resistance.tension, resistance.compression, 1.0][self as usize]
    }
}

struct Watch<'a> {
    analyser: &'a Analyser<'a>,
    analysis: &'a Analysis,
    design: &'a Design,
    penalties: &'a Penalties,
    unit: f64,
    has_shape: bool,
    /// The checks of one kind in one group, with their utilisations.
    found: Vec<(f64, Limit)>,
}

impl Limits {
    /// The `free` groups may change their sections. Of the others, only checks that are nearly reached are followed.
    pub fn new(
        analyser: &Analyser,
        analysis: &Analysis,
        design: &Design,
        penalties: &Penalties,
        free: &[usize],
    ) -> Self {
        let count = analyser.members.len();
        let mut all = overall(analyser, analysis, penalties);
        all.resize(all.len().next_multiple_of(LANES), FILLER);
        let squared = if penalties.curvature().is_some() { all.len() / LANES } else { 0 };
        let (unit, has_shape) = (analysis.merit.objective / count as f64, analyser.has_shape());
        let mut watch = Watch { analyser, analysis, design, penalties, unit, has_shape, found: Vec::new() };
        let mut owned = Vec::new();
        for &group in free {
            let start = all.len();
            CHECKS.into_iter().for_each(|check| watch.add(group, check, true, &mut all));
            owned.push(start..all.len());
        }
        if free.len() < count {
            all.extend(watch.of_others(free));
        }
        all.resize(all.len().next_multiple_of(LANES), FILLER);
        Self { all, squared, owned }
    }
}

fn overall(analyser: &Analyser, analysis: &Analysis, penalties: &Penalties) -> Vec<Limit> {
    let (count, followed) = (analyser.members.len() as f64, penalties.followed(analyser, analysis));
    let highest = followed.iter().map(|own| own.multiplier).fold(1.0 / count, f64::max);
    let limit = |Followed { limit, value, multiplier }| {
        let (scale, shift) = match penalties.curvature() {
            Some(curvature) => ((0.5 * count * curvature).sqrt(), multiplier / curvature),
            None => (count * if multiplier > 0.0 { multiplier } else { highest }, 0.0),
        };
        let (response, case, factor) = match limit {
            Overall::Modal(_) => (0, 0, 0.0),
            Overall::Displacement { case, limit, is_negative } => {
                let (place, most) = analysis.allowed(&analyser.selection, limit, is_negative);
                (place, case, 1.0 / most)
            }
        };
        let (subject, demand) = (Subject::Overall(limit), value + 1.0);
        let capacity = (demand / (1.0 + MOST_BROKEN)).max(1.0);
        Limit { subject, response, case, factor, demand, capacity, scale: scale / capacity, shift: scale * shift }
    };
    followed.into_iter().map(limit).collect()
}

impl Watch<'_> {
    /// The checks of the groups that are held. The free ones must not break them, but need not mend them: a group's own
    /// turn does that for less.
    fn of_others(&mut self, free: &[usize]) -> Vec<Limit> {
        let (distances, mut limits) = (regions::distances(self.analyser, free), Vec::new());
        for group in (0..distances.len()).filter(|&group| distances[group] > 0) {
            CHECKS.into_iter().for_each(|check| self.add(group, check, false, &mut limits));
        }
        limits.iter_mut().for_each(|limit| limit.capacity = limit.capacity.max(limit.demand));
        // What a change does to a force fades about as the square of the distance.
        let safety = |limit: &Limit| {
            let Subject::Member(member, _) = limit.subject else { return 0.0 };
            let slack = (limit.capacity - limit.demand) / (limit.demand.abs() + limit.capacity);
            (slack + LEAST_SLACK) * square(f64::from(distances[self.analyser.selection.groups[member]]))
        };
        limits.sort_by(|a, b| safety(a).total_cmp(&safety(b)));
        limits.truncate(MOST_HELD);
        limits
    }

    fn add(&mut self, group: usize, check: Check, is_free: bool, limits: &mut Vec<Limit>) {
        let Self { analyser, analysis, .. } = *self;
        let (selection, level, members) = (&analyser.selection, self.design.levels[group], &analyser.members[group]);
        let cost = analyser.choice(self.design, group).price * analysis.lengths[group] / self.unit;
        self.found.clear();
        for &member in members {
            let (envelope, utilisations) = (&analysis.envelopes[member], analysis.utilisations[member]);
            let (utilisation, resistance) = (utilisations[check as usize], selection.resistance(member, level));
            let is_slender_tie = !envelope.is_strut && resistance.slenderness[1] > 1.0;
            let is_needed = match check {
                Check::Slenderness if is_free => utilisation > 0.0,
                Check::Slenderness => self.has_shape && utilisation > NEAR,
                _ if utilisation > NEAR => true,
                Check::Tension => is_free && envelope.tension > -SWING * envelope.compression,
                Check::Compression => envelope.compression > -SWING * envelope.tension && (is_free || is_slender_tie),
            };
            if !is_needed {
                continue;
            }
            let (subject, reference) = (Subject::Member(member, check), check.reference(&resistance));
            let scale = self.penalties.weights[member][check as usize] * cost.max(LEAST_COST) / reference;
            let capacity = check.capacity(&resistance, analysis, member);
            let limit = Limit { subject, response: selection.truss.held.len() + member, capacity, scale, ..FILLER };
            if check == Check::Slenderness {
                self.found.push((utilisation, limit));
                continue;
            }
            let (sign, most) = if check == Check::Tension {
                (1.0, envelope.tension)
            } else {
                (-1.0, envelope.compression - envelope.borrowed)
            };
            // Lesser cases matter only on the side that governs.
            let governs = utilisation >= CLOSE * utilisations[0].max(utilisations[1]);
            let least = if !governs {
                most
            } else if is_free {
                most.min(CLOSE * most)
            } else {
                most.min(NEAR * reference)
            };
            for (case, forces) in analysis.forces.iter().enumerate() {
                let demand = sign * forces[member];
                if demand >= least - analysis.negligible && selection.cases[case].is_strength {
                    let factor = sign * analysis.rates[member];
                    self.found.push((demand / reference, Limit { case, factor, demand, ..limit }));
                }
            }
        }
        self.found.sort_by(|a, b| b.0.total_cmp(&a.0));
        // Twins, as in a symmetric truss, would crowd out the others.
        if members.len() > 1 {
            self.found.dedup_by(|a, b| (a.0 - b.0).abs() < 1e-9);
        }
        let most =
            if check == Check::Slenderness && !self.has_shape { 1 } else { (members.len() + 1).min(MOST_OF_CHECK) };
        limits.extend(self.found.iter().take(most).map(|found| found.1));
    }
}
