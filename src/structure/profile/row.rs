//! One row of a table of sections: an area and a radius of gyration, or a shape and its dimensions.

use super::geometry;
use super::shape::{Finish, Profile, ROUNDING, Shape, Torsion, Wall, name_key};
use crate::base::Result;
use crate::base::text::{printable, significant};
use crate::config::csv_table::{Column, Row};
use crate::structure::catalogue::{LARGEST_DIMENSION, PLAUSIBLE};

pub const REQUIRED: [Column; 1] = [&["name", "section", "designation", "profile", "label"]];
pub const OPTIONAL: [Column; 19] = [
    &["shape"],
    &["area", "A"],
    &["radius", "radius_of_gyration", "r_min", "i_min"],
    // Tables use this for the radius of gyration, and for that of a fillet.
    &["r"],
    &["cost", "price"],
    &["depth", "h", "height", "d"],
    &["diameter", "OD"],
    &["width", "flange_width", "b", "bf"],
    &["thickness", "t", "wall", "tnom"],
    &["design_thickness", "tdes"],
    &["web_thickness", "tw"],
    &["flange_thickness", "tf"],
    &["root_radius", "corner_radius", "r1"],
    &["toe_radius", "r2"],
    &["finish"],
    &["radius_x", "rx"],
    &["radius_y", "ry"],
    &["torsion_constant", "J", "It"],
    &["warping_constant", "Cw"],
];
/// Keeps the sixth power of a dimension within range, as `LARGEST_DIMENSION` does.
const SMALLEST_DIMENSION: f64 = 1.0 / LARGEST_DIMENSION;
pub const SIZES: &str = "a number from 1e-9 to 1e9";
/// A wall over the section's size. A thinner one is in another unit.
const THINNEST: f64 = 1e-3;
/// The least radius of gyration over the root of the area: from a flat bar of 33 by 1, to a tube of 400 by 1.
const RADIUS_OVER_ROOT_AREA: [f64; 2] = [0.05, 4.0];
/// A torsion constant goes with the cube of a thickness, and gains much from fillets that a table may leave out.
const PLAUSIBLE_TORSION: [f64; 2] = [0.5, 2.0];
/// Outer and inner corner radii of a hot-finished box, in walls.
const HOT_CORNERS: [f64; 2] = [1.5, 1.0];
/// The outer corner radius of a cold-formed box, in walls, up to each thickness in mm.
const COLD_CORNERS: [(f64, f64); 2] = [(6.0, 2.0), (10.0, 2.5)];
/// The same for any thicker wall. It leaves the least area, and so serves when the units are not known.
const WIDEST_CORNER: f64 = 3.0;

type Reader = fn(&Cells) -> Result<Profile>;

const SHAPES: [(&[&str], Reader); 5] = [
    (&["i", "h", "w", "ipe", "he"], read_i),
    (&["box", "rhs", "shs"], read_box),
    (&["tube", "chs", "pipe"], read_tube),
    (&["angle", "l"], read_angle),
    (&["plain"], read_plain),
];

pub struct Cells<'a> {
    pub row: Row<'a>,
    /// The table's unit of length, in the problem's.
    pub unit: f64,
    /// In the problem's unit, if that is known.
    pub millimetre: Option<f64>,
}

