//! What rank 0 sends so that every rank can build the same problem.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Job, RunOptions, read_model};
use crate::base::{Error, Result, codec};
use crate::config::{Document, Source};
use crate::parallel::{Builder, Link};
use crate::problem::{Outcomes, Problem, Rows, Traits, Variable};

#[derive(Serialize, Deserialize)]
pub enum Recipe {
    File(Source),
    WholeRuns,
}

pub fn builder() -> Builder {
    Arc::new(|recipe| match codec::decode(recipe)? {
        Recipe::File(source) => Ok(read_model(&Document::parse(&source)?)?.0),
        Recipe::WholeRuns => Ok(Box::new(WholeRuns)),
    })
}

/// What the ranks work on in a study. A task is an encoded [`Source`], which one rank runs alone. The answer is the
/// text of its result.json, without the model's details.
pub struct WholeRuns;

impl Problem for WholeRuns {
    fn variables(&self) -> &[Variable] {
        &[]
    }

    fn traits(&self) -> Traits {
        Traits::built_in("objective", 0)
    }

    fn evaluate(&mut self, _designs: &Rows, _outcomes: &mut Outcomes) -> Result<()> {
        Err(Error::runtime("a study has runs, not designs"))
    }

    fn perform(&mut self, task: &[u8]) -> Result<Vec<u8>> {
        let job = Job::read(codec::decode(task)?)?;
        let finished = Link::alone(builder(), |link| job.run(link, RunOptions::default()))?;
        Ok(finished.result.to_json().to_string().into_bytes())
    }
}
