//! The search for steel sections, against a full enumeration by a small solver of the tests' own.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};
use serde_json::Value;

use crate::common::{Launch, Sandbox, answer, assert_close, config, evaluate, number, numbers, run, set};

/// Areas and radii of gyration, in millimetres. Some buckle sooner than a lighter one.
const PIPES: [[f64; 2]; 7] =
    [[432.0, 13.7], [690.0, 20.0], [955.0, 19.5], [1439.0, 29.6], [1716.0, 17.8], [2045.0, 38.4], [2600.0, 21.4]];
const MODULUS: f64 = 2e5;
const STRENGTH: f64 = 250.0;
const DENSITY: f64 = 7.85e-6;
const EXPANSION: f64 = 1.2e-5;
const GRAVITY: f64 = 9.80665;

/// A plane truss to AISC's LRFD of 1994, in millimetres and newtons. Its first two nodes are pinned.
#[derive(Clone, Default)]
struct Truss {
    nodes: Vec<[f64; 2]>,
    /// From, to and group, each counted from 0.
    members: Vec<[usize; 3]>,
    /// Each is a load case, on the last node.
    forces: Vec<[f64; 2]>,
    self_weight: f64,
    temperature: f64,
    /// Of the first node, along x.
    settlement: f64,
    displacement: Option<f64>,
    different_sections: Option<usize>,
    /// Each section's, for a unit of length.
    costs: Option<[f64; 7]>,
}

/// A cantilever of two bays, with one diagonal in each or with two.
fn cantilever(is_redundant: bool) -> Truss {
    let nodes = vec![[0.0, 0.0], [0.0, 2400.0], [2500.0, 200.0], [2500.0, 2400.0], [5000.0, 2400.0], [5000.0, 400.0]];
    let mut members = vec![[0, 2, 0], [1, 3, 1], [2, 5, 0], [3, 4, 2], [2, 3, 2], [4, 5, 2], [0, 3, 3], [2, 4, 4]];
    members.extend([[1, 2, 4], [3, 5, 3]].into_iter().filter(|_| is_redundant));
    Truss { nodes, members, forces: vec![[0.0, -6e4], [5e4, 2.5e4]], ..Truss::default() }
}

impl Truss {
    /// `unit` is that of length in millimetres, and that of force in newtons.
    fn text(&self, unit: f64) -> String {
        let list = |items: Vec<String>| format!("[{}]", items.join(", "));
        let section = |(place, [area, radius]): (usize, &[f64; 2])| {
            let cost = self.costs.map_or(String::new(), |costs| format!(", cost = {}", costs[place] * unit));
            format!("{{ name = 'P{place}', area = {}, radius = {}{cost} }}", area / unit / unit, radius / unit)
        };
        let case = |force: &[f64; 2]| {
            let (force, node) = (force.map(|part| part / unit), self.nodes.len());
            format!(
                "{{ loads = [{{ node = {node}, force = {force:?} }}], self_weight = {}, temperature = {}, \
                 settlements = [{{ node = 1, displacement = [{}, 0] }}] }}",
                self.self_weight,
                self.temperature,
                self.settlement / unit
            )
        };
        let limits = self.displacement.map(|most| format!("displacement = {}", most / unit)).into_iter();
        let limits = limits.chain(self.different_sections.map(|most| format!("different_sections = {most}")));
        let [length, force] = if unit == 1.0 { ["mm", "N"] } else { ["m", "kN"] };
        let nodes: Vec<_> = self.nodes.iter().map(|node| node.map(|part| part / unit)).collect();
        let members: Vec<_> = self.members.iter().map(|member| member.map(|index| index + 1)).collect();
        format!(
            "[problem]\nkind = 'truss'\nunits = {{ length = '{length}', force = '{force}', mass = 'kg' }}\n\
             code = 'aisc-lrfd-1994'\nminimize = '{}'\nheld_out_of_plane = 'all'\nsections = {}\nload_cases = {}\n\
             material = {{ elastic_modulus = {}, density = {}, yield_strength = {}, expansion = {EXPANSION} }}\n\
             nodes = {nodes:?}\nmembers = {members:?}\nlimits = {{ {} }}\n\
             supports = [{{ node = 1, fix = 'xy' }}, {{ node = 2, fix = 'xy' }}]\n",
            if self.costs.is_some() { "cost" } else { "mass" },
            list(PIPES.iter().enumerate().map(section).collect()),
            list(self.forces.iter().map(case).collect()),
            MODULUS * unit,
            DENSITY * unit.powi(3),
            STRENGTH * unit,
            limits.collect::<Vec<_>>().join(", ")
        )
    }