impl Cells<'_> {
    pub fn profile(&self) -> Result<Profile> {
        let name = printable(self.row.require("name")?.text).replace(['\n', '\t'], " ");
        let read = self.row.get("shape").map_or(Ok(read_plain as Reader), |cell| {
            let known = SHAPES.iter().find(|(names, _)| names.contains(&name_key(cell.text).as_str()));
            known.map(|(_, read)| *read).ok_or_else(|| {
                let help = "for any other shape, leave it empty and give `area` and `radius`";
                cell.must_be("one of: i, box, tube, angle").help(help)
            })
        })?;
        let cost = self.row.get("cost").map(|cell| cell.positive()).transpose()?;
        Ok(Profile { name, cost, ..read(self)? })
    }

    fn size(&self, column: &str) -> Result<f64> {
        Ok(self.unit * self.row.require(column)?.number_where(SIZES, is_size)?)
    }

    /// The first of `columns` that has a value, or else the first.
    fn either<'c>(&self, columns: [&'c str; 2]) -> &'c str {
        columns.into_iter().find(|column| self.row.get(column).is_some()).unwrap_or(columns[0])
    }

    /// The radius of a fillet or a corner, which may be 0.
    fn rounding(&self, column: &str) -> Result<Option<f64>> {
        let read = self.row.get(column).map(|cell| cell.number_where("0 or more", |radius| radius >= 0.0));
        Ok(read.transpose()?.map(|radius| self.unit * radius))
    }

    fn root_radius(&self) -> Result<Option<f64>> {
        self.rounding(self.either(["root_radius", "r"]))
    }

    /// The depth, and the width if there is one, with the longer first.
    fn sides(&self) -> Result<[f64; 2]> {
        let (depth, width) = (self.size("depth")?, self.size(self.either(["width", "depth"]))?);
        Ok([depth.max(width), depth.min(width)])
    }

    /// The table's own value of a length to the given `power`, which must be near the `computed` one; or else that.
    fn property(&self, column: &str, power: u8, computed: f64, near: [f64; 2]) -> Result<f64> {
        let Some(cell) = self.row.get(column) else { return Ok(computed) };
        let unit = (0..power).fold(1.0, |product, _| product * self.unit);
        let wanted = format!("near {}, which the dimensions give: use one unit of length", significant(computed, 4));
        Ok(unit * cell.number_where(&wanted, |value| (near[0]..=near[1]).contains(&(unit * value / computed)))?)
    }

    fn torsion(&self, computed: Torsion) -> Result<Torsion> {
        Ok(Torsion {
            constant: self.property("torsion_constant", 4, computed.constant, PLAUSIBLE_TORSION)?,
            warping: self.property("warping_constant", 6, computed.warping, PLAUSIBLE_TORSION)?,
        })
    }

    /// `computed`, with the table's own properties where it has them.
    fn tabulated(&self, computed: Profile) -> Result<Profile> {
        let radius = |column, computed| self.property(column, 1, computed, PLAUSIBLE);
        let area = self.property("area", 2, computed.area, PLAUSIBLE)?;
        let ([major, minor], mut shape) = (computed.radii, computed.shape);
        let radii = if let Shape::Angle(angle) = &mut shape {
            let [y, x] = [radius("radius_y", angle.leg_radii[0])?, radius("radius_x", angle.leg_radii[1])?];
            let least = radius("radius", minor)?;
            (angle.leg_radii, angle.torsion) = ([y, x], self.torsion(angle.torsion)?);
            // The sum of the squares is the same about any pair of axes.
            [(x * x + y * y - least * least).max(least * least).sqrt(), least]
        } else {
            let minor = radius(self.either(["radius", "radius_y"]), minor)?;
            let is_alike = computed.radii[0] <= computed.radii[1];
            [radius("radius_x", if is_alike { minor } else { major })?.max(minor), minor]
        };
        if let Shape::I(plates) = &mut shape {
            plates.torsion = self.torsion(plates.torsion)?;
        }
        Ok(Profile { area, nominal_area: area, radii, shape, ..computed })
    }

    /// A hollow section of the least outer dimension `across`, as `section` computes it for a wall.
    fn hollow(&self, across: f64, section: impl Fn(Wall) -> Profile) -> Result<Profile> {
        let sold = self.size("thickness")?;
        let finish = self.row.get("finish").map(|cell| match name_key(cell.text).replace(['-', '_'], "").as_str() {
            "hot" | "hotfinished" | "hf" => Ok(Finish::Hot),
            "cold" | "coldformed" | "cf" => Ok(Finish::Cold),
            _ => Err(cell.must_be("hot or cold")),
        });
        let wall = Wall {
            thickness: self.property("design_thickness", 1, sold, [PLAUSIBLE[0], 1.0 + ROUNDING])?,
            nominal: self.row.get("design_thickness").map(|_| sold),
            finish: finish.transpose()?,
        };
        if 2.0 * sold >= across || wall.thickness < THINNEST * across {
            return Err(self.row.error("this is no hollow section: its wall fills it, or is as thin as foil"));
        }
        let profile = self.tabulated(section(wall))?;
        let as_sold = wall.nominal.map_or(0.0, |thickness| section(Wall { thickness, ..wall }).area);
        Ok(Profile { nominal_area: as_sold.max(profile.area), ..profile })
    }
}

pub fn is_size(size: f64) -> bool {
    (SMALLEST_DIMENSION..=LARGEST_DIMENSION).contains(&size)
}

