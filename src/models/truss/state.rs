//! All that is known of one design: its static response, and its modes if any are limited.
//!
//! A frequency f has the constraint min / f − 1 or f / max − 1, and a buckling load factor λ has limit / λ − 1.

use std::borrow::Cow;

use pulp::Scalar;

use super::limits::Constraint;
use super::model::Model;
use super::statics::Statics;
use super::steel::{Catalogue, Steel};
use crate::fem::truss::{Axis, Mode, Springs, frequency};
use crate::structure::profile::Profile;

/// Buckling factors beyond this multiple of their limit are only estimated.
const FAR_FROM_BUCKLING: f64 = 10.0;
const NO_MODES: &str = "the modes did not converge";

pub struct State<'a> {
    pub model: &'a Model,
    pub design: &'a [f64],
    pub objective: f64,
    /// For each group.
    pub sizes: Vec<f64>,
    moduli: Vec<f64>,
    pub coordinates: Cow<'a, [f64]>,
    pub axes: Cow<'a, [Axis]>,
    /// Each member's E A / L.
    pub rates: Vec<f64>,
    displacements: Vec<f64>,
    pub constraints: Vec<f64>,
    pub vibration: Vec<Mode>,
    /// For each case, if the buckling factor is limited; none in one that is not for strength.
    pub buckling: Vec<Vec<Mode>>,
}

impl<'a> State<'a> {
    /// Leaves the design's factor in `statics`. An error is the reason that the design failed.
    pub fn of(model: &'a Model, statics: &mut Statics, design: &'a [f64]) -> Result<Self, &'static str> {
        let response = match model.truss.dimensions {
            2 => statics.analyse::<_, 2>(Scalar, model, &[design]),
            _ => statics.analyse::<_, 3>(Scalar, model, &[design]),
        };
        response.failure(0).map_or(Ok(()), Err)?;
        let (coordinates, axes) = match response.coordinates {
            [] => (Cow::from(&model.coordinates), Cow::from(&model.axes)),
            own => (own.to_vec().into(), model.truss.axes(own).into()),
        };
        let mut state = Self {
            model,
            design,
            objective: response.objective,
            sizes: response.sizes.to_vec(),
            moduli: response.moduli.to_vec(),
            coordinates,
            axes,
            rates: response.rates.to_vec(),
            displacements: response.displacements.to_vec(),
            constraints: response.constraints.to_vec(),
            vibration: Vec::new(),
            buckling: Vec::new(),
        };
        state.add_modes(statics).ok_or(NO_MODES)?;
        Ok(state)
    }

    fn add_modes(&mut self, statics: &mut Statics) -> Option<()> {
        let (model, limits) = (self.model, &self.model.limits);
        let (springs, bars) = (Springs { axes: &self.axes, rates: &self.rates }, 0..self.rates.len());
        let masses: Vec<f64> = bars.map(|bar| model.inertia() * self.mass(bar)).collect();
        let added: Vec<f64> = model.masses.iter().map(|mass| model.inertia() * mass).collect();
        self.vibration = statics.stiffness.vibration(springs, &masses, &added, limits.vibration_modes())?;
        let factor = limits.buckling_factor.unwrap_or(0.0);
        for &case in limits.for_strength.iter().filter(|_| limits.buckling_modes > 0) {
            let (forces, far) = (self.forces(case), FAR_FROM_BUCKLING * factor);
            self.buckling.resize_with(model.cases.len(), Vec::new);
            self.buckling[case] = statics.stiffness.buckling(springs, &forces, limits.buckling_modes, far)?;
        }
        for index in limits.static_count()..limits.count() {
            self.constraints.push(match limits.constraint(index) {
                Constraint::Frequency(limit) => limit.ratio(frequency(&self.vibration[limit.mode])) - 1.0,
                Constraint::Buckling { case, mode } => factor * self.buckling[case][mode].value - 1.0,
                _ => unreachable!("the static constraints come first"),
            });
        }
        Some(())
    }

    pub fn size(&self, bar: usize) -> f64 {
        self.sizes[self.model.members[bar].group]
    }

    pub fn modulus(&self, bar: usize) -> f64 {
        self.moduli[self.model.members[bar].group]
    }

    pub fn area(&self, bar: usize) -> f64 {
        self.size(bar) * self.model.section.area_per_size()
    }

    pub fn mass(&self, bar: usize) -> f64 {
        let area = self.profile(bar).map_or(self.area(bar), |profile| profile.nominal_area);
        self.model.material(bar).density * area * self.axes[bar].length
    }

    /// A member's catalogue, and the level of its section there.
    pub fn choice<'b>(&self, steel: &'b Steel, bar: usize) -> (&'b Catalogue, usize) {
        let group = self.model.members[bar].group;
        (&steel.catalogues[group], steel.catalogues[group].level(self.design[group]))
    }

    /// A member's section, if the truss has a design code.
    pub fn profile(&self, bar: usize) -> Option<&'a Profile> {
        let (catalogue, level) = self.choice(self.model.steel.as_ref()?, bar);
        Some(&catalogue.profiles[level])
    }

    pub fn displacements(&self, case: usize) -> &[f64] {
        let length = self.coordinates.len();
        &self.displacements[case * length..][..length]
    }

    /// Less the thermal one.
    pub fn elongation(&self, case: usize, bar: usize) -> f64 {
        let axis = &self.axes[bar];
        self.model.truss.elongation(bar, axis, self.displacements(case))
            - self.model.cases[case].strain(bar) * axis.length
    }

    /// Tension is positive.
    pub fn force(&self, case: usize, bar: usize) -> f64 {
        self.rates[bar] * self.elongation(case, bar)
    }

    pub fn forces(&self, case: usize) -> Vec<f64> {
        (0..self.rates.len()).map(|bar| self.force(case, bar)).collect()
    }

    /// The nodal vector of the loads and reactions that the members balance.
    pub fn balanced(&self, case: usize) -> Vec<f64> {
        let mut balanced = vec![0.0; self.coordinates.len()];
        for (bar, (axis, force)) in self.axes.iter().zip(self.forces(case)).enumerate() {
            self.model.truss.add_pair(bar, axis.direction.map(|part| part * force), &mut balanced);
        }
        balanced
    }

    /// The entries of a nodal vector that `share` of a member's own weight makes in a case.
    pub fn weight(&self, case: usize, bar: usize, share: f64) -> impl Iterator<Item = (usize, f64)> + use<> {
        let (half, gravity) = (0.5 * share * self.model.cases[case].self_weight * self.mass(bar), self.model.gravity);
        let dimensions = if half == 0.0 { 0 } else { self.model.truss.dimensions };
        let at = move |node: usize| (0..dimensions).map(move |k| (node * dimensions + k, half * gravity[k]));
        self.model.truss.bars[bar].into_iter().flat_map(at)
    }

    /// The load factor at which a load case buckles the truss, if that was resolved.
    pub fn buckling_factor(&self, case: usize) -> Option<f64> {
        let far = FAR_FROM_BUCKLING * self.model.limits.buckling_factor?;
        Some(self.buckling.get(case)?.first()?.value).filter(|value| value * far >= 1.0).map(|value| 1.0 / value)
    }
}
