//! What people are told of a frame, and of the design that a run reports.

use serde_json::{Value, json};

use super::model::{Limit, Model};
use super::state::State;
use crate::base::text::{counted, printable, significant};
use crate::fem::frame::NEGLIGIBLE_SHARE;
use crate::problem::Description;
use crate::structure::description::{LineLoad, Load, Member, Node, Structure, Support, listing};

/// The user's length is worth a warning below this share of the analysis's.
const NOTABLY_SHORTER: f64 = 0.95;
/// A stress below this share of the strength is rounding.
const NO_STRESS: f64 = 1e-9;

pub fn outline(model: &Model) -> Vec<String> {
    let (members, groups) = (counted(model.members.len(), "member"), counted(model.groups.len(), "group"));
    let (nodes, cases) = (counted(model.frame.nodes.len(), "node"), counted(model.cases.len(), "load case"));
    let (sway, code) = (if model.braced { ", braced" } else { "" }, model.code.title());
    let (limits, names) = (model.limits(), model.check_names());
    let made = (0..names.len()).filter(|&check| limits.iter().any(|limit| limit.check == check));
    let mut lines = vec![
        format!("a steel frame{sway}: {nodes}, {members}, {groups}, {cases}"),
        format!("checked in its plane to {code}: {}", made.map(|check| names[check]).collect::<Vec<_>>().join(", ")),
    ];
    if model.cases.iter().all(|case| case.gravity == 0.0) {
        lines.push("its own weight is not among the loads".into());
    }
    lines.extend(model.units.iter().map(|units| format!("units: {}", printable(units))));
    lines
}

pub fn describe(state: &State, design: &[f64], limits: &[Limit]) -> Description {
    let model = &*state.model;
    let (names, mut values) = (model.check_names(), vec![0.0; limits.len()]);
    state.constraints(&mut values);
    // For each member and check, the highest of any case.
    let mut highest = vec![vec![None; names.len()]; model.members.len()];
    for (limit, value) in limits.iter().zip(values).filter(|(limit, _)| limit.check != model.buckling_check()) {
        let slot = &mut highest[limit.member][limit.check];
        *slot = Some((value + 1.0).max(slot.unwrap_or(0.0)));
    }
    let node = |(node, at): (usize, &[f64; 2])| {
        let moved = (0..model.cases.len()).map(|case| state.solver.displacement(case, node));
        let (displacements, rotations) = moved.map(|moved| (moved[..2].to_vec(), moved[2])).unzip();
        Node { node: model.node_labels[node].to_string(), at: at.into(), displacements, rotations: Some(rotations) }
    };
    let factor =
        |case: usize| Some(state.buckling_share(case)).filter(|&share| share > NEGLIGIBLE_SHARE).map(f64::recip);
    let buckling_factor = model.strength_cases().filter_map(factor).reduce(f64::min);
    let structure = Structure {
        buckling_factor,
        units: model.units.clone(),
        members: Some(highest.iter().enumerate().map(|(index, row)| member(state, design, index, row)).collect()),
        nodes: Some(model.frame.nodes.iter().enumerate().map(node).collect()),
        ..supports_and_loads(model)
    };
    let mut notes = vec![section_table(state, design), utilisation_table(model, &highest)];
    notes.extend(buckling_factor.map(|factor| format!("Elastic buckling factor: {}\n", significant(factor, 6))));
    let mut description = Description::of(&structure, notes);
    description.warnings.extend(trusted_lengths(state));
    description
}

/// A warning, if `braced` or a `length_factor` makes a member's check milder than the analysis would.
fn trusted_lengths(state: &State) -> Option<String> {
    let model = &*state.model;
    let is_shortened = |&member: &usize| {
        model.strength_cases().any(|case| {
            let (demand, found) = (state.demand(case, member), state.lengths(case, member));
            demand.compression > 0.0 && demand.effective_length < NOTABLY_SHORTER * found.own
        })
    };
    let members: Vec<usize> = (0..model.members.len()).filter(is_shortened).collect();
    let (first, count) = (&model.members[*members.first()?].label, counted(members.len(), "member"));
    Some(format!(
        "`braced` or a `length_factor` gives {count}, first member {first}, a shorter effective length than the frame's \
         own restraint does. The design relies on restraint that is not in the model."
    ))
}

fn section_name(state: &State, design: &[f64], group: usize) -> String {
    state.model.groups[group].rolled(design).map(|rolled| rolled.name.clone()).unwrap_or_else(|| {
        let plates = state.sections[group].plates;
        let sizes = [plates.web_height, plates.web_thickness, plates.flange_width, plates.flange_thickness];
        let [height, web, width, flange] = sizes.map(|size| significant(size, 6));
        format!("web {height} x {web}, flanges {width} x {flange}")
    })
}

