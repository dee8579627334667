//! The MPI transport.
//!
//! MPI's blocking calls spin at full load, which would starve a solver on the same core. So a rank polls for a
//! moment, and then sleeps between polls for a hundredth of the time that it has waited.
//!
//! MPI counts a message's bytes in a C `int`, so a long message goes in parts. Those of one sender arrive in order.

use std::sync::Arc;
use std::time::{Duration, Instant};

use mpi::environment::Universe;
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Equivalence, Source};
use mpi::{Tag, Threading};

use super::mailbox::Mailbox;
use super::transport::{Poller, Transport, nap_after};
use crate::base::{Error, Result};

/// In bytes: the largest power of two that an `int` holds.
const LONGEST_PART: usize = 1 << 30;
const LAST_PART: Tag = 0;
const MORE_FOLLOWS: Tag = 1;

/// A started MPI. Dropping it finalises MPI, which waits for all other ranks.
pub struct Session(Universe);

impl Session {
    pub fn start() -> Result<Self> {
        let started = mpi::initialize_with_threading(Threading::Funneled);
        started.map(|(universe, _)| Self(universe)).ok_or(Error::runtime("MPI can be started only once in a process"))
    }

    pub fn rank(&self) -> usize {
        self.0.world().rank() as usize
    }

    pub fn size(&self) -> usize {
        self.0.world().size() as usize
    }

    pub fn transport(&self) -> Box<dyn Transport> {
        self.transport_in_parts(LONGEST_PART)
    }

    fn transport_in_parts(&self, longest_part: usize) -> Box<dyn Transport> {
        let (world, poller, sending, spare) = (self.0.world(), Poller::default(), Vec::new(), Vec::new());
        Box::new(MpiTransport { world, poller, longest_part, sending, spare })
    }

    /// Ends every rank at once.
    pub fn abort(&self, code: u8) -> ! {
        self.0.world().abort(code.into())
    }
}

struct MpiTransport {
    world: SimpleCommunicator,
    poller: Poller,
    longest_part: usize,
    /// A send may end only when its receiver wakes. Under way together, many sends wait for one nap, not one each.
    sending: Vec<(Request<'static, [u8]>, Vec<u8>)>,
    spare: Vec<Vec<u8>>,
}

impl Drop for MpiTransport {
    fn drop(&mut self) {
        self.flush();
    }
}

fn poll(world: &SimpleCommunicator, message: &mut Vec<u8>) -> Option<usize> {
    // Open MPI makes progress only after it has looked, so a message that arrived during a nap needs a second look.
    let probe = || world.any_process().immediate_matched_probe();
    let (mut matched, mut status) = probe().or_else(probe)?;
    let mut start = 0;
    loop {
        message.resize(start + status.count(u8::equivalent_datatype()) as usize, 0);
        matched.matched_receive_into(&mut message[start..]);
        if status.tag() != MORE_FOLLOWS {
            return Some(status.source_rank() as usize);
        }
        start = message.len();
        (matched, status) = world.process_at_rank(status.source_rank()).matched_probe();
    }
}

impl MpiTransport {
    fn send_part(&mut self, to: usize, part: &[u8], tag: Tag) {
        let mut buffer = self.spare.pop().unwrap_or_default();
        buffer.clear();
        buffer.extend_from_slice(part);
        // SAFETY: the buffer stays untouched beside its request until `flush` has seen that end, at the latest on drop.
        let bytes: &'static [u8] = unsafe { std::slice::from_raw_parts(buffer.as_ptr(), buffer.len()) };
        let request = self.world.process_at_rank(to as i32).immediate_send_with_tag(StaticScope, bytes, tag);
        self.sending.push((request, buffer));
    }
}

impl Transport for MpiTransport {
    fn size(&self) -> usize {
        self.world.size() as usize
    }

    fn send(&mut self, to: usize, mut message: &[u8]) {
        while message.len() > self.longest_part {
            let (part, rest) = message.split_at(self.longest_part);
            self.send_part(to, part, MORE_FOLLOWS);
            message = rest;
        }
        self.send_part(to, message, LAST_PART);
    }

    fn flush(&mut self) {
        let start = Instant::now();
        for (mut request, buffer) in self.sending.drain(..) {
            while let Err(pending) = request.test() {
                request = pending;
                std::thread::sleep(nap_after(start.elapsed()));
            }
            self.spare.push(buffer);
        }
    }

    fn receive(&mut self, message: &mut Vec<u8>, patience: Duration) -> Option<usize> {
        self.flush();
        self.poller.receive(message, patience, |message| poll(&self.world, message))
    }

    fn allows_threads(&self) -> bool {
        mpi::environment::threading_support() != Threading::Single
    }

    fn mailbox(&self) -> Arc<Mailbox> {
        Arc::clone(&self.poller.mailbox)
    }
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;
    use crate::parallel::Launch;

    const PART: usize = 40_000;
    const LENGTHS: [usize; 7] = [1, PART - 1, PART, PART + 1, 2 * PART, 9 * PART + 7, 3];

    fn pattern(rank: usize, length: usize) -> Vec<u8> {
        (0..length).map(|place| (place % 251 + rank) as u8).collect()
    }

    /// Two workers send at once, and the master sends each message back.
    fn exchange() {
        let session = Session::start().unwrap();
        let (mut transport, mut message) = (session.transport_in_parts(PART), Vec::new());
        let patience = Duration::from_secs(60);
        if session.rank() == 0 {
            for _ in 0..2 * LENGTHS.len() {
                let from = transport.receive(&mut message, patience).unwrap();
                transport.send(from, &message);
            }
            return;
        }
        for length in LENGTHS {
            transport.send(0, &pattern(session.rank(), length));
            if transport.receive(&mut message, patience) != Some(0) || message != pattern(session.rank(), length) {
                session.abort(1);
            }
        }
        println!("all came back");
    }

    #[test]
    fn long_messages_arrive_whole_and_unmixed() {
        if Launch::detect().is_some() {
            return exchange();
        }
        let output = Command::new(std::env::var("FLOCKWORK_MPIRUN").unwrap_or("mpirun".into()))
            .args(["-np", "3"])
            .arg(std::env::current_exe().unwrap())
            .args(["long_messages_arrive_whole_and_unmixed", "--nocapture"])
            .envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")])
            .env("OMPI_MCA_rmaps_base_oversubscribe", "1")
            .env("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
        assert_eq!(String::from_utf8_lossy(&output.stdout).matches("all came back").count(), 2);
    }
}
