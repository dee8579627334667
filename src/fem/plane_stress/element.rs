//! The six-node triangle with straight sides: K = t ∫ Bᵀ D B dA.
//!
//! Strains are linear, so the three middles of the sides integrate K exactly.

use super::mesh::{Point, area};

/// A 2 by 2 tensor, such as a stress or a displacement gradient ∂uᵢ/∂xⱼ.
type Tensor = [[f64; 2]; 2];

/// Area coordinates of the integration points.
const MIDDLES: [[f64; 3]; 3] = [[0.5, 0.5, 0.0], [0.0, 0.5, 0.5], [0.5, 0.0, 0.5]];

/// An isotropic sheet.
#[derive(Clone, Copy, Debug)]
pub struct Sheet {
    pub elastic_modulus: f64,
    pub poisson_ratio: f64,
    pub thickness: f64,
}

impl Sheet {
    /// Lamé's constants λ and μ for plane stress.
    fn lame(&self) -> (f64, f64) {
        let (modulus, ratio) = (self.elastic_modulus, self.poisson_ratio);
        (modulus * ratio / (1.0 - ratio * ratio), 0.5 * modulus / (1.0 + ratio))
    }

    fn stress(&self, gradient: Tensor) -> Tensor {
        let (lambda, mu) = self.lame();
        let (pressure, shear) = (lambda * (gradient[0][0] + gradient[1][1]), mu * (gradient[0][1] + gradient[1][0]));
        [[pressure + 2.0 * mu * gradient[0][0], shear], [shear, pressure + 2.0 * mu * gradient[1][1]]]
    }
}

pub struct Element {
    /// The gradient of each area coordinate.
    slopes: [Point; 3],
    area: f64,
}

impl Element {
    pub fn new(corners: [Point; 3]) -> Self {
        let area = area(&corners);
        let slope = |a: Point, b: Point| [0.5 * (a[1] - b[1]) / area, 0.5 * (b[0] - a[0]) / area];
        Self { slopes: [0, 1, 2].map(|k| slope(corners[(k + 1) % 3], corners[(k + 2) % 3])), area }
    }

    /// The gradient of each shape function, at a point given by area coordinates.
    fn shape_gradients(&self, at: [f64; 3]) -> [Point; 6] {
        std::array::from_fn(|node| {
            let (a, b) = (node % 3, (node + 1) % 3);
            let (of_a, of_b) = if node < 3 { (4.0 * at[a] - 1.0, 0.0) } else { (4.0 * at[b], 4.0 * at[a]) };
            [0, 1].map(|axis| of_a * self.slopes[a][axis] + of_b * self.slopes[b][axis])
        })
    }

    fn gradient(&self, at: [f64; 3], moves: &[Point; 6]) -> Tensor {
        let shapes = self.shape_gradients(at);
        [0, 1].map(|i| [0, 1].map(|j| (0..6).map(|node| moves[node][i] * shapes[node][j]).sum()))
    }

    /// The lower triangle of K, whose rows are x and y of each node in turn.
    pub fn stiffness(&self, sheet: &Sheet) -> [[f64; 12]; 12] {
        let (weight, (lambda, mu)) = (sheet.thickness * self.area / 3.0, sheet.lame());
        let (lambda, mu) = (weight * lambda, weight * mu);
        let mut matrix = [[0.0; 12]; 12];
        for shapes in MIDDLES.map(|at| self.shape_gradients(at)) {
            for (a, p) in shapes.iter().enumerate() {
                for (b, q) in shapes[..=a].iter().enumerate() {
                    matrix[2 * a][2 * b] += (lambda + 2.0 * mu) * p[0] * q[0] + mu * p[1] * q[1];
                    matrix[2 * a][2 * b + 1] += lambda * p[0] * q[1] + mu * p[1] * q[0];
                    matrix[2 * a + 1][2 * b] += lambda * p[1] * q[0] + mu * p[0] * q[1];
                    matrix[2 * a + 1][2 * b + 1] += (lambda + 2.0 * mu) * p[1] * q[1] + mu * p[0] * q[0];
                }
            }
        }
        matrix
    }

    /// The von Mises stress at the centroid.
    pub fn von_mises(&self, sheet: &Sheet, moves: &[Point; 6]) -> f64 {
        let [[x, shear], [_, y]] = sheet.stress(self.gradient([1.0 / 3.0; 3], moves));
        (x * x - x * y + y * y + 3.0 * shear * shear).sqrt()
    }

    /// The derivative of vᵀ K u with respect to each corner's y, the middles keeping to the middle.
    ///
    /// For a velocity V of the nodes it is t ∫ σ(u):∇v div V − σ(u):(∇v ∇V) − σ(v):(∇u ∇V) dA.
    pub fn rise_derivatives(&self, sheet: &Sheet, u: &[Point; 6], v: &[Point; 6]) -> [f64; 3] {
        let mut flux = [0.0; 2];
        for at in MIDDLES {
            let (du, dv) = (self.gradient(at, u), self.gradient(at, v));
            let (su, sv) = (sheet.stress(du), sheet.stress(dv));
            for i in 0..2 {
                for j in 0..2 {
                    flux[1] += su[i][j] * dv[i][j];
                    flux[j] -= su[i][j] * dv[i][1] + sv[i][j] * du[i][1];
                }
            }
        }
        self.slopes.map(|slope| sheet.thickness * self.area / 3.0 * (flux[0] * slope[0] + flux[1] * slope[1]))
    }
}
