//! Members and their groups, from a list in the problem file or from a CSV file with the user's own labels.

use std::collections::{HashMap, HashSet};

use super::{Label, Nodes};
use crate::base::{Error, Result};
use crate::config::csv_table::{Column, CsvTable};
use crate::config::{Field, Table};

/// Bounds the memory of reading.
const MOST_MEMBERS: usize = 1_000_000;
pub const SELECTION_KEYS: [&str; 4] = ["member", "members", "group", "groups"];
pub const END_COLUMNS: [Column; 2] = [
    &["from", "start", "i", "node1", "node i", "start node", "from node", "n1"],
    &["to", "end", "j", "node2", "node j", "end node", "to node", "n2"],
];

#[derive(Clone)]
pub struct Member {
    pub label: Label,
    pub group: usize,
}

#[derive(Clone)]
pub struct Members {
    pub bars: Vec<[usize; 2]>,
    pub members: Vec<Member>,
    pub groups: Vec<Label>,
}

impl Members {
    /// Counted from 1, each with its group if it has one.
    pub(super) fn numbered(bars: Vec<[usize; 2]>, groups: impl Iterator<Item = Option<Label>>) -> Self {
        let (members, groups) = gather_groups((1..).map(Label::numbered).zip(groups).collect());
        Self { bars, members, groups }
    }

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
            for (index, row) in CsvTable::read_labels(field, &END_COLUMNS, &optional, MOST_MEMBERS)?.rows().enumerate()
            {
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

    /// The groups that `table` names under `group` or `groups`.
    pub fn select_groups(&self, table: &Table) -> Result<Vec<usize>> {
        look_up(table, ["group", "groups"], self.groups.iter())
    }

    /// The members that `table` names under [`SELECTION_KEYS`], each once, ascending.
    pub fn select(&self, table: &Table) -> Result<Vec<usize>> {
        let mut chosen = look_up(table, ["member", "members"], self.members.iter().map(|member| &member.label))?;
        let groups = self.select_groups(table)?;
        chosen.extend((0..self.members.len()).filter(|&member| groups.contains(&self.members[member].group)));
        chosen.sort_unstable();
        chosen.dedup();
        if chosen.is_empty() {
            return Err(table.error("this entry names no member: give it `members` or `groups`"));
        }
        Ok(chosen)
    }

    /// The same, or all members if it has none of those keys.
    pub fn select_or_all(&self, table: &Table) -> Result<Vec<usize>> {
        let is_all = SELECTION_KEYS.iter().all(|key| table.get(key).is_none());
        if is_all { Ok((0..self.members.len()).collect()) } else { self.select(table) }
    }
}

/// Places among `labels`. Either key takes one label, or a list of them.
fn look_up<'a>(table: &Table, keys: [&str; 2], labels: impl Iterator<Item = &'a Label> + Clone) -> Result<Vec<usize>> {
    let find = |field: Field| {
        let label = Label::of_field(&field, 0)?;
        let place = labels.clone().position(|known| known.key == label.key);
        place.ok_or_else(|| field.error(format!("there is no {} {label}", keys[0])))
    };
    keys.into_iter().filter_map(|key| table.get(key)).flat_map(|field| field.one_or_many()).map(find).collect()
}

/// One value for all groups, or a list with one for each.
pub fn for_each_group<T: Clone>(field: &Field, groups: usize, read: impl Fn(&Field) -> Result<T>) -> Result<Vec<T>> {
    if field.is_list() {
        field.list_of(groups..=groups, "items, one for each group")?.iter().map(read).collect()
    } else {
        Ok(vec![read(field)?; groups])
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
