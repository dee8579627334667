//! What `auto` does with a truss of many sizes: an interior point method whose matrices are as sparse as the truss.

mod analysis;
mod descents;
mod interior;
mod iterate;
mod newton;
mod residual;
mod rounding;
mod starts;
mod trimming;

use std::any::Any;

use self::analysis::Analyser;
use self::descents::{Descents, ranges_of};
use self::interior::Workspace;
use self::newton::Newton;
use super::optimality::DOUBTFUL;
use super::{Context, Method, Progress, Reply, Request, Search, SearchSpace, State, auto, sqp};
use crate::base::{Result, codec};
use crate::linalg::quadratic::MOST_DENSE;
use crate::models::truss::sizing::Sizing;
use crate::problem::{Problem, Trial};

/// The most numbers in the factor of the Newton matrix, which is 2 GB, and the most multiplications for it, which take
/// about 10 s. They grow as the square and the cube of the number of load cases.
const MOST_NUMBERS: f64 = 2.5e8;
const MOST_OPERATIONS: f64 = 1e11;
/// With more catalogue sizes than this, the rounded design is final, as the general searches need dense gradients.
const MOST_HANDED_OVER: usize = 1000;

pub const METHOD: Method = Method {
    name: "sizing",
    // It saves the portfolio's state with its own.
    state_version: 200 + auto::METHOD.state_version,
    predicts: false,
    start: |problem, setup| {
        setup.members?.iter().find(|member| member.name == sqp::MEMBER.name)?;
        let space = SearchSpace::of(problem);
        let work = workspace(problem, &space)?;
        let is_exact = space.continuous() == 0 && work.sizing.is_separable();
        let hands_over = space.discrete > 0 && !is_exact && space.dimensions() <= MOST_HANDED_OVER;
        let portfolio = if hands_over { (auto::METHOD.start)(problem, setup) } else { None };
        Some(Box::new(LargeSizing { work, descents: Descents::new(&space), portfolio }))
    },
};

/// `None` unless the problem has too many sizes for dense matrices, and suits sparse ones.
fn workspace(problem: &mut dyn Problem, space: &SearchSpace) -> Option<Workspace> {
    (space.dimensions() > MOST_DENSE).then_some(())?;
    let sizing = Sizing::of(problem)?;
    let newton = Newton::new(&sizing);
    (newton.pattern.factor_len <= MOST_NUMBERS && newton.pattern.operations <= MOST_OPERATIONS).then_some(())?;
    Some(Workspace { analyser: Analyser::new(&sizing)?, newton, sizing })
}

/// The optimality residual of a feasible `design` that `search` has found, if the problem is one for this method.
pub fn sparse_residual(search: &mut dyn Search, problem: &mut dyn Problem, design: &[f64]) -> Option<f64> {
    let space = Some(SearchSpace::of(problem)).filter(|space| space.continuous() > 0)?;
    let mut ranges = ranges_of(&space);
    for own in (0..design.len()).filter(|&own| space.domains[own].levels().is_some()) {
        ranges[own] = [design[own]; 2];
    }
    let Some(LargeSizing { work, descents, .. }) = (search as &mut dyn Any).downcast_mut() else {
        return residual::residual(&mut workspace(problem, &space)?, design, &ranges);
    };
    match &descents.optimum {
        Some((optimum, bound)) if optimum == design && *bound <= DOUBTFUL => Some(*bound),
        _ => residual::residual(work, design, &ranges),
    }
}

struct LargeSizing {
    work: Workspace,
    descents: Descents,
    /// The general searches, which go on from a rounded design.
    portfolio: Option<Box<dyn Search>>,
}

impl Search for LargeSizing {
    fn advance(&mut self, reply: Reply, context: &mut Context) -> Result<Request> {
        let Self { work, descents, portfolio } = self;
        if let Some(portfolio) = portfolio.as_mut().filter(|_| descents.is_finished) {
            return portfolio.advance(reply, context);
        }
        if let Reply::Begin = reply {
            match descents.offer.take() {
                Some(design) => return Ok(Request::Designs(vec![design])),
                None => descents.advance(work, context),
            }
        }
        let Some(portfolio) = portfolio.as_mut().filter(|_| descents.is_finished) else {
            return Ok(descents.progress().into());
        };
        let best = Trial { design: context.best.design.clone(), score: context.best.score, constraints: Vec::new() };
        portfolio.start_warm(Some(best).filter(|best| !best.score.failed()).as_slice(), context)?;
        Ok(Progress::Searching.into())
    }
}

impl State for LargeSizing {
    fn save(&self) -> Result<Vec<u8>> {
        codec::encode(&(&self.descents, self.portfolio.as_ref().map(|own| own.save()).transpose()?))
    }

    fn restore(&mut self, state: &[u8]) -> Result<()> {
        let saved: Option<Vec<u8>>;
        (self.descents, saved) = codec::decode(state)?;
        self.portfolio.iter_mut().zip(saved).try_for_each(|(portfolio, state)| portfolio.restore(&state))
    }
}
