//! The static analysis of one design in each vector lane: weight, stresses, displacements and their constraints.

use pulp::Simd;

use super::code_check::CodeCheck;
use super::designs::{Designs, scaled, take};
use super::model::Model;
use crate::fem::truss::lanes::{Buffer, Geometry, Lanes, axis_of, numbers};
use crate::fem::truss::{Axis, Stiffness, Truss};
use crate::linalg::lanczos::arbitrary_vector;

/// A member has collapsed at this share of its usual length.
const COLLAPSED: f64 = 1e-6;
/// A shape is a mechanism if the work of an arbitrary load and the strain energy differ by this share, for then the
/// solve has lost its digits; or if the squares of the elongations are this share of those of the motion.
const LOST_WORK: f64 = 1e-3;
const RIGID: f64 = 1e-18;

pub struct Statics {
    pub stiffness: Stiffness,
    pub code: Option<CodeCheck>,
    /// Each group's price for a unit of volume, over the first group's.
    prices: Vec<f64>,
    /// If nodes move, an arbitrary load that is solved after the real ones; otherwise empty.
    probe: Vec<f64>,
    memory: Buffer,
}

/// What an analysis leaves behind, with a vector of lanes for each number.
pub struct Response<'a, S: Simd> {
    pub objective: S::f64s,
    /// For each group.
    pub sizes: &'a [S::f64s],
    pub moduli: &'a [S::f64s],
    /// Empty if no node moves.
    pub coordinates: &'a [S::f64s],
    /// Each member's E A / L.
    pub rates: &'a [S::f64s],
    /// A nodal vector for each load case.
    pub displacements: &'a [S::f64s],
    /// Those that [`super::limits::Limits::static_count`] counts.
    pub constraints: &'a [S::f64s],
    /// 1 where no member has collapsed, else 0.
    spread: S::f64s,
    /// 1 where the equations could be solved, else 0.
    sound: S::f64s,
}

impl<S: Simd> Response<'_, S> {
    #[inline(always)]
    pub fn failure(&self, lane: usize) -> Option<&'static str> {
        match numbers(&[self.spread, self.sound]).split_at(S::F64_LANES) {
            (spread, _) if spread[lane] == 0.0 => Some("the shape collapses a member"),
            (_, sound) if sound[lane] == 0.0 => Some("the design is a mechanism"),
            _ => None,
        }
    }
}

impl Statics {
    pub fn new(model: &Model, stiffness: Stiffness) -> Self {
        let probe = if model.moves.is_empty() { Vec::new() } else { arbitrary_vector(&model.truss.held, 0) };
        let prices = (0..model.groups.len()).map(|group| model.price(group) / model.price(0)).collect();
        Self { stiffness, code: CodeCheck::new(model), prices, probe, memory: Buffer::default() }
    }

    /// Analyses `designs`, one for each lane, in `D` dimensions.
    #[inline(always)]
    pub fn analyse<S: Simd, const D: usize>(&mut self, simd: S, model: &Model, designs: &[&[f64]]) -> Response<'_, S> {
        let (truss, length) = (&model.truss, model.truss.held.len());
        let loaded = model.cases.len() * length;
        let moving = if model.moves.is_empty() { 0 } else { length + 5 * truss.bars.len() };
        let (groups, enveloped) = (model.groups.len(), if self.code.is_some() { 3 * truss.bars.len() } else { 0 });
        let counts =
            [model.variables.len(), moving, truss.bars.len(), loaded + self.probe.len(), 4 * groups, enveloped];
        let mut rest = self.memory.view::<S>(counts.iter().sum::<usize>() + model.limits.static_count());
        let (design, shape) = (take(&mut rest, counts[0]), take(&mut rest, counts[1]));
        let (rates, vectors) = (take(&mut rest, counts[2]), take(&mut rest, counts[3]));
        let (moduli, rigidities, prices) = (take(&mut rest, groups), take(&mut rest, groups), take(&mut rest, groups));
        let (masses, envelope, constraints) = (take(&mut rest, groups), take(&mut rest, enveloped), rest);

        let lanes: &mut [f64] = bytemuck::cast_slice_mut(design);
        for (lane, values) in designs.iter().enumerate() {
            for (slots, value) in lanes.chunks_exact_mut(S::F64_LANES).zip(*values) {
                slots[lane] = *value;
            }
        }
        let (coordinates, axes) = shape.split_at_mut(self.probe.len());
        let geometry = place_nodes::<S, D>(simd, model, design, coordinates, axes.as_chunks_mut().0);
        let area_per_size = model.section.area_per_size();
        let price = if let Some(code) = &mut self.code {
            code.choose::<S>(design, [prices, masses]);
            1.0
        } else {
            for (group, material) in model.materials.iter().enumerate() {
                prices[group] = simd.times(design[group], simd.all(self.prices[group]));
                masses[group] = simd.times(design[group], simd.all(material.density * area_per_size));
            }
            model.price(0) * area_per_size
        };
        for (group, material) in model.materials.iter().enumerate() {
            moduli[group] = scaled(simd, material.modulus, design, &model.modulus_scales);
            rigidities[group] = simd.times(simd.times(moduli[group], simd.all(area_per_size)), design[group]);
        }
        let mut spread = simd.all(1.0);
        for (bar, (rate, member)) in rates.iter_mut().zip(&model.members).enumerate() {
            let axis = geometry.axis(simd, bar);
            *rate = simd.times(rigidities[member.group], axis.reciprocal);
            if let Geometry::Own(_) = geometry {
                spread = simd.keep_if_above(spread, axis.length, simd.all(COLLAPSED * model.axes[bar].length));
            }
        }

