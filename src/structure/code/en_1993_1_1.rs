//! EN 1993-1-1:2005, Design of steel structures: axial force, by 6.2.3, 6.2.4 and 6.3.1.
//!
//! A section carries A fy / γM0, and a strut χ A fy / γM1, where χ = 1 / (Φ + √(Φ² - λ²)) ≤ 1,
//! Φ = (1 + α (λ - 0.2) + λ²) / 2 and λ² = A fy / Ncr. In class 4, A is the effective area of EN 1993-1-5, 4.4.

use std::rc::Rc;

use super::axial::{AxialCode, Grade, Lengths};
use super::elastic::{euler, torsional};
use super::en_1993_section::{Curve, Section};
use super::record::Record;
use super::rules::{Keys, PLAIN_WARNING, Rules, has_angles, has_plain, those};
use crate::base::Result;
use crate::config::Field;
use crate::structure::Quantity::{Area, Force, Length, Stress};
use crate::structure::profile::{Profile, Shape};
use crate::structure::{Scale, Units};

/// G / E: 81,000 MPa over 210,000 MPa.
const SHEAR_MODULUS: f64 = 81.0 / 210.0;

struct Eurocode {
    gamma_m0: f64,
    gamma_m1: f64,
    /// Of plain sections, if the user says.
    curve: Option<Curve>,
    is_one_leg: bool,
    scale: Option<Scale>,
}

pub fn read(field: &Field, units: &Units) -> Result<Rc<dyn AxialCode>> {
    let keys = Keys::of(field, &["gamma_m0", "gamma_m1", "curve", "angles"])?;
    let rules = Eurocode {
        gamma_m0: keys.safety_factor("gamma_m0", 1.0)?,
        gamma_m1: keys.safety_factor("gamma_m1", 1.0)?,
        curve: keys.choice("curve", &Curve::NAMED)?,
        is_one_leg: keys.is_one_leg()?,
        scale: units.scale(),
    };
    keys.code(rules, [None; 2], units)
}

/// A member in compression, by its yield strength and its area, or effective area.
struct Strut {
    yield_strength: f64,
    area: f64,
    gross_area: f64,
    gamma_m1: f64,
}

impl Strut {
    /// λ, for the elastic buckling stress of the gross section.
    fn slenderness(&self, formula: &str, elastic: f64, clause: &str, record: &mut impl Record) -> f64 {
        let critical = record.step("Ncr", formula, elastic * self.gross_area, Force, clause);
        let formula = if self.area < self.gross_area { "√(Aeff fy / Ncr)" } else { "√(A fy / Ncr)" };
        record.ratio("λ", formula, (self.area * self.yield_strength / critical).sqrt(), clause)
    }

    fn flexural(&self, modulus: f64, length: f64, radius: f64, record: &mut impl Record) -> f64 {
        let ratio = record.step("Lcr", "", length, Length, "") / record.step("i", "", radius, Length, "");
        self.slenderness("π² E A / (Lcr / i)²", euler(modulus, ratio), "6.3.1.3", record)
    }

    fn buckles(&self, name: &str, clause: &str, slenderness: f64, curve: Curve, record: &mut impl Record) -> f64 {
        let (called, alpha) = curve.imperfection();
        record.ratio("α", called, alpha, "Tables 6.1, 6.2");
        let squared = slenderness * slenderness;
        let phi = 0.5 * (1.0 + alpha * (slenderness - 0.2) + squared);
        record.ratio("Φ", "0.5 (1 + α (λ − 0.2) + λ²)", phi, "6.3.1.2");
        let chi = (1.0 / (phi + (phi * phi - squared).sqrt())).min(1.0);
        record.ratio("χ", "1 / (Φ + √(Φ² − λ²)) ≤ 1", chi, "6.3.1.2");
        let resistance = chi * self.area * self.yield_strength / record.ratio("γM1", "", self.gamma_m1, "6.1");
        let formula = if self.area < self.gross_area { "χ Aeff fy / γM1" } else { "χ A fy / γM1" };
        record.step("Nb,Rd", formula, resistance, Force, "6.3.1.1");
        record.resists(name, clause, resistance)
    }
}

impl Eurocode {
    fn section<'a>(&self, profile: &'a Profile, grade: &Grade) -> Section<'a> {
        Section::new(profile, grade.yield_strength, self.scale)
    }
}

impl Rules for Eurocode {
    const SLENDERNESS_CLAUSES: [&str; 2] = [""; 2];

    fn title(&self) -> String {
        "EN 1993-1-1:2005".into()
    }

