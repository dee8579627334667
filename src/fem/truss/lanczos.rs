//! The largest eigenvalues of B φ = μ K φ, for symmetric B and positive definite K.
//!
//! Band Lanczos on K⁻¹B in the inner product of K, with full reorthogonalisation. It starts from as many vectors as
//! there are eigenvalues wanted, so a repeated one is found as often as it occurs. For a small structure the basis
//! fills the whole space, and the answer is exact.

use faer::linalg::matmul::matmul;
use faer::{Accum, Col, ColRef, Mat, Par, Side};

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

/// Columns that are orthonormal in K, and their products with K.
struct Basis {
    vectors: Mat<f64>,
    forces: Mat<f64>,
    seeds: u64,
}

impl Basis {
    fn len(&self) -> usize {
        self.vectors.ncols()
    }

    fn vector(&self, index: usize) -> &[f64] {
        self.vectors.col_as_slice(index)
    }

    /// Adds the part of `vector` that is new, unless that is only rounding.
    fn extend(&mut self, stiffness: &Stiffness, springs: Springs, vector: &[f64]) -> bool {
        let (mut vector, mut shares) = (ColRef::from_slice(vector).to_owned(), Col::zeros(self.len()));
        let [first, second] = [(); 2].map(|()| {
            matmul(&mut shares, Accum::Replace, self.forces.transpose(), &vector, 1.0, Par::Seq);
            matmul(&mut vector, Accum::Add, &self.vectors, &shares, -1.0, Par::Seq);
            shares.iter().map(|share| share * share).sum::<f64>()
        });
        let vector = vector.try_as_col_major().expect("a column is contiguous").as_slice();
        let forces = springs.forces(stiffness.truss(), vector);
        let left = dot(&forces, vector);
        let is_new = left > 1e-26 * first && left > second;
        if is_new {
            let (scale, count) = (1.0 / left.sqrt(), self.len() + 1);
            self.vectors.resize_with(vector.len(), count, |row, _| scale * vector[row]);
            self.forces.resize_with(vector.len(), count, |row, _| scale * forces[row]);
        }
        is_new
    }

    fn extend_arbitrarily(&mut self, stiffness: &Stiffness, springs: Springs) -> bool {
        self.seeds += 1;
        self.extend(stiffness, springs, &stiffness.truss().arbitrary_vector(self.seeds))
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
    let length = stiffness.truss().held.len();
    let mut basis = Basis { vectors: Mat::zeros(length, 0), forces: Mat::zeros(length, 0), seeds: 0 };
    (0..count).all(|_| basis.extend_arbitrarily(stiffness, springs)).then_some(())?;
    // Column j of the projection of B, from its diagonal down to the edge of the band.
    let mut band: Vec<Vec<f64>> = Vec::new();
    let mut steps = FEWEST_STEPS + 6 * count;
    while steps < MOST_STEPS + 30 * count {
        steps = if steps + steps / 2 > freedoms { freedoms } else { steps };
        basis.vectors.reserve(length, steps + count);
        basis.forces.reserve(length, steps + count);
        for j in band.len()..steps {
            let product = multiply(stiffness, basis.vector(j));
            if basis.len() < freedoms {
                let mut next = product.clone();
                stiffness.solve(&mut next);
                (basis.extend(stiffness, springs, &next) || basis.extend_arbitrarily(stiffness, springs))
                    .then_some(())?;
            }
            band.push((j..basis.len()).map(|i| dot(basis.vector(i), &product)).collect());
        }
        let entry = |i: usize, j: usize| band[i.min(j)].get(i.abs_diff(j)).copied().unwrap_or(0.0);
        let scale = band.iter().flatten().fold(f64::MIN_POSITIVE, |largest, value| value.abs().max(largest));
        band.iter().flatten().all(|value| value.is_finite()).then_some(())?;
        let eigen = Mat::from_fn(steps, steps, |i, j| entry(i, j) / scale).self_adjoint_eigen(Side::Lower).ok()?;
        let (weights, wanted) = (eigen.U(), (steps - count..steps).rev());
        let value = |k: usize| scale * eigen.S()[k];
        let converged = |k: usize| {
            let beyond = |i| (steps - count..steps).map(|j| entry(i, j) * weights[(j, k)]).sum::<f64>();
            let residual = (steps..basis.len()).map(beyond).map(|part| part * part).sum::<f64>().sqrt();
            residual <= TOLERANCE * value(k).abs().max(1e-4 * scale) || value(k) + 100.0 * residual < negligible
        };
        if wanted.clone().all(converged) {
            let mode = |k: usize| {
                let mut shape = vec![0.0; length];
                (0..steps).for_each(|j| add_scaled(&mut shape, weights[(j, k)], basis.vector(j)));
                Mode { value: value(k), shape }
            };
            return Some(wanted.map(mode).collect());
        }
        steps += steps / 3;
    }
    None
}
