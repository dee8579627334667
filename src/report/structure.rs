//! Drawings of a structure: its members, or its mesh.

use super::axis::extent;
use super::boundary::Boundary;
use super::design::{after, governing_combination, unit};
use super::page::Page;
use super::svg::{BLUE, GREY, VERMILION, WIDTH, fill, ramp, stroke};
use super::view::{Shape, View, moved, point};
use super::vtk;
use crate::base::text::significant;
use crate::problem::percentage;
use crate::structure::description::{Member, Mesh, Structure};

/// Utilisation above this is drawn as over the limit.
const LIMIT: f64 = 1.0 + 1e-6;
/// Of more loads than this, only the governing case's are drawn.
const MOST_LOADS: usize = 200;
/// A larger structure's picture of governing forces is only a file, which keeps the page small.
const MOST_DRAWN_TWICE: usize = 500;

pub fn add(page: &mut Page, structure: &Structure) {
    if let Some(members) = structure.members.as_ref().filter(|members| !members.is_empty()) {
        page.heading("Structure");
        add_members(page, structure, members);
        page.file("structure.vtk", vtk::of_members(members));
    } else if let Some(mesh) = structure.mesh.as_ref().filter(|mesh| is_whole(mesh)) {
        page.heading("Structure");
        page.figure("structure", "The mesh to scale, with the stress in each element.", draw_mesh(structure, mesh));
        page.file("structure.vtk", vtk::of_mesh(mesh));
    }
}

fn add_members(page: &mut Page, structure: &Structure, members: &[Member]) {
    let solid = structure.draw_heights == Some(true);
    let height = |member: &Member| member.height.filter(|_| solid).unwrap_or(0.0);
    let outline = |member: &Member| {
        let ends = [(&member.from, 0.5), (&member.to, -0.5)];
        ends.map(|(end, share)| moved(point(end), share * height(member), [0.0, 1.0, 0.0]))
    };
    let only = only_combination(structure);
    let is_drawn = |case: usize| only.is_none_or(|(only, _)| case == only);
    let boundary = Boundary::with_loads(structure, members.iter().flat_map(outline).collect(), is_drawn);
    let largest = |value: fn(&Member) -> Option<f64>| members.iter().filter_map(value).map(f64::abs).reduce(f64::max);
    let largest_area = extent(members.iter().map(|member| member.area.abs()))[1];
    let (largest_force, highest) = (largest(|member| member.force), largest(|member| member.utilisation));
    let widest = (110.0 / (members.len() as f64).sqrt()).clamp(5.0, 11.0);
    let draw = |name: &str, colour: &dyn Fn(&Member) -> String| {
        let mut view = boundary.view();
        let mut order: Vec<(usize, &Member)> = members.iter().enumerate().collect();
        let depth = |member: &Member| view.depth(point(&member.from)) + view.depth(point(&member.to));
        order.sort_by(|a, b| depth(b.1).total_cmp(&depth(a.1)));
        view.svg.raw(if solid { "<g>" } else { "<g stroke-linecap=\"round\">" });
        for (index, member) in order {
            let width = if solid { view.scale * height(member) } else { widest * member.area / largest_area };
            let style = stroke(&colour(member), width.max(0.9));
            view.line(point(&member.from), point(&member.to), &style, &tip(structure, index, member));
        }
        view.svg.raw("</g>");
        boundary.draw(&mut view, name);
        view
    };
    let caption = |view: &View, colours: &str| {
        let widths = if solid { "" } else { " Line width shows area." };
        let several = structure.loads.iter().flatten().any(|load| load.case > 1);
        let cases = match only {
            Some((_, name)) => format!(" The loads are those of {name}, but for any self-weight."),
            None => if several { " Load cases are in brackets." } else { "" }.into(),
        };
        let turning = if view.shape == Shape::Plane { "" } else { " Drag to turn." };
        format!("{colours}{widths}{cases}{turning}")
    };

    if let Some(highest) = highest {
        let mut view = draw("structure", &|member| match member.utilisation {
            Some(used) if used > LIMIT => VERMILION.into(),
            Some(used) => ramp(used),
            None => GREY.into(),
        });
        view.svg.colour_bar(view.foot(), "utilisation (%)", [0.0, 100.0]);
        if highest > LIMIT {
            view.svg.legend([0.5 * WIDTH + 160.0, view.foot()], &[(stroke(VERMILION, 10.0), "over its limit")]);
        }
        let caption = caption(&view, "To scale. Colour shows each member's utilisation.");
        page.figure("structure", &caption, view.svg.finish("The structure, coloured by utilisation"));
    }
    if let Some(largest_force) = largest_force {
        let name = if highest.is_some() { "forces" } else { "structure" };
        let mut view = draw(name, &|member| match member.force.unwrap_or(0.0) / largest_force {
            share if share > 1e-9 => BLUE.into(),
            share if share < -1e-9 => VERMILION.into(),
            _ => GREY.into(),
        });
        let key = [(BLUE, "tension"), (VERMILION, "compression"), (GREY, "no force")];
        view.svg
            .legend([0.5 * WIDTH - 155.0, view.foot()], &key.map(|(colour, meaning)| (stroke(colour, 5.0), meaning)));
        let caption = caption(&view, "To scale. Colour shows the sign of the governing axial force.");
        let svg = view.svg.finish("The structure, coloured by tension and compression");
        // Each combination's own forces follow, and say more.
        match highest.and(structure.combinations.as_ref()) {
            Some(_) if members.len() > MOST_DRAWN_TWICE => page.file("figures/forces.svg", svg),
            Some(_) => page.folded("Tension and compression", |page| page.figure(name, &caption, svg)),
            None => page.figure(name, &caption, svg),
        }
    } else if highest.is_none() {
        let view = draw("structure", &|_| BLUE.into());
        page.figure("structure", &caption(&view, "To scale."), view.svg.finish("The structure"));
    }
}

