//! The folder of a run, a study or a speed-up measurement. A lock keeps a second writer out.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::base::{Error, Result};
use crate::config::Source;

/// What flockwork writes. These mark a folder as used, and are all that `--force` removes.
const OWN_FILES: [&str; 32] = [
    "result.json",
    "progress.json",
    "history.csv",
    "journal.csv",
    "gradients.csv",
    "checkpoint.bin",
    "checkpoint.previous.bin",
    "study.json",
    "study.csv",
    "study-runs.jsonl",
    "speedup.json",
    "checkpoint.start.json",
    "report.html",
    "members.csv",
    "schedule.csv",
    "quantities.csv",
    "reactions.csv",
    "checks.csv",
    "variables.csv",
    "responses.csv",
    "influence.csv",
    "runs.csv",
    "comparisons.csv",
    "speedup.csv",
    "structure.vtk",
    "samples.csv",
    "samples.new.csv",
    "design_opensees.py",
    "layout.toml",
    "layout.new.toml",
    "figures",
    "evaluations",
];
/// Files that one run writes for another to read, each with the name that it gets if this run reads the first.
const HANDED_ON: [(&str, &str); 2] = [("samples.csv", "samples.new.csv"), ("layout.toml", "layout.new.toml")];

/// The ranks of a killed job may hold the lock for a moment longer than their launcher lives.
const LOCK_PATIENCE: Duration = Duration::from_secs(3);

/// What to do with a folder that is already used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reuse {
    /// The default.
    Refuse,
    /// `--resume`.
    Resume,
    /// `--force`.
    Replace,
}

pub struct Folder {
    path: PathBuf,
    /// Those of [`OWN_FILES`] that the run reads. They are neither removed nor written over.
    inputs: Vec<&'static str>,
    /// The system releases it when the process ends, however it ends.
    _lock: File,
}

impl Folder {
    /// Takes `path`, or a new folder under runs/ named after `input`. To resume, that is the newest such folder.
    /// `sources` have been read, so that they know their files.
    pub fn claim(path: Option<&Path>, input: &Path, sources: &[&Source], reuse: Reuse) -> Result<Self> {
        let path = match path {
            Some(path) => path.to_path_buf(),
            None => numbered_folder(input, reuse)
                .map_err(|cause| Error::file("create", "runs".as_ref(), cause).blame_input())?,
        };
        fs::create_dir_all(&path).map_err(|cause| Error::file("create", &path, cause).blame_input())?;
        let folder = Self { inputs: inputs_in(&path, input, sources)?, _lock: lock(&path, reuse)?, path };
        let is_used = |name: &&str| folder.file(name).exists() && !folder.inputs.contains(name);
        let used: Vec<&str> = OWN_FILES.into_iter().filter(is_used).collect();
        // The first eleven are written only by a run; a user may well have a members.csv of their own.
        let holds_run = OWN_FILES[..11].iter().any(|name| folder.file(name).exists());
        match (reuse, used.first().map(|name| folder.file(name))) {
            (Reuse::Refuse, Some(_)) if holds_run => {
                Err(Error::input(format!("{} already holds a run", folder.path.display()))
                    .help("give --resume to continue it, --force to replace it, or another --out"))
            }
            (_, Some(file)) if !holds_run => Err(Error::input(format!("a run would write over {}", file.display()))
                .help("move it, or give another --out")),
            (Reuse::Replace, _) => used.iter().try_for_each(|name| folder.remove(name)).map(|()| folder),
            _ => Ok(folder),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Writes a file so that a reader, or a crash, finds either the old contents or the new.
    pub fn write(&self, name: &str, contents: &[u8]) -> Result<()> {
        let Some((_, other)) = HANDED_ON.iter().find(|(own, _)| *own == name && self.inputs.contains(own)) else {
            return self.rename(&self.stage(name, contents)?, name);
        };
        tracing::warn!("{} is an input of this run, so the new one is {other}", self.file(name).display());
        self.write(other, contents)
    }

    pub fn write_json(&self, name: &str, value: &serde_json::Value) -> Result<()> {
        self.write(name, format!("{value:#}\n").as_bytes())
    }

    /// Writes `contents` through to the disk under a temporary name, and returns that name.
    pub(super) fn stage(&self, name: &str, contents: &[u8]) -> Result<String> {
        let staged = format!(".{name}.partial");
        let write = |mut file: File| file.write_all(contents).and_then(|()| file.sync_data());
        File::create(self.file(&staged))
            .and_then(write)
            .map_err(|cause| Error::file("write", &self.file(name), cause))?;
        Ok(staged)
    }

    /// A new name is part of the folder, so it outlasts a power cut only once the folder is on the disk.
    pub(super) fn rename(&self, from: &str, to: &str) -> Result<()> {
        let renamed = fs::rename(self.file(from), self.file(to));
        renamed.and_then(|()| sync_folder(&self.path)).map_err(|cause| Error::file("write", &self.file(to), cause))
    }

    /// Removes a file, if it is there.
    pub fn remove(&self, name: &str) -> Result<()> {
        let path = &self.file(name);
        match if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
            Err(cause) if cause.kind() != ErrorKind::NotFound => Err(Error::file("remove", path, cause)),
            _ => Ok(()),
        }
    }
}

/// The own files of `folder` that are the problem file or a side file, by whatever path. One that cannot be written under
/// another name is an error.
fn inputs_in(folder: &Path, problem: &Path, sources: &[&Source]) -> Result<Vec<&'static str>> {
    let side_files =
        sources.iter().flat_map(|source| source.checksums().into_keys().map(|name| source.folder.join(name)));
    let inputs: Vec<PathBuf> = side_files.chain([problem.into()]).filter_map(|path| path.canonicalize().ok()).collect();
    let mut found = Vec::new();
    for name in OWN_FILES {
        let Ok(own) = folder.join(name).canonicalize() else { continue };
        if !inputs.iter().any(|input| input.is_file() && input.starts_with(&own)) {
            continue;
        } else if HANDED_ON.iter().all(|(handed_on, _)| *handed_on != name) {
            let cause = format!("a run would write over {}, which holds its own input", folder.join(name).display());
            return Err(Error::input(cause).help("move it, or give another --out"));
        }
        found.push(name);
    }
    Ok(found)
}

