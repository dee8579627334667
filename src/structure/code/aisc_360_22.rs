//! ANSI/AISC 360-22, Specification for Structural Steel Buildings: chapters D and E.
//!
//! In tension Pn = Fy Ag. In compression Pn = Fn Ae, where Fn is 0.658^(Fy/Fe) Fy up to Fy/Fe = 2.25 and 0.877 Fe
//! beyond, Fe is the elastic buckling stress of a mode, and Ae leaves out what slender elements lose at Fn.

use std::rc::Rc;

use super::axial::{AxialCode, Grade, Lengths};
use super::elastic::{euler, torsional};
use super::record::Record;
use super::rules::{Keys, PLAIN_WARNING, Rules, effective_slenderness, exceeds, has_angles, has_plain, those};
use crate::base::Result;
use crate::config::Field;
use crate::structure::Quantity::{Area, Force, Length, Stress};
use crate::structure::Units;
use crate::structure::profile::{Angle, Profile, Shape, flat_width};

/// G / E: 11,200 ksi over 29,000 ksi.
const SHEAR_MODULUS: f64 = 11.2 / 29.0;
/// B4.2: the design wall over the nominal one.
const DESIGN_WALL: f64 = 0.93;
/// E7.2: a round wall is slender above the first D/t, and not covered from the second; both times E / Fy.
const ROUND_WALL: [f64; 2] = [0.11, 0.45];
/// E4: an angle twists only if its b/t is above this, times √(E / Fy).
const TWISTING_LEG: f64 = 0.71;
/// E5 holds below this ratio of the legs, and up to this effective slenderness.
const MOST_LEG_RATIO: f64 = 1.7;
const MOST_ANGLE_SLENDERNESS: f64 = 200.0;
/// The natural logarithm of 0.658.
const LN_COLUMN_BASE: f64 = -0.418_550_347_656_819_8;

struct Aisc {
    is_asd: bool,
    /// φ or Ω, in tension and in compression.
    factors: [f64; 2],
    is_one_leg: bool,
}

pub fn read(field: &Field, units: &Units) -> Result<Rc<dyn AxialCode>> {
    let keys = Keys::of(field, &["method", "phi_t", "phi_c", "omega_t", "omega_c", "angles"])?;
    let is_asd = keys.choice("method", &[("lrfd", false), ("asd", true)])?.unwrap_or(false);
    let (others, method) = if is_asd { (["phi_t", "phi_c"], "lrfd") } else { (["omega_t", "omega_c"], "asd") };
    if let Some((key, field)) = others.into_iter().find_map(|key| Some((key, keys.get(key)?))) {
        return Err(field.error(format!("`{key}` is used only with method = \"{method}\"")));
    }
    let factors = if is_asd {
        [keys.safety_factor("omega_t", 1.67)?, keys.safety_factor("omega_c", 1.67)?]
    } else {
        [keys.resistance_factor("phi_t", 0.9)?, keys.resistance_factor("phi_c", 0.9)?]
    };
    keys.code(Aisc { is_asd, factors, is_one_leg: keys.is_one_leg()? }, [Some(300.0), Some(200.0)], units)
}

