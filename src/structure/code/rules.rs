//! What all axial codes share. Each gives its `Rules`, and `Code` makes both the fast and the worked checks of them.

use std::rc::Rc;

use super::axial::{AxialCode, Grade, Lengths, Resistance};
use super::record::{Record, Worksheet};
use crate::base::Result;
use crate::config::{Field, Table};
use crate::structure::description::Check;
use crate::structure::profile::{Profile, ROUNDING, Shape};
use crate::structure::{Quantity, Units};

pub trait Rules: 'static {
    /// Where the code speaks of the slenderness of a tie and of a strut.
    const SLENDERNESS_CLAUSES: [&str; 2];

    fn title(&self) -> String;

    fn refusal(&self, profile: &Profile, grade: &Grade) -> Option<&'static str>;

    fn tension(&self, profile: &Profile, grade: &Grade, record: &mut impl Record) -> f64;

    fn compression(&self, profile: &Profile, grade: &Grade, lengths: &Lengths, record: &mut impl Record) -> f64;

    /// A strut's slenderness over the greatest for which `compression` is valid. The user cannot lift this limit.
    fn validity(&self, _profile: &Profile, _lengths: &Lengths, _record: &mut impl Record) -> f64 {
        0.0
    }

    /// Beyond what no code checks.
    fn not_checked(&self, used: &[&Profile]) -> Vec<&'static str>;

    fn warnings(&self, _used: &[&Profile]) -> Vec<&'static str> {
        Vec::new()
    }
}

/// The limits on the slenderness of a tie and of a strut.
pub type Slenderness = [Option<f64>; 2];

/// The keys beside a code's `name`; none if it is given by its name alone.
pub struct Keys<'a>(Option<Table<'a>>);

impl<'a> Keys<'a> {
    pub fn of(field: &Field<'a>, own: &[&str]) -> Result<Self> {
        let known = [&["name", "slenderness"], own].concat();
        Ok(Self(field.is_table().then(|| field.table(&known)).transpose()?))
    }

