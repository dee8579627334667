//! A frame as the problem file gives it, and the list of its limits.

use std::ops::Range;
use std::rc::Rc;

use super::spans::Spans;
use crate::fem::frame::{Frame, Loads};
use crate::problem::Variable;
use crate::structure::catalogue::Rolled;
use crate::structure::code::{DesignCode, Steel};
use crate::structure::loads::Purposes;
use crate::structure::section::{Plates, Section};
use crate::structure::{Label, Member};

pub struct Group {
    pub label: Label,
    /// The first of its variables: four dimensions, or a place in `catalogue` counted from 1.
    pub first_variable: usize,
    /// From the lightest section to the heaviest.
    pub catalogue: Option<Rc<[Rolled]>>,
    /// Of all its members together.
    pub length: f64,
}

pub struct Service {
    /// The most that any column's end may move along x.
    pub sway: Option<f64>,
    /// A column's height over the most that its ends may move apart along x.
    pub drift: Option<f64>,
    /// A beam's span over the most that it may sag.
    pub deflection: f64,
}

pub const SERVICE_CHECKS: [&str; 3] = ["sway", "drift", "deflection"];

/// The name of the check on the whole frame.
const BUCKLING: &str = "buckling";
/// A column leans by 30 degrees at most: this is the sine.
const COLUMN_LEAN: f64 = 0.5;

/// What the user says of a member.
#[derive(Clone, Copy, Default)]
pub struct Override {
    pub is_column: Option<bool>,
    /// The effective length over the length of the member's reach.
    pub length_factor: Option<f64>,
}

/// One constraint. `check` counts through [`Model::check_names`]. The frame's buckling is listed under member 0.
#[derive(Clone, Copy)]
pub struct Limit {
    pub case: usize,
    pub member: usize,
    pub check: usize,
}

pub struct Model {
    pub frame: Frame,
    pub node_labels: Vec<Label>,
    pub overlap_warnings: Vec<String>,
    pub members: Vec<Member>,
    pub groups: Vec<Group>,
    pub variables: Vec<Variable>,
    pub steel: Steel,
    pub code: Box<dyn DesignCode>,
    /// Whether something outside the model holds the frame against sway.
    pub braced: bool,
    pub spans: Spans,
    pub overrides: Vec<Override>,
    /// For each run, among how many its sway is shared.
    pub sharing: Vec<f64>,
    /// For each member, the first of its piece: the members of one run and one group, which are checked as one.
    pub leaders: Vec<usize>,
    /// Of each group.
    pub first_members: Vec<usize>,
    pub cases: Vec<Loads>,
    pub purposes: Vec<Purposes>,
    pub service: Service,
    pub units: Option<String>,
}

impl Group {
    pub fn variables(&self) -> Range<usize> {
        self.first_variable..self.first_variable + if self.catalogue.is_some() { 1 } else { Plates::NAMES.len() }
    }

    pub fn rolled(&self, design: &[f64]) -> Option<&Rolled> {
        let catalogue = self.catalogue.as_ref()?;
        Some(&catalogue[(design[self.first_variable].round() as usize).clamp(1, catalogue.len()) - 1])
    }

    pub fn section(&self, design: &[f64]) -> Section {
        match self.rolled(design) {
            Some(rolled) => rolled.section,
            None => Section::welded(Plates::new(&design[self.first_variable..])),
        }
    }
}

impl Model {
    /// Only the keys that speak of x ask this: `sway`, `drift` and `braced`.
    pub fn is_column(&self, member: usize) -> bool {
        self.overrides[member].is_column.unwrap_or(self.frame.members[member].axis[0].abs() <= COLUMN_LEAN)
    }

    pub fn strength_cases(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.cases.len()).filter(|&case| self.purposes[case].strength)
    }

    /// The places in [`SERVICE_CHECKS`] of those that apply to a member.
    pub fn service_checks(&self, member: usize) -> impl Iterator<Item = usize> {
        let (is_column, may_sag) = (self.is_column(member), self.overrides[member].is_column != Some(true));
        let applies = [is_column && self.service.sway.is_some(), is_column && self.service.drift.is_some(), may_sag];
        (0..SERVICE_CHECKS.len()).filter(move |&check| applies[check])
    }

    /// The constraints in order: by case, then by member, and last in each case the buckling.
    pub fn limits(&self) -> Vec<Limit> {
        let (count, mut limits) = (self.code.checks().len(), Vec::new());
        for (case, purposes) in self.purposes.iter().enumerate() {
            for member in 0..self.members.len() {
                let service = self.service_checks(member).filter(|_| purposes.service).map(|check| count + check);
                let checks = (0..count).filter(|_| purposes.strength).chain(service);
                limits.extend(checks.map(|check| Limit { case, member, check }));
            }
            limits.extend(purposes.strength.then_some(Limit { case, member: 0, check: self.buckling_check() }));
        }
        limits
    }

    pub fn check_names(&self) -> Vec<&'static str> {
        [self.code.checks(), &SERVICE_CHECKS, &[BUCKLING]].concat()
    }

    pub fn buckling_check(&self) -> usize {
        self.code.checks().len() + SERVICE_CHECKS.len()
    }

    pub fn mass(&self, sections: &[Section]) -> f64 {
        self.steel.density
            * self.groups.iter().zip(sections).map(|(group, section)| group.length * section.area).sum::<f64>()
    }
}
