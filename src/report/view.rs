//! A structure's place on the sheet: to scale, and in three dimensions by a parallel projection that turn.js repeats.

use super::axis::extent;
use super::svg::{Pixel, Svg, WIDTH};

pub type Point = [f64; 3];

const YAW: f64 = -0.5;
const PITCH: f64 = 0.33;
/// Room for supports and labels.
const MARGIN: f64 = 48.0;
/// Room for the key, under the drawing.
const FOOT: f64 = 30.0;

/// Missing coordinates are 0.
pub fn point(parts: &[f64]) -> Point {
    [0, 1, 2].map(|axis| parts.get(axis).copied().unwrap_or(0.0))
}

pub fn moved(from: Point, factor: f64, way: Point) -> Point {
    [0, 1, 2].map(|axis| from[axis] + factor * way[axis])
}

/// The corners of the box around `points`.
pub fn corners(points: &[Point]) -> [Point; 2] {
    let ends = [0, 1, 2].map(|axis| extent(points.iter().map(|point| point[axis])));
    [0, 1].map(|end| ends.map(|ends| ends[end]))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Plane,
    ZUp,
    YUp,
}

pub struct View {
    pub svg: Svg,
    pub shape: Shape,
    /// Pixels for a unit of length.
    pub scale: f64,
    middle: Point,
    centre: Pixel,
}

impl View {
    /// The largest view that holds `points`.
    pub fn new(points: &[Point], shape: Shape) -> Self {
        let [low, high] = corners(points);
        let middle = [0, 1, 2].map(|axis| 0.5 * (low[axis] + high[axis]));
        let mut view = Self { svg: Svg::new(0.0), shape, scale: 1.0, middle, centre: [0.0; 2] };
        let reach = [0, 1].map(|axis| extent(points.iter().map(|&point| view.pixel(point)[axis].abs()))[1].max(1e-200));
        let (half_width, tallest) = (0.5 * WIDTH - MARGIN - 6.0, (190.0 * reach[1] / reach[0]).clamp(190.0, 300.0));
        view.scale = (half_width / reach[0]).min(tallest / reach[1]);
        let half_height = (view.scale * reach[1]).max(if shape == Shape::Plane { 10.0 } else { 170.0 });
        view.centre = [0.5 * WIDTH, MARGIN + half_height];
        view.svg.height = 2.0 * (MARGIN + half_height) + FOOT;
        if shape != Shape::Plane {
            let [x, y] = view.centre;
            view.svg.attributes = format!(" data-view=\"{YAW} {PITCH} 1 {x} {y:.2} {half_width} {half_height:.2}\"");
        }
        view
    }

    /// The height of the key's row.
    pub fn foot(&self) -> f64 {
        self.svg.height - 0.5 * FOOT
    }

    /// What a drawing without a key can spare.
    pub fn key_height(&self) -> f64 {
        FOOT
    }

    /// From the middle, in pixels, with the upright axis last.
    fn upright(&self, point: Point) -> Point {
        let [x, y, z] = moved(point, -1.0, self.middle).map(|length| length * self.scale);
        if self.shape == Shape::ZUp { [x, y, z] } else { [x, -z, y] }
    }

    /// Right, down and away.
    fn project(&self, point: Point) -> Point {
        let [x, y, z] = self.upright(point);
        let angles = if self.shape == Shape::Plane { [0.0; 2] } else { [YAW, PITCH] };
        let [(sin_yaw, cos_yaw), (sin_pitch, cos_pitch)] = angles.map(libm::sincos);
        let away = x * sin_yaw + y * cos_yaw;
        [x * cos_yaw - y * sin_yaw, -(z * cos_pitch + away * sin_pitch), away * cos_pitch - z * sin_pitch]
    }

    pub fn pixel(&self, point: Point) -> Pixel {
        let [right, down, _] = self.project(point);
        [self.centre[0] + right, self.centre[1] + down]
    }

    pub fn depth(&self, point: Point) -> f64 {
        self.project(point)[2]
    }

    /// What turn.js needs to move a mark.
    fn anchor(&self, points: &[Point]) -> String {
        let numbers = points.iter().flat_map(|&point| self.upright(point)).map(|number| format!("{number:.2}"));
        let numbers = numbers.collect::<Vec<_>>().join(" ");
        if self.shape == Shape::Plane { String::new() } else { format!(" data-at=\"{numbers}\"") }
    }

    /// What choose.js needs to move a line's end there.
    pub fn script_point(&self, point: Point) -> String {
        let numbers =
            if self.shape == Shape::Plane { self.pixel(point).to_vec() } else { self.upright(point).to_vec() };
        numbers.iter().map(|number| format!("{number:.1}")).collect::<Vec<_>>().join(" ")
    }

    pub fn line(&mut self, from: Point, to: Point, style: &str, tip: &str) {
        let style = format!("{style}{}", self.anchor(&[from, to]));
        self.svg.line_with_tip(self.pixel(from), self.pixel(to), &style, tip);
    }

    /// What `draw` draws around the origin appears at `point`.
    pub fn mark(&mut self, point: Point, draw: impl FnOnce(&mut Svg)) {
        let [x, y] = self.pixel(point);
        self.svg.raw(&format!("<g transform=\"translate({x:.2} {y:.2})\"{}>", self.anchor(&[point])));
        draw(&mut self.svg);
        self.svg.raw("</g>");
    }
}
