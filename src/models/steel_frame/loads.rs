//! `load_cases`: forces and moments at nodes, uniform loads on members, and the frame's own weight.

use crate::base::Result;
use crate::config::{Field, Table};
use crate::fem::frame::{Loads, Solver};
use crate::structure::loads::{NodalLoad, Purposes, load_entries, read_line_loads, read_load};
use crate::structure::{Members, Nodes};

/// The most load cases times members, which bounds the memory of one analysis.
const MOST_RESPONSES: usize = 50_000;

pub fn read_cases(table: &Table, nodes: &Nodes, listed: &Members, solver: &Solver) -> Result<Vec<(Loads, Purposes)>> {
    let (gravity, members) = (table.optional("gravity", Field::positive)?, &solver.frame.members);
    let read_case = |item: &Field| {
        let case = item.table(&["loads", "line_loads", "self_weight", "checks"])?;
        let factor = case.or("self_weight", 1.0, Field::non_negative)?;
        if let (Some(weight), None, true) = (case.get("self_weight"), gravity, factor > 0.0) {
            let cause = "self-weight needs `gravity` in [problem]: the force on a unit of mass, such as 9.81";
            return Err(weight.error(cause));
        }
        let (nodal, spread) = (vec![[0.0; 3]; nodes.labels.len()], vec![[0.0; 2]; members.len()]);
        let mut loads = Loads { nodal, spread, gravity: factor * gravity.unwrap_or(0.0) };
        for entry in case.or("loads", Vec::new(), |list| load_entries(list, nodes))? {
            for NodalLoad { node, force: [x, y, _], moment } in read_load(&entry, nodes)? {
                if moment != 0.0 && !solver.takes_moment(node) {
                    let label = &nodes.labels[node];
                    return Err(entry.error(format!("a moment acts on node {label}, where every member is hinged")));
                }
                loads.nodal[node].iter_mut().zip([x, y, moment]).for_each(|(sum, part)| *sum += part);
            }
        }
        let direction = |member: usize| [members[member].axis[0], members[member].axis[1], 0.0];
        for (member, force) in read_line_loads(&case, nodes, listed, direction)? {
            loads.spread[member].iter_mut().zip(force).for_each(|(sum, part)| *sum += part);
        }
        Ok((loads, Purposes::read(&case)?))
    };
    let field = table.require("load_cases")?;
    let cases = field.list_of(1..=MOST_RESPONSES / members.len(), "load cases, for a frame of this size")?;
    cases.iter().map(read_case).collect()
}
