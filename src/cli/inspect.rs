//! `flockwork check` and `flockwork evaluate`.

use serde_json::{Value, json};

use super::arguments::{CheckOptions, EvaluateOptions};
use super::exit::{Code, say};
use super::gradient_check;
use crate::base::text::counted;
use crate::base::{Result, interrupt};
use crate::config::{Source, design};
use crate::problem::{Conclusion, Variable, evaluate_checked};
use crate::run::{Job, summary};

pub fn check(CheckOptions { input, gradients, x }: &CheckOptions) -> Result<Code> {
    let mut job = Job::read(input.read()?)?;
    job.warn();
    job.problem.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    let variables = job.problem.variables();
    let count = |test: fn(&Variable) -> bool| variables.iter().filter(|variable| test(variable)).count();
    let mut lines = vec![format!("{} is sound.", input.file.display())];
    lines.extend(job.problem.outline());
    lines.push(format!(
        "{} ({} discrete, {} fixed), {}",
        counted(variables.len(), "variable"),
        count(Variable::is_discrete),
        count(Variable::is_fixed),
        counted(job.problem.traits().constraints, "constraint")
    ));
    let (name, round, particles) = (job.plan.algorithm(), job.plan.round, job.plan.swarm.particles);
    lines.push(match round < particles {
        true => format!("method: {name}, in rounds of {}\n", counted(round, "design")),
        false => format!("method: {name}, with {}\n", counted(particles, "particle")),
    });
    if *gradients {
        interrupt::listen()?;
        let design = match x {
            Some(values) => design::read("--x", &design::split(values), variables)?,
            None => gradient_check::usual_design(variables),
        };
        disallowed(&design, variables).iter().for_each(|warning| tracing::warn!("{warning}"));
        lines.push(gradient_check::compare(job.problem.as_mut(), &design)?);
    }
    say(&lines.join("\n"))
}

pub fn evaluate(options: &EvaluateOptions) -> Result<Code> {
    interrupt::listen()?;
    let (summary, answer) = analyse(options.input.read()?, &design::split(&options.x.join(",")))?;
    say(&if options.json { format!("{answer:#}\n") } else { summary })
}

/// What `evaluate` tells of the design that has these `values`: in words, and as JSON.
pub fn analyse(source: Source, values: &[String]) -> Result<(String, Value)> {
    let Job { mut source, mut problem, .. } = Job::read(source)?;
    // The design variables alone, as a robust run reports them, are judged by the true criterion of a cheap model.
    let designed = problem.variables().iter().filter(|variable| variable.noise.is_none()).count();
    if values.len() == designed && designed < problem.variables().len() && problem.traits().solver.is_none() {
        source.overrides.push("robust.surrogate=false".into());
        problem = Job::read(source)?.problem;
    }
    let design = design::read("--x", values, problem.variables())?;
    let mut warnings = disallowed(&design, problem.variables());
    warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    let outcome = evaluate_checked(problem.as_mut(), &design)?;
    let mut conclusion = Conclusion::judge(problem.as_ref(), &design, &outcome);
    let (traits, failure) = (problem.traits(), outcome.failure(0));
    if failure.is_none() {
        conclusion.description = problem.describe(&design)?;
    }
    let summary = match failure {
        Some(reason) => format!("The evaluation failed: {reason}\n"),
        None => summary::of_design(&conclusion, &traits.objective.name, traits.capabilities.ratios, None),
    };
    warnings.append(&mut conclusion.description.warnings);
    let mut answer = json!({
        "objective": conclusion.objective,
        "feasible": conclusion.feasible,
        "max_violation": conclusion.max_violation,
        "warnings": warnings,
        "failure": failure,
        "constraints": conclusion.constraints.into_iter().collect::<Value>(),
    });
    if !conclusion.responses.is_empty() {
        answer["responses"] = json!(conclusion.responses);
    }
    conclusion.description.details.into_iter().for_each(|(key, value)| answer[key] = value);
    Ok((summary, answer))
}

/// A value outside its variable's bounds or catalogue is analysed as given, with a warning.
fn disallowed(design: &[f64], variables: &[Variable]) -> Vec<String> {
    let warning = |(&value, Variable { name, domain, .. }): (&f64, &Variable)| {
        format!("{name} = {value} is not allowed; the nearest allowed value is {}", domain.nearest(value))
    };
    design.iter().zip(variables).filter(|(value, variable)| !variable.domain.admits(**value)).map(warning).collect()
}
