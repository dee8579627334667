//! The same run, timed on several rank counts (Yang, eq. 3.8). The ranks beyond a count sleep.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::ceiling::{ceiling, time_copies};
use crate::base::numeric::median;
use crate::base::text::{columns, counted, significant};
use crate::base::{Error, Result};
use crate::config::Source;
use crate::parallel::{Link, RankTime, Schedule};
use crate::run::summary::delay_note;
use crate::run::{FORMAT, Finished, Job, RunOptions};

const USUAL_COUNTS: [usize; 5] = [1, 2, 5, 10, 20];

#[derive(Serialize, Deserialize)]
pub struct Row {
    pub ranks: usize,
    /// The median over the repeats.
    seconds: f64,
    pub speedup: f64,
    efficiency: f64,
    pub oversubscribed: bool,
    pub same_result: bool,
    /// The longest repeat less the shortest, over the median.
    spread: f64,
    repeats: Vec<f64>,
    /// From processor time along the critical path; given only where ranks share cores.
    pub projected_speedup: Option<f64>,
    /// The speed-up of independent copies of the run. It is not measured where ranks share cores.
    pub ceiling: Option<f64>,
    pub share_of_ceiling: Option<f64>,
    /// The length of the critical path, and the share of it in which the master works alone.
    projected_seconds: Option<f64>,
    serial_share: Option<f64>,
    pub rank_seconds: Vec<RankTime>,
    /// For each repeat, each copy's seconds.
    #[serde(default)]
    copy_seconds: Vec<Vec<f64>>,
}

/// The timings of one rank count, with an entry for each repeat.
struct Timings {
    ranks: usize,
    cores: usize,
    runs: Vec<Finished>,
    copies: Vec<Vec<f64>>,
}

/// speedup.json, as it is written and as the report reads it.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Speedup {
    format: u32,
    pub rows: Vec<Row>,
    pub delay: f64,
    /// Some keys of the first run's result.json.
    #[serde(flatten)]
    baseline: Value,
    pub settings: Value,
    #[serde(skip)]
    cores: Vec<usize>,
    /// The result may depend on timing, so a difference is no fault.
    #[serde(skip)]
    may_differ: bool,
}

/// The table warns of a spread above this, and of a run on one rank that evaluates for less than this share of its time.
const NOISY: f64 = 0.2;
const MOSTLY_SERIAL: f64 = 0.1;

/// The counts to measure, ascending.
pub fn counts(wanted: &[usize], started: usize) -> Result<Vec<usize>> {
    if let Some(count) = wanted.iter().find(|&&count| count == 0 || count > started) {
        let cause = format!("--ranks asks for {count}, but the launch has {}", counted(started, "rank"));
        let help = "start the largest count: `mpirun -np N flockwork speedup ...`, or --threads N";
        return Err(Error::input(cause).help(help));
    }
    let mut counts = if wanted.is_empty() { USUAL_COUNTS.to_vec() } else { wanted.to_vec() };
    counts.retain(|&count| count <= started);
    // Speed-up is measured against one rank.
    counts.push(1);
    counts.sort_unstable();
    counts.dedup();
    Ok(counts)
}

impl Speedup {
    pub fn measure(
        link: &mut Link,
        source: &Source,
        counts: &[usize],
        repeats: usize,
        delay: Duration,
        with_ceiling: bool,
    ) -> Result<Self> {
        let untimed = |&ranks| Ok(Timings { ranks, cores: link.cores(ranks)?, runs: Vec::new(), copies: Vec::new() });
        let mut timings = counts.iter().map(untimed).collect::<Result<Vec<_>>>()?;
        let mut may_differ = false;
        // Each repeat takes every count in turn, so that a slow spell of the machine hits them alike.
        for repeat in 1..=repeats {
            for &mut Timings { ranks, cores, ref mut runs, ref mut copies } in &mut timings {
                let job = Job::read(source.clone())?;
                may_differ = job.plan.schedule == Schedule::Async || job.plan.stop.seconds.is_some();
                let run = job.run(link, RunOptions { ranks: Some(ranks), delay, timed: true, ..Default::default() })?;
                let seconds = run.result.ledger.seconds;
                tracing::info!("repeat {repeat} of {repeats}, {}: {seconds:.3} s", counted(ranks, "rank"));
                runs.push(run);
                if with_ceiling && ranks <= cores {
                    copies.push(if ranks == 1 { vec![seconds] } else { time_copies(link, source, ranks, delay)? });
                }
            }
        }
        let cores = timings.iter().map(|count| count.cores).collect();
        let rows = timings.iter().map(|count| row(count, &timings[0].runs)).collect();
        let result = &timings[0].runs[0].result;
        let baseline = json!({
            "objective": result.conclusion.objective, "objective_name": result.objective.name,
            "feasible": result.conclusion.feasible, "x": result.conclusion.x(),
            "evaluations": result.ledger.evaluations, "seed": result.seed, "version": env!("CARGO_PKG_VERSION"),
        });
        let (delay, settings) = (delay.as_secs_f64(), result.settings.clone().into());
        Ok(Self { format: FORMAT, rows, delay, baseline, settings, cores, may_differ })
    }

