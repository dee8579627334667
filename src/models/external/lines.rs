//! The `lines` protocol: one long-lived process, which answers each line of values with a line of results.
//!
//! One line too many gives every later answer to the wrong design. That shows as a line that nothing asked for, as an
//! answer to a request that has not been read, or at the latest as a line to spare when the input closes.

use std::time::{Duration, Instant};

use super::answer::{Answer, Attempt, Failure, Fault};
use super::conversation::{Conversation, Ending, PATIENCE, Reading, Reply};
use super::process::{await_own_signal, explain};
use super::settings::Settings;
use crate::base::Result;
use crate::problem::{Account, Asked, Variable};

/// With no `timeout`, an answer is overdue after this long, and after so many times the longest call. Less finds a
/// missing line sooner, and restarts more solvers that were only slow.
const OVERDUE: (Duration, u32) = (Duration::from_secs(10), 100);

const TWO_LINES: &str = "the solver answered with two lines";
const UNASKED: &str = "the solver printed a line that nothing asked for";
const NO_LINE: &str = "the solver printed no answer, and was waiting for the next design";

#[derive(Default)]
pub struct Lines {
    /// From the first design until it ends.
    conversation: Option<Conversation>,
    /// Each call has a process of its own, whose lines are counted before its answer is believed.
    one_each: bool,
    /// Of the calls that were answered.
    longest: Option<Duration>,
    /// How many requests were read only at about the time of their answers.
    late_readings: u64,
}

impl Lines {
    /// Asks about `design`. If the process proves to be out of step, the `account` says so, and the answer is void.
    pub fn ask(
        &mut self,
        settings: &Settings,
        design: &[f64],
        asked: Asked,
        account: &mut Account,
        retries: &mut u64,
    ) -> Result<Attempt> {
        if let Some(solver) = &mut self.conversation {
            solver.listen(Duration::ZERO);
            if solver.has_more() {
                account.extend(self.settle(settings, self.one_each)?);
            }
        }
        if let Some(slip) = &account.slip {
            return Ok(Err(Failure { reason: slip.clone(), output: Vec::new() }));
        }
        let mut solver = self.conversation.take().map_or_else(|| Conversation::start(settings), Ok)?;
        solver.forget_line();
        let overdue = self.longest.filter(|_| settings.timeout.is_none());
        let overdue = overdue.map(|longest| longest.saturating_mul(OVERDUE.1).max(OVERDUE.0));
        let mut line = request(&settings.variables, design);
        if settings.gradients {
            line.insert_str(line.len() - 1, &format!(" {}", asked as u8));
        }
        let start = Instant::now();
        let (reason, is_blameless) = match solver.exchange(line.as_bytes(), settings.timeout, overdue)? {
            Reply::Line(reading) => match solver.take_line(settings, asked) {
                // The line may have been left over from the design before.
                Err(Fault::Malformed(reason)) => {
                    *retries += u64::from(solver.answered);
                    (reason, true)
                }
                answer => return self.check(solver, answer, (reading, start.elapsed()), settings, account),
            },
            Reply::Ended(status) if solver.is_closed() => {
                await_own_signal(status);
                (NO_LINE.into(), false)
            }
            Reply::Ended(_) if solver.answered && solver.unread_bytes() > 0 => (String::new(), true),
            Reply::Ended(status) => (explain(Some(status), settings) + " before it answered", false),
            Reply::TimedOut => (explain(None, settings), false),
        };
        let (failure, had_answered) = (Failure { reason, output: solver.last_words() }, solver.answered);
        solver.dismiss();
        account.extend(Account { closed: true, lost: had_answered, ..Account::default() });
        if is_blameless && had_answered {
            self.ask(settings, design, asked, account, retries)
        } else {
            Ok(Err(failure))
        }
    }

    /// Looks for signs that a proper `answer` is not this design's, and keeps the solver if there are none.
    fn check(
        &mut self,
        mut solver: Conversation,
        answer: std::result::Result<Answer, Fault>,
        (reading, took): (Reading, Duration),
        settings: &Settings,
        account: &mut Account,
    ) -> Result<Attempt> {
        self.longest = self.longest.max(Some(took));
        if reading == Reading::WithTheLine {
            // A solver that tidies up after each answer reads late too, so it is waited for ever more rarely.
            self.late_readings += 1;
            if self.late_readings.is_power_of_two() {
                solver.linger(2 * took)?;
            }
        }
        let is_early = reading == Reading::NotYet;
        if !(is_early || self.one_each || solver.is_closed() || solver.has_more()) {
            let attempt = answer.map_err(|fault| Failure { reason: fault.reason(), output: solver.last_words() });
            solver.prepare_for_next();
            (self.conversation, account.closed) = (Some(solver), false);
            return Ok(attempt);
        }
        // If the line was a stray one, the true answer may take a whole call to come.
        let patience = if self.one_each {
            (settings.grace + 2 * self.longest.unwrap_or(took)).max(PATIENCE)
        } else {
            settings.grace
        };
        let ending = solver.close(patience, settings)?;
        let ending = if is_early { Ending::Surplus } else { ending };
        let answer = if ending == Ending::Surplus { Err(Fault::Malformed(TWO_LINES.into())) } else { answer };
        let attempt = answer.map_err(|fault| Failure { reason: fault.reason(), output: solver.last_words() });
        account.extend(match ending {
            _ if !self.one_each => verdict(ending, &mut solver),
            _ => Account { closed: true, ..Account::default() },
        });
        Ok(attempt)
    }

    /// See `Problem::settle`.
    pub fn settle(&mut self, settings: &Settings, one_each: bool) -> Result<Account> {
        (self.one_each, self.late_readings) = (one_each, 0);
        match self.conversation.take() {
            Some(mut solver) => Ok(verdict(solver.close(settings.grace, settings)?, &mut solver)),
            None => Ok(Account { closed: true, ..Account::default() }),
        }
    }
}

/// What the end of a process means for the answers that it gave.
fn verdict(ending: Ending, solver: &mut Conversation) -> Account {
    let slip =
        (ending == Ending::Surplus).then(|| Failure { reason: UNASKED.into(), output: solver.last_words() }.report());
    Account { closed: true, lost: matches!(ending, Ending::Repeated | Ending::Unknown), slip, calls: Vec::new() }
}

/// The shortest text that reads back exactly. Whole numbers have no point, so that `int()` reads them.
pub fn request(variables: &[Variable], design: &[f64]) -> String {
    use std::fmt::Write;
    let mut line = String::with_capacity(24 * design.len());
    for (variable, value) in variables.iter().zip(design) {
        if let Some(text) = variable.domain.text(*value) {
            line.extend([&word(text), " "]);
            continue;
        }
        let whole = value.fract() == 0.0 && value.abs() <= 1e15;
        let _ = if whole { write!(line, "{} ", *value as i64) } else { write!(line, "{value:?} ") };
    }
    line.pop();
    line + "\n"
}

/// Text as one word, for Python's `shlex.split` and C++'s `std::quoted`. It is in quotes only if it must be.
fn word(text: &str) -> String {
    match text.contains(|c: char| c.is_whitespace() || "\"'\\".contains(c)) {
        true => format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"")),
        false => text.into(),
    }
}
