//! A running solver, which outlives neither its time limit nor this program.
//!
//! Each solver joins the process group of a watchdog, a few lines of shell that wait on a pipe from us. The
//! watchdog exists first, so there is no moment at which a SIGKILL of this program could leave a solver behind.

use std::io::{ErrorKind, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use super::settings::Settings;
use crate::base::interrupt::{self, GLANCE};
use crate::base::text::significant;
use crate::base::{Error, Result};

const WATCHDOG: &str = include_str!("watchdog.sh");
/// The watchdog counts the grace in sleeps of this length.
const WATCHDOG_TICK: Duration = Duration::from_millis(50);
/// Between looks at a solver that has just started. Shorter notices a quick one sooner, and takes more of a core.
const SHORTEST_PAUSE: Duration = Duration::from_micros(200);
/// How often a busy script is tried, a glance apart, before that counts as an error.
const BUSY_TRIES: usize = 20;
/// The milliseconds to wait for our own signal, after the solver was asked to stop, was killed, or just failed.
/// Longer mistakes fewer ends of a job for a failed design, and delays each real failure.
const SIGNAL_WAITS: [u64; 3] = [1500, 200, 5];

pub struct Process {
    solver: Child,
    watchdog: Child,
}

impl Process {
    pub fn start(mut command: Command, settings: &Settings) -> Result<Self> {
        let ticks = settings.grace.as_micros().div_ceil(WATCHDOG_TICK.as_micros());
        let mut watchdog = Command::new("/bin/sh")
            .args(["-c", WATCHDOG, "watchdog", &ticks.to_string()])
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .map_err(|cause| Error::runtime(format!("cannot start /bin/sh to watch the solver: {cause}")))?;
        match spawn(command.process_group(watchdog.id() as i32)) {
            Ok(solver) => {
                // Without this number the watchdog still ends the group.
                watchdog.stdin.iter().for_each(|mut pipe| drop(writeln!(pipe, "{}", solver.id())));
                Ok(Self { solver, watchdog })
            }
            Err(cause) => {
                drop(watchdog.wait());
                let error = Error::runtime(format!("cannot start the solver {:?}: {cause}", settings.solver.written));
                Err(error.help("a script's #! line must name a program on this node"))
            }
        }
    }

    pub fn status(&mut self) -> Result<Option<ExitStatus>> {
        self.solver.try_wait().map_err(|cause| Error::runtime(format!("cannot wait for the solver: {cause}")))
    }

    /// Waits for the solver's end, or gives `None` once `limit` has passed.
    pub fn wait(&mut self, limit: Option<Duration>) -> Result<Option<ExitStatus>> {
        let start = Instant::now();
        loop {
            let status = self.status()?;
            if status.is_some() || limit.is_some_and(|limit| start.elapsed() >= limit) {
                return Ok(status);
            }
            interrupt::check()?;
            // The end is noticed within 1% of the solver's time, at a cost that falls as it runs.
            sleep((start.elapsed() / 100).clamp(SHORTEST_PAUSE, GLANCE));
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if !matches!(self.status(), Ok(Some(_))) {
            self.watchdog.stdin = None;
            while matches!(self.watchdog.try_wait(), Ok(None)) {
                // The watchdog takes the solver for alive until it is reaped.
                drop(self.status());
                sleep(10 * SHORTEST_PAUSE);
            }
        }
        for leader in [&mut self.solver, &mut self.watchdog] {
            // SAFETY: `kill` takes no pointers. A group's number is not reused while the group has members.
            unsafe { libc::kill(-(leader.id() as i32), libc::SIGKILL) };
            drop(leader.kill());
            drop(leader.wait());
        }
    }
}

/// A script that was just written is busy for as long as another thread's new child shares the open file.
fn spawn(command: &mut Command) -> std::io::Result<Child> {
    for _ in 0..BUSY_TRIES {
        match command.spawn() {
            Err(cause) if cause.kind() == ErrorKind::ExecutableFileBusy => sleep(GLANCE),
            started => return started,
        }
    }
    command.spawn()
}

/// Why a solver that ended, or ran out of time (`None`), gave no answer.
pub fn explain(status: Option<ExitStatus>, settings: &Settings) -> String {
    let Some(status) = status else {
        let seconds = settings.timeout.unwrap_or_default().as_secs_f64();
        return format!("the solver timed out after {} s", significant(seconds, 6));
    };
    await_own_signal(status);
    match status.code() {
        Some(code) => format!("the solver exited with code {code}"),
        None => format!("the solver was killed by signal {}", status.signal().unwrap_or(0)),
    }
}

/// A batch system signals a job's processes one by one, and the solver may go first. So this waits for our own
/// signal, the longer the more the solver's end looks like one.
pub fn await_own_signal(status: ExitStatus) {
    // A shell reports its child's signal as 128 plus the signal's number.
    interrupt::sleep(Duration::from_millis(match status.signal().or(status.code().map(|code| code - 128)) {
        Some(libc::SIGTERM | libc::SIGINT | libc::SIGUSR1 | libc::SIGHUP) => SIGNAL_WAITS[0],
        Some(libc::SIGKILL) => SIGNAL_WAITS[1],
        _ => SIGNAL_WAITS[2],
    }));
}
