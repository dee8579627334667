//! The commands and their flags.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};

use crate::base::Result;
use crate::config::Source;
use crate::run::{Folder, Reuse};

/// A parallel particle swarm optimiser for structural design.
///
/// Each command works alone, under `mpirun -np N` and under `srun`, and gives the same answer on any number of ranks.
#[derive(Parser)]
#[command(name = "flockwork", version)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Run N ranks as threads of this process
    #[arg(long, global = true, value_name = "N", conflicts_with = "mpi", display_order = 100)]
    pub threads: Option<usize>,
    /// Start MPI even if no launcher is recognised
    #[arg(long, global = true, display_order = 101)]
    pub mpi: bool,
    /// Ignore any launcher: this process makes a run of its own
    #[arg(long, global = true, conflicts_with = "mpi", display_order = 101)]
    pub alone: bool,
    /// Show no progress
    #[arg(long, short, global = true, conflicts_with = "verbose", display_order = 102)]
    pub quiet: bool,
    /// Log what each rank does
    #[arg(long, short, global = true, display_order = 103)]
    pub verbose: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Find the best design
    Run(RunOptions),
    /// Analyse one design
    Evaluate(EvaluateOptions),
    /// Read a problem file, and say what it holds or what is wrong with it
    Check(CheckOptions),
    /// Compare methods over many seeds
    Study(StudyOptions),
    /// Time one run on several rank counts
    Speedup(SpeedupOptions),
    /// List the bundled examples
    Examples,
    /// Write an example, with any files that it needs, into this folder
    Init { name: String },
    /// Print the problem file's JSON Schema, for editors
    Schema,
    /// List the methods, with their settings
    Algorithms,
    /// List the built-in tables of steel sections, or the sections of one
    Sections {
        /// Such as aisc-w or eu-shs
        table: Option<String>,
        /// Only names that fit this, where * is any text and ? one character
        #[arg(long = "match", value_name = "PATTERN")]
        pattern: Option<String>,
    },
    /// Build a folder's report.html again, also while its run goes on
    Report {
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Input {
    /// The problem file
    pub file: PathBuf,
    /// The seed of all random numbers
    #[arg(long, default_value_t = 1, value_name = "N")]
    pub seed: u64,
    /// Override a key of the file, as in stop.evaluations=5000
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub overrides: Vec<String>,
}

impl Input {
    pub fn read(&self) -> Result<Source> {
        Source::read(&self.file, &self.overrides, self.seed)
    }
}

#[derive(Args)]
pub struct Destination {
    /// The folder for the results [default: a new one under runs/]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace what the folder holds
    #[arg(long)]
    pub force: bool,
}

impl Destination {
    pub fn claim(&self, input: &Input, sources: &[&Source], resume: bool) -> Result<Folder> {
        let reuse = match (resume, self.force) {
            (true, _) => Reuse::Resume,
            (_, true) => Reuse::Replace,
            _ => Reuse::Refuse,
        };
        Folder::claim(self.out.as_deref(), &input.file, sources, reuse)
    }
}

#[derive(Args)]
pub struct Delay {
    /// Make every evaluation also wait this long, as in 20ms or 1.5s
    #[arg(long, value_name = "TIME", value_parser = parse_duration, default_value = "0", hide_default_value = true)]
    pub delay: Duration,
}

#[derive(Args)]
pub struct RunOptions {
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub destination: Destination,
    /// Start from these values, separated by commas, or from a result.json, a run's folder, a journal or a CSV table
    #[arg(long, allow_hyphen_values = true, value_name = "VALUES|FILE")]
    pub start: Option<String>,
    /// Continue the run that the folder holds, if it holds one
    #[arg(long, conflicts_with = "force")]
    pub resume: bool,
    #[command(flatten)]
    pub delay: Delay,
}

#[derive(Args)]
pub struct CheckOptions {
    #[command(flatten)]
    pub input: Input,
    /// Call the solver, and compare its gradients with differences
    #[arg(long)]
    pub gradients: bool,
    /// The design at which they are compared [default: the initial one, or one near the middle]
    #[arg(long, requires = "gradients", allow_hyphen_values = true, value_name = "VALUES")]
    pub x: Option<String>,
}

#[derive(Args)]
pub struct EvaluateOptions {
    #[command(flatten)]
    pub input: Input,
    /// The variables' values, separated by commas; text that has a comma stands in double quotes
    #[arg(long, required = true, allow_hyphen_values = true, value_name = "VALUES")]
    pub x: Vec<String>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct SpeedupOptions {
    #[command(flatten)]
    pub input: Input,
    #[command(flatten)]
    pub destination: Destination,
    /// The rank counts [default: those of 1,2,5,10,20 that the launch has room for]
    #[arg(long, value_delimiter = ',', value_name = "COUNTS")]
    pub ranks: Vec<usize>,
    /// How often to time each count
    #[arg(long, default_value_t = 3, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub repeats: u16,
    /// Do not time independent copies of the run, which show the most that the machine allows
    #[arg(long)]
    pub no_ceiling: bool,
    #[command(flatten)]
    pub delay: Delay,
}

fn parse_duration(text: &str) -> std::result::Result<Duration, String> {
    let units = [("us", 1e-6), ("ms", 1e-3), ("min", 60.0), ("s", 1.0), ("m", 60.0), ("h", 3600.0)];
    let seconds =
        units.iter().find_map(|(unit, seconds)| Some(text.strip_suffix(unit)?.trim().parse::<f64>().ok()? * seconds));
    seconds
        .or((text == "0").then_some(0.0))
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("a time is a number and a unit (us, ms, s, min or h), such as 20ms".into())
}

#[derive(Args)]
pub struct StudyOptions {
    #[command(flatten)]
    pub input: Input,
    /// How many runs each method makes, with seeds counting up from --seed
    #[arg(long, default_value_t = 30, value_name = "N")]
    pub runs: u64,
    /// The methods, separated by commas [default: the file's own]
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    pub algorithms: Vec<String>,
    /// Try each value of a key, as in swarm.inertia=0.4,0.5,0.6; several sweeps give every combination
    #[arg(long = "sweep", value_name = "KEY=VALUES")]
    pub sweeps: Vec<String>,
    /// Count a run as a success if it reaches this objective, without stopping it there [default: stop.target]
    #[arg(long, allow_hyphen_values = true, value_name = "VALUE", value_parser = parse_finite)]
    pub target: Option<f64>,
    #[command(flatten)]
    pub destination: Destination,
    /// Keep the runs that the folder holds, and make the rest
    #[arg(long, conflicts_with = "force")]
    pub resume: bool,
    #[command(flatten)]
    pub delay: Delay,
}

fn parse_finite(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| number.is_finite()).ok_or("it must be a finite number")
}
