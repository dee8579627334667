//! What the tests of sections and of codes share.

use std::path::Path;

use super::built_in::BUILT_IN;
use super::list::read_profiles;
use super::shape::Profile;
use crate::base::Result;
use crate::config::{Document, Field, Source};
use crate::structure::Units;

pub const METRIC: &str = "{ length = 'mm', force = 'N', mass = 'kg' }";
pub const US: &str = "{ length = 'in', force = 'kip', mass = 'lb' }";

/// What `read` makes of a `value` in TOML, beside these `units`, with `csv` as the file own.csv.
pub fn read<T>(units: &str, value: &str, csv: &str, read: fn(&Field, &Units) -> Result<T>) -> Result<T> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("problem.toml");
    std::fs::write(&path, format!("units = {units}\nvalue = {value}\n")).unwrap();
    std::fs::write(folder.path().join("own.csv"), csv).unwrap();
    let source = Source::read(&path, &[], 1)?;
    let document = Document::parse(&source)?;
    let table = document.root().table(&["units", "value"])?;
    read(&table.require("value")?, &Units::read(&table)?)
}

/// The sections of a user's table.
pub fn own(units: &str, csv: &str) -> Result<Vec<Profile>> {
    read(units, "'own.csv'", csv, read_profiles)
}

/// Every built-in section.
pub fn all(units: &str) -> Vec<Profile> {
    let names: Vec<&str> = BUILT_IN.iter().filter(|table| !table.is_union()).map(|table| table.name).collect();
    read(units, &format!("{names:?}"), "", read_profiles).unwrap()
}

pub fn named<'a>(profiles: &'a [Profile], name: &str) -> &'a Profile {
    profiles.iter().find(|profile| profile.name == name).unwrap_or_else(|| panic!("there is no {name}"))
}

/// The header and the rows of a file in tests/fixtures.
pub fn fixture(name: &str) -> (Vec<String>, Vec<Vec<String>>) {
    let text =
        std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)).unwrap();
    let mut rows = text.lines().map(|line| line.split(',').map(String::from).collect());
    (rows.next().unwrap(), rows.collect())
}