fn member(state: &State, design: &[f64], index: usize, highest: &[Option<f64>]) -> Member {
    let model = &*state.model;
    let (bar, group) = (&model.frame.members[index], model.members[index].group);
    let forces: Vec<_> = (0..model.cases.len()).map(|case| state.forces(case, index)).collect();
    let demands = model.strength_cases().map(|case| state.demand(case, index));
    let most_compressed =
        demands.reduce(|most, demand| if demand.compression > most.compression { demand } else { most });
    // With no compression the effective length enters no check, and the other says more.
    let effective_length = most_compressed.map(|demand| {
        let is_compressed = demand.compression > NO_STRESS * model.steel.design_strength * state.sections[group].area;
        if is_compressed { demand.effective_length } else { demand.own_length }
    });
    let largest = |values: &mut dyn Iterator<Item = f64>| values.max_by(|a, b| a.abs().total_cmp(&b.abs()));
    let checks: Vec<_> =
        model.check_names().into_iter().zip(highest).filter_map(|(name, value)| Some((name, (*value)?))).collect();
    let governing = checks.iter().max_by(|a, b| a.1.total_cmp(&b.1));
    let cases = forces.iter().map(|forces| {
        json!({ "axial": forces.axial, "shears": forces.shears, "moments": forces.moments, "largest_moment": forces.largest_moment() })
    });
    let section = &state.sections[group];
    let further = json!({
        "role": if model.is_column(index) { "column" } else { "beam" }, "section": section_name(state, design, group),
        "inertia": section.inertia, "length": bar.length, "hinged": bar.hinged,
        "effective_length": effective_length,
        "moment": largest(&mut forces.iter().map(|forces| forces.largest_moment())),
        "shear": largest(&mut forces.iter().map(|forces| forces.largest_shear())), "governing": governing.map(|check| check.0),
        "checks": checks.iter().copied().collect::<Value>(), "cases": cases.collect::<Value>(),
    });
    let [from, to] = bar.ends.map(|node| model.frame.nodes[node].into());
    let [member, group] = [&model.members[index].label, &model.groups[group].label].map(|name| Some(name.to_string()));
    let force = largest(&mut forces.iter().map(|forces| forces.largest_axial()));
    let utilisation = Some(governing.map_or(0.0, |check| check.1));
    Member { from, to, area: section.area, member, group, force, utilisation, further, ..Member::default() }
}

fn supports_and_loads(model: &Model) -> Structure {
    let (frame, mut loads, mut line_loads) = (&model.frame, Vec::new(), Vec::new());
    let supports = frame.nodes.iter().zip(&frame.fixed).filter_map(|(at, held)| Support::holding(at, "xyr", held));
    for (number, case) in (1..).zip(&model.cases) {
        for (at, load) in frame.nodes.iter().zip(&case.nodal).filter(|(_, load)| **load != [0.0; 3]) {
            loads.push(Load { at: at.into(), force: load[..2].into(), moment: Some(load[2]), case: number });
        }
        for (member, &force) in frame.members.iter().zip(&case.spread).filter(|(_, force)| **force != [0.0; 2]) {
            let [from, to] = member.ends.map(|node| frame.nodes[node]);
            line_loads.push(LineLoad { from, to, force, case: number });
        }
    }
    let (supports, loads, line_loads) = (Some(supports.collect()), Some(loads), Some(line_loads));
    Structure { supports, loads, line_loads, ..Structure::default() }
}

fn section_table(state: &State, design: &[f64]) -> String {
    let row = |(index, group): (usize, &super::model::Group)| {
        let section = &state.sections[index];
        let sizes = [section.area, section.inertia, state.model.steel.density * section.area * group.length];
        let words = [group.label.to_string(), section_name(state, design, index)];
        words.into_iter().chain(sizes.map(|size| significant(size, 6))).collect()
    };
    listing(&["group", "section", "area", "inertia", "weight"], state.model.groups.iter().enumerate().map(row), &[1])
}

fn utilisation_table(model: &Model, highest: &[Vec<Option<f64>>]) -> String {
    let names = model.check_names();
    let made: Vec<usize> = (0..names.len()).filter(|&check| highest.iter().any(|row| row[check].is_some())).collect();
    let header: Vec<&str> = ["member", "group"].into_iter().chain(made.iter().map(|&check| names[check])).collect();
    let rows = model.members.iter().zip(highest).map(|(member, row)| {
        let values = made.iter().map(|&check| row[check].map_or("-".into(), |value| format!("{value:.3}")));
        [member.label.to_string(), model.groups[member.group].label.to_string()].into_iter().chain(values).collect()
    });
    format!("Utilisation (demand / limit, the highest of any load case):\n{}", listing(&header, rows, &[1]))
}
