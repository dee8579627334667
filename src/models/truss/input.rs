//! The `[problem]` table of a truss.

use std::rc::Rc;

use super::case::Load;
use super::case_input::{combine, read_cases, read_gravity};
use super::doubts::doubts;
use super::groups::read_settings;
use super::limits::{Limits, Scope};
use super::model::{Model, Move};
use super::plane::Plane;
use super::sizes::{Section, read_sizes};
use super::steel::{Layout, Steel};
use crate::base::Result;
use crate::base::random::{Purpose, Stream};
use crate::base::text::{composed, counted};
use crate::config::{DOMAIN_KEYS, Field, NOISE_KEYS, Table, read_domain, read_noise_variable};
use crate::fem::truss::{Method, Stiffness, Truss, find_mechanism};
use crate::problem::Variable;
use crate::structure::drawing::{Drawing, read_instead_of_lists};
use crate::structure::loads::{NodalLoad, read_load, read_masses};
use crate::structure::supports::read_supports;
use crate::structure::{AXES, Dialect, Members, Nodes, Units};

#[rustfmt::skip]
pub const KEYS: [&str; 23] = [
    "kind", "units", "minimize", "material", "areas", "tubes", "code", "sections", "groups", "nodes", "members",
    "supports", "held_out_of_plane", "buckling_lengths", "masses", "shape", "gravity", "load_cases", "combinations",
    "limits", "noise", "analysis", "drawing",
];

const METHODS: [(&str, Method); 3] = [("auto", Method::Auto), ("lanes", Method::Lanes), ("sparse", Method::Sparse)];
const OBJECTIVES: [(&str, bool); 3] = [("weight", false), ("mass", false), ("cost", true)];
const TRUSS: Dialect = Dialect { by_position: true, ..Dialect::plain("truss") };
/// A position names a node if it is within this share of the truss's size.
const SLACK: f64 = 1e-6;
/// The most load cases times members and coordinates, which bounds the memory of one analysis.
const MOST_RESPONSES: usize = 5_000_000;
/// Each may add a factor to every load.
const MOST_NOISE_VARIABLES: usize = 100;
/// The shape that is checked lies between these shares of each variable's range: away from the bounds, where nodes
/// may meet.
const CHECKED_SHAPE: [f64; 2] = [0.3, 0.7];

/// A truss that is known to stand, and the pattern of its stiffness matrix.
pub fn read_model(table: &Table) -> Result<(Model, Stiffness)> {
    let method = table.or("analysis", Method::Auto, |analysis| analysis.choice(&METHODS))?;
    let (units, minimizes_cost) = (Units::read(table)?, table.or("minimize", false, |what| what.choice(&OBJECTIVES))?);
    let drawing = read_instead_of_lists(&TRUSS, table, &units)?;
    // The rest of the file names nodes where they are drawn, but they are checked where `shape` has moved them.
    let mut nodes = match &drawing {
        Some(drawing) => drawing.nodes.clone(),
        None => Nodes::read(&TRUSS, &table.require("nodes")?)?,
    };
    nodes.slack = nodes.slack.max(SLACK * nodes.size());
    let (shape, moves, moved) = read_shape(table, &nodes)?;
    let geometry = table.get("drawing").map_or_else(|| table.require("members"), Ok)?;
    let listed = match &drawing {
        Some(drawing) => drawing.members_between(&moved)?,
        None => Members::read(&geometry, &moved)?,
    };
    let mut held = read_supports(table, &nodes)?;
    drawing.iter().try_for_each(|drawing| drawing.refuse_loose_ends(&held))?;
    let plane = Plane::hold(&moved, &moves.iter().map(|rule| rule.coordinate).collect::<Vec<_>>(), &mut held);
    let truss = Truss { dimensions: nodes.dimensions, held, bars: listed.bars.clone() };
    let (axes, mut warnings) = (truss.axes(&moved.coordinates()), listed.overlap_warnings(&moved));
    warnings.extend(drawing.iter().flat_map(|drawing| drawing.warnings.clone()));
    let (settings, places) = read_settings(table, &listed)?;
    let layout = Layout { nodes: &nodes, members: &listed, axes: &axes, held: &truss.held, plane: plane.as_ref() };
    let steel = Steel::read(table, (&settings, &places), &layout, (&units, minimizes_cost), &mut warnings)?;
    let (section, sizes) = match &steel {
        Some(steel) => (Section::Area, steel.variables(&layout)),
        None => read_sizes(table, &listed.groups)?,
    };
    if steel.is_none() {
        warnings.splice(..0, plane.iter().map(Plane::warning));
        if let Some(unpriced) = settings.iter().find(|own| minimizes_cost && own.material.cost.is_none()) {
            return Err(unpriced
                .material_table
                .error("`material` needs `cost` for the least cost: that of a unit of mass"));
        }
    }
    let mut model = Model {
        limits: Limits::default(),
        materials: places.iter().map(|&place| settings[place].material.clone()).collect(),
        gravity: read_gravity(table, &nodes, &units)?.unwrap_or_default(),
        masses: read_masses(table, &nodes)?,
        coordinates: moved.coordinates(),
        nodes: nodes.labels.clone(),
        members: listed.members.clone(),
        groups: listed.groups.clone(),
        variables: [sizes, shape].concat(),
        modulus_scales: Vec::new(),
        cases: Vec::new(),
        load_cases: Vec::new(),
        steel: steel.map(Rc::new),
        drawn: drawing.iter().flat_map(|drawing| drawing.outline.clone()).collect(),
        minimizes_cost,
        warnings,
        units,
        axes,
        plane,
        truss,
        moves,
        section,
    };
    read_actions(table, (&nodes, &listed), &mut model)?;
    let (cases, steel) = (model.cases.iter().map(|case| case.purposes).collect(), model.steel.as_deref());
    let scope = Scope { truss: &model.truss, nodes: &nodes, section, steel, groups: model.groups.len(), cases };
    model.limits = Limits::read(table, &scope)?;
    model.warnings.extend(doubts(&model, &settings));
    let stiffness = check_standing(&geometry, &model, method, (&moved, &listed, drawing.as_ref()))?;
    Ok((model, stiffness))
}

