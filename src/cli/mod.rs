//! The command line: arguments, progress and exit codes.

mod algorithms;
mod arguments;
mod examples;
mod exit;
mod gradient_check;
pub mod inspect;
mod optimise;
mod progress;
mod sections;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::base::error::catch_panic;
use crate::base::{Error, Result, interrupt};
use crate::parallel::{Connect, Duties, Launch, Link, World};
use arguments::{Arguments, Command};
use exit::{Code, DONE, INFEASIBLE, say, settle};

/// The `flockwork` program.
pub fn main() -> ExitCode {
    command(std::env::args_os().collect(), None).into()
}

/// The same from `words`, of which the first is the program's name. With a way to `connect`, the ranks use that MPI.
pub fn command(words: Vec<OsString>, connect: Option<Connect>) -> Code {
    // Under a launcher every copy gets the same arguments, and only the first one speaks.
    let launch = Launch::detect().filter(|_| !words.iter().any(|word| word == "--alone"));
    let speaks = launch.is_none_or(|launch| launch.rank == 0);
    let arguments = match Arguments::try_parse_from(words) {
        Ok(arguments) => arguments,
        Err(error) if speaks => error.exit(),
        Err(_) => return DONE,
    };
    start_logging(&arguments);
    let alone = |command: &dyn Fn() -> Result<Code>| if speaks { settle(catch_panic(command)) } else { DONE };
    let together = |command: &dyn Fn(&mut Link) -> Result<Code>| on_ranks(&arguments, launch, connect, command);
    match &arguments.command {
        Command::Run(options) => together(&|link| optimise::run(link, options, arguments.quiet)),
        Command::Study(options) => together(&|link| optimise::study(link, options)),
        Command::Speedup(options) => together(&|link| optimise::speedup(link, options)),
        Command::Evaluate(options) => alone(&|| inspect::evaluate(options)),
        Command::Check(options) => alone(&|| inspect::check(options)),
        Command::Examples => alone(&examples::list),
        Command::Init { name } => alone(&|| examples::init(name)),
        Command::Schema => alone(&|| say(include_str!("../../docs/problem.schema.json"))),
        Command::Algorithms => alone(&algorithms::list),
        Command::Sections { table, pattern } => alone(&|| sections::list(table.as_deref(), pattern.as_deref())),
        Command::Report { folder } => alone(&|| {
            crate::report::write(folder)?;
            say(&format!("{}\n", folder.join("report.html").display()))
        }),
        Command::Completions { shell } => alone(&|| {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "flockwork", &mut script);
            say(&String::from_utf8_lossy(&script))
        }),
    }
}

fn start_logging(arguments: &Arguments) {
    let level = match (arguments.quiet, arguments.verbose) {
        (true, _) => tracing::Level::WARN,
        (_, false) => tracing::Level::INFO,
        (_, true) => tracing::Level::DEBUG,
    };
    let format =
        tracing_subscriber::fmt().with_writer(std::io::stderr).with_max_level(level).log_internal_errors(false);
    format.without_time().with_target(false).init();
    // A panic reaches the master as an error, so that the job ends with one message.
    std::panic::set_hook(Box::new(|panic| tracing::debug!("{panic}")));
}

fn on_ranks(
    arguments: &Arguments,
    launch: Option<Launch>,
    connect: Option<Connect>,
    command: impl FnOnce(&mut Link) -> Result<Code>,
) -> Code {
    let join = || match arguments.threads {
        Some(_) if launch.is_some_and(|launch| launch.fewest_copies() > 1) => {
            let help = "choose one way to start the ranks; for a run of its own, add --alone";
            Err(Error::input("--threads cannot be combined with a launcher").help(help))
        }
        Some(count) => World::threads(count),
        None if arguments.alone => World::threads(1),
        // Starting MPI waits for all other copies, and they may never come.
        None => interrupt::exiting_at_once(|| World::join(arguments.mpi, connect)),
    };
    let mut world = match interrupt::listen().and_then(|()| join()) {
        Ok(world) => world,
        Err(error) if launch.is_none_or(Launch::explains) => return settle(Err(error)),
        Err(error) => {
            // A launcher ends all copies when one fails, so the first must have time to explain.
            std::thread::sleep(std::time::Duration::from_secs(1));
            return error.exit_code();
        }
    };
    let master = |link: &mut Link| {
        let code = settle(catch_panic(|| command(link)));
        if code != DONE && code != INFEASIBLE {
            // This ends the solvers that the process's other threads are waiting for.
            interrupt::request();
        }
        Ok(code)
    };
    let duties = Duties { build: crate::run::builder(), errand: Some(crate::study::errand) };
    let code = world.lead(duties, master).map_or(DONE, settle);
    world.leave(code);
    code
}
