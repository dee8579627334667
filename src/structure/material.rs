//! A truss's `material`, which a group may change key by key.

use super::{Quantity, Units};
use crate::base::Result;
use crate::base::text::{printable, significant};
use crate::config::{Field, Table};

pub const MATERIAL_KEYS: [&str; 6] = ["name", "elastic_modulus", "density", "yield_strength", "expansion", "cost"];

/// The least and greatest plausible values in MPa and kg/m³: of any building material, and of steel.
const MODULUS: [[f64; 2]; 2] = [[1e3, 1e6], [1.8e5, 2.2e5]];
const DENSITY: [[f64; 2]; 2] = [[100.0, 2.5e4], [7000.0, 9000.0]];
const YIELD_STRENGTH: [f64; 2] = [150.0, 1000.0];
/// For each degree, Celsius or Fahrenheit.
const EXPANSION: [f64; 2] = [1e-7, 3e-4];

#[derive(Clone)]
pub struct Material {
    pub name: Option<String>,
    pub modulus: f64,
    pub density: f64,
    pub yield_strength: Option<f64>,
    /// The strain for each degree.
    pub expansion: Option<f64>,
    /// Of a unit of mass.
    pub cost: Option<f64>,
}

impl Material {
    /// Each key comes from the last of `layers` that has it. The first is the truss's own.
    pub fn read(layers: &[Table]) -> Result<Self> {
        let find = |key| layers.iter().rev().find_map(|layer| layer.get(key));
        let optional = |key, read: fn(&Field) -> Result<f64>| find(key).as_ref().map(read).transpose();
        let required = |key| find(key).map_or_else(|| layers[0].require(key), Ok)?.positive();
        // A name must not outlast the properties that it stood for.
        let is_priced_only = |layer: &&Table| MATERIAL_KEYS[..5].iter().all(|key| layer.get(key).is_none());
        let named = layers.iter().rev().find(|layer| !is_priced_only(layer)).and_then(|layer| layer.get("name"));
        Ok(Self {
            name: named.map(|name| name.text().map(printable)).transpose()?,
            modulus: required("elastic_modulus")?,
            density: required("density")?,
            yield_strength: optional("yield_strength", |field| field.positive())?,
            expansion: optional("expansion", |field| field.number())?,
            cost: optional("cost", |field| field.positive())?,
        })
    }

    /// A warning for each property that is implausible in these units.
    pub fn doubts(&self, units: &Units, is_steel: bool) -> Vec<String> {
        let (kind, noun) = if is_steel { (1, "steel") } else { (0, "a building material") };
        let doubt = |key: &str, value: Option<f64>, [low, high]: [f64; 2], unit: Option<f64>, quantity| {
            let (value, [low, high]) = (value?, [low * unit?, high * unit?]);
            let [shown, least, most] = [value, low, high].map(|value| significant(value, 4));
            (!(low..=high).contains(&value.abs())).then(|| {
                let (shown, most) = (units.after(shown, quantity), units.after(most, quantity));
                format!("`{key}` is {shown}, but that of {noun} lies between {least} and {most}. Check its unit.")
            })
        };
        let stress = units.scale().map(|scale| scale.megapascal());
        let density = units.scale().map(|scale| scale.kilogram / (scale.metre * scale.metre * scale.metre));
        let doubts = [
            doubt("elastic_modulus", Some(self.modulus), MODULUS[kind], stress, Quantity::Stress),
            doubt("density", Some(self.density), DENSITY[kind], density, Quantity::Density),
            doubt("yield_strength", self.yield_strength, YIELD_STRENGTH, stress, Quantity::Stress),
            doubt("expansion", self.expansion.filter(|&value| value != 0.0), EXPANSION, Some(1.0), Quantity::None),
        ];
        doubts.into_iter().flatten().collect()
    }
}
