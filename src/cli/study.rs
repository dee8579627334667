//! `flockwork study`.

use clap::Args;

use super::arguments::{Delay, Destination, Input};
use super::{Code, DONE, say};
use crate::base::Result;
use crate::parallel::Link;
use crate::report;
use crate::study::{Study, entrants};

#[derive(Args)]
pub struct StudyOptions {
    #[command(flatten)]
    input: Input,
    /// How many runs each method makes, with seeds counting up from --seed
    #[arg(long, default_value_t = 30, value_name = "N")]
    runs: u64,
    /// The methods, separated by commas [default: the file's own]
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    algorithms: Vec<String>,
    /// Try each value of a key, as in swarm.inertia=0.4,0.5,0.6; several sweeps give every combination
    #[arg(long = "sweep", value_name = "KEY=VALUES")]
    sweeps: Vec<String>,
    /// Count a run as a success if it reaches this objective, without stopping it there [default: stop.target]
    #[arg(long, allow_hyphen_values = true, value_name = "VALUE", value_parser = parse_finite)]
    target: Option<f64>,
    #[command(flatten)]
    destination: Destination,
    /// Keep the runs that the folder holds, and make the rest
    #[arg(long, conflicts_with = "force")]
    resume: bool,
    #[command(flatten)]
    delay: Delay,
}

fn parse_finite(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| number.is_finite()).ok_or("it must be a finite number")
}

pub fn study(link: &mut Link, options: &StudyOptions) -> Result<Code> {
    let entrants = entrants(&options.input.read()?, &options.algorithms, &options.sweeps, options.target)?;
    let study = Study::new(entrants, options.input.seed, options.runs, options.delay.delay)?;
    let folder = options.destination.claim(&options.input, options.resume)?;
    let path = folder.path().display();
    let summary = study.run(link, &folder).map_err(|error| match error.is_interruption() {
        true => error.help(format!("the finished runs are kept; continue with --resume --out {path}")),
        false => error,
    })?;
    say(&format!("{summary}\nResults are in {path}\n"))?;
    report::write(folder.path())?;
    Ok(DONE)
}
