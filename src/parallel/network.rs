//! The transport over an MPI that the hosting program has loaded, as Python does with mpi4py. So one build works with
//! any cluster's library. A rank waits as it does on our own MPI: it polls, and sleeps in between.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::mailbox::Mailbox;
use super::transport::{Poller, Transport, nap_after};
use crate::base::Result;

/// The calls of MPI that a transport needs. None waits for another rank, and one that fails ends the job.
pub trait Network: Send + Sync {
    /// This process's.
    fn rank(&self) -> usize;

    /// How many ranks there are.
    fn size(&self) -> usize;

    /// It keeps a copy of `message`.
    fn start_sending(&self, to: usize, message: &[u8]);

    /// Whether every message has left.
    fn has_sent(&self) -> bool;

    /// Takes a message if one has arrived, and returns its sender.
    fn poll(&self, message: &mut Vec<u8>) -> Option<usize>;

    /// See [`Transport::allows_threads`].
    fn allows_threads(&self) -> bool;

    /// Ends every rank at once.
    fn abort(&self, code: u8) -> !;
}

/// Starts the host's MPI.
pub type Connect<'a> = &'a dyn Fn() -> Result<Arc<dyn Network>>;

pub struct NetworkTransport {
    network: Arc<dyn Network>,
    poller: Poller,
    is_sending: bool,
}

impl NetworkTransport {
    pub fn over(network: &Arc<dyn Network>) -> Box<dyn Transport> {
        Box::new(Self { network: Arc::clone(network), poller: Poller::default(), is_sending: false })
    }
}

impl Drop for NetworkTransport {
    fn drop(&mut self) {
        self.flush();
    }
}

impl Transport for NetworkTransport {
    fn size(&self) -> usize {
        self.network.size()
    }

    fn send(&mut self, to: usize, message: &[u8]) {
        self.network.start_sending(to, message);
        self.is_sending = true;
    }

    fn flush(&mut self) {
        let start = Instant::now();
        while self.is_sending && !self.network.has_sent() {
            std::thread::sleep(nap_after(start.elapsed()));
        }
        self.is_sending = false;
    }

    fn receive(&mut self, message: &mut Vec<u8>, patience: Duration) -> Option<usize> {
        self.flush();
        self.poller.receive(message, patience, |message| self.network.poll(message))
    }

    fn allows_threads(&self) -> bool {
        self.network.allows_threads()
    }

    fn mailbox(&self) -> Arc<Mailbox> {
        Arc::clone(&self.poller.mailbox)
    }
}
