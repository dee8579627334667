//! The `static` schedule (Yang, section 3.3): every rank holds a slice of the particles, and moves and evaluates it.

use std::ops::Range;

use super::Cluster;
use super::messages::{Advance, Request, Seating, payload};
use crate::base::numeric::share;
use crate::base::{Result, codec};
use crate::swarm::{Board, Orders, Particle, Reports, Settings};

#[derive(Default)]
pub struct Slices {
    /// One for each rank that holds particles, in order.
    ranges: Vec<Range<usize>>,
    /// The versions on each rank's copy of the board.
    known: Vec<Vec<u64>>,
    reports: Vec<Reports>,
    advance: Advance,
}

impl Cluster<'_> {
    /// Deals the particles out.
    pub fn seat(&mut self, settings: &Settings, board: &Board, particles: &[Particle]) -> Result<()> {
        let holders = self.ranks.min(particles.len());
        self.slices.ranges = (0..holders).map(|rank| share(particles.len(), holders, rank)).collect();
        self.slices.known = vec![vec![0; board.slot_count()]; holders];
        self.slices.reports.resize_with(holders, Reports::default);
        for (rank, range) in self.slices.ranges.iter().enumerate() {
            let seating = Seating {
                settings: settings.clone(),
                first: range.start,
                particles: particles[range.clone()].to_vec(),
            };
            if rank == 0 {
                self.station.seat(seating);
            } else {
                self.link.send(rank, Request::Seat, &seating)?;
            }
        }
        self.gather(|_, _| Ok(()))
    }

    /// Carries out `orders`, which start at particle 0, and returns the reports in the particles' order.
    pub fn advance(&mut self, settings: &Settings, board: &Board, orders: &Orders) -> Result<&[Reports]> {
        let mut slices = std::mem::take(&mut self.slices);
        let Slices { ranges, known, reports, advance } = &mut slices;
        let busy = ranges.iter().take_while(|range| range.start < orders.len()).count();
        for rank in 1..busy {
            let Advance { orders: part, update } = advance;
            part.copy_part(orders, ranges[rank].clone());
            update.clear();
            part.visit_slots(settings, board, |slot| board.offer(slot, &mut known[rank], update));
            self.link.send(rank, Request::Advance, advance)?;
        }
        let own = if busy > 1 {
            advance.orders.copy_part(orders, ranges[0].clone());
            &advance.orders
        } else {
            orders
        };
        self.work_here(|station| station.advance(own, board, &mut reports[0]))?;
        self.gather(|rank, reply| codec::decode_into(reply, &mut reports[rank]))?;
        self.slices = slices;
        Ok(&self.slices.reports[..busy])
    }

    /// A copy of all particles, for a checkpoint.
    pub fn collect_particles(&mut self) -> Result<Vec<Particle>> {
        let mut parts = vec![Vec::new(); self.slices.ranges.len()];
        for rank in 1..parts.len() {
            self.link.send(rank, Request::Collect, &())?;
        }
        parts[0] = self.station.flock()?.particles().to_vec();
        self.gather(|rank, reply| payload(reply).map(|particles| parts[rank] = particles))?;
        Ok(parts.concat())
    }
}
