//! The plane-stress mesher, beside the force-equilibrium mesher that Wilke took from Persson and Strang.

#[allow(dead_code)]
#[path = "../src/fem/plane_stress/mesh.rs"]
mod mesh;

use criterion::{Criterion, criterion_group, criterion_main};
use mesh::{Mesh, Point, area, distance, divide};
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

const SIZE: f64 = 1.0;

/// Near the best cantilever: 30 long, with a parabolic top.
fn outline() -> Vec<Point> {
    let top = (0..=20).map(|k| [30.0 - 1.5 * f64::from(k), (1.0 + 5.0 * f64::from(k)).sqrt()]);
    [[0.0, 0.0], [30.0, 0.0]].into_iter().chain(top).collect()
}

/// How far `point` lies inside the outline, measured along the axes.
fn depth(outline: &[Point], [x, y]: Point) -> f64 {
    let top = outline[2..].windows(2).find(|side| side[1][0] <= x && x <= side[0][0]);
    let height = top.map_or(0.0, |s| s[1][1] + (s[0][1] - s[1][1]) * (x - s[1][0]) / (s[0][0] - s[1][0]));
    x.min(30.0 - x).min(y).min(height - y)
}

fn triangulate(outline: &[Point], points: &[Point], boundary: usize) -> Vec<[usize; 3]> {
    let vertices = points.iter().map(|&[x, y]| Point2::new(x, y)).collect();
    let sides = (0..boundary).map(|k| [k, (k + 1) % boundary]).collect();
    let triangulation = ConstrainedDelaunayTriangulation::<_>::bulk_load_cdt(vertices, sides).unwrap();
    let is_inside = |corners: &[usize; 3]| {
        depth(outline, [0, 1].map(|axis| corners.iter().map(|&k| points[k][axis]).sum::<f64>() / 3.0)) > 1e-9
    };
    triangulation.inner_faces().map(|face| face.vertices().map(|vertex| vertex.index())).filter(is_inside).collect()
}

/// Every side is a strut that is 20% too long, and the inner nodes creep to equilibrium. The boundary's nodes stay
/// where they are, which only makes this baseline faster.
fn force_equilibrium(outline: &[Point]) -> (Vec<Point>, Vec<[usize; 3]>) {
    let mut points: Vec<Point> = divide(outline, SIZE).into_iter().map(|(_, point)| point).collect();
    let boundary = points.len();
    let site = |k: i32| [SIZE * (f64::from(k % 100) + 0.5 * f64::from(k / 100 % 2)), 0.866 * SIZE * f64::from(k / 100)];
    points.extend((0..2000).map(site).filter(|&point| depth(outline, point) > 0.4 * SIZE));
    let (mut triangles, mut triangulated) = (triangulate(outline, &points, boundary), points.clone());
    for _ in 0..1000 {
        let sides = || triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).filter(|[a, b]| a < b);
        let squares: f64 = sides().map(|[a, b]| distance(points[a], points[b]).powi(2)).sum();
        let (natural, mut steps) = (1.2 * (squares / sides().count() as f64).sqrt(), vec![[0.0; 2]; points.len()]);
        for [a, b] in sides() {
            let push = 0.2 * (natural / distance(points[a], points[b]) - 1.0).max(0.0);
            for axis in 0..2 {
                steps[a][axis] += push * (points[a][axis] - points[b][axis]);
                steps[b][axis] -= push * (points[a][axis] - points[b][axis]);
            }
        }
        let inner = points.iter_mut().zip(&steps).skip(boundary);
        inner.for_each(|(point, step)| *point = [point[0] + step[0], point[1] + step[1]]);
        if steps[boundary..].iter().all(|&step| distance(step, [0.0; 2]) < 1e-3 * SIZE) {
            break;
        } else if points.iter().zip(&triangulated).any(|(&now, &then)| distance(now, then) > 0.1 * SIZE) {
            (triangles, triangulated) = (triangulate(outline, &points, boundary), points.clone());
        }
    }
    (points, triangles)
}

/// Quality is twice the inradius over the circumradius: 1 for an equilateral triangle.
fn report(name: &str, triangles: impl Iterator<Item = [Point; 3]>) {
    let quality = |corners: [Point; 3]| {
        let [a, b, c] = [0, 1, 2].map(|k| distance(corners[k], corners[(k + 1) % 3]));
        16.0 * area(&corners).powi(2) / (a * b * c * (a + b + c))
    };
    let all: Vec<f64> = triangles.map(quality).collect();
    let (mean, worst) = (all.iter().sum::<f64>() / all.len() as f64, all.iter().copied().fold(1.0, f64::min));
    println!("{name}: {} triangles, mean quality {mean:.2}, worst {worst:.2}", all.len());
}

fn meshers(criterion: &mut Criterion) {
    let outline = outline();
    let (refined, (points, triangles)) = (Mesh::of_polygon(&outline, SIZE).unwrap(), force_equilibrium(&outline));
    report("Delaunay refinement", refined.triangles.iter().map(|triangle| refined.points(triangle)));
    report("force equilibrium", triangles.iter().map(|corners| corners.map(|k| points[k])));
    let mut group = criterion.benchmark_group("mesher");
    group.bench_function("Delaunay refinement", |bencher| bencher.iter(|| Mesh::of_polygon(&outline, SIZE)));
    group.bench_function("force equilibrium", |bencher| bencher.iter(|| force_equilibrium(&outline)));
}

criterion_group!(benches, meshers);
criterion_main!(benches);
