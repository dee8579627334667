//! A structure's supports and loads.

use std::collections::HashMap;

use super::axis::extent;
use super::svg::{INK, LETTER, Svg, WIDTH, shortened, stroke};
use super::view::{Point, Shape, View, corners, moved, point};
use crate::base::numeric::{dot, norm};
use crate::base::text::significant;
use crate::structure::description::{Load, Structure, Support};

/// More loads than this are drawn without their sizes.
const MOST_LABELS: usize = 12;
/// Among more members than this, an arrow does not avoid them.
const MOST_AVOIDED: usize = 200;
/// The cosine from which an arrow lies along a member.
const ALONG: f64 = 0.99;

struct Arrow {
    tail: Point,
    head: Point,
    /// Where its size is written, and that text.
    label: Option<(Point, String)>,
    /// The text runs up the sheet, beside a load along a column.
    upright: bool,
}

pub struct Boundary<'a> {
    supports: &'a [Support],
    arrows: Vec<Arrow>,
    /// Each applied moment's place, and whether it turns anticlockwise.
    moments: Vec<(Point, bool)>,
    body: Vec<Point>,
    shape: Shape,
}

impl<'a> Boundary<'a> {
    /// `body` holds the points of the structure itself.
    pub fn new(structure: &'a Structure, body: Vec<Point>) -> Self {
        Self::with_loads(structure, body, |_| true)
    }

    /// With the loads of only those cases that `is_drawn`.
    pub fn with_loads(structure: &'a Structure, mut body: Vec<Point>, is_drawn: impl Fn(usize) -> bool + Copy) -> Self {
        let supports = structure.supports.as_deref().unwrap_or_default();
        let loads = structure.loads.iter().flatten();
        let feet: Vec<Point> = supports.iter().map(|support| point(&support.at)).collect();
        body.extend(&feet);
        let [low, high] = corners(&body);
        let [foot_low, foot_high] = corners(&feet);
        let level = |axis: usize| foot_low[axis] == foot_high[axis] && low[axis] < high[axis];
        let shape = match () {
            _ if low[2] == high[2] && loads.clone().all(|load| point(&load.force)[2] == 0.0) => Shape::Plane,
            _ if level(1) && !level(2) => Shape::YUp,
            _ => Shape::ZUp,
        };
        let size = norm(&moved(high, -1.0, low));
        let middle = moved(low, 0.5, moved(high, -1.0, low));
        let loads = loads.filter(move |load| is_drawn(load.case));
        let line_loads = structure.line_loads.iter().flatten().filter(move |load| is_drawn(load.case));
        let cases = loads.clone().any(|load| load.case > 1) || line_loads.clone().any(|load| load.case > 1);
        // A single case needs no number.
        let cases = cases && is_drawn(1);
        let force_unit =
            structure.unit_names.as_ref().map_or(String::new(), |names| format!(" {}", shortened(&names.force, 8)));
        let text = |force: &[f64], unit: &str, case: usize| {
            let case = if cases { format!(" ({case})") } else { String::new() };
            format!("{}{unit}{case}", significant(norm(&point(force)), 4))
        };

        let mut arrows = Vec::new();
        for (load, way, share) in directions(summed(loads.clone()).into_iter()) {
            let (at, length) = (load.at, size * (0.05 + 0.06 * share));
            // The arrow lies on the side that is away from the structure.
            let side = if dot(&way, &moved(at, -1.0, middle)) >= 0.0 { 1.0 } else { -1.0 };
            let side = if covers_member(structure, at, way, side) { -side } else { side };
            let end = moved(at, side * length, way);
            let (tail, head) = if side > 0.0 { (at, end) } else { (end, at) };
            let label = Some((
                moved(end, side * 0.01 * size, way),
                text(&way.map(|part| part * load.size), &force_unit, load.case),
            ));
            arrows.push(Arrow { tail, head, label, upright: false });
        }
        for (load, way, share) in directions(line_loads.map(|load| (load, point(&load.force)))) {
            let (from, length) = (point(&load.from), size * (0.025 + 0.025 * share));
            let span = moved(point(&load.to), -1.0, from);
            let text = text(&load.force, " per length", load.case);
            let halves = ((norm(&span) / size * 11.0) as u32).clamp(1, 12);
            arrows.extend((0..=2 * halves).map(|n| {
                let head = moved(from, (f64::from(n) + 0.5) / f64::from(2 * halves + 1), span);
                let label = (n == halves).then(|| (moved(head, -length - 0.01 * size, way), text.clone()));
                Arrow { tail: moved(head, -length, way), head, label, upright: span[1].abs() > 2.0 * span[0].abs() }
            }));
        }
        let moment = |load: &Load| Some((point(&load.at), load.moment.filter(|&size| size != 0.0)? > 0.0));
        Self { supports, arrows, moments: loads.filter_map(moment).collect(), body, shape }
    }

