//! The reported shape: its mesh and stresses, and a second analysis on a finer mesh.

use serde_json::json;

use super::PlaneStress;
use super::plate::{Place, Response};
use crate::base::numeric::dot;
use crate::base::text::significant;
use crate::problem::Description;

/// Past this gap between the two meshes, the summary warns.
const TRUSTED_GAP: f64 = 0.02;

pub fn describe(model: &PlaneStress, heights: &[f64]) -> Description {
    let mut description = Description::default();
    let Ok(response) = model.plate.analyse(heights, model.mesh_size) else { return description };
    if let Some(units) = &model.units {
        description.add("units", units.as_str());
    }
    description.add("volume", dot(&model.plate.volume_rates(), heights));
    add_mesh(&mut description, model, &response);
    add_supports_and_loads(&mut description, model, &response);

    let sentence = |size: f64, response: &Response| {
        let (value, triangles) = (significant(response.peak.size, 7), response.analysis.mesh.triangles.len());
        format!("{value} with {triangles} triangles of size {}", significant(size, 4))
    };
    let searched = sentence(model.mesh_size, &response);
    let note = match model.plate.analyse(heights, model.fine_size) {
        Ok(fine) => {
            let triangles = fine.analysis.mesh.triangles.len();
            description.add(
                "fine_mesh",
                json!({ "objective": fine.peak.size, "size": model.fine_size, "triangles": triangles }),
            );
            let gap = if response.peak.size > 0.0 { fine.peak.size / response.peak.size - 1.0 } else { 0.0 };
            let warning = if gap.abs() > TRUSTED_GAP {
                "\nThe meshes disagree: lower `mesh.size`, or spread any point load or support over a `span`."
            } else {
                ""
            };
            let fine = sentence(model.fine_size, &fine);
            format!(
                "Displacement on the search's mesh: {searched}\nOn the fine mesh: {fine} ({:+.2}%){warning}",
                100.0 * gap
            )
        }
        Err(reason) => format!("Displacement on the search's mesh: {searched}\nThe fine mesh failed: {reason}"),
    };
    description.notes.push(note);
    description
}

fn add_mesh(description: &mut Description, model: &PlaneStress, response: &Response) {
    let mesh = &response.analysis.mesh;
    let each_case = response.displacements.iter().map(|moved| response.analysis.von_mises(moved));
    let stress = each_case.reduce(|most, next| most.iter().zip(next).map(|(a, b)| a.max(b)).collect());
    let triangles: Vec<&[usize]> = mesh.triangles.iter().map(|triangle| &triangle[..3]).collect();
    let nodes = &mesh.nodes[..mesh.corners];
    description
        .add("mesh", json!({ "size": model.mesh_size, "nodes": nodes, "triangles": triangles, "stress": stress }));
}

fn add_supports_and_loads(description: &mut Description, model: &PlaneStress, response: &Response) {
    let mesh = &response.analysis.mesh;
    let (mut supports, mut loads, mut line_loads) = (Vec::new(), Vec::new(), Vec::new());
    for (place, [x, y]) in &model.plate.supports {
        let mut corners: Vec<usize> = place.shares(mesh).iter().map(|share| share.0).collect();
        corners.retain(|&node| node < mesh.corners);
        corners.dedup();
        let fix = [if *x { "x" } else { "" }, if *y { "y" } else { "" }].concat();
        supports.extend(corners.iter().map(|&node| json!({ "at": mesh.nodes[node], "fix": fix })));
    }
    for (case, forces) in (1..).zip(&model.plate.cases) {
        for (place, force) in forces {
            match place {
                Place::Point(node) => loads.push(json!({ "at": mesh.nodes[*node], "force": force, "case": case })),
                Place::Stretches { starts, axis } => {
                    let point = |index: usize| mesh.nodes[index % mesh.boundary.len()];
                    let extent = (point(starts.end)[*axis] - point(starts.start)[*axis]).abs();
                    let force = force.map(|total| total / extent);
                    let line =
                        |start| json!({ "from": point(start), "to": point(start + 1), "force": force, "case": case });
                    line_loads.extend(starts.clone().map(line));
                }
            }
        }
    }
    description.add("supports", supports);
    description.add("loads", loads);
    description.add("line_loads", line_loads);
}
