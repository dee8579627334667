//! The one error type: a cause, the place in the input, and what to do about it.

use std::fmt;
use std::path::Path;

use serde::{Deserialize, Serialize};

/// The result of anything in flockwork that can fail.
pub type Result<T> = std::result::Result<T, Error>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Kind {
    Input,
    Runtime,
    Interrupted,
}

/// Why a command or a run failed. It prints as a message for the user.
#[derive(Clone, Serialize, Deserialize)]
pub struct Error(Box<Details>);

#[derive(Clone, Serialize, Deserialize)]
struct Details {
    kind: Kind,
    cause: String,
    place: Option<String>,
    help: Option<String>,
}

impl Error {
    fn new(kind: Kind, cause: String) -> Self {
        Self(Box::new(Details { kind, cause, place: None, help: None }))
    }

    /// The arguments or the input are at fault.
    pub(crate) fn input(cause: impl Into<String>) -> Self {
        Self::new(Kind::Input, cause.into())
    }

    /// Something failed while running.
    pub(crate) fn runtime(cause: impl Into<String>) -> Self {
        Self::new(Kind::Runtime, cause.into())
    }

    pub(crate) fn interrupted() -> Self {
        Self::new(Kind::Interrupted, "stopped by a signal".into())
    }

    /// A failed file operation; `action` is a verb such as "write".
    pub(crate) fn file(action: &str, path: &Path, cause: impl fmt::Display) -> Self {
        Self::runtime(format!("cannot {action} {}: {cause}", path.display()))
    }

    pub(crate) fn at(mut self, place: impl Into<String>) -> Self {
        self.0.place = Some(place.into());
        self
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    pub(crate) fn on_rank(mut self, rank: usize) -> Self {
        if rank > 0 && !self.is_interruption() {
            self.0.cause = format!("on rank {rank}: {}", self.0.cause);
        }
        self
    }

    /// The same error, blamed on the user's input.
    pub(crate) fn blame_input(mut self) -> Self {
        self.0.kind = Kind::Input;
        self
    }

    pub(crate) fn is_interruption(&self) -> bool {
        self.0.kind == Kind::Interrupted
    }

    /// The exit code for this error: 2 for bad input, 75 for a signal, otherwise 1.
    pub fn exit_code(&self) -> u8 {
        match self.0.kind {
            Kind::Input => 2,
            Kind::Runtime => 1,
            Kind::Interrupted => 75,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.0.cause)?;
        if let Some(place) = &self.0.place {
            write!(out, "\n  --> {place}")?;
        }
        if let Some(help) = &self.0.help {
            write!(out, "\n  help: {help}")?;
        }
        Ok(())
    }
}

// `main` prints a returned error with `Debug`, so that is the message too.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl std::error::Error for Error {}

/// Runs `work`, and turns a panic into an error, so that a rank can report it instead of hanging the others.
pub(crate) fn catch_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
        Err(Error::runtime(format!("panicked: {}", text.unwrap_or("no message"))))
    })
}