/// The one combination whose loads are drawn, and its name, if those of all would cover one another.
fn only_combination(structure: &Structure) -> Option<(usize, &str)> {
    let all = structure.combinations.as_ref().filter(|all| all.len() > 1)?;
    let is_crowded = all.iter().any(|one| !one.formula.is_empty()) || structure.loads.as_ref()?.len() > MOST_LOADS;
    let place = governing_combination(structure).unwrap_or(1);
    Some((place, all.get(place.checked_sub(1)?).filter(|_| is_crowded)?.name.as_str()))
}

fn tip(structure: &Structure, index: usize, member: &Member) -> String {
    let measure = |value: f64, unit: &str| after(significant(value, 7), unit);
    let figures = [
        ("group", member.group.clone()),
        ("section", member.section.clone()),
        ("area", Some(measure(member.area, unit(structure, |names| &names.area)))),
        ("force", member.force.map(|force| measure(force, unit(structure, |names| &names.force)))),
        ("utilisation", member.utilisation.map(percentage)),
    ];
    let known = figures.into_iter().filter_map(|(name, value)| Some(format!(", {name} {}", value?)));
    format!("member {}{}", member.member.clone().unwrap_or((index + 1).to_string()), known.collect::<String>())
}

fn is_whole(Mesh { nodes, triangles, stress, .. }: &Mesh) -> bool {
    !triangles.is_empty() && stress.len() == triangles.len() && triangles.iter().flatten().all(|&at| at < nodes.len())
}

fn draw_mesh(structure: &Structure, mesh: &Mesh) -> String {
    let boundary = Boundary::new(structure, mesh.nodes.iter().map(|node| point(node)).collect());
    let mut view = boundary.view();
    let greatest = extent(mesh.stress.iter().copied())[1];
    let edge = (12.0 / (mesh.triangles.len() as f64).sqrt()).min(0.5);
    view.svg.raw(&format!("<g {} stroke-opacity=\"0.6\">", stroke("#fff", edge)));
    for (corners, stress) in mesh.triangles.iter().zip(&mesh.stress) {
        view.svg.polygon(&corners.map(|node| view.pixel(point(&mesh.nodes[node]))), &fill(&ramp(stress / greatest)));
    }
    view.svg.raw("</g>");
    boundary.draw(&mut view, "structure");
    view.svg.colour_bar(view.foot(), "von Mises stress", [0.0, greatest]);
    view.svg.finish("The mesh, coloured by stress")
}