    pub fn get(&self, key: &'a str) -> Option<Field<'a>> {
        self.0?.get(key)
    }

    pub fn choice<T: Clone>(&self, key: &'a str, options: &[(&str, T)]) -> Result<Option<T>> {
        self.get(key).map(|field| field.choice(options)).transpose()
    }

    /// A factor that multiplies a strength.
    pub fn resistance_factor(&self, key: &'a str, default: f64) -> Result<f64> {
        self.get(key).map_or(Ok(default), |field| field.number_where("from 0.1 to 1", |x| (0.1..=1.0).contains(&x)))
    }

    /// A factor that divides a strength.
    pub fn safety_factor(&self, key: &'a str, default: f64) -> Result<f64> {
        self.get(key).map_or(Ok(default), |field| field.number_where("from 1 to 10", |x| (1.0..=10.0).contains(&x)))
    }

    /// Whether single angles are taken to be connected through one leg.
    pub fn is_one_leg(&self) -> Result<bool> {
        Ok(self.choice("angles", &[("one-leg", true), ("concentric", false)])?.unwrap_or(true))
    }

    /// The code of `rules`, with the `slenderness` key's limits, or else the code's own.
    pub fn code(&self, rules: impl Rules, default: Slenderness, units: &Units) -> Result<Rc<dyn AxialCode>> {
        let is_off = |field: &Field| matches!(field.flag(), Ok(false));
        let slenderness = match self.get("slenderness") {
            None => default,
            Some(field) if is_off(&field) => [None; 2],
            Some(field) if field.is_table() => {
                let table = field.table(&["tension", "compression"])?;
                let limit = |field: &Field| {
                    let read = || field.number_where("a limit on L/r of 10 or more, or false", |limit| limit >= 10.0);
                    (!is_off(field)).then(read).transpose()
                };
                [table.or("tension", default[0], limit)?, table.or("compression", default[1], limit)?]
            }
            Some(field) => return Err(field.must_be("false, or a table such as { tension = 300, compression = 200 }")),
        };
        Ok(Rc::new(Code { rules, slenderness, default, units: units.clone() }))
    }
}

/// Whether `value` is above `limit` by more than rounding, so that a section on a limit is treated alike in any units.
pub fn exceeds(value: f64, limit: f64) -> bool {
    value > limit * (1.0 + ROUNDING)
}

pub fn has_plain(used: &[&Profile]) -> bool {
    used.iter().any(|profile| matches!(profile.shape, Shape::Plain))
}

pub fn has_angles(used: &[&Profile]) -> bool {
    used.iter().any(|profile| matches!(profile.shape, Shape::Angle(_)))
}

/// The sentences whose conditions hold.
pub fn those<const N: usize>(sentences: [(bool, &'static str); N]) -> Vec<&'static str> {
    sentences.into_iter().filter_map(|(holds, sentence)| holds.then_some(sentence)).collect()
}

pub const PLAIN_WARNING: &str = "sections with only an area and a radius are not checked for local or torsional \
                                 buckling: give their `shape` and dimensions in a CSV file, or use a built-in table";

/// The greater of the effective slendernesses about the two axes.
pub fn effective_slenderness(profile: &Profile, lengths: &Lengths, clause: &str, record: &mut impl Record) -> f64 {
    let major = record.step("Lc,major", "", lengths.major, Quantity::Length, "")
        / record.step("r,major", "", profile.radii[0], Quantity::Length, "");
    let minor = record.step("Lc,minor", "", lengths.minor, Quantity::Length, "")
        / record.step("r,minor", "", profile.radii[1], Quantity::Length, "");
    record.ratio("Lc/r", "max(Lc,major / r,major, Lc,minor / r,minor)", major.max(minor), clause)
}

struct Code<R> {
    rules: R,
    slenderness: Slenderness,
    default: Slenderness,
    units: Units,
}

impl<R: Rules> Code<R> {
    /// A limit that the user has set is not the code's.
    fn clause(&self, which: usize) -> &'static str {
        if self.slenderness[which] == self.default[which] { R::SLENDERNESS_CLAUSES[which] } else { "" }
    }

    fn as_tie(&self, profile: &Profile, lengths: &Lengths, record: &mut impl Record) -> f64 {
        self.slenderness[0].map_or(0.0, |limit| {
            let length = record.step("L", "", lengths.member, Quantity::Length, "");
            let radius = record.step("r,minor", "", profile.radii[1], Quantity::Length, "");
            let slenderness = record.ratio("L/r", "L / r,minor", length / radius, "");
            record.limits("Slenderness of a tie", self.clause(0), slenderness, limit)
        })
    }

    fn as_strut(&self, profile: &Profile, lengths: &Lengths, record: &mut impl Record) -> f64 {
        let share = self.slenderness[1].map_or(0.0, |limit| {
            let slenderness = effective_slenderness(profile, lengths, "", record);
            record.limits("Slenderness of a strut", self.clause(1), slenderness, limit)
        });
        share.max(self.rules.validity(profile, lengths, record))
    }
}

impl<R: Rules> AxialCode for Code<R> {
    fn title(&self) -> String {
        self.rules.title()
    }

    fn refusal(&self, profile: &Profile, grade: &Grade) -> Option<String> {
        self.rules.refusal(profile, grade).map(String::from)
    }

    fn resistance(&self, profile: &Profile, grade: &Grade, lengths: &Lengths) -> Resistance {
        Resistance {
            tension: self.rules.tension(profile, grade, &mut ()),
            compression: self.rules.compression(profile, grade, lengths, &mut ()),
            slenderness: [self.as_tie(profile, lengths, &mut ()), self.as_strut(profile, lengths, &mut ())],
        }
    }

    fn checks(
        &self,
        profile: &Profile,
        grade: &Grade,
        lengths: &Lengths,
        tension: f64,
        compression: f64,
        is_strut: bool,
    ) -> Vec<Check> {
        let (rules, units, mut checks) = (&self.rules, &self.units, Vec::new());
        if tension > 0.0 || compression <= 0.0 {
            checks.extend(Worksheet::of(units, tension, |sheet| rules.tension(profile, grade, sheet)));
        }
        if compression > 0.0 {
            checks.extend(Worksheet::of(units, compression, |sheet| rules.compression(profile, grade, lengths, sheet)));
        }
        let slenderness = if is_strut { Self::as_strut } else { Self::as_tie };
        checks.extend(Worksheet::of(units, 0.0, |sheet| slenderness(self, profile, lengths, sheet)));
        checks
    }

    fn not_checked(&self, used: &[&Profile]) -> Vec<String> {
        let shared = those([
            (true, "Rupture of the net section in tension, which depends on the holes and welds at the ends."),
            (has_angles(used), "The eccentricity of an angle in tension, which depends on its connection too."),
            (has_plain(used), "Local and torsional buckling of sections that have only an area and a radius."),
            (self.slenderness == [None; 2], "Slenderness: no limit is set."),
            (matches!(self.slenderness, [None, Some(_)]), "The slenderness of ties: no limit is set."),
            (matches!(self.slenderness, [Some(_), None]), "The slenderness of struts: no limit is set."),
        ]);
        shared.into_iter().chain(self.rules.not_checked(used)).map(String::from).collect()
    }

    fn warnings(&self, used: &[&Profile]) -> Vec<String> {
        self.rules.warnings(used).into_iter().map(String::from).collect()
    }
}
