//! Plane stress in a polygon, with six-node triangles.

mod analysis;
mod element;
mod mesh;

pub use analysis::Analysis;
pub use element::Sheet;
pub use mesh::{Mesh, Point};
