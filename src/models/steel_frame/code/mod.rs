//! Design codes. A code sees sections and forces, never the analysis; a new one is a module, and a line in `CODES`.

mod gb50017;
mod gb50017_length;

use super::section::Section;
use crate::base::Result;
use crate::config::{Field, Table};

type Reader = fn(Option<Field>, &Steel, &Field) -> Result<Box<dyn DesignCode>>;

/// The first is the default.
const CODES: [(&str, Reader); 1] = [("gb50017-2003", gb50017::read)];

#[derive(Clone, Copy, Debug)]
pub struct Steel {
    pub elastic_modulus: f64,
    pub density: f64,
    pub yield_strength: f64,
    /// The allowed normal stress.
    pub design_strength: f64,
    /// The allowed shear stress.
    pub shear_strength: f64,
}

/// What one load case asks of one member. Each force is the size of the largest along it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Demand {
    pub is_column: bool,
    pub effective_length: f64,
    pub axial: f64,
    pub compression: f64,
    pub moment: f64,
    pub shear: f64,
}

/// How a beam that restrains a column is held at its other end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FarEnd {
    Hinged,
    Framed,
    Fixed,
}

pub trait DesignCode {
    fn title(&self) -> &'static str;

    /// The names of the checks on a member.
    fn checks(&self) -> &'static [&'static str];

    /// Writes demand over limit for each of [`Self::checks`].
    fn utilisations(&self, section: &Section, demand: &Demand, out: &mut [f64]);

    /// The share of a beam's I / L that counts in restraining a column.
    fn beam_factor(&self, far_end: FarEnd, braced: bool) -> f64;

    /// A column's effective length over its length. Each end's restraint is the beams' I / L there over the
    /// columns': 0 at a hinge, infinite at a fixed base.
    fn length_factor(&self, restraints: [f64; 2], braced: bool) -> f64;
}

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
    let reader = name.map_or(Ok(CODES[0].1), |name| name.choice(&CODES))?;
    Ok((steel, reader(code.filter(Field::is_table), &steel, &field)?))
}
