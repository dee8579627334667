//! The kriging model of a robust design, with its samples.

use serde_json::Value;

use super::axis::{Axis, extent};
use super::chart::Chart;
use super::markup::{items, number, numbers, objective_name, shown};
use super::page::Page;
use super::svg::{BLUE, INK, PALE_BLUE, VERMILION, dashed, fill, ramp, stroke};
use super::table::Table;

pub fn add(page: &mut Page, result: &Value) {
    let robust = &result["robust"];
    if !robust.is_object() {
        return;
    }
    page.heading("Robust design");
    let facts = [
        ("criterion", "criterion"),
        ("predicted", "predicted"),
        ("deviation", "deviation"),
        ("worst noise", "worst_noise"),
    ];
    let known = facts.iter().filter(|(_, key)| !robust[key].is_null());
    page.facts(&known.map(|&(name, key)| (name, shown(&robust[key]))).collect::<Vec<_>>());
    if robust["surface"].is_object() {
        let caption = "The model's prediction. Dots are the true evaluations; the dashed line is the reported design.";
        page.figure("kriging", caption, surface(result, &robust["surface"]));
    } else if robust["curve"].is_object() {
        let caption =
            "The model's prediction along one variable. Dots are the true evaluations, whatever their other variables.";
        page.figure("kriging", caption, curve(result, &robust["curve"]));
    }
    if items(&robust["samples"]).is_empty() {
        return;
    }
    let names = items(&robust["names"]);
    let row =
        |sample: &Value| (0..names.len()).map(|n| &sample["x"][n]).chain([&sample["objective"]]).cloned().collect();
    let header = names.iter().map(shown).chain(["objective".into()]).collect();
    let samples = Table { header, rows: items(&robust["samples"]).iter().map(row).collect() };
    page.folded("Samples", |page| page.table(&samples, 7));
}

/// The value of the variable `name` in `holder`'s `x`, whose variables are `names`. NaN if it has none.
fn value_of(name: &Value, names: &Value, holder: &Value) -> f64 {
    items(names).iter().position(|other| other == name).map_or(f64::NAN, |index| number(&holder["x"][index]))
}

fn surface(result: &Value, surface: &Value) -> String {
    let robust = &result["robust"];
    let (xs, ys, names) = (numbers(&surface["x"]), numbers(&surface["y"]), [0, 1].map(|axis| &surface["names"][axis]));
    let rows: Vec<Vec<f64>> = items(&surface["values"]).iter().map(numbers).collect();
    let range = extent(rows.iter().flatten().copied());
    let mut chart =
        Chart::new(Axis::tight(&shown(names[0]), xs.clone()), Axis::tight(&shown(names[1]), ys.clone()), 440.0);
    // Each grid value colours the cell that reaches half way to its neighbours.
    let cell =
        |grid: &[f64], n: usize| [n.saturating_sub(1), (n + 1).min(grid.len() - 1)].map(|m| 0.5 * (grid[n] + grid[m]));
    for (j, row) in rows.iter().enumerate().take(ys.len()) {
        for (i, value) in row.iter().enumerate().take(xs.len()) {
            let ([left, right], [below, above]) = (cell(&xs, i), cell(&ys, j));
            let colour = ramp((value - range[0]) / (range[1] - range[0]));
            chart.block([left, below], [right, above], &format!("{} stroke=\"{colour}\"", fill(&colour)));
        }
    }
    let [x, y] = names.map(|name| value_of(name, &result["names"], result));
    let ([left, right], [below, above]) = (extent(xs), extent(ys));
    for line in [[[x, below], [x, above]], [[left, y], [right, y]]] {
        chart.curve(line, &stroke("#fff", 3.5));
        chart.curve(line, &dashed(VERMILION, 2.0));
    }
    let samples =
        items(&robust["samples"]).iter().map(|sample| names.map(|name| value_of(name, &robust["names"], sample)));
    chart.dots(samples, 4.0, &format!("{} {}", fill("#fff"), stroke(INK, 1.3)));
    chart.svg.colour_bar(14.0, "prediction", range);
    chart.svg.finish("The kriging model and its samples")
}

fn curve(result: &Value, curve: &Value) -> String {
    let robust = &result["robust"];
    let (xs, means, deviations) = (numbers(&curve["x"]), numbers(&curve["mean"]), numbers(&curve["deviation"]));
    let edge = |sign: f64| -> Vec<[f64; 2]> {
        xs.iter().zip(&means).zip(&deviations).map(|((&x, mean), deviation)| [x, mean + sign * deviation]).collect()
    };
    let band: Vec<[f64; 2]> = edge(2.0).into_iter().chain(edge(-2.0).into_iter().rev()).collect();
    let sample = |sample: &Value| [value_of(&curve["name"], &robust["names"], sample), number(&sample["objective"])];
    let samples: Vec<[f64; 2]> = items(&robust["samples"]).iter().map(sample).collect();
    let heights = extent(band.iter().chain(&samples).map(|point| point[1]).chain(means.clone()));
    let x = Axis::tight(&shown(&curve["name"]), xs.clone());
    let mut chart = Chart::new(x, Axis::linear(objective_name(result), heights), 340.0);
    let styles = [
        (stroke(BLUE, 2.0), "prediction"),
        (stroke(PALE_BLUE, 10.0), "two deviations"),
        (dashed(VERMILION, 2.0), "reported design"),
    ];
    chart.area(band, &fill(PALE_BLUE));
    chart.curve(xs.iter().zip(&means).map(|(&x, &mean)| [x, mean]), &styles[0].0);
    chart.curve(heights.map(|y| [value_of(&curve["name"], &result["names"], result), y]), &styles[2].0);
    chart.dots(samples, 3.5, &format!("{} {}", fill("#fff"), stroke(INK, 1.3)));
    chart.legend(&styles);
    chart.svg.finish("The kriging model and its samples")
}
