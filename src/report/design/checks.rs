//! Each group's governing check, worked out with its clauses.

use std::collections::HashSet;

use serde_json::json;

use super::lookup::{after, combination_name, unit};
use crate::base::text::significant;
use crate::problem::percentage;
use crate::report::page::Page;
use crate::report::table::Table;
use crate::structure::description::{Check, Governing, ScheduleLine, Structure};

/// Nobody reads more worked checks than this. Of more groups, the page has the worst of each section.
const MOST_WORKED: usize = 40;
/// Enough to repeat each step on a calculator to 0.1%.
const DIGITS: usize = 5;

type Group<'a> = (&'a ScheduleLine, &'a Governing);

pub fn add(page: &mut Page, structure: &Structure) {
    let groups = structure.schedule.iter().flatten().filter_map(|line| Some((line, line.governing.as_ref()?)));
    let mut groups: Vec<Group> = groups.filter(|(_, governing)| !governing.checks.is_empty()).collect();
    if groups.is_empty() {
        return;
    }
    page.heading(&structure.code.as_ref().map_or("Member checks".into(), |code| format!("Member checks to {code}")));
    page.file("checks.csv", all_steps(structure, &groups).csv());
    let (count, mut sections) = (groups.len(), HashSet::new());
    if count > MOST_WORKED {
        groups.sort_by(|a, b| b.1.utilisation.total_cmp(&a.1.utilisation));
        groups.retain(|(line, _)| sections.len() < MOST_WORKED && sections.insert((&line.section, &line.material)));
        let shown = groups.len();
        page.note(&format!(
            "{shown} of the {count} groups: the most used one of each section, worst first. checks.csv has all."
        ));
    } else {
        page.note("Each group's most used member, in its worst combination. checks.csv has the steps of every check.");
    }
    groups.into_iter().for_each(|group| page.section("check", |page| work_out(page, structure, group)));
}

fn work_out(page: &mut Page, structure: &Structure, (line, governing): Group) {
    let figure = |value: f64, unit: &str| after(significant(value, DIGITS), unit);
    let made_of: Vec<&str> = [&line.section, &line.material].into_iter().flatten().map(String::as_str).collect();
    page.subheading(&format!("Group {}: {}", line.group, made_of.join(", ")));
    let (member, combination) = (&governing.member, combination_name(structure, governing.combination));
    let sense = if governing.force < 0.0 { "compression" } else { "tension" };
    let force = figure(governing.force.abs(), unit(structure, |names| &names.force));
    let check = &governing.checks[0];
    page.paragraph(&format!(
        "Member {member} carries {force} in {sense} under {combination}. {} governs.",
        named(check)
    ));
    let (given, steps): (Vec<_>, Vec<_>) =
        check.steps.iter().partition(|step| step.formula.is_empty() && step.clause.is_empty());
    let given: Vec<String> =
        given.iter().map(|step| format!("{} = {}", step.symbol, figure(step.value, &step.unit))).collect();
    if !given.is_empty() {
        // A value stays on one line.
        page.note(&given.iter().map(|value| value.replace(' ', "\u{a0}")).collect::<Vec<_>>().join("; "));
    }
    let rows = steps.iter().map(|step| (&step.symbol, &step.formula, step.value, &step.unit, &step.clause));
    if !steps.is_empty() {
        page.wrapped_table(&Table::new(&["symbol", "formula", "value", "unit", "clause"], rows), DIGITS);
    }
    let ratio = |check: &Check| {
        let [demand, limit] = [check.demand, check.limit].map(|value| figure(value, &check.unit));
        format!("{demand} / {limit} = {}", percentage(check.demand / check.limit))
    };
    page.verdict(&format!("Demand / limit = {}", ratio(check)), check.demand / check.limit);
    let others: Vec<String> =
        governing.checks[1..].iter().map(|check| format!("{}: {}", named(check), ratio(check))).collect();
    if !others.is_empty() {
        page.note(&format!("Other checks. {}.", others.join(". ")));
    }
}

fn named(check: &Check) -> String {
    if check.clause.is_empty() { check.name.clone() } else { format!("{} ({})", check.name, check.clause) }
}

fn all_steps(structure: &Structure, groups: &[Group]) -> Table {
    let mut rows = Vec::new();
    for (line, governing) in groups {
        let combination = combination_name(structure, governing.combination);
        for Check { name, clause, steps, demand, limit, unit } in &governing.checks {
            let subject = json!([line.group, line.section, governing.member, combination, name]);
            rows.extend(
                steps
                    .iter()
                    .map(|step| json!([subject, step.symbol, step.formula, step.value, step.unit, step.clause])),
            );
            rows.push(json!([subject, "demand", "", demand, unit, clause]));
            rows.push(json!([subject, "limit", "", limit, unit, clause]));
            rows.push(json!([subject, "utilisation", "demand / limit", demand / limit, "", clause]));
        }
    }
    let header = ["group", "section", "member", "combination", "check", "symbol", "formula", "value", "unit", "clause"];
    Table::new(&header, rows)
}
