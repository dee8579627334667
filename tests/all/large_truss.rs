//! Trusses of more than 200 sizes, against statics and against IPOPT.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};
use serde_json::Value;

use crate::common::{Launch, Sandbox, answer, assert_close, config, number, numbers, run, set};

/// In metres and newtons.
const MODULUS: f64 = 2e11;
const DENSITY: f64 = 7850.0;
const TENSION: f64 = 2e8;
const COMPRESSION: f64 = 1.5e8;
const EULER: f64 = 4.0;
const WALL: f64 = 0.003;

/// A statically determinate Warren girder of uneven depth. Even nodes are on its lower chord.
#[derive(Clone)]
struct Girder {
    nodes: Vec<[f64; 2]>,
    members: Vec<[usize; 2]>,
    /// The node and the force of each load, in each case.
    cases: Vec<Vec<(usize, [f64; 2])>>,
    /// So many members in a row have one size.
    in_group: usize,
    /// The file's units in a metre and in a newton. With `is_turned` it is mirrored, shifted and numbered backwards.
    units: [f64; 2],
    is_turned: bool,
}

impl Girder {
    fn new(panels: usize, in_group: usize) -> Self {
        let count = 2 * panels + 1;
        let node = |k: usize| [k as f64, (k % 2) as f64 * (6.0 + (k as f64 / 9.0).sin())];
        let weight = (0..count).step_by(2).map(|k| (k, [0.0, -2e3])).collect();
        let lift = (1..count / 2).step_by(6).map(|k| (k, [3e3, 9e3])).collect();
        Self {
            nodes: (0..count).map(node).collect(),
            members: (1..=2).flat_map(|step| (0..count - step).map(move |k| [k, k + step])).collect(),
            cases: vec![weight, lift, vec![(count / 3, [-5e4, -8e4])]],
            in_group,
            units: [1.0; 2],
            is_turned: false,
        }
    }

    fn length(&self, member: usize) -> f64 {
        let [from, to] = self.members[member].map(|node| self.nodes[node]);
        (to[0] - from[0]).hypot(to[1] - from[1])
    }

    /// By the equilibrium of the joints. The last three unknowns are the reactions.
    fn forces(&self, loads: &[(usize, [f64; 2])]) -> DVector<f64> {
        let size = 2 * self.nodes.len();
        let (mut joints, mut right) = (DMatrix::zeros(size, size), DVector::zeros(size));
        for (member, &[from, to]) in self.members.iter().enumerate() {
            for k in 0..2 {
                let cosine = (self.nodes[to][k] - self.nodes[from][k]) / self.length(member);
                (joints[(2 * from + k, member)], joints[(2 * to + k, member)]) = (-cosine, cosine);
            }
        }
        (joints[(0, size - 3)], joints[(1, size - 2)], joints[(size - 1, size - 1)]) = (1.0, 1.0, 1.0);
        loads.iter().for_each(|&(node, force)| (0..2).for_each(|k| right[2 * node + k] += force[k]));
        joints.lu().solve(&right).unwrap()
    }

    /// Each member's size, if it needs the size `needed` for a force and its length.
    fn sizes(&self, needed: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let mut sizes = vec![0.0f64; self.members.len()];
        for forces in self.cases.iter().map(|loads| self.forces(loads)) {
            (0..sizes.len()).for_each(|own| sizes[own] = sizes[own].max(needed(forces[own], self.length(own))));
        }
        let largest = |group: &[f64]| vec![group.iter().copied().fold(0.0, f64::max); group.len()];
        sizes.chunks(self.in_group).flat_map(largest).collect()
    }

    fn weight(&self, areas: &[f64]) -> f64 {
        areas.iter().enumerate().map(|(member, area)| DENSITY * area * self.length(member)).sum()
    }

