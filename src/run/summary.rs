//! What a run prints when it ends.

use std::time::Duration;

use super::RunResult;
use super::result::governing;
use crate::base::text::{columns, counted, significant};
use crate::methods::optimality;
use crate::problem::{Conclusion, Reading, percentage};
use crate::run::StopReason;

const MOST_VARIABLES_SHOWN: usize = 64;
const MOST_LIMITS_SHOWN: usize = 12;
const ROUNDED: &str = " (rounded here, which may break a limit; the JSON has all digits)";

pub fn of_run(result: &RunResult) -> String {
    // Indented lines are details, such as a drawing's nodes, which only `check` prints.
    let mut parts =
        vec![result.outline.iter().filter(|line| !line.starts_with(' ')).map(|line| format!("{line}\n")).collect()];
    parts.push(of_design(&result.conclusion, &result.objective.name, result.normalised, result.ledger.lower_bound));
    parts.extend(result.start().map(|start| start.text(&result.objective.name)));
    parts.push(effort(result));
    paragraphs(parts)
}

/// The verdict with its warnings, the variables, the limits that govern, and the model's notes.
pub fn of_design(conclusion: &Conclusion, objective_name: &str, normalised: bool, lower_bound: Option<f64>) -> String {
    let (Some(design), Some(objective)) = (&conclusion.design, conclusion.objective) else {
        return "No design could be evaluated.\n".into();
    };
    let state = match conclusion.max_violation {
        _ if conclusion.feasible => "feasible".into(),
        Some(violation) => format!("INFEASIBLE: the largest violation is {}", significant(violation, 4)),
        None => "INFEASIBLE".into(),
    };
    let names = conclusion.description.details.get("unit_names").filter(|_| objective_name == "mass");
    let unit = names.and_then(|names| names["mass"].as_str()).map_or(String::new(), |unit| format!(" {unit}"));
    let mut verdict = format!("{objective_name} = {}{unit}, {state}\n", significant(objective, 8));
    if let Some(bound) = lower_bound {
        verdict += &format!("No feasible design lies below {}{unit}.\n", significant(bound, 8));
    }

    let variables = if design.len() <= MOST_VARIABLES_SHOWN {
        let shown = |index: usize| {
            conclusion.texts.get(index, design[index]).map_or_else(|| significant(design[index], 7), String::from)
        };
        let rows = conclusion.names.iter().zip(0..design.len()).map(|(name, index)| vec![name.clone(), shown(index)]);
        let differs = |index: usize| shown(index).parse().is_ok_and(|value: f64| value != design[index]);
        let is_rounded =
            (0..design.len()).any(|index| conclusion.texts.get(index, design[index]).is_none() && differs(index));
        let caution =
            if is_rounded && conclusion.feasible && !conclusion.constraints.is_empty() { ROUNDED } else { "" };
        format!("Design{caution}\n{}", columns(&rows.collect::<Vec<_>>(), &[1]))
    } else {
        format!("The design has {} variables; result.json lists them.\n", design.len())
    };
    let notes = conclusion.description.notes.iter().map(|note| format!("{}\n", note.trim_end()));
    let warnings = conclusion.description.warnings.iter().map(|warning| format!("WARNING: {warning}\n")).collect();
    paragraphs([verdict, warnings, variables, limits(conclusion, normalised)].into_iter().chain(notes).collect())
}

/// A solver's constraints in its own units: all in their order, or the most pressing of many.
fn responses(readings: &[Reading]) -> String {
    let row = |place: usize| {
        let Reading { requirement, value, excess, state } = &readings[place];
        let number = |value: &Option<f64>, digits| value.map_or("-".into(), |value| significant(value, digits));
        let state = state.map_or("", |state| state.word()).into();
        vec![requirement.name.clone(), number(value, 7), requirement.in_words(), number(excess, 4), state]
    };
    let header = ["", "value", "limit", "excess over the limit", ""].map(String::from).to_vec();
    let shown = Reading::most_pressing(readings, MOST_LIMITS_SHOWN).into_iter().map(row);
    let table = columns(&[header].into_iter().chain(shown).collect::<Vec<_>>(), &[2, 4]);
    let more = if readings.len() > MOST_LIMITS_SHOWN { "  and more, none of them more pressing\n" } else { "" };
    format!("Constraints: {}\n{table}{more}", Reading::tally(readings))
}

fn limits(conclusion: &Conclusion, normalised: bool) -> String {
    if conclusion.responses.iter().any(|reading| reading.value.is_some()) {
        return responses(&conclusion.responses);
    }
    let all = governing(&conclusion.constraints);
    let shown = |value: f64| if normalised { percentage(1.0 + value) } else { significant(value, 4) };
    let rows: Vec<_> =
        all.iter().take(MOST_LIMITS_SHOWN).map(|limit| vec![limit.name.clone(), shown(limit.value)]).collect();
    let title = if normalised { "demand / limit" } else { "excess over the limit" };
    let more = if all.len() > rows.len() { "  and more\n" } else { "" };
    if rows.is_empty() { String::new() } else { format!("Governing limits ({title})\n{}{more}", columns(&rows, &[])) }
}

fn effort(result: &RunResult) -> String {
    let ledger = &result.ledger;
    let mut text = format!(
        "{} with seed {} on {}: {} in {}, {} s\n",
        result.settings["swarm"]["algorithm"].as_str().unwrap_or_default(),
        result.seed,
        counted(result.ranks, "rank"),
        counted(ledger.evaluations as usize, "evaluation"),
        counted(ledger.iterations as usize, "iteration"),
        significant(ledger.seconds, 3),
    );
    if let Some(calls) = result.solver_calls {
        text += &format!("The solver was called {}.\n", counted(calls as usize, "time"));
    }
    if ledger.failed_evaluations > 0 {
        text += &format!("{} failed.\n", counted(ledger.failed_evaluations as usize, "evaluation"));
    }
    if let Some(residual) = result.residual {
        let verdict =
            if residual <= optimality::TOLERANCE { "hold" } else { "do not hold, so a better design may lie near" };
        text += &format!("The optimality conditions {verdict}: the residual is {}.\n", significant(residual, 2));
    }
    text.extend(delay_note(result.delay.as_secs_f64()));
    let reason = match result.stop {
        Some(StopReason::Target) => "the target was reached",
        Some(StopReason::Complete) => "the method had nothing left to do",
        Some(StopReason::Evaluations) => "the budget of evaluations was spent",
        Some(StopReason::Iterations) => "the limit on iterations was reached",
        Some(StopReason::Stall) => "the best design had stopped improving",
        Some(StopReason::Change) => "the objective had stopped changing",
        Some(StopReason::Seconds) => "the time was up",
        Some(StopReason::Converged) => "more search was unlikely to help",
        Some(StopReason::Callback) => "the callback asked for it",
        None => return text,
    };
    text + &format!("Stopped because {reason}.\n")
}

/// The line that owns up to `--delay`.
pub fn delay_note(seconds: f64) -> Option<String> {
    let delay = Duration::try_from_secs_f64(seconds).ok().filter(|delay| !delay.is_zero())?;
    Some(format!("Every evaluation also waited {delay:?} (--delay).\n"))
}

fn paragraphs(mut parts: Vec<String>) -> String {
    parts.retain(|part| !part.is_empty());
    parts.join("\n")
}
