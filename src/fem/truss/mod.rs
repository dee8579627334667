//! Trusses.
