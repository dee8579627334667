//! A plane truss that is written in three dimensions, as drawings export it. It is solved in its plane, by holding
//! every node square to that.

use crate::base::numeric::norm;
use crate::base::text::significant;
use crate::linalg::vector::Vector;
use crate::structure::{AXES, Nodes};

/// A coordinate or a force is in the plane if it leaves it by less than this share of the truss's or its own size.
const IN_PLANE: f64 = 1e-9;

pub struct Plane {
    /// The axis that is square to it.
    pub axis: usize,
    coordinate: f64,
    /// For each node, whether the file leaves it free along that axis.
    pub is_free: Vec<bool>,
}

impl Plane {
    /// Finds a plane that holds every node and that no `moving` coordinate leaves, and adds to `held` the supports that
    /// keep the nodes in it. `None` if there is none, or the file has those supports already.
    pub fn hold(nodes: &Nodes, moving: &[usize], held: &mut [bool]) -> Option<Self> {
        let (first, size) = (nodes.points[0], nodes.size());
        let is_square = |&axis: &usize| {
            nodes.points.iter().all(|point| (point[axis] - first[axis]).abs() <= IN_PLANE * size)
                && moving.iter().all(|coordinate| coordinate % 3 != axis)
                && held.chunks(3).any(|held| !held[axis])
        };
        let axis = (0..3).filter(|_| nodes.dimensions == 3).rfind(is_square)?;
        let is_free = held.chunks_mut(3).map(|held| !std::mem::replace(&mut held[axis], true)).collect();
        Some(Self { axis, coordinate: first[axis], is_free })
    }

    /// Whether `force` pushes `node` out of the plane.
    pub fn is_left_by(&self, node: usize, force: Vector) -> bool {
        self.is_free[node] && force[self.axis].abs() > IN_PLANE * norm(&force)
    }

    /// Such as "z = 0".
    pub fn equation(&self) -> String {
        format!("{} = {}", AXES[self.axis], significant(self.coordinate, 9))
    }

    pub fn warning(&self) -> String {
        format!(
            "The truss lies in the plane {}, and is checked only in it. Something must hold its nodes along {}: \
             say so in `supports`.",
            self.equation(),
            AXES[self.axis]
        )
    }
}
