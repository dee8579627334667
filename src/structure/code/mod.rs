//! Design codes. A code sees sections and forces, never the analysis; a new one is a module, and a line in `CODES`
//! for frames or in `AXIAL_CODES` for trusses.

mod aisc_360_22;
mod aisc_asd_1989;
mod aisc_lrfd_1994;
mod axial;
mod elastic;
mod en_1993_1_1;
mod en_1993_section;
mod gb50017;
mod gb50017_thickness;
mod interface;
mod record;
mod rules;
#[cfg(test)]
mod tests;

use std::rc::Rc;

pub use axial::{AxialCode, Grade, Lengths, Resistance};
pub use interface::{Demand, DesignCode, Steel};

use crate::base::Result;
use crate::config::{Field, Table};
use crate::structure::Units;

type Reader = fn(Option<Field>, &Steel, &Field) -> Result<Box<dyn DesignCode>>;

/// The first is the default.
const CODES: &[(&str, Reader)] = &[("gb50017-2003", gb50017::read)];

/// Reads `material`, and `code`: a name, or a table with `name` and that code's own keys.
pub fn read(problem: &Table) -> Result<(Steel, Box<dyn DesignCode>)> {
    let field = problem.require("material")?;
    let material =
        field.table(&["elastic_modulus", "density", "yield_strength", "design_strength", "shear_strength"])?;
    let yield_strength = material.require("yield_strength")?.positive()?;
    let strength = |field: &Field| {
        let wanted = format!("above 0, and at most the yield strength, {yield_strength}");
        field.number_where(&wanted, |stress| stress > 0.0 && stress <= yield_strength)
    };
    let design_strength = strength(&material.require("design_strength")?)?;
    let steel = Steel {
        elastic_modulus: material.require("elastic_modulus")?.positive()?,
        density: material.require("density")?.positive()?,
        yield_strength,
        design_strength,
        shear_strength: material.or("shear_strength", design_strength / 3f64.sqrt(), strength)?,
    };
    let code = problem.get("code");
    let name = code.and_then(|code| if code.is_table() { code.peek("name") } else { Some(code) });
    let reader = name.map_or(Ok(CODES[0].1), |name| name.choice(CODES))?;
    Ok((steel, reader(code.filter(Field::is_table), &steel, &field)?))
}

type AxialReader = fn(&Field, &Units) -> Result<Rc<dyn AxialCode>>;

const AXIAL_CODES: &[(&str, AxialReader)] = &[
    ("aisc-360-22", aisc_360_22::read),
    ("en-1993-1-1", en_1993_1_1::read),
    ("aisc-lrfd-1994", aisc_lrfd_1994::read),
    ("aisc-asd-1989", aisc_asd_1989::read),
];

/// Reads a truss's `code`: a name, or a table with `name` and that code's own keys.
pub fn read_axial(field: &Field, units: &Units) -> Result<Rc<dyn AxialCode>> {
    let name = if field.is_table() { field.peek("name") } else { Some(*field) };
    name.ok_or_else(|| field.error("`code` lacks the key `name`"))?.choice(AXIAL_CODES)?(field, units)
}
