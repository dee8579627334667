//! The best designs of the walks so far, and how new walks start from them.
//!
//! Which of two crossed diagonals is the strut, or how deep a girder is, settles early in a walk, and a slower cooling
//! hardly improves on it. So walks are short and many, and a child takes its parent's place if it is better.

use serde::{Deserialize, Serialize};

use super::analysis::Design;
use super::penalties::between;
use super::shortlist::Doubt;
use super::start::{Change, Parent, Start};
use super::walk::Plan;
use crate::base::random::Stream;

/// More designs keep more variety, and improve each more slowly.
const SIZE: usize = 10;
/// The power of a uniform number that picks a parent by its rank. The best has about half of the children.
const BIAS: f64 = 3.0;
/// Merits that differ by less than this share are equal but for rounding.
pub const ROUNDING: f64 = 1e-9;
/// The most resizings of a new design. They cycle rather than settle.
const RESIZINGS: usize = 4;
/// Trusses with fewer groups get shorter walks, in proportion to the root, but no shorter than these shares: without
/// and with shape variables.
const FULL_LENGTH_GROUPS: f64 = 200.0;
const SHORTEST: [f64; 2] = [0.15, 0.5];
/// A new walk chooses its shortlist at these shares of its passes; the first is last. Before that it finds the
/// multipliers and the load paths with all sections.
const CHOICES: [f64; 3] = [0.4, 0.25, 0.15];

/// The shares of the walks that start anew; of the others, that change the shape; of the rest, that choose a new
/// shortlist; and of the rest, that heat the whole truss. Those left change a region, by heat or from another design.
const NEW_SHARE: f64 = 0.15;
const RESHAPED_SHARE: f64 = 0.4;
const RELISTED_SHARE: f64 = 0.5;
const REHEATED_SHARE: f64 = 0.2;
/// A new shape lies on the line through two designs' shapes, by these shares of their distance, and most often on the
/// side away from the other one, which is most often the worse.
const SHAPE_FACTORS: [f64; 2] = [0.05, 1.0];
const AWAY_SHARE: f64 = 0.7;
/// The share of the groups that is taken from another design. Half as many are heated.
const REGION_SHARES: [f64; 2] = [0.1, 0.5];
/// The ranges of [`Doubt`]; the spread times the root of the number of groups.
const SPREADS: [f64; 2] = [0.1, 10.0];
const OVERLOAD_WEIGHTS: [f64; 2] = [3.0, 100.0];
/// The share of the shortlists that must have some random section, in a truss of few groups.
const INSISTENT_SHARE: f64 = 0.5;
/// The share of an infeasible design's children that aim only at a lesser violation, and by what share less.
const LENIENT_SHARE: f64 = 0.75;
const RELIEFS: [f64; 2] = [1e-3, 0.3];
/// Up to so many groups, half of the new walks start from random sections, with no resizing.
const FEW_GROUPS: usize = 30;
/// If a walk may take fewer passes than this, there are no new ones: without and with shape variables. Only a new walk
/// finds another kind of shape, such as a fish belly in place of an arch.
const PRESSED: [usize; 2] = [300, 40];

/// The passes of a walk at full length, and the range of its first temperature over the mean cost of a group.
struct Cooling(f64, [f64; 2]);

/// The first walk is short, for an early answer. Above 0.2 the start is forgotten, and below 0.02 only mended.
const FIRST: Cooling = Cooling(20.0, [0.1, 0.1]);
const NEW: Cooling = Cooling(100.0, [0.04, 0.2]);
const REHEAT: Cooling = Cooling(80.0, [0.01, 0.1]);
const REFIT: Cooling = Cooling(50.0, [0.01, 0.05]);
const REGIONAL: Cooling = Cooling(30.0, [0.1, 0.5]);
const SETTLE: Cooling = Cooling(20.0, [0.005, 0.02]);

impl Cooling {
    fn plan(&self, scope: &Scope, stream: &mut Stream) -> Plan {
        let length =
            (scope.groups as f64 / FULL_LENGTH_GROUPS).sqrt().clamp(SHORTEST[usize::from(scope.has_shape)], 1.0);
        let passes = ((self.0 * length).ceil() as usize).min(scope.most_passes);
        Plan { passes, heat: draw(self.1, stream), ..Plan::default() }
    }
}

#[derive(Default, Serialize, Deserialize)]
pub struct Population {
    /// The best first, each under a number of its own.
    parents: Vec<(u64, Parent)>,
    numbers: u64,
    /// How many walks it has started.
    walks: usize,
}

/// What the length of a walk depends on.
pub struct Scope {
    pub groups: usize,
    pub has_shape: bool,
    pub has_shortlist: bool,
    /// The most passes that there is time or budget for.
    pub most_passes: usize,
}

impl Scope {
    /// Whether there is time for only a few walks, which had better build on each other.
    fn is_pressed(&self) -> bool {
        self.most_passes < PRESSED[usize::from(self.has_shape)]
    }
}

