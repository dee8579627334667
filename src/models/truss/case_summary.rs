//! The load cases in words, for whoever checks a design against its brief.

use super::case::Case;
use super::model::Model;
use crate::base::numeric::norm;
use crate::base::text::{counted, significant};
use crate::structure::Quantity;
use crate::structure::description::LoadCase;

/// The settlements that are named one by one.
const MOST_NAMED: usize = 8;
/// A total below this share of the loads is rounding.
const ROUNDING: f64 = 1e-12;

/// `design` is needed only for its noise.
pub fn load_cases(model: &Model, design: &[f64]) -> Vec<LoadCase> {
    let cases = if model.load_cases.is_empty() { &model.cases } else { &model.load_cases };
    let told = |(place, case): (usize, &Case)| {
        let weight =
            (case.self_weight != 0.0).then(|| format!("self-weight times {}", significant(case.self_weight, 6)));
        let parts = [on_loads(model, case, design), weight, on_temperature(model, case), on_settlements(model, case)];
        LoadCase { name: case.title(place), actions: parts.into_iter().flatten().collect() }
    };
    cases.iter().enumerate().map(told).collect()
}

fn shown(model: &Model, vector: &[f64], quantity: Quantity) -> String {
    let parts: Vec<String> = vector.iter().map(|&part| significant(part, 6)).collect();
    model.units.after(format!("[{}]", parts.join(", ")), quantity)
}

fn on_loads(model: &Model, case: &Case, design: &[f64]) -> Option<String> {
    let (loads, dimensions) = (model.nodal_loads(case, design), model.truss.dimensions);
    let (count, noise) = (loads.chunks(dimensions).filter(|load| norm(load) > 0.0).count(), ROUNDING * norm(&loads));
    let totals = (0..dimensions).map(|k| loads[k..].iter().step_by(dimensions).sum::<f64>());
    let totals: Vec<f64> = totals.map(|total| if total.abs() > noise { total } else { 0.0 }).collect();
    (count > 0)
        .then(|| format!("loads on {}, in all {}", counted(count, "node"), shown(model, &totals, Quantity::Force)))
}

fn on_temperature(model: &Model, case: &Case) -> Option<String> {
    let strained = case.strains.iter().enumerate().filter(|(_, strain)| **strain != 0.0);
    let changes: Vec<f64> =
        strained.filter_map(|(bar, strain)| Some(strain / model.material(bar).expansion?)).collect();
    let [least, most] =
        [f64::min, f64::max].map(|pick| changes.iter().copied().reduce(pick).map(|it| significant(it, 6)));
    let range = if least == most { least? } else { format!("{} to {}", least?, most?) };
    Some(format!("a change of {range} degrees in {}", counted(changes.len(), "member")))
}

fn on_settlements(model: &Model, case: &Case) -> Option<String> {
    let moved = case.settlements.chunks(model.truss.dimensions).zip(&model.nodes).filter(|(by, _)| norm(by) > 0.0);
    let all: Vec<String> =
        moved.map(|(by, node)| format!("{node} by {}", shown(model, by, Quantity::Length))).collect();
    let more = if all.len() > MOST_NAMED { format!(", and {} more", all.len() - MOST_NAMED) } else { String::new() };
    (!all.is_empty()).then(|| format!("settlement of node {}{more}", all[..all.len().min(MOST_NAMED)].join(", ")))
}
