//! The distribution of a variable that the designer cannot choose.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Noise {
    /// Anywhere between the variable's bounds.
    Interval,
}
