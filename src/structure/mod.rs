//! What trusses, frames and ground structures share, with one reader for each part.

pub mod catalogue;
pub mod code;
pub mod description;
pub mod drawing;
mod label;
pub mod limits;
pub mod loads;
pub mod material;
pub mod members;
mod nodes;
mod overlaps;
pub mod profile;
pub mod section;
pub mod supports;
#[cfg(test)]
mod tests;
pub mod units;

pub use label::Label;
pub use members::{Member, Members};
pub use nodes::{AXES, Dialect, Nodes};
pub use units::{Quantity, Scale, Units, read_units};
