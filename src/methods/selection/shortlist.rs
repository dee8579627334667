//! The choice of at most k sections at fixed forces, which is the k-median problem of facility location:
//!
//! ```text
//! minimise  Σ over the groups of  min over the chosen sections of  merit(group, section)
//! ```
//!
//! Sections are added greedily, and then swapped for as long as that gains. One pass over the groups prices the swap of
//! a section for each of the chosen ones, since a group can only go to the new one or to its second best.

use serde::{Deserialize, Serialize};

use super::analysis::{Analyser, Analysis, Design};
use super::penalties::Penalties;
use super::resizing::{lagrangian, utilisations};
use crate::base::random::Stream;

/// The merit of a section that a group cannot take, and the most of any other, in costs of the truss.
const UNAVAILABLE: f64 = 1e6;
const WORST: f64 = 1e4;
/// The work of one merit in one pass.
const WORK_PER_MERIT: f64 = 2.0;

/// How a choice departs from the best at fixed forces, since the forces will follow the sections.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Doubt {
    /// Each section's cost is taken to be higher by up to this share.
    pub spread: f64,
    /// What a utilisation above 1 costs, in costs of the truss over the number of groups.
    pub weight: f64,
}

/// Chooses the sections, and gives each group the best of them. A group that can take none keeps its own.
pub fn choose(
    analyser: &mut Analyser,
    analysis: &Analysis,
    design: &mut Design,
    (penalties, most, doubt): (&Penalties, usize, Doubt),
    stream: &mut Stream,
) -> Vec<usize> {
    let (count, total) = (design.levels.len(), analysis.merit.objective);
    let sections = analyser.selection.choices.iter().flat_map(|own| own.iter()).map(|own| own.section + 1).max();
    let surcharges: Vec<f64> = (0..sections.unwrap_or(0)).map(|_| doubt.spread * stream.uniform()).collect();
    let mut merits = vec![vec![UNAVAILABLE; count]; surcharges.len()];
    for (group, own) in lagrangian(analyser, analysis, design, penalties).into_iter().enumerate() {
        let (utilisations, length) = (utilisations(analyser, analysis, group), analysis.lengths[group]);
        let unit = (analyser.choice(design, group).price * length).max(total / count as f64);
        for ((choice, merit), utilisation) in analyser.selection.choices[group].iter().zip(own).zip(utilisations) {
            let added =
                surcharges[choice.section] * choice.price * length + doubt.weight * unit * (utilisation - 1.0).max(0.0);
            // Beyond the worst, the order is kept.
            let merit = (merit + added) / total;
            merits[choice.section][group] = merit / (1.0 + merit.abs() / WORST);
        }
    }
    let (mut chosen, passes) = medians(&merits, most);
    analyser.work += WORK_PER_MERIT * (passes * merits.len() * count) as f64;
    for (group, (level, choices)) in design.levels.iter_mut().zip(analyser.selection.choices.iter()).enumerate() {
        let listed = (0..choices.len()).filter(|&level| chosen.contains(&choices[level].section));
        let merit = |level: usize| merits[choices[level].section][group];
        *level = listed.min_by(|&a, &b| merit(a).total_cmp(&merit(b))).unwrap_or(*level);
    }
    chosen.sort_unstable();
    chosen
}

/// `merits` has a row for each section. Also returns how many passes over them it took.
fn medians(merits: &[Vec<f64>], most: usize) -> (Vec<usize>, usize) {
    let mut chosen: Vec<usize> = Vec::new();
    for passes in 1.. {
        // Each group's best merit, the place of that section among the chosen, and its second best merit.
        let mut nearest = vec![(2.0 * UNAVAILABLE, 0, 2.0 * UNAVAILABLE); merits[0].len()];
        for (place, &section) in chosen.iter().enumerate() {
            for (own, &merit) in nearest.iter_mut().zip(&merits[section]) {
                *own = if merit < own.0 { (merit, place, own.0) } else { (own.0, own.1, own.2.min(merit)) };
            }
        }
        let (is_full, mut best) = (chosen.len() >= most, None);
        let mut least =
            if is_full { -1e-9 * nearest.iter().map(|own| own.0.abs()).sum::<f64>() } else { f64::INFINITY };
        for section in (0..merits.len()).filter(|section| !chosen.contains(section)) {
            let (mut change, mut losses) = (0.0, vec![0.0; most]);
            for (&(first, place, second), &merit) in nearest.iter().zip(&merits[section]) {
                change += (merit - first).min(0.0);
                losses[place] += (merit.min(second) - first).max(0.0);
            }
            let place = (1..most).fold(0, |best, place| if losses[place] < losses[best] { place } else { best });
            let change = if is_full { change + losses[place] } else { change };
            if change < least {
                (least, best) = (change, Some((section, place)));
            }
        }
        match best {
            Some((section, place)) if is_full => chosen[place] = section,
            Some((section, _)) => chosen.push(section),
            None => return (chosen, passes),
        }
    }
    unreachable!("every swap gains")
}
