//! Nodes, from a list in the problem file or from a CSV file, and how the rest of the file names them.

use std::collections::HashMap;

use super::Label;
use crate::base::Result;
use crate::base::text::{counted, printable, significant};
use crate::config::csv_table::{Column, CsvTable};
use crate::config::{Field, Table};
use crate::linalg::vector::{Vector, distance};

pub const AXES: [&str; 3] = ["x", "y", "z"];
/// Bounds the memory of reading.
const MOST_NODES: usize = 200_000;
/// No coordinate is larger in size, so that lengths stay finite.
const FARTHEST: f64 = 1e100;
/// Coordinates that differ by this share of their size are one, but for rounding.
const SAME_COORDINATE: f64 = 1e-12;

/// All that differs between kinds of structure in how the shared keys are read.
pub struct Dialect {
    /// What messages call the structure.
    pub noun: &'static str,
    /// A node turns in the plane: a support may hold that, and a load may have a `moment`.
    pub turns: bool,
    /// An entry may name a node by its position, or all nodes in a box, and spread a load over them.
    pub by_position: bool,
    /// The longest list of supports, loads or masses.
    pub most_entries: usize,
    /// Reads a coordinate, a force, a mass or a limit, within the range that the analysis can bear.
    pub number: fn(&Field) -> Result<f64>,
}

impl Dialect {
    /// Nodes that do not turn, named by their labels.
    pub const fn plain(noun: &'static str) -> Self {
        Self { noun, turns: false, by_position: false, most_entries: usize::MAX, number: |field| field.number() }
    }

    pub fn positive(&self, field: &Field) -> Result<f64> {
        field.positive().and_then(|_| (self.number)(field))
    }

    pub fn vector(&self, field: &Field, dimensions: usize) -> Result<Vector> {
        let mut vector = [0.0; 3];
        for (part, item) in vector.iter_mut().zip(field.list_of(dimensions..=dimensions, "numbers")?) {
            *part = (self.number)(&item)?;
        }
        Ok(vector)
    }
}

/// What names a node, and its verb, for messages: `("load", "acts on")`.
pub type Subject = (&'static str, &'static str);

#[derive(Clone)]
pub struct Nodes {
    pub dialect: &'static Dialect,
    pub dimensions: usize,
    pub labels: Vec<Label>,
    pub points: Vec<Vector>,
    /// How far from a node its position may be written.
    pub slack: f64,
    /// For a position that is on no node.
    pub(super) help: Option<String>,
    by_key: HashMap<String, usize>,
    file: Option<String>,
}

impl Nodes {
    /// Counted from 1.
    pub fn numbered(dialect: &'static Dialect, dimensions: usize, points: Vec<Vector>) -> Self {
        let labels: Vec<Label> = (1..=points.len()).map(Label::numbered).collect();
        let by_key = labels.iter().map(|label| label.key.clone()).zip(0..).collect();
        Self { dialect, dimensions, labels, points, slack: 0.0, help: None, by_key, file: None }
    }

    pub fn read(dialect: &'static Dialect, field: &Field) -> Result<Self> {
        let (wanted, is_near) = ("a finite number, at most 1e100 in size", |value: f64| value.abs() <= FARTHEST);
        if let Ok(file) = field.text() {
            let optional: [Column; 2] = [&["node", "id", "label", "name", "joint", "number", "no", "node id"], &["z"]];
            let table = CsvTable::read(field, &[&["x"], &["y"]], &optional, MOST_NODES)?;
            let dimensions = if table.has("z") { 3 } else { 2 };
            let mut nodes = Self { file: Some(printable(file)), ..Self::numbered(dialect, dimensions, Vec::new()) };
            for (index, row) in table.rows().enumerate() {
                let mut point = [0.0; 3];
                for (part, axis) in point.iter_mut().zip(&AXES[..dimensions]) {
                    *part = row.require(axis)?.number_where(wanted, is_near)?;
                }
                let label =
                    if table.has("node") { Label::of_cell(row.require("node")?) } else { Label::numbered(index + 1) };
                if nodes.by_key.insert(label.key.clone(), index).is_some() {
                    return Err(row.error(format!("node {label} is listed twice")));
                }
                nodes.labels.push(label);
                nodes.points.push(point);
            }
            return Ok(nodes);
        }
        let items = field.list_of(2..=MOST_NODES, "nodes, or a CSV file's name")?;
        let first = items[0].list_of(2..=3, "coordinates")?.len();
        let point = |(item, number): (&Field, usize)| {
            let parts = item.list_of(2..=3, "coordinates")?;
            if parts.len() != first {
                let cause = format!("node {number} has {} coordinates, but node 1 has {first}", parts.len());
                return Err(item.error(cause));
            }
            parts.iter().try_for_each(|part| part.number_where(wanted, is_near).map(drop))?;
            dialect.vector(item, first)
        };
        Ok(Self::numbered(dialect, first, items.iter().zip(1..).map(point).collect::<Result<_>>()?))
    }

