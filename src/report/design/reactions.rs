//! What the supports put on the structure, in each combination.

use serde_json::{Value, json};

use super::lookup::unit;
use super::response::{NOISE, Responses, largest};
use crate::report::markup::shown;
use crate::report::page::Page;
use crate::report::table::Table;
use crate::report::view::{Point, moved, point};
use crate::structure::AXES;

/// With more rows than this, the page shows each support's extremes, and one combination at a time.
const MOST_ROWS: usize = 80;
/// Of all the tables that the reader can choose from.
const MOST_OFFERED_ROWS: usize = 4000;

pub fn add(page: &mut Page, responses: &Responses) {
    let Some(supports) = responses.structure.reactions.as_ref().filter(|supports| !supports.is_empty()) else { return };
    let (cases, dimensions) = (responses.all.len(), supports[0].at.len().clamp(2, 3));
    if supports.iter().any(|support| support.forces.len() != cases) {
        return;
    }
    let (force, length) =
        (unit(responses.structure, |names| &names.force), unit(responses.structure, |names| &names.length));
    let noise = NOISE * largest(responses.all.iter().flat_map(|response| response.forces.iter().copied()));
    let clean = |force: Point| force.map(|part| if part.abs() <= noise { 0.0 } else { part })[..dimensions].to_vec();
    let columns: Vec<String> = AXES[..dimensions].iter().map(|axis| format!("R{axis}")).collect();
    let table = |leading: &[&str], rows: Vec<Value>| {
        let header: Vec<&str> = leading.iter().copied().chain(columns.iter().map(String::as_str)).collect();
        let table = Table::new(&header, rows).with_unit("at", length);
        columns.iter().fold(table, |table, column| table.measured(column, force))
    };
    let rows = |case: usize| {
        let name = &responses.all[case].combination.name;
        supports.iter().map(move |at| json!([name, at.node, shown(&json!(at.at)), clean(point(&at.forces[case]))]))
    };
    let total = |case: usize| {
        let sum = supports.iter().fold([0.0; 3], |sum, support| moved(sum, 1.0, point(&support.forces[case])));
        json!(["", "total", "", clean(sum)])
    };
    let leading = ["combination", "node", "at"];

    page.heading("Reactions");
    page.note("What the supports put on the structure, along the axes. Each total balances the combination's loads.");
    page.file("reactions.csv", table(&leading, (0..cases).flat_map(rows).collect()).csv());
    if cases * (supports.len() + 1) <= MOST_ROWS {
        let all = (0..cases).flat_map(|case| rows(case).chain([total(case)]));
        return page.table(&table(&leading, all.collect()).with_totals_every(supports.len() + 1), 7);
    }
    let offered = responses.offered();
    let is_short = offered.len() * supports.len() <= MOST_OFFERED_ROWS;
    if is_short {
        page.selector_again();
    }
    for case in offered.into_iter().filter(|&case| is_short || case == responses.governing) {
        let one = table(&leading, rows(case).collect()).with_total(total(case));
        match is_short {
            true => page.for_combination(case, case == responses.governing, |page| page.table(&one, 7)),
            false => page.table(&one, 7),
        }
    }
    page.subheading("Least and greatest of all combinations");
    let extremes = supports.iter().map(|support| {
        let [least, greatest] = [f64::min, f64::max].map(|pick| {
            let forces = support.forces.iter().map(|force| point(force));
            clean(forces.reduce(|a, b| [0, 1, 2].map(|k| pick(a[k], b[k]))).unwrap_or_default())
        });
        (&support.node, least.into_iter().zip(greatest).flat_map(<[f64; 2]>::from).collect::<Vec<_>>())
    });
    let names: Vec<String> =
        columns.iter().flat_map(|name| ["least", "greatest"].map(|end| format!("{end} {name}"))).collect();
    let extremes = Table::new(&[&["node".to_string()], &names[..]].concat(), extremes);
    page.table(&names.iter().fold(extremes, |table, name| table.measured(name, force)), 7);
    page.note("reactions.csv has every combination.");
}
