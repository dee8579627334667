//! Which layers are read: those that `layers` names, or else all that a plot of the drawing shows.

use std::collections::{BTreeMap, HashMap};

use super::names::Names;
use super::records::Sections;
use crate::config::folded;

/// The flag of a frozen layer, under code 70.
const FROZEN: i32 = 1;

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Shown,
    Off,
    /// Unlike a layer that is off, it also hides what its blocks have on other layers.
    Frozen,
    NotPlotted,
}

impl State {
    pub fn in_words(self) -> &'static str {
        ["shown", "turned off", "frozen", "not plotted"][self as usize]
    }
}

pub struct Layer {
    pub name: String,
    pub state: State,
    /// Its place in `layers`.
    pub listed: Option<usize>,
    pub is_read: bool,
}

pub struct Layers<'a> {
    pub all: Vec<Layer>,
    names: &'a Names,
    listed: Option<HashMap<String, usize>>,
    by_key: BTreeMap<String, usize>,
    by_bytes: HashMap<&'a [u8], usize>,
}

impl<'a> Layers<'a> {
    pub fn new(sections: &Sections<'a>, names: &'a Names, listed: Option<&[&str]>) -> Self {
        let listed = listed.map(|listed| listed.iter().map(|name| folded(name.trim())).zip(0..).collect());
        let mut layers = Self { all: Vec::new(), names, listed, by_key: BTreeMap::new(), by_bytes: HashMap::new() };
        for record in &sections.layers {
            let state = match () {
                _ if record.has_flag(70, FROZEN) => State::Frozen,
                _ if record.whole(62).is_some_and(|colour| colour < 0) => State::Off,
                _ if record.whole(290) == Some(0) => State::NotPlotted,
                _ => State::Shown,
            };
            layers.find_or_add(record.text(2).unwrap_or_default(), state);
        }
        layers
    }

    /// A layer needs no entry in the drawing's table.
    pub fn find(&mut self, name: &'a [u8]) -> usize {
        self.find_or_add(name, State::Shown)
    }

    fn find_or_add(&mut self, bytes: &'a [u8], state: State) -> usize {
        *self.by_bytes.entry(bytes).or_insert_with(|| {
            let name = if bytes.is_empty() { "0".into() } else { self.names.decode(bytes) };
            *self.by_key.entry(folded(&name)).or_insert_with_key(|key| {
                // CAD programs never plot this layer, whatever its entry says.
                let state = if key == "defpoints" { State::NotPlotted } else { state };
                let listed = self.listed.as_ref().and_then(|listed| listed.get(key).copied());
                let is_read = if self.listed.is_some() { listed.is_some() } else { state == State::Shown };
                self.all.push(Layer { name, state, listed, is_read });
                self.all.len() - 1
            })
        })
    }

    /// Places in `all`: as `layers` lists them, and then by name.
    pub fn in_order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = self.by_key.values().copied().collect();
        order.sort_by_key(|&layer| self.all[layer].listed.unwrap_or(usize::MAX));
        order
    }
}
