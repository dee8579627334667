//! Text along the members of a small plane truss, and the figure that gives their numbers.

use crate::report::boundary::Boundary;
use crate::report::markup::escape;
use crate::report::page::Page;
use crate::report::svg::{BLUE, GREY, INK, Pixel, breadth, fill, shortened, stroke};
use crate::report::view::{Shape, View, point};
use crate::structure::description::{Member, Structure};

/// The labels of more members would cover one another.
pub const MOST_LABELLED: usize = 100;
/// The size of a label's letters, and the usual size, for which `breadth` measures.
const SIZES: [f64; 2] = [10.0, 13.0];
/// Where along its member a label is tried. Braces that cross share their middles.
const SHARES: [f64; 3] = [0.5, 0.3, 0.7];
const LONGEST_NAME: usize = 8;

fn small_text(view: &mut View, [x, y]: Pixel, [degrees, lift]: [f64; 2], colour: &str, text: &str) {
    view.svg.raw(&format!(
        "<text transform=\"translate({x:.1} {y:.1}) rotate({degrees:.0})\" y=\"{}\" text-anchor=\"middle\" \
         font-size=\"{}\" {} {} stroke-linejoin=\"round\" paint-order=\"stroke\">{}</text>",
        0.35 * SIZES[0] - lift,
        SIZES[0],
        fill(colour),
        stroke("#fff", 2.5),
        escape(text)
    ));
}

/// Writes each text along its member, if that has room for it, and `lift` pixels to its side.
pub fn along_members(view: &mut View, members: &[Member], lift: f64, texts: impl Iterator<Item = String>) {
    let mut taken: Vec<Pixel> = Vec::new();
    for (member, text) in members.iter().zip(texts) {
        let [from, to] = [&member.from, &member.to].map(|end| view.pixel(point(end)));
        let (across, down, room) = (to[0] - from[0], to[1] - from[1], breadth(&text) * SIZES[0] / SIZES[1]);
        let mut places = SHARES.iter().map(|share| [from[0] + share * across, from[1] + share * down]);
        let is_free =
            |at: &Pixel| taken.iter().all(|other| libm::hypot(other[0] - at[0], other[1] - at[1]) > 0.5 * room + 4.0);
        if let Some(at) = places.find(is_free).filter(|_| libm::hypot(across, down) > 0.8 * room) {
            // Text is read from below or from the right.
            let degrees = (libm::atan2(down, across).to_degrees() + 90.5).rem_euclid(180.0) - 90.5;
            small_text(view, at, [degrees, lift], INK, &text);
            taken.push(at);
        }
    }
}

pub fn add_key(page: &mut Page, structure: &Structure) {
    let Some((members, nodes)) = structure.members.as_ref().zip(structure.nodes.as_ref()) else { return };
    let ends = members.iter().flat_map(|member| [point(&member.from), point(&member.to)]);
    let boundary = Boundary::with_loads(structure, ends.collect(), |_| false);
    let mut view = boundary.view();
    if view.shape != Shape::Plane || !(1..=MOST_LABELLED).contains(&members.len()) {
        return;
    }
    view.svg.height -= view.key_height();
    members.iter().for_each(|member| view.line(point(&member.from), point(&member.to), &stroke(GREY, 1.2), ""));
    boundary.draw_supports(&mut view);
    let name = |(member, number): (&Member, usize)| member.member.clone().unwrap_or(number.to_string());
    along_members(
        &mut view,
        members,
        0.0,
        members.iter().zip(1..).map(name).map(|name| shortened(&name, LONGEST_NAME)),
    );
    for node in nodes.iter().take(2 * MOST_LABELLED) {
        let at = view.pixel(point(&node.at));
        view.svg.dot(at, 7.5, &format!("{} {}", fill("#fff"), stroke(BLUE, 0.8)));
        small_text(&mut view, at, [0.0; 2], BLUE, &shortened(&node.node, LONGEST_NAME));
    }
    page.figure(
        "numbers",
        "The members' numbers, and the nodes' in circles.",
        view.svg.finish("The numbers of members and nodes"),
    );
}