/// The radii of gyration that a section of this area can have, in words and as a test.
pub fn plausible_radius(area: f64) -> (String, impl Fn(f64) -> bool) {
    let [least, most] = RADIUS_OVER_ROOT_AREA.map(|ratio| ratio * area.sqrt());
    let [from, to] = [least, most].map(|radius| significant(radius, 3));
    let wanted = format!("a radius of gyration from {from} to {to}, for this area: use one unit of length");
    (wanted, move |radius| (least..=most).contains(&radius))
}

fn read_plain(cells: &Cells) -> Result<Profile> {
    let help = "a section has `area` and `radius`, its least radius of gyration, or else a `shape` and its dimensions";
    let cell = |column| cells.row.require(column).map_err(|error| error.help(help));
    let area = cell("area")?.number_where(SIZES, is_size)?;
    let (wanted, test) = plausible_radius(area);
    // Beside a web's thickness, `r` is a fillet's radius.
    let column = if cells.row.get("web_thickness").is_some() { "radius" } else { cells.either(["radius", "r"]) };
    let radius = cell(column)?.number_where(&wanted, test)?;
    let depth = cells.row.get(cells.either(["depth", "diameter"]));
    let wanted = "at least twice the radius of gyration: use one unit of length";
    let depth = depth.map(|cell| cell.number_where(wanted, |depth| depth >= 2.0 * radius)).transpose()?;
    Ok(Profile { depth, ..Profile::plain(String::new(), area, radius) })
}

fn read_i(cells: &Cells) -> Result<Profile> {
    let (depth, width, root) = (cells.size("depth")?, cells.size("width")?, cells.root_radius()?.unwrap_or(0.0));
    let (web, flange) = (cells.size("web_thickness")?, cells.size("flange_thickness")?);
    if 2.0 * (flange + root) >= depth || flange.max(web + 2.0 * root) >= width || web.min(flange) < THINNEST * depth {
        return Err(cells.row.error("this is no I-section: its plates and fillets do not suit its depth and width"));
    }
    let computed = geometry::i_section(depth, width, web, flange, root);
    if computed.radii[1] > computed.radii[0] {
        return Err(cells.row.error("this I-section is stiffer across its web than along it: is `depth` its width?"));
    }
    cells.tabulated(computed)
}

fn read_box(cells: &Cells) -> Result<Profile> {
    let (sides, given) = (cells.sides()?, cells.root_radius()?);
    if given.is_some_and(|radius| 2.0 * radius > sides[1] * (1.0 + ROUNDING)) {
        return Err(cells.row.error("this is no box: the radius of its corners is over half its width"));
    }
    cells.hollow(sides[1], |wall| {
        let t = wall.thickness;
        let is_within = |limit: f64| cells.millimetre.is_some_and(|mm| t <= limit * mm * (1.0 + ROUNDING));
        let cold = COLD_CORNERS.iter().find(|(limit, _)| is_within(*limit)).map_or(WIDEST_CORNER, |(_, walls)| *walls);
        let [outer, inner] = match (given, wall.finish) {
            (Some(radius), _) => [radius, (radius - t).max(0.0)],
            (None, Some(Finish::Hot)) => HOT_CORNERS.map(|walls| walls * t),
            (None, _) => [cold * t, (cold - 1.0) * t],
        };
        geometry::box_section(sides, [outer.min(sides[1] / 2.0), inner.min(sides[1] / 2.0 - t)], wall)
    })
}

fn read_tube(cells: &Cells) -> Result<Profile> {
    let diameter = cells.size(cells.either(["diameter", "depth"]))?;
    cells.hollow(diameter, |wall| geometry::tube(diameter, wall))
}

fn read_angle(cells: &Cells) -> Result<Profile> {
    let (legs, thickness) = (cells.sides()?, cells.size("thickness")?);
    let root = cells.root_radius()?.unwrap_or(0.0);
    let toe = cells.rounding("toe_radius")?.unwrap_or((root / 2.0).min(thickness));
    if thickness + (root + toe).max(thickness) > legs[1] || thickness < THINNEST * legs[0] {
        return Err(cells.row.error("this is no angle: its thickness and fillets do not suit its legs"));
    }
    cells.tabulated(geometry::angle(legs, thickness, root, toe.min(thickness)))
}
