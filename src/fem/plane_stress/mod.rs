//! Plane stress.
