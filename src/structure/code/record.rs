//! A code writes each formula once, and tells a `Record` of each step. The search's record keeps nothing.

use crate::structure::description::{Check, Step};
use crate::structure::{Quantity, Units};

pub trait Record {
    /// A value that this check and all later ones start from.
    fn given(&mut self, _symbol: &str, _formula: &str, value: f64, _quantity: Quantity, _clause: &str) -> f64 {
        value
    }

    fn step(&mut self, _symbol: &str, _formula: &str, value: f64, _quantity: Quantity, _clause: &str) -> f64 {
        value
    }

    /// A step with no unit.
    fn ratio(&mut self, symbol: &str, formula: &str, value: f64, clause: &str) -> f64 {
        self.step(symbol, formula, value, Quantity::None, clause)
    }

    /// Ends a check of the force against `resistance`, and returns that.
    fn resists(&mut self, _name: &str, _clause: &str, resistance: f64) -> f64 {
        resistance
    }

    /// Ends a check of a slenderness, and returns its share of the limit.
    fn limits(&mut self, _name: &str, _clause: &str, slenderness: f64, limit: f64) -> f64 {
        slenderness / limit
    }
}

impl Record for () {}

/// The record for the report.
pub struct Worksheet<'a> {
    units: &'a Units,
    force: f64,
    given: Vec<Step>,
    steps: Vec<Step>,
    checks: Vec<Check>,
}

impl<'a> Worksheet<'a> {
    /// The checks that `work` makes of a member under `force`.
    pub fn of(units: &'a Units, force: f64, work: impl FnOnce(&mut Self) -> f64) -> Vec<Check> {
        let mut sheet = Self { units, force, given: Vec::new(), steps: Vec::new(), checks: Vec::new() };
        work(&mut sheet);
        sheet.checks
    }

    fn end(&mut self, name: &str, clause: &str, demand: f64, limit: f64, quantity: Quantity) {
        let steps = self.given.iter().cloned().chain(self.steps.drain(..)).collect();
        let unit = self.units.name(quantity);
        self.checks.push(Check { name: name.into(), clause: clause.into(), steps, demand, limit, unit });
    }
}

impl Record for Worksheet<'_> {
    fn given(&mut self, symbol: &str, formula: &str, value: f64, quantity: Quantity, clause: &str) -> f64 {
        self.step(symbol, formula, value, quantity, clause);
        self.given.append(&mut self.steps);
        value
    }

    fn step(&mut self, symbol: &str, formula: &str, value: f64, quantity: Quantity, clause: &str) -> f64 {
        let unit = self.units.name(quantity);
        self.steps.push(Step { symbol: symbol.into(), formula: formula.into(), value, unit, clause: clause.into() });
        value
    }

    fn resists(&mut self, name: &str, clause: &str, resistance: f64) -> f64 {
        self.end(name, clause, self.force, resistance, Quantity::Force);
        resistance
    }

    fn limits(&mut self, name: &str, clause: &str, slenderness: f64, limit: f64) -> f64 {
        self.end(name, clause, slenderness, limit, Quantity::None);
        slenderness / limit
    }
}