    fn refusal(&self, profile: &Profile, grade: &Grade) -> Option<&'static str> {
        if self.scale.is_none() && !matches!(profile.shape, Shape::Plain) {
            return Some("dimensions that cannot be classified, since `units` is not a table");
        }
        self.section(profile, grade).refusal()
    }

    fn tension(&self, profile: &Profile, grade: &Grade, record: &mut impl Record) -> f64 {
        let yielding =
            self.section(profile, grade).yield_strength(record) * record.step("A", "", profile.area, Area, "");
        let resistance = yielding / record.ratio("γM0", "", self.gamma_m0, "6.1");
        record.step("Npl,Rd", "A fy / γM0", resistance, Force, "6.2.3");
        record.resists("Tensile yielding", "6.2.3", resistance)
    }

    fn compression(&self, profile: &Profile, grade: &Grade, lengths: &Lengths, record: &mut impl Record) -> f64 {
        let section = self.section(profile, grade);
        let modulus = record.given("E", "", grade.elastic_modulus, Stress, "");
        let yield_strength = section.yield_strength(record);
        let gross_area = record.given("A", "", profile.area, Area, "");
        let strut = Strut { yield_strength, area: section.effective_area(record), gross_area, gamma_m1: self.gamma_m1 };
        let squash = strut.area * yield_strength / record.ratio("γM0", "", self.gamma_m0, "6.1");
        record.step(
            "Nc,Rd",
            if strut.area < gross_area { "Aeff fy / γM0" } else { "A fy / γM0" },
            squash,
            Force,
            "6.2.4",
        );
        let mut least = record.resists("Compression of the section", "6.2.4", squash);

        let curves = section.curves().unwrap_or([self.curve.unwrap_or(Curve::D); 2]);
        let axes = [("Flexural buckling, major axis", lengths.major), ("Flexural buckling, minor axis", lengths.minor)];
        for (axis, (name, length)) in axes.into_iter().enumerate() {
            let slenderness = strut.flexural(modulus, length, profile.radii[axis], record);
            least = least.min(strut.buckles(name, "6.3.1", slenderness, curves[axis], record));
        }

        let (name, twisting, formula) = match profile.shape {
            Shape::I(plates) => ("Torsional buckling", (plates.torsion, [0.0; 2]), "A Fez"),
            Shape::Angle(angle) => ("Torsional-flexural buckling", (angle.torsion, angle.shear_centre), "A Fe"),
            _ => return least,
        };
        let moduli = [modulus, record.step("G", "81 E / 210", SHEAR_MODULUS * modulus, Stress, "3.2.6")];
        let elastic = torsional(profile, twisting, moduli, lengths, "", record);
        let slenderness = strut.slenderness(formula, elastic, "6.3.1.4", record);
        least = least.min(strut.buckles(name, "6.3.1.4", slenderness, curves[1], record));

        if let (Shape::Angle(angle), true) = (profile.shape, self.is_one_leg) {
            let length = lengths.member.max(lengths.major).max(lengths.minor);
            for (name, radius, offset, formula) in [
                ("Buckling of an angle loaded through one leg, v-v", profile.radii[1], 0.35, "0.35 + 0.7 λ"),
                ("Buckling of an angle loaded through one leg, along a leg", angle.leg_radii[0], 0.5, "0.5 + 0.7 λ"),
            ] {
                let slenderness = offset + 0.7 * strut.flexural(modulus, length, radius, record);
                record.ratio("λeff, for λ below", formula, slenderness, "BB.1.2");
                least = least.min(strut.buckles(name, "BB.1.2", slenderness, curves[1], record));
            }
        }
        least
    }

    fn not_checked(&self, used: &[&Profile]) -> Vec<&'static str> {
        let one_leg = "The conditions of BB.1.2: that each angle is welded, or has two bolts or more, at both ends.";
        let concentric = "The eccentricity of the angles' connections: they are taken as loaded at the centroid.";
        let annex = "The national annex, which may set other partial factors, and lower the yield strength from 16 mm.";
        those([(has_angles(used), if self.is_one_leg { one_leg } else { concentric }), (true, annex)])
    }

    fn warnings(&self, used: &[&Profile]) -> Vec<&'static str> {
        let lowest = "sections with only an area and a radius get the lowest buckling curve, d: set `curve` in `code`";
        let cold = "hollow sections with no `finish` are taken as cold-formed, with the buckling curve c";
        let is_unsaid = used.iter().any(|profile| profile.shape.wall().is_some_and(|wall| wall.finish.is_none()));
        those([(has_plain(used), PLAIN_WARNING), (has_plain(used) && self.curve.is_none(), lowest), (is_unsaid, cold)])
    }
}
