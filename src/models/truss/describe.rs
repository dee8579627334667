//! What people are told of a truss, and of the design that a run reports.

use serde_json::{Value, json};

use super::limits::Constraint;
use super::model::{AXES, Model, Section, product};
use super::state::State;
use crate::base::text::{columns, counted, printable, significant};
use crate::fem::truss::frequency;
use crate::problem::Description;

/// The most groups that the printed summary lists.
const MOST_LISTED: usize = 60;

pub fn outline(model: &Model, has_lanes: bool) -> Vec<String> {
    let counts = [
        (model.nodes.len(), "node"),
        (model.members.len(), "member"),
        (model.groups.len(), "group"),
        (model.moves.last().map_or(0, |rule| rule.variable + 1), "shape variable"),
        (model.cases.len(), "load case"),
    ];
    let parts: Vec<String> = counts.iter().filter(|(count, _)| *count > 0).map(|&(n, noun)| counted(n, noun)).collect();
    let path = if has_lanes { "the lane path" } else { "the sparse path" };
    let mut lines = vec![
        format!("a truss in {} dimensions: {}", model.truss.dimensions, parts.join(", ")),
        format!("{}, solved on {path}", counted(model.truss.freedoms(), "unknown displacement")),
    ];
    lines.extend(model.units.iter().map(|units| format!("units: {}", printable(units))));
    lines
}

pub fn constraint_name(model: &Model, index: usize) -> String {
    let in_case = |case: usize| if model.cases.len() > 1 { format!(", case {}", case + 1) } else { String::new() };
    match model.limits.constraint(index) {
        Constraint::Stress { case, member } => {
            format!("stress in member {}{}", model.members[member].label, in_case(case))
        }
        Constraint::Euler { case, member } => {
            format!("buckling of member {}{}", model.members[member].label, in_case(case))
        }
        Constraint::Displacement { case, index, .. } => {
            let (node, axis) = model.direction(index);
            format!("displacement of node {node} along {axis}{}", in_case(case))
        }
        Constraint::Frequency(limit) => {
            format!("{} frequency of mode {}", if limit.is_min { "least" } else { "greatest" }, limit.stated + 1)
        }
        Constraint::Buckling { case, .. } => format!("global buckling{}", in_case(case)),
    }
}

/// A member's highest demand / limit, if it has limits, and its force in the load case that gives it.
#[derive(Clone, Copy)]
struct Demand {
    utilisation: Option<f64>,
    force: f64,
}

fn demands(state: &State) -> Vec<Demand> {
    let model = state.model;
    let largest_force = |bar| {
        let forces = (0..model.cases.len()).map(|case| state.force(case, bar));
        Demand { utilisation: None, force: forces.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0) }
    };
    let mut demands: Vec<Demand> = (0..model.members.len()).map(largest_force).collect();
    for (index, value) in state.constraints.iter().enumerate() {
        if let Constraint::Stress { case, member } | Constraint::Euler { case, member } = model.limits.constraint(index)
        {
            let utilisation = Some((value + 1.0).max(0.0));
            if utilisation > demands[member].utilisation {
                demands[member] = Demand { utilisation, force: state.force(case, member) };
            }
        }
    }
    demands
}

