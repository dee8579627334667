//! From an entity's own coordinates to the drawing's: p' = origin + Σ p_k axes_k.
//!
//! Polylines, arcs and inserts have their own axes, which follow from their extrusion direction n by DXF's "arbitrary
//! axis algorithm": x = Y × n if n is within 1/64 of Z or -Z, and else Z × n; y = n × x. Mirroring gives n = -Z.

use super::records::Record;
use crate::linalg::vector::{Vector, inner};

const NEAR_Z: f64 = 1.0 / 64.0;

#[derive(Clone, Copy)]
pub struct Placement {
    origin: Vector,
    axes: [Vector; 3],
}

impl Placement {
    pub const WORLD: Self = Self { origin: [0.0; 3], axes: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]] };

    pub fn point(&self, local: Vector) -> Vector {
        let offset = self.direction(local);
        [0, 1, 2].map(|k| self.origin[k] + offset[k])
    }

    fn direction(&self, local: Vector) -> Vector {
        [0, 1, 2].map(|k| inner(local, self.axes.map(|axis| axis[k])))
    }

    fn around(&self, inner: Self) -> Self {
        Self { origin: self.point(inner.origin), axes: inner.axes.map(|axis| self.direction(axis)) }
    }

    /// The own axes of an entity that lies in these.
    pub fn of_entity(&self, entity: &Record) -> Self {
        let normal = [(210, 0.0), (220, 0.0), (230, 1.0)].map(|(code, usual)| entity.number(code).unwrap_or(usual));
        if normal == [0.0; 3] {
            return *self;
        }
        let z = unit(normal);
        let x = unit(cross(Self::WORLD.axes[if z[0].abs() < NEAR_Z && z[1].abs() < NEAR_Z { 1 } else { 2 }], z));
        self.around(Self { origin: [0.0; 3], axes: [x, cross(z, x), z] })
    }

    /// The axes of a block whose `base` is inserted `at` a point, as the copy in this column and row of an array.
    pub fn of_block(&self, insert: &Record, at: Vector, base: Vector, [column, row]: [i32; 2]) -> Self {
        let (sin, cos) = libm::sincos(insert.number(50).unwrap_or(0.0).to_radians());
        let turned = Self { origin: at, axes: [[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]] };
        let [x, y, z] = [41, 42, 43].map(|code| insert.number(code).unwrap_or(1.0));
        let step = |count: i32, code| f64::from(count) * insert.number(code).unwrap_or(0.0);
        let origin = [step(column, 44) - x * base[0], step(row, 45) - y * base[1], -z * base[2]];
        let scaled = Self { origin, axes: [[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]] };
        self.of_entity(insert).around(turned).around(scaled)
    }
}

fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

fn unit(vector: Vector) -> Vector {
    let length = inner(vector, vector).sqrt();
    vector.map(|part| part / length)
}