/// Even in the logarithm.
fn draw(range: [f64; 2], stream: &mut Stream) -> f64 {
    between(range, stream.uniform())
}

impl Population {
    /// A child of the parent with that number, or a new design, which takes the place of the worst.
    pub fn enter(&mut self, child: Parent, parent: Option<u64>) {
        let merit = child.found.merit;
        let is_twin = |own: &Parent| {
            !merit.clearly_beats(own.found.merit, ROUNDING) && !own.found.merit.clearly_beats(merit, ROUNDING)
        };
        if self.parents.iter().any(|(_, own)| is_twin(own)) {
            return;
        }
        match self.parents.iter_mut().find(|(number, _)| Some(*number) == parent) {
            Some((_, own)) if merit < own.found.merit => *own = child,
            Some(_) => {}
            None => {
                self.parents.push((self.numbers, child));
                self.numbers += 1;
            }
        }
        self.parents.sort_by(|a, b| a.1.found.merit.order(b.1.found.merit));
        self.parents.truncate(SIZE);
    }

    /// Most often one of the best.
    fn pick(&self, stream: &mut Stream) -> &(u64, Parent) {
        &self.parents[(libm::pow(stream.uniform(), BIAS) * self.parents.len() as f64) as usize]
    }

    fn other(&self, number: u64, stream: &mut Stream) -> Option<&Design> {
        let others: Vec<_> = self.parents.iter().filter(|own| own.0 != number).collect();
        others.get(stream.below(others.len())).map(|own| &own.1.found.design)
    }

    /// The next walk, and the number of its parent.
    pub fn breed(&mut self, scope: &Scope, stream: &mut Stream) -> (Start, Option<u64>) {
        self.walks += 1;
        // Few groups leave more to chance in the shortlist.
        let spread = draw(SPREADS, stream) / (scope.groups as f64).sqrt();
        let insists =
            self.walks > 2 && stream.chance(INSISTENT_SHARE * (FEW_GROUPS as f64 / scope.groups as f64).min(1.0));
        let doubt = Doubt {
            insists,
            spread: if self.walks > 2 { spread } else { 0.0 },
            weight: draw(OVERLOAD_WEIGHTS, stream),
        };
        // The second walk goes on from the first, or from the run's start.
        let is_founder = self.walks != 2 && (self.walks == 1 || self.walks <= SIZE && !scope.is_pressed());
        if is_founder || self.parents.is_empty() || !scope.is_pressed() && stream.chance(NEW_SHARE) {
            let (cooling, change) = if self.walks == 1 { (FIRST, Change::Drawn) } else { (NEW, Change::Random) };
            let mut plan = Plan { doubt, ..cooling.plan(scope, stream) };
            plan.resizings = if scope.groups > FEW_GROUPS || stream.chance(0.5) { RESIZINGS } else { 0 };
            plan.choices = CHOICES.map(|share| (share * plan.passes as f64) as usize).into();
            return (Start { plan, parent: None, change, seed: stream.bits() }, None);
        }
        let (number, parent) = self.pick(stream);
        let (plan, change) = vary(&parent.found.design, self.other(*number, stream), scope, stream);
        let is_lenient = parent.found.merit.violation > 0.0 && stream.chance(LENIENT_SHARE);
        let plan = Plan { doubt, leniency: if is_lenient { 1.0 - draw(RELIEFS, stream) } else { 0.0 }, ..plan };
        (Start { plan, parent: Some(parent.clone()), change, seed: stream.bits() }, Some(*number))
    }
}

/// How a child departs from its parent's `design`, perhaps with the help of an `other`.
fn vary(design: &Design, other: Option<&Design>, scope: &Scope, stream: &mut Stream) -> (Plan, Change) {
    let size = (draw(REGION_SHARES, stream) * scope.groups as f64).ceil() as usize;
    match other {
        Some(other) if scope.has_shape && stream.chance(RESHAPED_SHARE) => {
            let factor = draw(SHAPE_FACTORS, stream) * if stream.chance(AWAY_SHARE) { 1.0 } else { -1.0 };
            let shape = design.shape.iter().zip(&other.shape).map(|(own, other)| own + factor * (own - other));
            (REFIT.plan(scope, stream), Change::Shape(shape.collect()))
        }
        _ if scope.has_shortlist && stream.chance(RELISTED_SHARE) => {
            (Plan { choices: vec![0], ..REFIT.plan(scope, stream) }, Change::None)
        }
        _ if scope.is_pressed() || stream.chance(REHEATED_SHARE) => (REHEAT.plan(scope, stream), Change::None),
        Some(other) if stream.chance(0.5) => (SETTLE.plan(scope, stream), Change::Graft(other.levels.clone(), size)),
        _ => {
            let Plan { passes: regional_passes, heat: regional_heat, .. } = REGIONAL.plan(scope, stream);
            (Plan { regional_passes, regional_heat, ..SETTLE.plan(scope, stream) }, Change::Region(size.div_ceil(2)))
        }
    }
}