    fn solve(&self, unit: f64, settings: &[&str]) -> Value {
        let sandbox = Sandbox::new();
        run(Launch::Alone, &sandbox.write("truss.toml", self.text(unit)), 1, settings)
    }

    /// The greatest demand / limit − 1, or 0 if all limits are kept; and the objective.
    fn judge(&self, design: &[usize]) -> (f64, f64) {
        let size = 2 * self.nodes.len();
        let (mut stiffness, mut shared) = (DMatrix::zeros(size, size), DVector::zeros(size));
        let (mut bars, mut objective) = (Vec::new(), 0.0);
        for &[from, to, group] in &self.members {
            let ([area, radius], mut axis) = (PIPES[design[group]], DVector::<f64>::zeros(size));
            let span = [0, 1].map(|k| self.nodes[to][k] - self.nodes[from][k]);
            let length = span[0].hypot(span[1]);
            for k in 0..2 {
                (axis[2 * from + k], axis[2 * to + k]) = (-span[k] / length, span[k] / length);
            }
            let (rate, free) =
                (MODULUS * area / length, EXPANSION * self.temperature * length - axis[0] * self.settlement);
            stiffness.ger(rate, &axis, &axis, 1.0);
            shared.axpy(rate * free, &axis, 1.0);
            for node in [from, to] {
                shared[2 * node + 1] -= 0.5 * self.self_weight * GRAVITY * DENSITY * area * length;
            }
            let squared = (length / radius / PI).powi(2) * STRENGTH / MODULUS;
            let critical = if squared <= 2.25 { 0.658_f64.powf(squared) } else { 0.877 / squared };
            bars.push((axis, rate, free, [0.9, -0.85 * critical].map(|share| share * STRENGTH * area)));
            objective += length * self.costs.map_or(DENSITY * area, |costs| costs[design[group]]);
        }
        let factor = stiffness.view((4, 4), (size - 4, size - 4)).into_owned().cholesky().unwrap();
        let different = (0..PIPES.len()).filter(|section| design.contains(section)).count();
        let mut worst = self.different_sections.map_or(0.0, |most| different as f64 / most as f64);
        for force in &self.forces {
            let mut loads = shared.rows(4, size - 4).into_owned();
            (0..2).for_each(|k| loads[size - 6 + k] += force[k]);
            let displacements = factor.solve(&loads).insert_rows(0, 4, 0.0);
            worst = worst.max(displacements.amax() / self.displacement.unwrap_or(f64::INFINITY));
            for (axis, rate, free, resistances) in &bars {
                let force = rate * (axis.dot(&displacements) - free);
                worst = worst.max(force / resistances[0]).max(force / resistances[1]);
            }
        }
        ((worst - 1.0).max(0.0), objective)
    }

    fn best(&self) -> (f64, f64) {
        let groups = self.members.iter().map(|member| member[2] + 1).max().unwrap() as u32;
        let all = designs(groups).map(|design| self.judge(&design));
        all.min_by(|a, b| a.partial_cmp(b).unwrap()).unwrap()
    }

    fn mirrored_and_shifted(&self) -> Self {
        let nodes = self.nodes.iter().map(|[x, y]| [7000.0 - x, y - 1300.0]).collect();
        let forces = self.forces.iter().map(|&[x, y]| [-x, y]).collect();
        Self { nodes, forces, settlement: -self.settlement, ..self.clone() }
    }
}

