//! Many runs of one problem: over seeds and methods, or over rank counts.

pub mod speedup;
