//! How a plane truss is held out of its plane, and so over which run of members each one can buckle that way.
//!
//! At a node that is not held, the members that are most nearly in line go on through it, in pairs. Any other member
//! that ends there rests on those, as a web member does on a chord.

use crate::base::Result;
use crate::base::numeric::norm;
use crate::config::Table;
use crate::fem::members_at;
use crate::fem::truss::{Axis, between, distance, inner};
use crate::models::truss::plane::Plane;
use crate::structure::members::SELECTION_KEYS;
use crate::structure::{Members, Nodes};

/// The cosine of the greatest turn, 15°, with which a member goes on from another. It takes in a camber. At a sharper
/// kink only the members' torsion would hold the node.
const IN_LINE: f64 = 0.9659;
/// Restraints lie on one line if none is further from it than this share of its length.
const ON_LINE: f64 = 1e-3;
/// Cosines are compared after rounding to this, so that a mirror image or other units pair the same members.
const SAME_TURN: f64 = 1e-9;
/// A truss is flat if no member leaves a plane by this share of its length.
const FLAT: f64 = 1e-9;
const HELP: &str = "add held_out_of_plane = \"all\" if every node is braced, \"supports\" if only those are, or name \
                    the braced nodes, such as { groups = [\"top\"], nodes = [3] }";

/// What the buckling lengths follow from.
pub struct Layout<'a> {
    pub nodes: &'a Nodes,
    pub members: &'a Members,
    pub axes: &'a [Axis],
    /// The nodal vector of the directions that are held.
    pub held: &'a [bool],
    pub plane: Option<&'a Plane>,
}

/// The members between two restraints.
pub struct Run {
    /// In order.
    pub bars: Vec<usize>,
    /// For the node after each of those but the last, the members that end there.
    pub webs: Vec<Vec<usize>>,
    /// A node at its end that nothing holds.
    pub loose_end: Option<usize>,
}

impl Layout<'_> {
    pub fn is_spatial(&self) -> bool {
        (0..3).all(|k| self.axes.iter().any(|axis| norm(&axis.direction[k..=k]) > FLAT))
    }

    /// For each node, whether it is held out of the plane. In a space truss that stands, all are held in every way.
    pub fn read_restraints(&self, table: &Table) -> Result<Vec<bool>> {
        let (nodes, field) = (self.nodes, table.get("held_out_of_plane"));
        let mut held: Vec<bool> = match (self.plane, field) {
            (Some(plane), _) => plane.is_free.iter().map(|is_free| !is_free).collect(),
            (None, Some(_)) if nodes.dimensions == 2 => self.held.chunks(2).map(|held| held.contains(&true)).collect(),
            (None, None) if nodes.dimensions == 2 => {
                return Err(table.error("how is this plane truss held out of its plane?").help(HELP));
            }
            (None, Some(field)) if self.is_spatial() => {
                return Err(field.error("`held_out_of_plane` is for a plane truss, but this one is a space truss"));
            }
            (None, _) => vec![true; nodes.points.len()],
        };
        match field {
            None => {}
            Some(field) if field.is_table() => {
                let entry = field.table(&[&SELECTION_KEYS[..], &["nodes"]].concat())?;
                for node in entry.or("nodes", Vec::new(), |list| list.list())? {
                    held[nodes.find(&node, ("restraint", "holds"))?] = true;
                }
                if entry.get("nodes").is_none() || SELECTION_KEYS.iter().any(|key| entry.get(key).is_some()) {
                    let bars = self.members.select(&entry)?;
                    bars.into_iter().flat_map(|bar| self.members.bars[bar]).for_each(|node| held[node] = true);
                }
            }
            Some(field) => {
                let is_all = field.choice(&[("all", true), ("supports", false)]).map_err(|error| error.help(HELP))?;
                held.iter_mut().for_each(|held| *held |= is_all);
            }
        }
        Ok(held)
    }

    /// The runs, and each member's place among them.
    pub fn runs(&self, held: &[bool]) -> (Vec<Run>, Vec<usize>) {
        let bars = &self.members.bars;
        let meeting = members_at(held.len(), bars.iter().copied());
        let pairs_at = |node: usize| if held[node] { Vec::new() } else { self.pairs(node, &meeting[node]) };
        let pairs: Vec<Vec<[usize; 2]>> = (0..held.len()).map(pairs_at).collect();
        let (mut runs, mut places) = (Vec::new(), vec![usize::MAX; bars.len()]);
        for first in 0..bars.len() {
            if places[first] != usize::MAX {
                continue;
            }
            let mut run = Run { bars: vec![first], webs: Vec::new(), loose_end: None };
            places[first] = runs.len();
            for mut node in bars[first] {
                run.bars.reverse();
                run.webs.reverse();
                let mut bar = first;
                while !held[node] {
                    let next = pairs[node].iter().find(|pair| pair.contains(&bar)).map(|[a, b]| a + b - bar);
                    let Some(next) = next.filter(|&next| places[next] == usize::MAX) else {
                        // A ring that comes back to its start has no restraint at all.
                        if pairs[node].is_empty() || next.is_some() {
                            run.loose_end = Some(node);
                        }
                        break;
                    };
                    let ends_here = |web: &usize| !pairs[node].iter().any(|pair| pair.contains(web));
                    run.webs.push(meeting[node].iter().copied().filter(ends_here).collect());
                    run.bars.push(next);
                    places[next] = runs.len();
                    (bar, node) = (next, bars[next][0] + bars[next][1] - node);
                }
            }
            runs.push(run);
        }
        (runs, places)
    }

    /// A node that can roll about the line through all the restraints, if they lie on one.
    pub fn rolling_node(&self, held: &[bool]) -> Option<usize> {
        let points = &self.nodes.points;
        let restraints = || (0..held.len()).filter(|&node| held[node]).map(|node| points[node]);
        let start = restraints().next()?;
        let end = restraints().max_by(|&a, &b| distance(start, a).total_cmp(&distance(start, b)))?;
        let line = between(start, end);
        let is_off = |point| {
            let (offset, square) = (between(start, point), inner(line, line));
            inner(offset, offset) - inner(offset, line) * inner(offset, line) / square > ON_LINE * ON_LINE * square
        };
        (0..held.len()).find(|&node| is_off(points[node])).filter(|_| !restraints().any(is_off))
    }

    /// The members that go on through a node, straightest first.
    fn pairs(&self, node: usize, bars: &[usize]) -> Vec<[usize; 2]> {
        let away = |bar: usize| if self.members.bars[bar][0] == node { 1.0 } else { -1.0 };
        let mut candidates = Vec::new();
        for (count, &a) in bars.iter().enumerate() {
            for &b in &bars[..count] {
                let cosine = -away(a) * away(b) * inner(self.axes[a].direction, self.axes[b].direction);
                candidates.extend((cosine >= IN_LINE).then_some(((-cosine / SAME_TURN).round() as i64, [b, a])));
            }
        }
        candidates.sort_unstable();
        let mut pairs: Vec<[usize; 2]> = Vec::new();
        for (_, pair) in candidates {
            if !pairs.iter().flatten().any(|bar| pair.contains(bar)) {
                pairs.push(pair);
            }
        }
        pairs
    }
}