    /// The farthest that a node is from the first.
    pub fn size(&self) -> f64 {
        self.points.iter().map(|&point| distance(self.points[0], point)).fold(0.0, f64::max)
    }

    /// The points as a nodal vector.
    pub fn coordinates(&self) -> Vec<f64> {
        self.points.iter().flat_map(|point| &point[..self.dimensions]).copied().collect()
    }

    /// The node with this label, or the end of a sentence on why there is none.
    pub(super) fn look_up(&self, label: &Label) -> std::result::Result<usize, String> {
        self.by_key.get(&label.key).copied().ok_or_else(|| match &self.file {
            Some(file) => format!("node {label}, but {file} has no such node"),
            None if label.number() == Some(0) => "node 0, but nodes count from 1".into(),
            None => format!("node {label}, but the {} has {}", self.dialect.noun, counted(self.labels.len(), "node")),
        })
    }

    /// The node that `field` names.
    pub fn find(&self, field: &Field, (noun, verb): Subject) -> Result<usize> {
        if !(self.dialect.by_position && field.is_list()) {
            let label = Label::of_field(field, 0)?;
            return self.look_up(&label).map_err(|rest| field.error(format!("a {noun} {verb} {rest}")));
        }
        let point = self.vector(field)?;
        self.at(point).map_err(|node| {
            let (given, near, label) = (self.show(point), self.show(self.points[node]), &self.labels[node]);
            let cause = format!("the {noun} at {given} is on no node; the nearest is node {label} at {near}");
            self.help.iter().fold(field.error(cause), |error, help| error.help(help))
        })
    }

    /// The node at `point`, or else the nearest as an error.
    pub fn at(&self, point: Vector) -> std::result::Result<usize, usize> {
        let distances = self.points.iter().map(|&node| distance(node, point)).enumerate();
        let (node, gap) = distances.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, f64::INFINITY));
        if gap <= self.slack { Ok(node) } else { Err(node) }
    }

    /// The keys by which an entry names its nodes, and then its `own`.
    pub fn keys<'a>(&self, own: &[&'a str]) -> Vec<&'a str> {
        [if self.dialect.by_position { &["at", "node", "from", "to"][..] } else { &["node"] }, own].concat()
    }

    /// The node that an entry names, or all those of the box with `from` and `to` at opposite corners.
    pub fn select(&self, entry: &Table, subject: Subject) -> Result<Vec<usize>> {
        let [from, to] = match ["at", "node", "from", "to"].map(|key| entry.get(key)) {
            _ if !self.dialect.by_position => return Ok(vec![self.find(&entry.require("node")?, subject)?]),
            [Some(at), None, None, None] | [None, Some(at), None, None] => return Ok(vec![self.find(&at, subject)?]),
            [None, None, Some(from), Some(to)] => [self.find(&from, subject)?, self.find(&to, subject)?],
            _ => {
                return Err(entry.error(format!("the {} needs one place: `at`, `node`, or `from` and `to`", subject.0)));
            }
        }
        .map(|node| self.points[node]);
        let span = |k: usize| from[k].min(to[k]) - self.slack..=from[k].max(to[k]) + self.slack;
        Ok((0..self.points.len()).filter(|&node| (0..3).all(|k| span(k).contains(&self.points[node][k]))).collect())
    }

    pub fn vector(&self, field: &Field) -> Result<Vector> {
        self.dialect.vector(field, self.dimensions)
    }

    pub fn show(&self, point: Vector) -> String {
        let parts: Vec<String> = point[..self.dimensions].iter().map(|&part| significant(part, 9)).collect();
        format!("[{}]", parts.join(", "))
    }

    pub(super) fn coincide(&self, ends: [usize; 2]) -> bool {
        let [from, to] = ends.map(|node| self.points[node]);
        from.iter().zip(to).all(|(a, b)| (a - b).abs() <= (SAME_COORDINATE * a.abs()).max(FARTHEST.recip()))
    }
}
