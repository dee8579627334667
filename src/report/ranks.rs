//! How the ranks were used: each one's busy time, and the page of a speed-up measurement.

use serde_json::Value;

use super::axis::{Axis, extent};
use super::chart::Chart;
use super::markup::{items, number};
use super::page::{Mood, Page};
use super::svg::{BLUE, GREY, ORANGE, VERMILION, dashed, fill, stroke};
use super::table::Table;
use crate::base::text::{counted, significant};

pub fn add_busy_time(page: &mut Page, rank_seconds: &Value) {
    let times: Vec<[f64; 2]> =
        items(rank_seconds).iter().map(|rank| ["evaluating", "waiting"].map(|key| number(&rank[key]))).collect();
    if times.is_empty() {
        return;
    }
    page.heading(&format!("Busy time on {}", counted(times.len(), "rank")));
    let names: Vec<String> = (0..times.len()).map(|rank| format!("rank {rank}")).collect();
    let x = Axis::linear("seconds", times.iter().map(|[busy, idle]| busy + idle).chain([0.0]));
    let mut chart = Chart::rows(x, &names, (480.0 / times.len() as f64).min(22.0));
    for (rank, [busy, idle]) in times.into_iter().enumerate() {
        let y = -(rank as f64);
        chart.block([0.0, y - 0.38], [busy, y + 0.38], &fill(BLUE));
        chart.block([busy, y - 0.38], [busy + idle, y + 0.38], &fill(ORANGE));
    }
    chart.legend(&[(stroke(BLUE, 10.0), "evaluating"), (stroke(ORANGE, 10.0), "waiting")]);
    page.figure(
        "ranks",
        "Rank 0 is the master, which also runs the swarm's rules.",
        chart.svg.finish("Each rank's time"),
    );
}

pub fn speedup_page(speedup: &Value) -> Page {
    let rows = items(&speedup["rows"]);
    let fastest = rows.iter().max_by(|a, b| number(&a["speedup"]).total_cmp(&number(&b["speedup"])));
    let answer = fastest.map_or("No timings".into(), |row| {
        let ranks = counted(number(&row["ranks"]) as usize, "rank");
        format!("{} times the speed on {ranks}", significant(number(&row["speedup"]), 3))
    });
    let verdict = match rows.iter().all(|row| row["same_result"] == true) {
        true => (Mood::Good, "same result on every count"),
        false => (Mood::Bad, "results differ"),
    };
    let mut page = Page::new(&super::subject("speedup", &speedup["settings"]), &answer, &[verdict]);
    super::note_delay(&mut page, speedup);

    page.heading("Speed-up");
    let series = |key: &str| rows.iter().map(|row| [number(&row["ranks"]), number(&row[key])]).collect::<Vec<_>>();
    let (measured, projected) = (series("speedup"), series("projected_speedup"));
    let most = extent(measured.iter().map(|point| point[0]))[1];
    let y = Axis::linear("speed-up", measured.iter().chain(&projected).map(|point| point[1]).chain([0.0, most]));
    let mut chart = Chart::new(Axis::linear("ranks", [0.0, most]).whole(), y, 380.0);
    let mut styles = vec![(stroke(BLUE, 2.0), "measured"), (dashed(GREY, 1.5), "ideal")];
    chart.curve([[0.0, 0.0], [most, most]], &styles[1].0);
    let crowded: Vec<[f64; 2]> =
        rows.iter().zip(&measured).filter(|(row, _)| row["oversubscribed"] == true).map(|(_, point)| *point).collect();
    if !crowded.is_empty() && projected.iter().any(|point| point[1].is_finite()) {
        styles.push((dashed(ORANGE, 2.0), "projected, with a core for each rank"));
        let uncrowded = measured.iter().rfind(|point| point[0] < crowded[0][0]);
        chart.curve(uncrowded.into_iter().chain(&projected).copied(), &styles[2].0);
    }
    chart.curve(measured.clone(), &styles[0].0);
    chart.dots(measured, 4.0, &fill(BLUE));
    let caption = if crowded.is_empty() {
        "Speed against one rank's."
    } else {
        "Speed against one rank's. A hollow dot had more ranks than cores."
    };
    chart.dots(crowded, 4.0, &format!("{} {}", fill("#fff"), stroke(VERMILION, 2.0)));
    chart.legend(&styles);
    page.figure("speedup", caption, chart.svg.finish("Speed-up against the ideal line"));
    page.saved_table("speedup", &Table::of_records(rows, &["rank_seconds", "repeats"]), 4);
    if let Some(last) = rows.last() {
        add_busy_time(&mut page, &last["rank_seconds"]);
    }
    page.settings(&speedup["settings"]);
    page
}
