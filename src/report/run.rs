//! The page of one run.

use serde_json::Value;

use super::history::{self, Row};
use super::markup::{items, number, objective_name, shown};
use super::page::{Mood, Page};
use super::table::Table;
use super::{kriging, ranks, structure};
use crate::base::text::significant;

pub fn page(result: &Value, history: &[Row], finished: bool) -> Page {
    let name = objective_name(result);
    let answer = match &result["objective"] {
        Value::Null if finished => "No design could be evaluated".into(),
        Value::Null => "No design yet".into(),
        objective => format!("{name} {}", shown(objective)),
    };
    let mut verdicts =
        vec![if result["feasible"] == true { (Mood::Good, "feasible") } else { (Mood::Bad, "infeasible") }];
    verdicts.extend((result["predicted"] == true).then_some((Mood::Neutral, "predicted")));
    verdicts.extend((!finished).then_some((Mood::Neutral, "not finished")));
    let mut page = Page::new(&super::subject("run", &result["settings"]), &answer, &verdicts);
    page.facts(&facts(result));
    super::note_delay(&mut page, result);

    structure::add(&mut page, result);
    if !items(&result["governing"]).is_empty() {
        page.heading("Governing limits");
        let row = |limit: &Value| vec![limit["name"].clone(), limit["value"].clone(), state(result, limit).into()];
        page.table(&Table::new(&["limit", "value", "state"], items(&result["governing"]).iter().map(row)), 3);
        page.note("A limit is met if its value is 0 or less. For a built-in model the value is demand / limit - 1.");
    }
    kriging::add(&mut page, result);
    history::add(&mut page, history, name);

    if !items(&result["x"]).is_empty() {
        page.heading("Design");
        let rows =
            items(&result["names"]).iter().zip(items(&result["x"])).map(|(name, x)| vec![name.clone(), x.clone()]);
        let variables = Table::new(&["name", "value"], rows);
        match variables.rows.len() {
            ..=20 => page.saved_table("variables", &variables, 7),
            count => page.folded(&format!("{count} variables"), |page| page.saved_table("variables", &variables, 7)),
        }
    }
    if !items(&result["members"]).is_empty() {
        let members = |skipped| Table::of_records(items(&result["members"]), skipped).numbered("member", 1);
        page.folded("Members", |page| page.table(&members(&["from", "to", "cases", "hinged"]), 4));
        page.file("members.csv", members(&[]).csv());
    }
    ranks::add_busy_time(&mut page, &result["rank_seconds"]);
    page.settings(&result["settings"]);
    page
}

fn state(result: &Value, limit: &Value) -> &'static str {
    match number(&limit["value"]) {
        value if value > 0.0 && result["feasible"] != true => "violated",
        value if value > -1e-4 => "at its limit",
        _ => "met",
    }
}

fn facts(result: &Value) -> Vec<(&'static str, String)> {
    let fact = |name, key: &str| (!result[key].is_null()).then(|| (name, shown(&result[key])));
    let positive = |name, key: &str| fact(name, key).filter(|_| number(&result[key]) > 0.0);
    let facts = [
        positive("largest violation", "max_violation").filter(|_| result["feasible"] != true),
        fact("proved lower bound", "lower_bound"),
        result["fine_mesh"].get("objective").map(|objective| ("on a finer mesh", shown(objective))),
        fact("volume", "volume").filter(|_| objective_name(result) != "volume"),
        fact("compliance", "compliance").filter(|_| objective_name(result) != "compliance"),
        positive("mechanisms", "mechanisms"),
        fact("frequencies", "frequencies"),
        fact("buckling factor", "buckling_factor"),
        fact("units", "units"),
        result["settings"]["swarm"]["algorithm"].as_str().map(|name| ("algorithm", name.into())),
        fact("evaluations", "evaluations"),
        positive("failed", "failed_evaluations"),
        fact("iterations", "iterations"),
        fact("stopped by", "stop"),
        result["seconds"].as_f64().map(|seconds| ("seconds", significant(seconds, 3))),
        fact("ranks", "ranks"),
        fact("seed", "seed"),
    ];
    facts.into_iter().flatten().collect()
}
