//! `load_cases` and `combinations`. A combination is analysed as one case, with its factors in its loads.

use super::case::{Case, Load};
use super::model::Model;
use crate::base::Result;
use crate::base::text::{printable, significant};
use crate::config::node::normal_key;
use crate::config::{Field, Table};
use crate::fem::truss::Vector;
use crate::structure::loads::{NodalLoad, Purposes, read_line_loads, read_loads};
use crate::structure::members::SELECTION_KEYS;
use crate::structure::{AXES, Members, Nodes, Units};

const ACTIONS: [&str; 5] = ["loads", "line_loads", "self_weight", "temperature", "settlements"];
/// No factor is larger in size, so that loads stay finite.
const LARGEST_FACTOR: f64 = 1e6;

/// The force on a unit of mass, if it is known. It is a number, a vector, or with a table of units a direction.
pub fn read_gravity(table: &Table, nodes: &Nodes, units: &Units) -> Result<Option<Vector>> {
    let along = |axis: usize, size: f64| std::array::from_fn(|k| if k == axis { size } else { 0.0 });
    let (standard, last) = (units.scale().map(|scale| scale.gravity()), nodes.dimensions - 1);
    let Some(field) = table.get("gravity") else { return Ok(standard.map(|size| along(last, -size))) };
    Ok(Some(match standard {
        Some(size) if field.is_text() => {
            let text = field.text()?.trim().to_lowercase();
            let sign = if text.starts_with('-') { -1.0 } else { 1.0 };
            let axis = AXES[..nodes.dimensions].iter().position(|&axis| text.get(1..) == Some(axis));
            let axis = axis.filter(|_| text.starts_with(['-', '+']));
            along(axis.ok_or_else(|| field.must_be("a sign and an axis, such as \"-y\""))?, sign * size)
        }
        _ if field.is_list() => nodes.vector(&field)?,
        _ => along(last, -field.number_where("the force on a unit of mass, above 0", |size| size > 0.0)?),
    }))
}

/// `model` has all but its cases and limits.
pub fn read_cases(
    table: &Table,
    (nodes, members): (&Nodes, &Members),
    model: &Model,
    most: usize,
) -> Result<Vec<Case>> {
    let (keys, what) = ([&["name", "checks"], &ACTIONS[..]].concat(), "load cases, for a truss of this size");
    let is_combined = table.get("combinations").is_some();
    let mut cases = Vec::new();
    for entry in table.or("load_cases", Vec::new(), |cases| cases.tables(0..=most, what, &keys))? {
        if ACTIONS.iter().all(|key| entry.get(key).is_none()) {
            entry.require("loads")?;
        } else if let Some(checks) = entry.get("checks").filter(|_| is_combined) {
            return Err(checks.error("with `combinations`, they alone are checked, so `checks` belongs to them"));
        }
        let stated = |NodalLoad { node, force, .. }| Load { node, force, scales: Vec::new(), is_stated: true };
        let mut loads = entry.or("loads", Vec::new(), |list| read_loads(list, nodes))?;
        let shared_out = share_line_loads(&entry, (nodes, members), model)?;
        let has_line_loads = !shared_out.is_empty();
        loads.extend(shared_out);
        let usual_weight = f64::from(table.get("gravity").is_some() && !is_combined);
        cases.push(Case {
            name: read_name(&entry, &cases)?,
            formula: String::new(),
            purposes: Purposes::read(&entry)?,
            loads: loads.into_iter().map(stated).collect(),
            self_weight: entry.or("self_weight", usual_weight, |field| read_self_weight(field, model))?,
            strains: entry.or("temperature", Vec::new(), |field| read_strains(field, members, model))?,
            settlements: entry.or("settlements", Vec::new(), |field| read_settlements(field, nodes, model))?,
            has_line_loads,
        });
    }
    match table.get("gravity") {
        Some(gravity) if cases.iter().all(|case| case.self_weight == 0.0) => Err(gravity
            .error("`gravity` is given, but no load case has the truss's own weight")
            .help("add `self_weight = 1` to the load case of the permanent loads")),
        _ => Ok(cases),
    }
}

fn read_name(entry: &Table, earlier: &[Case]) -> Result<Option<String>> {
    entry.optional("name", |field| {
        let name = field.text()?.trim();
        match name.is_empty() || find(earlier, name).is_some() {
            true => Err(field.must_be("a name that no other has")),
            false => Ok(printable(name)),
        }
    })
}

fn find(cases: &[Case], name: &str) -> Option<usize> {
    cases.iter().position(|case| case.name.as_ref().is_some_and(|own| normal_key(own) == normal_key(&printable(name))))
}

fn read_factor(field: &Field) -> Result<f64> {
    field.number_where("a number, at most 1e6 in size", |factor| factor.abs() <= LARGEST_FACTOR)
}