/// Equal flat parts of a section (B4.1).
struct Element {
    /// What the worked check calls b, t, λr and be.
    symbols: [&'static str; 4],
    count: f64,
    width: f64,
    thickness: f64,
    /// Table B4.1a: λr over √(E / Fy).
    limit: f64,
    /// Table E7.1: c1 and c2.
    imperfection: [f64; 2],
}

/// The design wall over the table's. A table that does not give a design thickness has the nominal one.
fn wall_share(profile: &Profile) -> f64 {
    if profile.shape.wall().is_some_and(|wall| wall.nominal.is_none()) { DESIGN_WALL } else { 1.0 }
}

fn elements(profile: &Profile) -> Option<[Element; 2]> {
    let element = |symbols, count, width, thickness, [limit, c1, c2]: [f64; 3]| Element {
        symbols,
        count,
        width,
        thickness,
        limit,
        imperfection: [c1, c2],
    };
    let sides = [["h", "t", "λr", "he"], ["b", "t", "λr", "be"]];
    match profile.shape {
        Shape::I(i) => Some([
            element(["h", "tw", "λr,web", "he"], 1.0, i.flat_web(), i.web_thickness, [1.49, 0.18, 1.31]),
            element(["b", "tf", "λr,flange", "be"], 4.0, i.width / 2.0, i.flange_thickness, [0.56, 0.22, 1.49]),
        ]),
        Shape::Box { sides: outer, corner_radius, wall } => {
            let t = wall_share(profile) * wall.thickness;
            Some([0, 1].map(|k| element(sides[k], 2.0, flat_width(outer[k], corner_radius, t), t, [1.40, 0.20, 1.38])))
        }
        Shape::Angle(angle) => {
            Some([0, 1].map(|k| element(sides[k], 1.0, angle.legs[k], angle.thickness, [0.45, 0.22, 1.49])))
        }
        Shape::Tube { .. } | Shape::Plain => None,
    }
}

/// A tube's D/t over E / Fy.
fn round_wall(profile: &Profile, grade: &Grade) -> Option<f64> {
    let Shape::Tube { diameter, wall } = profile.shape else { return None };
    Some(diameter / (wall_share(profile) * wall.thickness) * grade.yield_strength / grade.elastic_modulus)
}

/// By Table B4.1a.
pub fn has_slender_elements(profile: &Profile, grade: &Grade) -> bool {
    let root = (grade.elastic_modulus / grade.yield_strength).sqrt();
    let is_slender = |part: &Element| exceeds(part.width / part.thickness, part.limit * root);
    elements(profile).iter().flatten().any(is_slender)
        || round_wall(profile, grade).is_some_and(|ratio| exceeds(ratio, ROUND_WALL[0]))
}

/// Fn / Fy from Fy / Fe, and whether the bar buckles while elastic.
pub fn column_curve(ratio: f64) -> (f64, bool) {
    let is_elastic = exceeds(ratio, 2.25);
    (if is_elastic { 0.877 / ratio } else { libm::exp(LN_COLUMN_BASE * ratio) }, is_elastic)
}

fn nominal_stress(grade: &Grade, elastic: f64, record: &mut impl Record) -> f64 {
    let (share, is_elastic) = column_curve(grade.yield_strength / elastic);
    let (formula, clause) = if is_elastic { ("0.877 Fe", "E3-3") } else { ("0.658^(Fy / Fe) Fy", "E3-2") };
    record.step("Fn", formula, share * grade.yield_strength, Stress, clause)
}

fn flexural_stress(grade: &Grade, slenderness: f64, record: &mut impl Record) -> f64 {
    let elastic = record.step("Fe", "π² E / (Lc/r)²", euler(grade.elastic_modulus, slenderness), Stress, "E3-4");
    nominal_stress(grade, elastic, record)
}

fn gross_area(profile: &Profile, record: &mut impl Record) -> f64 {
    let share = wall_share(profile);
    let (formula, clause) = if share < 1.0 { ("0.93 of the area with the nominal wall", "B4.2") } else { ("", "") };
    record.given("Ag", formula, share * profile.area, Area, clause)
}

/// Pn at the nominal stress `stress`, by E7 if an element loses width there.
fn nominal_strength(profile: &Profile, grade: &Grade, stress: f64, record: &mut impl Record) -> f64 {
    let gross = wall_share(profile) * profile.area;
    if let Some(ratio) = round_wall(profile, grade).filter(|&ratio| exceeds(ratio, ROUND_WALL[0])) {
        record.ratio("D/t", "", ratio * grade.elastic_modulus / grade.yield_strength, "B4.1b");
        let area = (0.038 / ratio + 2.0 / 3.0).min(1.0) * gross;
        record.step("Ae", "(0.038 E / (Fy D/t) + 2/3) Ag ≤ Ag", area, Area, "E7-7");
        return record.step("Pn", "Fn Ae", stress * area, Force, "E7-1");
    }
    let mut lost = 0.0;
    for part in elements(profile).iter().flatten() {
        // λr √(Fy / Fn) / λ, which is √(Fel / Fn) / c2.
        let reserve = part.limit * (grade.elastic_modulus / stress).sqrt() * part.thickness / part.width;
        if reserve < 1.0 {
            let ([width, thickness, limit, effective], [c1, c2]) = (part.symbols, part.imperfection);
            record.step(width, "", part.width, Length, "B4.1");
            record.step(thickness, "", part.thickness, Length, "");
            record.ratio(limit, "", part.limit * (grade.elastic_modulus / grade.yield_strength).sqrt(), "Table B4.1a");
            record.ratio("c1", "", c1, "Table E7.1");
            let root = reserve * record.ratio("c2", "", c2, "Table E7.1");
            record.step("Fel", "(c2 λr / (width / thickness))² Fy", root * root * stress, Stress, "E7-5");
            let kept = part.width * ((1.0 - c1 * root) * root).min(1.0);
            record.step(effective, "width (1 − c1 √(Fel / Fn)) √(Fel / Fn)", kept, Length, "E7-3");
            lost += part.count * (part.width - kept) * part.thickness;
        }
    }
    if lost == 0.0 {
        return record.step("Pn", "Fn Ag", stress * gross, Force, "E3-1");
    }
    let area = record.step("Ae", "Ag − Σ (width − effective width) thickness", gross - lost, Area, "E7");
    record.step("Pn", "Fn Ae", stress * area, Force, "E7-1")
}

/// Lc/r by E5, for the worse of the two legs that the angle may be connected through.
fn one_leg_slenderness(profile: &Profile, angle: &Angle, lengths: &Lengths, record: &mut impl Record) -> f64 {
    let length = record.step("L", "", lengths.member.max(lengths.major).max(lengths.minor), Length, "");
    let rule = |ratio: f64| match lengths.is_spatial {
        false if ratio <= 80.0 => (72.0 + 0.75 * ratio, "72 + 0.75 L / ra", "E5-1"),
        false => (32.0 + 1.25 * ratio, "32 + 1.25 L / ra", "E5-2"),
        true if ratio <= 75.0 => (60.0 + 0.8 * ratio, "60 + 0.8 L / ra", "E5-3"),
        true => (45.0 + ratio, "45 + L / ra", "E5-4"),
    };
    let [long, short] = angle.leg_radii.map(|radius| rule(length / radius));
    let (gain, floor, formula, clause) = if lengths.is_spatial {
        (6.0, 0.82, "max(that + 6 ((bl / bs)² − 1), 0.82 L / rz)", "E5(b)(2)")
    } else {
        (4.0, 0.95, "max(that + 4 ((bl / bs)² − 1), 0.95 L / rz)", "E5(a)(2)")
    };
    let legs = angle.legs[0] / angle.legs[1];
    let through_short = (short.0 + gain * (legs * legs - 1.0)).max(floor * length / profile.radii[1]);
    if !exceeds(legs, 1.0) || through_short <= long.0 {
        record.step("ra", "about the axis parallel to the longer leg", angle.leg_radii[0], Length, "");
        return record.ratio("Lc/r", long.1, long.0, long.2);
    }
    record.step("ra", "about the axis parallel to the shorter leg", angle.leg_radii[1], Length, "");
    record.step("rz", "", profile.radii[1], Length, "");
    record.ratio("bl / bs", "", legs, "");
    record.ratio("Lc/r, as for equal legs", short.1, short.0, short.2);
    record.ratio("Lc/r", formula, through_short, clause)
}

impl Aisc {
    /// The available strength, in tension (0) or compression (1).
    fn available(&self, sense: usize, nominal: f64, record: &mut impl Record) -> f64 {
        let (factor, clause) = (self.factors[sense], ["D2", "E1"][sense]);
        if self.is_asd {
            record.ratio(["Ωt", "Ωc"][sense], "", factor, clause);
            record.step(["Pn / Ωt", "Pn / Ωc"][sense], "", nominal / factor, Force, clause)
        } else {
            record.ratio(["φt", "φc"][sense], "", factor, clause);
            record.step(["φt Pn", "φc Pn"][sense], "", factor * nominal, Force, clause)
        }
    }

