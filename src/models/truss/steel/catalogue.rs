//! The sections from which a group may choose. A design holds a section's place, from 1, in its whole table.

use std::collections::HashMap;
use std::rc::Rc;

use crate::base::Result;
use crate::base::text::{counted, significant};
use crate::config::{Field, Table};
use crate::models::truss::groups::Settings;
use crate::problem::Domain;
use crate::structure::code::{AxialCode, Grade};
use crate::structure::profile::{Profile, read_profiles};
use crate::structure::{Label, Quantity, Units};

/// The sections that a warning names.
const MOST_NAMED: usize = 3;
/// A depth may pass `max_depth` by this share, which a change of units can cause.
const ROUNDING: f64 = 1e-9;

/// What the analysis and a search need of a section.
#[derive(Clone, Copy)]
pub struct Choice {
    /// What a design holds for it.
    pub value: f64,
    /// The same for the same section in any group.
    pub section: usize,
    pub area: f64,
    /// E A
    pub rigidity: f64,
    /// For a unit of length, like the price, which is what the objective sums.
    pub mass: f64,
    pub price: f64,
}

/// Its lists have an item for each level of `domain`.
pub struct Catalogue {
    pub domain: Domain,
    pub grade: Grade,
    pub profiles: Vec<Profile>,
    pub choices: Rc<[Choice]>,
    /// For each place in the table, the nearest level.
    levels: Vec<u32>,
}

impl Catalogue {
    #[inline(always)]
    pub fn level(&self, value: f64) -> usize {
        self.levels[((value - 0.5) as u32 as usize).min(self.levels.len() - 1)] as usize
    }
}

/// Reads the catalogues of one truss.
pub struct Reader<'a> {
    code: &'a dyn AxialCode,
    units: &'a Units,
    minimizes_cost: bool,
    /// A number for each name and area.
    sections: HashMap<(String, u64), usize>,
    /// Each reason for which the code refuses sections, with their names.
    refused: Vec<(String, Vec<String>)>,
}

impl<'a> Reader<'a> {
    pub fn new(code: &'a dyn AxialCode, units: &'a Units, minimizes_cost: bool) -> Self {
        Self { code, units, minimizes_cost, sections: HashMap::new(), refused: Vec::new() }
    }

    pub fn read(&mut self, problem: &Table, settings: &Settings, group: &Label) -> Result<Catalogue> {
        let (material, field) =
            (&settings.material, settings.sections.map_or_else(|| problem.require("sections"), Ok)?);
        let lacks = |key: &str, why: &str| settings.material_table.error(format!("`material` needs `{key}` {why}"));
        let yield_strength = material.yield_strength.ok_or_else(|| lacks("yield_strength", "for a design code"))?;
        let grade = Grade { elastic_modulus: material.modulus, yield_strength };
        let table = read_profiles(&field, self.units)?;
        let mut kept: Vec<(usize, &Profile)> = (1..).zip(&table).collect();
        settings.patterns.map_or(Ok(()), |patterns| keep_matching(&mut kept, &patterns))?;
        settings.max_depth.map_or(Ok(()), |depth| keep_shallow(&mut kept, &depth, self.units))?;
        let first = kept[0].1;
        kept.retain(|(_, profile)| self.is_covered(profile, &grade));
        if kept.is_empty() {
            let (title, reason) = (self.code.title(), self.code.refusal(first, &grade).unwrap_or_default());
            let cause = format!("the checks to {title} cover none of the sections of group {group}");
            return Err(field.error(cause).help(format!("{} is left out: {reason}", first.name)));
        }
        let choice = |&(place, profile): &(usize, &Profile)| {
            let (area, count) = (profile.area, self.sections.len());
            let section = *self.sections.entry((profile.name.clone(), area.to_bits())).or_insert(count);
            let mass = material.density * profile.nominal_area;
            let cost = profile.cost.or(material.cost.map(|cost| cost * mass));
            let price = if self.minimizes_cost { cost } else { Some(mass) };
            let price = price.ok_or_else(|| lacks("cost", "for the least cost: that of a unit of mass"))?;
            Ok(Choice { value: place as f64, section, area, rigidity: material.modulus * area, mass, price })
        };
        let choices: Rc<[Choice]> = kept.iter().map(choice).collect::<Result<_>>()?;
        let (min, max) = (choices[0].value, choices[choices.len() - 1].value);
        let domain = match max - min + 1.0 == choices.len() as f64 {
            true => Domain::Integer { min, max },
            false => Domain::catalogue(choices.iter().map(|choice| choice.value).collect()),
        };
        let levels = (1..=table.len()).map(|place| domain.level(place as f64) as u32).collect();
        let profiles = kept.into_iter().map(|(_, profile)| profile.clone()).collect();
        Ok(Catalogue { domain, grade, profiles, choices, levels })
    }

    fn is_covered(&mut self, profile: &Profile, grade: &Grade) -> bool {
        let Some(reason) = self.code.refusal(profile, grade) else { return true };
        match self.refused.iter_mut().find(|(known, _)| *known == reason) {
            Some((_, names)) if names.contains(&profile.name) => {}
            Some((_, names)) => names.push(profile.name.clone()),
            None => self.refused.push((reason, vec![profile.name.clone()])),
        }
        false
    }

    /// On the sections that were left out.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.refused.iter().map(|(reason, names)| {
            let (count, title) = (counted(names.len(), "section"), self.code.title());
            let named = names[..names.len().min(MOST_NAMED)].join(", ");
            let more = if names.len() > MOST_NAMED { " and others" } else { "" };
            format!("The search leaves out {count} ({named}{more}) that its checks to {title} do not cover: {reason}.")
        })
    }
}

fn keep_matching(kept: &mut Vec<(usize, &Profile)>, field: &Field) -> Result<()> {
    let mut patterns = Vec::new();
    for item in if field.is_list() { field.list_of(1..=usize::MAX, "patterns")? } else { vec![*field] } {
        let pattern = item.text()?;
        if !kept.iter().any(|(_, profile)| profile.matches(pattern)) {
            let help = format!("the names are like \"{}\", and * stands for any text", kept[kept.len() / 2].1.name);
            return Err(item.error(format!("no section's name matches {pattern:?}")).help(help));
        }
        patterns.push(pattern);
    }
    kept.retain(|(_, profile)| patterns.iter().any(|pattern| profile.matches(pattern)));
    Ok(())
}

fn keep_shallow(kept: &mut Vec<(usize, &Profile)>, field: &Field, units: &Units) -> Result<()> {
    let (most, mut least) = (field.positive()? * (1.0 + ROUNDING), f64::INFINITY);
    for (_, profile) in &*kept {
        let unknown = || field.error(format!("`max_depth` is given, but section {} has no depth", profile.name));
        least = least.min(profile.depth.ok_or_else(unknown)?);
    }
    if least > most {
        let least = units.after(significant(least, 6), Quantity::Length);
        return Err(field.must_be(&format!("at least {least}, the depth of the shallowest section")));
    }
    kept.retain(|(_, profile)| profile.depth.is_some_and(|depth| depth <= most));
    Ok(())
}
