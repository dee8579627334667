//! The values that a variable may take: `min` and `max`, with `integer = true` or not, or `values`.

use super::{Field, Table};
use crate::base::Result;
use crate::problem::Domain;

pub const DOMAIN_KEYS: [&str; 4] = ["min", "max", "integer", "values"];

pub const MOST_VARIABLES: usize = 1_000_000;

/// Reads [`DOMAIN_KEYS`] from `table`, which may have other keys too.
pub fn read_domain(table: &Table) -> Result<Domain> {
    let domain = if let Some(values) = table.get("values") {
        if let Some(other) = table.get("min").or(table.get("max")).or(table.get("integer")) {
            return Err(other.error("give either `values`, or `min` and `max`"));
        }
        Domain::catalogue(values.numbers(1..=1_000_000)?)
    } else {
        let (min, max) = (table.require("min")?.number()?, table.require("max")?.number()?);
        if !table.or("integer", false, Field::flag)? || min > max {
            Domain::Continuous { min, max }
        } else if min.ceil() <= max.floor() {
            Domain::Integer { min: min.ceil() + 0.0, max: max.floor() }
        } else {
            return Err(table.field().error(format!("no whole number lies between {min} and {max}")));
        }
    };
    domain.fault().map_or(Ok(domain), |fault| Err(table.field().error(fault)))
}
