//! Robust design.
