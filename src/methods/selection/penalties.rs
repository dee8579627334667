//! What it costs to break a limit g = demand / limit − 1 ≤ 0:
//!
//! ```text
//! a member's check:            w c max(0, g),                   where c is the cost of the member's group
//! a limit on the whole truss:  C (ρ / 2) max(0, g + λ / ρ)²,    where C is the cost of the truss
//! ```
//!
//! A weight w rises while its check fails and falls while it holds, so the walk runs along the limits, on both sides
//! of them. The second is the augmented Lagrangian, with λ ← max(0, λ + ρ g). It has no kink, which would stop one
//! member from passing its share of a deflection to another. To end within the limits, it gives way to C λ max(0, g).

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::analysis::{Analyser, Analysis, Overall};
use super::regions;

/// The limits on the whole truss that are followed beside those with a multiplier, and the least value of one.
const MOST_FOLLOWED: usize = 64;
const LEAST_FOLLOWED: f64 = -0.8;
/// No weight or multiplier exceeds this, which single precision can still set against a cost.
const HIGHEST: f64 = 1e7;
/// The least w as a walk begins and as it ends. Tuned: with less, members keep stepping down into an overload.
const LEAST_WEIGHTS: [f64; 2] = [3.0, 30.0];
/// What a pass does to the weight of a check that holds, and of one that fails, in a walk of so many passes or more.
/// A shorter walk takes longer steps, but no more than so many times.
const WEIGHT_FACTORS: [f64; 2] = [0.95, 1.3];
const SLOW_PASSES: f64 = 100.0;
const MOST_PACE: f64 = 4.0;
/// ρ as a walk begins. It gains as much again for each region by the end. Tuned: with more, a step of one member is a
/// barrier; with less, λ lags behind.
const CURVATURE: f64 = 3.5;
/// The share of its step that λ takes, since g is noisy.
const DAMPING: f64 = 0.3;
/// Far beyond a limit that step is far too long, so the sum of all λ grows by at most this share, and this much more.
/// It is at most about 1 in the end, since a truss deflects in inverse proportion to its cost.
const MOST_RISE: [f64; 2] = [0.1, 0.15];
/// What a cold stage does to all weights, up to a bound; to those of failed checks; and to multipliers of broken
/// limits. Faster, and a limit is mended by whichever group has its turn first, at any cost.
const TIGHTENING: [f64; 3] = [1.5, 2.0, 1.5];
const TIGHTENED: f64 = 1000.0;
/// There the least violation of a check costs this share of its group's cost, and that of another limit this share of
/// the mean, or else it would take many stages to matter.
const LEAST_PENALTIES: [f64; 2] = [0.05, 0.005];
/// A linear penalty starts at this multiple of its λ, and at this share of their sum: like limits have split one λ.
const LINEAR_START: [f64; 2] = [1.2, 0.2];

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Penalties {
    /// w, for each member and check.
    pub weights: Vec<[f64; 3]>,
    /// λ, where it is above 0.
    multipliers: BTreeMap<Overall, f64>,
    /// ρ
    curvature: f64,
    /// What they were when the penalties became linear.
    estimates: Option<BTreeMap<Overall, f64>>,
}

/// A limit on the whole truss.
#[derive(Clone, Copy)]
pub struct Followed {
    pub limit: Overall,
    /// g and λ
    pub value: f64,
    pub multiplier: f64,
}

impl Penalties {
    /// For a new walk, which keeps only the multipliers.
    pub fn renewed(self, members: usize) -> Self {
        let multipliers = self.estimates.unwrap_or(self.multipliers);
        Self { weights: vec![[LEAST_WEIGHTS[0]; 3]; members], multipliers, curvature: CURVATURE, estimates: None }
    }

    /// Drops the weights, which a new walk does not need.
    pub fn for_heirs(self) -> Self {
        self.renewed(0)
    }

    /// ρ, until the penalties are all linear.
    pub fn curvature(&self) -> Option<f64> {
        self.estimates.is_none().then_some(self.curvature)
    }

    pub fn multipliers(&self) -> impl Iterator<Item = (Overall, f64)> {
        self.multipliers.iter().map(|(&limit, &multiplier)| (limit, multiplier))
    }

