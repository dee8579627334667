//! The named values that an external solver returns after its objective, and the limits on them.

use super::Outcomes;

/// One side of a limit: g = sign * (response - bound).
#[derive(Clone, Debug)]
pub struct Limit {
    pub response: usize,
    pub sign: f64,
    pub bound: f64,
}

/// An equality is two limits, a tolerance either side of its value, so that each constraint stays smooth.
#[derive(Clone, Debug, Default)]
pub struct Responses {
    pub names: Vec<String>,
    pub limits: Vec<Limit>,
}

impl Responses {
    /// Enters a solver's answer, which is the objective and then each response.
    pub fn enter(&self, answer: &[f64], outcomes: &mut Outcomes, index: usize) {
        let responses = &answer[1..];
        outcomes.objectives[index] = answer[0];
        outcomes.responses.row_mut(index).copy_from_slice(responses);
        for (value, limit) in outcomes.constraints.row_mut(index).iter_mut().zip(&self.limits) {
            *value = limit.sign * (responses[limit.response] - limit.bound);
        }
    }
}
