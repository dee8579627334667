//! A k-d tree, which finds the points near a segment without looking at them all.

use crate::linalg::vector::{Vector, between, distance, inner};

/// So few points are quicker to test than to divide.
const LEAF: usize = 8;

pub struct Tree<'a> {
    points: &'a [Vector],
    /// Each branch is a run of these, and its two halves are its branches.
    order: Vec<usize>,
    /// The box around each branch. Those of branch n are 2n + 1 and 2n + 2.
    boxes: Vec<[Vector; 2]>,
}

impl<'a> Tree<'a> {
    pub fn new(points: &'a [Vector]) -> Self {
        let mut tree = Self { points, order: (0..points.len()).collect(), boxes: Vec::new() };
        tree.divide(0, 0, points.len());
        tree
    }

    fn divide(&mut self, branch: usize, start: usize, end: usize) {
        let (points, run) = (self.points, &mut self.order[start..end]);
        let [low, high] = bounds(run.iter().map(|&index| points[index]));
        self.boxes.resize(self.boxes.len().max(branch + 1), [low, high]);
        self.boxes[branch] = [low, high];
        if run.len() > LEAF {
            let (sides, half) = (between(low, high), run.len() / 2);
            let axis = (0..3).max_by(|&a, &b| sides[a].total_cmp(&sides[b])).unwrap_or(0);
            run.select_nth_unstable_by(half, |&a, &b| points[a][axis].total_cmp(&points[b][axis]));
            self.divide(2 * branch + 1, start, start + half);
            self.divide(2 * branch + 2, start + half, end);
        }
    }

    /// The points within `reach` of a segment, ascending. Its ends may be one point.
    pub fn near(&self, segment: [Vector; 2], reach: f64) -> Vec<usize> {
        let (mut found, mut waiting) = (Vec::new(), vec![(0, 0, self.order.len())]);
        while let Some((branch, start, end)) = waiting.pop() {
            if !passes(segment, self.boxes[branch], reach) {
                continue;
            }
            let middle = start + (end - start) / 2;
            if end - start > LEAF {
                waiting.extend([(2 * branch + 1, start, middle), (2 * branch + 2, middle, end)]);
            } else {
                let is_near = |&point: &Vector| distance(point, nearest(segment, point).1) <= reach;
                found.extend(self.order[start..end].iter().filter(|&&index| is_near(&self.points[index])));
            }
        }
        found.sort_unstable();
        found
    }
}

/// The lowest and the highest corner of the box around `points`.
pub fn bounds(points: impl Iterator<Item = Vector>) -> [Vector; 2] {
    points.fold([[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]], |[low, high], point| {
        [[0, 1, 2].map(|k| low[k].min(point[k])), [0, 1, 2].map(|k| high[k].max(point[k]))]
    })
}

/// The point of a segment that is nearest to `point`, after its share of the way along.
pub fn nearest([from, to]: [Vector; 2], point: Vector) -> (f64, Vector) {
    let span = between(from, to);
    let square = inner(span, span);
    let share = if square > 0.0 { (inner(between(from, point), span) / square).clamp(0.0, 1.0) } else { 0.0 };
    (share, [0, 1, 2].map(|k| from[k] + share * span[k]))
}

/// Whether a segment enters a box that is widened by `reach`.
fn passes([from, to]: [Vector; 2], [low, high]: [Vector; 2], reach: f64) -> bool {
    let (mut enters, mut leaves) = (0.0_f64, 1.0_f64);
    for k in 0..3 {
        let (span, below, above) = (to[k] - from[k], low[k] - reach - from[k], high[k] + reach - from[k]);
        if span != 0.0 {
            let (a, b) = (below / span, above / span);
            (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
        } else if below > 0.0 || above < 0.0 {
            return false;
        }
    }
    enters <= leaves
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::random::{Purpose, Stream};

    #[test]
    fn it_finds_what_a_look_at_every_point_finds() {
        let mut stream = Stream::new(1, Purpose::Model, 0);
        let mut point = || [20.0, 10.0, 2.0].map(|size| stream.between(0.0, size).round());
        let points: Vec<Vector> = (0..500).map(|_| point()).collect();
        let tree = Tree::new(&points);
        for index in 0..200 {
            let segment = if index % 4 == 0 { [points[index]; 2] } else { [point(), point()] };
            let is_near = |&index: &usize| distance(points[index], nearest(segment, points[index]).1) <= 1.1;
            assert_eq!(tree.near(segment, 1.1), (0..points.len()).filter(is_near).collect::<Vec<_>>());
        }
    }
}
