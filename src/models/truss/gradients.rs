//! Exact derivatives: dg/dx = ∂g/∂x + (∂g/∂u)ᵀ K⁻¹ p, where p = ∂f/∂x - (∂K/∂x) u is the variable's pseudo-load.
//!
//! Each load case takes a solve for each requested constraint (the adjoint method) or for each variable (the direct
//! method), whichever are fewer. An eigenvalue moves by φᵀ (dB - μ dK) φ; where modes coincide, that is the
//! derivative along the mode that the analysis gave.

use super::limits::{Constraint, Euler};
use super::model::product;
use super::state::State;
use crate::base::Rows;
use crate::fem::truss::{Mode, Stiffness, Vector, inner};
use crate::problem::Gradients;

/// Entries of a nodal vector. Those at one place add up.
type Sparse = Vec<(usize, f64)>;

/// How one variable changes one member: d ln(size), d ln(E), d ln(L), and the turn of its direction.
#[derive(Clone, Copy, Default)]
struct Change {
    variable: usize,
    size: f64,
    modulus: f64,
    length: f64,
    turn: Vector,
}

impl Change {
    /// d ln(E A / L)
    fn rate(&self) -> f64 {
        self.modulus + self.size - self.length
    }
}

struct Sensitivity<'a> {
    state: &'a State<'a>,
    /// For each member.
    changes: Vec<Vec<Change>>,
}

pub fn gradients(state: &State, stiffness: &mut Stiffness, requested: &[usize]) -> Gradients {
    let (model, width) = (state.model, state.design.len());
    let sensitivity = Sensitivity::new(state);
    let mut objective = vec![0.0; width];
    sensitivity.for_each(|bar, change| {
        let price = model.price(model.members[bar].group) * state.area(bar) * state.axes[bar].length;
        objective[change.variable] += price * (change.size + change.length);
    });

    let mut constraints = Rows::zeros(requested.len(), width);
    let mut by_case = vec![Vec::new(); model.cases.len()];
    for (row, &index) in requested.iter().enumerate() {
        if let Some((case, on_displacements)) = sensitivity.partials(index, constraints.row_mut(row)) {
            by_case[case].push((row, on_displacements));
        }
    }
    let mut solution = vec![0.0; model.truss.held.len()];
    let mut solve = |load: &Sparse, solution: &mut [f64]| {
        solution.fill(0.0);
        load.iter().for_each(|&(index, value)| solution[index] += value);
        stiffness.solve(solution);
    };
    let work = |load: &Sparse, motion: &[f64]| load.iter().map(|&(index, value)| value * motion[index]).sum::<f64>();
    for (case, rows) in by_case.iter().enumerate().filter(|(_, rows)| !rows.is_empty()) {
        let pseudo_loads = sensitivity.pseudo_loads(case);
        if rows.len() <= width {
            for (row, adjoint_load) in rows {
                solve(adjoint_load, &mut solution);
                let slopes = constraints.row_mut(*row).iter_mut();
                slopes.zip(&pseudo_loads).for_each(|(slope, load)| *slope += work(load, &solution));
            }
        } else {
            for (variable, pseudo_load) in pseudo_loads.iter().enumerate() {
                solve(pseudo_load, &mut solution);
                rows.iter().for_each(|(row, load)| constraints.row_mut(*row)[variable] += work(load, &solution));
            }
        }
    }
    Gradients { objective, constraints }
}

impl<'a> Sensitivity<'a> {
    fn new(state: &'a State<'a>) -> Self {
        let (model, dimensions) = (state.model, state.model.truss.dimensions);
        let mut moved_by = vec![None; model.truss.held.len()];
        model.moves.iter().for_each(|rule| moved_by[rule.coordinate] = Some(rule));
        let of_member = |bar: usize| {
            let (variable, axis) = (model.members[bar].group, &state.axes[bar]);
            let mut changes = vec![Change { variable, size: 1.0 / state.size(bar), ..Change::default() }];
            for &variable in &model.modulus_scales {
                changes.push(Change { variable, modulus: 1.0 / state.design[variable], ..Change::default() });
            }
            for (index, sign) in model.truss.pair(bar, [1.0; 3]) {
                let Some(rule) = moved_by[index] else { continue };
                let (along, step) = (index % dimensions, sign * rule.factor * axis.reciprocal);
                let length = step * axis.direction[along];
                let turn = std::array::from_fn(|k| step * f64::from(k == along) - length * axis.direction[k]);
                let variable = model.groups.len() + rule.variable;
                changes.push(Change { variable, length, turn, ..Change::default() });
            }
            changes
        };
        Self { state, changes: (0..model.members.len()).map(of_member).collect() }
    }

    fn for_each(&self, mut visit: impl FnMut(usize, &Change)) {
        for (bar, changes) in self.changes.iter().enumerate() {
            changes.iter().for_each(|change| visit(bar, change));
        }
    }

    /// The change of a member's elongation under the same nodal `motion`.
    fn elongation(&self, bar: usize, change: &Change, motion: &[f64]) -> f64 {
        inner(change.turn, self.state.model.truss.across(bar, motion))
    }

    /// The change of a member's elastic elongation under the same displacements.
    fn stretch(&self, case: usize, bar: usize, change: &Change) -> f64 {
        let state = self.state;
        let thermal = state.model.cases[case].strain(bar) * state.axes[bar].length * change.length;
        self.elongation(bar, change, state.displacements(case)) - thermal
    }

