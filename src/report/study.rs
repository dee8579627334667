//! The page of a study: box plots, statistics and rank tests.

use serde_json::{Value, json};

use super::axis::Axis;
use super::chart::Chart;
use super::markup::{items, objective_name, shown};
use super::page::{Mood, Page};
use super::svg::{BLUE, INK, PALE_BLUE, VERMILION, fill, stroke};
use super::table::Table;

pub fn page(study: &Value, finished: bool) -> Page {
    let methods = items(&study["algorithms"]);
    let name = objective_name(study);
    let leader = methods.iter().find(|method| method["name"] == study["leader"]).unwrap_or(&Value::Null);
    let answer = match &leader["median"] {
        Value::Null => "No run found a feasible design".into(),
        median => format!("{}: median {name} {}", shown(&leader["name"]), shown(median)),
    };
    let runs = items(&leader["runs"]);
    let feasible = runs.iter().filter(|run| run["feasible"] == true).count();
    let share = format!("{feasible} of {} runs feasible", runs.len());
    let mut verdicts =
        vec![(if feasible == runs.len() && feasible > 0 { Mood::Good } else { Mood::Bad }, share.as_str())];
    verdicts.extend((!finished).then_some((Mood::Neutral, "not finished")));
    let mut page = Page::new(&super::subject("study", &leader["settings"]), &answer, &verdicts);
    let facts = [("runs of each method", "runs"), ("first seed", "seed")];
    let known = facts.iter().filter(|(_, key)| !study[key].is_null());
    page.facts(&known.map(|&(name, key)| (name, shown(&study[key]))).collect::<Vec<_>>());
    super::note_delay(&mut page, study);

    page.heading("Results");
    let caption =
        "A dot for each run. The box spans the middle half of the feasible runs, and its bar is their median.";
    page.figure("boxes", caption, boxes(methods, name, None));
    let mut all: Vec<f64> = methods.iter().flat_map(|method| objectives(method, true)).collect();
    all.sort_by(f64::total_cmp);
    // A few poor runs can squeeze all the boxes into a sliver.
    let axis = Axis::fitting(name, &all);
    if !all.is_empty() && axis.share(quantile(&all, 0.6)) - axis.share(all[0]) < 0.1 && all[0] < quantile(&all, 0.6) {
        let svg = boxes(methods, &format!("{name} above the best run's"), Some(all[0]));
        page.figure("boxes-excess", "The feasible runs again, magnified near the best.", svg);
    }
    let figures = Table::of_records(methods, &["runs", "settings", "algorithm", "sweep", "names"]);
    page.table(&figures.with_columns(&["name", "best", "mean", "median", "worst", "std"]), 7);
    page.file("study.csv", figures.csv());
    page.heading("Cost and success");
    let costs = [
        "name",
        "feasible_share",
        "mean_iterations",
        "mean_evaluations",
        "target",
        "success_rate",
        "evaluations_to_target",
    ];
    let has_target = methods.iter().any(|method| !method["target"].is_null());
    page.table(&figures.with_columns(if has_target { &costs } else { &costs[..4] }), 6);
    if !items(&study["comparisons"]).is_empty() {
        page.heading("Rank tests");
        page.saved_table("comparisons", &Table::of_records(items(&study["comparisons"]), &[]), 3);
        page.note(
            "Mann and Whitney's two-sided test. Superiority is the chance that a run of the first method beats one of \
             the second. A method is called better if p, with Holm's correction for the number of pairs, is below 0.05.",
        );
    }
    page.file("runs.csv", every_run(methods).csv());
    page.settings(&methods.iter().map(|method| (shown(&method["name"]), method["settings"].clone())).collect());
    page
}

fn every_run(methods: &[Value]) -> Table {
    // A sweep may change the number of variables.
    let variables = methods.iter().map(|method| items(&method["names"])).max_by_key(|names| names.len()).unwrap_or(&[]);
    let keys = [
        "seed",
        "objective",
        "feasible",
        "max_violation",
        "evaluations",
        "iterations",
        "evaluations_to_target",
        "stop",
    ];
    let row = |method: &Value, run: &Value| {
        let cells = [&method["name"]].into_iter().chain(keys.map(|key| &run[key]));
        cells.chain((0..variables.len()).map(|index| &run["x"][index])).cloned().collect()
    };
    let rows = methods.iter().flat_map(|method| items(&method["runs"]).iter().map(move |run| row(method, run)));
    let header = ["name"].iter().chain(&keys).map(|key| json!(key)).chain(variables.iter().cloned());
    Table { header: header.map(|name| shown(&name)).collect(), rows: rows.collect() }
}

fn objectives(method: &Value, feasible: bool) -> Vec<f64> {
    let runs = items(&method["runs"]).iter().filter(|run| run["feasible"] == feasible);
    runs.filter_map(|run| run["objective"].as_f64()).collect()
}

/// With a `base`, it shows how far the feasible runs lie above that.
fn boxes(methods: &[Value], objective: &str, base: Option<f64>) -> String {
    let objectives = |method: &Value, feasible: bool| -> Vec<f64> {
        let values = objectives(method, feasible).into_iter().filter(|_| feasible || base.is_none());
        values.map(|value| value - base.unwrap_or(0.0)).collect()
    };
    let all: Vec<f64> = methods
        .iter()
        .flat_map(|method| [true, false].map(|feasible| objectives(method, feasible)))
        .flatten()
        .collect();
    let names: Vec<String> = methods.iter().map(|method| shown(&method["name"])).collect();
    let mut chart = Chart::rows(Axis::fitting(objective, &all), &names, if methods.len() > 12 { 26.0 } else { 44.0 });
    for (row, method) in methods.iter().enumerate() {
        let y = -(row as f64);
        // Steps of the golden ratio spread the dots evenly over the row.
        let spread = |values: Vec<f64>| {
            values
                .into_iter()
                .zip(0u32..)
                .map(move |(x, n)| [x, y + 0.44 * ((0.5 + 0.618 * f64::from(n)).fract() - 0.5)])
        };
        let mut sorted = objectives(method, true);
        sorted.sort_by(f64::total_cmp);
        if !sorted.is_empty() {
            let [least, lower, median, upper, most] = [0.0, 0.25, 0.5, 0.75, 1.0].map(|share| quantile(&sorted, share));
            chart.curve([[least, y], [most, y]], &stroke(BLUE, 1.0));
            chart.block([lower, y - 0.3], [upper, y + 0.3], &format!("{} {}", fill(PALE_BLUE), stroke(BLUE, 1.0)));
            chart.dots(spread(objectives(method, true)), 2.2, &format!("{} fill-opacity=\"0.6\"", fill(BLUE)));
            chart.curve([[median, y - 0.36], [median, y + 0.36]], &stroke(INK, 2.2));
        }
        chart.dots(spread(objectives(method, false)), 2.8, &format!("{} {}", fill("none"), stroke(VERMILION, 1.3)));
    }
    if methods.iter().any(|method| !objectives(method, false).is_empty()) {
        chart.legend(&[(stroke(BLUE, 3.0), "feasible"), (stroke(VERMILION, 3.0), "infeasible (hollow)")]);
    }
    chart.svg.finish("Box plots of the methods' results")
}

/// Interpolates between the two nearest values.
fn quantile(sorted: &[f64], share: f64) -> f64 {
    let place = share * (sorted.len() - 1) as f64;
    (1.0 - place.fract()) * sorted[place as usize] + place.fract() * sorted[place.ceil() as usize]
}
