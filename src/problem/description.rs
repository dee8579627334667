//! What a model tells about the design that a run reports.

use serde_json::{Map, Value};

#[derive(Debug, Default)]
pub struct Description {
    /// Further keys of result.json, such as `members`. docs/results.md lists those that the report draws.
    pub details: Map<String, Value>,
    /// Paragraphs or tables for the printed summary.
    pub notes: Vec<String>,
    /// Further files for the run's folder: name and text.
    pub files: Vec<(String, String)>,
}

impl Description {
    pub fn add(&mut self, key: &str, value: impl Into<Value>) {
        self.details.insert(key.into(), value.into());
    }
}
