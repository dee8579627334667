//! AISC's Load and Resistance Factor Design of 1994, in the form that the truss benchmarks use.
//!
//! A tie carries 0.9 Fy Ag and a strut 0.85 Fcr Ag. With λc² = Fy (KL/r)² / (π² E), Fcr / Fy is 0.658^(λc²) up to
//! λc = 1.5, and 0.877 / λc² beyond.

use std::rc::Rc;

use super::aisc_360_22::{column_curve, has_slender_elements};
use super::axial::{AxialCode, Grade, Lengths};
use super::elastic::euler;
use super::record::Record;
use super::rules::{Keys, Rules, effective_slenderness, those};
use crate::base::Result;
use crate::config::Field;
use crate::structure::Quantity::{Area, Force, Stress};
use crate::structure::Units;
use crate::structure::profile::{Profile, Shape};

struct Lrfd {
    phi_t: f64,
    phi_c: f64,
}

pub fn read(field: &Field, units: &Units) -> Result<Rc<dyn AxialCode>> {
    let keys = Keys::of(field, &["phi_t", "phi_c"])?;
    let rules = Lrfd { phi_t: keys.resistance_factor("phi_t", 0.9)?, phi_c: keys.resistance_factor("phi_c", 0.85)? };
    keys.code(rules, [None; 2], units)
}

/// Why a check of flexural buckling alone does not cover a section.
pub fn beyond_flexure(profile: &Profile, grade: &Grade) -> Option<&'static str> {
    if matches!(profile.shape, Shape::Angle(_)) {
        return Some("an angle, which only the current codes cover");
    }
    has_slender_elements(profile, grade).then_some("slender elements, which only the current codes cover")
}

/// What such a check leaves out.
pub fn torsion_unchecked(used: &[&Profile]) -> Vec<&'static str> {
    those([(used.iter().any(|profile| matches!(profile.shape, Shape::I(_))), "Torsional buckling of I-sections.")])
}

impl Rules for Lrfd {
    const SLENDERNESS_CLAUSES: [&str; 2] = [""; 2];

    fn title(&self) -> String {
        "AISC LRFD 1994".into()
    }

    fn refusal(&self, profile: &Profile, grade: &Grade) -> Option<&'static str> {
        beyond_flexure(profile, grade)
    }

    fn tension(&self, profile: &Profile, grade: &Grade, record: &mut impl Record) -> f64 {
        let nominal =
            record.step("Fy", "", grade.yield_strength, Stress, "") * record.step("Ag", "", profile.area, Area, "");
        let strength = record.ratio("φt", "", self.phi_t, "D1") * nominal;
        record.step("φt Pn", "φt Fy Ag", strength, Force, "D1");
        record.resists("Tensile yielding", "D1", strength)
    }

    fn compression(&self, profile: &Profile, grade: &Grade, lengths: &Lengths, record: &mut impl Record) -> f64 {
        let modulus = record.step("E", "", grade.elastic_modulus, Stress, "");
        let yielding = record.step("Fy", "", grade.yield_strength, Stress, "");
        let area = record.step("Ag", "", profile.area, Area, "");
        let squared = yielding / euler(modulus, effective_slenderness(profile, lengths, "", record));
        record.ratio("λc", "(Lc/r) √(Fy / E) / π", squared.sqrt(), "E2");
        let (share, is_elastic) = column_curve(squared);
        let formula = if is_elastic { "0.877 Fy / λc²" } else { "0.658^(λc²) Fy" };
        let critical = record.step("Fcr", formula, share * yielding, Stress, "E2");
        let strength = record.ratio("φc", "", self.phi_c, "E2") * critical * area;
        record.step("φc Pn", "φc Fcr Ag", strength, Force, "E2");
        record.resists("Flexural buckling", "E2", strength)
    }

    fn not_checked(&self, used: &[&Profile]) -> Vec<&'static str> {
        torsion_unchecked(used)
    }
}
