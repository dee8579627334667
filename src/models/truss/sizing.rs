//! A truss of fixed shape under static limits, written out for a method that varies sizes and displacements together.
//!
//! ```text
//! minimise  w·x   such that  K(x) u = f  in each load case,   and  factor * response <= capacity(x)  for each limit
//! ```
//!
//! K is linear in the sizes x, and a response is an elongation or a displacement. So every limit is linear in u.

use super::TrussProblem;
use super::limits::Euler;
use crate::fem::truss::{Axis, Truss};
use crate::problem::Problem;

pub struct Sizing {
    pub truss: Truss,
    pub axes: Vec<Axis>,
    /// Each member's variable, and its E A / L for a size of 1.
    pub groups: Vec<usize>,
    pub rates: Vec<f64>,
    /// Each variable's weight for a size of 1.
    pub weights: Vec<f64>,
    pub cases: usize,
    /// A nodal vector for each load case, with nothing on the supports.
    pub loads: Vec<f64>,
    pub limits: Vec<Limit>,
}

#[derive(Clone, Copy)]
pub struct Limit {
    /// Its place in [`Sizing::responses`].
    pub response: usize,
    pub factor: f64,
    /// The capacity is a polynomial in this variable, with the lowest power first.
    pub variable: usize,
    pub capacity: [f64; 3],
}

impl Limit {
    pub fn capacity(&self, sizes: &[f64]) -> f64 {
        Euler(self.capacity).at(sizes[self.variable])
    }

    /// The derivative of the capacity.
    pub fn growth(&self, sizes: &[f64]) -> f64 {
        self.capacity[1] + 2.0 * self.capacity[2] * sizes[self.variable]
    }

    pub fn demand(&self, responses: &[f64]) -> f64 {
        self.factor * responses[self.response]
    }
}

impl Sizing {
    /// `None` unless `problem` is a truss whose variables are all sizes, whose limits need no eigenvalues, and whose
    /// loads do not depend on the sizes.
    pub fn of(problem: &mut dyn Problem) -> Option<Self> {
        let model = &problem.model::<TrussProblem>()?.model;
        let (truss, limits) = (&model.truss, &model.limits);
        let follows_sizes =
            model.steel.is_some() || model.cases.iter().any(|case| case.self_weight != 0.0 || case.imposes());
        if follows_sizes || model.variables.len() > model.groups.len() || limits.count() > limits.static_count() {
            return None;
        }
        let (area, nodal, cases) = (model.section.area_per_size(), truss.held.len(), model.cases.len());
        let groups: Vec<usize> = model.members.iter().map(|member| member.group).collect();
        let mut weights = vec![0.0; model.groups.len()];
        groups
            .iter()
            .zip(&model.axes)
            .for_each(|(&group, axis)| weights[group] += model.price(group) * area * axis.length);

        let (mut loads, mut all) = (vec![0.0; cases * nodal], Vec::new());
        let fixed = |response, factor| Limit { response, factor, variable: 0, capacity: [1.0, 0.0, 0.0] };
        for (case, own) in model.cases.iter().enumerate() {
            for (load, k) in own.loads.iter().flat_map(|load| (0..truss.dimensions).map(move |k| (load, k))) {
                let index = load.node * truss.dimensions + k;
                loads[case * nodal + index] += if truss.held[index] { 0.0 } else { load.force[k] };
            }
            for (bar, (&variable, axis)) in groups.iter().zip(&model.axes).enumerate().filter(|_| own.purposes.strength)
            {
                let response = cases * nodal + bar * cases + case;
                let sides = limits.stress.get(variable).into_iter().flatten().filter(|&&side| side != 0.0);
                all.extend(sides.map(|side| fixed(response, side * model.material(bar).modulus * axis.reciprocal)));
                all.extend(limits.euler.map(|Euler(capacity)| Limit {
                    response,
                    factor: -axis.length,
                    variable,
                    capacity,
                }));
            }
            for &(index, max) in limits.displacements.iter().filter(|_| own.purposes.service) {
                all.extend([1.0, -1.0].map(|sign| fixed(case * nodal + index, sign / max)));
            }
        }
        let rate = |(bar, axis): (usize, &Axis)| model.material(bar).modulus * area * axis.reciprocal;
        let rates = model.axes.iter().enumerate().map(rate).collect();
        Some(Self { truss: truss.clone(), axes: model.axes.clone(), groups, rates, weights, cases, loads, limits: all })
    }

    /// The displacements in every load case, followed by each member's elongations.
    pub fn responses(&self, mut displacements: Vec<f64>) -> Vec<f64> {
        let nodal = self.truss.held.len();
        displacements.reserve(self.cases * self.axes.len());
        for (bar, axis) in self.axes.iter().enumerate() {
            for case in 0..self.cases {
                displacements.push(self.truss.elongation(bar, axis, &displacements[case * nodal..][..nodal]));
            }
        }
        displacements
    }

    /// The member that a limit is on, unless it is on a displacement.
    pub fn member_of(&self, limit: &Limit) -> Option<usize> {
        limit.response.checked_sub(self.loads.len()).map(|place| place / self.cases)
    }

    /// Whether each size can be chosen by itself: the truss is determinate, and only its members have limits.
    pub fn is_separable(&self) -> bool {
        self.axes.len() == self.truss.freedoms() && self.limits.iter().all(|limit| self.member_of(limit).is_some())
    }

    pub fn response_count(&self) -> usize {
        self.loads.len() + self.cases * self.axes.len()
    }

    /// Where a member's elongations are among the responses.
    pub fn elongations(&self, bar: usize) -> std::ops::Range<usize> {
        let first = self.loads.len() + bar * self.cases;
        first..first + self.cases
    }

    /// Adds `factor` times the derivative of vᵀ K u by each size to `slopes`, given the responses of v and u.
    pub fn add_work(&self, factor: f64, [v, u]: [&[f64]; 2], slopes: &mut [f64]) {
        for (bar, (&group, rate)) in self.groups.iter().zip(&self.rates).enumerate() {
            slopes[group] += factor * rate * self.elongations(bar).map(|at| v[at] * u[at]).sum::<f64>();
        }
    }

    /// Adds the members' forces at these `sizes` and `responses` to `forces`, which has one for each response.
    pub fn add_forces(&self, sizes: &[f64], responses: &[f64], forces: &mut [f64]) {
        for (bar, (&group, rate)) in self.groups.iter().zip(&self.rates).enumerate() {
            self.elongations(bar).for_each(|at| forces[at] += rate * sizes[group] * responses[at]);
        }
    }

    /// The transpose of [`Self::responses`]: the nodal loads that do the same work as a force on each response.
    pub fn nodal_loads(&self, mut forces: Vec<f64>) -> Vec<f64> {
        let (loads, on_members) = forces.split_at_mut(self.loads.len());
        for (bar, (axis, own)) in self.axes.iter().zip(on_members.chunks(self.cases)).enumerate() {
            for (loads, force) in loads.chunks_mut(self.truss.held.len()).zip(own) {
                self.truss.add_pair(bar, axis.direction.map(|part| part * force), loads);
            }
        }
        forces.truncate(self.loads.len());
        forces
    }
}