    /// A view with room for the structure and its loads.
    pub fn view(&self) -> View {
        self.view_with(self.arrow_ends())
    }

    /// A view with room for the structure and for these points.
    pub fn view_with(&self, further: impl Iterator<Item = Point>) -> View {
        View::new(&self.body.iter().copied().chain(further).collect::<Vec<_>>(), self.shape)
    }

    pub fn arrow_ends(&self) -> impl Iterator<Item = Point> {
        self.arrows.iter().flat_map(|arrow| [arrow.tail, arrow.head])
    }

    pub fn draw(&self, view: &mut View, name: &str) {
        self.draw_supports(view);
        self.draw_loads(view, name);
    }

    pub fn draw_supports(&self, view: &mut View) {
        view.svg.raw("<g>");
        let size = if self.supports.len() > 12 { 0.55 } else { 1.0 };
        let [low, high] = corners(&self.body);
        let feet = corners(&self.supports.iter().map(|support| point(&support.at)).collect::<Vec<_>>());
        for support in self.supports {
            let (at, fix) = (point(&support.at), &support.fix);
            let on_wall = feet[0][0] == feet[1][0] && (at[0] == low[0] || at[0] == high[0]) && low[0] < high[0];
            let sideways = self.shape == Shape::Plane && fix.contains('x') && (on_wall || !fix.contains('y'));
            let degrees = match sideways {
                true if at[0] - low[0] < high[0] - at[0] => 90,
                true => -90,
                // A structure that hangs from its supports.
                false if self.shape == Shape::Plane && feet[0][1] == high[1] && low[1] < high[1] => 180,
                false => 0,
            };
            let held = fix.chars().filter(|axis| "xyz".contains(*axis)).count();
            let slides = held < if self.shape == Shape::Plane { 2 } else { 3 };
            view.mark(at, |svg| support_symbol(svg, degrees, size, fix.contains('r'), slides));
        }
        view.svg.raw("</g>");
    }

    /// `name` keeps this figure's arrowhead apart from others on the page.
    pub fn draw_loads(&self, view: &mut View, name: &str) {
        view.svg.raw(&format!(
            "<marker id=\"{name}-head\" viewBox=\"0 0 10 8\" refX=\"9\" refY=\"4\" markerWidth=\"6.5\" \
             markerHeight=\"5.2\" orient=\"auto\"><path d=\"M0 0L10 4L0 8z\"/></marker><g>"
        ));
        let style =
            format!("{} marker-end=\"url(#{name}-head)\"", stroke(INK, if self.arrows.len() > 80 { 0.9 } else { 1.6 }));
        self.arrows.iter().for_each(|arrow| view.line(arrow.tail, arrow.head, &style, ""));
        for &(at, anticlockwise) in &self.moments {
            let arc = if anticlockwise { "M0 15A15 15 0 1 0 -15 0" } else { "M0 15A15 15 0 1 1 15 0" };
            view.mark(at, |svg| svg.raw(&format!("<path d=\"{arc}\" fill=\"none\" {style}/>")));
        }
        view.svg.raw("</g><g>");
        self.label_loads(view);
        view.svg.raw("</g>");
    }

