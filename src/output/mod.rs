//! What a run leaves behind: its folder, result, history, journal and checkpoints, and the printed summary.

pub mod checkpoint;
mod folder;
mod history;
mod journal;
mod recorder;
mod result;
pub mod summary;

pub use folder::{Folder, Reuse};
pub use journal::JournalFile;
pub use recorder::{Recorder, Watcher};
pub use result::RunResult;

/// Users' text as a CSV cell that a spreadsheet shows as text, and never takes for a formula.
pub fn inert_cell(text: &str) -> String {
    let starts_formula = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    if starts_formula { format!("'{text}") } else { text.into() }
}
