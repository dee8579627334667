//! What people are told of a truss, and of the design that a run reports.

use serde_json::json;

use super::limits::{Constraint, Euler};
use super::model::{Model, product};
use super::sizes::Section;
use super::state::State;
use super::unchecked::{Asked, Bar, Unchecked};
use crate::base::text::{counted, printable, significant};
use crate::fem::truss::{Springs, Stiffness, frequency};
use crate::problem::Description;
use crate::structure::description::{Load, Member, Node, Structure, Support, listing};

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
    lines.extend(model.plane.iter().map(|plane| format!("solved in its plane, {}", plane.equation())));
    lines.extend(model.units.iter().map(|units| format!("units: {}", printable(units))));
    lines
}

pub fn constraint_name(model: &Model, index: usize) -> String {
    let in_case = |case: usize| if model.cases.len() > 1 { format!(", case {}", case + 1) } else { String::new() };
    let label = |member: usize| &model.members[member].label;
    match model.limits.constraint(index) {
        Constraint::Stress { case, member } => format!("stress in member {}{}", label(member), in_case(case)),
        Constraint::Euler { case, member } => format!("buckling of member {}{}", label(member), in_case(case)),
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

/// The warnings on a design, and its least buckling factor.
fn examine(state: &State, stiffness: &mut Stiffness) -> (Vec<String>, Option<f64>) {
    let (model, limits) = (state.model, &state.model.limits);
    let (bars, cases) = (0..model.members.len(), 0..model.cases.len());
    let limits_side = |side: usize| limits.stress.first().is_some_and(|reciprocals| reciprocals[side] != 0.0);
    let bar = |bar: usize| {
        let euler = match model.section {
            Section::Tube { thickness } => Some(Euler::of_tube(thickness).at(state.size(bar)) / state.area(bar)),
            Section::Area => None,
        };
        Bar { area: state.area(bar), span: state.axes[bar].length, euler }
    };
    let forces: Vec<Vec<f64>> =
        cases.clone().map(|case| bars.clone().map(|bar| state.force(case, bar)).collect()).collect();
    let unchecked = Unchecked {
        asked: Asked {
            tension: limits_side(0),
            compression: limits_side(1),
            member_buckling: limits.euler.is_some(),
            buckling_factor: limits.buckling_factor.is_some(),
        },
        proviso: "",
        modulus: state.modulus,
        bars: bars.map(bar).collect(),
        forces: &forces,
        displacements: cases.map(|case| state.displacements(case)).collect(),
        coordinates: &state.coordinates,
        springs: Springs { axes: &state.axes, rates: &state.rates },
        name: &|bar| format!("member {}", model.members[bar].label),
    };
    let whole = unchecked.on_whole(Some(stiffness));
    let warnings = whole.warning.into_iter().chain(unchecked.on_members()).chain(model.warnings.iter().cloned());
    (warnings.collect(), whole.buckling_factor)
}

pub fn describe(state: &State, stiffness: &mut Stiffness) -> Description {
    let (warnings, buckling_factor) = examine(state, stiffness);
    let (model, dimensions) = (state.model, state.model.truss.dimensions);
    let (demands, cases) = (demands(state), 0..model.cases.len());
    let of_node = |all: &[f64], node: usize| all[node * dimensions..][..dimensions].to_vec();
    let at = |node: usize| of_node(&state.coordinates, node);
    let member = |(bar, demand): (usize, &Demand)| {
        let ([from, to], member) = (model.truss.bars[bar], &model.members[bar]);
        let forces: Vec<f64> = cases.clone().map(|case| state.force(case, bar)).collect();
        let stress = demand.force / state.area(bar);
        let mut further = json!({ "length": state.axes[bar].length, "stress": stress, "forces": forces });
        if let Section::Tube { thickness } = model.section {
            (further["diameter"], further["thickness"]) = (state.size(bar).into(), thickness.into());
        }
        let (member, group) = (Some(member.label.to_string()), Some(model.groups[member.group].to_string()));
        let (area, force, utilisation) = (state.area(bar), Some(demand.force), demand.utilisation);
        Member { from: at(from), to: at(to), area, member, group, force, utilisation, further, ..Member::default() }
    };
    let node = |node: usize| {
        let displacements = cases.clone().map(|case| of_node(state.displacements(case), node)).collect();
        Node { node: model.nodes[node].to_string(), at: at(node), displacements, rotations: None }
    };
    let support = |(node, held)| Support::holding(&at(node), "xyz", held);
    let loads = model.cases.iter().zip(1..).flat_map(|(case, number)| {
        case.iter().map(move |load| {
            let force = load.force.map(|part| part * product(state.design, &load.scales));
            Load { at: at(load.node), force: force[..dimensions].into(), moment: None, case: number }
        })
    });
    let factors = (0..state.buckling.len()).map(|case| state.buckling_factor(case));
    let structure = Structure {
        units: model.units.clone(),
        members: Some(demands.iter().enumerate().map(member).collect()),
        nodes: Some((0..model.nodes.len()).map(node).collect()),
        supports: Some(model.stated_supports().chunks(dimensions).enumerate().filter_map(support).collect()),
        loads: Some(loads.collect()),
        frequencies: (!state.vibration.is_empty()).then(|| state.vibration.iter().map(frequency).collect()),
        buckling_factor,
        buckling_factors: (!state.buckling.is_empty()).then(|| factors.collect()),
        ..Structure::default()
    };

    let mut notes = vec![group_table(state, &demands)];
    if let Some(frequencies) = &structure.frequencies {
        let shown: Vec<String> = frequencies.iter().map(|&value| significant(value, 6)).collect();
        notes.push(format!("Lowest natural frequencies: {}", shown.join(", ")));
    }
    let each_case = structure.buckling_text().map(|factors| format!("Buckling factor of each load case: {factors}"));
    let least = buckling_factor.map(|factor| format!("Buckling factor of the whole truss: {}", significant(factor, 6)));
    notes.extend(each_case.or(least));
    Description { warnings, ..Description::of(&structure, notes) }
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
    let rows = totals.into_iter().enumerate().map(|(group, (count, mass, highest))| {
        let area = significant(state.design[group] * model.section.area_per_size(), 6);
        let utilisation = highest.map_or("-".into(), |value: f64| format!("{value:.3}"));
        vec![model.groups[group].to_string(), count.to_string(), area, significant(mass, 6), utilisation]
    });
    listing(&["group", "members", "area", model.objective(), "utilisation"], rows, &[])
}
