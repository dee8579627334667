//! `sections`: built-in tables, CSV files and single sections, merged into one list by area.

use std::collections::BTreeSet;

use super::built_in::BuiltIn;
use super::row::{Cells, OPTIONAL, REQUIRED, SIZES, is_size, plausible_radius};
use super::shape::{Profile, by_area, name_key};
use crate::base::text::{printable, significant};
use crate::base::{Error, Result};
use crate::config::Field;
use crate::config::csv_table::CsvTable;
use crate::structure::catalogue::MOST_SECTIONS;
use crate::structure::{Quantity, Units};

const WANTED: &str = "a built-in table's name, a CSV file, { name, area, radius }, or a list of those";
/// The areas of a wire, and of six times the heaviest rolled shape. Any beyond is in another unit.
const SQUARE_MILLIMETRES: [f64; 2] = [1.0, 1e6];

/// The sections from the least area to the greatest; those of equal area keep the order in which they were given.
pub fn read_profiles(field: &Field, units: &Units) -> Result<Vec<Profile>> {
    let (mut profiles, mut names) = (Vec::new(), BTreeSet::new());
    let millimetre = units.scale().map(|scale| scale.millimetre());
    let mut add = |profile: Profile, error: &dyn Fn(String) -> Error| {
        let is_sized = |mm: f64| (SQUARE_MILLIMETRES[0]..=SQUARE_MILLIMETRES[1]).contains(&(profile.area / (mm * mm)));
        if !millimetre.is_none_or(is_sized) {
            let area = units.after(significant(profile.area, 4), Quantity::Area);
            let cause = format!("{:?} is no steel section, with an area of {area}", profile.name);
            return Err(error(cause).help("give it in the problem file's units"));
        } else if !names.insert(name_key(&profile.name)) {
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
            for row in read_file(&item, units)?.rows() {
                add(Cells { row, unit: 1.0, millimetre }.profile()?, &|cause| row.error(cause))?;
            }
        }
    }
    if profiles.is_empty() { Err(field.must_be(WANTED)) } else { Ok(by_area(profiles)) }
}

fn read_file(field: &Field, units: &Units) -> Result<CsvTable> {
    let name = field.text()?;
    if !name.contains(['.', '/']) && field.source().bytes(name).is_err() {
        return Err(field.error(format!("{name:?} is neither a built-in table nor a file")).help(BuiltIn::help(name)));
    }
    let (table, own) =
        (CsvTable::read_named(field, &REQUIRED, &OPTIONAL, MOST_SECTIONS)?, units.name(Quantity::Length));
    match table.length_unit {
        Some(unit) if !own.is_empty() && unit != own => {
            let help = "give every column in the problem file's units; if they are, correct the header";
            Err(field.error(format!("{name} is in {unit}, but the problem is in {own}")).help(help))
        }
        _ => Ok(table),
    }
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
