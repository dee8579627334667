//! Elastic buckling stresses of a straight bar, which the codes' curves start from.
//!
//! Flexure about an axis gives Fe = π² E / (L/r)², and twist Fez = (π² E Cw / L² + G J) / (A ro²). If the shear
//! centre lies at (xo, yo) from the centroid, they couple, and the bar buckles at the least root F of
//!
//! (F - Fex) (F - Fey) (F - Fez) - F² (F - Fey) (xo / ro)² - F² (F - Fex) (yo / ro)² = 0.

use std::f64::consts::PI;

use super::axial::Lengths;
use super::record::Record;
use crate::structure::Quantity;
use crate::structure::profile::{Profile, Torsion};

/// Newton's method halves the error at a double root, and cuts it by a third at a triple one.
const MOST_STEPS: usize = 80;

pub fn euler(elastic_modulus: f64, slenderness: f64) -> f64 {
    PI * PI * elastic_modulus / (slenderness * slenderness)
}

/// The stress at which a bar of the moduli E and G twists, or bends and twists if `shear_centre` is off its centroid.
pub fn torsional(
    profile: &Profile,
    (torsion, shear_centre): (Torsion, [f64; 2]),
    [elastic, shear]: [f64; 2],
    lengths: &Lengths,
    clause: &str,
    record: &mut impl Record,
) -> f64 {
    let length = record.step("Lc,torsion", "", lengths.torsion, Quantity::Length, "");
    let constant = record.step("J", "", torsion.constant, Quantity::Inertia, "");
    let warping = record.step("Cw", "", torsion.warping, Quantity::Warping, "");
    let major = record.step("r,major", "", profile.radii[0], Quantity::Length, "");
    let minor = record.step("r,minor", "", profile.radii[1], Quantity::Length, "");
    let is_coupled = shear_centre != [0.0; 2];
    let [x, y] = shear_centre;
    let formula = if is_coupled {
        record.step("xo", "from the centroid to the shear centre, along the major axis", x, Quantity::Length, "");
        record.step("yo", "the same along the minor axis", y, Quantity::Length, "");
        "r,major² + r,minor² + xo² + yo²"
    } else {
        "r,major² + r,minor²"
    };
    let polar = record.step("ro²", formula, major * major + minor * minor + x * x + y * y, Quantity::Area, clause);
    let twist = (euler(elastic * warping, length) + shear * constant) / (profile.area * polar);
    record.step("Fez", "(π² E Cw / Lc,torsion² + G J) / (A ro²)", twist, Quantity::Stress, clause);
    if !is_coupled {
        return twist;
    }
    let about_major = euler(elastic, record.step("Lc,major", "", lengths.major, Quantity::Length, "") / major);
    record.step("Fex", "π² E / (Lc,major / r,major)²", about_major, Quantity::Stress, clause);
    // With an axis of symmetry, flexure about the other axis stays a mode of its own.
    if y == 0.0 {
        let (sum, product) = (about_major + twist, about_major * twist);
        let h = record.ratio("H", "1 − xo² / ro²", 1.0 - x * x / polar, clause);
        let root = 2.0 * product / (sum + (sum * sum - 4.0 * product * h).sqrt());
        let formula = "(Fex + Fez) (1 − √(1 − 4 Fex Fez H / (Fex + Fez)²)) / (2 H)";
        return record.step("Fe", formula, root, Quantity::Stress, clause);
    }
    let about_minor = euler(elastic, record.step("Lc,minor", "", lengths.minor, Quantity::Length, "") / minor);
    record.step("Fey", "π² E / (Lc,minor / r,minor)²", about_minor, Quantity::Stress, clause);
    let formula = "least root F of (F − Fex)(F − Fey)(F − Fez) = F² ((F − Fey) xo² + (F − Fex) yo²) / ro²";
    let root = least_root([about_major, about_minor, twist], [x * x / polar, y * y / polar]);
    record.step("Fe", formula, root, Quantity::Stress, clause)
}

/// The roots are real and positive, so Newton's method rises from 0 to the least without passing it.
fn least_root([x, y, z]: [f64; 3], [along_x, along_y]: [f64; 2]) -> f64 {
    let cubic = 1.0 - along_x - along_y;
    let (quadratic, linear) = (along_x * y + along_y * x - (x + y + z), x * y + y * z + z * x);
    let mut root = 0.0;
    for _ in 0..MOST_STEPS {
        let value = ((cubic * root + quadratic) * root + linear) * root - x * y * z;
        let step = -value / ((3.0 * cubic * root + 2.0 * quadratic) * root + linear);
        if !step.is_finite() || step <= f64::EPSILON * root {
            break;
        }
        root += step;
    }
    root.min(x).min(y).min(z)
}
