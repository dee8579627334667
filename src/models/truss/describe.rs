//! What people are told of a truss, and of the design that a run reports.

use serde_json::json;

use super::case_summary::load_cases;
use super::examine::{Examined, examine};
use super::limits::Constraint;
use super::model::{Model, product};
use super::opensees;
use super::schedule::{Demand, Schedule};
use super::sizes::Section;
use super::state::State;
use crate::base::text::{counted, printable, significant};
use crate::fem::truss::{Stiffness, frequency};
use crate::problem::Description;
use crate::structure::description::{Combination, Load, Member, Node, Reaction, Structure, Support};

pub fn outline(model: &Model, has_lanes: bool) -> Vec<String> {
    let counts = [
        (model.nodes.len(), "node"),
        (model.members.len(), "member"),
        (model.groups.len(), "group"),
        (model.moves.last().map_or(0, |rule| rule.variable + 1), "shape variable"),
        (model.cases.len(), if is_combined(model) { "combination" } else { "load case" }),
    ];
    let parts: Vec<String> = counts.iter().filter(|(count, _)| *count > 0).map(|&(n, noun)| counted(n, noun)).collect();
    let path = if has_lanes { "the lane path" } else { "the sparse path" };
    let mut lines = vec![
        format!("a truss in {} dimensions: {}", model.truss.dimensions, parts.join(", ")),
        format!("{}, solved on {path}", counted(model.truss.freedoms(), "unknown displacement")),
    ];
    lines.extend(model.plane.iter().map(|plane| format!("solved in its plane, {}", plane.equation())));
    if let Some(steel) = &model.steel {
        let counts = steel.catalogues.iter().map(|catalogue| catalogue.choices.len());
        let (least, most) = counts.fold((usize::MAX, 0), |(least, most), count| (least.min(count), most.max(count)));
        let range = if least < most { format!("{least} to ") } else { String::new() };
        lines.push(format!("checked to {}, with {range}{} for a group", steel.code.title(), counted(most, "section")));
    }
    lines.extend(model.units.label.iter().map(|units| format!("units: {}", printable(units))));
    lines.extend_from_slice(&model.drawn);
    lines
}

fn is_combined(model: &Model) -> bool {
    model.cases.iter().any(|case| !case.formula.is_empty())
}

pub fn constraint_name(model: &Model, index: usize) -> String {
    let in_case = |case: usize| {
        if model.cases.len() > 1 { format!(", {}", model.cases[case].title(case)) } else { String::new() }
    };
    let label = |member: usize| &model.members[member].label;
    match model.limits.constraint(index) {
        Constraint::Stress { case, member } => format!("stress in member {}{}", label(member), in_case(case)),
        Constraint::Euler { case, member } => format!("buckling of member {}{}", label(member), in_case(case)),
        Constraint::Displacement { case, index, .. } => {
            let (node, axis) = model.direction(index);
            format!("displacement of node {node} along {axis}{}", in_case(case))
        }
        Constraint::Resistance { member } => format!("resistance of member {}", label(member)),
        Constraint::Slenderness { member } => format!("slenderness of member {}", label(member)),
        Constraint::Sections => "number of different sections".into(),
        Constraint::Frequency(limit) => {
            format!("{} frequency of mode {}", if limit.is_min { "least" } else { "greatest" }, limit.stated + 1)
        }
        Constraint::Buckling { case, .. } => format!("global buckling{}", in_case(case)),
    }
}

/// What the supports put on the truss: what the members balance, less the loads.
fn reactions(state: &State) -> Vec<Reaction> {
    let (model, dimensions, held) = (state.model, state.model.truss.dimensions, state.model.stated_supports());
    let of_case = |case: usize| {
        let mut loads = model.nodal_loads(&model.cases[case], state.design);
        let weights = (0..model.members.len()).flat_map(|bar| state.weight(case, bar, 1.0));
        weights.for_each(|(index, weight)| loads[index] += weight);
        let parts = state.balanced(case).into_iter().zip(loads).zip(&held);
        parts.map(|((balanced, load), &is_held)| if is_held { balanced - load } else { 0.0 }).collect()
    };
    let all: Vec<Vec<f64>> = (0..model.cases.len()).map(of_case).collect();
    let reaction = |node: usize| {
        let span = node * dimensions..(node + 1) * dimensions;
        held[span.clone()].contains(&true).then(|| Reaction {
            node: model.nodes[node].to_string(),
            at: state.coordinates[span.clone()].into(),
            forces: all.iter().map(|forces| forces[span.clone()].into()).collect(),
        })
    };
    (0..model.nodes.len()).filter_map(reaction).collect()
}

