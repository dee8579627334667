//! Nodes, members and groups, from lists in the problem file or from CSV files with the user's own labels.

use std::collections::{HashMap, HashSet};
use std::fmt;

use super::model::AXES;
use crate::base::text::{counted, printable};
use crate::base::{Error, Result};
use crate::config::Field;
use crate::config::csv_table::{Cell, Column, CsvTable};
use crate::fem::truss::Vector;

const MOST_NODES: usize = 200_000;
const MOST_MEMBERS: usize = 1_000_000;
/// No coordinate is larger in size, so that lengths stay finite.
const FARTHEST: f64 = 1e100;
pub const END_COLUMNS: [Column; 2] = [
    &["from", "start", "i", "node1", "node i", "start node", "from node", "n1"],
    &["to", "end", "j", "node2", "node j", "end node", "to node", "n2"],
];

/// What the user calls a node, a member or a group.
#[derive(Clone, Debug)]
pub struct Label {
    text: String,
    /// The same for every spelling.
    key: String,
}

impl Label {
    fn numbered(number: usize) -> Self {
        Self { text: number.to_string(), key: number.to_string() }
    }

    fn of_cell(cell: Cell) -> Self {
        let key = cell.label();
        Self { text: if key.parse::<i64>().is_ok() { key.clone() } else { printable(cell.text()) }, key }
    }

    pub fn of_field(field: &Field, least: usize) -> Result<Self> {
        if !field.is_text() {
            return Ok(Self::numbered(field.count(least..=usize::MAX)?));
        }
        let text = field.text()?.trim();
        Ok(Self { text: printable(text), key: text.parse::<i64>().map_or(text.to_lowercase(), |n| n.to_string()) })
    }

    pub fn key(&self) -> &str {
        &self.key
    }

    pub fn number(&self) -> Option<i64> {
        self.key.parse().ok()
    }

    /// A variable's name: `A3`, or `A_chord`.
    pub fn after(&self, prefix: &str) -> String {
        let name = self.text.split_whitespace().collect::<Vec<_>>().join("_");
        format!("{prefix}{}{name}", if self.number().is_some() { "" } else { "_" })
    }
}

impl fmt::Display for Label {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}

#[derive(Default)]
pub struct Nodes {
    pub dimensions: usize,
    pub labels: Vec<Label>,
    pub coordinates: Vec<f64>,
    by_key: HashMap<String, usize>,
    file: Option<String>,
    /// What messages call the structure.
    structure: &'static str,
}

impl Nodes {
    pub fn read(field: &Field) -> Result<Self> {
        Self::read_of("truss", field)
    }

    pub fn read_of(structure: &'static str, field: &Field) -> Result<Self> {
        let mut nodes = Self { structure, file: field.text().ok().map(printable), ..Self::default() };
        let (wanted, is_near) = ("a finite number, at most 1e100 in size", |value: f64| value.abs() <= FARTHEST);
        if field.is_text() {
            let optional: [Column; 2] = [&["node", "id", "label", "name", "joint", "number", "no", "node id"], &["z"]];
            let table = CsvTable::read(field, &[&["x"], &["y"]], &optional, MOST_NODES)?;
            nodes.dimensions = if table.has("z") { 3 } else { 2 };
            for (index, row) in table.rows().enumerate() {
                for axis in &AXES[..nodes.dimensions] {
                    nodes.coordinates.push(row.require(axis)?.number_where(wanted, is_near)?);
                }
                let own = table.has("node").then(|| row.require("node")).transpose()?;
                let label = own.map_or(Label::numbered(index + 1), Label::of_cell);
                if !nodes.add(label) {
                    return Err(row.error(format!("node {} is listed twice", nodes.labels[index])));
                }
            }
            return Ok(nodes);
        }
        for (index, node) in field.list_of(2..=MOST_NODES, "nodes, or a CSV file's name")?.iter().enumerate() {
            let point = node.list_of(2..=3, "coordinates")?;
            if index > 0 && point.len() != nodes.dimensions {
                let (own, first) = (point.len(), nodes.dimensions);
                return Err(node.error(format!("node {} has {own} coordinates, but node 1 has {first}", index + 1)));
            }
            nodes.dimensions = point.len();
            for coordinate in point {
                nodes.coordinates.push(coordinate.number_where(wanted, is_near)?);
            }
            nodes.add(Label::numbered(index + 1));
        }
        Ok(nodes)
    }

    /// False if the label was taken.
    fn add(&mut self, label: Label) -> bool {
        let is_new = self.by_key.insert(label.key.clone(), self.labels.len()).is_none();
        self.labels.push(label);
        is_new
    }

    /// The node with this label, or the end of a sentence on why there is none.
    fn look_up(&self, label: &Label) -> std::result::Result<usize, String> {
        self.by_key.get(&label.key).copied().ok_or_else(|| match &self.file {
            Some(file) => format!("node {label}, but {file} has no such node"),
            None if label.number() == Some(0) => "node 0, but nodes count from 1".into(),
            None => format!("node {label}, but the {} has {}", self.structure, counted(self.labels.len(), "node")),
        })
    }