/// The load cases, the noise on them, and their combinations.
fn read_actions(table: &Table, (nodes, members): (&Nodes, &Members), model: &mut Model) -> Result<()> {
    let most = MOST_RESPONSES / (model.truss.bars.len() + model.truss.held.len());
    model.cases = read_cases(table, (nodes, members), model, most)?;
    let keys = [&["name", "scales", "case", "node", "force", "min", "max"], &NOISE_KEYS[..]].concat();
    for entry in table.entries("noise", MOST_NOISE_VARIABLES, &keys)? {
        read_noise(&entry, nodes, model)?;
    }
    combine(table, model, most)
}

fn check_standing(
    field: &Field,
    model: &Model,
    method: Method,
    (nodes, members, drawing): (&Nodes, &Members, Option<&Drawing>),
) -> Result<Stiffness> {
    let mechanism = |node: usize, axis: usize| {
        field
            .error(format!("the truss is a mechanism: node {} can move freely along {}", model.nodes[node], AXES[axis]))
    };
    if let Some(plane) = &model.plane {
        let lies = format!("every node lies in the plane {}", plane.equation());
        let mut loads = model.cases.iter().flat_map(|case| &case.loads);
        if let Some(load) = loads.find(|load| plane.is_left_by(load.node, load.force)) {
            return Err(mechanism(load.node, plane.axis).help(format!("{lies}, but a load on this one acts out of it")));
        }
        let has_weight = model.cases.iter().any(|case| case.self_weight != 0.0);
        if let Some(node) = (0..model.nodes.len()).find(|&node| has_weight && plane.is_left_by(node, model.gravity)) {
            let help = format!("{lies}, but the truss's weight acts out of it; `gravity` says which way is down");
            return Err(mechanism(node, plane.axis).help(help));
        }
    }
    let mut stiffness = Stiffness::new(&model.truss, method).ok_or_else(|| match method {
        Method::Lanes => field.error("the truss is too large for the lane path").help("set `analysis = \"auto\"`"),
        _ => field.error("the factor of this truss's stiffness matrix would take more than the limit of 4 GB"),
    })?;
    let Some(index) = find_mechanism(&mut stiffness, &model.axes) else { return Ok(stiffness) };
    let node = index / nodes.dimensions;
    let usual = || format!("add a member or a support at node {}", model.nodes[node]);
    let help = drawing.map(|drawing| drawing.mechanism_help(node)).or_else(|| members.coincidence_help(nodes, node));
    Err(mechanism(node, index % nodes.dimensions).help(help.unwrap_or_else(usual)))
}

