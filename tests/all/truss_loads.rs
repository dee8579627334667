//! Units, self-weight, temperature, settlement, combinations and materials, against closed forms and OpenSeesPy.

use std::f64::consts::TAU;
use std::process::Command;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::Value;

use crate::common::{Finished, Launch, Sandbox, assert_close, evaluate, expect_refusal, number, numbers, run};

/// Two bars in a line between walls, 2 and 3 long.
const BETWEEN_WALLS: &str = r#"[problem]
    kind = "truss"
    material = { elastic_modulus = 1000, density = 2, expansion = 0.001 }
    areas = { min = 0.1, max = 9 }
    nodes = [[0, 0], [0, 2], [0, 5]]
    members = [[1, 2, "low"], [2, 3, "high"]]
    supports = [{ node = 1, fix = "xy" }, { node = 2, fix = "x" }, { at = [0, 5], fix = "xy" }]
    limits = { tension = 100, compression = 100 }
    load_cases = [{ loads = [{ node = 2, force = [0, -1] }] }]
"#;

fn analysed(text: &str, design: &[f64], settings: &[&str]) -> Value {
    let (sandbox, settings) = (Sandbox::new(), settings.iter().map(|setting| format!("problem.{setting}")));
    let settings: Vec<String> = settings.collect();
    evaluate(&sandbox.write("truss.toml", text), design, &settings.iter().map(String::as_str).collect::<Vec<_>>())
}

fn force(result: &Value, member: usize, case: usize) -> f64 {
    number(&result["members"][member]["forces"][case])
}

#[test]
fn heat_settlement_and_weight_have_their_closed_forms_and_combine() {
    let settings = [
        "gravity=10",
        "groups=[{group='high',material={elastic_modulus=3000,density=1,expansion=0.002}}]",
        "load_cases=[{name='heat',temperature=20},{name='sink',settlements=[{node=1,displacement=[0,-0.1]}]},\
         {name='own',self_weight=1}]",
        "combinations=[{factors={heat=1}},{factors={sink=1}},{factors={own=1}},{factors={heat=2,sink=-3,own=1.5}}]",
    ];
    let result = analysed(BETWEEN_WALLS, &[4.0, 1.0], &settings);
    let (low, high) = (1000.0 * 4.0 / 2.0, 3000.0 / 3.0);
    let flexibility = 1.0 / low + 1.0 / high;
    let (heat, sink) = (-20.0 * (0.001 * 2.0 + 0.002 * 3.0) / flexibility, 0.1 / flexibility);
    let (weights, share) = ([10.0 * 2.0 * 4.0 * 2.0, 10.0 * 3.0], low / (low + high));
    let own = -share * 0.5 * (weights[0] + weights[1]);
    for (case, expected) in [heat, sink, own, 2.0 * heat - 3.0 * sink + 1.5 * own].into_iter().enumerate() {
        assert_close(force(&result, 0, case), expected, 1e-12);
    }
    assert_close(number(&result["nodes"][0]["displacements"][3][1]), 0.3, 1e-15);
    let upwards =
        |case: usize| result["reactions"].as_array().unwrap().iter().map(move |at| number(&at["forces"][case][1]));
    assert_close(upwards(2).sum(), weights[0] + weights[1], 1e-12);
    assert_close(upwards(0).next().unwrap(), -heat, 1e-12);
    assert_eq!(result["combinations"][3]["formula"], "2 heat - 3 sink + 1.5 own");
}

#[test]
fn each_limit_holds_only_in_the_cases_that_are_for_it() {
    let settings = [
        "limits={tension=1,compression=1,displacement=0.001}",
        "load_cases=[{name='push',loads=[{node=2,force=[0,-1]}]}]",
        "combinations=[{name='S',factors={push=5},checks='service'},{name='U',factors={push=2},checks='strength'}]",
    ];
    let result = analysed(BETWEEN_WALLS, &[2.0, 3.0], &settings);
    let constraints = result["constraints"].as_object().unwrap();
    let names: Vec<&String> = constraints.keys().collect();
    assert_eq!(names, ["displacement of node 2 along y, S", "stress in member 1, U", "stress in member 2, U"]);
    assert_close(number(&constraints[names[0]]), 5.0 / 2000.0 / 0.001 - 1.0, 1e-12);
    assert_close(number(&constraints[names[1]]), 1.0 / 2.0 - 1.0, 1e-12);
}

