//! The properties of a shape, from its dimensions.
//!
//! Areas and second moments are exact sums over rectangles and fillets. The torsion constants of open shapes are those
//! of their plates, with an empirical term for each junction; the tests hold them to the published tables.

use std::f64::consts::{FRAC_PI_4, PI, SQRT_2};

use super::shape::{Angle, IShape, Profile, Shape, Torsion, Wall};

/// The integrals of 1, x, y, x², y² and xy over a region.
#[derive(Clone, Copy, Default)]
struct Moments {
    area: f64,
    first: [f64; 2],
    second: [f64; 2],
    product: f64,
}

impl Moments {
    /// Adds `count` times a region whose `own` moments are taken from the point `at`.
    fn with(self, count: f64, own: Self, at: [f64; 2]) -> Self {
        let second = |k: usize| own.second[k] + 2.0 * at[k] * own.first[k] + at[k] * at[k] * own.area;
        let product = own.product + at[0] * own.first[1] + at[1] * own.first[0] + at[0] * at[1] * own.area;
        Self {
            area: self.area + count * own.area,
            first: [0, 1].map(|k| self.first[k] + count * (own.first[k] + at[k] * own.area)),
            second: [0, 1].map(|k| self.second[k] + count * second(k)),
            product: self.product + count * product,
        }
    }

    /// From its lower left corner.
    fn rectangle(width: f64, height: f64) -> Self {
        let (area, sides) = (width * height, [width, height]);
        let (first, second) = (sides.map(|side| area * side / 2.0), sides.map(|side| area * side * side / 3.0));
        Self { area, first, second, product: area * area / 4.0 }
    }

    /// What lies between a corner and an arc that rounds it, from that corner. `signs` say which way it opens.
    fn fillet(radius: f64, signs: [f64; 2]) -> Self {
        let square = radius * radius;
        Self {
            area: (1.0 - FRAC_PI_4) * square,
            first: signs.map(|sign| sign * (5.0 / 6.0 - FRAC_PI_4) * square * radius),
            second: [(1.0 - 5.0 * PI / 16.0) * square * square; 2],
            product: signs[0] * signs[1] * (19.0 / 24.0 - FRAC_PI_4) * square * square,
        }
    }

    /// The doubly symmetric section of which this is a quarter.
    fn mirrored(self, depth: f64, shape: Shape) -> Profile {
        let radii = [1, 0].map(|k| (self.second[k] / self.area).sqrt());
        unnamed(4.0 * self.area, radii, depth, shape)
    }
}

fn unnamed(area: f64, radii: [f64; 2], depth: f64, shape: Shape) -> Profile {
    Profile { radii, depth: Some(depth), shape, ..Profile::plain(String::new(), area, 0.0) }
}

fn cube(x: f64) -> f64 {
    x * x * x
}

pub fn i_section(depth: f64, width: f64, web: f64, flange: f64, root: f64) -> Profile {
    let inner = depth / 2.0 - flange;
    let quarter = Moments::rectangle(web / 2.0, inner)
        .with(1.0, Moments::rectangle(width / 2.0, flange), [0.0, inner])
        .with(1.0, Moments::fillet(root, [1.0, -1.0]), [web / 2.0, inner]);
    // A junction adds `share` times the fourth power of the diameter of the circle that fits in it.
    let (w, r) = (web / flange, root / flange);
    let share = (-0.042 + 0.2204 * w + 0.1355 * r - 0.0865 * r * w - 0.0725 * w * w).max(0.0);
    let circle = ((flange + root) * (flange + root) + web * (root + web / 4.0)) / (2.0 * root + flange);
    let plates = 2.0 * (width / 3.0 - 0.21 * flange) * cube(flange) + 2.0 * inner * cube(web) / 3.0;
    let torsion = Torsion {
        constant: plates + 2.0 * share * circle * cube(circle),
        warping: flange * cube(width) * (depth - flange) * (depth - flange) / 24.0,
    };
    let shape = IShape { depth, width, web_thickness: web, flange_thickness: flange, root_radius: root, torsion };
    quarter.mirrored(depth, Shape::I(shape))
}

/// `corners` are the outer and the inner radius.
pub fn box_section(sides: [f64; 2], corners: [f64; 2], wall: Wall) -> Profile {
    let solid = |inset: f64, radius: f64| {
        let [y, x] = sides.map(|side| side / 2.0 - inset);
        Moments::rectangle(x, y).with(-1.0, Moments::fillet(radius, [-1.0, -1.0]), [x, y])
    };
    let quarter = solid(0.0, corners[0]).with(-1.0, solid(wall.thickness, corners[1]), [0.0; 2]);
    quarter.mirrored(sides[0], Shape::Box { sides, corner_radius: corners[0], wall })
}

pub fn tube(diameter: f64, wall: Wall) -> Profile {
    let radius = libm::hypot(diameter, diameter - 2.0 * wall.thickness) / 4.0;
    unnamed(PI * (diameter - wall.thickness) * wall.thickness, [radius; 2], diameter, Shape::Tube { diameter, wall })
}

/// The heel is at the origin, and the longer leg lies along y.
pub fn angle(legs: [f64; 2], thickness: f64, root: f64, toe: f64) -> Profile {
    let ([long, short], t) = (legs, thickness);
    let whole = Moments::rectangle(t, long)
        .with(1.0, Moments::rectangle(short - t, t), [t, 0.0])
        .with(1.0, Moments::fillet(root, [1.0, 1.0]), [t, t])
        .with(-1.0, Moments::fillet(toe, [-1.0, -1.0]), [t, long])
        .with(-1.0, Moments::fillet(toe, [-1.0, -1.0]), [short, t]);
    let centroid = whole.first.map(|moment| moment / whole.area);
    let [xx, yy] = [0, 1].map(|k| whole.second[k] / whole.area - centroid[k] * centroid[k]);
    let xy = whole.product / whole.area - centroid[0] * centroid[1];
    let spread = libm::hypot((yy - xx) / 2.0, xy);
    let (sine, cosine) = libm::sincos(libm::atan2(-2.0 * xy, yy - xx) / 2.0);
    // The shear centre is where the middle lines of the legs meet.
    let [x, y] = centroid.map(|distance| distance - t / 2.0);
    let circle = 2.0 * (3.0 * root + 2.0 * t - SQRT_2 * (2.0 * root + t));
    let junction = (0.0768 + 0.0479 * root / t) * circle * cube(circle);
    let torsion = Torsion {
        constant: ((long + short - t) / 3.0 - 0.21 * t) * cube(t) + junction,
        warping: cube(t) * (cube(long - t / 2.0) + cube(short - t / 2.0)) / 36.0,
    };
    let shear_centre = [x * cosine + y * sine, if long > short { (y * cosine - x * sine).abs() } else { 0.0 }];
    let shape = Angle { legs, thickness, root_radius: root, leg_radii: [xx.sqrt(), yy.sqrt()], shear_centre, torsion };
    unnamed(whole.area, [spread, -spread].map(|part| ((xx + yy) / 2.0 + part).sqrt()), long, Shape::Angle(shape))
}