fn restraints(model: &Model) -> Option<Vec<String>> {
    let lengths = Some(&model.steel.as_ref()?.lengths).filter(|lengths| !lengths.is_spatial)?;
    Some(
        model
            .nodes
            .iter()
            .zip(&lengths.held)
            .filter(|(_, is_held)| **is_held)
            .map(|(node, _)| node.to_string())
            .collect(),
    )
}

fn combinations(model: &Model) -> Vec<Combination> {
    let combination = |place: usize| {
        let case = &model.cases[place];
        let (strength, service) = (case.purposes.strength, case.purposes.service);
        Combination { name: case.title(place), formula: case.formula.clone(), strength, service }
    };
    (0..model.cases.len()).map(combination).collect()
}

pub fn describe(state: &State, stiffness: &mut Stiffness) -> Description {
    let Examined { warnings, not_checked, buckling_factor } = examine(state, stiffness);
    let (model, dimensions) = (state.model, state.model.truss.dimensions);
    let (schedule, cases) = (Schedule::new(state), 0..model.cases.len());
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
        if let Some(lengths) = schedule.lengths.get(bar) {
            further["buckling_lengths"] = json!([lengths.major, lengths.minor, lengths.torsion]);
        }
        if let Some(profile) = state.profile(bar).filter(|profile| profile.nominal_area != profile.area) {
            further["nominal_area"] = profile.nominal_area.into();
        }
        let section = state.profile(bar).map(|profile| profile.name.clone());
        let (member, group) = (Some(member.label.to_string()), Some(model.groups[member.group].to_string()));
        let (area, force, utilisation) = (state.area(bar), Some(demand.force), demand.utilisation);
        Member { from: at(from), to: at(to), area, member, group, section, force, utilisation, height: None, further }
    };
    let node = |node: usize| {
        let displacements = cases.clone().map(|case| of_node(state.displacements(case), node)).collect();
        Node { node: model.nodes[node].to_string(), at: at(node), displacements, rotations: None }
    };
    let support = |(node, held)| Support::holding(&at(node), "xyz", held);
    let loads = model.cases.iter().zip(1..).flat_map(|(case, number)| {
        case.loads.iter().map(move |load| {
            let force = load.force.map(|part| part * product(state.design, &load.scales));
            Load { at: at(load.node), force: force[..dimensions].into(), moment: None, case: number }
        })
    });
    let factors = model.limits.for_strength.iter().map(|&case| state.buckling_factor(case));
    let lines = schedule.lines();
    let mut notes = schedule.tables(&lines);
    let structure = Structure {
        units: model.units.label.clone(),
        unit_names: model.units.names(),
        code: model.steel.as_ref().map(|steel| steel.code.title()),
        combinations: Some(combinations(model)),
        load_cases: Some(load_cases(model, state.design)),
        held_out_of_plane: restraints(model),
        schedule: Some(lines),
        reactions: Some(reactions(state)),
        not_checked: Some(not_checked),
        members: Some(schedule.demands.iter().enumerate().map(member).collect()),
        nodes: Some((0..model.nodes.len()).map(node).collect()),
        supports: Some(model.stated_supports().chunks(dimensions).enumerate().filter_map(support).collect()),
        loads: Some(loads.collect()),
        frequencies: (!state.vibration.is_empty()).then(|| state.vibration.iter().map(frequency).collect()),
        buckling_factor,
        buckling_factors: (!state.buckling.is_empty()).then(|| factors.collect()),
        ..Structure::default()
    };

    if let Some(frequencies) = &structure.frequencies {
        let shown: Vec<String> = frequencies.iter().map(|&value| significant(value, 6)).collect();
        let unit = if model.units.scale().is_some() { " Hz" } else { "" };
        notes.push(format!("Lowest natural frequencies: {}{unit}", shown.join(", ")));
    }
    let each_case = structure.buckling_text().map(|factors| format!("Buckling factor of each load case: {factors}"));
    let least = buckling_factor.map(|factor| format!("Buckling factor of the whole truss: {}", significant(factor, 6)));
    let scope = match &model.steel {
        Some(steel) if steel.lengths.is_spatial => " (with its members kept straight)",
        Some(_) => " (in its plane, with its members kept straight)",
        None => "",
    };
    notes.extend(each_case.or(least).map(|note| note + scope));
    let files = (!model.cases.is_empty()).then(|| (opensees::FILE.into(), opensees::script(state)));
    Description { warnings, files: files.into_iter().collect(), ..Description::of(&structure, notes) }
}
