//! The analysis against closed forms and OpenSeesPy, and its derivatives against differences.

use std::f64::consts::{PI, TAU};
use std::path::Path;

use pulp::Arch;
use serde_json::Value;

use crate::base::random::{Purpose, Stream};
use crate::base::{Result, Rows};
use crate::config::{Document, Source};
use crate::models::Options;
use crate::problem::{GradientRequest, Outcomes, Problem, evaluate_one};

const PATHS: [&str; 2] = ["analysis=lanes", "analysis=sparse"];

/// `settings` are keys of `[problem]`.
fn try_open(name: &str, settings: &[&str], instructions: Arch) -> Result<Box<dyn Problem>> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("configs/{name}.toml"));
    let settings: Vec<String> = settings.iter().map(|setting| format!("problem.{setting}")).collect();
    let source = Source::read(&path, &settings, 1)?;
    super::read(Document::parse(&source)?.root().peek("problem").unwrap(), &Options { instructions, robust: true })
}

fn open(name: &str, settings: &[&str]) -> Box<dyn Problem> {
    try_open(name, settings, Arch::new()).unwrap()
}

/// A truss with E = 1000 and density 2, whose members are all of one group.
fn try_build(nodes: &[Vec<f64>], bars: &[[usize; 2]], rest: &str) -> Result<Box<dyn Problem>> {
    let members: Vec<_> = bars.iter().map(|[from, to]| [*from, *to, 1]).collect();
    let text = format!(
        "[problem]\nkind = 'truss'\nmaterial = {{ elastic_modulus = 1000, density = 2 }}\n\
         areas = {{ min = 0.1, max = 9 }}\nnodes = {nodes:?}\nmembers = {members:?}\n{rest}"
    );
    let mut source = Source::default();
    source.text = text;
    super::read(
        Document::parse(&source)?.root().peek("problem").unwrap(),
        &Options { instructions: Arch::new(), robust: true },
    )
}

fn details(problem: &mut dyn Problem, design: &[f64]) -> Value {
    problem.describe(design).unwrap().details.into()
}

fn flatten(value: &Value) -> Vec<f64> {
    value.as_array().map_or_else(|| vec![value.as_f64().unwrap()], |items| items.iter().flat_map(flatten).collect())
}

/// The tolerance is relative to the largest expected value.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let scale = expected.iter().fold(0.0, |largest, value| value.abs().max(largest));
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert!((found - expected).abs() <= tolerance * scale, "{found} is not {expected}");
    }
}

fn random_designs(problem: &dyn Problem, count: usize) -> Rows {
    let mut stream = Stream::new(7, Purpose::Search, 0);
    let bounds: Vec<_> = problem.variables().iter().map(|v| (v.domain.min(), v.domain.max())).collect();
    (0..count).map(|_| bounds.iter().map(|&(min, max)| stream.between(min, max)).collect::<Vec<_>>()).collect()
}

#[test]
fn both_paths_agree_with_opensees() {
    let references: Vec<Value> =
        serde_json::from_str(include_str!("../../../tests/fixtures/truss-opensees.json")).unwrap();
    assert_eq!(references.len(), 7);
    for (reference, path) in references.iter().flat_map(|reference| PATHS.map(|path| (reference, path))) {
        let found = details(&mut *open(reference["name"].as_str().unwrap(), &[path]), &flatten(&reference["x"]));
        let stride = reference["stride"].as_u64().unwrap() as usize;
        for (case, expected) in reference["cases"].as_array().unwrap().iter().enumerate() {
            for (list, key) in [("members", "forces"), ("nodes", "displacements")] {
                let sample = found[list].as_array().unwrap().iter().step_by(stride);
                let values: Vec<f64> = sample.flat_map(|item| flatten(&item[key][case])).collect();
                assert_close(&values, &flatten(&expected[key]), 1e-9);
            }
        }
        if let Some(frequencies) = found.get("frequencies").map(flatten) {
            assert_close(&frequencies, &flatten(&reference["frequencies"])[..frequencies.len()], 1e-10);
        } else {
            assert!(flatten(&reference["frequencies"]).is_empty());
        }
    }
}

#[test]
fn the_two_bar_truss_has_its_closed_form() {
    for (path, [diameter, height]) in PATHS.into_iter().zip([[0.11, 2.5], [0.2, 5.0]]) {
        let mut problem = open("truss-two-bar-shape", &[path, "limits.displacement=0.01"]);
        let outcome = evaluate_one(&mut *problem, &[diameter, height]).unwrap();
        let (area, length) = (PI * diameter * 0.005, (9.0 + height * height).sqrt());
        let stress = 300.0 * length / (height * area);
        let euler = PI * PI * 2.1e8 * (diameter * diameter + 0.005 * 0.005) / (8.0 * length * length);
        let sag = stress / 2.1e8 * length * length / height;
        let ratios = [stress / 1.6e5, stress / 1.6e5, stress / euler, stress / euler, 0.0, sag / 0.01];
        assert_close(outcome.constraints.row(0), &ratios.map(|ratio| ratio - 1.0), 1e-12);
        assert_close(&outcome.objectives, &[2.0 * 78.0 * area * length], 1e-14);
    }
}

