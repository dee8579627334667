//! How a file names nodes, edges and faces, and how a spread load is shared among their nodes.

use super::grid::{Grid, read_vector};
use super::ground::distance;
use crate::base::Result;
use crate::base::text::significant;
use crate::config::{Field, Table};
use crate::fem::truss::Vector;

pub const AXES: [char; 3] = ['x', 'y', 'z'];
pub const PLACE_KEYS: [&str; 4] = ["at", "node", "from", "to"];

/// The nodes that a support or a load acts on.
pub enum Place {
    Node(usize),
    /// All nodes of the box with these two at opposite corners.
    Region([usize; 2]),
}

impl Grid {
    /// How far from a node a point may be written.
    fn slack(&self) -> f64 {
        1e-6 * self.extent()
    }

    fn nearest(&self, point: Vector) -> usize {
        let distances = self.nodes.iter().map(|&node| distance(node, point)).enumerate();
        distances.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(node, _)| node)
    }

    pub fn show(&self, point: Vector) -> String {
        let parts: Vec<String> = point[..self.dimensions].iter().map(|&part| significant(part, 9)).collect();
        format!("[{}]", parts.join(", "))
    }

    /// A node given by its coordinates or its number. `what` is a subject such as "the load".
    pub fn find(&self, field: &Field, what: &str) -> Result<usize> {
        if field.is_number() {
            return Ok(field.count(1..=self.nodes.len())? - 1);
        }
        let point = read_vector(field, self.dimensions)?;
        let node = self.nearest(point);
        if distance(self.nodes[node], point) > self.slack() {
            let (given, near) = (self.show(point), self.show(self.nodes[node]));
            return Err(
                field.error(format!("{what} at {given} is on no node; the nearest is node {} at {near}", node + 1))
            );
        }
        Ok(node)
    }

    /// Reads [`PLACE_KEYS`].
    pub fn place(&self, table: &Table, what: &str) -> Result<Place> {
        match PLACE_KEYS.map(|key| table.get(key)) {
            [Some(at), None, None, None] | [None, Some(at), None, None] => self.find(&at, what).map(Place::Node),
            [None, None, Some(from), Some(to)] => Ok(Place::Region([self.find(&from, what)?, self.find(&to, what)?])),
            _ => Err(table.field().error(format!("{what} needs one place: `at`, `node`, or `from` and `to`"))),
        }
    }

    pub fn nodes_of(&self, place: &Place) -> Vec<usize> {
        let [from, to] = match *place {
            Place::Node(node) => return vec![node],
            Place::Region(corners) => corners.map(|node| self.nodes[node]),
        };
        let slack = self.slack();
        let inside =
            |at: Vector| (0..3).all(|k| at[k] >= from[k].min(to[k]) - slack && at[k] <= from[k].max(to[k]) + slack);
        (0..self.nodes.len()).filter(|&node| inside(self.nodes[node])).collect()
    }

    /// The length or area of a region that is nearest to each of `nodes`; `None` unless they fill an edge or a face.
    pub fn tributaries(&self, nodes: &[usize]) -> Option<Vec<f64>> {
        let (slack, mut shares, mut crossings, mut spanned) = (self.slack(), vec![1.0; nodes.len()], 1, 0);
        for k in 0..self.dimensions {
            let mut lines: Vec<f64> = nodes.iter().map(|&node| self.nodes[node][k]).collect();
            lines.sort_by(f64::total_cmp);
            lines.dedup_by(|a, b| *a - *b <= slack);
            if lines.len() > 1 {
                (crossings, spanned) = (crossings * lines.len(), spanned + 1);
                for (share, &node) in shares.iter_mut().zip(nodes) {
                    let line = lines.partition_point(|&line| line <= self.nodes[node][k]) - 1;
                    *share *= 0.5 * (lines[(line + 1).min(lines.len() - 1)] - lines[line.saturating_sub(1)]);
                }
            }
        }
        (crossings == nodes.len() && (1..=2).contains(&spanned)).then_some(shares)
    }

    /// The axes that letters such as "xy" name.
    pub fn directions(&self, field: &Field) -> Result<Vec<usize>> {
        let letters = &AXES[..self.dimensions];
        let axis = |letter: char| letters.iter().position(|&known| known == letter.to_ascii_lowercase());
        let axes: Option<Vec<usize>> = field.text()?.chars().map(axis).collect();
        let wanted = || field.must_be(&format!("one or more of the letters \"{}\"", String::from_iter(letters)));
        axes.filter(|axes| !axes.is_empty()).ok_or_else(wanted)
    }

    /// Each node's image in the plane through the middle of the domain, square to `axis`.
    pub fn mirror(&self, axis: usize, field: &Field) -> Result<Vec<usize>> {
        let image = |&point: &Vector| {
            let mut image = point;
            image[axis] = self.bounds[0][axis] + self.bounds[1][axis] - point[axis];
            Some(self.nearest(image)).filter(|&node| distance(self.nodes[node], image) <= self.slack()).ok_or_else(
                || field.error(format!("the node at {} has no mirror image at {}", self.show(point), self.show(image))),
            )
        };
        self.nodes.iter().map(image).collect()
    }
}
