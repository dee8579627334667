//! AISC's Allowable Stress Design of 1989, in the form that the truss benchmarks use.
//!
//! A tie may have the stress 0.6 Fy. With s = (KL/r) / Cc and Cc = √(2 π² E / Fy), a strut may have
//! (1 - s² / 2) Fy / (5/3 + 3 s / 8 - s³ / 8) up to s = 1, and 12 π² E / (23 (KL/r)²) beyond.

use std::f64::consts::PI;
use std::rc::Rc;

use super::aisc_lrfd_1994::{beyond_flexure, torsion_unchecked};
use super::axial::{AxialCode, Grade, Lengths};
use super::elastic::euler;
use super::record::Record;
use super::rules::{Keys, Rules, effective_slenderness};
use crate::base::Result;
use crate::config::Field;
use crate::structure::Quantity::{Area, Force, Stress};
use crate::structure::Units;
use crate::structure::profile::Profile;

struct Asd;

pub fn read(field: &Field, units: &Units) -> Result<Rc<dyn AxialCode>> {
    Keys::of(field, &[])?.code(Asd, [None; 2], units)
}

impl Rules for Asd {
    const SLENDERNESS_CLAUSES: [&str; 2] = [""; 2];

    fn title(&self) -> String {
        "AISC ASD 1989".into()
    }

    fn refusal(&self, profile: &Profile, grade: &Grade) -> Option<&'static str> {
        beyond_flexure(profile, grade)
    }

    fn tension(&self, profile: &Profile, grade: &Grade, record: &mut impl Record) -> f64 {
        let allowable = 0.6 * record.step("Fy", "", grade.yield_strength, Stress, "");
        let force = record.step("Ft", "0.6 Fy", allowable, Stress, "D1") * record.step("A", "", profile.area, Area, "");
        record.step("Pa", "Ft A", force, Force, "");
        record.resists("Tensile yielding", "D1", force)
    }

    fn compression(&self, profile: &Profile, grade: &Grade, lengths: &Lengths, record: &mut impl Record) -> f64 {
        let modulus = record.step("E", "", grade.elastic_modulus, Stress, "");
        let yielding = record.step("Fy", "", grade.yield_strength, Stress, "");
        let slenderness = effective_slenderness(profile, lengths, "", record);
        let s = slenderness / record.ratio("Cc", "√(2 π² E / Fy)", PI * (2.0 * modulus / yielding).sqrt(), "E2");
        let allowable = if s <= 1.0 {
            record.ratio("s", "(Lc/r) / Cc", s, "");
            let stress = (1.0 - s * s / 2.0) * yielding / (5.0 / 3.0 + (3.0 - s * s) * s / 8.0);
            record.step("Fa", "(1 − s² / 2) Fy / (5/3 + 3 s / 8 − s³ / 8)", stress, Stress, "E2")
        } else {
            record.step("Fa", "12 π² E / (23 (Lc/r)²)", 12.0 / 23.0 * euler(modulus, slenderness), Stress, "E2")
        };
        let force = allowable * record.step("A", "", profile.area, Area, "");
        record.step("Pa", "Fa A", force, Force, "");
        record.resists("Flexural buckling", "E2", force)
    }

    fn not_checked(&self, used: &[&Profile]) -> Vec<&'static str> {
        torsion_unchecked(used)
    }
}
