//! Forces, moments and masses at nodes, loads along members, and what a load case is for.

use super::members::SELECTION_KEYS;
use super::{Members, Nodes};
use crate::base::Result;
use crate::base::numeric::square;
use crate::config::{Field, Table};
use crate::linalg::vector::Vector;

pub struct NodalLoad {
    pub node: usize,
    pub force: Vector,
    /// Anticlockwise; 0 unless nodes turn.
    pub moment: f64,
}

/// What is checked in a load case: the members, or the displacements.
#[derive(Clone, Copy, Default)]
pub struct Purposes {
    pub strength: bool,
    pub service: bool,
}

impl Purposes {
    pub fn read(case: &Table) -> Result<Self> {
        let options = [("all", [true; 2]), ("strength", [true, false]), ("service", [false, true])];
        let [strength, service] = case.or("checks", [true; 2], |checks| checks.choice(&options))?;
        Ok(Self { strength, service })
    }
}

/// A case's `line_loads`: members, each with the force on a unit of its length. `direction` gives a member's unit vector.
pub fn read_line_loads(
    case: &Table,
    nodes: &Nodes,
    members: &Members,
    direction: impl Fn(usize) -> Vector,
) -> Result<Vec<(usize, Vector)>> {
    let mut loads = Vec::new();
    for load in case.entries("line_loads", usize::MAX, &[&SELECTION_KEYS[..], &["force", "projected"]].concat())? {
        let (force, projected) = (nodes.vector(&load.require("force")?)?, load.or("projected", false, Field::flag)?);
        for member in members.select(&load)? {
            let along = direction(member);
            let seen = |k: usize| (square(along[(k + 1) % 3]) + square(along[(k + 2) % 3])).sqrt();
            loads.push((member, std::array::from_fn(|k| if projected { seen(k) * force[k] } else { force[k] })));
        }
    }
    Ok(loads)
}

/// The entries of a list of loads, each for [`read_load`].
pub fn load_entries<'a>(list: &Field<'a>, nodes: &Nodes) -> Result<Vec<Table<'a>>> {
    let mut keys = nodes.keys(&["force"]);
    keys.extend(nodes.dialect.turns.then_some("moment"));
    keys.extend(["total", "intensity"].into_iter().filter(|_| nodes.dialect.by_position));
    list.tables(0..=nodes.dialect.most_entries, "loads", &keys)
}

/// The loads of every entry of a list, in its order.
pub fn read_loads(list: &Field, nodes: &Nodes) -> Result<Vec<NodalLoad>> {
    let loads: Result<Vec<_>> = load_entries(list, nodes)?.iter().map(|entry| read_load(entry, nodes)).collect();
    Ok(loads?.into_iter().flatten().collect())
}

/// What one entry puts on each of its nodes.
pub fn read_load(load: &Table, nodes: &Nodes) -> Result<Vec<NodalLoad>> {
    let (loaded, moment) = (nodes.select(load, ("load", "acts on"))?, load.optional("moment", Field::number)?);
    let tributaries = || {
        let cause = "the nodes between `from` and `to` do not fill an edge or a face that lies along the axes";
        tributaries(nodes, &loaded).ok_or_else(|| load.error(cause))
    };
    let (force, shares) = match ["from", "force", "total", "intensity"].map(|key| load.get(key)) {
        [None, None, None, None] if moment.is_some() => ([0.0; 3], vec![1.0]),
        [None, _, None, None] => (nodes.vector(&load.require("force")?)?, vec![1.0]),
        [None, ..] => return Err(load.error("a load on one node needs `force`, and no `total` or `intensity`")),
        [_, None, None, Some(intensity)] => (nodes.vector(&intensity)?, tributaries()?),
        [_, None, Some(total), None] => {
            let shares = tributaries()?;
            let whole: f64 = shares.iter().sum();
            (nodes.vector(&total)?, shares.iter().map(|share| share / whole).collect())
        }
        _ => {
            let help = "`intensity` is the force on a unit of length or area";
            return Err(load.error("a spread load needs either `total` or `intensity`, and no `force`").help(help));
        }
    };
    let moment = moment.unwrap_or(0.0);
    let part = |(node, share): (usize, f64)| NodalLoad { node, force: force.map(|part| share * part), moment };
    Ok(loaded.into_iter().zip(shares).map(part).collect())
}

/// The length or area of a region that is nearest to each of `loaded`; `None` unless they fill an edge or a face.
fn tributaries(nodes: &Nodes, loaded: &[usize]) -> Option<Vec<f64>> {
    let (mut shares, mut crossings, mut spanned) = (vec![1.0; loaded.len()], 1, 0);
    for k in 0..nodes.dimensions {
        let mut lines: Vec<f64> = loaded.iter().map(|&node| nodes.points[node][k]).collect();
        lines.sort_by(f64::total_cmp);
        lines.dedup_by(|a, b| *a - *b <= nodes.slack);
        if lines.len() > 1 {
            (crossings, spanned) = (crossings * lines.len(), spanned + 1);
            for (share, &node) in shares.iter_mut().zip(loaded) {
                let line = lines.partition_point(|&line| line <= nodes.points[node][k]) - 1;
                *share *= 0.5 * (lines[(line + 1).min(lines.len() - 1)] - lines[line.saturating_sub(1)]);
            }
        }
    }
    (crossings == loaded.len() && (1..=2).contains(&spanned)).then_some(shares)
}

/// The mass that `masses` adds at each node.
pub fn read_masses(problem: &Table, nodes: &Nodes) -> Result<Vec<f64>> {
    let mut masses = vec![0.0; nodes.points.len()];
    for entry in problem.entries("masses", nodes.dialect.most_entries, &nodes.keys(&["mass"]))? {
        let field = entry.require("mass")?;
        let mass = field.non_negative().and_then(|_| (nodes.dialect.number)(&field))?;
        nodes.select(&entry, ("mass", "sits on"))?.into_iter().for_each(|node| masses[node] += mass);
    }
    Ok(masses)
}
