//! What people look at: report.html, and figures, tables and VTK files beside it. All are built from the stored
//! results alone, so that they can be rebuilt anywhere, and while a run goes on.

mod axis;
mod boundary;
mod chart;
mod design;
mod history;
mod kriging;
mod markup;
mod page;
mod ranks;
mod run;
mod solver;
mod structure;
mod study;
mod svg;
mod table;
mod view;
mod vtk;

use std::path::Path;

use serde::de::DeserializeOwned;
use serde::de::value::MapDeserializer;
use serde_json::Value;

use crate::base::{Error, Result};
use crate::robust::description::Robust;
use crate::run::FORMAT;

const STORED: [&str; 4] = ["progress.json", "result.json", "study.json", "speedup.json"];

/// Writes the report on the latest results in `folder`.
pub fn write(folder: &Path) -> Result<()> {
    let dated = STORED.iter().filter_map(|&name| Some((name, folder.join(name).metadata().ok()?.modified().ok()?)));
    let Some((name, _)) = dated.max_by_key(|&(_, date)| date) else {
        let help = "name the folder of a `run`, `study` or `speedup` that has got past its first round";
        return Err(Error::input(format!("{} holds no results", folder.display())).help(help));
    };
    let path = folder.join(name);
    let stored = read(&path)?;
    let page = if name == "speedup.json" {
        ranks::speedup_page(&typed(&stored, &path))
    } else if name == "study.json" || stored["algorithms"].is_array() {
        study::page(&typed(&stored, &path), name == "study.json")
    } else {
        let robust = stored.get(Robust::KEY).map(|robust| typed(robust, &path));
        let history = history::read(&folder.join("history.csv"))?;
        let (result, built) = (typed(&stored, &path), typed(&stored, &path));
        let solver = solver::Solver::read(&folder.join("journal.csv"), &result);
        let beside = run::Beside { solver, history, has_script: folder.join(design::SCRIPT).is_file() };
        run::page(&result, &built, robust.as_ref(), &beside, name == "result.json")
    };
    let figures = folder.join("figures");
    std::fs::create_dir_all(&figures).map_err(|cause| Error::file("create", &figures, cause))?;
    for (name, contents) in page.finish() {
        let path = folder.join(name);
        std::fs::write(&path, contents).map_err(|cause| Error::file("write", &path, cause))?;
    }
    Ok(())
}

fn read(path: &Path) -> Result<Value> {
    let unreadable = |cause: &dyn std::fmt::Display| Error::file("read", path, cause).blame_input();
    let bytes = std::fs::read(path).map_err(|cause| unreadable(&cause))?;
    let stored: Value = serde_json::from_slice(&bytes).map_err(|cause| unreadable(&cause))?;
    match &stored["format"] {
        format if format == FORMAT => Ok(stored),
        format => Err(unreadable(&format!("its format is {format}, but this version reads format {FORMAT}"))),
    }
}

/// The keys of `stored` that `T` has. One whose value does not fit is left out with a warning, and the rest is shown.
fn typed<T: DeserializeOwned + Default>(stored: &Value, path: &Path) -> T {
    let read = |entries: &[(&str, &Value)]| T::deserialize(MapDeserializer::new(entries.iter().copied()));
    let fits = |entry: &(&str, &Value)| {
        let warn = |cause: &_| tracing::warn!("{}: the report leaves out `{}`: {cause}", path.display(), entry.0);
        read(&[*entry]).inspect_err(warn).is_ok()
    };
    let entries = stored.as_object().into_iter().flatten().map(|(key, value)| (key.as_str(), value));
    T::deserialize(stored).or_else(|_| read(&entries.filter(fits).collect::<Vec<_>>())).unwrap_or_default()
}
