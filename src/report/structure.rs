//! Drawings of a structure: its members, or its mesh.

use serde_json::Value;

use super::axis::extent;
use super::boundary::Boundary;
use super::markup::{items, number, numbers, shown};
use super::page::Page;
use super::svg::{BLUE, GREY, VERMILION, WIDTH, fill, ramp, stroke};
use super::view::{Point, Shape, View, moved, point};
use super::vtk;

/// Utilisation above this is drawn as over the limit.
const LIMIT: f64 = 1.0 + 1e-6;

pub fn add(page: &mut Page, result: &Value) {
    let members = items(&result["members"]);
    if !members.is_empty() {
        page.heading("Structure");
        add_members(page, result, members);
        page.file("structure.vtk", vtk::of_members(members));
    } else if let Some(mesh) = Mesh::read(&result["mesh"]) {
        page.heading("Structure");
        page.figure("structure", "The mesh to scale, with the stress in each element.", mesh.draw(result));
        page.file("structure.vtk", vtk::of_triangles(&mesh.nodes, &mesh.triangles, &mesh.stress));
    }
}

fn add_members(page: &mut Page, result: &Value, members: &[Value]) {
    let solid = result["draw_heights"] == true;
    let outline = |member: &Value| {
        let half = if solid { 0.5 * member["height"].as_f64().unwrap_or(0.0) } else { 0.0 };
        [("from", half), ("to", -half)].map(|(end, rise)| moved(point(&member[end]), rise, [0.0, 1.0, 0.0]))
    };
    let boundary = Boundary::new(result, members.iter().flat_map(outline).collect());
    let largest = |key: &str| extent(members.iter().map(|member| number(&member[key]).abs()))[1];
    let has = |key: &str| members.iter().any(|member| member[key].is_number());
    let (largest_area, largest_force) = (largest("area"), largest("force"));
    let widest = (110.0 / (members.len() as f64).sqrt()).clamp(5.0, 11.0);
    let draw = |name: &str, colour: &dyn Fn(&Value) -> String| {
        let mut view = boundary.view();
        let mut order: Vec<(usize, &Value)> = members.iter().enumerate().collect();
        let depth = |member: &Value| view.depth(point(&member["from"])) + view.depth(point(&member["to"]));
        order.sort_by(|a, b| depth(b.1).total_cmp(&depth(a.1)));
        view.svg.raw(if solid { "<g>" } else { "<g stroke-linecap=\"round\">" });
        for (index, member) in order {
            let width = match solid {
                true => view.scale * number(&member["height"]),
                false => widest * number(&member["area"]) / largest_area,
            };
            let style = stroke(&colour(member), width.max(0.9));
            view.line(point(&member["from"]), point(&member["to"]), &style, &tip(index, member));
        }
        view.svg.raw("</g>");
        boundary.draw(&mut view, name);
        view
    };
    let caption = |view: &View, colours: &str| {
        let widths = if solid { "" } else { " Line width shows area." };
        let cases = if items(&result["loads"]).iter().any(|load| load["case"].as_u64() > Some(1)) {
            " Load cases are in brackets."
        } else {
            ""
        };
        let turning = if view.shape == Shape::Plane { "" } else { " Drag to turn." };
        format!("{colours}{widths}{cases}{turning}")
    };

    if has("utilisation") {
        let mut view = draw("structure", &|member| match member["utilisation"].as_f64() {
            Some(used) if used > LIMIT => VERMILION.into(),
            Some(used) => ramp(used),
            None => GREY.into(),
        });
        view.svg.colour_bar(view.foot(), "utilisation", [0.0, 1.0]);
        if largest("utilisation") > LIMIT {
            view.svg.legend([0.5 * WIDTH + 160.0, view.foot()], &[(stroke(VERMILION, 10.0), "over its limit")]);
        }
        let caption = caption(&view, "To scale. Colour shows each member's utilisation.");
        page.figure("structure", &caption, view.svg.finish("The structure, coloured by utilisation"));
    }
    if has("force") {
        let name = if has("utilisation") { "forces" } else { "structure" };
        let mut view = draw(name, &|member| match number(&member["force"]) / largest_force {
            share if share > 1e-9 => BLUE.into(),
            share if share < -1e-9 => VERMILION.into(),
            _ => GREY.into(),
        });
        let key = [(BLUE, "tension"), (VERMILION, "compression"), (GREY, "no force")];
        view.svg
            .legend([0.5 * WIDTH - 155.0, view.foot()], &key.map(|(colour, meaning)| (stroke(colour, 5.0), meaning)));
        let caption = caption(&view, "To scale. Colour shows the sign of the governing axial force.");
        page.figure(name, &caption, view.svg.finish("The structure, coloured by tension and compression"));
    } else if !has("utilisation") {
        let view = draw("structure", &|_| BLUE.into());
        page.figure("structure", &caption(&view, "To scale."), view.svg.finish("The structure"));
    }
}

fn tip(index: usize, member: &Value) -> String {
    let known = ["group", "area", "force", "utilisation"].into_iter().filter(|key| !member[key].is_null());
    known.fold(format!("member {}", index + 1), |tip, key| format!("{tip}, {key} {}", shown(&member[key])))
}

struct Mesh {
    nodes: Vec<Point>,
    triangles: Vec<[usize; 3]>,
    stress: Vec<f64>,
}

impl Mesh {
    /// `None` unless the mesh is whole.
    fn read(mesh: &Value) -> Option<Self> {
        let nodes: Vec<Point> = items(&mesh["nodes"]).iter().map(point).collect();
        let node = |corner: &Value| corner.as_u64().map(|index| index as usize).filter(|&index| index < nodes.len());
        let triangle = |corners: &Value| Some([node(&corners[0])?, node(&corners[1])?, node(&corners[2])?]);
        let triangles: Vec<_> = items(&mesh["triangles"]).iter().map(triangle).collect::<Option<_>>()?;
        let stress = numbers(&mesh["stress"]);
        (!triangles.is_empty() && stress.len() == triangles.len()).then_some(Self { nodes, triangles, stress })
    }

    fn draw(&self, result: &Value) -> String {
        let boundary = Boundary::new(result, self.nodes.clone());
        let mut view = boundary.view();
        let greatest = extent(self.stress.iter().copied())[1];
        let edge = (12.0 / (self.triangles.len() as f64).sqrt()).min(0.5);
        view.svg.raw(&format!("<g {} stroke-opacity=\"0.6\">", stroke("#fff", edge)));
        for (corners, stress) in self.triangles.iter().zip(&self.stress) {
            view.svg.polygon(&corners.map(|node| view.pixel(self.nodes[node])), &fill(&ramp(stress / greatest)));
        }
        view.svg.raw("</g>");
        boundary.draw(&mut view, "structure");
        view.svg.colour_bar(view.foot(), "von Mises stress", [0.0, greatest]);
        view.svg.finish("The mesh, coloured by stress")
    }
}
