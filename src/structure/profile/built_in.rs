//! The built-in tables. They have the form of a user's, and `scripts/fixtures/section_tables.py` writes them.

use super::row::{Cells, OPTIONAL, REQUIRED};
use super::shape::{Profile, by_area};
use crate::base::Result;
use crate::base::text::nearest;
use crate::config::csv_table::CsvTable;
use crate::config::node::normal_key;
use crate::structure::catalogue::MOST_SECTIONS;

pub struct BuiltIn {
    pub name: &'static str,
    pub about: &'static str,
    /// The unit of length that it is published in, and its size in metres.
    pub unit: (&'static str, f64),
    files: &'static [&'static str],
}

const INCH: (&str, f64) = ("in", 0.0254);
const MM: (&str, f64) = ("mm", 1e-3);

macro_rules! table {
    ($name:literal, $about:literal, $unit:ident) => {
        table!($name, $about, $unit, $name)
    };
    ($name:literal, $about:literal, $unit:ident, $($file:literal),+) => {
        BuiltIn { name: $name, about: $about, unit: $unit, files: &[$(include_str!(concat!("tables/", $file, ".csv"))),+] }
    };
}

pub const BUILT_IN: &[BuiltIn] = &[
    table!("aisc-w", "AISC wide-flange shapes", INCH),
    table!("aisc-hss", "AISC hollow sections: rectangular, square and round", INCH, "aisc-hss-rect", "aisc-hss-round"),
    table!("aisc-hss-rect", "AISC rectangular and square hollow sections", INCH),
    table!("aisc-hss-round", "AISC round hollow sections", INCH),
    table!("aisc-pipe", "AISC pipe", INCH),
    table!("aisc-angle", "AISC single angles, equal and unequal", INCH),
    table!("eu-ipe", "European IPE sections", MM),
    table!("eu-he", "European HE A, B and M sections", MM),
    table!("eu-chs", "European round hollow sections, cold-formed", MM),
    table!("eu-shs", "European square hollow sections, cold-formed", MM),
    table!("eu-rhs", "European rectangular hollow sections, cold-formed", MM),
    table!("eu-chs-hot", "European round hollow sections, hot-finished", MM),
    table!("eu-shs-hot", "European square hollow sections, hot-finished", MM),
    table!("eu-rhs-hot", "European rectangular hollow sections, hot-finished", MM),
    table!("eu-angle", "European angles, equal and unequal", MM),
];

impl BuiltIn {
    pub fn named(name: &str) -> Option<&'static Self> {
        BUILT_IN.iter().find(|table| normal_key(table.name) == normal_key(name))
    }

    /// For a `name` that no table has.
    pub fn help(name: &str) -> String {
        let names = || BUILT_IN.iter().map(|table| table.name);
        match nearest(&name.to_lowercase(), names()) {
            Some(near) => format!("did you mean \"{near}\"? `flockwork sections` lists the tables"),
            None => format!("the built-in tables are: {}", names().collect::<Vec<_>>().join(", ")),
        }
    }

    /// Whether it only joins other tables.
    pub fn is_union(&self) -> bool {
        self.files.len() > 1
    }

    /// In its own unit.
    pub fn as_published(&self) -> Result<Vec<Profile>> {
        self.profiles(1.0 / self.unit.1)
    }

    /// By area, in units in which a metre has the size `metre`.
    pub fn profiles(&self, metre: f64) -> Result<Vec<Profile>> {
        let mut profiles = Vec::new();
        for text in self.files {
            for row in CsvTable::of_text(self.name, text, [&REQUIRED, &OPTIONAL], MOST_SECTIONS, false)?.rows() {
                profiles.push(Cells { row, unit: self.unit.1 * metre, millimetre: Some(1e-3 * metre) }.profile()?);
            }
        }
        Ok(by_area(profiles))
    }
}
