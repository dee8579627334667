//! How bytes travel between ranks, and the transport for ranks that are threads of one process.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::mailbox::{Mailbox, SPIN};

const SHORTEST_NAP: Duration = Duration::from_micros(100);
const LONGEST_NAP: Duration = Duration::from_millis(20);

/// How long a rank that has `waited` for another process sleeps before it looks again.
pub fn nap_after(waited: Duration) -> Duration {
    if waited < SPIN { Duration::ZERO } else { (waited / 100).clamp(SHORTEST_NAP, LONGEST_NAP) }
}

/// How a rank waits for other processes: it polls, and sleeps on its mailbox in between.
#[derive(Default)]
pub struct Poller {
    pub mailbox: Arc<Mailbox>,
    /// When the present wait began; it may span many calls of `receive`.
    idle_since: Option<Instant>,
}

impl Poller {
    /// As [`Transport::receive`]. `poll` takes a message if one has arrived, and returns its sender.
    pub fn receive(
        &mut self,
        message: &mut Vec<u8>,
        patience: Duration,
        poll: impl Fn(&mut Vec<u8>) -> Option<usize>,
    ) -> Option<usize> {
        let start = Instant::now();
        let idle_since = *self.idle_since.get_or_insert(start);
        loop {
            let nap = nap_after(idle_since.elapsed());
            if let Some(from) = poll(message).or_else(|| self.mailbox.take(message, nap)) {
                self.idle_since = None;
                return Some(from);
            }
            if start.elapsed() >= patience {
                return None;
            }
            if nap.is_zero() {
                std::thread::yield_now();
            }
        }
    }
}

pub trait Transport {
    fn size(&self) -> usize;

    fn send(&mut self, to: usize, message: &[u8]);

    /// Sees the messages off, as `receive` does too. Until then they may wait for this rank's attention.
    fn flush(&mut self) {}

    /// Waits up to `patience` for a message from any rank, and returns that rank.
    fn receive(&mut self, message: &mut Vec<u8>, patience: Duration) -> Option<usize>;

    /// Whether this process may have threads beside the one that uses the transport.
    fn allows_threads(&self) -> bool {
        true
    }

    /// Where other threads of this process can leave messages for this rank.
    fn mailbox(&self) -> Arc<Mailbox>;
}

pub struct ThreadTransport {
    /// The sender that the peers see.
    pub rank: usize,
    pub inbox: Arc<Mailbox>,
    pub peers: Arc<[Arc<Mailbox>]>,
}

impl Transport for ThreadTransport {
    fn size(&self) -> usize {
        self.peers.len()
    }

    fn send(&mut self, to: usize, message: &[u8]) {
        self.peers[to].post(self.rank, message);
    }

    fn receive(&mut self, message: &mut Vec<u8>, patience: Duration) -> Option<usize> {
        self.inbox.spin_then_take(message, patience)
    }

    fn mailbox(&self) -> Arc<Mailbox> {
        Arc::clone(&self.inbox)
    }
}