fn sync_folder(path: &Path) -> std::io::Result<()> {
    match File::open(path).and_then(|folder| folder.sync_all()) {
        // Not every file system syncs folders, and one may be writable but not readable.
        Err(cause)
            if matches!(
                cause.kind(),
                ErrorKind::InvalidInput | ErrorKind::Unsupported | ErrorKind::PermissionDenied
            ) =>
        {
            Ok(())
        }
        synced => synced,
    }
}

/// runs/NAME-1, runs/NAME-2, ... Creating a folder is atomic, so runs that start together get different ones.
fn numbered_folder(input: &Path, reuse: Reuse) -> std::io::Result<PathBuf> {
    let prefix = format!("{}-", input.file_stem().unwrap_or("run".as_ref()).to_string_lossy());
    let path = |number: u64| Path::new("runs").join(format!("{prefix}{number}"));
    fs::create_dir_all("runs")?;
    let numbers =
        fs::read_dir("runs")?.filter_map(|entry| entry.ok()?.file_name().to_str()?.strip_prefix(&prefix)?.parse().ok());
    let mut number = numbers.max().map_or(0, |last: u32| last.into());
    if reuse == Reuse::Resume && number > 0 {
        return Ok(path(number));
    }
    loop {
        number += 1;
        match fs::create_dir(path(number)) {
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {}
            created => return created.map(|()| path(number)),
        }
    }
}

fn lock(folder: &Path, reuse: Reuse) -> Result<File> {
    let path = folder.join(".lock");
    let file = File::create(&path).map_err(|cause| Error::file("write", &path, cause).blame_input())?;
    let start = Instant::now();
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(file),
            Err(TryLockError::WouldBlock) if reuse == Reuse::Resume && start.elapsed() < LOCK_PATIENCE => {
                std::thread::sleep(Duration::from_millis(50));
            }
            Err(TryLockError::WouldBlock) => {
                let error = Error::input(format!("{} is in use by another run", folder.display()));
                return Err(error.help("wait for it to end, or give another --out"));
            }
            Err(TryLockError::Error(cause)) => {
                tracing::warn!("cannot lock {}: {cause}; take care that no other run writes there", path.display());
                return Ok(file);
            }
        }
    }
}
