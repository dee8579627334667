//! The `[problem]` table of a ground structure.

use super::grid::{Grid, MOST_NODES, moderate_positive, read_vector};
use super::ground::{Areas, Goal, Ground, Limits, LoadCase, between};
use super::places::{PLACE_KEYS, Place};
use crate::base::Result;
use crate::base::numeric::norm;
use crate::config::{DOMAIN_KEYS, Field, Table, read_domain};
use crate::fem::truss::Truss;
use crate::problem::Domain;

#[rustfmt::skip]
const KEYS: [&str; 20] = [
    "kind", "units", "minimize", "size", "grid", "nodes", "max_length", "holes", "symmetry", "existing", "material",
    "areas", "supports", "load_cases", "gravity", "side_loads", "masses", "limits", "repair", "gap",
];
const VOLUME_LIMITS: [&str; 8] =
    ["stress", "tension", "compression", "displacement", "buckling", "frequencies", "buckling_factor", "stable"];

const MOST_CASES: usize = 16;
/// The most nodes times the square of the load cases, which bounds the memory of the interior point method.
const MOST_COUPLINGS: usize = 16 * MOST_NODES;
const MOST_LEVELS: f64 = 1e6;
const HIGHEST_MODE: usize = 100;

pub fn read_ground(problem: Field) -> Result<Ground> {
    let table = problem.table(&KEYS)?;
    let grid = Grid::read(&table)?;
    let (dimensions, count) = (grid.dimensions, grid.nodes.len());
    let truss = Truss { dimensions, held: read_supports(&table, &grid)?, bars: grid.bars.clone() };
    let coordinates: Vec<f64> = grid.nodes.iter().flat_map(|node| &node[..dimensions]).copied().collect();
    let mut bars_at = vec![Vec::new(); count];
    for (bar, ends) in truss.bars.iter().enumerate() {
        ends.iter().for_each(|&node| bars_at[node].push(bar));
    }
    let material = table.require("material")?.table(&["elastic_modulus", "density"])?;
    let goal = read_goal(&table, &grid)?;
    let vibrates = matches!(&goal, Goal::Volume(limits) if !limits.frequencies.is_empty());
    let gravity = table.optional("gravity", |gravity| read_vector(gravity, dimensions))?;
    let density = match material.get("density") {
        None if gravity.is_none() && !vibrates => 0.0,
        _ => moderate_positive(&material.require("density")?)?,
    };
    let mut ground = Ground {
        axes: truss.axes(&coordinates),
        rank: narrow_order(&grid),
        anchored: Vec::new(),
        groups: Vec::new(),
        group_of: vec![None; truss.bars.len()],
        lengths: Vec::new(),
        existing: Vec::new(),
        modulus: moderate_positive(&material.require("elastic_modulus")?)?,
        unit_weight: gravity.filter(|gravity| *gravity != [0.0; 3]).map(|gravity| gravity.map(|part| part * density)),
        masses: read_masses(&table, &grid, vibrates)?,
        cases: read_cases(&table, &grid)?,
        areas: read_areas(&table.require("areas")?)?,
        repair: table.or("repair", true, Field::flag)?,
        gap: table.or("gap", 1e-7, |gap| gap.number_where("from 1e-9 to 0.5", |gap| (1e-9..=0.5).contains(&gap)))?,
        units: table.optional("units", Field::text)?.map(String::from),
        nodes: grid.nodes.clone(),
        truss,
        bars_at,
        density,
        goal,
    };
    if !(0..count).any(|node| ground.is_loaded(node)) {
        let cause = "no load acts on a direction that is free to move, so no bar is needed";
        return Err(table.get("load_cases").unwrap_or(problem).error(cause));
    }
    if let Some(share) = table.optional("side_loads", |share| share.number_where("above 0, and at most 1", is_share))? {
        add_side_loads(&mut ground, share);
    }
    let cases = ground.cases.len() + if table.get("masses").is_some() { dimensions } else { 0 };
    if count * cases * cases > MOST_COUPLINGS {
        let most = MOST_COUPLINGS / (cases * cases);
        let cause = format!("there are {count} nodes, but with {cases} load cases the limit is {most}");
        let error = table.get("load_cases").unwrap_or(problem).error(cause);
        return Err(error.help("`side_loads` and `masses` each count as one load case for each axis"));
    }
    ground.existing = read_existing(&table, &grid, &ground)?;
    link_mirror_images(&table, &grid, &mut ground)?;
    Ok(ground)
}

