//! `groups`: what some groups have of their own. A later entry wins over an earlier one, key by key.

use crate::base::Result;
use crate::config::{Field, Table};
use crate::structure::Members;
use crate::structure::material::{MATERIAL_KEYS, Material};

const KEYS: [&str; 6] = ["group", "groups", "material", "sections", "match", "max_depth"];
/// Each may be compared with each.
const MOST_ENTRIES: usize = 1000;

/// What holds for some groups.
pub struct Settings<'a> {
    pub material: Material,
    /// The last table that gives any of the material.
    pub material_table: Table<'a>,
    pub sections: Option<Field<'a>>,
    pub patterns: Option<Field<'a>>,
    pub max_depth: Option<Field<'a>>,
    /// The first group that has these.
    pub group: usize,
}

/// The different settings, and each group's place among them.
pub fn read_settings<'a>(table: &Table<'a>, members: &Members) -> Result<(Vec<Settings<'a>>, Vec<usize>)> {
    let entries = table.entries("groups", MOST_ENTRIES, &KEYS)?;
    let mut entries_of = vec![Vec::new(); members.groups.len()];
    for (index, entry) in entries.iter().enumerate() {
        let named = entry.get("group").or(entry.get("groups")).map(|_| members.select_groups(entry)).transpose()?;
        named.unwrap_or_else(|| (0..entries_of.len()).collect()).into_iter().for_each(|g| entries_of[g].push(index));
    }
    let (mut all, mut places) = (Vec::<Settings>::new(), Vec::new());
    for (group, own) in entries_of.iter().enumerate() {
        let known = all.iter().position(|settings| entries_of[settings.group] == *own);
        places.push(known.unwrap_or(all.len()));
        if known.is_some() {
            continue;
        }
        let given = |key| own.iter().filter_map(|&index| entries[index].get(key)).collect::<Vec<_>>();
        let materials = std::iter::once(table.require("material")?).chain(given("material"));
        let layers = materials.map(|field| field.table(&MATERIAL_KEYS)).collect::<Result<Vec<_>>>()?;
        all.push(Settings {
            material: Material::read(&layers)?,
            material_table: layers[layers.len() - 1],
            sections: given("sections").pop().or(table.get("sections")),
            patterns: given("match").pop(),
            max_depth: given("max_depth").pop(),
            group,
        });
    }
    Ok((all, places))
}