    /// The node that `field` names; `subject` starts the message if there is none, as in "a load acts on".
    pub fn find(&self, field: &Field, subject: &str) -> Result<usize> {
        self.look_up(&Label::of_field(field, 0)?).map_err(|rest| field.error(format!("{subject} {rest}")))
    }

    /// Directions written as letters, such as "xz".
    pub fn directions(&self, field: &Field) -> Result<Vec<usize>> {
        let allowed = &"xyz"[..self.dimensions];
        let text = field.text()?.to_lowercase();
        let letters = text.chars().filter(|letter| !" ,".contains(*letter));
        let found: Option<Vec<usize>> = letters.map(|letter| allowed.find(letter)).collect();
        let wanted = format!("one or more of the letters \"{allowed}\", as the truss has {} dimensions", allowed.len());
        found.filter(|found| !found.is_empty()).ok_or_else(|| field.must_be(&wanted))
    }

    pub fn vector(&self, field: &Field) -> Result<Vector> {
        let parts = field.numbers(self.dimensions..=self.dimensions)?;
        Ok(std::array::from_fn(|k| parts.get(k).copied().unwrap_or(0.0)))
    }

    fn coincide(&self, [a, b]: [usize; 2]) -> bool {
        let point = |node: usize| &self.coordinates[node * self.dimensions..][..self.dimensions];
        point(a).iter().zip(point(b)).all(|(a, b)| (a - b).abs() <= 1e-12 * a.abs().max(1e-88))
    }
}

pub struct Member {
    pub label: Label,
    pub group: usize,
}

pub struct Members {
    pub bars: Vec<[usize; 2]>,
    pub members: Vec<Member>,
    pub groups: Vec<Label>,
}

impl Members {
    pub fn read(field: &Field, nodes: &Nodes) -> Result<Self> {
        let (mut bars, mut listed, mut taken) = (Vec::new(), Vec::new(), HashSet::new());
        let mut add = |label: Label, ends: [Label; 2], group, error: &dyn Fn(String) -> Error| -> Result<()> {
            if !taken.insert(label.key.clone()) {
                return Err(error(format!("member {label} is listed twice")));
            }
            let find = |end| nodes.look_up(end).map_err(|rest| error(format!("member {label} joins {rest}")));
            let bar = [find(&ends[0])?, find(&ends[1])?];
            if nodes.coincide(bar) {
                let [from, to] = &ends;
                let why = match bar[0] == bar[1] {
                    true => format!("it joins node {from} to itself"),
                    false => format!("nodes {from} and {to} are at the same point"),
                };
                return Err(error(format!("member {label} has zero length: {why}")));
            }
            bars.push(bar);
            listed.push((label, group));
            Ok(())
        };
        if field.is_text() {
            let optional: [Column; 2] = [&["group", "section"], &["member", "id", "label", "name", "element", "bar"]];
            for (index, row) in CsvTable::read(field, &END_COLUMNS, &optional, MOST_MEMBERS)?.rows().enumerate() {
                let label = row.get("member").map_or(Label::numbered(index + 1), Label::of_cell);
                let ends = [row.require("from")?, row.require("to")?].map(Label::of_cell);
                add(label, ends, row.get("group").map(Label::of_cell), &|cause| row.error(cause))?;
            }
        } else {
            for (index, member) in field.list_of(1..=MOST_MEMBERS, "members, or a CSV file's name")?.iter().enumerate()
            {
                let parts = member.list_of(2..=3, "items: from, to and group")?;
                let ends = [Label::of_field(&parts[0], 0)?, Label::of_field(&parts[1], 0)?];
                let group = parts.get(2).map(|group| Label::of_field(group, 1)).transpose()?;
                add(Label::numbered(index + 1), ends, group, &|cause| member.error(cause))?;
            }
        }
        let (members, groups) = gather_groups(listed);
        Ok(Self { bars, members, groups })
    }
}

/// Numbered groups come first, ascending; then named ones as they appear; then one for each member that has none.
fn gather_groups(listed: Vec<(Label, Option<Label>)>) -> (Vec<Member>, Vec<Label>) {
    let mut given: Vec<&Label> = listed.iter().filter_map(|(_, group)| group.as_ref()).collect();
    given.sort_by_cached_key(|group| group.number().unwrap_or(i64::MAX));
    let (mut groups, mut by_key) = (Vec::<Label>::new(), HashMap::new());
    // A stray full stop must not split a group.
    let key = |group: &Label| group.key.trim_end_matches('.').to_string();
    for group in given {
        by_key.entry(key(group)).or_insert_with(|| {
            groups.push(group.clone());
            groups.len() - 1
        });
    }
    let mut highest = groups.iter().filter_map(Label::number).max().unwrap_or(0).max(0) as usize;
    let mut own_group = || {
        highest += 1;
        groups.push(Label::numbered(highest));
        groups.len() - 1
    };
    let member = |(label, group): (Label, Option<Label>)| Member {
        label,
        group: group.map_or_else(&mut own_group, |group| by_key[&key(&group)]),
    };
    (listed.into_iter().map(member).collect(), groups)
}
