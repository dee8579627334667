//! The forces and the deformed shape of one combination. The governing one is drawn, and choose.js draws any other on
//! the same lines, from the numbers that the selector holds. All have the same scales, so that they can be compared.

use super::labels::{MOST_LABELLED, along_members};
use super::lookup::{after, unit};
use super::response::{Response, Responses, largest};
use crate::base::numeric::norm;
use crate::base::text::significant;
use crate::report::boundary::Boundary;
use crate::report::page::Page;
use crate::report::svg::{BLUE, GREY, VERMILION, WIDTH, stroke};
use crate::report::view::{Point, Shape, View, corners, moved, point};

/// The largest displacement is drawn at up to this share of the structure's size.
const DRAWN_DISPLACEMENT: f64 = 0.06;
/// In pixels.
const THINNEST: f64 = 0.7;
const LABEL_GAP: f64 = 4.0;
const THOUSANDS: [[&str; 2]; 2] = [["N", "kN"], ["lbf", "kip"]];
/// Behind more members, the unloaded shape only blurs the deformed one.
const MOST_WITH_OUTLINE: usize = 500;

pub fn add(page: &mut Page, responses: &Responses) {
    let offered = responses.offered();
    let rest: Vec<Point> = responses.nodes.iter().map(|node| point(&node.at)).collect();
    let factor = magnification(&rest, largest(responses.all.iter().map(|response| response.farthest.1)));
    let deformed = |case: usize| -> Vec<Point> {
        rest.iter().zip(&responses.all[case].displacements).map(|(&at, &moves)| moved(at, factor, moves)).collect()
    };
    let bare = Boundary::with_loads(responses.structure, rest.clone(), |_| false);
    let mut view = bare.view_with(offered.iter().flat_map(|&case| deformed(case)));

    page.heading("Forces and deformed shape");
    let option = |&case: &usize| {
        let forces = responses.all[case].forces.iter().map(|&force| significant(force, 4)).collect::<Vec<_>>();
        let points = deformed(case).into_iter().map(|at| view.script_point(at)).collect::<Vec<_>>();
        let data = format!("data-forces=\"{}\" data-points=\"{}\"", forces.join(" "), points.join(","));
        (case, responses.all[case].title(), data)
    };
    if offered.len() > 1 {
        page.selector(offered.iter().map(option), responses.governing);
    }
    for &case in &offered {
        page.for_combination(case, case == responses.governing, |page| {
            let governs = if case == responses.governing && offered.len() > 1 { ", which governs" } else { "" };
            page.subheading(&format!("{}{governs}", responses.all[case].title()));
        });
    }
    if offered.len() < responses.all.len() {
        page.note(&format!("{} of the {} combinations can be drawn here.", offered.len(), responses.all.len()));
    }
    add_forces(page, responses, &offered, &rest);

    if responses.ends.len() <= MOST_WITH_OUTLINE {
        view.svg.raw(&format!("<g {} stroke-dasharray=\"4 3\">", stroke(GREY, 0.8)));
        responses.ends.iter().for_each(|&[from, to]| view.line(rest[from], rest[to], "", ""));
        view.svg.raw("</g>");
    }
    let width = if responses.ends.len() <= MOST_WITH_OUTLINE { 1.6 } else { THINNEST };
    view.svg.raw(&format!("<g {} stroke-linecap=\"round\">", stroke(BLUE, width)));
    let points = deformed(responses.governing);
    for &[from, to] in &responses.ends {
        view.line(points[from], points[to], &format!("data-ends=\"{from} {to}\""), "");
    }
    view.svg.raw("</g>");
    bare.draw_supports(&mut view);
    for &case in &offered {
        for_combination(
            &mut view,
            responses,
            case,
            |view, Response { combination, farthest: (node, distance), .. }| {
                let distance = after(significant(*distance, 4), unit(responses.structure, |names| &names.length));
                let text =
                    format!("{}: node {} moves farthest, {distance}", combination.name, responses.nodes[*node].node);
                view.svg.fitted_text([0.5 * WIDTH, view.foot()], "middle", &text, WIDTH - 20.0, "");
            },
        );
    }
    let caption = format!("The deformed shape, with displacements times {}.", significant(factor, 1));
    page.figure("deformed", &caption, view.svg.finish("The deformed shape"));
}