/// Also gives the nodes in an arbitrary shape within the bounds. What is wrong with that one is wrong with them all.
fn read_shape(table: &Table, nodes: &Nodes) -> Result<(Vec<Variable>, Vec<Move>, Nodes)> {
    let (mut variables, mut moves, mut moved) = (Vec::new(), Vec::new(), nodes.clone());
    let (drawn, mut taken) = (nodes.coordinates(), vec![false; nodes.points.len() * nodes.dimensions]);
    let mut stream = Stream::new(0, Purpose::Model, 0);
    let axes: Vec<(&str, usize)> = AXES.into_iter().zip(0..nodes.dimensions).collect();
    let keys = [&["node", "axis", "linked"], &DOMAIN_KEYS[..]].concat();
    for (variable, entry) in table.entries("shape", usize::MAX, &keys)?.into_iter().enumerate() {
        let (axis, domain) = (entry.require("axis")?.choice(&axes)?, read_domain(&entry)?);
        let value = domain.min() + (domain.max() - domain.min()) * stream.between(CHECKED_SHAPE[0], CHECKED_SHAPE[1]);
        let mut leader = None;
        for link in std::iter::once(entry).chain(entry.entries("linked", usize::MAX, &["node", "axis", "factor"])?) {
            let node = nodes.find(&link.require("node")?, ("shape variable", "moves"))?;
            let axis = link.or("axis", axis, |axis| axis.choice(&axes))?;
            let coordinate = node * nodes.dimensions + axis;
            if std::mem::replace(&mut taken[coordinate], true) {
                let cause = format!("the {} of node {} is moved twice", AXES[axis], nodes.labels[node]);
                return Err(link.error(cause));
            }
            let moderate = |factor: &Field| factor.number_where("a number, at most 1e6 in size", |n| n.abs() <= 1e6);
            let factor = link.or("factor", 1.0, moderate)?;
            let offset = drawn[coordinate] - factor * drawn[*leader.get_or_insert(coordinate)];
            moved.points[node][axis] = offset + factor * value;
            moves.push(Move { coordinate, variable, factor, offset, drawn: nodes.points[node] });
            if variables.len() == variable {
                variables.push(Variable::new(nodes.labels[node].after(AXES[axis]), domain.clone()));
            }
        }
    }
    Ok((variables, moves, moved))
}

fn read_noise(entry: &Table, nodes: &Nodes, model: &mut Model) -> Result<()> {
    let (name, index) = (entry.require("name")?.text()?, model.variables.len());
    if name.trim().is_empty() || model.variables.iter().any(|other| composed(&other.name) == composed(name)) {
        return Err(entry.require("name")?.must_be("a name that no other variable has"));
    }
    let variable = read_noise_variable(name, entry)?;
    let count = model.cases.len();
    let cases = match entry.optional("case", |case| case.count(1..=usize::MAX))? {
        Some(case) if case > count => {
            let cause = format!("`case` is {case}, but the truss has {}", counted(count, "load case"));
            return Err(entry.error(cause));
        }
        Some(case) => case - 1..case,
        None => 0..count,
    };
    let scales_modulus = entry.optional("scales", |what| what.choice(&[("modulus", true), ("loads", false)]))?;
    match (scales_modulus, entry.get("node").or(entry.get("force"))) {
        (Some(_), Some(_)) | (None, None) => {
            return Err(entry.error("a noise variable needs either `scales`, or `node` and `force`"));
        }
        (Some(true), None) if entry.get("case").is_some() => {
            return Err(entry.error("the modulus is the same in every load case, so it takes no `case`"));
        }
        (Some(true), None) if variable.domain.min() <= 0.0 => {
            return Err(entry.error("a factor on the modulus needs a `min` above 0"));
        }
        (Some(true), None) => model.modulus_scales.push(index),
        _ if count == 0 => return Err(entry.error("the loads are uncertain, but the truss has no `load_cases`")),
        (Some(false), None) => {
            let loads = model.cases[cases].iter_mut().flat_map(|case| &mut case.loads).filter(|load| load.is_stated);
            loads.for_each(|load| load.scales.push(index));
        }
        (None, Some(_)) => {
            let added =
                |&NodalLoad { node, force, .. }: &_| Load { node, force, scales: vec![index], is_stated: false };
            let loads = read_load(entry, nodes)?;
            model.cases[cases].iter_mut().for_each(|case| case.loads.extend(loads.iter().map(added)));
        }
    }
    model.variables.push(variable);
    Ok(())
}
