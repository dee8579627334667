//! A worker: it answers the master's requests until it is told to exit.

use std::time::Duration;

use super::messages::{Advance, Assignment, Cost, Done, Receipt, Request, Seating, Work, mismatch, payload};
use super::site::Site;
use super::station::{Builder, Station};
use super::transport::Transport;
use crate::base::error::catch_panic;
use crate::base::{Result, codec, interrupt};
use crate::swarm::{Board, Reports};

#[derive(Default)]
struct Worker {
    station: Option<Station>,
    board: Option<Board>,
    advance: Advance,
    reports: Reports,
}

/// An error or a panic goes to the master, which reports it and ends the job.
pub fn serve(rank: usize, transport: &mut dyn Transport, builder: &Builder) {
    let _marked = tracing::error_span!("rank", id = rank).entered();
    let mut worker = Worker::default();
    let (mut request, mut reply) = (Vec::new(), Vec::new());
    loop {
        if transport.receive(&mut request, Duration::from_secs(3600)).is_none() {
            continue;
        }
        if Request::of(&request).is_ok_and(|kind| kind == Request::Exit) {
            return;
        }
        reply.clear();
        let (cost, error) = match catch_panic(|| worker.answer(&request, builder, &mut reply)) {
            Ok(cost) => (cost, None),
            Err(error) => (Cost::default(), Some(error.on_rank(rank))),
        };
        // Encoding into memory cannot fail, and the master would refuse a reply with no receipt.
        let _ = Receipt { cost, interrupted: interrupt::requested(), error }.append(&mut reply);
        transport.send(0, &reply);
    }
}

impl Worker {
    fn answer(&mut self, request: &[u8], builder: &Builder, reply: &mut Vec<u8>) -> Result<Cost> {
        let kind = Request::of(request)?;
        if kind == Request::Locate {
            return codec::append(&Site::here(), reply).map(|()| Cost::default());
        }
        if kind == Request::Open {
            let assignment: Assignment = payload(request)?;
            *self = Self::default();
            self.station = Some(Station::new(builder(&assignment.recipe)?, &assignment));
            tracing::debug!("built the problem");
            return Ok(Cost::default());
        }
        let Self { station, board, advance, reports } = self;
        let (answered, cost) = station.as_mut().ok_or_else(mismatch)?.measure(|station| match kind {
            Request::Derive => station.derive(payload::<Option<Vec<u8>>>(request)?.as_deref()),
            Request::Seat => {
                let seating: Seating = payload(request)?;
                tracing::debug!("holding {} particles, from particle {}", seating.particles.len(), seating.first);
                let settings = seating.settings.clone();
                *board = Some(Board::new(&settings, station.seat(seating)));
                Ok(())
            }
            Request::Advance => {
                codec::decode_into(request, advance)?;
                let board = board.as_mut().ok_or_else(mismatch)?;
                board.apply(&advance.update);
                station.advance(&advance.orders, board, reports)?;
                codec::append(reports, reply)
            }
            Request::Collect => codec::append(station.flock()?.particles(), reply),
            Request::Work => {
                let done = payload::<Vec<Work>>(request)?
                    .iter()
                    .map(|work| station.work(work))
                    .collect::<Result<Vec<Done>>>()?;
                codec::append(&done, reply)
            }
            Request::Open | Request::Locate | Request::Exit => Err(mismatch()),
        });
        answered.map(|()| cost)
    }
}