    fn buckles(&self, name: &str, clause: &str, nominal: f64, record: &mut impl Record) -> f64 {
        let strength = self.available(1, nominal, record);
        record.resists(name, clause, strength)
    }
}

impl Rules for Aisc {
    const SLENDERNESS_CLAUSES: [&str; 2] = ["D1, user note", "E2, user note"];

    fn title(&self) -> String {
        format!("AISC 360-22 ({})", if self.is_asd { "ASD" } else { "LRFD" })
    }

    fn refusal(&self, profile: &Profile, grade: &Grade) -> Option<&'static str> {
        if round_wall(profile, grade).is_some_and(|ratio| !exceeds(ROUND_WALL[1], ratio)) {
            return Some("a round wall with D/t of 0.45 E/Fy or more (E7.2)");
        }
        let is_uneven =
            matches!(profile.shape, Shape::Angle(Angle { legs, .. }) if !exceeds(MOST_LEG_RATIO * legs[1], legs[0]));
        (self.is_one_leg && is_uneven)
            .then_some("an angle with legs in a ratio of 1.7 or more, loaded through one (E5)")
    }

    fn tension(&self, profile: &Profile, grade: &Grade, record: &mut impl Record) -> f64 {
        let nominal = record.given("Fy", "", grade.yield_strength, Stress, "") * gross_area(profile, record);
        record.step("Pn", "Fy Ag", nominal, Force, "D2-1");
        let strength = self.available(0, nominal, record);
        record.resists("Tensile yielding", "D2", strength)
    }

