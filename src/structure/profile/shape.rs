//! A section's dimensions and properties, in the problem file's units.

use crate::config::folded;

/// Far above the rounding of a change of units, and far below the precision of any table.
pub const ROUNDING: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct Profile {
    pub name: String,
    /// For strength and stiffness.
    pub area: f64,
    /// For weight. It is `area`, unless the wall is designed thinner than it is sold, as that of AISC's HSS and pipe.
    pub nominal_area: f64,
    /// Of gyration, about the major and the minor principal axis.
    pub radii: [f64; 2],
    /// The greatest outside dimension along an axis of the shape.
    pub depth: Option<f64>,
    /// Of a unit of length.
    pub cost: Option<f64>,
    pub shape: Shape,
}

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    /// Only the area and the least radius of gyration are known.
    Plain,
    I(IShape),
    /// A rectangular or square hollow section, with the longer of its outer `sides` first.
    Box {
        sides: [f64; 2],
        corner_radius: f64,
        wall: Wall,
    },
    /// A round hollow section.
    Tube {
        diameter: f64,
        wall: Wall,
    },
    Angle(Angle),
}

/// A rolled I-section with equal, parallel flanges.
#[derive(Clone, Copy, Debug)]
pub struct IShape {
    pub depth: f64,
    pub width: f64,
    pub web_thickness: f64,
    pub flange_thickness: f64,
    pub root_radius: f64,
    pub torsion: Torsion,
}

#[derive(Clone, Copy, Debug)]
pub struct Angle {
    /// The longer first.
    pub legs: [f64; 2],
    pub thickness: f64,
    pub root_radius: f64,
    /// Of gyration, about the centroidal axis parallel to each of the `legs`.
    pub leg_radii: [f64; 2],
    /// Its distances from the centroid, along the major and the minor principal axis.
    pub shear_centre: [f64; 2],
    pub torsion: Torsion,
}

#[derive(Clone, Copy, Debug)]
pub struct Torsion {
    /// St Venant's, J.
    pub constant: f64,
    pub warping: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Wall {
    /// The one that the properties are of.
    pub thickness: f64,
    /// The one that is sold, if the table tells it from the design thickness.
    pub nominal: Option<f64>,
    /// If the table says.
    pub finish: Option<Finish>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Finish {
    Hot,
    Cold,
}

impl IShape {
    /// The web's depth between the fillets.
    pub fn flat_web(&self) -> f64 {
        self.depth - 2.0 * (self.flange_thickness + self.root_radius)
    }
}

/// The flat part of a box's side. The codes take off three walls; a corner that is known to be sharper leaves more.
pub fn flat_width(side: f64, corner_radius: f64, wall: f64) -> f64 {
    (side - (2.0 * corner_radius).clamp(2.0 * wall, 3.0 * wall)).max(0.0)
}

impl Shape {
    pub fn wall(&self) -> Option<Wall> {
        match *self {
            Self::Box { wall, .. } | Self::Tube { wall, .. } => Some(wall),
            _ => None,
        }
    }
}

impl Profile {
    pub fn plain(name: String, area: f64, radius: f64) -> Self {
        Self { name, area, nominal_area: area, radii: [radius; 2], depth: None, cost: None, shape: Shape::Plain }
    }

    /// Whether the whole name fits `pattern`, where `*` is any text and `?` any one character. Letter case and spaces
    /// do not count.
    pub fn matches(&self, pattern: &str) -> bool {
        let name: Vec<char> = name_key(&self.name).chars().collect();
        // Whether the pattern so far fits the name's first 0, 1, 2, ... characters.
        let mut fits = vec![false; name.len() + 1];
        fits[0] = true;
        for sign in name_key(pattern).chars() {
            if sign == '*' {
                (1..fits.len()).for_each(|end| fits[end] |= fits[end - 1]);
            } else {
                (1..fits.len()).rev().for_each(|end| fits[end] = fits[end - 1] && ['?', name[end - 1]].contains(&sign));
                fits[0] = false;
            }
        }
        fits[name.len()]
    }

    /// Whether the principal axes may lie askew to the truss, so that a restraint in one plane holds neither.
    pub fn has_inclined_axes(&self) -> bool {
        matches!(self.shape, Shape::Plain | Shape::Angle(_))
    }
}

/// What counts in a name.
pub fn name_key(name: &str) -> String {
    folded(name).chars().filter(|c| !c.is_whitespace()).map(|c| if c == '×' { 'x' } else { c }).collect()
}

/// Areas that differ only by rounding count as equal, so that the order is the same in any units.
pub fn by_area(profiles: Vec<Profile>) -> Vec<Profile> {
    let mut placed: Vec<(usize, Profile)> = profiles.into_iter().enumerate().collect();
    placed.sort_by(|(_, a), (_, b)| a.area.total_cmp(&b.area));
    for equals in placed.chunk_by_mut(|(_, a), (_, b)| b.area <= a.area * (1.0 + ROUNDING)) {
        equals.sort_by_key(|(place, _)| *place);
    }
    placed.into_iter().map(|(_, profile)| profile).collect()
}
