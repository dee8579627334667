//! Stretches of a search that any rank can make from the task alone, on its own copy of the model.

use serde::{Deserialize, Serialize};

use super::analyst::Tally;
use super::evolution::chain::{Chain, Harvest};
use super::evolution::sampling::Sampling;
use super::frame_annealing::annealing;
use super::memetic::stint::{Report, Stint};
use super::selection::stint as selection;
use super::topology::{series, walk};
use crate::base::{Error, Result};
use crate::models::ground_structure::GroundStructure;
use crate::models::steel_frame::SteelFrame;
use crate::problem::Problem;
use crate::surrogate::fitting::{Estimated, Estimation};

#[derive(Serialize, Deserialize)]
pub enum Task {
    Anneal(annealing::Stage),
    Walk(walk::Task),
    Sample(Sampling),
    Chain(Chain),
    Estimate(Estimation),
    Local(Box<Stint>),
    Select(Box<selection::Stint>),
}

#[derive(Serialize, Deserialize)]
pub enum Answer {
    Anneal(annealing::Walk),
    Walk(Vec<walk::Answer>),
    Harvest(Harvest),
    Estimate(Estimated),
    Local(Box<Report>),
    Select(Box<selection::Report>),
}

impl Answer {
    /// What the run must count and keep, if the task has analysed designs that may be reported.
    pub fn tally(&self) -> Option<&Tally> {
        if let Self::Local(report) = self { Some(&report.tally) } else { None }
    }
}

impl Task {
    pub fn perform(self, problem: &mut dyn Problem) -> Result<Answer> {
        let answer = match self {
            Self::Local(stint) => Some(Answer::Local(Box::new(stint.perform(problem)?))),
            Self::Select(stint) => stint.perform(problem).map(|report| Answer::Select(Box::new(report))),
            Self::Anneal(stage) => problem
                .model::<SteelFrame>()
                .map(|frame| Answer::Anneal(annealing::anneal(&mut frame.state, &frame.limits, stage))),
            Self::Walk(task) => {
                problem.model::<GroundStructure>().map(|model| Answer::Walk(series::perform(&model.ground, task)))
            }
            Self::Sample(sampling) => Some(Answer::Harvest(sampling.perform(problem)?)),
            Self::Chain(chain) => Some(Answer::Harvest(chain.follow(problem)?)),
            Self::Estimate(estimation) => Some(Answer::Estimate(estimation.perform())),
        };
        answer.ok_or_else(|| Error::runtime("a task was sent for another kind of problem"))
    }
}
