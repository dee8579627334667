//! `units`: a text, which is only a label for the reader, or a table, with which built-in data convert themselves.

use super::description::UnitNames;
use crate::base::Result;
use crate::config::{Field, Table};

/// In m/s². It and the three below are exact by definition.
const STANDARD_GRAVITY: f64 = 9.80665;
const INCH: f64 = 0.0254;
const POUND: f64 = 0.453_592_37;
const POUND_FORCE: f64 = POUND * STANDARD_GRAVITY;

/// A name, and its size in SI units.
type Unit = (&'static str, f64);

pub const LENGTHS: [Unit; 5] = [("mm", 1e-3), ("cm", 1e-2), ("m", 1.0), ("in", INCH), ("ft", 12.0 * INCH)];
const FORCES: [Unit; 4] = [("N", 1.0), ("kN", 1e3), ("lbf", POUND_FORCE), ("kip", 1e3 * POUND_FORCE)];
const MASSES: [Unit; 3] = [("kg", 1.0), ("t", 1e3), ("lb", POUND)];
/// The stresses that have a name of their own: the force, the length, and that name.
const STRESSES: [[&str; 3]; 8] = [
    ["N", "m", "Pa"],
    ["kN", "m", "kPa"],
    ["N", "mm", "MPa"],
    ["kN", "mm", "GPa"],
    ["lbf", "in", "psi"],
    ["kip", "in", "ksi"],
    ["lbf", "ft", "psf"],
    ["kip", "ft", "ksf"],
];

#[derive(Clone, Default)]
pub struct Units {
    /// What the reader is told.
    pub label: Option<String>,
    /// Of length, force and mass.
    known: Option<[Unit; 3]>,
}

/// The sizes of SI units in the file's units.
#[derive(Clone, Copy)]
pub struct Scale {
    pub metre: f64,
    pub newton: f64,
    pub kilogram: f64,
}

#[derive(Clone, Copy)]
pub enum Quantity {
    None,
    Length,
    Area,
    Inertia,
    Warping,
    Force,
    Stress,
    Mass,
    Density,
}

/// For a kind that converts nothing.
pub fn read_units(problem: &Table) -> Result<Option<String>> {
    Ok(problem.optional("units", Field::text)?.map(String::from))
}

impl Units {
    pub fn read(problem: &Table) -> Result<Self> {
        let Some(field) = problem.get("units").filter(Field::is_table) else {
            return Ok(Self { label: read_units(problem)?, known: None });
        };
        let table = field.table(&["length", "force", "mass"])?;
        let unit = |key, units: &[Unit]| {
            table.require(key)?.choice(&units.iter().map(|&unit| (unit.0, unit)).collect::<Vec<_>>())
        };
        Ok(Self::of([unit("length", &LENGTHS)?, unit("force", &FORCES)?, unit("mass", &MASSES)?]))
    }

    /// From the name of each unit of length, force and mass, and its size in SI units.
    pub fn of(known: [Unit; 3]) -> Self {
        let mut units = Self { label: None, known: Some(known) };
        let named = [Quantity::Length, Quantity::Force, Quantity::Stress, Quantity::Mass];
        units.label = Some(named.map(|quantity| units.name(quantity)).join(", "));
        units
    }

    pub fn scale(&self) -> Option<Scale> {
        let [metre, newton, kilogram] = self.known?.map(|(_, size)| 1.0 / size);
        Some(Scale { metre, newton, kilogram })
    }

    /// Empty if it is not known.
    pub fn name(&self, quantity: Quantity) -> String {
        let Some([length, force, mass]) = self.known.map(|known| known.map(|(name, _)| name)) else {
            return String::new();
        };
        match quantity {
            Quantity::None => String::new(),
            Quantity::Length => length.into(),
            Quantity::Area => format!("{length}²"),
            Quantity::Inertia => format!("{length}⁴"),
            Quantity::Warping => format!("{length}⁶"),
            Quantity::Force => force.into(),
            Quantity::Stress => match STRESSES.iter().find(|named| named[..2] == [force, length]) {
                Some(named) => named[2].into(),
                None => format!("{force}/{length}²"),
            },
            Quantity::Mass => mass.into(),
            Quantity::Density => format!("{mass}/{length}³"),
        }
    }

    /// A figure with its unit, if that is known.
    pub fn after(&self, figure: impl std::fmt::Display, quantity: Quantity) -> String {
        format!("{figure} {}", self.name(quantity)).trim_end().into()
    }

    pub fn names(&self) -> Option<UnitNames> {
        let [length, area, force, stress, mass] =
            [Quantity::Length, Quantity::Area, Quantity::Force, Quantity::Stress, Quantity::Mass]
                .map(|quantity| self.name(quantity));
        self.known.map(|_| UnitNames { length, area, force, stress, mass })
    }
}

impl Scale {
    pub fn millimetre(self) -> f64 {
        1e-3 * self.metre
    }

    pub fn megapascal(self) -> f64 {
        1e6 * self.newton / (self.metre * self.metre)
    }

    /// The weight of a unit of mass.
    pub fn gravity(self) -> f64 {
        STANDARD_GRAVITY * self.newton / self.kilogram
    }

    /// The force that gives a unit of mass an acceleration of a unit of length a second squared.
    pub fn inertia(self) -> f64 {
        self.newton / (self.kilogram * self.metre)
    }
}
