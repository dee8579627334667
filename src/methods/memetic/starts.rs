//! Where the next local search starts: anywhere, or at a child of the population.
//!
//! A child is the leader with one size lowered, or a niche's elite, or two elites merged: the one takes the other's
//! values wherever those differ from the leader's. So gains in different parts of a structure add up.

use serde::{Deserialize, Serialize};

use super::local::Start;
use super::population::{Population, tournament};
use crate::base::random::Stream;
use crate::methods::lattice::LatticeSearch;
use crate::methods::sqp::iteration::{MEDIUM, NARROW, WIDE};
use crate::methods::sqp::scattered;
use crate::methods::{Context, SearchSpace};

/// The share of lattice searches where all variables are discrete. They are the better search for sizes, and far
/// cheaper; but only a descent moves a shape far.
const LATTICE_CHANCE: f64 = 0.97;
const LATTICE_CHANCE_WITH_SHAPE: f64 = 0.3;
/// The share of the descents that start from a random design. A continuous problem's first few all do.
const FRESH_CHANCE: f64 = 0.1;
const FIRST_FRESH: u64 = 4;
/// The share of its later ones that start from the best design with a few variables changed. They end sooner.
const SCATTERED_CHANCE: f64 = 0.8;
/// The share of the others that, with a shape in fine integers, only round the leader's relaxation again. Few of the
/// best sets of sizes have whole numbers that fit them.
const AGAIN_CHANCE: f64 = 0.6;
/// How often a search enters its niche from the leader though it has an elite, and else how often two elites merge.
const FROM_LEADER_CHANCE: f64 = 0.3;
const MERGE_CHANCE: f64 = 0.5;
/// How often a descent's shape is kicked, and the most that one variable moves, as a share of its range.
const SHAPE_KICK_CHANCE: f64 = 0.2;
const SHAPE_KICK: f64 = 0.15;
/// A bound on the places by which its niche's size is lowered further instead. Mostly that is none.
const MOST_FURTHER: f64 = 3.5;
/// The greatest share of the other sizes that a descent holds.
const MOST_HELD: f64 = 0.7;

/// The kinds of search that the user allows, and that the problem has a use for.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Kinds {
    pub descent: bool,
    pub lattice: bool,
}

impl Kinds {
    /// A search that only finishes `design`.
    pub fn polish(self, space: &SearchSpace, design: Vec<f64>) -> Start {
        match self.lattice && !(self.descent && space.continuous() > 0) {
            true => Start::Lattice(LatticeSearch::plain(design)),
            false => Start::Descent { design, relaxed: false, held: Vec::new(), radius: NARROW },
        }
    }

    /// A search that knows nothing of the others.
    pub fn fresh(self, space: &SearchSpace, design: Vec<f64>) -> Start {
        match self.descent {
            true => Start::Descent { design, relaxed: space.discrete > 0, held: Vec::new(), radius: WIDE },
            false => self.polish(space, design),
        }
    }

    /// A start, and the niche that it is in.
    pub fn choose(
        self,
        population: &Population,
        niches: &[(usize, f64)],
        context: &mut Context,
    ) -> (Start, Option<usize>) {
        let Context { space, best, findings, stream, .. } = context;
        let lattice_chance = match (space.continuous(), space.coarse().len() == space.dimensions()) {
            (0, true) => LATTICE_CHANCE,
            (0, false) => LATTICE_CHANCE_WITH_SHAPE,
            _ => 0.0,
        };
        let on_lattice = self.lattice && (!self.descent || stream.chance(lattice_chance));
        if let Some(leader) = population.leader().filter(|_| on_lattice || !stream.chance(FRESH_CHANCE)) {
            if !on_lattice && space.coarse().len() < space.discrete && stream.chance(AGAIN_CHANCE) {
                return (relaxed(leader.design.clone(), Vec::new()), None);
            }
            if let Some(Child { design, held }) = Child::breed(space, population, niches, stream) {
                let niche = Some(held[0]);
                return match on_lattice {
                    true => (Start::Lattice(LatticeSearch::new(design, held, stream)), niche),
                    false => (kicked(space, design, held, stream), niche),
                };
            }
        }
        if niches.is_empty() && self.descent && findings.descents > FIRST_FRESH && stream.chance(SCATTERED_CHANCE) {
            let design = scattered(space, &best.design, stream);
            return (Start::Descent { design, relaxed: space.discrete > 0, held: Vec::new(), radius: MEDIUM }, None);
        }
        (self.fresh(space, findings.starts.pop().unwrap_or_else(|| space.random_design(stream))), None)
    }
}

struct Child {
    design: Vec<f64>,
    /// The variables that keep it in its niches.
    held: Vec<usize>,
}

impl Child {
    fn breed(
        space: &SearchSpace,
        population: &Population,
        niches: &[(usize, f64)],
        stream: &mut Stream,
    ) -> Option<Self> {
        let (leader, niche, other) =
            (&population.leader()?.design, tournament(niches, stream)?, tournament(niches, stream)?);
        let elite = population.elite(niche).filter(|_| !stream.chance(FROM_LEADER_CHANCE));
        let (mut design, mut held) = (elite.map_or(leader, |elite| &elite.design).clone(), vec![niche]);
        let mate = population.elite(other).map(|mate| &mate.design).filter(|mate| **mate != design);
        match (elite, mate) {
            (None, _) => lower(space, &mut design, niche, 1),
            (_, Some(mate)) if stream.chance(MERGE_CHANCE) => {
                let differing = (0..design.len()).filter(|&index| mate[index] != leader[index] && index != niche);
                differing.for_each(|index| design[index] = mate[index]);
                held.push(other);
            }
            _ => {}
        }
        Some(Self { design, held })
    }
}

fn lower(space: &SearchSpace, design: &mut [f64], index: usize, places: usize) {
    let domain = &space.domains[index];
    design[index] = domain.value(domain.level(design[index]).saturating_sub(places));
}

fn relaxed(design: Vec<f64>, held: Vec<usize>) -> Start {
    Start::Descent { design, relaxed: true, held, radius: NARROW }
}

/// A descent has no temperature, so its child is kicked: in its shape, or further into its niche. Some of the other
/// sizes are then held too, which makes the programs smaller and the results more varied.
fn kicked(space: &SearchSpace, mut design: Vec<f64>, mut held: Vec<usize>, stream: &mut Stream) -> Start {
    let coarse = space.coarse();
    let fine: Vec<usize> = (0..space.dimensions()).filter(|&axis| !coarse.contains(&space.free[axis])).collect();
    if let Some(&axis) = fine.get(stream.below(fine.len())).filter(|_| stream.chance(SHAPE_KICK_CHANCE)) {
        let index = space.free[axis];
        let unit = space.coordinate(axis, design[index]) + SHAPE_KICK * stream.between(-1.0, 1.0);
        design[index] = space.value(axis, unit.clamp(0.0, 1.0));
        return relaxed(design, vec![index]);
    }
    lower(space, &mut design, held[0], (MOST_FURTHER * stream.uniform() * stream.uniform()) as usize);
    let share = MOST_HELD * stream.uniform();
    held.extend(coarse.into_iter().filter(|_| stream.chance(share)));
    relaxed(design, held)
}