    fn file(&self, sandbox: &Sandbox, sizes: &str, limits: &str) -> String {
        let ([metre, newton], last) = (self.units, self.nodes.len() - 1);
        let (side, shift, stress) =
            (if self.is_turned { -1.0 } else { 1.0 }, f64::from(self.is_turned), newton / metre / metre);
        let label = |node: usize| 1 + if self.is_turned { last - node } else { node };
        let mut nodes: Vec<_> = self.nodes.iter().map(|[x, y]| [metre * (side * x + 7e3 * shift), metre * y]).collect();
        let member = |(own, &[from, to]): (usize, &[usize; 2])| [label(from), label(to), 1 + own / self.in_group];
        let mut members: Vec<_> = self.members.iter().enumerate().map(member).collect();
        if self.is_turned {
            nodes.reverse();
            members.reverse();
        }
        let load = |&(node, [x, y]): &(usize, [f64; 2])| {
            format!("{{ node = {}, force = {:?} }},", label(node), [side * newton * x, newton * y])
        };
        let case = |loads: &Vec<_>| format!("{{ loads = [{}] }},", loads.iter().map(load).collect::<String>());
        let text = format!(
            "[problem]\nkind = 'truss'\nmaterial = {{ elastic_modulus = {:e}, density = {:e} }}\n{sizes}\n\
             nodes = {nodes:?}\nmembers = {members:?}\nload_cases = [{}]\n\
             supports = [{{ node = {}, fix = 'xy' }}, {{ node = {}, fix = 'y' }}]\n\
             [problem.limits]\ntension = {:e}\ncompression = {:e}\n{limits}",
            MODULUS * stress,
            DENSITY / metre.powi(3),
            self.cases.iter().map(case).collect::<String>(),
            label(0),
            label(last),
            TENSION * stress,
            COMPRESSION * stress,
        );
        sandbox.write("girder.toml", text)
    }

    fn solve(&self, sizes: &str, limits: &str, settings: &[&str]) -> Value {
        run(Launch::Alone, &self.file(&Sandbox::new(), sizes, limits), 1, settings)
    }
}

fn for_stress(force: f64) -> f64 {
    (force / TENSION).max(-force / COMPRESSION)
}

fn for_buckling(force: f64, length: f64) -> f64 {
    for_stress(force).max((-force.min(0.0) / (EULER * MODULUS)).sqrt() * length)
}

/// The weight must not be under the optimum either, for then a limit is broken.
#[track_caller]
fn expect_optimum(result: &Value, weight: f64) {
    let found = number(&result["objective"]);
    assert!((weight..weight * (1.0 + 1e-5)).contains(&found), "{found} against {weight}");
    assert_eq!((&result["stop"], number(&result["max_violation"])), (&"converged".into(), 0.0));
    assert!(number(&result["optimality_residual"]) < 1e-4);
    assert!(number(&result["evaluations"]) < 1000.0);
}

#[test]
fn a_determinate_girder_gets_the_sizes_of_statics_however_it_is_written() {
    for (in_group, units, is_turned, [min, max]) in [
        (1, [1.0, 1.0], false, [1e-4, 0.05]),
        (1, [1e3, 1e-3], true, [1e-12, 1e20]),
        (2, [1e-3, 1e6], true, [2e-4, 1e3]),
    ] {
        let girder = Girder { units, is_turned, ..Girder::new(55 * in_group, in_group) };
        let areas = girder.sizes(|force, length| for_buckling(force, length).max(min));
        let bounds = format!("areas = {{ min = {:e}, max = {:e} }}", min * units[0].powi(2), max * units[0].powi(2));
        expect_optimum(&girder.solve(&bounds, &format!("buckling = {EULER}"), &[]), girder.weight(&areas));
    }
}

#[test]
fn tubes_get_the_diameters_at_which_they_buckle() {
    let girder = Girder::new(55, 1);
    let areas = girder.sizes(|force, length| {
        let carries = |d: f64| PI * d * WALL * PI * PI * MODULUS * (d * d + WALL * WALL) / (8.0 * length * length);
        let mut range = [0.01, 10.0];
        for _ in 0..60 {
            let middle = (range[0] + range[1]) / 2.0;
            range[usize::from(carries(middle) >= -force)] = middle;
        }
        for_stress(force).max(PI * WALL * range[0])
    });
    let tubes = format!("tubes = {{ thickness = {WALL}, diameters = {{ min = 0.01, max = 10 }} }}");
    expect_optimum(&girder.solve(&tubes, "buckling = true", &[]), girder.weight(&areas));
}

#[test]
fn a_limit_on_the_sag_gives_the_optimum_of_virtual_work() {
    let mut girder = Girder::new(55, 1);
    girder.cases.truncate(1);
    let (real, unit) = (girder.forces(&girder.cases[0]), girder.forces(&[(40, [0.0, -1.0])]));
    // At the optimum, an area is a multiple of the root of its two forces' product, unless it needs more.
    let least = girder.sizes(|force, _| for_stress(force).max(1e-5));
    let area = |own: usize| least[own].max(2e-5 * (real[own] * unit[own]).max(0.0).sqrt());
    let areas: Vec<f64> = (0..least.len()).map(area).collect();
    assert!(areas.iter().zip(&least).filter(|(area, least)| area > least).count() > 50);
    let sag: f64 = (0..areas.len()).map(|own| real[own] * unit[own] * girder.length(own) / MODULUS / areas[own]).sum();
    let limit = format!("displacement = {{ max = {sag}, nodes = [41], directions = 'y' }}");
    expect_optimum(&girder.solve("areas = { min = 1e-5, max = 1 }", &limit, &[]), girder.weight(&areas));
}

