//! `load_cases`: forces and moments at nodes, uniform loads on members, and the frame's own weight.

use super::model::Purposes;
use super::selection::{SELECTION_KEYS, Selector};
use crate::base::Result;
use crate::config::{Field, Table};
use crate::fem::frame::{Loads, Solver};
use crate::models::truss::layout::Nodes;

/// The most load cases times members, which bounds the memory of one analysis.
const MOST_RESPONSES: usize = 50_000;
const PURPOSES: [(&str, [bool; 2]); 3] = [("all", [true; 2]), ("strength", [true, false]), ("service", [false, true])];

pub fn read_cases(
    problem: &Table,
    nodes: &Nodes,
    selector: &Selector,
    solver: &Solver,
) -> Result<(Vec<Loads>, Vec<Purposes>)> {
    let (gravity, members) = (problem.optional("gravity", Field::positive)?, &solver.frame.members);
    let read_case = |item: &Field| {
        let case = item.table(&["loads", "line_loads", "self_weight", "checks"])?;
        let factor = case.or("self_weight", 1.0, Field::non_negative)?;
        if let (Some(weight), None, true) = (case.get("self_weight"), gravity, factor > 0.0) {
            return Err(
                weight.error("self-weight needs `gravity` in [problem]: the force on a unit of mass, such as 9.81")
            );
        }
        let (nodal, spread) = (vec![[0.0; 3]; nodes.labels.len()], vec![[0.0; 2]; members.len()]);
        let mut loads = Loads { nodal, spread, gravity: factor * gravity.unwrap_or(0.0) };
        for item in case.or("loads", Vec::new(), Field::list)? {
            let load = item.table(&["node", "force", "moment"])?;
            let node = nodes.find(&load.require("node")?, "a load acts on")?;
            let moment = load.optional("moment", Field::number)?;
            let force = if moment.is_some() && load.get("force").is_none() {
                [0.0; 3]
            } else {
                nodes.vector(&load.require("force")?)?
            };
            if moment.is_some_and(|moment| moment != 0.0) && !solver.takes_moment(node) {
                return Err(
                    item.error(format!("a moment acts on node {}, where every member is hinged", nodes.labels[node]))
                );
            }
            let sum = &mut loads.nodal[node];
            *sum = [sum[0] + force[0], sum[1] + force[1], sum[2] + moment.unwrap_or(0.0)];
        }
        for item in case.or("line_loads", Vec::new(), Field::list)? {
            let load = item.table(&[&SELECTION_KEYS[..], &["force", "projected"]].concat())?;
            let (force, projected) =
                (nodes.vector(&load.require("force")?)?, load.or("projected", false, Field::flag)?);
            for member in selector.select(&load)? {
                let [run, rise] = if projected { members[member].axis.map(f64::abs) } else { [1.0; 2] };
                let [x, y] = loads.spread[member];
                loads.spread[member] = [x + rise * force[0], y + run * force[1]];
            }
        }
        let [strength, service] = case.or("checks", [true; 2], |checks| checks.choice(&PURPOSES))?;
        Ok((loads, Purposes { strength, service }))
    };
    let field = problem.require("load_cases")?;
    let cases = field.list_of(1..=MOST_RESPONSES / members.len(), "load cases, for a frame of this size")?;
    cases.iter().map(read_case).collect()
}