pub fn describe(state: &State) -> Description {
    let (model, dimensions) = (state.model, state.model.truss.dimensions);
    let (demands, cases) = (demands(state), 0..model.cases.len());
    let at = |node: usize| &state.coordinates[node * dimensions..][..dimensions];
    let member = |(bar, demand): (usize, &Demand)| {
        let ([from, to], member) = (model.truss.bars[bar], &model.members[bar]);
        let forces: Vec<f64> = cases.clone().map(|case| state.force(case, bar)).collect();
        let mut entry = json!({
            "from": at(from), "to": at(to), "area": state.area(bar), "member": member.label.to_string(),
            "group": model.groups[member.group].to_string(), "length": state.axes[bar].length,
            "force": demand.force, "stress": demand.force / state.area(bar), "forces": forces,
        });
        demand.utilisation.into_iter().for_each(|utilisation| entry["utilisation"] = utilisation.into());
        if let Section::Tube { thickness } = model.section {
            (entry["diameter"], entry["thickness"]) = (state.size(bar).into(), thickness.into());
        }
        entry
    };
    let node = |node: usize| {
        let moved = cases.clone().map(|case| &state.displacements(case)[node * dimensions..][..dimensions]);
        json!({ "node": model.nodes[node].to_string(), "at": at(node), "displacements": moved.collect::<Vec<_>>() })
    };
    let support = |(node, held): (usize, &[bool])| {
        let fix: String = AXES.iter().zip(held).filter(|(_, held)| **held).map(|(axis, _)| *axis).collect();
        (!fix.is_empty()).then(|| json!({ "at": at(node), "fix": fix }))
    };
    let loads = model.cases.iter().zip(1..).flat_map(|(case, number)| {
        case.loads.iter().map(move |load| {
            let force = load.force.map(|part| part * product(state.design, &load.scales));
            json!({ "at": at(load.node), "force": force[..dimensions], "case": number })
        })
    });

    let mut description = Description::default();
    model.units.iter().for_each(|units| description.add("units", units.as_str()));
    description.add("members", demands.iter().enumerate().map(member).collect::<Value>());
    description.add("nodes", (0..model.nodes.len()).map(node).collect::<Value>());
    description.add("supports", model.truss.held.chunks(dimensions).enumerate().filter_map(support).collect::<Value>());
    description.add("loads", loads.collect::<Value>());
    description.notes.push(group_table(state, &demands));
    add_modes(state, &mut description);
    description
}

fn add_modes(state: &State, description: &mut Description) {
    if !state.vibration.is_empty() {
        let frequencies: Vec<f64> = state.vibration.iter().map(frequency).collect();
        let shown: Vec<String> = frequencies.iter().map(|&value| significant(value, 6)).collect();
        description.notes.push(format!("Lowest natural frequencies: {}", shown.join(", ")));
        description.add("frequencies", frequencies);
    }
    if !state.buckling.is_empty() {
        let factors: Vec<Option<f64>> = (0..state.buckling.len()).map(|case| state.buckling_factor(case)).collect();
        let show = |factor: &Option<f64>| factor.map_or("far above the limit".into(), |value| significant(value, 6));
        let shown: Vec<String> = factors.iter().map(show).collect();
        description.notes.push(format!("Buckling factor of each load case: {}", shown.join(", ")));
        description.add("buckling_factors", factors);
    }
}

fn group_table(state: &State, demands: &[Demand]) -> String {
    let model = state.model;
    let mut totals = vec![(0, 0.0, None); model.groups.len()];
    for (bar, (member, demand)) in model.members.iter().zip(demands).enumerate() {
        let (count, mass, highest) = &mut totals[member.group];
        (*count, *mass) = (*count + 1, *mass + state.mass(bar));
        if demand.utilisation > *highest {
            *highest = demand.utilisation;
        }
    }
    let mut rows = vec![["group", "members", "area", model.objective(), "utilisation"].map(String::from).to_vec()];
    for (group, (count, mass, highest)) in totals.into_iter().enumerate().take(MOST_LISTED) {
        let area = significant(state.design[group] * model.section.area_per_size(), 6);
        let utilisation = highest.map_or("-".into(), |value: f64| format!("{value:.3}"));
        rows.push(vec![model.groups[group].to_string(), count.to_string(), area, significant(mass, 6), utilisation]);
    }
    let mut table = columns(&rows, &[]);
    if model.groups.len() > MOST_LISTED {
        table += &format!("  and {}; see result.json\n", counted(model.groups.len() - MOST_LISTED, "more group"));
    }
    table
}