    /// A label that would cover another moves on by a line, or is left out if the sheet ends there.
    fn label_loads(&self, view: &mut View) {
        let labels: Vec<_> = self.arrows.iter().filter_map(|arrow| Some((arrow, arrow.label.as_ref()?))).collect();
        let mut taken: Vec<[f64; 2]> = Vec::new();
        for (arrow, (at, text)) in labels.iter().filter(|_| labels.len() <= MOST_LABELS) {
            let ([x, y], [tail, head]) = (view.pixel(*at), [arrow.tail, arrow.head].map(|end| view.pixel(end)));
            let half = 0.5 * LETTER * text.len() as f64;
            // The label's own frame is turned with it, so that one rule places both kinds.
            let (along, across, outwards) = match arrow.upright {
                true => (-y, x, x > 0.5 * WIDTH),
                false => (x.max(half).min(WIDTH - half), y, y > 0.5 * (tail[1] + head[1]) + 1.0),
            };
            let step = if outwards { 14.0 } else { -14.0 };
            let mut offset = 0.6 * step;
            while taken
                .iter()
                .any(|other| (other[0] - along).abs() < 2.0 * half && (other[1] - across - offset).abs() < 13.0)
            {
                offset += step;
            }
            let edge = if arrow.upright { WIDTH } else { view.foot() };
            if !(9.0..=edge - 9.0).contains(&(across + offset)) {
                continue;
            }
            taken.push([along, across + offset]);
            view.mark(*at, |svg| match arrow.upright {
                true => svg.upright_text([offset, 0.0], text),
                false => svg.text([along - x, offset], "middle", text),
            });
        }
    }
}

/// The loads of one case on one node.
#[derive(Clone, Copy)]
struct Resultant {
    at: Point,
    case: usize,
    size: f64,
}

/// In the order in which they first appear.
fn summed<'a>(loads: impl Iterator<Item = &'a Load>) -> Vec<(Resultant, Point)> {
    let (mut sums, mut places) = (Vec::<(Resultant, Point)>::new(), HashMap::new());
    for &Load { ref at, ref force, case, .. } in loads {
        let place = *places.entry((point(at).map(f64::to_bits), case)).or_insert(sums.len());
        sums.resize(sums.len().max(place + 1), (Resultant { at: point(at), case, size: 0.0 }, [0.0; 3]));
        let (resultant, sum) = &mut sums[place];
        *sum = moved(*sum, 1.0, point(force));
        resultant.size = norm(sum);
    }
    sums
}

/// Whether an arrow on this side of a node lies on a member, while the other side is free.
fn covers_member(structure: &Structure, at: Point, way: Point, side: f64) -> bool {
    let members = structure.members.iter().filter(|members| members.len() <= MOST_AVOIDED).flatten();
    let ends = members.flat_map(|member| [[&member.from, &member.to], [&member.to, &member.from]]);
    let spans = ends.filter(|ends| point(ends[0]) == at).map(|ends| moved(point(ends[1]), -1.0, at));
    let cosines: Vec<f64> = spans.map(|span| side * dot(&way, &span) / norm(&span)).collect();
    cosines.iter().any(|&cosine| cosine > ALONG) && !cosines.iter().any(|&cosine| cosine < -ALONG)
}

/// Each load that has a size, with its direction and its share of the largest.
fn directions<L>(loads: impl Iterator<Item = (L, Point)> + Clone) -> impl Iterator<Item = (L, Point, f64)> {
    let largest = extent(loads.clone().map(|(_, force)| norm(&force)))[1];
    let sized = loads.map(|(load, force)| (load, force, norm(&force))).filter(|(_, _, size)| size.is_normal());
    sized.map(move |(load, force, size)| (load, force.map(|part| part / size), size / largest))
}

/// A triangle for a pin or a plate for a clamp, on hatched ground, with a gap if it slides.
fn support_symbol(svg: &mut Svg, degrees: i32, size: f64, clamped: bool, slides: bool) {
    let (shape, base) = if clamped { ("M-13 0H13", 0) } else { ("M0 0L8 14H-8z", 14) };
    let ground = base + if slides { 4 } else { 0 };
    svg.raw(&format!(
        "<path transform=\"rotate({degrees}) scale({size})\" fill=\"#fff\" {} \
         d=\"{shape}M-13 {ground}h26m-20 0l-5 6m11 -6l-5 6m11 -6l-5 6m11 -6l-5 6\"/>",
        stroke(INK, 1.3)
    ));
}
