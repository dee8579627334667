//! The page of one run.

use serde_json::{Value, json};

use super::design::{self, after, unit};
use super::history::{self, Row};
use super::page::{Mood, Page};
use super::solver::{self, Solver};
use super::table::Table;
use super::{kriging, ranks, structure};
use crate::base::text::significant;
use crate::config::node::normal_key;
use crate::robust::description::Robust;
use crate::run::ResultFile;
use crate::structure::description::{Structure, UnitNames};

/// The kinds whose constraints are demand / limit - 1.
const WITH_RATIOS: [&str; 5] = ["truss", "ground-structure", "steel-frame", "plane-stress", "stepped-beam"];
/// Of a signed design's governing limits. The schedule has each group's.
const MOST_LIMITS: usize = 12;

/// What the folder holds beside the result.
pub struct Beside<'a> {
    pub solver: Option<Solver<'a>>,
    pub history: Vec<Row>,
    pub has_script: bool,
}

pub fn page(result: &ResultFile, built: &Structure, robust: Option<&Robust>, beside: &Beside, finished: bool) -> Page {
    let is_mass = ["weight", "mass"].contains(&result.objective_name.as_str());
    let objective_unit = if is_mass { unit(built, |names| &names.mass) } else { "" };
    let answer = match result.objective {
        Some(objective) => format!("{} {}", result.objective_name, after(significant(objective, 7), objective_unit)),
        None => if finished { "No design could be evaluated" } else { "No design yet" }.into(),
    };
    let mut verdicts = vec![if result.feasible { (Mood::Good, "feasible") } else { (Mood::Bad, "infeasible") }];
    verdicts.extend(robust.and_then(|robust| robust.predicted).map(|_| (Mood::Neutral, "predicted")));
    verdicts.extend((!finished).then_some((Mood::Neutral, "not finished")));
    let mut page = Page::new("run", &result.settings, &answer, &verdicts);
    result.warnings.iter().for_each(|warning| page.warning(warning));
    page.facts(&facts(result, built, objective_unit));
    page.note_delay(result.delay.unwrap_or(0.0));

    structure::add(&mut page, built);
    design::add_schedule(&mut page, built, if result.objective_name == "weight" { "weight" } else { "mass" });
    match beside.solver.as_ref().filter(|solver| solver.has_values()) {
        Some(solver) => solver::constraints::add(&mut page, solver),
        None => add_limits(&mut page, result, built),
    }
    design::add_analysis(&mut page, built);
    design::add_sign_off(&mut page, result, built, beside.has_script);
    robust.into_iter().for_each(|robust| kriging::add(&mut page, result, robust));
    // A design that is printed to be signed needs nothing of how it was found.
    page.section(if built.schedule.is_some() { "screen" } else { "search" }, |page| {
        let name = &result.objective_name;
        let title = if objective_unit.is_empty() { name.clone() } else { format!("{name} ({objective_unit})") };
        history::add(page, &beside.history, &title);
        add_variables(page, result, built);
        beside.solver.iter().for_each(|solver| solver::add_calls(page, solver));
        add_members(page, built);
        ranks::add_busy_time(page, &result.rank_seconds);
        page.settings(&result.settings);
    });
    page
}

fn add_limits(page: &mut Page, result: &ResultFile, built: &Structure) {
    if result.governing.is_empty() {
        return;
    }
    page.heading("Governing limits");
    let kind = result.settings["problem"]["kind"].as_str().unwrap_or_default();
    let are_ratios = WITH_RATIOS.iter().any(|known| normal_key(known) == normal_key(kind));
    let limits = result.governing.iter().take(if built.schedule.is_some() { MOST_LIMITS } else { usize::MAX });
    let shift = if are_ratios { 1.0 } else { 0.0 };
    let rows = limits.map(|limit| (&limit.name, limit.value + shift, state(limit.value, result.feasible)));
    let table = Table::new(&["limit", if are_ratios { "demand / limit" } else { "value" }, "state"], rows);
    let is_cut = table.rows.len() < result.governing.len();
    page.table(&table.percentage("demand / limit"), 3);
    if is_cut {
        page.note("There are more, none of them more pressing.");
    } else if !are_ratios {
        page.note("A limit is met if its value is 0 or less.");
    }
}