#[test]
fn a_tripod_has_its_closed_form() {
    let foot = |k: f64| vec![3.0 * libm::cos(TAU * k / 3.0), 3.0 * libm::sin(TAU * k / 3.0), 0.0];
    let nodes = [foot(0.0), foot(1.0), foot(2.0), vec![0.0, 0.0, 4.0]];
    for method in ["lanes", "sparse"] {
        let rest = format!(
            "analysis = '{method}'\nsupports = [{{node=1,fix='xyz'}}, {{node=2,fix='xyz'}}, {{node=3,fix='xyz'}}]\n\
             masses = [{{node=4,mass=7}}]\nload_cases = [{{ loads = [{{node=4,force=[0,0,-12]}}] }}]\n\
             limits = {{ compression = 10, buckling = 4, buckling_factor = 20, frequencies = [{{mode=1,min=1}}] }}"
        );
        let found = details(&mut *try_build(&nodes, &[[1, 4], [2, 4], [3, 4]], &rest).unwrap(), &[2.0]);
        // Each leg has the force -5, the rate 400 and the mass 20.
        let (sideways, upwards) = (1.5 * 400.0 * 0.36, 3.0 * 400.0 * 0.64);
        assert_close(&flatten(&found["members"][1]["stress"]), &[-2.5], 1e-13);
        assert_close(&flatten(&found["members"][1]["utilisation"]), &[0.25], 1e-13);
        assert_close(&flatten(&found["nodes"][3]["displacements"]), &[0.0, 0.0, -12.0 / upwards], 1e-13);
        let frequencies = [sideways, sideways, upwards].map(|rate: f64| (rate / 27.0).sqrt() / TAU);
        assert_close(&flatten(&found["frequencies"]), &frequencies, 1e-13);
        assert_close(&flatten(&found["buckling_factors"]), &[sideways / (3.0 - 1.5 * 0.36)], 1e-13);
    }
}

/// A column of `links` unit links along x, pinned at its ends, with each joint braced along y and z by a unit bar.
fn braced_column(links: usize, force: f64, limits: &str) -> Box<dyn Problem> {
    let mut nodes: Vec<_> = (0..=links).map(|joint| vec![joint as f64, 0.0, 0.0]).collect();
    let mut bars: Vec<_> = (1..=links).map(|joint| [joint, joint + 1]).collect();
    let mut supports = format!("{{node=1,fix='xyz'}}, {{node={},fix='yz'}}", links + 1);
    for (joint, [y, z]) in (1..links).flat_map(|joint| [(joint, [1.0, 0.0]), (joint, [0.0, 1.0])]) {
        nodes.push(vec![joint as f64, y, z]);
        bars.push([joint + 1, nodes.len()]);
        supports += &format!(", {{node={},fix='xyz'}}", nodes.len());
    }
    let load = format!("{{node={},force=[{force},0,0]}}", links + 1);
    try_build(&nodes, &bars, &format!("supports = [{supports}]\nload_cases = [{{loads=[{load}]}}]\n{limits}")).unwrap()
}

#[test]
fn a_braced_column_buckles_in_pairs_at_its_closed_form() {
    for links in [3, 60] {
        let outcome = evaluate_one(&mut *braced_column(links, -100.0, "limits.buckling_factor = 2"), &[1.0]).unwrap();
        let critical = |mode: f64| 1000.0 / (2.0 + 2.0 * libm::cos(PI * mode / links as f64));
        let expected = [1.0, 1.0, 2.0, 2.0].map(|mode| 2.0 * 100.0 / critical(mode) - 1.0);
        assert_close(outcome.constraints.row(0), &expected, 1e-11);
        for force in [100.0, 0.0] {
            let outcome =
                evaluate_one(&mut *braced_column(links, force, "limits.buckling_factor = 2"), &[1.0]).unwrap();
            assert!(outcome.constraints.row(0).iter().all(|&value| value < -1.0 + 1e-9));
        }
    }
}

