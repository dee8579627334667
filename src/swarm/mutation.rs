//! Dissipative PSO (Yang, section 2.5.3.1). After a move, each component of the velocity becomes r v_max with
//! probability c_v, and each coordinate is drawn anew with probability c_l.

use serde::{Deserialize, Serialize};

use super::Space;
use crate::base::random::Stream;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Mutation {
    pub velocity: f64,
    pub position: f64,
}

impl Mutation {
    pub(super) fn apply(
        &self,
        position: &mut [f64],
        velocity: &mut [f64],
        v_max: f64,
        space: &Space,
        stream: &mut Stream,
    ) {
        for j in 0..position.len() {
            if stream.chance(self.velocity) {
                velocity[j] = stream.uniform() * v_max * space.range[j];
            }
            if stream.chance(self.position) {
                position[j] = space.draw_coordinate(j, stream);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::numeric::mean;
    use crate::base::random::Purpose;
    use crate::problem::Variable;

    #[test]
    fn components_mutate_at_their_own_rates() {
        let count = 50_000;
        let space = Space::new(&vec![Variable::continuous("x", 2.0, 6.0); count], false);
        let (mut position, mut velocity) = (vec![0.0; count], vec![0.0; count]);
        let mutation = Mutation { velocity: 0.5, position: 0.1 };
        mutation.apply(&mut position, &mut velocity, 0.5, &space, &mut Stream::new(1, Purpose::Particle, 0));
        // Half the velocities become uniform on [0, 2], and a tenth of the positions uniform on [2, 6].
        assert!((mean(&velocity) - 0.5).abs() < 0.01 && (mean(&position) - 0.4).abs() < 0.02);
    }
}