fn add_variables(page: &mut Page, result: &ResultFile, built: &Structure) {
    let Some(design) = result.x.as_ref().filter(|design| !design.is_empty()) else { return };
    page.heading("Design");
    let variables = Table::new(&["name", "value"], result.names.iter().zip(design));
    match variables.rows.len() {
        ..=20 => page.saved_table("variables", &variables, 7),
        count => page.folded(&format!("{count} variables"), |page| page.saved_table("variables", &variables, 7)),
    }
    if built.schedule.iter().flatten().any(|line| line.section.is_some()) {
        page.note("A section's variable is its place in the table, by area.");
    } else if let Some(UnitNames { area, length, .. }) = &built.unit_names {
        page.note(&format!("Areas are in {area}, and other variables in {length}."));
    }
}

fn add_members(page: &mut Page, built: &Structure) {
    let Some(members) = built.members.as_ref().filter(|members| !members.is_empty()) else { return };
    let table = |skipped| Table::of_records(members, skipped).numbered("member", 1);
    page.file("members.csv", table(&[]).csv());
    if built.schedule.is_none() {
        page.folded("Members", |page| {
            page.table(&table(&["from", "to", "cases", "hinged"]).percentage("utilisation"), 4)
        });
    }
}

fn state(value: f64, feasible: bool) -> &'static str {
    match value {
        _ if value > 0.0 && !feasible => "violated",
        _ if value > -1e-4 => "at its limit",
        _ => "met",
    }
}

fn facts(result: &ResultFile, structure: &Structure, objective_unit: &str) -> Vec<(&'static str, Value)> {
    let objective = |value: Option<f64>| json!(value.map(|value| after(significant(value, 7), objective_unit)));
    let hertz = if structure.unit_names.is_some() { "frequencies (Hz)" } else { "frequencies" };
    let buckling = match (&structure.code, &structure.held_out_of_plane) {
        (_, Some(_)) => "buckling factor in the plane, members kept straight",
        (Some(_), None) => "buckling factor, members kept straight",
        (None, None) => "buckling factor",
    };
    vec![
        ("design code", json!(structure.code)),
        ("objective", json!(result.maximize.then_some("maximised"))),
        ("largest violation", json!(result.max_violation.filter(|&violation| violation > 0.0 && !result.feasible))),
        ("at the start", objective(result.start.as_ref().and_then(|start| start.objective))),
        ("gain over the start", objective(result.start.as_ref().and_then(|start| start.gain))),
        ("proved lower bound", objective(result.lower_bound)),
        ("on a finer mesh", json!(structure.fine_mesh.as_ref().map(|mesh| mesh.objective))),
        ("volume", json!(structure.volume.filter(|_| result.objective_name != "volume"))),
        ("compliance", json!(structure.compliance.filter(|_| result.objective_name != "compliance"))),
        ("mechanisms", json!(structure.mechanisms.filter(|&count| count > 0))),
        (hertz, json!(structure.frequencies)),
        (buckling, json!(structure.buckling_factor)),
        ("buckling factor of each load case", json!(structure.buckling_text())),
        ("units", json!(structure.units)),
        ("algorithm", result.settings["swarm"]["algorithm"].clone()),
        ("evaluations", json!(result.evaluations)),
        ("failed", json!(Some(result.failed_evaluations).filter(|&count| count > 0))),
        ("iterations", json!(result.iterations)),
        ("stopped by", json!(result.stop)),
        ("seconds", json!(significant(result.seconds, 3))),
        ("ranks", json!(result.ranks)),
        ("seed", json!(result.seed)),
    ]
}
