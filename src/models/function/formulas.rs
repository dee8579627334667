//! The test functions of Yang (3.4 and 4.4) and Wilke (4.6), with their authors' bounds and dimensions.

use std::f64::consts::{PI, TAU};

use libm::{cos, exp, sin};

use crate::base::numeric::{dot, square, sum_pairs};

#[derive(Clone, Copy, PartialEq)]
pub enum Size {
    /// At least this many variables.
    From(usize),
    Even,
    Two,
}

/// Lists hold one entry for all variables, or one for each.
#[derive(Clone, Copy)]
pub struct Formula {
    pub value: fn(&[f64]) -> f64,
    pub size: Size,
    pub bounds: &'static [[f64; 2]],
    /// Where `value` is least.
    pub least_at: &'static [f64],
    /// Where the problem puts that point, unless the file moves it.
    pub optimum: &'static [f64],
    /// In a robust design, the last variable is noise.
    pub noisy: bool,
}

const fn formula(value: fn(&[f64]) -> f64, size: Size, bounds: &'static [[f64; 2]], at: &'static [f64]) -> Formula {
    Formula { value, size, bounds, least_at: at, optimum: at, noisy: false }
}

const ANY: Size = Size::From(1);
const CAMEL_LEAST: [f64; 2] = [0.089_842_013_100_318_06, -0.712_656_403_020_739_6];

pub const FORMULAS: [(&str, Formula); 10] = [
    ("sphere", formula(sphere, ANY, &[[-100.0, 100.0]], &[0.0])),
    ("rosenbrock", formula(rosenbrock, Size::From(2), &[[-10.0, 10.0]], &[1.0])),
    ("ackley", formula(ackley, ANY, &[[-30.0, 30.0]], &[0.0])),
    ("rastrigin", formula(rastrigin, ANY, &[[-5.12, 5.12]], &[0.0])),
    ("griewank", Formula { optimum: &[100.0], ..formula(griewank, ANY, &[[-300.0, 300.0]], &[0.0]) }),
    ("schaffer-f6", formula(schaffer_f6, Size::Two, &[[-100.0, 100.0]], &[0.0])),
    ("quadric", formula(quadric, ANY, &[[-100.0, 100.0]], &[0.0])),
    ("paired-rosenbrock", formula(paired_rosenbrock, Size::Even, &[[-2.048, 2.048]], &[1.0])),
    ("branin", Formula { noisy: true, ..formula(branin, Size::Two, &[[-5.0, 10.0], [0.0, 15.0]], &[PI, 2.275]) }),
    ("camelback", Formula { noisy: true, ..formula(camelback, Size::Two, &[[-2.0, 2.0], [-1.0, 1.0]], &CAMEL_LEAST) }),
];

fn sphere(x: &[f64]) -> f64 {
    dot(x, x)
}

#[inline(always)]
fn valley(a: f64, b: f64) -> f64 {
    100.0 * square(a * a - b) + square(1.0 - a)
}

fn rosenbrock(x: &[f64]) -> f64 {
    sum_pairs(x, &x[1..], valley)
}

fn paired_rosenbrock(x: &[f64]) -> f64 {
    x.as_chunks().0.iter().map(|&[a, b]| valley(a, b)).sum()
}

fn ackley(x: &[f64]) -> f64 {
    let count = x.len() as f64;
    let ripple = x.iter().map(|x| cos(TAU * x)).sum::<f64>() / count;
    // Grouped so that the least value is exactly 0.
    20.0 * (1.0 - exp(-0.2 * (dot(x, x) / count).sqrt())) + (exp(1.0) - exp(ripple))
}

fn rastrigin(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x - 10.0 * cos(TAU * x) + 10.0).sum()
}

fn griewank(x: &[f64]) -> f64 {
    let ripple: f64 = x.iter().zip(1u32..).map(|(x, number)| cos(x / f64::from(number).sqrt())).product();
    dot(x, x) / 4000.0 - ripple + 1.0
}

fn schaffer_f6(x: &[f64]) -> f64 {
    let squares = dot(x, x);
    0.5 + (square(sin(squares.sqrt())) - 0.5) / square(1.0 + 0.001 * squares)
}

fn quadric(x: &[f64]) -> f64 {
    x.iter().fold((0.0, 0.0), |(partial, sum), x| (partial + x, sum + square(partial + x))).1
}

fn branin(point: &[f64]) -> f64 {
    let (x, z) = (point[0], point[1]);
    square(z - 5.1 / (4.0 * PI * PI) * x * x + 5.0 / PI * x - 6.0) + 10.0 * (1.0 - 1.0 / (8.0 * PI)) * cos(x) + 10.0
}

fn camelback(point: &[f64]) -> f64 {
    let (xx, zz) = (square(point[0]), square(point[1]));
    (4.0 - 2.1 * xx + xx * xx / 3.0) * xx + point[0] * point[1] + 4.0 * (zz - 1.0) * zz
}