fn designs(groups: u32) -> impl Iterator<Item = Vec<usize>> {
    let count = PIPES.len();
    (0..count.pow(groups)).map(move |index| (0..groups).map(|group| index / count.pow(group) % count).collect())
}

#[test]
fn a_determinate_truss_is_proved_optimal_in_two_evaluations() {
    let truss = Truss { temperature: 30.0, settlement: 5.0, displacement: Some(100.0), ..cantilever(false) };
    let ((violation, mass), result) = (truss.best(), truss.solve(1.0, &[]));
    assert!(violation == 0.0 && result["feasible"] == true);
    assert_close(number(&result["objective"]), mass, 1e-12);
    assert!(result["stop"] == "complete" && result["evaluations"] == 2, "{}", result["evaluations"]);
    assert_eq!(truss.mirrored_and_shifted().solve(1e3, &[])["x"], result["x"]);
}

#[test]
fn small_trusses_reach_the_optimum_of_an_enumeration() {
    let plain = cantilever(true);
    let trusses = [
        Truss { displacement: Some(9.0), ..cantilever(false) },
        Truss { different_sections: Some(2), ..cantilever(false) },
        Truss { self_weight: 10.0, displacement: Some(8.0), ..plain.clone() },
        Truss { temperature: 60.0, settlement: 3.0, ..plain.clone() },
        Truss { different_sections: Some(2), displacement: Some(8.0), ..plain.clone() },
        Truss { costs: Some([6.0, 5.0, 9.0, 17.0, 11.0, 16.0, 15.0]), ..plain.clone() },
        plain,
    ];
    for (index, truss) in trusses.iter().enumerate() {
        let (violation, objective) = truss.best();
        let is_limited = truss.displacement.is_some() || truss.different_sections.is_some();
        let unlimited = Truss { displacement: None, different_sections: None, ..truss.clone() };
        assert!(violation == 0.0 && is_limited == (objective > unlimited.best().1), "truss {index}");
        for result in [truss.solve(1.0, &[]), truss.mirrored_and_shifted().solve(1e3, &[])] {
            assert!(result["feasible"] == true && result["stop"] == "converged", "truss {index}");
            assert_close(number(&result["objective"]), objective, 1e-9);
        }
    }
}

#[test]
fn with_nothing_feasible_the_greatest_violation_is_least() {
    for is_redundant in [false, true] {
        let truss = Truss { forces: vec![[0.0, -3e5]], ..cantilever(is_redundant) };
        let (violation, result) = (truss.best().0, truss.solve(1.0, &[]));
        assert!(violation > 0.0 && result["feasible"] == false);
        assert_close(number(&result["max_violation"]), violation, 1e-6);
    }
}

#[test]
fn a_shape_is_as_good_as_the_best_of_a_fine_grid() {
    let bracket = |height: f64| Truss {
        nodes: vec![[0.0, 0.0], [0.0, 3000.0], [3000.0, height]],
        members: vec![[0, 2, 0], [1, 2, 1]],
        forces: vec![[2e4, -1.1e5]],
        displacement: Some(7.0),
        ..Truss::default()
    };
    let grid = (-300..=600).map(|step| bracket(10.0 * f64::from(step)).best());
    let (_, mass) = grid.min_by(|a, b| a.partial_cmp(b).unwrap()).unwrap();
    let result = bracket(5000.0).solve(1.0, &["problem.shape=[{ node = 3, axis = 'y', min = -3000, max = 6000 }]"]);
    let x = numbers(&result["x"]);
    let (violation, found) = bracket(x[2]).judge(&[x[0] as usize - 1, x[1] as usize - 1]);
    assert!(violation < 1e-9 && found <= mass * 1.0001, "{found} for {mass}, violating by {violation}");
}

