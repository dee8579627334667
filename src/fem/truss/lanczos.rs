//! The largest eigenvalues of B φ = μ K φ, for symmetric B and positive definite K.
//!
//! Band Lanczos on K⁻¹B in the inner product of K, with full reorthogonalisation. It starts from as many vectors as
//! there are eigenvalues wanted, so a repeated one is found as often as it occurs. For a small structure the basis
//! fills the whole space, and the answer is exact.

use faer::{Mat, Side};

use super::{Springs, Stiffness};
use crate::base::numeric::{add_scaled, dot};

/// The residual, relative to its eigenvalue, at which a mode is accepted.
const TOLERANCE: f64 = 1e-9;
/// Steps before the first test of convergence, and before giving up; each grows with the modes wanted.
const FEWEST_STEPS: usize = 16;
const MOST_STEPS: usize = 400;

#[derive(Clone, Debug)]
pub struct Mode {
    /// μ = φᵀ B φ
    pub value: f64,
    /// The nodal vector φ, scaled so that φᵀ K φ = 1.
    pub shape: Vec<f64>,
}

/// Vectors that are orthonormal in K, each beside its product with K.
#[derive(Default)]
struct Basis {
    vectors: Vec<(Vec<f64>, Vec<f64>)>,
    seeds: u64,
}

impl Basis {
    /// Adds the part of `vector` that is new, unless that is only rounding.
    fn extend(&mut self, stiffness: &Stiffness, springs: Springs, mut vector: Vec<f64>) -> bool {
        let mut removed = [0.0; 2];
        for squares in &mut removed {
            for (known, forces) in &self.vectors {
                let share = dot(forces, &vector);
                add_scaled(&mut vector, -share, known);
                *squares += share * share;
            }
        }
        let mut forces = springs.forces(stiffness.truss(), &vector);
        let left = dot(&forces, &vector);
        let is_new = left > 1e-26 * removed[0] && left > removed[1];
        if is_new {
            let scale = 1.0 / left.sqrt();
            vector.iter_mut().chain(&mut forces).for_each(|value| *value *= scale);
            self.vectors.push((vector, forces));
        }
        is_new
    }

    fn extend_arbitrarily(&mut self, stiffness: &Stiffness, springs: Springs) -> bool {
        self.seeds += 1;
        self.extend(stiffness, springs, stiffness.truss().arbitrary_vector(self.seeds))
    }
}

/// The `count` largest, or all that there are, in descending order; `None` if they do not converge. `stiffness` holds
/// the factor for `springs`. A value that stays below `negligible` is not refined.
pub fn largest_modes(
    stiffness: &mut Stiffness,
    springs: Springs,
    multiply: impl Fn(&Stiffness, &[f64]) -> Vec<f64>,
    count: usize,
    negligible: f64,
) -> Option<Vec<Mode>> {
    let freedoms = stiffness.truss().freedoms();
    let count = count.min(freedoms);
    if count == 0 {
        return Some(Vec::new());
    }
    let mut basis = Basis::default();
    (0..count).all(|_| basis.extend_arbitrarily(stiffness, springs)).then_some(())?;
    // Column j of the projection of B, from its diagonal down to the edge of the band.
    let mut band: Vec<Vec<f64>> = Vec::new();
    let mut steps = FEWEST_STEPS + 6 * count;
    while steps < MOST_STEPS + 30 * count {
        steps = if steps + steps / 2 > freedoms { freedoms } else { steps };
        for j in band.len()..steps {
            let product = multiply(stiffness, &basis.vectors[j].0);
            if basis.vectors.len() < freedoms {
                let mut next = product.clone();
                stiffness.solve(&mut next);
                (basis.extend(stiffness, springs, next) || basis.extend_arbitrarily(stiffness, springs))
                    .then_some(())?;
            }
            band.push(basis.vectors[j..].iter().map(|(vector, _)| dot(vector, &product)).collect());
        }
        let entry = |i: usize, j: usize| band[i.min(j)].get(i.abs_diff(j)).copied().unwrap_or(0.0);
        let scale = band.iter().flatten().fold(f64::MIN_POSITIVE, |largest, value| value.abs().max(largest));
        band.iter().flatten().all(|value| value.is_finite()).then_some(())?;
        let eigen = Mat::from_fn(steps, steps, |i, j| entry(i, j) / scale).self_adjoint_eigen(Side::Lower).ok()?;
        let (weights, wanted) = (eigen.U(), (steps - count..steps).rev());
        let value = |k: usize| scale * eigen.S()[k];
        let converged = |k: usize| {
            let beyond = |i| (steps - count..steps).map(|j| entry(i, j) * weights[(j, k)]).sum::<f64>();
            let residual = (steps..basis.vectors.len()).map(beyond).map(|part| part * part).sum::<f64>().sqrt();
            residual <= TOLERANCE * value(k).abs().max(1e-4 * scale) || value(k) + 100.0 * residual < negligible
        };
        if wanted.clone().all(converged) {
            let mode = |k: usize| {
                let mut shape = vec![0.0; basis.vectors[0].0.len()];
                (0..steps).for_each(|j| add_scaled(&mut shape, weights[(j, k)], &basis.vectors[j].0));
                Mode { value: value(k), shape }
            };
            return Some(wanted.map(mode).collect());
        }
        steps += steps / 3;
    }
    None
}
