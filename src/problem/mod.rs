//! What a problem is: variables, and a way to turn a batch of designs into objectives and constraints.

mod account;
pub mod agreement;
mod conclusion;
mod description;
mod domain;
mod gradients;
mod logarithm;
mod merit;
mod noise;
mod objective;
mod outcome;
mod ratio;
mod reading;
mod requirement;
mod texts;
mod traits;
mod trial;
mod variable;

pub use account::{Account, Call, Solved};
pub use conclusion::Conclusion;
pub use description::Description;
pub use domain::Domain;
pub use gradients::{Asked, Expansion, GradientRequest, Gradients, differentiated};
pub use logarithm::LogRange;
pub use merit::Merit;
pub use noise::{Bell, Noise, normal_below, normal_density, normal_quantile};
pub use objective::Objective;
pub use outcome::{Outcomes, Score};
pub use ratio::{is_broken, percentage};
pub use reading::Reading;
pub use requirement::Requirement;
pub use texts::Texts;
pub use traits::{Capabilities, FEASIBILITY_TOLERANCE, Limit, Responses, Traits};
pub use trial::{Best, Sample, Trial};
pub use variable::Variable;

use std::any::Any;

use crate::base::{Result, Rows};

/// A minimisation problem. Every rank builds its own copy from the same input.
pub trait Problem: Any {
    fn variables(&self) -> &[Variable];

    fn traits(&self) -> Traits;

    /// Fills in one outcome for each design; `outcomes` arrives with the right shape. A design's outcome must not
    /// depend on its place in the batch, or on earlier calls. An error ends the run; a design that cannot be
    /// analysed is marked with [`Outcomes::fail`] instead.
    fn evaluate(&mut self, designs: &Rows, outcomes: &mut Outcomes) -> Result<()>;

    /// Ends a solver's long-lived process, and tells whether it was in step. With `one_each`, every later call has a
    /// process of its own.
    fn settle(&mut self, _one_each: bool) -> Result<Account> {
        Ok(Account { closed: true, ..Account::default() })
    }

    /// Constraints that share a name are reported as one, by the largest.
    fn constraint_name(&self, index: usize) -> String {
        format!("g{}", index + 1)
    }

    /// A few lines on what was read, for `check` and the head of a summary.
    fn outline(&self) -> Vec<String> {
        Vec::new()
    }

    /// For `check`: those of a description's warnings that hold for every design.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// What the result tells about the reported design, beyond its objective and constraints.
    fn describe(&mut self, _design: &[f64]) -> Result<Description> {
        Ok(Description::default())
    }

    /// Exact derivatives, or `None` if this design cannot be analysed. Called only if it has [`Capabilities::derivatives`].
    /// A solver gives them through `evaluate` instead, as [`Outcomes::asked`] says, so that they reach the journal.
    fn gradients(&mut self, _request: &GradientRequest) -> Result<Option<Gradients>> {
        Ok(None)
    }

    /// The same, and from the same analysis how the responses curve.
    fn expansion(&mut self, request: &GradientRequest) -> Result<Option<Expansion>> {
        let (redundancies, owners) = (vec![0.0; request.design.len()], vec![None; request.constraints.len()]);
        Ok(self.gradients(request)?.map(|gradients| Expansion { gradients, redundancies, owners }))
    }
}

impl dyn Problem {
    /// The model behind this problem, for a search that is made for one kind.
    pub fn model<M: Problem>(&mut self) -> Option<&mut M> {
        (self as &mut dyn Any).downcast_mut()
    }
}

/// Evaluates one design on this rank, outside any count.
pub fn evaluate_one(problem: &mut dyn Problem, design: &[f64]) -> Result<Outcomes> {
    ask_one(problem, design, Asked::Values)
}

fn ask_one(problem: &mut dyn Problem, design: &[f64], asked: Asked) -> Result<Outcomes> {
    let mut outcomes = Outcomes::default();
    outcomes.asked = asked;
    outcomes.reset(1, &problem.traits());
    problem.evaluate(&Rows::single(design), &mut outcomes)?;
    Ok(outcomes)
}

/// The same, with no answer taken from a solver that may be out of step.
pub fn evaluate_checked(problem: &mut dyn Problem, design: &[f64]) -> Result<Outcomes> {
    ask_checked(problem, design, Asked::Values)
}

pub fn ask_checked(problem: &mut dyn Problem, design: &[f64], asked: Asked) -> Result<Outcomes> {
    let mut outcomes = ask_one(problem, design, asked)?;
    outcomes.account.extend(problem.settle(false)?);
    if outcomes.account.is_in_doubt() {
        problem.settle(true)?;
        return ask_one(problem, design, asked);
    }
    Ok(outcomes)
}

/// The largest constraint value that a search accepts. Continuous variables can always step inside a limit, so they
/// get no slack; a discrete design may lie exactly on one, give or take rounding.
pub fn search_tolerance(problem: &dyn Problem) -> f64 {
    let can_step = problem.variables().iter().any(|variable| !variable.is_discrete() && !variable.is_fixed());
    if can_step { 0.0 } else { 1e-3 * problem.traits().tolerance }
}
