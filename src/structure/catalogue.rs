//! Catalogues in CSV files: of one size, such as an area, or of rolled I-sections.

use std::rc::Rc;

use super::section::{Plates, Section};
use crate::base::Result;
use crate::base::text::{printable, significant};
use crate::config::csv_table::{Column, CsvTable, Row};
use crate::config::{DOMAIN_KEYS, Field, read_domain};
use crate::problem::Domain;

/// Bounds the memory of reading.
pub const MOST_SECTIONS: usize = 100_000;
/// A catalogue's own property lies within these multiples of its plates'. Fillets and tapers explain that much.
pub const PLAUSIBLE: [f64; 2] = [0.8, 1.3];
/// No dimension is larger, so that its fourth power stays far within range.
pub const LARGEST_DIMENSION: f64 = 1e9;

pub struct Rolled {
    pub name: String,
    pub section: Section,
}

/// Bounds, a list of values, or a CSV file of them, named by `field` or by its `values`.
pub fn read_size_domain(field: &Field, column: &[&str]) -> Result<Domain> {
    let file = match field.peek("values") {
        Some(values) if values.is_text() => field.table(&["values"]).map(|_| values)?,
        _ if field.is_text() => *field,
        _ => return read_domain(&field.table(&DOMAIN_KEYS)?),
    };
    let table = CsvTable::read(&file, &[column], &[], MOST_SECTIONS)?;
    let values: Result<Vec<f64>> = table.rows().map(|row| row.require(column[0])?.positive()).collect();
    let domain = Domain::catalogue(values?);
    domain.fault().map_or(Ok(domain), |fault| Err(file.error(fault)))
}

/// The sections from the lightest to the heaviest; those of equal area keep the file's order.
pub fn read_rolled_sections(field: &Field) -> Result<Rc<[Rolled]>> {
    let required: [Column; 5] = [
        &["name", "section", "designation", "profile", "shape", "label"],
        &["depth", "h", "height", "d"],
        &["flange_width", "b", "bf", "width"],
        &["web_thickness", "tw", "t1"],
        &["flange_thickness", "tf", "t2"],
    ];
    let optional: [Column; 3] = [&["area", "A"], &["inertia", "Ix", "I"], &["modulus", "Wx", "Wel"]];
    let table = CsvTable::read(field, &required, &optional, MOST_SECTIONS)?;
    let mut sections = table.rows().map(read_rolled).collect::<Result<Vec<_>>>()?;
    sections.sort_by(|a, b| a.section.area.total_cmp(&b.section.area));
    Ok(sections.into())
}

fn read_rolled(row: Row) -> Result<Rolled> {
    let is_size = |size: f64| size > 0.0 && size <= LARGEST_DIMENSION;
    let size = |column: &str| row.require(column)?.number_where("above 0, and at most 1e9", is_size);
    let (depth, flange_thickness) = (size("depth")?, size("flange_thickness")?);
    let plates =
        Plates::new(&[depth - 2.0 * flange_thickness, size("web_thickness")?, size("flange_width")?, flange_thickness]);
    if plates.web_height <= 0.0 || plates.flange_width < plates.web_thickness {
        return Err(row.error("this is no I-section: its flanges are thicker than its depth, or narrower than its web"));
    }
    let property = |column: &str, of_plates: f64| {
        let wanted = format!("near {}, which the dimensions give: use one unit of length", significant(of_plates, 4));
        let is_near = |value: f64| (PLAUSIBLE[0]..=PLAUSIBLE[1]).contains(&(value / of_plates));
        row.get(column).map_or(Ok(of_plates), |cell| cell.number_where(&wanted, is_near))
    };
    let bare = Section::welded(plates);
    let (area, inertia) = (property("area", bare.area)?, property("inertia", bare.inertia)?);
    let section =
        Section { is_rolled: true, area, inertia, modulus: property("modulus", 2.0 * inertia / depth)?, ..bare };
    Ok(Rolled { name: printable(row.require("name")?.text), section })
}
