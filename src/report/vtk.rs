//! Structures as unstructured grids in VTK's legacy text format, for ParaView.

use std::collections::BTreeMap;

use serde_json::Value;

use super::markup::number;
use super::view::{Point, point};

const LINE: u8 = 3;
const TRIANGLE: u8 = 5;

/// Members that meet share a point. Each number that all members have becomes a cell array.
pub fn of_members(members: &[Value]) -> String {
    let (mut points, mut known) = (Vec::new(), BTreeMap::new());
    let mut index_of = |end: Point| {
        *known.entry(end.map(|x| (x + 0.0).to_bits())).or_insert_with(|| {
            points.push(end);
            points.len() - 1
        })
    };
    let cells: Vec<_> = members.iter().map(|member| ["from", "to"].map(|end| index_of(point(&member[end])))).collect();
    let keys = members.iter().take(1).filter_map(Value::as_object).flat_map(|member| member.keys());
    let is_word = |key: &str| !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    let keys = keys.filter(|key| is_word(key) && members.iter().all(|member| member[key].is_number()));
    let arrays = keys.map(|key| (key.as_str(), members.iter().map(|member| number(&member[key])).collect()));
    grid(&points, &cells, LINE, &arrays.collect::<Vec<_>>())
}

pub fn of_triangles(nodes: &[Point], triangles: &[[usize; 3]], stress: &[f64]) -> String {
    grid(nodes, triangles, TRIANGLE, &[("von_mises_stress", stress.to_vec())])
}

fn grid<const N: usize>(points: &[Point], cells: &[[usize; N]], kind: u8, arrays: &[(&str, Vec<f64>)]) -> String {
    let count = cells.len();
    let mut text = String::from("# vtk DataFile Version 3.0\nflockwork structure\nASCII\nDATASET UNSTRUCTURED_GRID\n");
    text += &format!("POINTS {} double\n", points.len());
    text.extend(points.iter().map(|[x, y, z]| format!("{x:?} {y:?} {z:?}\n")));
    text += &format!("CELLS {count} {}\n", count * (N + 1));
    text.extend(cells.iter().map(|cell| format!("{N} {}\n", cell.map(|index| index.to_string()).join(" "))));
    text += &format!("CELL_TYPES {count}\n{}", format!("{kind}\n").repeat(count));
    text += &format!("CELL_DATA {count}\nFIELD values {}\n", arrays.len());
    for (name, values) in arrays {
        text += &format!("{name} 1 {count} double\n");
        text.extend(values.iter().map(|value| format!("{value:?}\n")));
    }
    text
}