    /// The change of a member's force under the same displacements.
    fn force(&self, case: usize, bar: usize, change: &Change) -> f64 {
        self.state.force(case, bar) * change.rate() + self.state.rates[bar] * self.stretch(case, bar, change)
    }

    /// The derivative of `factor` times a member's elongation with respect to the displacements.
    fn pull(&self, bar: usize, factor: f64) -> impl Iterator<Item = (usize, f64)> + use<> {
        self.state.model.truss.pair(bar, self.state.axes[bar].direction.map(|part| part * factor))
    }

    fn pseudo_loads(&self, case: usize) -> Vec<Sparse> {
        let (state, truss) = (self.state, &self.state.model.truss);
        let mut loads = vec![Sparse::new(); state.design.len()];
        self.for_each(|bar, change| {
            let (force, growth) = (state.force(case, bar), self.force(case, bar, change));
            let pull = std::array::from_fn(|k| -growth * state.axes[bar].direction[k] - force * change.turn[k]);
            loads[change.variable].extend(truss.pair(bar, pull));
            loads[change.variable].extend(state.weight(case, bar, change.size + change.length));
        });
        for load in &state.model.cases[case].loads {
            for &variable in &load.scales {
                let others = product(state.design, load.scales.iter().filter(|&&other| other != variable));
                let entry = |k: usize| (load.node * truss.dimensions + k, others * load.force[k]);
                loads[variable].extend((0..truss.dimensions).map(entry));
            }
        }
        loads
    }

    /// Adds ∂g/∂x to `slopes`. If g depends on a load case's displacements, returns the case and ∂g/∂u.
    fn partials(&self, index: usize, slopes: &mut [f64]) -> Option<(usize, Sparse)> {
        let (state, model) = (self.state, self.state.model);
        let ratio = state.constraints[index] + 1.0;
        // For g + 1 = factor * elongation, where `growth` gives d ln(factor).
        let mut on_member = |case, bar: usize, factor: f64, growth: &dyn Fn(&Change) -> f64| {
            for change in &self.changes[bar] {
                let stretch = self.stretch(case, bar, change);
                slopes[change.variable] += factor * (state.elongation(case, bar) * growth(change) + stretch);
            }
            Some((case, self.pull(bar, factor).collect()))
        };
        match model.limits.constraint(index) {
            Constraint::Stress { case, member } => {
                let side = usize::from(state.elongation(case, member) < 0.0);
                let stress = state.modulus(member) * state.axes[member].reciprocal;
                let factor = stress * model.limits.stress[model.members[member].group][side];
                on_member(case, member, factor, &|change| change.modulus - change.length)
            }
            Constraint::Euler { case, member } => {
                let (Euler([constant, linear, quadratic]), size) = (model.limits.euler?, state.size(member));
                let capacity = constant + (linear + quadratic * size) * size;
                let power = (linear + 2.0 * quadratic * size) * size / capacity;
                let factor = -state.axes[member].length / capacity;
                on_member(case, member, factor, &|change| change.length - power * change.size)
            }
            Constraint::Displacement { case, index, max } => {
                Some((case, vec![(index, state.displacements(case)[index].signum() / max)]))
            }
            // A choice among sections has no derivatives.
            Constraint::Resistance { .. } | Constraint::Slenderness { .. } | Constraint::Sections => None,
            Constraint::Frequency(limit) => {
                let mode = &state.vibration[limit.mode];
                let factor = ratio / mode.value * if limit.is_min { 0.5 } else { -0.5 };
                self.for_each(|bar, change| {
                    let inertia = model.inertia() * state.mass(bar) * model.truss.inertia(bar, &mode.shape);
                    let slope = inertia * (change.size + change.length) - self.stiffening(bar, change, mode);
                    slopes[change.variable] += factor * slope;
                });
                None
            }
            Constraint::Buckling { case, mode } => {
                let (mode, factor) = (&state.buckling[case][mode], model.limits.buckling_factor?);
                let sway = |bar: usize| model.truss.sway(bar, &state.axes[bar], &mode.shape);
                self.for_each(|bar, change| {
                    let axis = &state.axes[bar];
                    let along = model.truss.elongation(bar, axis, &mode.shape) * axis.reciprocal;
                    let loss = sway(bar) * change.length + 2.0 * along * self.elongation(bar, change, &mode.shape);
                    let geometric = self.force(case, bar, change) * sway(bar) - state.force(case, bar) * loss;
                    slopes[change.variable] -= factor * (geometric + self.stiffening(bar, change, mode));
                });
                let pull = |bar: usize| self.pull(bar, -factor * sway(bar) * state.rates[bar]);
                Some((case, (0..self.changes.len()).flat_map(pull).collect()))
            }
        }
    }

    /// One member's share of μ φᵀ dK φ.
    fn stiffening(&self, bar: usize, change: &Change, mode: &Mode) -> f64 {
        let state = self.state;
        let along = state.model.truss.elongation(bar, &state.axes[bar], &mode.shape);
        let growth = along * change.rate() + 2.0 * self.elongation(bar, change, &mode.shape);
        mode.value * state.rates[bar] * along * growth
    }
}
