//! What each of a group's sections would do at fixed forces: to its members' checks, and by virtual work to the limits
//! on the whole truss. That is exact if the forces do not depend on the sections.

use super::analysis::{Analyser, Analysis, Design, Envelope, Overall, weight_of};
use super::penalties::Penalties;
use super::solver::Load;
use crate::problem::Merit;

/// The work of checking one section.
const WORK_PER_CHECK: f64 = 10.0;

/// For each of a group's levels, the highest utilisation of its members.
pub fn utilisations(analyser: &mut Analyser, analysis: &Analysis, group: usize) -> Vec<f64> {
    let selection = &analyser.selection;
    // Members that resist alike need only their extremes checked.
    let mut alike: Vec<(usize, Envelope)> =
        analyser.members[group].iter().map(|&m| (m, analysis.envelopes[m])).collect();
    let kind = |&(member, envelope): &(usize, Envelope)| (selection.class(member), envelope.is_strut);
    alike.sort_by_key(kind);
    alike.dedup_by(|later, first| {
        let is_alike = kind(later) == kind(first);
        if is_alike {
            first.1.tension = first.1.tension.max(later.1.tension);
            first.1.compression = first.1.compression.max(later.1.compression);
        }
        is_alike
    });
    let levels = 0..selection.choices[group].len();
    analyser.work += WORK_PER_CHECK * (alike.len() * levels.len()) as f64;
    let at = |level| alike.iter().flat_map(move |(member, envelope)| envelope.utilisations(selection, *member, level));
    levels.map(|level| at(level).fold(0.0, f64::max) / analysis.widening).collect()
}

/// Each group's cheapest section that passes its checks, or else the one that comes nearest; and their merit, by the
/// members' checks at these forces.
pub fn scan(analyser: &mut Analyser, analysis: &Analysis) -> (Vec<usize>, Merit) {
    let (mut levels, mut merit) = (Vec::new(), Merit { violation: 0.0, objective: 0.0 });
    for (group, length) in analysis.lengths.iter().enumerate() {
        let (utilisations, choices) = (utilisations(analyser, analysis, group), &analyser.selection.choices[group]);
        let violation = |level: usize| Some(utilisations[level] - 1.0).filter(|&value| value > analyser.tolerance);
        let rank = |level: usize| (violation(level).unwrap_or(0.0), choices[level].price);
        let best = (1..choices.len()).fold(0, |best, level| if rank(level) < rank(best) { level } else { best });
        merit =
            Merit { violation: merit.violation.max(rank(best).0), objective: merit.objective + rank(best).1 * length };
        levels.push(best);
    }
    (levels, merit)
}

/// That of every group's cheapest section.
pub fn least_cost(analyser: &Analyser) -> f64 {
    let selection = &analyser.selection;
    let price = |group: usize| selection.choices[group].iter().map(|choice| choice.price).fold(f64::INFINITY, f64::min);
    selection.groups.iter().zip(&selection.axes).map(|(&group, axis)| price(group) * axis.length).sum()
}

/// Σ λ Δg, for each group and level.
pub fn virtual_work(
    analyser: &mut Analyser,
    analysis: &Analysis,
    design: &Design,
    penalties: &Penalties,
) -> Vec<Vec<f64>> {
    // Σ λ g's slopes by each group's share of rigidity and of mass.
    let mut slopes = vec![[0.0; 2]; design.levels.len()];
    let mut loads = vec![Load::new(); analysis.forces.len()];
    for (overall, multiplier) in penalties.multipliers() {
        match overall {
            Overall::Displacement { case, limit, is_negative } => {
                let (place, most) = analysis.allowed(&analyser.selection, limit, is_negative);
                loads[case].push((place, multiplier / most));
            }
            Overall::Modal(index) => {
                for (group, (own, slope)) in slopes.iter_mut().zip(&analysis.modal[index].1).enumerate() {
                    own[0] += multiplier * slope * analyser.choice(design, group).area;
                }
            }
        }
    }
    let (nodal, count) = (analyser.selection.truss.held.len(), analysis.rates.len());
    let mut virtuals: Vec<Vec<f64>> = Vec::new();
    analyser.evaluations += 1;
    analyser.solve(&loads, &mut |_, responses| virtuals.push((0..nodal + count).map(|at| responses.at(at)).collect()));
    let selection = &analyser.selection;
    for (case, virtuals) in virtuals.iter().enumerate().filter(|(case, _)| !loads[*case].is_empty()) {
        for (member, &group) in selection.groups.iter().enumerate() {
            let mass = selection.cases[case].self_weight * analyser.choice(design, group).mass;
            let weight = weight_of(selection, member, mass * selection.axes[member].length);
            slopes[group][0] -= analysis.forces[case][member] * virtuals[nodal + member];
            slopes[group][1] += weight.map(|(place, force)| force * virtuals[place]).sum::<f64>();
        }
    }
    let of_group = |(group, [by_rigidity, by_mass]): (usize, [f64; 2])| {
        let old = analyser.choice(design, group);
        let added = selection.choices[group].iter().map(|new| {
            let ratio = new.rigidity / old.rigidity;
            // As in CONLIN, the safer of two curves.
            let step = if by_rigidity < 0.0 { 1.0 - 1.0 / ratio } else { ratio - 1.0 };
            by_rigidity * step + by_mass * (new.mass / old.mass - 1.0)
        });
        added.collect()
    };
    slopes.into_iter().enumerate().map(of_group).collect()
}
