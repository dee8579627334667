//! The `[problem]` table of a steel frame.

use super::model::{Model, Service};
use super::selection::{SELECTION_KEYS, Selector};
use super::spans::Spans;
use super::{code, loads, section_input};
use crate::base::Result;
use crate::config::csv_table::CsvTable;
use crate::config::{Field, Table};
use crate::fem::frame::{Frame, Member, Solver};
use crate::models::truss::layout::{END_COLUMNS, Members, Nodes};

#[rustfmt::skip]
const KEYS: [&str; 14] = [
    "kind", "units", "material", "code", "gravity", "braced", "nodes", "members", "hinges", "overrides", "supports",
    "sections", "limits", "load_cases",
];
const MOST_MEMBERS: usize = 5000;
/// The search takes time and memory as the square of this.
const MOST_GROUPS: usize = 500;
const HINGES: [(&str, [bool; 2]); 4] =
    [("start", [true, false]), ("end", [false, true]), ("both", [true; 2]), ("none", [false; 2])];
/// A column leans by 30 degrees at most: this is the sine.
const COLUMN_LEAN: f64 = 0.5;

pub fn read(problem: Field) -> Result<Model> {
    let table = problem.table(&KEYS)?;
    let (steel, code) = code::read(&table)?;
    let nodes = Nodes::read_of("frame", &table.require("nodes")?)?;
    if nodes.dimensions != 2 {
        return Err(table.require("nodes")?.error("a frame is plane: its nodes have only x and y"));
    }
    let members = Members::read(&table.require("members")?, &nodes)?;
    for (count, most, what) in
        [(members.bars.len(), MOST_MEMBERS, "members"), (members.groups.len(), MOST_GROUPS, "groups")]
    {
        if count > most {
            return Err(table
                .require("members")?
                .error(format!("the frame has {count} {what}, but the limit is {most}")));
        }
    }
    let selector = Selector::new(&members);
    let solver = read_frame(&table, &nodes, &selector)?;
    let (cases, purposes) = loads::read_cases(&table, &nodes, &selector, &solver)?;
    let frame = solver.frame;
    let (groups, variables) = section_input::read_groups(&table.require("sections")?, &selector, &frame)?;
    let (is_column, length_factors) = read_overrides(&table, &selector, &frame)?;
    let limits = table.optional("limits", |limits| limits.table(&["sway", "drift", "deflection"]))?;
    let limit =
        |key, read: fn(&Field) -> Result<f64>| limits.and_then(|limits| limits.get(key)).as_ref().map(read).transpose();
    let divisor = |field: &Field| field.number_where("the n of a limit of length / n, such as 250", |n| n >= 1.0);
    let mut model = Model {
        service: Service {
            sway: limit("sway", |field| field.positive())?,
            drift: limit("drift", divisor)?,
            deflection: limit("deflection", divisor)?.unwrap_or(250.0),
        },
        spans: Spans::new(&frame, &is_column),
        braced: table.or("braced", false, Field::flag)?,
        units: table.optional("units", Field::text)?.map(String::from),
        node_labels: nodes.labels,
        members: members.members,
        storeys: Vec::new(),
        frame,
        groups,
        variables,
        steel,
        code,
        length_factors,
        cases,
        purposes,
    };
    model.storeys = find_storeys(&model, &table.require("members")?)?;
    Ok(model)
}

/// The frame, known to stand, in a solver with no loads.
fn read_frame(table: &Table, nodes: &Nodes, selector: &Selector) -> Result<Solver> {
    let points = nodes.coordinates.as_chunks().0.to_vec();
    let bars = selector.members.bars.iter().zip(read_hinges(table, selector)?);
    let members = bars.map(|(&ends, hinged)| Member::new(&points, ends, hinged)).collect();
    let mut fixed = vec![[false; 3]; points.len()];
    let supports = table.require("supports")?;
    for item in supports.list()? {
        let support = item.table(&["node", "fix"])?;
        let (node, fix) = (nodes.find(&support.require("node")?, "a support holds")?, support.require("fix")?);
        let letters: Option<Vec<usize>> =
            fix.text()?.trim().to_lowercase().chars().map(|letter| "xyr".find(letter)).collect();
        let wanted = "one or more of the letters x, y and r (rotation), such as \"xy\" for a pin";
        for direction in letters.filter(|letters| !letters.is_empty()).ok_or_else(|| fix.must_be(wanted))? {
            fixed[node][direction] = true;
        }
    }
    let mut solver = Solver::new(Frame { nodes: points, members, fixed }, Vec::new());
    if let Some((node, direction)) = solver.mechanism() {
        let (node, motion) =
            (&nodes.labels[node], ["move freely along x", "move freely along y", "turn freely"][direction]);
        let error = supports.error(format!("the frame is a mechanism: node {node} can {motion}"));
        return Err(error.help("add a member or a support, or remove a hinge"));
    }
    Ok(solver)
}

