//! The resistances of a truss of one shape. Each is worked out once, for all the members that are alike.

use std::cell::{Cell, OnceCell};
use std::collections::HashMap;
use std::rc::Rc;

use super::{Catalogue, Steel};
use crate::structure::Member;
use crate::structure::code::{Lengths, Resistance};

/// The most that are kept: 160 MB.
const MOST_KEPT: usize = 4_000_000;

/// Members with the same catalogue and lengths.
struct Class {
    catalogue: Rc<Catalogue>,
    lengths: Lengths,
    /// For each level.
    known: OnceCell<Box<[Cell<Option<Resistance>>]>>,
}

pub struct Resistances {
    steel: Rc<Steel>,
    classes: Vec<Class>,
    /// Each member's.
    pub class_of: Vec<usize>,
    room: Cell<usize>,
}

impl Resistances {
    /// `length` is that between a member's nodes.
    pub fn new(steel: &Rc<Steel>, members: &[Member], length: impl Fn(usize) -> f64) -> Self {
        let (mut classes, mut places) = (Vec::new(), HashMap::new());
        let class = |(member, lengths): (&Member, Lengths)| {
            let catalogue = &steel.catalogues[member.group];
            let bits = [lengths.member, lengths.major, lengths.minor, lengths.torsion].map(f64::to_bits);
            *places.entry((Rc::as_ptr(catalogue), bits)).or_insert_with(|| {
                classes.push(Class { catalogue: Rc::clone(catalogue), lengths, known: OnceCell::new() });
                classes.len() - 1
            })
        };
        let class_of = members.iter().zip(steel.lengths.all(length)).map(class).collect();
        Self { steel: Rc::clone(steel), classes, class_of, room: Cell::new(MOST_KEPT) }
    }

    #[inline(always)]
    pub fn of(&self, class: usize, level: usize) -> Resistance {
        let class = &self.classes[class];
        match class.known.get().and_then(|known| known[level].get()) {
            Some(resistance) => resistance,
            None => self.work_out(class, level),
        }
    }

    /// A member's class, if it has these lengths here too.
    #[inline(always)]
    pub fn class_at(&self, member: usize, lengths: &Lengths) -> Option<usize> {
        Some(self.class_of[member]).filter(|&class| self.classes[class].lengths == *lengths)
    }

    #[cold]
    fn work_out(&self, class: &Class, level: usize) -> Resistance {
        let (resistance, count) =
            (self.steel.resistance(&class.catalogue, level, class.lengths), class.catalogue.choices.len());
        if class.known.get().is_some() || self.room.get() >= count {
            let allot = || {
                self.room.set(self.room.get() - count);
                vec![Cell::new(None); count].into()
            };
            class.known.get_or_init(allot)[level].set(Some(resistance));
        }
        resistance
    }
}