#[test]
fn a_catalogue_gives_each_member_the_least_area_that_is_enough() {
    let (girder, values): (_, Vec<f64>) = (Girder::new(55, 1), (0..24).map(|k| 1e-4 * 1.3f64.powi(k)).collect());
    let areas = girder.sizes(|force, _| *values.iter().find(|&&area| area >= for_stress(force)).unwrap());
    let result = girder.solve(&format!("areas = {{ values = {values:?} }}"), "", &["stop.evaluations=400"]);
    assert_eq!(numbers(&result["x"]), areas);
}

#[test]
fn a_slender_girder_is_trimmed_to_the_least_areas_and_the_run_ends() {
    // Its chords outweigh its web so far that the relaxed optimum is inexact in the web.
    let (mut girder, values): (_, Vec<f64>) = (Girder::new(150, 1), (0..36).map(|k| 1e-4 * 1.3f64.powi(k)).collect());
    girder.nodes.iter_mut().for_each(|node| node[1] *= 0.1);
    let areas = girder.sizes(|force, _| *values.iter().find(|&&area| area >= for_stress(force)).unwrap());
    let result = girder.solve(&format!("areas = {{ values = {values:?} }}"), "", &["stop.evaluations=2000"]);
    assert_eq!((numbers(&result["x"]), result["stop"].as_str()), (areas, Some("complete")));
}

#[test]
fn the_residual_is_the_share_by_which_every_area_could_shrink() {
    let (girder, sandbox) = (Girder::new(55, 1), Sandbox::new());
    let file = girder.file(&sandbox, "areas = { min = 1e-9, max = 1 }", "");
    for (excess, method) in [(0.2, "swarm.algorithm=lpso"), (0.003, "swarm.algorithm=auto")] {
        let start = girder.sizes(|force, _| (1.0 + excess) * for_stress(force));
        let start = start.iter().map(f64::to_string).collect::<Vec<_>>().join(",");
        let arguments = ["run", &file, "--out", "out", "--force", "--start", &start];
        sandbox.call(Launch::Alone, &[&arguments[..], &set(&[method, "stop.evaluations=1"])].concat()).expect_code(0);
        let residual = number(&sandbox.json("out/result.json")["optimality_residual"]);
        assert!((excess..1.1 * excess).contains(&residual), "{residual} against {excess}");
    }
}

#[test]
fn loads_that_cannot_be_carried_end_with_the_worst_member_at_its_greatest() {
    let girder = Girder::new(55, 1);
    let most = girder.sizes(|force, _| for_stress(force)).into_iter().fold(0.0, f64::max) / 1.25;
    let result = girder.solve(&format!("areas = {{ min = 1e-5, max = {most:e} }}"), "", &[]);
    assert_eq!((&result["feasible"], &result["optimality_residual"]), (&false.into(), &Value::Null));
    assert_close(number(&result["max_violation"]), 0.25, 1e-6);
}

#[test]
fn the_block_reaches_ipopts_weight_with_the_same_bits_on_any_ranks_and_across_a_resume() {
    let (file, sandbox) = (config("block-222"), Sandbox::new());
    let whole = run(Launch::Alone, &file, 1, &[]);
    expect_optimum(&whole, 1563.0915);
    assert_eq!(answer(&run(Launch::Mpi(3), &file, 1, &[])), answer(&whole));

    for (ranks, budget) in [(1, 1), (2, 3), (3, 20), (1, 21), (2, 70), (1, 120)] {
        let limit = format!("stop.evaluations={budget}");
        sandbox
            .call(Launch::Threads(ranks), &["run", &file, "--resume", "--out", "out", "--set", &limit])
            .expect_code(0);
        assert_eq!(sandbox.json("out/result.json")["evaluations"], budget);
    }
    let unbroken = run(Launch::Alone, &file, 1, &["stop.evaluations=120"]);
    assert_eq!(answer(&sandbox.json("out/result.json")), answer(&unbroken));
}
