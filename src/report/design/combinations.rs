//! The table of what was analysed, with each combination's extremes.

use super::lookup::unit;
use super::response::{Response, Responses};
use crate::report::page::Page;
use crate::report::table::Table;

pub fn add(page: &mut Page, responses: &Responses) {
    let structure = responses.structure;
    let row = |Response { combination, forces, farthest, .. }: &Response| {
        let purpose = match (combination.strength, combination.service) {
            (true, true) => "strength, service",
            (true, false) => "strength",
            (false, true) => "service",
            (false, false) => "nothing",
        };
        let formula = Some(combination.formula.clone()).filter(|formula| !formula.is_empty());
        let [tension, compression] = [f64::max, f64::min].map(|pick| forces.iter().copied().fold(0.0, pick));
        (
            combination.name.clone(),
            formula,
            purpose,
            tension,
            compression,
            farthest.1,
            responses.nodes[farthest.0].node.clone(),
        )
    };
    let header = ["name", "factors", "checked for", "tension", "compression", "displacement", "at node"];
    let (force, length) = (unit(structure, |names| &names.force), unit(structure, |names| &names.length));
    let table =
        Table::new(&header, responses.all.iter().map(row)).measured("tension", force).measured("compression", force);
    page.heading("Loads and combinations");
    if let Some(cases) = &structure.load_cases {
        let rows = cases.iter().map(|case| (&case.name, case.actions.join("; ")));
        page.wrapped_table(&Table::new(&["load case", "actions"], rows), 7);
    }
    page.wrapped_table(&table.measured("displacement", length).without_empty_columns(), 7);
    page.note("The largest tension, compression and displacement of each. A displacement is the whole distance moved, while a limit holds along each axis by itself.");
}
