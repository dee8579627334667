//! Names and numbers, as users give them.

use std::fmt;

use crate::base::Result;
use crate::base::text::printable;
use crate::config::csv_table::Cell;
use crate::config::{Field, folded};

/// What the user calls a node, a member or a group.
#[derive(Clone, Debug)]
pub struct Label {
    text: String,
    /// The same for every spelling.
    pub(super) key: String,
}

impl Label {
    pub(super) fn numbered(number: usize) -> Self {
        Self { text: number.to_string(), key: number.to_string() }
    }

    pub(super) fn of_cell(cell: Cell) -> Self {
        let key = cell.label();
        Self { text: if key.parse::<i64>().is_ok() { key.clone() } else { printable(cell.text) }, key }
    }

    pub fn of_field(field: &Field, least: usize) -> Result<Self> {
        if !field.is_text() {
            return Ok(Self::numbered(field.count(least..=usize::MAX)?));
        }
        Ok(Self::named(field.text()?))
    }

    pub(super) fn named(text: &str) -> Self {
        let (text, key) = (printable(text.trim()), folded(text.trim()));
        Self { text, key: key.parse::<i64>().map_or(key, |number| number.to_string()) }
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
