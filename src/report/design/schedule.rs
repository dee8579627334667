//! The member schedule, with a line for each group, and the quantities of each section.

use std::collections::BTreeMap;

use serde_json::json;

use super::labels;
use super::lookup::{combination_name, unit};
use crate::report::page::Page;
use crate::report::table::Table;
use crate::structure::description::{ScheduleLine, Structure};

/// Of more groups than this, the page first shows only the sections.
const MOST_UNFOLDED: usize = 60;

/// `amount` is the title of the masses.
pub fn add(page: &mut Page, structure: &Structure, lines: &[ScheduleLine], amount: &str) {
    let finish = |table: Table| {
        let table = table.measured("length", unit(structure, |names| &names.length)).measured("cost", "");
        let table = table.measured(amount, unit(structure, |names| &names.mass)).percentage("utilisation");
        let table = table.with_unit("area", unit(structure, |names| &names.area));
        table.measured("force", unit(structure, |names| &names.force)).without_empty_columns()
    };
    let quantities = |line: &ScheduleLine| {
        let ScheduleLine { group, section, material, area, count, length, mass, cost, .. } = line;
        json!([group, section, material, area, count, length, mass, cost, used(&[line])])
    };
    let governing = |line: &ScheduleLine| {
        line.governing.as_ref().map(|worst| {
            let check = worst.checks.first().map(|check| &check.name);
            json!([worst.member, combination_name(structure, worst.combination), worst.force, check])
        })
    };
    let first = ["group", "section", "material", "area", "count", "length", amount, "cost", "utilisation"];
    let last = ["member", "combination", "force", "check"];
    let whole = Table::new(&[&first[..], &last].concat(), lines.iter().map(|line| (quantities(line), governing(line))));
    page.file("schedule.csv", finish(whole).csv());

    let by_group = |page: &mut Page| {
        let total = json!(["total", null, null, null, sums(&lines.iter().collect::<Vec<_>>())]);
        page.table(&finish(Table::new(&first, lines.iter().map(quantities)).with_total(total)), 5);
        if lines.iter().any(|line| line.governing.is_some()) {
            let rows = lines.iter().map(|line| (&line.group, used(&[line]), governing(line)));
            page.subheading("Each group's most used member");
            page.wrapped_table(&finish(Table::new(&[&["group", "utilisation"], &last[..]].concat(), rows)), 5);
        }
    };
    page.heading("Member schedule");
    page.note("Lengths are totals, from node to node, with nothing for connections. Tension is positive.");
    let sections = by_section(lines, amount).map(finish);
    match lines.len() > MOST_UNFOLDED && sections.is_some() {
        true => page.folded(&format!("{} groups, which are also in schedule.csv", lines.len()), by_group),
        false => by_group(page),
    }
    if let Some(sections) = sections {
        page.subheading("By section");
        page.saved_table("quantities", &sections, 5);
    }
    labels::add_key(page, structure);
    if let Some(held) = &structure.held_out_of_plane {
        let is_all = structure.nodes.as_ref().is_some_and(|nodes| nodes.len() == held.len());
        let nodes = if is_all { "every node".into() } else { format!("nodes {}", held.join(", ")) };
        page.paragraph(&format!("The buckling lengths count on restraint out of the plane at {nodes}."));
    }
}

/// The largest section comes first. `None` if the groups have no sections.
fn by_section(lines: &[ScheduleLine], amount: &str) -> Option<Table> {
    let mut sections = BTreeMap::<_, Vec<&ScheduleLine>>::new();
    for line in lines {
        sections.entry((line.section.as_ref()?, &line.material)).or_default().push(line);
    }
    let mut sections: Vec<_> = sections.into_values().collect();
    sections.sort_by(|a, b| b[0].area.total_cmp(&a[0].area));
    let row = |lines: &Vec<&ScheduleLine>| {
        json!([lines[0].section, lines[0].material, lines.len(), sums(lines), used(lines)])
    };
    let header = ["section", "material", "groups", "count", "length", amount, "cost", "utilisation"];
    let total = json!(["total", null, lines.len(), sums(&sections.concat())]);
    Some(Table::new(&header, sections.iter().map(row)).with_total(total))
}

/// The highest utilisation.
fn used(lines: &[&ScheduleLine]) -> Option<f64> {
    lines.iter().filter_map(|line| Some(line.governing.as_ref()?.utilisation)).reduce(f64::max)
}

/// Count, length, mass and cost.
fn sums(lines: &[&ScheduleLine]) -> (usize, f64, f64, Option<f64>) {
    let sum = |part: fn(&ScheduleLine) -> f64| lines.iter().map(|line| part(line)).sum();
    let count = lines.iter().fold(0_usize, |count, line| count.saturating_add(line.count));
    (count, sum(|line| line.length), sum(|line| line.mass), lines.iter().map(|line| line.cost).sum())
}
