//! The units and the combinations of a result, any of which an older or edited one may lack.

use crate::structure::description::{Structure, UnitNames};

/// One of the units' names. It is empty if they are not known.
pub fn unit(structure: &Structure, pick: fn(&UnitNames) -> &String) -> &str {
    structure.unit_names.as_ref().map_or("", |names| pick(names))
}

pub fn after(figure: impl std::fmt::Display, unit: &str) -> String {
    format!("{figure} {unit}").trim_end().into()
}

/// The name of the combination at this place, from 1.
pub fn combination_name(structure: &Structure, place: usize) -> String {
    let named = structure.combinations.as_ref().and_then(|all| all.get(place.checked_sub(1)?));
    named.map_or(place.to_string(), |combination| combination.name.clone())
}

/// The place, from 1, of the combination with the most used member.
pub fn governing_combination(structure: &Structure) -> Option<usize> {
    let governing = structure.schedule.iter().flatten().filter_map(|line| line.governing.as_ref());
    Some(governing.max_by(|a, b| a.utilisation.total_cmp(&b.utilisation))?.combination)
}