/// The modes are the model's own, which other tests check.
#[test]
fn limits_on_modes_are_met_by_the_lightest_sections_that_can() {
    let mut truss = cantilever(true);
    truss.members.iter_mut().for_each(|member| member[2] = usize::from(member[2] > 1));
    let sandbox = Sandbox::new();
    let file = sandbox.write("truss.toml", truss.text(1.0));
    let mut lightest_first: Vec<_> = designs(2).collect();
    lightest_first.sort_by(|a, b| truss.judge(a).1.total_cmp(&truss.judge(b).1));
    for limit in ["problem.limits.frequencies=[{ mode = 1, min = 13 }]", "problem.limits.buckling_factor=2200"] {
        let settings = [limit, "problem.masses=[{ node = 6, mass = 2000 }]"];
        let is_feasible = |design: &&Vec<usize>| {
            evaluate(&file, &design.iter().map(|&level| level as f64 + 1.0).collect::<Vec<_>>(), &settings)["feasible"]
                == true
        };
        let mass = truss.judge(lightest_first.iter().find(is_feasible).unwrap()).1;
        assert!(mass > truss.best().1, "{limit} does not govern");
        assert_close(number(&run(Launch::Alone, &file, 1, &settings)["objective"]), mass, 1e-9);
    }
}

#[test]
fn ranks_and_a_resume_change_nothing() {
    let truss = Truss { different_sections: Some(3), self_weight: 5.0, displacement: Some(8.0), ..cantilever(true) };
    let sandbox = Sandbox::new();
    let file =
        sandbox.write("truss.toml", truss.text(1.0) + "shape = [{ node = 3, axis = 'y', min = -900, max = 900 }]");
    let alone = answer(&run(Launch::Alone, &file, 1, &["stop.iterations=20"]));
    for launch in [Launch::Threads(3), Launch::Mpi(2)] {
        assert_eq!(answer(&run(launch, &file, 1, &["stop.iterations=20"])), alone);
    }
    let start = ["run", &file, "--out", "out", "--seed", "1"];
    sandbox.call(Launch::Alone, &[&start[..], &set(&["stop.iterations=9"])].concat()).expect_code(0);
    let resume = [&start[..], &["--resume"], &set(&["stop.iterations=20"])].concat();
    sandbox.call(Launch::Threads(2), &resume).expect_code(0);
    assert_eq!(answer(&sandbox.json("out/result.json")), alone);
}

#[test]
fn any_budget_is_spent_exactly() {
    for modes in [&[][..], &["problem.limits.buckling_factor=300"]] {
        for budget in [1, 2, 3, 4, 9, 150] {
            let stop = format!("stop.evaluations={budget}");
            assert_eq!(cantilever(true).solve(1.0, &[modes, &[&stop]].concat())["evaluations"], budget);
        }
    }
}

/// Plain annealing of 30 million trials ends at 8,425 kg.
#[test]
fn a_tower_comes_near_long_annealing_and_a_warm_start_gains() {
    let (sandbox, tower) = (Sandbox::new(), config("steel-tower-204"));
    let cold = ["run", &tower, "--seed", "1", "--out", "cold", "--set", "stop.evaluations=100"];
    sandbox.call(Launch::Alone, &cold).expect_code(0);
    let warm = ["run", &tower, "--out", "warm", "--start", "cold/result.json", "--set", "stop.evaluations=600"];
    sandbox.call(Launch::Alone, &[&warm[..], &["--seed", "1"]].concat()).expect_code(0);
    let [cold, warm] = ["cold", "warm"].map(|name| number(&sandbox.json(&format!("{name}/result.json"))["objective"]));
    assert!(warm < cold && warm < 1.005 * 8425.0, "{cold}, then {warm}");
}

/// It is large enough to be annealed region by region. A whole run ends some 10% below this bound.
#[test]
fn a_space_roof_is_soon_feasible_with_eight_sections() {
    let result = run(Launch::Alone, &config("steel-space-roof"), 1, &["stop.evaluations=160"]);
    let mut sections = numbers(&result["x"]);
    sections.sort_by(f64::total_cmp);
    sections.dedup();
    assert!(result["feasible"] == true && sections.len() <= 8, "{sections:?}");
    assert!(number(&result["objective"]) < 41_000.0, "{}", result["objective"]);
}