#[test]
fn a_hanger_that_carries_its_own_weight_gets_its_closed_form_at_the_least_cost() {
    let sandbox = Sandbox::new();
    let text = r#"[problem]
        kind = "truss"
        minimize = "cost"
        material = { elastic_modulus = 1000, density = 2, cost = 3 }
        groups = [{ group = 2, material = { density = 1, cost = 10 } }]
        gravity = 10
        areas = { min = 0.01, max = 90 }
        nodes = [[0, 0], [0, -2], [0, -5]]
        members = [[1, 2, 1], [2, 3, 2]]
        supports = [{ node = 1, fix = "xy" }, { from = [0, -2], to = [0, -5], fix = "x" }]
        limits = { tension = 100 }
        load_cases = [{ loads = [{ at = [0, -5], force = [0, -170] }] }]"#;
    let result = run(Launch::Alone, &sandbox.write("hanger.toml", text), 1, &[]);
    let lower = 170.0 / (100.0 - 0.5 * 10.0 * 3.0);
    let upper = (170.0 + 10.0 * 3.0 * lower) / (100.0 - 0.5 * 10.0 * 2.0 * 2.0);
    assert_eq!(result["objective_name"], "cost");
    assert_close(number(&result["objective"]), 3.0 * 2.0 * 2.0 * upper + 10.0 * 3.0 * lower, 1e-7);
}

#[test]
fn a_table_of_units_gives_the_same_weight_and_frequency_in_any_system() {
    for (units, [metre, newton, kilogram]) in [
        ("length='m',force='N',mass='kg'", [1.0; 3]),
        ("length='mm',force='kN',mass='t'", [1e3, 1e-3, 1e-3]),
        ("length='ft',force='kip',mass='lb'", [1.0 / 0.3048, 1.0 / 4448.2216152605, 1.0 / 0.45359237]),
    ] {
        let (modulus, density) = (2e11 * newton / (metre * metre), 7850.0 * kilogram / (metre * metre * metre));
        let text = format!(
            "[problem]\nkind='truss'\nunits={{{units}}}\nmaterial={{elastic_modulus={modulus:e},density={density:e}}}\n\
             areas={{min=1e-9,max=1e9}}\nnodes=[[0,0],[0,{}]]\nmembers=[[1,2]]\nmasses=[{{node=2,mass={}}}]\n\
             supports=[{{node=1,fix='xy'}},{{node=2,fix='x'}}]\nload_cases=[{{self_weight=true}}]\n\
             limits={{frequencies=[{{mode=1,min=1}}],compression=1e9,buckling=1}}",
            3.0 * metre,
            500.0 * kilogram,
        );
        let (result, mass) = (analysed(&text, &[1e-3 * metre * metre], &[]), 7850.0 * 3e-3);
        assert_close(force(&result, 0, 0) / newton, -0.5 * 9.80665 * mass, 1e-12);
        let frequency = (2e11 * 1e-3 / 3.0 / (500.0 + mass / 3.0_f64)).sqrt() / TAU;
        assert_close(number(&result["frequencies"][0]), frequency, 1e-12);
        assert_eq!(result["warnings"], serde_json::json!([]), "{units}");
    }
}

#[test]
fn check_warns_of_figures_that_are_implausible_in_their_units() {
    let sandbox = Sandbox::new();
    let file =
        sandbox.write("truss.toml", format!("{BETWEEN_WALLS}units = {{ length = 'mm', force = 'N', mass = 'kg' }}"));
    let modulus = ["--set", "problem.material={elastic_modulus=210,density=7850}"];
    sandbox.call(Launch::Alone, &[&["check", &file], &modulus[..]].concat()).expect_code(0).expect_message(&[
        "`elastic_modulus` is 210 MPa",
        "`density` is 7850 kg/mm³",
        "The longest member measures 3 mm",
    ]);
}

#[test]
fn snow_on_plan_and_weight_along_a_rafter_reach_the_supports() {
    let settings = [
        "nodes=[[0,0],[4,3],[8,0]]",
        "supports=[{node=1,fix='xy'},{node=3,fix='xy'}]",
        "load_cases=[{line_loads=[{members=[1,2],force=[0,-2],projected=true}]},{line_loads=[{group='low',force=[0,-2]}]}]",
    ];
    let result = analysed(BETWEEN_WALLS, &[1.0, 1.0], &settings);
    assert_close(number(&result["reactions"][0]["forces"][0][1]), 8.0, 1e-12);
    assert_close(number(&result["reactions"][0]["forces"][1][1]), 7.5, 1e-12);
}

