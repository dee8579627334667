//! The `truss` kind: the least weight of a pin-jointed truss, over its members' sizes and its nodes' positions.

mod case;
mod case_input;
mod case_summary;
mod code_check;
mod describe;
mod designs;
mod doubts;
mod examine;
mod gradients;
mod groups;
mod input;
mod limits;
mod model;
mod opensees;
mod plane;
mod redundancy;
mod schedule;
pub mod selection;
mod sizes;
pub mod sizing;
mod state;
mod statics;
mod steel;
#[cfg(test)]
mod tests;
pub mod unchecked;

use pulp::{Arch, Simd, WithSimd};

use self::model::Model;
use self::state::State;
use self::statics::Statics;
use super::Options;
use crate::base::{Result, Rows};
use crate::config::Field;
use crate::fem::truss::lanes::{copy_lane, numbers};
use crate::problem::{
    Capabilities, Description, Expansion, GradientRequest, Gradients, Outcomes, Problem, Traits, Variable,
};

struct TrussProblem {
    model: Model,
    statics: Statics,
    instructions: Arch,
}

pub fn read(problem: Field, options: &Options) -> Result<Box<dyn Problem>> {
    let table = problem.table(&input::KEYS)?;
    let (model, stiffness) = input::read_model(&table)?;
    let instructions = if stiffness.has_lanes() { options.instructions } else { Arch::Scalar };
    Ok(Box::new(TrussProblem { statics: Statics::new(&model, stiffness), model, instructions }))
}

/// A batch that needs only static analysis, in `D` dimensions.
struct Batch<'a, const D: usize> {
    problem: &'a mut TrussProblem,
    designs: &'a Rows,
    outcomes: &'a mut Outcomes,
}

impl<const D: usize> WithSimd for Batch<'_, D> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { problem, designs, outcomes } = self;
        for first in (0..designs.len()).step_by(S::F64_LANES) {
            // Spare lanes repeat the last design.
            let filled = S::F64_LANES.min(designs.len() - first);
            let rows: [&[f64]; code_check::MOST_LANES] =
                std::array::from_fn(|lane| designs.row(first + lane.min(filled - 1)));
            let response = problem.statics.analyse::<S, D>(simd, &problem.model, &rows[..S::F64_LANES]);
            for lane in 0..filled {
                outcomes.objectives[first + lane] = numbers(&[response.objective])[lane];
                copy_lane::<S>(response.constraints, lane, outcomes.constraints.row_mut(first + lane));
                if let Some(reason) = response.failure(lane) {
                    outcomes.fail(first + lane, reason);
                }
            }
        }
    }
}

impl Problem for TrussProblem {
    fn variables(&self) -> &[Variable] {
        &self.model.variables
    }

    fn traits(&self) -> Traits {
        let is_smooth = self.model.steel.is_none();
        let capabilities = Capabilities { derivatives: is_smooth, relaxable: is_smooth, ratios: true, costly: false };
        Traits { capabilities, ..Traits::built_in(self.model.objective(), self.model.limits.count()) }
    }

    fn evaluate(&mut self, designs: &Rows, outcomes: &mut Outcomes) -> Result<()> {
        if self.model.limits.count() == self.model.limits.static_count() {
            let instructions = if designs.len() > 1 { self.instructions } else { Arch::Scalar };
            match self.model.truss.dimensions {
                2 => instructions.dispatch(Batch::<2> { problem: self, designs, outcomes }),
                _ => instructions.dispatch(Batch::<3> { problem: self, designs, outcomes }),
            }
            return Ok(());
        }
        for (index, design) in designs.iter().enumerate() {
            match State::of(&self.model, &mut self.statics, design) {
                Ok(state) => {
                    outcomes.objectives[index] = state.objective;
                    outcomes.constraints.row_mut(index).copy_from_slice(&state.constraints);
                }
                Err(reason) => outcomes.fail(index, reason),
            }
        }
        Ok(())
    }

    fn constraint_name(&self, index: usize) -> String {
        describe::constraint_name(&self.model, index)
    }

    fn outline(&self) -> Vec<String> {
        describe::outline(&self.model, self.statics.stiffness.has_lanes())
    }

    fn warnings(&self) -> Vec<String> {
        self.model.warnings.clone()
    }

    fn describe(&mut self, design: &[f64]) -> Result<Description> {
        let state = State::of(&self.model, &mut self.statics, design);
        Ok(state.map(|state| describe::describe(&state, &mut self.statics.stiffness)).unwrap_or_default())
    }

    fn gradients(&mut self, request: &GradientRequest) -> Result<Option<Gradients>> {
        let state = State::of(&self.model, &mut self.statics, &request.design).ok();
        Ok(state.map(|state| gradients::gradients(&state, &mut self.statics.stiffness, &request.constraints)))
    }

    fn expansion(&mut self, request: &GradientRequest) -> Result<Option<Expansion>> {
        let state = State::of(&self.model, &mut self.statics, &request.design).ok();
        Ok(state.map(|state| redundancy::expansion(&state, &mut self.statics.stiffness, &request.constraints)))
    }
}
