//! From lines to nodes and bars. Ends within the tolerance become one node, and a line is split at each node that lies
//! on it. Lines that merely cross are not joined. Nothing depends on the order or the direction of drawing.

use std::cmp::Ordering;

use super::model_space::Line;
use super::tree::{Tree, nearest};
use crate::base::{Error, Result};
use crate::linalg::vector::{Vector, distance};

/// As many as a list of members may have.
const MOST_BARS: usize = 1_000_000;
/// Coordinates keep this many digits below the tolerance. Turning and mirroring leave noise in the rest.
const DIGITS: f64 = 7.0;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bar {
    /// Ascending.
    pub ends: [usize; 2],
    pub layer: usize,
}

pub struct Joints {
    /// Sorted by x, then y, then z.
    pub points: Vec<Vector>,
    /// Sorted. Lines that lie on one another give a bar more than once.
    pub bars: Vec<Bar>,
    /// The lines whose ends became one node.
    pub collapsed: Vec<Line>,
}

pub fn join(lines: &[Line], tolerance: f64) -> Result<Joints> {
    let steps = libm::exp10((DIGITS - libm::log10(tolerance).floor()).clamp(0.0, 22.0)).round();
    let tidy = |point: Vector| point.map(|part| (part * steps).round() / steps + 0.0);

    let (drawn, node_of) = merge(&lines.iter().flat_map(|line| line.ends.map(tidy)).collect::<Vec<_>>(), tolerance);
    let (mut whole, mut collapsed) = (Vec::new(), Vec::new());
    for (line, ends) in lines.iter().zip(node_of.chunks(2)) {
        match ends[0] == ends[1] {
            true => collapsed.push(*line),
            false => whole.push(Bar { ends: [ends[0].min(ends[1]), ends[0].max(ends[1])], layer: line.layer }),
        }
    }
    let mut is_end = vec![false; drawn.len()];
    whole.iter().flat_map(|line| line.ends).for_each(|node| is_end[node] = true);

    // A node moves onto the longest line that passes it, so that a chord stays straight.
    let length = |line: &Bar| distance(drawn[line.ends[0]], drawn[line.ends[1]]);
    whole.sort_by(|a, b| length(b).total_cmp(&length(a)).then(a.ends.cmp(&b.ends)));
    let (tree, mut points, mut is_settled) = (Tree::new(&drawn), drawn.clone(), vec![false; drawn.len()]);
    let mut bars = Vec::new();
    for Bar { ends, layer } in whole {
        let passed = tree.near(ends.map(|end| drawn[end]), tolerance).into_iter();
        let passed = passed.filter(|node| is_end[*node] && !ends.contains(node));
        let mut stops: Vec<_> = passed.map(|node| (nearest(ends.map(|end| points[end]), drawn[node]), node)).collect();
        stops.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        for &((_, foot), node) in &stops {
            // A move within the rounding would only spoil round coordinates.
            if !std::mem::replace(&mut is_settled[node], true) && distance(foot, drawn[node]) * steps > 2.0 {
                points[node] = tidy(foot);
            }
        }
        if !stops.is_empty() {
            ends.iter().for_each(|&end| is_settled[end] = true);
        }
        let path: Vec<usize> = [ends[0]].into_iter().chain(stops.iter().map(|stop| stop.1)).chain([ends[1]]).collect();
        bars.extend(path.windows(2).map(|pair| Bar { ends: [pair[0], pair[1]], layer }));
        if bars.len() > MOST_BARS {
            return Err(Error::input(format!("the drawing's lines make more than the limit of {MOST_BARS} members")));
        }
    }

    let order = by_position(&points, (0..points.len()).filter(|&node| is_end[node]).collect(), tolerance);
    let mut number = vec![0; points.len()];
    order.iter().enumerate().for_each(|(place, &node)| number[node] = place);
    for bar in &mut bars {
        bar.ends = bar.ends.map(|end| number[end]);
        bar.ends.sort_unstable();
    }
    bars.sort_unstable();
    Ok(Joints { points: order.iter().map(|&node| points[node]).collect(), bars, collapsed })
}

/// The nodes, and each end's node. The point that most ends share takes all within the tolerance, and so on.
fn merge(ends: &[Vector], tolerance: f64) -> (Vec<Vector>, Vec<usize>) {
    let mut sorted = ends.to_vec();
    sorted.sort_by(compare);
    let (distinct, counts): (Vec<Vector>, Vec<usize>) =
        sorted.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).unzip();
    let mut order: Vec<usize> = (0..distinct.len()).collect();
    order.sort_by_key(|&index| std::cmp::Reverse(counts[index]));
    let (tree, mut nodes, mut node_of) = (Tree::new(&distinct), Vec::new(), vec![None; distinct.len()]);
    for index in order {
        if node_of[index].is_none() {
            for other in tree.near([distinct[index]; 2], tolerance) {
                node_of[other].get_or_insert(nodes.len());
            }
            nodes.push(distinct[index]);
        }
    }
    let node = |end: &Vector| node_of[distinct.partition_point(|point| compare(point, end).is_lt())].unwrap_or(0);
    (nodes, ends.iter().map(node).collect())
}

fn compare(a: &Vector, b: &Vector) -> Ordering {
    a.partial_cmp(b).unwrap_or(Ordering::Equal)
}

/// Coordinates within the tolerance count as equal, so that a post's foot comes before its head even if it leans a hair.
fn by_position(points: &[Vector], mut nodes: Vec<usize>, tolerance: f64) -> Vec<usize> {
    let mut ranks = vec![[0_usize; 3]; points.len()];
    for axis in 0..3 {
        nodes.sort_by(|&a, &b| points[a][axis].total_cmp(&points[b][axis]));
        let levels = nodes.chunk_by(|&a, &b| points[b][axis] - points[a][axis] <= tolerance);
        levels.enumerate().for_each(|(rank, level)| level.iter().for_each(|&node| ranks[node][axis] = rank));
    }
    nodes.sort_by(|&a, &b| ranks[a].cmp(&ranks[b]).then(compare(&points[a], &points[b])));
    nodes
}
