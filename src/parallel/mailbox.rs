//! A queue of messages between threads. Unlike a channel it recycles their buffers, so an iteration allocates nothing.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// How long a rank polls before it sleeps. Falling asleep and waking cost about as much.
pub const SPIN: Duration = Duration::from_micros(100);

#[derive(Default)]
pub struct Mailbox {
    contents: Mutex<Contents>,
    arrival: Condvar,
}

#[derive(Default)]
struct Contents {
    letters: VecDeque<(usize, Vec<u8>)>,
    spare: Vec<Vec<u8>>,
}

impl Mailbox {
    fn lock(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn post(&self, from: usize, message: &[u8]) {
        let mut contents = self.lock();
        let mut buffer = contents.spare.pop().unwrap_or_default();
        buffer.clear();
        buffer.extend_from_slice(message);
        contents.letters.push_back((from, buffer));
        drop(contents);
        self.arrival.notify_one();
    }

    /// Sleeps up to `patience` for a message, and returns its sender.
    pub fn take(&self, message: &mut Vec<u8>, patience: Duration) -> Option<usize> {
        let mut contents = self.lock();
        if !patience.is_zero() {
            let waited = self.arrival.wait_timeout_while(contents, patience, |contents| contents.letters.is_empty());
            contents = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
        let (from, buffer) = contents.letters.pop_front()?;
        contents.spare.push(std::mem::replace(message, buffer));
        Some(from)
    }

    pub fn spin_then_take(&self, message: &mut Vec<u8>, patience: Duration) -> Option<usize> {
        let start = Instant::now();
        while start.elapsed() < SPIN {
            if let Some(from) = self.take(message, Duration::ZERO) {
                return Some(from);
            }
            std::thread::yield_now();
        }
        self.take(message, patience)
    }
}