/// From `hinges`, and from a column of that name if the members are in a CSV file.
fn read_hinges(table: &Table, selector: &Selector) -> Result<Vec<[bool; 2]>> {
    let (field, mut hinged) = (table.require("members")?, vec![[false; 2]; selector.members.bars.len()]);
    if field.is_text() {
        let file = CsvTable::read(&field, &END_COLUMNS, &[&["hinges", "hinge", "releases", "release"]], MOST_MEMBERS)?;
        for (ends, cell) in
            hinged.iter_mut().zip(file.rows()).filter_map(|(ends, row)| Some((ends, row.get("hinges")?)))
        {
            let found = HINGES.iter().find(|(name, _)| *name == cell.label());
            *ends = found.ok_or_else(|| cell.must_be("start, end, both or none"))?.1;
        }
    }
    for item in table.or("hinges", Vec::new(), Field::list)? {
        let hinge = item.table(&[&SELECTION_KEYS[..], &["at"]].concat())?;
        let at = hinge.require("at")?.choice(&HINGES[..3])?;
        for member in selector.select(&hinge)? {
            hinged[member] = [0, 1].map(|end| hinged[member][end] || at[end]);
        }
    }
    Ok(hinged)
}

/// For each member, whether it is a column, and any length factor of the user's own.
fn read_overrides(table: &Table, selector: &Selector, frame: &Frame) -> Result<(Vec<bool>, Vec<Option<f64>>)> {
    let mut is_column: Vec<bool> = frame.members.iter().map(|member| member.axis[0].abs() <= COLUMN_LEAN).collect();
    let mut factors = vec![None; is_column.len()];
    for item in table.or("overrides", Vec::new(), Field::list)? {
        let entry = item.table(&[&SELECTION_KEYS[..], &["role", "length_factor"]].concat())?;
        let role = entry.optional("role", |role| role.choice(&[("column", true), ("beam", false)]))?;
        let factor = entry.optional("length_factor", Field::positive)?;
        for member in selector.select(&entry)? {
            (is_column[member], factors[member]) = (role.unwrap_or(is_column[member]), factor.or(factors[member]));
            if frame.members[member].axis[usize::from(is_column[member])] == 0.0 {
                return Err(item.error("a column cannot be level, nor a beam upright"));
            }
        }
    }
    Ok((is_column, factors))
}

/// For each column of a swaying frame that holds up leaning ones, the columns of its storey.
fn find_storeys(model: &Model, field: &Field) -> Result<Vec<Vec<usize>>> {
    let spans = &model.spans;
    let mut storeys = vec![Vec::new(); spans.runs.len()];
    for (index, run) in spans.runs.iter().enumerate().filter(|(_, run)| run.is_column && !model.braced) {
        let storey = spans.storey(&model.frame, index);
        let leaning = storey.iter().filter(|&&other| spans.leans(other)).count();
        let unsettled = run.members.iter().find(|&&member| model.length_factors[member].is_none());
        if let Some(&member) = unsettled.filter(|_| leaning == storey.len()) {
            let label = &model.members[member].label;
            let cause =
                format!("no beam or support restrains member {label}, or any column of its storey, against sway");
            let help = "set `braced = true` if bracing holds the frame, or give a `length_factor` in `overrides`";
            return Err(field.error(cause).help(help));
        } else if leaning > 0 && !spans.leans(index) {
            storeys[index] = storey;
        }
    }
    Ok(storeys)
}
