//! Members chosen by their own labels, or by their groups'.

use std::collections::HashMap;

use crate::base::Result;
use crate::config::{Field, Table};
use crate::models::truss::layout::{Label, Members};

pub const SELECTION_KEYS: [&str; 4] = ["member", "members", "group", "groups"];

pub struct Selector<'a> {
    pub members: &'a Members,
    member_places: HashMap<&'a str, Vec<usize>>,
    group_places: HashMap<&'a str, Vec<usize>>,
}

impl<'a> Selector<'a> {
    pub fn new(members: &'a Members) -> Self {
        let places = |labels: Vec<&'a Label>| {
            let mut places = HashMap::<_, Vec<usize>>::new();
            labels.iter().enumerate().for_each(|(place, label)| places.entry(label.key()).or_default().push(place));
            places
        };
        let member_places = places(members.members.iter().map(|member| &member.label).collect());
        Self { members, member_places, group_places: places(members.groups.iter().collect()) }
    }

    /// The groups that `table` names under `group` or `groups`.
    pub fn groups(&self, table: &Table) -> Result<Vec<usize>> {
        look_up(table, ["group", "groups"], &self.group_places)
    }

    /// The members that `table` names under [`SELECTION_KEYS`], each once.
    pub fn select(&self, table: &Table) -> Result<Vec<usize>> {
        let (mut chosen, groups) = (look_up(table, ["member", "members"], &self.member_places)?, self.groups(table)?);
        let all = &self.members.members;
        chosen.extend((0..all.len()).filter(|&member| groups.contains(&all[member].group)));
        chosen.sort_unstable();
        chosen.dedup();
        if chosen.is_empty() {
            return Err(table.field().error("this entry names no member: give it `members` or `groups`"));
        }
        Ok(chosen)
    }
}

/// Either key takes one label, or a list of them.
fn look_up(table: &Table, keys: [&'static str; 2], places: &HashMap<&str, Vec<usize>>) -> Result<Vec<usize>> {
    let find = |field: Field| {
        let label = Label::of_field(&field, 0)?;
        match places.get(label.key()).map(Vec::as_slice) {
            Some(&[place]) => Ok(place),
            Some(_) => Err(field.error(format!("more than one {} is called {label}", keys[0]))),
            None => Err(field.error(format!("the frame has no {} {label}", keys[0]))),
        }
    };
    let given = keys.into_iter().filter_map(|key| table.get(key));
    given.flat_map(|field| field.list().unwrap_or(vec![field])).map(find).collect()
}