#[test]
fn mistakes_in_loads_are_refused_by_name() {
    let (stem, _) = BETWEEN_WALLS.split_once("load_cases").unwrap();
    let named = "load_cases = [{ name = 'dead', loads = [] }]\n";
    for (rest, phrase) in [
        ("load_cases = [{ self_weight = 1 }]".into(), "self-weight needs"),
        ("load_cases = [{ settlements = [{ node = 2, displacement = [0, 1] }] }]".into(), "no support holds it"),
        ("load_cases = [{ loads = [], checks = 'service' }]".into(), "no case has checks = \"strength\""),
        ("load_cases = [{ name = 'a', loads = [] }, { name = 'A', loads = [] }]".into(), "a name that no other has"),
        (format!("{named}combinations = [{{ factors = {{ daed = 1 }} }}]"), "did you mean `dead`"),
        (format!("{named}combinations = [{{ factors = {{ dead = 0 }} }}]"), "one or more of: dead"),
        (format!("{named}gravity = 9.81\ncombinations = [{{ factors = {{ dead = 1 }} }}]"), "no load case has"),
        (format!("{named}minimize = 'cost'"), "needs `cost`"),
        (format!("{named}sections = 'eu-shs'"), "there is no `code`"),
        (format!("{named}units = {{ length = 'yd', force = 'N', mass = 'kg' }}"), "mm, cm, m, in, ft"),
    ] {
        expect_refusal(&format!("{stem}{rest}"), &[phrase, "problem.toml:"]);
    }
}

/// A crooked braced tower of three storeys, with two materials and every kind of action.
fn tower(seed: u64, dimensions: usize) -> String {
    let mut random = Pcg64::seed_from_u64(seed);
    let corners: &[[f64; 2]] =
        if dimensions == 2 { &[[0.0; 2], [3.0, 0.0]] } else { &[[0.0; 2], [3.0, 0.0], [1.0, 3.0]] };
    let count = corners.len();
    let mut vector = |size: f64| (0..dimensions).map(|_| random.random_range(-size..size)).collect::<Vec<f64>>();
    let mut node = |index: usize| {
        let point = [&corners[index % count][..dimensions - 1], &[(index / count) as f64 * 2.5]].concat();
        point.iter().zip(vector(0.4)).map(|(at, error)| 100.0 + at + error).collect::<Vec<_>>()
    };
    let nodes: Vec<_> = (0..4 * count).map(&mut node).collect();
    let pairs = (count..4 * count).flat_map(|to| ((to / count - 1) * count..to).map(move |from| (from, to)));
    let members: Vec<_> = pairs.map(|(from, to)| [from + 1, to + 1, 1 + (from + to) % 3]).collect();
    let supports: Vec<_> = (1..=count).map(|node| format!("{{node={node},fix='{}'}}", &"xyz"[..dimensions])).collect();
    format!(
        "[problem]\nkind='truss'\nunits={{length='m',force='kN',mass='kg'}}\nareas={{values=[1e-3,2e-3,5e-3]}}\n\
         material={{elastic_modulus=2.1e8,density=7850,expansion=1.2e-5}}\nnodes={nodes:?}\nmembers={members:?}\n\
         groups=[{{group=2,material={{elastic_modulus=7e7,density=2700,expansion=2.3e-5}}}}]\nsupports=[{}]\n\
         limits={{tension=2e5}}\nload_cases=[{{name='own \"\\ é',self_weight=1,loads=[{{node={},force={:?}}}]}},\
         {{name='heat',temperature=[{{change=10}},{{group=1,change=25}}]}},\
         {{name='sink',settlements=[{{node=2,displacement={:?}}}]}}]\n\
         combinations=[{{name='\"\"\"; exit(7) #',factors={{'own \"\\ é'=1.35}}}},{{factors={{heat=1}}}},\
         {{factors={{sink=1}}}},{{factors={{'own \"\\ é'=1,heat=-0.6,sink=1.2}}}}]",
        supports.join(","),
        4 * count,
        vector(50.0),
        vector(0.01),
    )
}

#[test]
fn opensees_confirms_the_exported_design_and_notices_a_wrong_area() {
    for seed in 0..4 {
        let sandbox = Sandbox::new();
        let file = sandbox.write("tower.toml", tower(seed, 2 + seed as usize % 2));
        sandbox.call(Launch::Alone, &["run", &file, "--out", "out", "--set", "stop.evaluations=60"]).expect_code(0);
        let confirm = |name: &str| Finished::of(Command::new("python3").arg(sandbox.path(name)));
        assert!(confirm("out/design_opensees.py").expect_code(0).stdout.contains("OpenSees confirms"));
        let area = format!(",{},", numbers(&sandbox.json("out/result.json")["x"])[0]);
        sandbox.write("changed.py", sandbox.read("out/design_opensees.py").replace(&area, ",0.0010001,"));
        assert!(confirm("changed.py").expect_code(1).stdout.contains("does NOT confirm"));
    }
}
