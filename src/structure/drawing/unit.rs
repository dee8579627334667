//! The drawing's unit of length, from `drawing.unit` or else from its header, which is often wrong.

use std::ops::RangeInclusive;

use super::records::{Sections, whole};
use crate::base::Result;
use crate::base::text::significant;
use crate::config::Field;
use crate::structure::units::{LENGTHS, Quantity, Units};

/// The values of `$INSUNITS` that name one of [`LENGTHS`], and two more that buildings are drawn in, with their metres.
const NAMED: [(i32, &str); 5] = [(1, "in"), (2, "ft"), (4, "mm"), (5, "cm"), (6, "m")];
const FURTHER: [(i32, (&str, f64)); 2] = [(14, ("dm", 0.1)), (21, ("US survey feet", 1200.0 / 3937.0))];
/// The median member of a real truss, in metres. Millimetres taken for inches, the commonest slip, lie beyond it.
const PLAUSIBLE: RangeInclusive<f64> = 0.25..=12.0;
const OVERRIDE: &str = "`drawing.unit` sets the drawing's unit";

pub struct Conversion {
    /// From the drawing's unit to the problem's.
    pub factor: f64,
    /// What was done, as the end of a sentence on the drawing.
    pub account: String,
    pub warning: Option<String>,
}

impl Conversion {
    pub fn new(given: Option<Field>, sections: &Sections, units: &Units) -> Result<Self> {
        let code = sections.variable("$INSUNITS").and_then(|value| whole(&value)).unwrap_or(0);
        let named = NAMED.iter().filter_map(|&(code, name)| Some((code, *LENGTHS.iter().find(|unit| unit.0 == name)?)));
        let in_header = named.chain(FURTHER).find(|known| known.0 == code).map(|known| known.1);
        let stated = given.map(|field| field.choice(&LENGTHS.map(|unit| (unit.0, unit)))).transpose()?;
        let unconverted = |account: String| Self { factor: 1.0, account, warning: None };
        let Some(scale) = units.scale() else {
            let help = "write, for example, `units = { length = \"mm\", force = \"N\", mass = \"kg\" }`";
            let header = in_header.map_or(String::new(), |(name, _)| format!(" (its header says {name})"));
            return match given {
                Some(field) => Err(field.error("the drawing cannot be converted, as `units` is no table").help(help)),
                None => Ok(unconverted(format!("is not converted{header}, as `units` is no table"))),
            };
        };
        let spelt = |name: &str| if name == "in" { "inches" } else { name }.to_string();
        let own = spelt(&units.name(Quantity::Length));
        let source = if stated.is_some() { "`drawing.unit`" } else { "its header" };
        Ok(match stated.or(in_header).map(|(name, metres)| (spelt(name), metres)) {
            Some((name, _)) if name == own => unconverted(format!("is in {own}, as {source} says")),
            Some((name, metres)) => {
                let account = format!("is in {name}, as {source} says, and is converted to {own}");
                Self { factor: metres * scale.metre, account, warning: None }
            }
            None if code == 0 => unconverted(format!("names no unit, and is taken to be in {own}")),
            None => Self {
                warning: Some(format!("the header's unit, $INSUNITS = {code}, is not used. {OVERRIDE}.")),
                ..unconverted(format!("is taken to be in {own}"))
            },
        })
    }

    /// For a position that is on no node.
    pub fn help(&self, file: &str) -> String {
        format!("{file} {}. Positions are in the problem's unit, from the drawing's origin", self.account)
    }

    pub fn doubt(&self, median_member: f64, units: &Units) -> Option<String> {
        let metres = median_member / units.scale()?.metre;
        let (length, account) = (significant(metres, 3), &self.account);
        let doubt =
            format!("a typical member is {length} m long, which is implausible. The drawing {account}; {OVERRIDE}.");
        (!PLAUSIBLE.contains(&metres)).then_some(doubt)
    }
}