fn add_forces(page: &mut Page, responses: &Responses, offered: &[usize], rest: &[Point]) {
    let Responses { structure, members, .. } = *responses;
    let is_small = members.len() <= MOST_LABELLED;
    let loads = |&case: &usize| Boundary::with_loads(structure, rest.into(), |of| is_small && of == case + 1);
    let boundaries: Vec<Boundary> = offered.iter().map(loads).collect();
    let mut view = boundaries[0].view_with(boundaries.iter().flat_map(Boundary::arrow_ends));
    let strongest = largest(responses.all.iter().flat_map(|response| response.forces.iter().copied()));
    let widest = (80.0 / (members.len() as f64).sqrt()).clamp(3.5, 6.0);
    let (width, force_unit) =
        (widest / strongest.max(f64::MIN_POSITIVE * widest), unit(structure, |names| &names.force));

    let style = format!("{width:e} {THINNEST} {VERMILION} {GREY} {BLUE}");
    view.svg.raw(&format!("<g stroke-linecap=\"round\" data-style=\"{style}\">"));
    let depth = |&index: &usize| responses.ends[index].iter().map(|&end| view.depth(rest[end])).sum::<f64>();
    let mut order: Vec<usize> = (0..members.len()).collect();
    order.sort_by(|a, b| depth(b).total_cmp(&depth(a)));
    for index in order {
        let (force, [from, to]) = (responses.all[responses.governing].forces[index], responses.ends[index]);
        let colour = [VERMILION, GREY, BLUE][usize::from(force >= 0.0) + usize::from(force > 0.0)];
        let style = format!("{} data-member=\"{index}\"", stroke(colour, (width * force.abs()).max(THINNEST)));
        let name = members[index].member.clone().unwrap_or((index + 1).to_string());
        view.line(
            rest[from],
            rest[to],
            &style,
            &format!("member {name}: {}", after(significant(force, 4), force_unit)),
        );
    }
    view.svg.raw("</g>");
    boundaries[0].draw_supports(&mut view);
    // Thousands keep the labels short.
    let larger = THOUSANDS.iter().find(|[small, _]| *small == force_unit && strongest >= 1e4);
    let (size, force_unit) = larger.map_or((1.0, force_unit), |[_, large]| (1e3, *large));
    let least = libm::exp10(libm::log10(strongest / size).floor() - 3.0).max(f64::MIN_POSITIVE);
    let has_labels = is_small && view.shape == Shape::Plane;
    for (&case, boundary) in offered.iter().zip(&boundaries).filter(|_| is_small) {
        for_combination(&mut view, responses, case, |view, response| {
            boundary.draw_loads(view, &format!("combination-{case}"));
            if has_labels {
                let label = |&force: &f64| significant((force / size / least).round() * least, 4);
                along_members(view, members, 0.5 * widest + LABEL_GAP, response.forces.iter().map(label));
            }
        });
    }
    let key = [(BLUE, "tension"), (VERMILION, "compression"), (GREY, "no force")];
    view.svg.legend([0.5 * WIDTH - 155.0, view.foot()], &key.map(|(colour, meaning)| (stroke(colour, 5.0), meaning)));
    let in_unit = if force_unit.is_empty() { String::new() } else { format!(", in {force_unit}") };
    let arrows = if is_small { " Arrows leave out any self-weight." } else { "" };
    let scale = after(significant(strongest / size, 4), force_unit);
    let caption = format!(
        "Axial forces{in_unit}. Line width shows their size: the widest of any combination is {scale}.{arrows}"
    );
    page.figure("combination", &caption, view.svg.finish("The axial forces of one combination"));
}

/// What `draw` adds is shown only while that combination is chosen.
fn for_combination(view: &mut View, responses: &Responses, case: usize, draw: impl FnOnce(&mut View, &Response)) {
    let hidden = if case == responses.governing { "" } else { " style=\"display:none\"" };
    view.svg.raw(&format!("<g data-combination=\"{case}\"{hidden}>"));
    draw(view, &responses.all[case]);
    view.svg.raw("</g>");
}

/// 1, 2 or 5 times a power of ten.
fn magnification(points: &[Point], farthest: f64) -> f64 {
    let [low, high] = corners(points);
    let most = DRAWN_DISPLACEMENT * norm(&moved(high, -1.0, low)) / farthest;
    let power = libm::exp10(libm::log10(most).floor());
    [5.0, 2.0, 1.0]
        .map(|step| step * power)
        .into_iter()
        .find(|&factor| factor.is_normal() && factor <= most)
        .unwrap_or(1.0)
}