fn is_share(number: f64) -> bool {
    number > 0.0 && number <= 1.0
}

/// Ranks the nodes along the longest side first.
fn narrow_order(grid: &Grid) -> Vec<usize> {
    let (sides, mut axes) = (between(grid.bounds[0], grid.bounds[1]), [0, 1, 2]);
    axes.sort_by(|&a, &b| sides[b].total_cmp(&sides[a]));
    let mut order: Vec<usize> = (0..grid.nodes.len()).collect();
    for &axis in axes.iter().rev() {
        order.sort_by(|&a, &b| grid.nodes[a][axis].total_cmp(&grid.nodes[b][axis]));
    }
    let mut rank = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, &node)| rank[node] = place);
    rank
}

fn tables<'a>(field: &Field<'a>) -> Result<Vec<Field<'a>>> {
    field.list_of(0..=MOST_NODES, "tables")
}

fn read_supports(table: &Table, grid: &Grid) -> Result<Vec<bool>> {
    let mut held = vec![false; grid.nodes.len() * grid.dimensions];
    for item in table.require("supports")?.list_of(1..=MOST_NODES, "tables")? {
        let support = item.table(&[&PLACE_KEYS[..], &["fix"]].concat())?;
        let directions = grid.directions(&support.require("fix")?)?;
        for node in grid.nodes_of(&grid.place(&support, "the support")?) {
            directions.iter().for_each(|k| held[node * grid.dimensions + k] = true);
        }
    }
    Ok(held)
}

fn read_masses(table: &Table, grid: &Grid, vibrates: bool) -> Result<Vec<f64>> {
    let mut masses = vec![0.0; grid.nodes.len()];
    for item in table.or("masses", Vec::new(), tables)? {
        if !vibrates {
            return Err(item.error("a mass counts only in `limits.frequencies`").help("give its weight as a load"));
        }
        let entry = item.table(&[&PLACE_KEYS[..], &["mass"]].concat())?;
        let mass = moderate_positive(&entry.require("mass")?)?;
        grid.nodes_of(&grid.place(&entry, "the mass")?).into_iter().for_each(|node| masses[node] += mass);
    }
    Ok(masses)
}

fn read_cases(table: &Table, grid: &Grid) -> Result<Vec<LoadCase>> {
    let case = |item: &Field| {
        let mut forces = vec![0.0; grid.nodes.len() * grid.dimensions];
        for load in tables(&item.table(&["loads"])?.require("loads")?)? {
            add_load(&load, grid, &mut forces)?;
        }
        Ok(LoadCase { forces, is_stated: true })
    };
    let cases = match table.get("load_cases") {
        None if table.get("masses").is_some() => Vec::new(),
        _ => table.require("load_cases")?.list_of(1..=MOST_CASES, "load cases")?,
    };
    cases.iter().map(case).collect()
}

fn add_load(item: &Field, grid: &Grid, forces: &mut [f64]) -> Result<()> {
    let load = item.table(&[&PLACE_KEYS[..], &["force", "total", "intensity"]].concat())?;
    let place = grid.place(&load, "the load")?;
    let nodes = grid.nodes_of(&place);
    let tributaries = || {
        let cause = "the nodes between `from` and `to` do not fill an edge or a face that lies along the axes";
        grid.tributaries(&nodes).ok_or_else(|| item.error(cause))
    };
    let (force, shares) = match (&place, ["force", "total", "intensity"].map(|key| load.get(key))) {
        (Place::Node(_), [Some(force), None, None]) => (force, vec![1.0]),
        (Place::Node(_), _) => {
            return Err(item.error("a load on one node needs `force`, and no `total` or `intensity`"));
        }
        (_, [None, None, Some(intensity)]) => (intensity, tributaries()?),
        (_, [None, Some(total), None]) => {
            let shares = tributaries()?;
            let whole: f64 = shares.iter().sum();
            (total, shares.iter().map(|share| share / whole).collect())
        }
        _ => {
            let help = "`intensity` is the force on a unit of length or area";
            return Err(item.error("a spread load needs either `total` or `intensity`, and no `force`").help(help));
        }
    };
    let force = read_vector(&force, grid.dimensions)?;
    for (node, share) in nodes.into_iter().zip(shares) {
        (0..grid.dimensions).for_each(|k| forces[node * grid.dimensions + k] += share * force[k]);
    }
    Ok(())
}

