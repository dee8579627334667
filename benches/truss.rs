//! Analyses a second of the trusses, and of truss-72 by assembly and nalgebra's dense Cholesky.

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use flockwork::bench::Model;
use nalgebra::{DMatrix, Vector3};
use serde::Deserialize;

const BATCH: usize = 64;

fn config(name: &str) -> String {
    format!("{}/configs/{name}.toml", env!("CARGO_MANIFEST_DIR"))
}

#[derive(Deserialize)]
struct Input {
    nodes: Vec<[f64; 3]>,
    members: Vec<[usize; 3]>,
    supports: Vec<toml::Value>,
    load_cases: Vec<LoadCase>,
}

#[derive(Deserialize)]
struct LoadCase {
    loads: Vec<Load>,
}

#[derive(Deserialize)]
struct Load {
    node: usize,
    force: [f64; 3],
}

struct Bar {
    group: usize,
    /// E / L
    rate: f64,
    /// Each unknown that stretches the bar, with how much.
    cosines: Vec<(usize, f64)>,
}

/// The textbook analysis of a space truss whose first nodes are its supports, with the geometry worked out once.
struct Dense {
    bars: Vec<Bar>,
    loads: DMatrix<f64>,
    stress_limit: f64,
}

impl Dense {
    fn read(path: &str) -> Self {
        let file: toml::Value = toml::from_str(&std::fs::read_to_string(path).unwrap()).unwrap();
        let problem = &file["problem"];
        let number = |value: &toml::Value| value.clone().try_into::<f64>().unwrap();
        let Input { nodes, members, supports, load_cases } = problem.clone().try_into().unwrap();
        let unknown = |node: usize, k: usize| Some(3 * node.checked_sub(supports.len() + 1)? + k);
        let bar = |&[from, to, group]: &[usize; 3]| {
            let span = Vector3::from(nodes[to - 1]) - Vector3::from(nodes[from - 1]);
            let ends = (0..3).flat_map(|k| [(from, k, -span[k]), (to, k, span[k])]);
            let cosines = ends.filter_map(|(node, k, part)| Some((unknown(node, k)?, part / span.norm()))).collect();
            Bar { group: group - 1, rate: number(&problem["material"]["elastic_modulus"]) / span.norm(), cosines }
        };
        let mut loads = DMatrix::zeros(3 * (nodes.len() - supports.len()), load_cases.len());
        for (case, LoadCase { loads: list }) in load_cases.iter().enumerate() {
            for (load, k) in list.iter().flat_map(|load| (0..3).map(move |k| (load, k))) {
                loads[(unknown(load.node, k).unwrap(), case)] += load.force[k];
            }
        }
        Self { bars: members.iter().map(bar).collect(), loads, stress_limit: number(&problem["limits"]["tension"]) }
    }

    /// The constraints on stress, case by case.
    fn analyse(&self, areas: &[f64]) -> Vec<f64> {
        let mut stiffness = DMatrix::zeros(self.loads.nrows(), self.loads.nrows());
        for bar in &self.bars {
            for &(column, second) in &bar.cosines {
                for &(row, first) in &bar.cosines {
                    stiffness[(row, column)] += bar.rate * areas[bar.group] * first * second;
                }
            }
        }
        let moved = stiffness.cholesky().unwrap().solve(&self.loads);
        let mut constraints = Vec::with_capacity(moved.ncols() * self.bars.len());
        for case in moved.column_iter() {
            let stress = |bar: &Bar| bar.rate * bar.cosines.iter().map(|&(row, part)| part * case[row]).sum::<f64>();
            constraints.extend(self.bars.iter().map(|bar| stress(bar).abs() / self.stress_limit - 1.0));
        }
        constraints
    }
}

fn analyses(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("truss");
    group.throughput(Throughput::Elements(BATCH as u64)).sample_size(10);
    group.warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));

    let (dense, mut model) = (Dense::read(&config("truss-72")), Model::open(config("truss-72"), &[]).unwrap());
    let designs = model.random_designs(BATCH);
    model.evaluate(&designs).unwrap();
    let first_case = dense.analyse(&designs[0]).into_iter().take(dense.bars.len());
    assert!(first_case.zip(model.constraints(0)).all(|(a, b)| (a - b).abs() < 1e-9), "the two analyses differ");
    group.bench_function("truss-72/dense baseline", |bencher| {
        bencher.iter(|| designs.iter().for_each(|design| drop(black_box(dense.analyse(design)))));
    });

    let paths: [(&str, &[&str]); 3] =
        [("lanes", &[]), ("scalar", &["parallel.simd=scalar"]), ("sparse", &["problem.analysis=sparse"])];
    let on_each_path = ["truss-72", "tower-3000"].into_iter().flat_map(|name| paths.map(|path| (name, path)));
    let others = ["truss-10", "truss-bridge", "truss-10-frequency", "truss-arch", "truss-dome"];
    for (name, (path, settings)) in on_each_path.chain(others.map(|name| (name, ("default", &[][..])))) {
        let mut model = Model::open(config(name), settings).unwrap();
        let designs = model.random_designs(BATCH);
        group.bench_function(format!("{name}/{path}"), |bencher| bencher.iter(|| model.evaluate(&designs).unwrap()[0]));
    }
}

criterion_group!(benches, analyses);
criterion_main!(benches);
