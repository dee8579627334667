//! The page for people, and figures and tables for other programs.

use std::path::Path;

use crate::base::Result;

pub fn write(_folder: &Path) -> Result<()> {
    Ok(())
}