/// One more load case for each axis, which pushes every loaded node along it with a share of its largest load.
fn add_side_loads(ground: &mut Ground, share: f64) {
    let largest = |node| ground.cases.iter().map(|case| norm(&ground.truss.at(node, &case.forces))).fold(0.0, f64::max);
    let sizes: Vec<f64> = (0..ground.nodes.len()).map(|node| share * largest(node)).collect();
    let pushes = LoadCase::along_each_axis(&sizes, ground.truss.dimensions);
    ground.cases.extend(pushes);
}

fn read_areas(field: &Field) -> Result<Areas> {
    let domain = read_domain(&field.table(&DOMAIN_KEYS)?)?;
    let (min, max) = (domain.min(), domain.max());
    if min < 0.0 || !(1e-30..=1e30).contains(&max) {
        let rule = "none may be negative, and the greatest must be from 1e-30 to 1e30";
        return Err(field.error(format!("the areas run from {min:e} to {max:e}, but {rule}")));
    }
    let domain = match domain {
        Domain::Continuous { .. } if min < max => {
            return Ok(Areas { domain: Domain::Continuous { min: 0.0, max }, least: min });
        }
        Domain::Continuous { .. } => Domain::catalogue(vec![0.0, max]),
        Domain::Integer { .. } if max - min > MOST_LEVELS => {
            return Err(field.error("there are more than a million whole areas").help("leave out `integer`"));
        }
        Domain::Integer { .. } if min <= 1.0 => Domain::Integer { min: 0.0, max },
        _ => {
            let values = (0..domain.levels().unwrap_or(0)).map(|level| domain.value(level) + 0.0);
            Domain::catalogue(values.chain([0.0]).collect())
        }
    };
    Ok(Areas { least: domain.value(1), domain })
}

fn read_goal(table: &Table, grid: &Grid) -> Result<Goal> {
    let least_volume = table.or("minimize", false, |goal| goal.choice(&[("compliance", false), ("volume", true)]))?;
    let limits = table.require("limits")?.table(&[&VOLUME_LIMITS[..], &["volume"]].concat())?;
    if !least_volume {
        return match VOLUME_LIMITS.iter().find_map(|key| Some((key, limits.get(key)?))) {
            Some((key, field)) => Err(field.error(format!("a limit on `{key}` needs minimize = \"volume\""))),
            None => Ok(Goal::Compliance { volume: moderate_positive(&limits.require("volume")?)? }),
        };
    }
    if let Some(volume) = limits.get("volume") {
        return Err(volume.error("a limit on `volume` needs minimize = \"compliance\""));
    }
    let stress = limits.or("stress", f64::INFINITY, moderate_positive)?;
    let frequency = |item: &Field| {
        let limit = item.table(&["mode", "min"])?;
        Ok((limit.require("mode")?.count(1..=HIGHEST_MODE)? - 1, moderate_positive(&limit.require("min")?)?))
    };
    let frequencies = limits.or("frequencies", Vec::new(), |list| list.list_of(0..=HIGHEST_MODE, "tables"))?;
    let buckling_factor = limits.optional("buckling_factor", moderate_positive)?;
    if frequencies.is_empty()
        && ["stress", "tension", "compression", "displacement"].iter().all(|key| limits.get(key).is_none())
    {
        let help = "give `stress`, `tension`, `compression`, `displacement` or `frequencies`";
        return Err(limits.field().error("no limit makes the bars carry their load").help(help));
    }
    let has_modes = buckling_factor.is_some() || !frequencies.is_empty();
    let stable = limits.or("stable", has_modes || table.get("side_loads").is_some(), Field::flag)?;
    if has_modes && !stable {
        return Err(limits.require("stable")?.error("a mechanism has no frequencies and no buckling factor"));
    }
    Ok(Goal::Volume(Limits {
        tension: limits.or("tension", stress, moderate_positive)?,
        compression: limits.or("compression", stress, moderate_positive)?,
        displacements: limits.optional("displacement", |field| read_displacements(field, grid))?,
        euler: limits.optional("buckling", moderate_positive)?,
        frequencies: frequencies.iter().map(frequency).collect::<Result<_>>()?,
        buckling_factor,
        stable,
    }))
}

