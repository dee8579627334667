//! The values that a variable may take in one stage, with what each does to the cost and to the limits.

use std::ops::Range;

use super::analysis::{Analyser, Analysis, Check, Design};
use super::lanes::{LANES, Lanes, dot, entry};
use super::limits::{Limits, Subject};
use super::sensitivities::Slopes;
use crate::base::random::Stream;

/// The factors by which an area may fall and grow in a stage. With many such changes at once the slopes are untrue.
const REACH: [f64; 2] = [3.0, 2.0];
/// Even so, so many lighter sections are looked at, and so many heavier ones that pass the group's checks.
const FEWEST_LOOKS: usize = 3;
/// On each side so many of the nearest candidates are kept. So many more are drawn, and the rest are the most
/// promising.
const NEAREST: usize = 2;
const DRAWN: usize = 3;
/// The work of looking at one check of one section.
const WORK_PER_CHECK: f64 = 20.0;

/// The present value has the first lane.
pub struct Moves {
    /// A level, or a shape variable's value.
    pub values: [f64; LANES],
    /// Infinite where there is no value.
    pub costs: Lanes,
    /// What multiplies each of the two kinds of slopes.
    pub steps: Lanes,
    pub masses: Lanes,
    /// They are 0 for the group's own checks, whose whole changes are in `changes`.
    pub slopes: Slopes,
    pub owned: Range<usize>,
    pub changes: Vec<Lanes>,
}

impl Moves {
    pub fn none(value: f64, slopes: Slopes, owned: Range<usize>) -> Self {
        let (mut costs, zeros) = (Lanes([f32::INFINITY; LANES]), Lanes::default());
        costs.0[0] = 0.0;
        let changes = vec![zeros; owned.len()];
        Self { values: [value; LANES], costs, steps: zeros, masses: zeros, slopes, owned, changes }
    }
}

/// A section that a group might take.
#[derive(Clone, Copy)]
struct Candidate {
    level: usize,
    cost: f32,
    step: f32,
    mass: f32,
    /// What it would add to the cost and the penalties, by their slopes.
    promise: f32,
    /// The highest of its own checks' demand / limit − 1.
    overload: f64,
    /// Where its changes begin in `Chooser::changes`.
    first: usize,
}

pub struct Chooser<'a> {
    pub analyser: &'a Analyser<'a>,
    pub analysis: &'a Analysis,
    pub design: &'a Design,
    pub limits: &'a Limits,
    /// The penalty's derivative by each limit.
    pub derivatives: &'a [Lanes],
    /// The sections that may be used, if not all.
    pub shortlist: Option<&'a [usize]>,
    /// The most by which a candidate may fail a check, unless the present section fails by more.
    pub overload: f64,
    pub work: f64,
}

impl Chooser<'_> {
    /// Resistance need not grow with the area, so every section within reach is looked at.
    pub fn moves(&mut self, variable: usize, group: usize, slopes: Slopes, stream: &mut Stream) -> Moves {
        let Self { analyser, analysis, design, limits, .. } = *self;
        let (selection, here, owned) = (&analyser.selection, design.levels[group], limits.owned[variable].clone());
        let (choices, mut moves) = (&selection.choices[group], Moves::none(here as f64, slopes, owned.clone()));
        let Slopes { main, by_mass, stiffening, .. } = &mut moves.slopes;
        let take =
            |slopes: &mut Vec<Lanes>, row| if slopes.is_empty() { 0.0 } else { std::mem::take(entry(slopes, row)) };
        let own: Vec<[f32; 2]> = owned.clone().map(|row| [take(main, row), take(by_mass, row)]).collect();
        let gradient = [dot(pulp::Scalar, self.derivatives, main), dot(pulp::Scalar, self.derivatives, by_mass)];
        let length = analysis.lengths[group] * design.levels.len() as f64 / analysis.merit.objective;
        let (old, mut changes, has_shape) = (&choices[here], Vec::with_capacity(8 * LANES), analyser.has_shape());
        let most_overload = self.overload;

        let mut look_at = |level: usize| {
            let (new, first) = (&choices[level], changes.len());
            let share = new.rigidity / old.rigidity - 1.0;
            let (step, mass) = ((share / (1.0 + *stiffening * share)) as f32, (new.mass / old.mass - 1.0) as f32);
            let cost = ((new.price - old.price) * length) as f32;
            let (mut promise, mut overload) = (cost + gradient[0] * step + gradient[1] * mass, f64::NEG_INFINITY);
            for (limit, slopes) in limits.all[owned.clone()].iter().zip(&own) {
                let Subject::Member(member, check) = limit.subject else { continue };
                let resistance = selection.resistance(member, level);
                let gained = check.capacity(&resistance, analysis, member) - limit.capacity;
                let change = f64::from(slopes[0] * step + slopes[1] * mass) - limit.scale * gained;
                let value = limit.scale * (limit.demand - limit.capacity) + change;
                if value > 0.0 {
                    // Only a change of shape can mend slenderness.
                    let is_final = check == Check::Slenderness && !has_shape;
                    let own = value / (limit.scale * check.reference(&resistance));
                    overload = overload.max(if is_final { own + most_overload } else { own });
                }
                promise += value.max(0.0) as f32;
                changes.push(change as f32);
            }
            Candidate { level, cost, step, mass, promise, overload, first }
        };
        let tolerated = most_overload.max(look_at(here).overload);
        let is_listed = |level: &usize| self.shortlist.is_none_or(|list| list.contains(&choices[*level].section));
        let (mut below, mut above, mut looks) = (Vec::new(), Vec::new(), 0);
        for (count, level) in (0..here).rev().filter(is_listed).enumerate() {
            if count >= FEWEST_LOOKS && choices[level].area * REACH[0] < old.area {
                break;
            }
            looks += 1;
            below.extend(Some(look_at(level)).filter(|candidate| candidate.overload <= tolerated));
        }
        let mut sound = 0;
        for level in (here + 1..choices.len()).filter(is_listed) {
            if sound >= FEWEST_LOOKS && choices[level].area > REACH[1] * old.area {
                break;
            }
            let candidate = look_at(level);
            (looks, sound) = (looks + 1, sound + usize::from(candidate.overload <= 0.0));
            above.extend(Some(candidate).filter(|candidate| candidate.overload <= tolerated));
        }
        self.work += WORK_PER_CHECK * (looks * (owned.len() + 1)) as f64;

        for (lane, candidate) in (1..).zip(thin_out(below, above, stream)) {
            (moves.values[lane], moves.costs.0[lane]) = (candidate.level as f64, candidate.cost);
            (moves.steps.0[lane], moves.masses.0[lane]) = (candidate.step, candidate.mass);
            moves.changes.iter_mut().zip(&changes[candidate.first..]).for_each(|(own, &change)| own.0[lane] = change);
        }
        moves
    }
}

/// As many as the lanes hold. Each list has the nearest first.
fn thin_out(mut below: Vec<Candidate>, mut above: Vec<Candidate>, stream: &mut Stream) -> Vec<Candidate> {
    if below.len() + above.len() < LANES {
        below.append(&mut above);
        return below;
    }
    let mut others = below.split_off(NEAREST.min(below.len()));
    others.extend(above.drain(NEAREST.min(above.len())..));
    let mut kept = [below, above].concat();
    others.sort_by(|a, b| a.promise.total_cmp(&b.promise));
    kept.extend(others.drain(..LANES - 1 - DRAWN - kept.len()));
    kept.extend((0..DRAWN).map(|_| others.swap_remove(stream.below(others.len()))));
    kept
}
