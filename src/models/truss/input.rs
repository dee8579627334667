//! The `[problem]` table of a truss.

use super::layout::{Label, Members, Nodes};
use super::limits::{Limits, Scope, for_each_group};
use super::model::{AXES, Load, LoadCase, Model, Move, Section};
use crate::base::Result;
use crate::base::random::{Purpose, Stream};
use crate::base::text::counted;
use crate::config::csv_table::CsvTable;
use crate::config::{DOMAIN_KEYS, Field, NOISE_KEYS, Table, read_domain, read_noise_variable};
use crate::fem::truss::Truss;
use crate::problem::{Domain, Variable};

#[rustfmt::skip]
pub const KEYS: [&str; 14] = [
    "kind", "units", "material", "areas", "tubes", "nodes", "members", "supports", "masses", "shape", "load_cases",
    "limits", "noise", "analysis",
];

/// The most load cases times members and coordinates, which bounds the memory of one analysis.
const MOST_RESPONSES: usize = 5_000_000;
const MOST_SECTIONS: usize = 100_000;
const MOST_NOISE_VARIABLES: usize = 100;

pub fn read_model(table: &Table) -> Result<Model> {
    let material = table.require("material")?.table(&["elastic_modulus", "density"])?;
    let mut nodes = Nodes::read(&table.require("nodes")?)?;
    let (shape, moves) = read_shape(table, &mut nodes)?;
    let Members { bars, members, groups } = Members::read(&table.require("members")?, &nodes)?;
    let truss = Truss { dimensions: nodes.dimensions, held: read_supports(table, &nodes)?, bars };
    let (section, sizes) = read_sizes(table, &groups)?;
    let cases = read_cases(table, &nodes, MOST_RESPONSES / (truss.bars.len() + truss.held.len()))?;
    let scope = Scope { truss: &truss, nodes: &nodes, section, groups: groups.len(), cases: cases.len() };
    let mut model = Model {
        limits: Limits::read(&table.require("limits")?, &scope)?,
        modulus: material.require("elastic_modulus")?.positive()?,
        density: material.require("density")?.positive()?,
        masses: read_masses(table, &nodes)?,
        units: table.optional("units", Field::text)?.map(String::from),
        axes: truss.axes(&nodes.coordinates),
        coordinates: nodes.coordinates.clone(),
        nodes: nodes.labels.clone(),
        variables: [sizes, shape].concat(),
        modulus_scales: Vec::new(),
        truss,
        members,
        groups,
        moves,
        section,
        cases,
    };
    for item in table.or("noise", Vec::new(), |noise| noise.list_of(0..=MOST_NOISE_VARIABLES, "tables"))? {
        read_noise(&item, &nodes, &mut model)?;
    }
    Ok(model)
}

fn read_supports(table: &Table, nodes: &Nodes) -> Result<Vec<bool>> {
    let mut held = vec![false; nodes.coordinates.len()];
    for item in table.require("supports")?.list()? {
        let support = item.table(&["node", "fix"])?;
        let node = nodes.find(&support.require("node")?, "a support holds")?;
        for direction in nodes.directions(&support.require("fix")?)? {
            held[node * nodes.dimensions + direction] = true;
        }
    }
    Ok(held)
}

fn read_masses(table: &Table, nodes: &Nodes) -> Result<Vec<f64>> {
    let mut masses = vec![0.0; nodes.labels.len()];
    for item in table.or("masses", Vec::new(), Field::list)? {
        let mass = item.table(&["node", "mass"])?;
        masses[nodes.find(&mass.require("node")?, "a mass sits on")?] += mass.require("mass")?.non_negative()?;
    }
    Ok(masses)
}

fn read_load(load: &Table, nodes: &Nodes) -> Result<Load> {
    let node = nodes.find(&load.require("node")?, "a load acts on")?;
    Ok(Load { node, force: nodes.vector(&load.require("force")?)?, scales: Vec::new(), is_stated: true })
}

fn read_cases(table: &Table, nodes: &Nodes, most: usize) -> Result<Vec<LoadCase>> {
    let case = |item: &Field| {
        let loads = item.table(&["loads"])?.require("loads")?.list()?;
        let load = |load: &Field| read_load(&load.table(&["node", "force"])?, nodes);
        Ok(LoadCase { loads: loads.iter().map(load).collect::<Result<_>>()? })
    };
    let what = "load cases, for a truss of this size";
    table.or("load_cases", Vec::new(), |cases| cases.list_of(0..=most, what))?.iter().map(case).collect()
}

fn read_sizes(table: &Table, groups: &[Label]) -> Result<(Section, Vec<Variable>)> {
    let (section, field, prefix, column, least) = match (table.get("tubes"), table.get("areas")) {
        (Some(tubes), Some(_)) => return Err(tubes.error("give either `areas` or `tubes`")),
        (Some(tubes), None) => {
            let tubes = tubes.table(&["thickness", "diameters"])?;
            let thickness = tubes.require("thickness")?.positive()?;
            (Section::Tube { thickness }, tubes.require("diameters")?, "D", ["diameter", "D", "diameters"], thickness)
        }
        (None, _) => (Section::Area, table.require("areas")?, "A", ["area", "A", "areas"], 0.0),
    };
    if field.list().is_ok_and(|items| items.iter().any(Field::is_number)) {
        return Err(field.must_be("a table, or one for each group").help("a catalogue is written { values = [...] }"));
    }
    let domains = for_each_group(&field, groups.len(), |field| {
        let domain = read_size_domain(field, &column)?;
        let (name, min) = (column[0], domain.min());
        match section {
            _ if min > 0.0 && min >= least => Ok(domain),
            Section::Area => Err(field
                .error(format!("the least {name} is {min}, but must be above 0"))
                .help("to let members vanish, use the kind \"ground-structure\"")),
            Section::Tube { .. } => {
                Err(field.error(format!("the least {name} is {min}, below the thickness, {least}")))
            }
        }
    })?;
    Ok((
        section,
        groups.iter().zip(domains).map(|(group, domain)| Variable::new(group.after(prefix), domain)).collect(),
    ))
}

