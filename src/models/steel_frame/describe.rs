//! What people are told of a frame, and of the design that a run reports.

use serde_json::{Map, Value, json};

use super::model::{Limit, Model};
use super::state::State;
use crate::base::text::{columns, counted, printable, significant};
use crate::problem::Description;

/// The most rows of a table in the printed summary.
const MOST_LISTED: usize = 60;

pub fn outline(model: &Model) -> Vec<String> {
    let (members, groups) = (counted(model.members.len(), "member"), counted(model.groups.len(), "group"));
    let (nodes, cases) = (counted(model.frame.nodes.len(), "node"), counted(model.cases.len(), "load case"));
    let (sway, code) = (if model.braced { "braced" } else { "free to sway" }, model.code.title());
    let (limits, names) = (model.limits(), model.check_names());
    let made = (0..names.len()).filter(|&check| limits.iter().any(|limit| limit.check == check));
    let mut lines = vec![
        format!("a steel frame, {sway}: {nodes}, {members}, {groups}, {cases}"),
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
    for (limit, value) in limits.iter().zip(values) {
        let slot = &mut highest[limit.member][limit.check];
        *slot = Some((value + 1.0).max(slot.unwrap_or(0.0)));
    }
    let mut description = Description::default();
    model.units.iter().for_each(|units| description.add("units", units.as_str()));
    let members = highest.iter().enumerate().map(|(index, row)| member(state, design, index, row));
    description.add("members", members.collect::<Value>());
    let node = |(node, at): (usize, &[f64; 2])| {
        let moved: Vec<_> = (0..model.cases.len()).map(|case| state.solver.displacement(case, node)).collect();
        let (along, rotations): (Vec<_>, Vec<_>) = moved.iter().map(|moved| (&moved[..2], moved[2])).unzip();
        json!({ "node": model.node_labels[node].to_string(), "at": at, "displacements": along, "rotations": rotations })
    };
    description.add("nodes", model.frame.nodes.iter().enumerate().map(node).collect::<Value>());
    add_supports_and_loads(model, &mut description);
    description.notes = vec![section_table(state, design), utilisation_table(model, &highest)];
    description
}

fn section_name(state: &State, design: &[f64], group: usize) -> String {
    state.model.groups[group].rolled(design).map(|rolled| rolled.name.clone()).unwrap_or_else(|| {
        let plates = state.sections[group].plates;
        let sizes = [plates.web_height, plates.web_thickness, plates.flange_width, plates.flange_thickness];
        let [height, web, width, flange] = sizes.map(|size| significant(size, 6));
        format!("web {height} x {web}, flanges {width} x {flange}")
    })
}

fn member(state: &State, design: &[f64], index: usize, highest: &[Option<f64>]) -> Value {
    let model = &*state.model;
    let (bar, group) = (&model.frame.members[index], model.members[index].group);
    let forces: Vec<_> = (0..model.cases.len()).map(|case| state.forces(case, index)).collect();
    let demands: Vec<_> = forces.iter().enumerate().map(|(case, forces)| state.demand(case, index, forces)).collect();
    let largest = |values: &mut dyn Iterator<Item = f64>| values.max_by(|a, b| a.abs().total_cmp(&b.abs()));
    let checks: Vec<_> =
        model.check_names().into_iter().zip(highest).filter_map(|(name, value)| Some((name, (*value)?))).collect();
    let governing = checks.iter().max_by(|a, b| a.1.total_cmp(&b.1));
    let cases = forces.iter().map(|forces| {
        json!({ "axial": forces.axial, "shears": forces.shears, "moments": forces.moments, "largest_moment": forces.largest_moment() })
    });
    let section = &state.sections[group];
    json!({
        "from": model.frame.nodes[bar.ends[0]], "to": model.frame.nodes[bar.ends[1]], "area": section.area,
        "member": model.members[index].label.to_string(), "group": model.groups[group].label.to_string(),
        "role": if demands[0].is_column { "column" } else { "beam" }, "section": section_name(state, design, group),
        "inertia": section.inertia, "length": bar.length, "hinged": bar.hinged,
        "effective_length": largest(&mut demands.iter().map(|demand| demand.effective_length)),
        "force": largest(&mut forces.iter().map(|forces| forces.largest_axial())),
        "moment": largest(&mut demands.iter().map(|demand| demand.moment)),
        "shear": largest(&mut demands.iter().map(|demand| demand.shear)),
        "utilisation": governing.map_or(0.0, |check| check.1), "governing": governing.map(|check| check.0),
        "checks": checks.iter().map(|&(name, value)| (name.to_string(), value.into())).collect::<Map<_, _>>(),
        "cases": cases.collect::<Value>(),
    })
}

fn add_supports_and_loads(model: &Model, description: &mut Description) {
    let (frame, mut loads, mut line_loads) = (&model.frame, Vec::new(), Vec::new());
    let support = |(at, held): (&[f64; 2], &[bool; 3])| {
        let fix: String = "xyr".chars().zip(held).filter_map(|(letter, held)| held.then_some(letter)).collect();
        (!fix.is_empty()).then(|| json!({ "at": at, "fix": fix }))
    };
    description.add("supports", frame.nodes.iter().zip(&frame.fixed).filter_map(support).collect::<Value>());
    for (number, case) in (1..).zip(&model.cases) {
        for (at, load) in frame.nodes.iter().zip(&case.nodal).filter(|(_, load)| **load != [0.0; 3]) {
            loads.push(json!({ "at": at, "force": load[..2], "moment": load[2], "case": number }));
        }
        for (member, force) in frame.members.iter().zip(&case.spread).filter(|(_, force)| **force != [0.0; 2]) {
            let [from, to] = member.ends.map(|node| frame.nodes[node]);
            line_loads.push(json!({ "from": from, "to": to, "force": force, "case": number }));
        }
    }
    description.add("loads", loads);
    description.add("line_loads", line_loads);
}

fn section_table(state: &State, design: &[f64]) -> String {
    let row = |(index, group): (usize, &super::model::Group)| {
        let section = &state.sections[index];
        let sizes = [section.area, section.inertia, state.model.steel.density * section.area * group.length];
        let words = [group.label.to_string(), section_name(state, design, index)];
        words.into_iter().chain(sizes.map(|size| significant(size, 6))).collect()
    };
    let header = ["group", "section", "area", "inertia", "weight"];
    table(&header, state.model.groups.iter().enumerate().map(row), "more group")
}

fn utilisation_table(model: &Model, highest: &[Vec<Option<f64>>]) -> String {
    let names = model.check_names();
    let made: Vec<usize> = (0..names.len()).filter(|&check| highest.iter().any(|row| row[check].is_some())).collect();
    let header: Vec<&str> = ["member", "group"].into_iter().chain(made.iter().map(|&check| names[check])).collect();
    let rows = model.members.iter().zip(highest).map(|(member, row)| {
        let values = made.iter().map(|&check| row[check].map_or("-".into(), |value| format!("{value:.3}")));
        [member.label.to_string(), model.groups[member.group].label.to_string()].into_iter().chain(values).collect()
    });
    format!("Utilisation (demand / limit, the highest of any load case):\n{}", table(&header, rows, "more member"))
}

fn table(header: &[&str], rows: impl ExactSizeIterator<Item = Vec<String>>, noun: &str) -> String {
    let hidden = rows.len().saturating_sub(MOST_LISTED);
    let header = header.iter().map(|name| name.to_string()).collect();
    let text = columns(&std::iter::once(header).chain(rows.take(MOST_LISTED)).collect::<Vec<_>>(), &[1]);
    if hidden == 0 { text } else { format!("{text}  and {}; see result.json\n", counted(hidden, noun)) }
}
