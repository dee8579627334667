//! What people look at: report.html, and figures, tables and VTK files beside it. All are built from the stored
//! results alone, so that they can be rebuilt anywhere, and while a run goes on.

mod axis;
mod boundary;
mod chart;
mod history;
mod kriging;
mod markup;
mod page;
mod ranks;
mod run;
mod structure;
mod study;
mod svg;
mod table;
mod view;
mod vtk;

use std::path::Path;

use serde_json::Value;

use self::page::Page;
use crate::base::{Error, Result};

const STORED: [&str; 4] = ["progress.json", "result.json", "study.json", "speedup.json"];

/// Writes the report on the latest results in `folder`.
pub fn write(folder: &Path) -> Result<()> {
    let dated = STORED.iter().filter_map(|&name| Some((name, folder.join(name).metadata().ok()?.modified().ok()?)));
    let Some((name, _)) = dated.max_by_key(|&(_, date)| date) else {
        let help = "name the folder that `run`, `study` or `speedup` wrote";
        return Err(Error::input(format!("{} holds no results", folder.display())).help(help));
    };
    let stored = read(&folder.join(name))?;
    let page = match name {
        _ if stored["algorithms"].is_array() => study::page(&stored, name == "study.json"),
        "speedup.json" => ranks::speedup_page(&stored),
        _ => run::page(&stored, &history::read(&folder.join("history.csv"))?, name == "result.json"),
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
        format if format == 1 => Ok(stored),
        format => Err(unreadable(&format!("its format is {format}, but this version reads format 1"))),
    }
}

fn subject(command: &str, settings: &Value) -> String {
    let words = [&settings["problem"]["kind"], &settings["problem"]["name"]].into_iter().filter_map(Value::as_str);
    words.fold(format!("flockwork {command}"), |subject, word| format!("{subject} · {word}"))
}

fn note_delay(page: &mut Page, stored: &Value) {
    if let Some(delay) = stored["delay"].as_f64().filter(|&delay| delay > 0.0) {
        page.note(&format!("Each evaluation was made to wait {delay} s, as for a remote solver."));
    }
}
