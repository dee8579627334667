//! Who informs whom (Yang, sections 2.3.5 and 3.2).

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Topology {
    Global,
    /// The k nearest by index: i + 1, i - 1, i + 2, and so on.
    Ring(usize),
    /// Left, right, above and below, on a grid that wraps around.
    VonNeumann,
    /// Particle 0 is the hub, and the only neighbour of each other particle.
    Wheel,
}

impl Topology {
    /// Visits the neighbours of `particle`, which do not include itself.
    #[inline]
    pub fn visit_neighbours(&self, particle: usize, count: usize, mut visit: impl FnMut(usize)) {
        let ahead = |steps: usize| (particle + steps) % count;
        match *self {
            Self::Wheel if particle != 0 => visit(0),
            Self::Global | Self::Wheel => (0..count).filter(|&other| other != particle).for_each(visit),
            Self::Ring(k) => {
                for n in 0..k.min(count - 1) {
                    visit(if n % 2 == 0 { ahead(n / 2 + 1) } else { ahead(count - n / 2 - 1) });
                }
            }
            // Each row runs on into the next, so that any particle count fills the grid.
            Self::VonNeumann => {
                let row = count.isqrt();
                let steps = [1, count - 1, row, count - row];
                for (n, &step) in steps.iter().enumerate() {
                    if step % count != 0 && !steps[..n].contains(&step) {
                        visit(ahead(step));
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn neighbours(topology: Topology, particle: usize, count: usize) -> Vec<usize> {
        let mut found = Vec::new();
        topology.visit_neighbours(particle, count, |other| found.push(other));
        found.sort_unstable();
        found
    }

    #[test]
    fn each_topology_has_its_neighbours() {
        assert_eq!(neighbours(Topology::Ring(2), 0, 20), [1, 19]);
        assert_eq!(neighbours(Topology::Ring(3), 19, 20), [0, 1, 18]);
        assert_eq!(neighbours(Topology::VonNeumann, 1, 16), [0, 2, 5, 13]);
        assert_eq!(neighbours(Topology::Wheel, 3, 5), [0]);
        assert_eq!(neighbours(Topology::Wheel, 0, 4), [1, 2, 3]);
        assert_eq!(neighbours(Topology::Ring(4), 2, 5), neighbours(Topology::Global, 2, 5));
    }

    #[test]
    fn no_small_swarm_has_a_neighbour_twice_or_itself() {
        for topology in [Topology::Global, Topology::Ring(3), Topology::VonNeumann, Topology::Wheel] {
            for (count, particle) in (1..12).flat_map(|count| (0..count).map(move |particle| (count, particle))) {
                let found = neighbours(topology, particle, count);
                assert!(!found.contains(&particle) && found.windows(2).all(|pair| pair[0] < pair[1]));
            }
        }
    }
}
