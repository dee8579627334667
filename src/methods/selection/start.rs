//! How a walk begins. The master gives the orders, and the rank that has the truss carries them out.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::analysis::{Analyser, Design};
use super::penalties::Penalties;
use super::regions;
use super::walk::{Found, Plan, Walk};
use crate::base::random::{Purpose, Stream};
use crate::fem::truss::{between, distance, inner};
use crate::models::truss::selection::Drawn;
use crate::problem::Domain;

/// A random shape follows a wave over the truss, with up to so many periods, and noise of up to this share of each
/// range. Values drawn one by one would give a zigzag, which says little about the shape that it ends in.
const MOST_PERIODS: f64 = 0.75;
const MOST_NOISE: f64 = 0.3;

/// A design, with what a walk needs to go on from it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Parent {
    pub found: Found,
    pub penalties: Penalties,
}

#[derive(Serialize, Deserialize)]
pub enum Change {
    None,
    /// With no parent: the shape as it was drawn and middling sections, or a random design.
    Drawn,
    Random,
    Shape(Vec<f64>),
    /// A region of so many groups takes these levels.
    Graft(Vec<usize>, usize),
    /// A region of so many groups is heated alone.
    Region(usize),
}

#[derive(Serialize, Deserialize)]
pub struct Start {
    pub plan: Plan,
    pub parent: Option<Parent>,
    pub change: Change,
    pub seed: u64,
}

impl Start {
    pub fn walk(self, analyser: &Analyser) -> Walk {
        let Self { mut plan, parent, change, seed } = self;
        let (selection, mut stream) = (&analyser.selection, Stream::new(seed, Purpose::Search, 0));
        let (mut design, penalties) = match parent {
            Some(Parent { found, penalties }) => (found.design, penalties),
            None => {
                let levels = selection.choices.iter().map(|choices| choices.len() / 2).collect();
                (
                    Design { levels, shape: selection.drawn.iter().map(|drawn| drawn.value).collect() },
                    Penalties::default(),
                )
            }
        };
        let mut shortlist =
            analyser.most_sections().filter(|_| plan.choices.is_empty()).map(|_| analyser.sections(&design));
        if shortlist.as_ref().is_some_and(|list| Some(list.len()) > analyser.most_sections()) && plan.passes > 0 {
            (shortlist, plan.choices) = (None, vec![0]);
        }
        let first = stream.below(design.levels.len());
        match change {
            Change::None | Change::Drawn => {}
            Change::Random => {
                design.levels = selection.choices.iter().map(|choices| stream.below(choices.len())).collect();
                design.shape = random_shape(analyser, &mut stream);
            }
            Change::Shape(shape) => design.shape = shape,
            Change::Graft(levels, size) => {
                for group in regions::around(analyser, first, size) {
                    let section = selection.choices[group][levels[group]].section;
                    if shortlist.as_ref().is_none_or(|list| list.contains(&section)) {
                        design.levels[group] = levels[group];
                    }
                }
            }
            Change::Region(size) => plan.region = regions::around(analyser, first, size),
        }
        design.shape.iter_mut().zip(&analyser.domains).for_each(|(value, domain)| *value = domain.nearest(*value));
        Walk::new(plan, design, penalties.renewed(selection.groups.len()), shortlist, stream)
    }
}

fn random_shape(analyser: &Analyser, stream: &mut Stream) -> Vec<f64> {
    let drawn = &analyser.selection.drawn;
    let extent = drawn.iter().map(|own| distance(own.node, drawn[0].node)).fold(f64::MIN_POSITIVE, f64::max);
    let noise = MOST_NOISE * stream.uniform() * stream.uniform();
    // Each axis has a wave of its own, between two random shares of the ranges.
    let waves = [(); 3].map(|()| {
        let numbers = [(); 3].map(|()| stream.between(-1.0, 1.0) * TAU * MOST_PERIODS);
        (numbers, TAU * stream.uniform())
    });
    let ends = [(); 3].map(|()| [stream.uniform(), stream.uniform()]);
    let value = |(own, domain): (&Drawn, &Domain)| {
        let ((numbers, phase), [from, to]) = (waves[own.axis], ends[own.axis]);
        let height = 0.5 + 0.5 * libm::cos(inner(numbers, between(drawn[0].node, own.node)) / extent + phase);
        domain.nearest_to_share(from + (to - from) * height + stream.between(-noise, noise))
    };
    drawn.iter().zip(&analyser.domains).map(value).collect()
}
