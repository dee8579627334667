//! Steel sections that can be bought: the built-in tables, and users' own.

mod built_in;
mod geometry;
mod list;
mod row;
mod shape;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;

pub use built_in::{BUILT_IN, BuiltIn};
pub use list::read_profiles;
pub use shape::{Angle, Finish, Profile, ROUNDING, Shape, Torsion, flat_width};
