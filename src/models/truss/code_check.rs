//! A design code's checks on one design in each vector lane.
//!
//! A member's greatest tension T and compression C over the cases for strength give its constraints:
//! max(T / its resistance in tension, C / that in compression) − 1, and its slenderness over the limit − 1.

use std::collections::HashMap;
use std::rc::Rc;

use pulp::Simd;

use super::model::Model;
use super::steel::{NO_FORCE, Resistances, Steel};
use crate::fem::truss::lanes::{Buffer, Geometry, Lanes, numbers};
use crate::structure::code::Lengths;

/// The lanes of the widest instruction set.
pub const MOST_LANES: usize = 8;

pub struct CodeCheck {
    steel: Rc<Steel>,
    /// For a shape that does not change.
    pub resistances: Rc<Resistances>,
    /// The different pairs of a group and a class of resistances, and each member's place among them. If nodes move,
    /// the member itself stands for its class.
    slots: Vec<[usize; 2]>,
    slot_of: Vec<usize>,
    /// Each group's level in each lane.
    levels: Vec<[u32; MOST_LANES]>,
    /// For each section, 1 if the design that is being counted has it.
    used: Vec<u8>,
    memory: Buffer,
}

impl CodeCheck {
    pub fn new(model: &Model) -> Option<Self> {
        let steel = Rc::clone(model.steel.as_ref()?);
        let resistances = Rc::new(Resistances::new(&steel, &model.members, |bar| model.axes[bar].length));
        let (mut slots, mut places) = (Vec::new(), HashMap::new());
        let slot = |(bar, &class): (usize, &usize)| {
            // Members that are alike in one shape need not be so in another.
            let pair = [model.members[bar].group, if model.moves.is_empty() { class } else { bar }];
            *places.entry(pair).or_insert_with(|| {
                slots.push(pair);
                slots.len() - 1
            })
        };
        let slot_of = resistances.class_of.iter().enumerate().map(slot).collect();
        let sections = steel.catalogues.iter().flat_map(|catalogue| &*catalogue.choices).map(|choice| choice.section);
        let (levels, used) = (vec![[0; MOST_LANES]; model.groups.len()], vec![0; sections.max()? + 1]);
        Some(Self { steel, resistances, slots, slot_of, levels, used, memory: Buffer::default() })
    }

    /// Puts each group's area in the place of its section, and gives its price and mass for a unit of length.
    #[inline(always)]
    pub fn choose<S: Simd>(&mut self, design: &mut [S::f64s], [prices, masses]: [&mut [S::f64s]; 2]) {
        let [sizes, prices, masses] = [design, prices, masses].map(bytemuck::cast_slice_mut::<_, f64>);
        for (group, (catalogue, levels)) in self.steel.catalogues.iter().zip(&mut self.levels).enumerate() {
            for (at, level) in (group * S::F64_LANES..).zip(&mut levels[..S::F64_LANES]) {
                *level = catalogue.level(sizes[at]) as u32;
                let choice = &catalogue.choices[*level as usize];
                (sizes[at], prices[at], masses[at]) = (choice.area, choice.price, choice.mass);
            }
        }
    }

    /// `envelope` has each member's T and C. `constraints` are those on resistance, on slenderness if that is limited,
    /// and on the number of sections if that is.
    #[inline(always)]
    pub fn check<S: Simd>(
        &mut self,
        simd: S,
        model: &Model,
        geometry: Geometry<S>,
        envelope: &[[S::f64s; 2]],
        constraints: &mut [S::f64s],
    ) {
        let capacities = self.memory.view::<S>(4 * self.slots.len());
        let lanes: &mut [f64] = bytemuck::cast_slice_mut(capacities);
        let steel = &*self.steel;
        let mut lengths: [Vec<Lengths>; MOST_LANES] = Default::default();
        if let (Geometry::Own(axes), false) = (geometry, steel.lengths.are_own) {
            for (lane, lengths) in lengths[..S::F64_LANES].iter_mut().enumerate() {
                *lengths = steel.lengths.all(|bar| numbers(&axes[bar][3..4])[lane]);
            }
        }
        for (&[group, class], slots) in self.slots.iter().zip(lanes.chunks_exact_mut(4 * S::F64_LANES)) {
            let (levels, catalogue) = (&self.levels[group], &*steel.catalogues[group]);
            for (lane, &level) in levels[..S::F64_LANES].iter().enumerate() {
                let resistance = match geometry {
                    Geometry::Shared(_) => self.resistances.of(class, level as usize),
                    Geometry::Own(axes) => {
                        let own = match lengths[lane].get(class) {
                            Some(&own) => own,
                            None => steel.lengths.pinned(numbers(&axes[class][3..4])[lane]),
                        };
                        match self.resistances.class_at(class, &own) {
                            Some(unmoved) => self.resistances.of(unmoved, level as usize),
                            None => steel.resistance(catalogue, level as usize, own),
                        }
                    }
                };
                slots[lane] = resistance.tension;
                slots[S::F64_LANES + lane] = resistance.compression;
                slots[2 * S::F64_LANES + lane] = resistance.slenderness[0];
                slots[3 * S::F64_LANES + lane] = resistance.slenderness[1];
            }
        }
        let (capacities, one, mut largest) = (capacities.as_chunks::<4>().0, simd.all(1.0), simd.all(0.0));
        let (on_resistance, rest) = constraints.split_at_mut(envelope.len());
        for ((value, &[tension, compression]), &slot) in on_resistance.iter_mut().zip(envelope).zip(&self.slot_of) {
            let [pulled, pushed, ..] = capacities[slot];
            let ratio = simd.max_f64s(simd.div_f64s(tension, pulled), simd.div_f64s(compression, pushed));
            *value = simd.sub_f64s(ratio, one);
            largest = simd.max_f64s(largest, simd.max_f64s(tension, compression));
        }
        let (on_slenderness, on_sections) =
            rest.split_at_mut(rest.len() - usize::from(model.limits.sections.is_some()));
        let least = simd.times(largest, simd.all(NO_FORCE));
        for ((value, &[tension, compression]), &slot) in on_slenderness.iter_mut().zip(envelope).zip(&self.slot_of) {
            // As `steel::is_strut` decides.
            let is_unpushed = simd.sub_f64s(one, simd.keep_if_above(one, compression, least));
            let is_tie = simd.keep_if_above(is_unpushed, tension, least);
            let [_, _, as_tie, as_strut] = capacities[slot];
            let ratio = simd.plus_product(simd.times(is_tie, as_tie), simd.sub_f64s(one, is_tie), as_strut);
            *value = simd.sub_f64s(ratio, one);
        }
        if let Some(most) = model.limits.sections {
            for (lane, value) in bytemuck::cast_slice_mut::<_, f64>(on_sections).iter_mut().enumerate() {
                *value = self.count_sections(lane) as f64 / most as f64 - 1.0;
            }
        }
    }

    fn count_sections(&mut self, lane: usize) -> usize {
        self.used.fill(0);
        for (catalogue, levels) in self.steel.catalogues.iter().zip(&self.levels) {
            self.used[catalogue.choices[levels[lane] as usize].section] = 1;
        }
        self.used.iter().map(|&is_used| usize::from(is_used)).sum()
    }
}