fn read_self_weight(field: &Field, model: &Model) -> Result<f64> {
    let factor = if field.is_number() { field.non_negative().and(read_factor(field))? } else { field.flag()?.into() };
    if factor > 0.0 && model.gravity == [0.0; 3] {
        let cause = "self-weight needs a table of `units`, or `gravity`: the force on a unit of mass, such as 9.81";
        return Err(field.error(cause));
    }
    Ok(factor)
}

/// Half of each member's load goes to each of its ends.
fn share_line_loads(case: &Table, (nodes, members): (&Nodes, &Members), model: &Model) -> Result<Vec<NodalLoad>> {
    let mut loads = Vec::new();
    for (bar, force) in read_line_loads(case, nodes, members, |bar| model.axes[bar].direction)? {
        let ends = model.truss.bars[bar];
        if model.moves.iter().any(|rule| ends.contains(&(rule.coordinate / nodes.dimensions))) {
            let cause = format!("member {} has a line load, but `shape` moves its ends", model.members[bar].label);
            return Err(case.require("line_loads")?.error(cause).help("put that load on its nodes, with `loads`"));
        }
        let force = force.map(|part| 0.5 * model.axes[bar].length * part);
        loads.extend(ends.map(|node| NodalLoad { node, force, moment: 0.0 }));
    }
    Ok(loads)
}

/// A change of temperature for all members, or a list of them for some. Those on one member add up.
fn read_strains(field: &Field, members: &Members, model: &Model) -> Result<Vec<f64>> {
    let mut strains = vec![0.0; members.bars.len()];
    for entry in field.one_or_many() {
        let (change, warmed) = if entry.is_table() {
            let entry = entry.table(&[&SELECTION_KEYS[..], &["change"]].concat())?;
            (read_factor(&entry.require("change")?)?, members.select_or_all(&entry)?)
        } else {
            (read_factor(field)?, (0..strains.len()).collect())
        };
        for bar in warmed {
            let cause = "a change of temperature needs the material's `expansion`: its strain for each degree";
            strains[bar] += change * model.material(bar).expansion.ok_or_else(|| entry.error(cause))?;
        }
    }
    Ok(strains)
}

fn read_settlements(field: &Field, nodes: &Nodes, model: &Model) -> Result<Vec<f64>> {
    let (held, dimensions) = (model.stated_supports(), nodes.dimensions);
    let mut settlements = vec![0.0; held.len()];
    for entry in field.tables(0..=usize::MAX, "tables", &nodes.keys(&["displacement"]))? {
        let displacement = nodes.vector(&entry.require("displacement")?)?;
        for node in nodes.select(&entry, ("settlement", "moves"))? {
            for k in (0..dimensions).filter(|&k| displacement[k] != 0.0) {
                if !held[node * dimensions + k] {
                    let (node, axis) = (&nodes.labels[node], AXES[k]);
                    return Err(entry.error(format!("node {node} settles along {axis}, but no support holds it so")));
                }
                settlements[node * dimensions + k] += displacement[k];
            }
        }
    }
    Ok(settlements)
}

/// Puts the combinations in the place of the load cases, if there are any.
pub fn combine(table: &Table, model: &mut Model, most: usize) -> Result<()> {
    let Some(list) = table.get("combinations") else { return Ok(()) };
    let (cases, mut combinations) = (&model.cases, Vec::new());
    let names: Vec<&str> = cases.iter().filter_map(|case| case.name.as_deref()).collect();
    let keys: Vec<String> = names.iter().map(|name| normal_key(name)).collect();
    let keys: Vec<&str> = keys.iter().map(String::as_str).collect();
    let mut is_used = vec![false; cases.len()];
    for entry in list.tables(1..=most, "combinations, for a truss of this size", &["name", "factors", "checks"])? {
        if names.len() < cases.len().max(1) {
            return Err(entry.error("combinations need `load_cases` that each have a `name`"));
        }
        let name = read_name(&entry, &combinations)?.unwrap_or(format!("combination {}", combinations.len() + 1));
        let mut sum = Case { name: Some(name), purposes: Purposes::read(&entry)?, ..Case::default() };
        let factors = entry.require("factors")?.table(&keys)?;
        for (place, &name) in names.iter().enumerate() {
            let Some(factor) = factors.optional(keys[place], read_factor)?.filter(|&factor| factor != 0.0) else {
                continue;
            };
            sum.add(factor, &cases[place]);
            is_used[place] = true;
            let sign = [[" + ", " - "], ["", "-"]][usize::from(sum.formula.is_empty())][usize::from(factor < 0.0)];
            sum.formula += &format!("{sign}{} {name}", significant(factor.abs(), 6));
        }
        if sum.formula.is_empty() {
            return Err(factors.error(format!("`factors` must give a factor for one or more of: {}", names.join(", "))));
        }
        combinations.push(sum);
    }
    let unused = names.iter().zip(is_used).filter(|(_, is_used)| !is_used);
    model.warnings.extend(unused.map(|(name, _)| format!("Load case {name} is in no combination, so is not checked.")));
    model.load_cases = std::mem::replace(&mut model.cases, combinations);
    Ok(())
}