/// Bounds, a list of values, or a CSV file of them, named by `field` or by its `values`.
fn read_size_domain(field: &Field, column: &[&str]) -> Result<Domain> {
    let file = match field.peek("values") {
        Some(values) if values.is_text() => field.table(&["values"]).map(|_| values)?,
        _ if field.is_text() => *field,
        _ => return read_domain(&field.table(&DOMAIN_KEYS)?),
    };
    let table = CsvTable::read(&file, &[column], &[], MOST_SECTIONS)?;
    let values: Result<Vec<f64>> = table.rows().map(|row| row.require(column[0])?.positive()).collect();
    let domain = Domain::catalogue(values?);
    domain.fault().map_or(Ok(domain), |fault| Err(file.error(fault)))
}

/// Also moves the nodes to an arbitrary shape within the bounds. What is wrong with that one is wrong with them all.
fn read_shape(table: &Table, nodes: &mut Nodes) -> Result<(Vec<Variable>, Vec<Move>)> {
    let (mut variables, mut moves) = (Vec::new(), Vec::new());
    let (drawn, mut taken) = (nodes.coordinates.clone(), vec![false; nodes.coordinates.len()]);
    let mut stream = Stream::new(0, Purpose::Model, 0);
    let axes: Vec<(&str, usize)> = AXES.into_iter().zip(0..nodes.dimensions).collect();
    for (variable, item) in table.or("shape", Vec::new(), Field::list)?.iter().enumerate() {
        let entry = item.table(&[&["node", "axis", "linked"], &DOMAIN_KEYS[..]].concat())?;
        let (axis, domain) = (entry.require("axis")?.choice(&axes)?, read_domain(&entry)?);
        let value = domain.min() + (domain.max() - domain.min()) * stream.between(0.3, 0.7);
        let links = entry.or("linked", Vec::new(), Field::list)?;
        let links = links.iter().map(|link| link.table(&["node", "axis", "factor"]));
        let mut leader = None;
        for link in std::iter::once(Ok(entry)).chain(links) {
            let link = link?;
            let node = nodes.find(&link.require("node")?, "a shape variable moves")?;
            let axis = link.or("axis", axis, |axis| axis.choice(&axes))?;
            let coordinate = node * nodes.dimensions + axis;
            if std::mem::replace(&mut taken[coordinate], true) {
                let cause = format!("the {} of node {} is moved twice", AXES[axis], nodes.labels[node]);
                return Err(link.field().error(cause));
            }
            let moderate = |factor: &Field| factor.number_where("a number, at most 1e6 in size", |n| n.abs() <= 1e6);
            let factor = link.or("factor", 1.0, moderate)?;
            let offset = drawn[coordinate] - factor * drawn[*leader.get_or_insert(coordinate)];
            nodes.coordinates[coordinate] = offset + factor * value;
            moves.push(Move { coordinate, variable, factor, offset });
            if variables.len() == variable {
                variables.push(Variable::new(nodes.labels[node].after(AXES[axis]), domain.clone()));
            }
        }
    }
    Ok((variables, moves))
}

fn read_noise(item: &Field, nodes: &Nodes, model: &mut Model) -> Result<()> {
    let keys = [&["name", "scales", "case", "node", "force", "min", "max"], &NOISE_KEYS[..]].concat();
    let entry = item.table(&keys)?;
    let (name, index) = (entry.require("name")?.text()?, model.variables.len());
    if name.trim().is_empty() || model.variables.iter().any(|other| other.name == name) {
        return Err(entry.require("name")?.must_be("a name that no other variable has"));
    }
    let variable = read_noise_variable(name, &entry)?;
    let count = model.cases.len();
    let cases = match entry.optional("case", |case| case.count(1..=usize::MAX))? {
        Some(case) if case > count => {
            let cause = format!("`case` is {case}, but the truss has {}", counted(count, "load case"));
            return Err(item.error(cause));
        }
        Some(case) => case - 1..case,
        None => 0..count,
    };
    let scales_modulus = entry.optional("scales", |what| what.choice(&[("modulus", true), ("loads", false)]))?;
    match (scales_modulus, entry.get("node").or(entry.get("force"))) {
        (Some(_), Some(_)) | (None, None) => {
            return Err(item.error("a noise variable needs either `scales`, or `node` and `force`"));
        }
        (Some(true), None) if entry.get("case").is_some() => {
            return Err(item.error("the modulus is the same in every load case, so it takes no `case`"));
        }
        (Some(true), None) if variable.domain.min() <= 0.0 => {
            return Err(item.error("a factor on the modulus needs a `min` above 0"));
        }
        (Some(true), None) => model.modulus_scales.push(index),
        _ if count == 0 => return Err(item.error("the loads are uncertain, but the truss has no `load_cases`")),
        (Some(false), None) => {
            let is_stated = |load: &&mut Load| load.is_stated;
            let loads = model.cases[cases].iter_mut().flat_map(|case| &mut case.loads).filter(is_stated);
            loads.for_each(|load| load.scales.push(index));
        }
        (None, Some(_)) => {
            for case in &mut model.cases[cases] {
                case.loads.push(Load { scales: vec![index], is_stated: false, ..read_load(&entry, nodes)? });
            }
        }
    }
    model.variables.push(variable);
    Ok(())
}