#[test]
fn every_instruction_set_and_place_in_a_batch_gives_the_same_bits() {
    let mut sets = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    for name in ["truss-10", "truss-72", "truss-bridge", "truss-two-bar-shape", "tower-3000", "iscso-260", "steel-roof"]
    {
        for &set in &sets {
            let mut problem = try_open(name, &[], set).unwrap();
            let (designs, mut outcomes) = (random_designs(&*problem, 11), Outcomes::default());
            outcomes.reset(designs.len(), &problem.traits());
            problem.evaluate(&designs, &mut outcomes).unwrap();
            for (index, design) in designs.iter().enumerate() {
                let alone = evaluate_one(&mut *problem, design).unwrap();
                assert_eq!(alone.objectives[0], outcomes.objectives[index], "{name} on {set:?}");
                assert!(alone.constraints.row(0) == outcomes.constraints.row(index), "{name} on {set:?}");
            }
        }
    }
}

const NOISE: &str = "noise=[{name='E',scales='modulus',min=0.8,max=1.2}, {name='f',scales='loads',min=0.5,max=2},\
    {name='g',scales='loads',case=1,min=1,max=2}, {name='wind',node=3,force=[30,4],min=-1,max=1}]";

#[test]
fn derivatives_match_central_differences() {
    let everything = "limits={tension=2e5,compression=1e5,buckling=4,displacement=0.05,buckling_factor=90,\
        frequencies=[{mode=1,min=0.2},{mode=4,min=1,max=2}]}";
    let actions = [
        "gravity=0.8",
        "minimize='cost'",
        "material={elastic_modulus=2.1e8,density=7850,expansion=1.2e-5,cost=2}",
        "groups=[{group=2,material={elastic_modulus=7e7,density=2700,expansion=2.3e-5,cost=7}}]",
        "supports=[{node=1,fix='xy'},{node=2,fix='xy'},{node=9,fix='xy'}]",
        "load_cases=[{name='own',self_weight=1,loads=[{node=4,force=[5,-90]}]},{name='heat',temperature=40},\
         {name='sink',settlements=[{node=2,displacement=[0.002,-0.01]}]}]",
        "combinations=[{factors={own=1.3,heat=-1},checks='strength'},{factors={own=1,heat=1,sink=1}},\
         {factors={own=1,sink=2},checks='service'}]",
        everything,
        NOISE,
    ];
    let in_units = ["units={length='in',force='kip',mass='lb'}"];
    let cases: [(&str, &[&str]); 10] = [
        ("truss-bridge", &actions),
        ("truss-10-frequency", &in_units),
        ("truss-72", &["analysis=sparse", "shape=[{node=17,axis='z',min=220,max=260,linked=[{node=6,axis='x'}]}]"]),
        ("truss-25-catalogue", &[]),
        ("truss-two-bar-shape", &[NOISE]),
        ("truss-bridge", &[everything, NOISE, "masses=[{node=11,mass=300}]"]),
        ("truss-bridge", &["shape=[{node=9,axis='y',min=-1,max=1}]"]),
        ("truss-10-frequency", &[]),
        ("truss-dome", &[]),
        ("truss-arch", &["limits.buckling_factor=100"]),
    ];
    for (name, settings) in cases {
        let mut problem = open(name, settings);
        let all: Vec<usize> = (0..problem.traits().constraints).collect();
        for design in random_designs(&*problem, 2).iter() {
            let mut ask = |constraints: &[usize]| {
                let request = GradientRequest { design: design.to_vec(), constraints: constraints.to_vec() };
                problem.gradients(&request).unwrap().unwrap()
            };
            // Many constraints at once take the direct method, and one alone the adjoint method.
            let together = ask(&all);
            let alone: Rows = all.iter().map(|&index| ask(&[index]).constraints.row(0).to_vec()).collect();
            for variable in 0..design.len() {
                let step = 1e-5 * design[variable].abs();
                let [down, up] = [-step, step].map(|step| {
                    let mut moved = design.to_vec();
                    moved[variable] += step;
                    evaluate_one(&mut *problem, &moved).unwrap()
                });
                let of_weight = (up.objectives[0] - down.objectives[0]) / (2.0 * step);
                assert!((together.objective[variable] - of_weight).abs() * step <= 1e-12 * up.objectives[0]);
                let changes = up.constraints.row(0).iter().zip(down.constraints.row(0));
                let expected: Vec<f64> = changes.map(|(up, down)| (up - down) / (2.0 * step)).collect();
                for slopes in [&together.constraints, &alone] {
                    assert_close(&slopes.iter().map(|row| row[variable]).collect::<Vec<_>>(), &expected, 1e-5);
                }
            }
        }
    }
}

#[test]
fn noise_scales_the_modulus_and_the_loads() {
    let mut noisy = open("truss-two-bar", &[NOISE]);
    assert!(noisy.variables()[1..].iter().all(|variable| variable.noise.is_some()));
    let loads = "load_cases=[{loads=[{node=3,force=[-15,-1802]}]}]";
    let mut plain = open("truss-two-bar", &["material.elastic_modulus=1.68e8", loads]);
    let found = evaluate_one(&mut *noisy, &[0.2, 0.8, 2.0, 1.5, -0.5]).unwrap();
    assert_close(found.constraints.row(0), evaluate_one(&mut *plain, &[0.2]).unwrap().constraints.row(0), 1e-13);
}