    pub fn scale_multipliers(&mut self, factor: f64) {
        self.multipliers.values_mut().for_each(|multiplier| *multiplier = (factor * *multiplier).min(HIGHEST));
    }

    /// The limits on the whole truss that matter most.
    pub fn followed(&self, analyser: &Analyser, analysis: &Analysis) -> Vec<Followed> {
        let selection = &analyser.selection;
        let follow = |(limit, multiplier)| Followed { limit, value: analysis.value(selection, limit), multiplier };
        let others = analysis.overall(selection).map(|limit| follow((limit, 0.0)));
        let is_needed = |own: &Followed| own.value > LEAST_FOLLOWED && !self.multipliers.contains_key(&own.limit);
        let mut all: Vec<_> = others.filter(is_needed).chain(self.multipliers().map(follow)).collect();
        all.sort_by(|a, b| b.value.total_cmp(&a.value));
        let kept = all.into_iter().enumerate().filter(|(place, own)| *place < MOST_FOLLOWED || own.multiplier > 0.0);
        kept.map(|(_, own)| own).collect()
    }

    /// After a stage in which the `groups` could change, at `share` of the way through so many `passes`.
    pub fn revise(&mut self, analyser: &Analyser, analysis: &Analysis, groups: &[usize], passes: usize, share: f64) {
        let pace = (SLOW_PASSES / passes as f64).clamp(1.0, MOST_PACE);
        let [fall, rise] = WEIGHT_FACTORS.map(|factor| libm::pow(factor, pace));
        let least = between(LEAST_WEIGHTS, share);
        self.curvature = CURVATURE * between([1.0, 1.0 + regions::count(analyser) as f64], share);
        for &member in groups.iter().flat_map(|&group| &analyser.members[group]) {
            for (weight, &utilisation) in self.weights[member].iter_mut().zip(&analysis.utilisations[member]) {
                *weight = (*weight * if utilisation > 1.0 { rise } else { fall }).clamp(least, HIGHEST);
            }
        }
        let (followed, step) = (self.followed(analyser, analysis), DAMPING * self.curvature * pace_of_stages(analyser));
        let total: f64 = self.multipliers.values().sum();
        let rises: f64 = followed.iter().map(|own| step * own.value.max(0.0)).sum();
        let step = if rises > 0.0 { step * ((MOST_RISE[0] * total + MOST_RISE[1]) / rises).min(1.0) } else { step };
        let revised = followed.into_iter().map(|own| (own.limit, (own.multiplier + step * own.value).min(HIGHEST)));
        self.multipliers = revised.filter(|(_, multiplier)| *multiplier > 0.0).collect();
    }

    /// Lowers no price, and raises those of the broken limits.
    pub fn tighten(&mut self, analyser: &Analyser, analysis: &Analysis) {
        let [all, failed, broken] = TIGHTENING.map(|factor| libm::pow(factor, pace_of_stages(analyser)));
        for (weight, &utilisation) in self.weights.iter_mut().flatten().zip(analysis.utilisations.iter().flatten()) {
            *weight = weight.max(TIGHTENED.min(all * *weight));
            if utilisation > 1.0 {
                *weight = (failed * *weight).max(LEAST_PENALTIES[0] / (utilisation - 1.0)).min(HIGHEST);
            }
        }
        if self.estimates.is_none() {
            let least = LINEAR_START[1] * self.multipliers.values().sum::<f64>();
            self.estimates = Some(self.multipliers.clone());
            self.multipliers.values_mut().for_each(|multiplier| *multiplier = least.max(LINEAR_START[0] * *multiplier));
        }
        for own in self.followed(analyser, analysis).into_iter().filter(|own| own.value > 0.0) {
            let least = (LEAST_PENALTIES[1] / own.value).max(1.0) / analyser.members.len() as f64;
            self.multipliers.insert(own.limit, (broken * own.multiplier).max(least).min(HIGHEST));
        }
    }
}

/// Geometrically, at `share` of the way.
pub fn between([first, last]: [f64; 2], share: f64) -> f64 {
    first * libm::pow(last / first, share)
}

/// Where a stage changes only one region, the truss answers more slowly.
fn pace_of_stages(analyser: &Analyser) -> f64 {
    1.0 / (regions::count(analyser) as f64).sqrt()
}
