//! Bundles configs/ into the program, for `flockwork examples` and `flockwork init`.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn collect(folder: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_file() {
            files.push(path);
        } else if !path.ends_with("__pycache__") && !path.ends_with("runs") {
            collect(&path, files)?;
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=configs");
    let configs = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("configs");
    let mut files = Vec::new();
    collect(&configs, &mut files)?;
    files.sort();
    let mut list = String::new();
    for path in &files {
        list += &format!("({:?}, include_str!({path:?})),\n", path.strip_prefix(&configs)?);
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("examples.rs"), format!("&[\n{list}]\n"))?)
}
