//! What EN 1993-1-1 makes of a section in uniform compression: its yield strength (Table 3.1), whether it is of class 4
//! (Table 5.2), its effective area then (EN 1993-1-5, 4.4), and its buckling curves (Table 6.2).

use super::record::Record;
use super::rules::exceeds;
use crate::structure::Quantity::{self, Area, Length, Stress};
use crate::structure::Scale;
use crate::structure::profile::{Finish, Profile, Shape, flat_width};

/// Table 3.1: a grade's yield strength in MPa up to 40 mm, and from there to 80 mm. S450 has 440 MPa.
const GRADES: [[f64; 2]; 6] = [[235., 215.], [275., 255.], [355., 335.], [420., 390.], [440., 410.], [460., 430.]];
const THICKNESSES: [f64; 2] = [40.0, 80.0];
/// The highest grade, which has curves of its own.
const S460: f64 = 460.0;
/// In MPa. A grade is known by its yield strength, even if that was converted to ksi and rounded to three digits.
const GRADE_TOLERANCE: f64 = 0.5;
/// Table 5.2: the greatest D/t of a tube of class 3, over ε².
const TUBE_LIMIT: f64 = 90.0;
/// Table 5.2: the greatest h/t and (b + h) / 2t of an angle of class 3, over ε.
const ANGLE_LIMITS: [f64; 2] = [15.0, 11.5];

#[derive(Clone, Copy)]
pub enum Curve {
    A0,
    A,
    B,
    C,
    D,
}

impl Curve {
    pub const NAMED: [(&str, Self); 5] =
        [("a0", Self::A0), ("a", Self::A), ("b", Self::B), ("c", Self::C), ("d", Self::D)];

    /// Table 6.1: its name, and α.
    pub fn imperfection(self) -> (&'static str, f64) {
        [("curve a0", 0.13), ("curve a", 0.21), ("curve b", 0.34), ("curve c", 0.49), ("curve d", 0.76)][self as usize]
    }
}

/// How a flat part is held, and so how it buckles under uniform compression.
struct Edges {
    /// Table 5.2: the greatest c/t of class 3, over ε.
    class_3: f64,
    /// kσ.
    buckling_factor: f64,
    /// ρ is 1 up to the plate slenderness `plateau`, and (λp - `offset`) / λp² beyond.
    plateau: f64,
    offset: f64,
    /// Of λp and of ρ.
    formulas: [&'static str; 2],
}

const INTERNAL: Edges = Edges {
    class_3: 42.0,
    buckling_factor: 4.0,
    plateau: 0.673,
    offset: 0.22,
    formulas: ["(c / t) / (28.4 ε √4)", "(λp − 0.22) / λp²"],
};
const OUTSTAND: Edges = Edges {
    class_3: 14.0,
    buckling_factor: 0.43,
    plateau: 0.748,
    offset: 0.188,
    formulas: ["(c / t) / (28.4 ε √0.43)", "(λp − 0.188) / λp²"],
};

impl Edges {
    /// λp and ρ, for c / (t ε).
    fn reduction(&self, ratio: f64) -> [f64; 2] {
        let plate = ratio / (28.4 * self.buckling_factor.sqrt());
        [plate, if plate > self.plateau { ((plate - self.offset) / (plate * plate)).min(1.0) } else { 1.0 }]
    }
}

/// Equal flat parts of a section.
struct Part {
    name: &'static str,
    edges: &'static Edges,
    count: f64,
    width: f64,
    thickness: f64,
}

pub struct Section<'a> {
    profile: &'a Profile,
    /// The grade's, as the user gave it.
    nominal: f64,
    /// Of its thickest part, in mm; 0 if not known.
    thickness: f64,
    /// In the problem's units. If those are not known only plain sections are accepted, which do not use it.
    megapascal: f64,
}

impl<'a> Section<'a> {
    pub fn new(profile: &'a Profile, nominal: f64, scale: Option<Scale>) -> Self {
        let thickest = match profile.shape {
            Shape::I(plates) => plates.flange_thickness.max(plates.web_thickness),
            Shape::Box { wall, .. } | Shape::Tube { wall, .. } => wall.nominal.unwrap_or(wall.thickness),
            Shape::Angle(angle) => angle.thickness,
            Shape::Plain => 0.0,
        };
        let thickness = scale.map_or(0.0, |scale| thickest / scale.millimetre());
        Self { profile, nominal, thickness, megapascal: scale.map_or(f64::INFINITY, Scale::megapascal) }
    }

    fn is_thick(&self) -> bool {
        exceeds(self.thickness, THICKNESSES[0])
    }

    fn is_grade(&self, strength: f64) -> bool {
        (self.nominal / self.megapascal - strength).abs() <= GRADE_TOLERANCE
    }

    /// `None` if Table 3.1 does not have it.
    fn tabulated_strength(&self) -> Option<f64> {
        if !self.is_thick() {
            return Some(self.nominal);
        }
        let is_cold = self.profile.shape.wall().is_some_and(|wall| wall.finish != Some(Finish::Hot));
        let [thin, thick] = GRADES.into_iter().find(|[thin, _]| self.is_grade(*thin))?;
        (!is_cold && !exceeds(self.thickness, THICKNESSES[1])).then_some(self.nominal * (thick / thin))
    }

