//! A design as a script for OpenSeesPy, with which anyone can confirm its forces.

use serde_json::{Value, json};

use super::state::State;

pub const FILE: &str = "design_opensees.py";
const SCRIPT: &str = include_str!("opensees.py");

/// The script works out the members' weight and the thermal forces by itself.
pub fn script(state: &State) -> String {
    let (model, dimensions) = (state.model, state.model.truss.dimensions);
    let node = |node: usize| {
        let span = node * dimensions..(node + 1) * dimensions;
        let held: Vec<u8> = model.truss.held[span.clone()].iter().map(|&held| held.into()).collect();
        json!([model.nodes[node].to_string(), state.coordinates[span], held])
    };
    let member = |(bar, [from, to]): (usize, &[usize; 2])| {
        let section = state.profile(bar).map_or("", |profile| &profile.name);
        let (label, mass) = (model.members[bar].label.to_string(), state.mass(bar) / state.axes[bar].length);
        json!([label, from + 1, to + 1, section, state.area(bar), state.modulus(bar), mass])
    };
    let at_nodes = |vector: &[f64]| -> Vec<Value> {
        let nodes = (1..).zip(vector.chunks(dimensions));
        nodes.filter(|(_, parts)| parts.iter().any(|&part| part != 0.0)).map(|entry: (usize, _)| json!(entry)).collect()
    };
    let case = |place: usize| {
        let case = &model.cases[place];
        json!({
            "name": case.title(place),
            "loads": at_nodes(&model.nodal_loads(case, state.design)),
            "gravity": model.gravity.map(|part| case.self_weight * part)[..dimensions],
            "strains": case.strains,
            "settlements": at_nodes(&case.settlements),
            "forces": state.forces(place),
        })
    };
    // These have no null, true or false, so their JSON is Python too, and a name stays inside its quotes.
    let list = |items: &mut dyn Iterator<Item = Value>| items.map(|item| format!("    {item},\n")).collect::<String>();
    let mut lists = [
        list(&mut (0..model.nodes.len()).map(node)),
        list(&mut model.truss.bars.iter().enumerate().map(member)),
        list(&mut (0..model.cases.len()).map(case)),
    ]
    .into_iter();
    let filled = |line: &str| match line.strip_suffix(" = []").and_then(|start| Some((start, lists.next()?))) {
        Some((start, items)) => format!("{start} = [\n{items}]\n"),
        None => format!("{line}\n"),
    };
    SCRIPT.lines().map(filled).collect()
}
