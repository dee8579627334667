//! The choice of at most k sections at fixed forces, which is the k-median problem of facility location:
//!
//! ```text
//! minimise  Σ over the groups of  min over the chosen sections of  cost + w max(0, utilisation − 1) + θ C Σ λ Δg
//! ```
//!
//! Δg is what a section adds to a limit on the whole truss, whose multiplier is λ, and C is the truss's cost. θ is
//! found by bisection, so that those limits are just kept. Sections are added greedily, and then swapped for as long as
//! that gains. One pass over the groups prices the swap of a section for each of the chosen ones, since a group can
//! only go to the new one or to its second best.

use serde::{Deserialize, Serialize};

use super::analysis::{Analyser, Analysis, Design};
use super::penalties::{Penalties, between};
use super::resizing::{utilisations, virtual_work};
use crate::base::random::Stream;
use crate::models::truss::selection::Choice;

/// The merit of a section that a group cannot take, and the most of any other, in costs of the truss.
const UNAVAILABLE: f64 = 1e6;
const WORST: f64 = 1e4;
/// The range of θ, and the bisections that narrow it to some 10%.
const FACTORS: [f64; 2] = [0.2, 5.0];
const BISECTIONS: usize = 5;
/// A swap must gain this share, which is more than rounding.
const LEAST_GAIN: f64 = 1e-9;
/// The work of one merit in one pass.
const WORK_PER_MERIT: f64 = 3.0;

/// How a choice departs from the best at fixed forces, since the forces will follow the sections.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Doubt {
    /// Each section's cost is taken to be higher by up to this share.
    pub spread: f64,
    /// w, over the cost of the group.
    pub weight: f64,
    /// Whether one section is drawn at random.
    pub insists: bool,
}

/// For each group and level, the first two terms of the merit, over C.
fn costs(
    analyser: &mut Analyser,
    analysis: &Analysis,
    design: &Design,
    weight: f64,
    surcharges: &[f64],
) -> Vec<Vec<f64>> {
    let (count, total) = (design.levels.len(), analysis.merit.objective);
    let of_group = |(group, &length): (usize, &f64)| {
        let utilisations = utilisations(analyser, analysis, group);
        let weight = weight * (analyser.choice(design, group).price * length).max(total / count as f64);
        let levels = analyser.selection.choices[group].iter().zip(utilisations);
        let cost = |(choice, utilisation): (&Choice, f64)| {
            (1.0 + surcharges[choice.section]) * choice.price * length + weight * (utilisation - 1.0).max(0.0)
        };
        levels.map(|level| cost(level) / total).collect()
    };
    analysis.lengths.iter().enumerate().map(of_group).collect()
}

/// Chooses the sections, and gives each group the best of them. A group that can take none keeps its own.
pub fn choose(
    analyser: &mut Analyser,
    analysis: &Analysis,
    design: &mut Design,
    (penalties, most, doubt): (&mut Penalties, usize, Doubt),
    stream: &mut Stream,
) -> Vec<usize> {
    let all = analyser.selection.choices.clone();
    let sections = all.iter().flat_map(|own| own.iter()).map(|own| own.section + 1).max().unwrap_or(0);
    let surcharges: Vec<f64> = (0..sections).map(|_| doubt.spread * stream.uniform()).collect();
    let costs = costs(analyser, analysis, design, doubt.weight, &surcharges);
    let added = virtual_work(analyser, analysis, design, penalties);
    let weighed =
        penalties.multipliers().map(|(limit, multiplier)| multiplier * analysis.value(&analyser.selection, limit));
    let (excess, has_multipliers) = (weighed.sum::<f64>(), penalties.multipliers().next().is_some());
    let mut chosen: Vec<usize> = doubt.insists.then(|| stream.below(sections)).into_iter().collect();
    let (fixed, mut range, mut factor) = (chosen.len(), FACTORS, 1.0);
    let mut merits = vec![vec![UNAVAILABLE; all.len()]; sections];
    for _ in 0..if has_multipliers { BISECTIONS } else { 1 } {
        factor = between(range, 0.5);
        for (group, choices) in all.iter().enumerate() {
            for ((choice, cost), added) in choices.iter().zip(&costs[group]).zip(&added[group]) {
                // Beyond the worst, the order is kept.
                let merit = cost + factor * added;
                merits[choice.section][group] = merit / (1.0 + merit.abs() / WORST);
            }
        }
        let passes = medians(&merits, most, fixed, &mut chosen);
        analyser.work += WORK_PER_MERIT * ((passes + 2) * sections * all.len()) as f64;
        for (group, (level, choices)) in design.levels.iter_mut().zip(&all).enumerate() {
            let listed = (0..choices.len()).filter(|&level| chosen.contains(&choices[level].section));
            let merit = |level: usize| merits[choices[level].section][group];
            *level = listed.min_by(|&a, &b| merit(a).total_cmp(&merit(b))).unwrap_or(*level);
        }
        let change: f64 = added.iter().zip(&design.levels).map(|(added, &level)| added[level]).sum();
        range[usize::from(excess + change <= 0.0)] = factor;
    }
    penalties.scale_multipliers(factor);
    chosen
}

/// Fills up and improves the `chosen`, but for the first `fixed`. `merits` has a row for each section. Returns how many
/// passes over them it took.
fn medians(merits: &[Vec<f64>], most: usize, fixed: usize, chosen: &mut Vec<usize>) -> usize {
    let mut passes = 0;
    loop {
        passes += 1;
        // Each group's best merit, the place of that section among the chosen, and its second best merit.
        let mut nearest = vec![(2.0 * UNAVAILABLE, 0, 2.0 * UNAVAILABLE); merits[0].len()];
        for (place, &section) in chosen.iter().enumerate() {
            for (own, &merit) in nearest.iter_mut().zip(&merits[section]) {
                *own = if merit < own.0 { (merit, place, own.0) } else { (own.0, own.1, own.2.min(merit)) };
            }
        }
        let (is_full, total) = (chosen.len() >= most, nearest.iter().map(|own| own.0.abs()).sum::<f64>());
        let (mut least, mut best) = (if is_full { -LEAST_GAIN * total } else { f64::INFINITY }, None);
        for section in (0..merits.len()).filter(|section| !chosen.contains(section)) {
            let (mut change, mut losses) = (0.0, vec![0.0; most]);
            for (&(first, place, second), &merit) in nearest.iter().zip(&merits[section]) {
                change += (merit - first).min(0.0);
                losses[place] += (merit.min(second) - first).max(0.0);
            }
            let Some(place) = (fixed..most).min_by(|&a, &b| losses[a].total_cmp(&losses[b])) else { break };
            let change = if is_full { change + losses[place] } else { change };
            if change < least {
                (least, best) = (change, Some((section, place)));
            }
        }
        match best {
            Some((section, place)) if is_full => chosen[place] = section,
            Some((section, _)) => chosen.push(section),
            None => return passes,
        }
    }
}
