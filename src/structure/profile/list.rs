//! `sections`: built-in tables, CSV files and single sections, merged into one list by area.

use std::collections::BTreeSet;

use super::built_in::{BUILT_IN, BuiltIn};
use super::row::{Cells, OPTIONAL, REQUIRED, SIZES, is_size, plausible_radius};
use super::shape::{Profile, by_area, name_key};
use crate::base::text::{nearest, printable};
use crate::base::{Error, Result};
use crate::config::Field;
use crate::config::csv_table::CsvTable;
use crate::structure::Units;
use crate::structure::catalogue::MOST_SECTIONS;

/// The sections from the least area to the greatest; those of equal area keep the order in which they were given.
pub fn read_profiles(field: &Field, units: &Units) -> Result<Vec<Profile>> {
    let (mut profiles, mut names) = (Vec::new(), BTreeSet::new());
    let mut add = |profile: Profile, error: &dyn Fn(String) -> Error| {
        if !names.insert(name_key(&profile.name)) {
            return Err(error(format!("the section {:?} is given twice", profile.name)));
        } else if profiles.len() == MOST_SECTIONS {
            return Err(error(format!("there are more than the limit of {MOST_SECTIONS} sections")));
        }
        profiles.push(profile);
        Ok(())
    };
    for item in field.one_or_many() {
        if item.is_table() {
            add(read_inline(&item)?, &|cause| item.error(cause))?;
        } else if !item.is_text() {
            return Err(item.must_be(WANTED));
        } else if let Some(table) = BuiltIn::named(item.text()?) {
            let scale = units.scale().ok_or_else(|| {
                let help = "give them as a table, such as units = { length = \"mm\", force = \"N\", mass = \"kg\" }";
                item.error(format!("the built-in table \"{}\" needs to know the units", table.name)).help(help)
            })?;
            table.profiles(scale.metre)?.into_iter().try_for_each(|one| add(one, &|cause| item.error(cause)))?;
        } else {
            let millimetre = units.scale().map(|scale| scale.millimetre());
            for row in read_file(&item)?.rows() {
                add(Cells { row, unit: 1.0, millimetre }.profile()?, &|cause| row.error(cause))?;
            }
        }
    }
    if profiles.is_empty() { Err(field.must_be(WANTED)) } else { Ok(by_area(profiles)) }
}

const WANTED: &str = "a built-in table's name, a CSV file, { name, area, radius }, or a list of those";

fn read_file(field: &Field) -> Result<CsvTable> {
    let name = field.text()?;
    if !name.contains(['.', '/']) && field.source().bytes(name).is_err() {
        let names = || BUILT_IN.iter().map(|table| table.name);
        let help = match nearest(&name.to_lowercase(), names()) {
            Some(near) => format!("did you mean \"{near}\"? `flockwork sections` lists the tables"),
            None => format!("the built-in tables are: {}", names().collect::<Vec<_>>().join(", ")),
        };
        return Err(field.error(format!("{name:?} is neither a built-in table nor a file")).help(help));
    }
    CsvTable::read(field, &REQUIRED, &OPTIONAL, MOST_SECTIONS)
}

fn read_inline(field: &Field) -> Result<Profile> {
    let table = field.table(&["name", "area", "radius", "cost"])?;
    let name = table.require("name")?;
    if name.text()?.trim().is_empty() {
        return Err(name.must_be("a name"));
    }
    let area = table.require("area")?.number_where(SIZES, is_size)?;
    let (wanted, test) = plausible_radius(area);
    let plain = Profile::plain(printable(name.text()?), area, table.require("radius")?.number_where(&wanted, test)?);
    Ok(Profile { cost: table.optional("cost", Field::positive)?, ..plain })
}