fn read_displacements(field: &Field, grid: &Grid) -> Result<Vec<f64>> {
    let mut limits = vec![f64::INFINITY; grid.nodes.len() * grid.dimensions];
    if field.is_number() {
        return Ok(vec![moderate_positive(field)?; limits.len()]);
    }
    let rule = field.table(&["max", "nodes", "directions"])?;
    let max = moderate_positive(&rule.require("max")?)?;
    let directions = rule.or("directions", (0..grid.dimensions).collect(), |letters| grid.directions(letters))?;
    let nodes: Vec<usize> = rule.or("nodes", (0..grid.nodes.len()).collect(), |list| {
        list.list_of(1..=MOST_NODES, "nodes")?.iter().map(|node| grid.find(node, "the displacement limit")).collect()
    })?;
    nodes.iter().for_each(|node| directions.iter().for_each(|k| limits[node * grid.dimensions + k] = max));
    Ok(limits)
}

fn read_existing(table: &Table, grid: &Grid, ground: &Ground) -> Result<Vec<(usize, f64)>> {
    let mut existing = std::collections::BTreeMap::new();
    for item in table.or("existing", Vec::new(), tables)? {
        let entry = item.table(&["from", "to", "area"])?;
        let end = |key| grid.find(&entry.require(key)?, "the end of the existing bar");
        let area = moderate_positive(&entry.require("area")?)?;
        let bars = ground.line(end("from")?, end("to")?).filter(|bars| !bars.is_empty());
        let cause = "the existing bar is no candidate: it has no length, crosses a hole, or exceeds `max_length`";
        for bar in bars.ok_or_else(|| item.error(cause))? {
            if existing.insert(bar, area).is_some() {
                return Err(item.error("this existing bar overlaps an earlier one"));
            }
        }
    }
    Ok(existing.into_iter().collect())
}

/// Forms the groups, and marks the anchored nodes.
fn link_mirror_images(table: &Table, grid: &Grid, ground: &mut Ground) -> Result<()> {
    let field = table.get("symmetry").unwrap_or(table.field());
    let mut axes = table.or("symmetry", Vec::new(), |letters| grid.directions(letters))?;
    axes.sort_unstable();
    axes.dedup();
    let mirrors = axes.into_iter().map(|axis| grid.mirror(axis, &field)).collect::<Result<Vec<_>>>()?;

    // A limit on the displacement of chosen nodes keeps them from being merged away.
    let watched = |node: usize| match ground.limits().and_then(|limits| limits.displacements.as_ref()) {
        Some(limits) if table.get("limits").and_then(|all| all.peek("displacement")?.peek("nodes")).is_some() => {
            ground.truss.at(node, limits)[..grid.dimensions].iter().any(|limit| limit.is_finite())
        }
        _ => false,
    };
    let anchored = |node| ground.is_loaded(node) || ground.held(node).contains(&true) || watched(node);
    ground.anchored = (0..grid.nodes.len()).map(anchored).collect();
    if ground.unit_weight.is_some() {
        ground.existing.iter().flat_map(|&(bar, _)| grid.bars[bar]).for_each(|node| ground.anchored[node] = true);
    }
    for mirror in &mirrors {
        (0..mirror.len()).for_each(|node| ground.anchored[node] |= ground.anchored[mirror[node]]);
    }

    let exists = |bar: usize| ground.existing.binary_search_by_key(&bar, |entry| entry.0).is_ok();
    for bar in 0..grid.bars.len() {
        let mut group = vec![bar];
        for mirror in &mirrors {
            for known in group.clone() {
                let [from, to] = grid.bars[known].map(|node| mirror[node]);
                let image = grid.bars.binary_search(&[from.min(to), from.max(to)]).ok();
                group.push(image.filter(|&image| exists(image) == exists(bar)).ok_or_else(|| {
                    let [from, to] = grid.bars[known].map(|node| grid.show(grid.nodes[node]));
                    let help = "`holes` and `existing` must be symmetric too";
                    field.error(format!("the bar from {from} to {to} has no mirror image")).help(help)
                })?);
            }
        }
        group.sort_unstable();
        group.dedup();
        if group[0] == bar && !exists(bar) {
            group.iter().for_each(|&bar| ground.group_of[bar] = Some(ground.groups.len()));
            ground.lengths.push(group.iter().map(|&bar| ground.axes[bar].length).sum());
            ground.groups.push(group);
        }
    }
    if ground.groups.is_empty() {
        return Err(table
            .require("existing")?
            .error("every candidate bar exists already, so nothing is left to choose"));
    }
    Ok(())
}