    fn compression(&self, profile: &Profile, grade: &Grade, lengths: &Lengths, record: &mut impl Record) -> f64 {
        let modulus = record.given("E", "", grade.elastic_modulus, Stress, "");
        record.given("Fy", "", grade.yield_strength, Stress, "");
        let gross = gross_area(profile, record);
        let stress = flexural_stress(grade, effective_slenderness(profile, lengths, "E2", record), record);
        let mut least =
            self.buckles("Flexural buckling", "E3", nominal_strength(profile, grade, stress, record), record);
        let moduli = [modulus, SHEAR_MODULUS * modulus];
        match &profile.shape {
            Shape::I(plates) if exceeds(lengths.torsion, lengths.minor) => {
                record.step("G", "11.2 E / 29", moduli[1], Stress, "E4");
                let elastic = torsional(profile, (plates.torsion, [0.0; 2]), moduli, lengths, "E4", record);
                let stress = nominal_stress(grade, record.step("Fe", "Fez", elastic, Stress, "E4-2"), record);
                let nominal = nominal_strength(profile, grade, stress, record);
                least = least.min(self.buckles("Torsional buckling", "E4", nominal, record));
            }
            Shape::Angle(angle) => {
                if exceeds(angle.legs[0] / angle.thickness, TWISTING_LEG * (modulus / grade.yield_strength).sqrt()) {
                    record.step("G", "11.2 E / 29", moduli[1], Stress, "E4");
                    let elastic =
                        torsional(profile, (angle.torsion, angle.shear_centre), moduli, lengths, "E4", record);
                    // E7 reduces an angle's area for flexural buckling only.
                    let nominal = nominal_stress(grade, elastic, record) * gross;
                    record.step("Pn", "Fn Ag", nominal, Force, "E4-1");
                    least = least.min(self.buckles("Flexural-torsional buckling", "E4", nominal, record));
                }
                if self.is_one_leg {
                    let stress = flexural_stress(grade, one_leg_slenderness(profile, angle, lengths, record), record);
                    let nominal = nominal_strength(profile, grade, stress, record);
                    least =
                        least.min(self.buckles("Buckling of an angle loaded through one leg", "E5", nominal, record));
                }
            }
            _ => {}
        }
        least
    }

    fn validity(&self, profile: &Profile, lengths: &Lengths, record: &mut impl Record) -> f64 {
        let (Shape::Angle(angle), true) = (&profile.shape, self.is_one_leg) else { return 0.0 };
        let slenderness = one_leg_slenderness(profile, angle, lengths, record);
        record.limits("Slenderness of an angle loaded through one leg", "E5(4)", slenderness, MOST_ANGLE_SLENDERNESS)
    }

    fn not_checked(&self, used: &[&Profile]) -> Vec<&'static str> {
        let one_leg = "The conditions of E5: that each angle is welded, or has two bolts or more, through the same leg \
                       at both ends, on the same side as its neighbours, with no load between its ends.";
        let concentric = "The eccentricity of the angles' connections: they are taken as loaded at the centroid.";
        those([(has_angles(used), if self.is_one_leg { one_leg } else { concentric })])
    }

    fn warnings(&self, used: &[&Profile]) -> Vec<&'static str> {
        let thinned = "hollow sections with no `design_thickness` are checked with 0.93 of their wall and area (B4.2)";
        those([(has_plain(used), PLAIN_WARNING), (used.iter().any(|profile| wall_share(profile) < 1.0), thinned)])
    }
}
