//! What a record draws, in the coordinates of the block or the drawing that holds it.

use super::placement::Placement;
use super::records::Record;
use crate::linalg::vector::Vector;

/// A bulge is twice the rise over the chord. One below this is rounding.
const STRAIGHT: f64 = 1e-9;
/// What explains a drawing, and is never a member. Circles mark joints and grid lines.
const ANNOTATIONS: &str = "ACAD_TABLE ARC_DIMENSION ATTDEF ATTRIB CIRCLE DIMENSION HATCH IMAGE LARGE_RADIAL_DIMENSION \
                           LEADER MLEADER MTEXT MULTILEADER OLE2FRAME POINT RAY SHAPE SOLID TEXT TOLERANCE VIEWPORT \
                           WIPEOUT XLINE";

/// The flags of a polyline, under code 70.
const CLOSED: i32 = 1;
const FITTED: i32 = 2 | 4;
const SPATIAL: i32 = 8;
const MESH: i32 = 16 | 64;

pub enum Shape {
    Lines(Vec<[Vector; 2]>),
    /// What may be meant as a member, but is no straight line: its name with an article, and a point of it.
    Refused(&'static str, Vector),
    /// A record without the values that its kind needs.
    Damaged,
    Annotation,
    Unknown,
}

/// `vertices` are the records that follow a POLYLINE.
pub fn shape(entity: &Record, vertices: &[Record]) -> Shape {
    let own = Placement::WORLD.of_entity(entity);
    let first =
        |code: u16| Some([entity.number(code)?, entity.number(code + 10)?, entity.number(code + 20).unwrap_or(0.0)]);
    let at = first(10).or(first(11)).unwrap_or_default();
    let shape = match entity.kind.as_str() {
        "LINE" | "3DLINE" => entity.point(10).zip(entity.point(11)).map(|ends| Shape::Lines(vec![ends.into()])),
        "LWPOLYLINE" => light_vertices(entity).map(|corners| chain(entity, &corners, &own)),
        "POLYLINE" => polyline(entity, vertices, &own),
        "ARC" => Some(Shape::Refused("an arc with its centre", own.point(at))),
        "ELLIPSE" => Some(Shape::Refused("an ellipse with its centre", at)),
        "SPLINE" | "HELIX" => Some(Shape::Refused("a spline", at)),
        "MLINE" => Some(Shape::Refused("a multiline", at)),
        kind if ANNOTATIONS.split(' ').any(|known| known == kind) => Some(Shape::Annotation),
        "VERTEX" => None,
        _ => Some(Shape::Unknown),
    };
    shape.unwrap_or(Shape::Damaged)
}

/// A vertex, and the bulge of the segment that starts there.
type Corner = (Vector, f64);

fn light_vertices(polyline: &Record) -> Option<Vec<Corner>> {
    let (elevation, mut corners, mut x) = (polyline.number(38).unwrap_or(0.0), Vec::<Corner>::new(), None);
    for (code, value) in &polyline.pairs {
        match (code, x) {
            (10, None) => x = value.as_f64(),
            (20, Some(_)) => corners.push(([x.take()?, value.as_f64()?, elevation], 0.0)),
            (10 | 20, _) => return None,
            (42, _) => corners.last_mut()?.1 = value.as_f64()?,
            _ => {}
        }
    }
    let is_whole = x.is_none() && polyline.whole(90).is_none_or(|count| count as usize == corners.len());
    is_whole.then_some(corners)
}

fn polyline(polyline: &Record, vertices: &[Record], own: &Placement) -> Option<Shape> {
    let is_spatial = polyline.has_flag(70, SPATIAL | MESH);
    let corner = |vertex: &Record| {
        let [x, y, z] = vertex.point(10)?;
        let z = if is_spatial { z } else { polyline.number(30).filter(|&elevation| elevation != 0.0).unwrap_or(z) };
        Some(([x, y, z], vertex.number(42).unwrap_or(0.0)))
    };
    let axes = if is_spatial { &Placement::WORLD } else { own };
    let start = axes.point(vertices.first().and_then(corner).unwrap_or_default().0);
    Some(match () {
        _ if polyline.has_flag(70, MESH) => Shape::Refused("a mesh", start),
        _ if polyline.has_flag(70, FITTED) => Shape::Refused("a smoothed polyline", start),
        _ => chain(polyline, &vertices.iter().map(corner).collect::<Option<Vec<_>>>()?, axes),
    })
}

fn chain(polyline: &Record, corners: &[Corner], axes: &Placement) -> Shape {
    let next = corners.iter().skip(1).chain(corners.first().filter(|_| polyline.has_flag(70, CLOSED)));
    // A vertex is often repeated, as where a closed polyline also returns to its start.
    let segments = corners.iter().zip(next).filter(|(from, to)| from.0 != to.0);
    match segments.clone().find(|((_, bulge), _)| bulge.abs() > STRAIGHT || bulge.is_nan()) {
        Some(((from, _), _)) => Shape::Refused("a curved part of a polyline", axes.point(*from)),
        None => Shape::Lines(segments.map(|(from, to)| [axes.point(from.0), axes.point(to.0)]).collect()),
    }
}