        let mut sound = self.stiffness.factorise_lanes::<S, D>(simd, geometry, rates, 0.0);
        let lanes = Designs { model, geometry, design, moduli, masses, rates };
        for (case, vector) in model.cases.iter().zip(vectors.chunks_exact_mut(length)) {
            lanes.apply_loads::<D>(simd, case, vector.as_chunks_mut().0);
        }
        for (slot, &force) in vectors[loaded..].iter_mut().zip(&self.probe) {
            *slot = simd.all(force);
        }
        if numbers(&[sound]).contains(&1.0) {
            self.stiffness.solve_lanes::<S, D>(simd, vectors);
        }
        let (displacements, probed) = vectors.split_at_mut(loaded);
        if !probed.is_empty() && truss.held.contains(&false) {
            sound = simd.times(sound, resists::<S, D>(simd, truss, geometry, rates, &self.probe, probed));
        }
        let mut rest = &mut *constraints;
        let (forces, envelope) = envelope.split_at_mut(enveloped / 3);
        bytemuck::fill_zeroes(envelope);
        for (case, moved) in model.cases.iter().zip(displacements.chunks_exact_mut(length)) {
            for (slot, &settlement) in moved.iter_mut().zip(&case.settlements) {
                *slot = simd.add_f64s(*slot, simd.all(settlement));
            }
            if case.purposes.strength && self.code.is_some() {
                lanes.widen::<D>(simd, case, moved.as_chunks().0, forces, envelope.as_chunks_mut().0);
            } else if case.purposes.strength {
                lanes.check_members::<D>(simd, case, moved.as_chunks().0, &mut rest);
            }
            let limits = if case.purposes.service { &model.limits.displacements[..] } else { &[] };
            for (value, &(index, max)) in take(&mut rest, limits.len()).iter_mut().zip(limits) {
                *value = simd.plus_product(simd.all(-1.0), simd.magnitude(moved[index]), simd.all(1.0 / max));
            }
        }
        if let Some(code) = &mut self.code {
            code.check(simd, model, geometry, envelope.as_chunks().0, rest);
        }
        // Summed last: a sum that lives across the factorisation is kept on the stack, which slows every term.
        let mut sum = simd.all(0.0);
        for (bar, member) in model.members.iter().enumerate() {
            sum = simd.plus_product(sum, prices[member.group], geometry.axis(simd, bar).length);
        }
        let (objective, sizes) = (simd.times(sum, simd.all(price)), &design[..groups]);
        Response { objective, sizes, moduli, coordinates, rates, displacements, constraints, spread, sound }
    }
}

#[inline(always)]
fn place_nodes<'a, S: Simd, const D: usize>(
    simd: S,
    model: &'a Model,
    design: &[S::f64s],
    own: &mut [S::f64s],
    axes: &'a mut [[S::f64s; 5]],
) -> Geometry<'a, S> {
    if model.moves.is_empty() {
        return Geometry::Shared(&model.axes);
    }
    for (slot, &coordinate) in own.iter_mut().zip(&model.coordinates) {
        *slot = simd.all(coordinate);
    }
    for rule in &model.moves {
        let value = design[model.groups.len() + rule.variable];
        own[rule.coordinate] = simd.plus_product(simd.all(rule.offset), simd.all(rule.factor), value);
    }
    for (slots, &ends) in axes.iter_mut().zip(&model.truss.bars) {
        let Axis { direction: [x, y, z], length, reciprocal } =
            axis_of(simd, simd.across::<D>(ends, own.as_chunks().0));
        *slots = [x, y, z, length, reciprocal];
    }
    Geometry::Own(axes)
}

/// 1 where the members carry `load` by stretching, given the `motion` solved for it; 0 for a mechanism.
#[inline(always)]
fn resists<S: Simd, const D: usize>(
    simd: S,
    truss: &Truss,
    geometry: Geometry<S>,
    rates: &[S::f64s],
    load: &[f64],
    motion: &[S::f64s],
) -> S::f64s {
    let [mut work, mut travel, mut energy, mut stretch] = [simd.all(0.0); 4];
    for (&force, &moved) in load.iter().zip(motion) {
        work = simd.plus_product(work, simd.all(force), moved);
        travel = simd.plus_product(travel, moved, moved);
    }
    for (bar, (&ends, &rate)) in truss.bars.iter().zip(rates).enumerate() {
        let across = simd.across::<D>(ends, motion.as_chunks().0);
        let elongation = simd.inner::<D>(&geometry.axis(simd, bar).direction, &across);
        stretch = simd.plus_product(stretch, elongation, elongation);
        energy = simd.plus_product(energy, simd.times(rate, elongation), elongation);
    }
    let stretches = simd.keep_if_above(simd.all(1.0), stretch, simd.times(travel, simd.all(RIGID)));
    simd.keep_if_above(stretches, simd.times(energy, simd.all(LOST_WORK)), simd.magnitude(simd.sub_f64s(work, energy)))
}
