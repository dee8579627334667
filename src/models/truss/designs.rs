//! The loads on one design in each vector lane, and its members' checks, for one case.
//!
//! With K u = f, a member of elastic elongation e has the stress σ = E e / L. Its constraints are σ / (the limit on that
//! side) − 1, and −e L / p(size) − 1 for [`Euler`] buckling. A displacement's is |u| / max − 1. The weight is Σ ρ A L.
//!
//! f has half of each member's weight at each of its ends, and the forces with which it resists its thermal strain
//! and the supports' settlements while all other nodes are at rest.

use pulp::Simd;

use super::case::Case;
use super::limits::Euler;
use super::model::Model;
use crate::fem::truss::Axis;
use crate::fem::truss::lanes::{Geometry, Lanes};

pub struct Designs<'a, S: Simd> {
    pub model: &'a Model,
    pub geometry: Geometry<'a, S>,
    /// With a section's area in the place of the section.
    pub design: &'a [S::f64s],
    /// For each group, like the masses of a unit of length.
    pub moduli: &'a [S::f64s],
    pub masses: &'a [S::f64s],
    /// Each member's E A / L.
    pub rates: &'a [S::f64s],
}

/// Takes the first `count` values off `rest`.
#[inline(always)]
pub fn take<'a, V>(rest: &mut &'a mut [V], count: usize) -> &'a mut [V] {
    rest.split_off_mut(..count).expect("the memory was sized for every part")
}

/// `value` times some of the variables.
#[inline(always)]
pub fn scaled<S: Simd>(simd: S, value: f64, design: &[S::f64s], variables: &[usize]) -> S::f64s {
    let mut product = simd.all(value);
    for &variable in variables {
        product = simd.times(product, design[variable]);
    }
    product
}

/// The part of a member's elongation that stresses it. `strain` is its thermal one, if the case has any.
#[inline(always)]
fn elastic<S: Simd, const D: usize>(
    simd: S,
    axis: &Axis<S::f64s>,
    across: [S::f64s; 3],
    strain: Option<&f64>,
) -> S::f64s {
    let elongation = simd.inner::<D>(&axis.direction, &across);
    match strain {
        Some(&strain) => simd.minus_product(elongation, simd.all(strain), axis.length),
        None => elongation,
    }
}

impl<S: Simd> Designs<'_, S> {
    #[inline(always)]
    pub fn apply_loads<const D: usize>(&self, simd: S, case: &Case, vector: &mut [[S::f64s; D]]) {
        let (model, bars) = (self.model, &self.model.truss.bars[..]);
        bytemuck::fill_zeroes(vector.as_flattened_mut());
        for load in &case.loads {
            let scale = scaled(simd, 1.0, self.design, &load.scales);
            for (slot, &force) in vector[load.node].iter_mut().zip(&load.force) {
                *slot = simd.plus_product(*slot, scale, simd.all(force));
            }
        }
        for (k, gravity) in model.gravity[..D].iter().enumerate() {
            let pull = 0.5 * case.self_weight * gravity;
            if pull == 0.0 {
                continue;
            }
            for (bar, (ends, member)) in bars.iter().zip(&model.members).enumerate() {
                let mass = simd.times(self.masses[member.group], self.geometry.axis(simd, bar).length);
                let weight = simd.times(mass, simd.all(pull));
                for &node in ends {
                    vector[node][k] = simd.add_f64s(vector[node][k], weight);
                }
            }
        }
        for (bar, &[from, to]) in bars.iter().enumerate().take(if case.imposes() { bars.len() } else { 0 }) {
            let (axis, mut across) = (self.geometry.axis(simd, bar), [simd.all(0.0); 3]);
            if !case.settlements.is_empty() {
                for (slot, part) in across.iter_mut().zip(model.truss.across(bar, &case.settlements)) {
                    *slot = simd.all(part);
                }
            }
            let force = simd.times(self.rates[bar], elastic::<S, D>(simd, &axis, across, case.strains.get(bar)));
            for (k, &part) in axis.direction[..D].iter().enumerate() {
                vector[from][k] = simd.plus_product(vector[from][k], force, part);
                vector[to][k] = simd.minus_product(vector[to][k], force, part);
            }
        }
    }

    /// Takes the case's constraints on stress and member buckling off `rest`, and fills them in.
    #[inline(always)]
    pub fn check_members<const D: usize>(
        &self,
        simd: S,
        case: &Case,
        displacements: &[[S::f64s; D]],
        rest: &mut &mut [S::f64s],
    ) {
        let Self { model, geometry, design, moduli, .. } = *self;
        let ([on_stress, on_euler], minus_one) = (model.limits.on_members(), simd.all(-1.0));
        let (stresses, bucklings) = (take(rest, on_stress), take(rest, on_euler));
        // Read once here, since the compiler must assume that every store below changes the model.
        let (stress_limits, euler, strains) = (&model.limits.stress[..], model.limits.euler, &case.strains[..]);
        for (bar, (&ends, member)) in model.truss.bars.iter().zip(&model.members).enumerate() {
            let axis = geometry.axis(simd, bar);
            let elongation = elastic::<S, D>(simd, &axis, simd.across::<D>(ends, displacements), strains.get(bar));
            if let Some(&[tension, compression]) = stress_limits.get(member.group) {
                let stress = simd.times(simd.times(moduli[member.group], axis.reciprocal), elongation);
                let ratio =
                    simd.max_f64s(simd.times(stress, simd.all(tension)), simd.times(stress, simd.all(compression)));
                stresses[bar] = simd.add_f64s(ratio, minus_one);
            }
            if let Some(Euler([constant, linear, quadratic])) = euler {
                let size = design[member.group];
                let slope = simd.plus_product(simd.all(linear), simd.all(quadratic), size);
                let capacity = simd.plus_product(simd.all(constant), slope, size);
                bucklings[bar] = simd.sub_f64s(minus_one, simd.div_f64s(simd.times(elongation, axis.length), capacity));
            }
        }
    }

    /// Widens each member's greatest tension and compression to take in the case. `forces` is room for its own.
    #[inline(always)]
    pub fn widen<const D: usize>(
        &self,
        simd: S,
        case: &Case,
        displacements: &[[S::f64s; D]],
        forces: &mut [S::f64s],
        envelope: &mut [[S::f64s; 2]],
    ) {
        let (geometry, strains, members) =
            (self.geometry, &case.strains[..], self.model.truss.bars.iter().zip(self.rates));
        for (bar, ((&ends, &rate), [tension, compression])) in members.zip(&mut *envelope).enumerate() {
            let across = simd.across::<D>(ends, displacements);
            let force = simd.times(rate, elastic::<S, D>(simd, &geometry.axis(simd, bar), across, strains.get(bar)));
            // Adding 0 times the force keeps a NaN, which the maximum may drop.
            let doubt = simd.times(force, simd.all(0.0));
            *tension = simd.add_f64s(simd.max_f64s(force, *tension), doubt);
            *compression = simd.add_f64s(simd.max_f64s(simd.sub_f64s(doubt, force), *compression), doubt);
            forces[bar] = force;
        }
        let Some(steel) = &self.model.steel else { return };
        for chord in &steel.lengths.chords {
            let compression = chord.compression(simd, geometry, forces);
            for &bar in &chord.checked {
                envelope[bar][1] = simd.max_f64s(compression, envelope[bar][1]);
            }
        }
    }
}