#[test]
fn a_collapsed_member_or_a_mechanism_fails_that_design_alone() {
    let shape = "shape=[{node=3,axis='x',min=-9,max=9},{node=3,axis='y',min=-9,max=9}]";
    for path in PATHS {
        for (slope, nodes) in [(0.0, "nodes=[[-3,0],[3,0],[0,4]]"), (0.7, "nodes=[[-3,-2.1],[3,2.1],[0,4]]")] {
            let mut problem = open("truss-two-bar", &[path, shape, nodes]);
            let in_line = (1..40).map(|k| f64::from(k) / 14.0).map(|x| [0.1, x, slope * x]);
            let designs: Rows = [[0.1, 3.0, slope * 3.0], [0.1, 0.0, 1e-3]].into_iter().chain(in_line).collect();
            let mut outcomes = Outcomes::default();
            outcomes.reset(designs.len(), &problem.traits());
            problem.evaluate(&designs, &mut outcomes).unwrap();
            assert_eq!([outcomes.failure(0), outcomes.failure(1)], [Some("the shape collapses a member"), None]);
            (2..designs.len()).for_each(|index| assert_eq!(outcomes.failure(index), Some("the design is a mechanism")));
            let request = GradientRequest { design: designs.row(2).to_vec(), constraints: vec![0] };
            assert!(problem.gradients(&request).unwrap().is_none());
        }
    }
}

#[test]
fn a_slender_leaning_tower_is_a_mechanism_only_without_one_of_its_members() {
    const STOREYS: usize = 2000;
    let turned = |x: f64, y: f64| vec![0.8 * x + 0.6 * y, 0.8 * y - 0.6 * x];
    let nodes: Vec<_> = (0..2 * STOREYS + 2).map(|node| turned((node % 2) as f64, (node / 2) as f64)).collect();
    let bars: Vec<_> = (3..=nodes.len()).flat_map(|node| [[node - 2, node], [node - 1, node]]).collect();
    for method in ["lanes", "sparse"] {
        let rest = format!(
            "analysis = '{method}'\nsupports = [{{node=1,fix='xy'}}, {{node=2,fix='xy'}}]\n\
             load_cases = [{{ loads = [] }}]\nlimits.tension = 1"
        );
        assert!(try_build(&nodes, &bars, &rest).is_ok());
        for missing in [0, 1, 2001, 4002, bars.len() - 1] {
            let fewer = [&bars[..missing], &bars[missing + 1..]].concat();
            let message = try_build(&nodes, &fewer, &rest).err().expect("a mechanism").to_string();
            let node: usize = message.split(' ').nth(6).unwrap().parse().unwrap();
            assert!(message.contains("is a mechanism") && node >= bars[missing][1], "{message}");
        }
    }
}

#[test]
fn groups_are_numbered_then_named_then_single() {
    let members = "members=[[1,3],[2,3,'web'],[1,2,7],[3,1,2],[2,3,'Web.'],[3,2]]";
    let problem = open("truss-two-bar-shape", &[members]);
    let names: Vec<&str> = problem.variables().iter().map(|variable| variable.name.as_str()).collect();
    assert_eq!(names, ["D2", "D7", "D_web", "D8", "D9", "y3"]);
}

#[test]
fn limits_apply_to_their_own_groups_and_nodes() {
    let displacement = "limits.displacement=[{max=9},{max=2,nodes=[2],directions='y'}]";
    let mut problem = open("truss-10", &["limits.compression=[1,2,3,4,5,6,7,8,9,10]", displacement]);
    let (outcome, found) = (evaluate_one(&mut *problem, &[5.0; 10]).unwrap(), details(&mut *problem, &[5.0; 10]));
    let value = |name: &str| {
        let index = (0..problem.traits().constraints).find(|&index| problem.constraint_name(index) == name);
        outcome.constraints.row(0)[index.expect(name)] + 1.0
    };
    let stress = |member: usize| found["members"][member - 1]["stress"].as_f64().unwrap();
    let sag = |node: usize| -flatten(&found["nodes"][node - 1]["displacements"])[1];
    assert_close(
        &[value("stress in member 1"), value("stress in member 8")],
        &[stress(1) / 25.0, -stress(8) / 8.0],
        1e-13,
    );
    let sags = [value("displacement of node 1 along y"), value("displacement of node 2 along y")];
    assert_close(&sags, &[sag(1) / 9.0, sag(2) / 2.0], 1e-13);
}