    /// An error if counts that should agree do not.
    pub fn verdict(&self) -> Result<()> {
        let Some(row) = self.rows.iter().find(|row| !row.same_result && !self.may_differ) else { return Ok(()) };
        Err(Error::runtime(format!("the result on {} differs from the first run's", counted(row.ranks, "rank")))
            .help("a solver that is noisy, or that times out by chance, cannot give the same result twice"))
    }

    pub fn table(&self) -> String {
        let header =
            ["ranks", "seconds", "spread", "speed-up", "efficiency", "ceiling", "of ceiling", "same result", ""];
        let (mut table, mut shares) = (vec![header.map(String::from).to_vec()], Vec::new());
        let percent = |share: f64| format!("{:.0}%", 100.0 * share);
        for (row, cores) in self.rows.iter().zip(&self.cores) {
            let remark = |(projected, serial)| {
                format!(
                    "more ranks than cores ({cores}); projected speed-up {projected:.2}, {} serial",
                    percent(serial)
                )
            };
            table.push(vec![
                row.ranks.to_string(),
                significant(row.seconds, 4),
                percent(row.spread),
                format!("{:.2}", row.speedup),
                percent(row.efficiency),
                row.ceiling.map_or("-".into(), |ceiling| format!("{ceiling:.2}")),
                row.share_of_ceiling.map_or("-".into(), percent),
                if row.same_result { "yes" } else { "NO" }.into(),
                row.projected_speedup.zip(row.serial_share).map(remark).unwrap_or_default(),
            ]);
            let list = |part: fn(&RankTime) -> f64| {
                let share = |time| format!("{:3.0}", 100.0 * part(time) / row.seconds);
                row.rank_seconds.iter().map(share).collect::<Vec<_>>().join(" ")
            };
            shares.push(vec![counted(row.ranks, "rank"), "evaluating".into(), list(|time| time.evaluating)]);
            shares.push(vec![String::new(), "waiting".into(), list(|time| time.waiting)]);
        }
        let (table, shares) = (columns(&table, &[8]), columns(&shares, &[1, 2]));
        let mut text = format!("{table}\nEach rank's share of the time, in %, from rank 0 on\n{shares}");
        if self.rows.iter().skip(1).any(|row| row.ceiling.is_some()) {
            text += "\nThe ceiling is the speed-up of independent copies of the run, one on each rank: the machine's own limit.\n";
        }
        if self.rows.iter().any(|row| row.spread > NOISY) {
            text += "\nThe spread is the range of the repeats' times. It is wide, so the figures are rough.\n";
        }
        if self.rows.first().is_some_and(|row| row.rank_seconds[0].evaluating < MOSTLY_SERIAL * row.seconds) {
            text += "\nNearly all of this run is the search's own work on rank 0, so more ranks cannot help it.\n";
        }
        if self.rows.iter().any(|row| row.oversubscribed) {
            text += "\nA projected figure is not measured. It supposes a core for each rank and messages that arrive at once.\n";
        }
        text + &delay_note(self.delay).unwrap_or_default()
    }
}

fn row(&Timings { ranks, cores, ref runs, ref copies }: &Timings, baseline: &[Finished]) -> Row {
    let median_of =
        |runs: &[Finished], figure: &dyn Fn(&Finished) -> f64| median(&runs.iter().map(figure).collect::<Vec<_>>());
    let answer = |run: &Finished| {
        (run.result.conclusion.design.clone(), run.result.conclusion.objective, run.result.ledger.evaluations)
    };
    let repeats: Vec<f64> = runs.iter().map(|run| run.result.ledger.seconds).collect();
    let seconds = median(&repeats);
    let alone = median_of(baseline, &|run| run.result.ledger.seconds);
    let speedup = alone / seconds;
    let ceilings: Vec<f64> = copies.iter().map(|copies| ceiling(alone, copies)).collect();
    let ceiling = (!ceilings.is_empty()).then(|| if ranks == 1 { 1.0 } else { median(&ceilings) });
    let range = repeats.iter().copied().fold(0.0, f64::max) - repeats.iter().copied().fold(f64::MAX, f64::min);
    let time_of = |rank: usize| RankTime {
        evaluating: median_of(runs, &|run| run.result.rank_seconds[rank].evaluating),
        waiting: median_of(runs, &|run| run.result.rank_seconds[rank].waiting),
    };
    let path = |runs| median_of(runs, &|run| run.critical_path.seconds());
    Row {
        ranks,
        seconds,
        speedup,
        efficiency: speedup / ranks as f64,
        oversubscribed: ranks > cores,
        same_result: runs.iter().all(|run| answer(run) == answer(&baseline[0])),
        spread: range / seconds,
        repeats,
        projected_speedup: (ranks > cores).then(|| path(baseline) / path(runs)),
        ceiling,
        share_of_ceiling: ceiling.map(|ceiling| speedup / ceiling),
        projected_seconds: Some(path(runs)),
        serial_share: Some(median_of(runs, &|run| run.critical_path.serial / run.critical_path.seconds())),
        rank_seconds: (0..ranks).map(time_of).collect(),
        copy_seconds: copies.clone(),
    }
}