    pub fn yield_strength(&self, record: &mut impl Record) -> f64 {
        let (formula, clause) = if self.is_thick() { ("the grade's, over 40 mm", "Table 3.1") } else { ("", "") };
        record.given("fy", formula, self.tabulated_strength().unwrap_or(self.nominal), Stress, clause)
    }

    fn epsilon(&self) -> f64 {
        (235.0 * self.megapascal / self.yield_strength(&mut ())).sqrt()
    }

    pub fn refusal(&self) -> Option<&'static str> {
        if self.nominal / self.megapascal > S460 + GRADE_TOLERANCE {
            return Some("a yield strength above 460 MPa (Table 3.1)");
        } else if self.tabulated_strength().is_none() {
            return Some("a thickness for which Table 3.1 gives no yield strength of this grade");
        }
        let epsilon = self.epsilon();
        match self.profile.shape {
            Shape::Tube { diameter, wall } if exceeds(diameter / wall.thickness, TUBE_LIMIT * epsilon * epsilon) => {
                Some("a round wall of class 4 (Table 5.2)")
            }
            // An angle of class 4 whose legs keep their whole width has its gross area, and its centroid stays.
            Shape::Angle(angle) => {
                let [long, short] = angle.legs.map(|leg| leg / (angle.thickness * epsilon));
                let is_class_4 = exceeds(long, ANGLE_LIMITS[0]) || exceeds((long + short) / 2.0, ANGLE_LIMITS[1]);
                (is_class_4 && OUTSTAND.reduction(long)[1] < 1.0)
                    .then_some("an angle of class 4 whose centroid shifts, so that it bends (6.3.1.1)")
            }
            _ => None,
        }
    }

    fn parts(&self) -> Option<[Part; 2]> {
        let part = |name, edges, count, width, thickness| Part { name, edges, count, width, thickness };
        match self.profile.shape {
            Shape::I(i) => {
                let outstand = (i.width - i.web_thickness) / 2.0 - i.root_radius;
                Some([
                    part("of the web", &INTERNAL, 1.0, i.flat_web(), i.web_thickness),
                    part("of a flange's outstand", &OUTSTAND, 4.0, outstand, i.flange_thickness),
                ])
            }
            Shape::Box { sides, corner_radius, wall } => Some([0, 1].map(|k| {
                let width = flat_width(sides[k], corner_radius, wall.thickness);
                part(["of a deep wall", "of a wide wall"][k], &INTERNAL, 2.0, width, wall.thickness)
            })),
            _ => None,
        }
    }

    pub fn effective_area(&self, record: &mut impl Record) -> f64 {
        let Some(parts) = self.parts() else { return self.profile.area };
        let epsilon = record.given("ε", "√(235 MPa / fy)", self.epsilon(), Quantity::None, "Table 5.2");
        let ratio = |part: &Part| part.width / (part.thickness * epsilon);
        let worst = parts.iter().map(|part| ratio(part) / part.edges.class_3).fold(0.0, f64::max);
        record.given("c/t over its limit", "of the worst part; class 4 above 1", worst, Quantity::None, "Table 5.2");
        if !exceeds(worst, 1.0) {
            return self.profile.area;
        }
        let mut area = self.profile.area;
        for part in &parts {
            let [plate, share] = part.edges.reduction(ratio(part));
            if share < 1.0 {
                record.step("c", part.name, part.width, Length, "Table 5.2");
                record.step("t", "", part.thickness, Length, "");
                record.ratio("λp", part.edges.formulas[0], plate, "EN 1993-1-5, 4.4");
                record.ratio("ρ", part.edges.formulas[1], share, "EN 1993-1-5, 4.4");
                area -= part.count * (1.0 - share) * part.width * part.thickness;
            }
        }
        record.given("Aeff", "A − Σ (1 − ρ) c t", area, Area, "EN 1993-1-5, 4.4")
    }

    /// About the major and the minor axis; `None` for a plain section. Table 6.2's rows for flanges over 100 mm are
    /// not needed, since Table 3.1 ends at 80 mm.
    pub fn curves(&self) -> Option<[Curve; 2]> {
        use Curve::{A, A0, B, C};
        let (usual, of_s460) = match self.profile.shape {
            Shape::I(i) if exceeds(i.depth, 1.2 * i.width) && !self.is_thick() => ([A, B], [A0, A0]),
            Shape::I(_) => ([B, C], [A, A]),
            Shape::Box { wall, .. } | Shape::Tube { wall, .. } if wall.finish == Some(Finish::Hot) => {
                ([A, A], [A0, A0])
            }
            Shape::Box { .. } | Shape::Tube { .. } => ([C, C], [C, C]),
            Shape::Angle(_) => ([B, B], [B, B]),
            Shape::Plain => return None,
        };
        Some(if self.is_grade(S460) { of_s460 } else { usual })
    }
}
