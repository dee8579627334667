//! Trusses of real sections: against a scan of the table by statics, in two systems of units, and their buckling lengths.

use std::f64::consts::PI;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::{Value, json};

use crate::common::{Launch, Sandbox, assert_close, evaluate, expect_refusal, number, numbers, run};

/// The length of a panel and the depth in metres, and the load on each top node in newtons.
#[derive(Clone, Copy)]
struct Warren {
    panels: usize,
    panel: f64,
    depth: f64,
    load: f64,
}

impl Warren {
    fn random(random: &mut Pcg64) -> Self {
        let (panel, depth) = (random.random_range(1.5..4.0), random.random_range(1.2..2.5));
        Self { panels: random.random_range(2..7), panel, depth, load: random.random_range(5e3..9e4) }
    }

    /// Each member's ends, group and force, by the method of sections. Nodes run left to right, bottom and top in turn.
    fn members(&self) -> Vec<([usize; 2], &'static str, f64)> {
        let Self { panels, panel, depth, load } = *self;
        let loaded = |node: usize| (1..=node).step_by(2).map(move |top| (node - top) as f64 * panel / 2.0);
        let moment = |node: usize| load * (panels as f64 * node as f64 * panel / 4.0 - loaded(node).sum::<f64>());
        let chords = (0..2 * panels - 1).map(|node| match node % 2 {
            0 => ([node, node + 2], "bottom", moment(node + 1) / depth),
            _ => ([node, node + 2], "top", -moment(node + 1) / depth),
        });
        let diagonals = (0..2 * panels).map(|node| {
            let shear = load * (panels as f64 / 2.0 - loaded(node).count() as f64);
            ([node, node + 1], "web", if node % 2 == 0 { -shear } else { shear } * (panel / 2.0).hypot(depth) / depth)
        });
        chords.chain(diagonals).collect()
    }

    /// `metre` may be negative, for the mirror image. With no `groups`, each member has its own section.
    fn problem(&self, [metre, newton]: [f64; 2], has_groups: bool, rest: Value) -> String {
        let point = |node: usize| {
            [(7.0 + node as f64 * self.panel / 2.0) * metre, (node % 2) as f64 * self.depth * metre.abs()]
        };
        let member = |([from, to], group, _): ([usize; 2], &str, f64)| match has_groups {
            true => json!([from + 1, to + 1, group]),
            false => json!([from + 1, to + 1]),
        };
        let load = |top: usize| json!({ "node": 2 * top, "force": [0.0, -self.load * newton] });
        let stress = 1e6 * newton / (metre * metre);
        let mut problem = json!({
            "kind": "truss",
            "material": { "elastic_modulus": 2e5 * stress, "yield_strength": 345.0 * stress, "density": 7850.0 / metre.abs().powi(3) },
            "nodes": (0..=2 * self.panels).map(point).collect::<Vec<_>>(),
            "members": self.members().into_iter().map(member).collect::<Vec<_>>(),
            "supports": [{ "node": 1, "fix": "xy" }, { "node": 2 * self.panels + 1, "fix": "y" }],
            "load_cases": [{ "loads": (1..=self.panels).map(load).collect::<Vec<_>>() }],
            "held_out_of_plane": "all",
        });
        problem.as_object_mut().unwrap().extend(rest.as_object().unwrap().clone());
        problem.as_object_mut().unwrap().retain(|_, value| !value.is_null());
        toml::to_string(&json!({ "problem": problem })).unwrap()
    }
}

const THREE_PANELS: Warren = Warren { panels: 3, panel: 4.0, depth: 1.5, load: 4e4 };

fn solved(text: &str) -> Value {
    let sandbox = Sandbox::new();
    let result = run(Launch::Alone, &sandbox.write("truss.toml", text), 1, &[]);
    assert_eq!(result["feasible"], true);
    result
}

fn sections(result: &Value) -> Vec<&str> {
    result["members"].as_array().unwrap().iter().map(|member| member["section"].as_str().unwrap()).collect()
}

#[test]
fn a_determinate_truss_gets_the_sections_of_a_full_scan() {
    let mut random = Pcg64::seed_from_u64(1);
    for trial in 0..12 {
        let (truss, metre) = (Warren::random(&mut random), [1.0, -1000.0, 1.0 / 0.0254][trial % 3]);
        // Radii that do not grow with the area, so that a heavier section may buckle sooner.
        let section =
            |k: i32| [2e-4 * 1.1_f64.powi(k), random.random_range(0.3..1.5) * (2e-4 * 1.1_f64.powi(k)).sqrt()];
        let table: Vec<[f64; 2]> = (0..50).map(section).collect();
        let listed = |(k, [area, radius]): (usize, &[f64; 2])| json!({ "name": format!("P{k}"), "area": area * metre * metre, "radius": radius * metre.abs() });
        let rest = json!({ "code": "aisc-lrfd-1994", "sections": table.iter().enumerate().rev().map(listed).collect::<Vec<_>>() });
        let carries = |[area, radius]: [f64; 2], &([from, to], _, force): &([usize; 2], &str, f64)| {
            let length = if to - from == 2 { truss.panel } else { (truss.panel / 2.0).hypot(truss.depth) };
            let squared = (length / (radius * PI)).powi(2) * 345.0 / 2e5;
            let critical = if squared <= 2.25 { 0.658_f64.powf(squared) } else { 0.877 / squared };
            (-0.85 * critical..=0.9).contains(&(force / (area * 345e6)))
        };
        let (members, has_groups) = (truss.members(), trial % 2 == 0);
        let lightest = |own: &([usize; 2], &str, f64)| {
            let alike = || members.iter().filter(|other| if has_groups { other.1 == own.1 } else { other.0 == own.0 });
            format!("P{}", table.iter().position(|&section| alike().all(|member| carries(section, member))).unwrap())
        };
        let result = solved(&truss.problem([metre, 1e-3], has_groups, rest));
        assert_eq!(sections(&result), members.iter().map(lightest).collect::<Vec<_>>(), "trial {trial}");
    }
}

#[test]
fn two_systems_of_units_give_the_same_sections() {
    let mut random = Pcg64::seed_from_u64(2);
    let tables =
        [("en-1993-1-1", "eu-rhs"), ("en-1993-1-1", "eu-he"), ("aisc-360-22", "aisc-w"), ("aisc-360-22", "aisc-angle")];
    for (code, table) in tables {
        let truss = Warren::random(&mut random);
        let [metric, customary] =
            [(["mm", "N"], [1000.0, 1.0]), (["in", "kip"], [1.0 / 0.0254, 1.0 / 4448.2216152605])].map(
                |([length, force], scale)| {
                    let units = json!({ "length": length, "force": force, "mass": "kg" });
                    solved(&truss.problem(scale, false, json!({ "units": units, "code": code, "sections": table })))
                },
            );
        assert_eq!(sections(&metric), sections(&customary), "{table}");
        assert_eq!(metric["x"], customary["x"]);
        assert_close(number(&metric["objective"]), number(&customary["objective"]), 1e-12);
        for line in metric["schedule"].as_array().unwrap() {
            let (governing, check) = (&line["governing"], &line["governing"]["checks"][0]);
            let gap = number(&check["demand"]) / number(&check["limit"]) - number(&governing["utilisation"]);
            assert!(gap.abs() < 1e-9 && number(&governing["utilisation"]) <= 1.0, "{line}");
        }
    }
}

fn metric(rest: Value) -> String {
    let units = json!({ "length": "m", "force": "N", "mass": "kg" });
    let mut all = json!({ "units": units, "code": "aisc-360-22", "sections": "aisc-w" });
    all.as_object_mut().unwrap().extend(rest.as_object().unwrap().clone());
    THREE_PANELS.problem([1.0; 2], true, all)
}

#[test]
fn buckling_lengths_follow_the_restraints() {
    let lengths = |rest: Value| {
        let sandbox = Sandbox::new();
        let result = evaluate(&sandbox.write("truss.toml", metric(rest)), &[30.0; 3], &[]);
        // A bottom chord, a top chord, an end diagonal and an inner one.
        [0, 1, 5, 6].map(|member| numbers(&result["members"][member]["buckling_lengths"]))
    };
    assert_eq!(lengths(json!({})), [[4.0; 3], [4.0; 3], [2.5; 3], [2.5; 3]]);
    let top = json!({ "group": "top" });
    assert_eq!(lengths(json!({ "held_out_of_plane": top })), [[12.0; 3], [4.0; 3], [2.5; 3], [2.5; 3]]);
    let corners = json!({ "nodes": [2, [17.0, 1.5], 3] });
    assert_eq!(lengths(json!({ "held_out_of_plane": corners })), [[4.0; 3], [8.0; 3], [2.5; 3], [2.5; 3]]);
    let rules = json!([
        { "factor": 0.5 },
        { "group": "bottom", "stiffer": "out-of-plane", "factor": 1 },
        { "member": 7, "length": { "major": 9 } },
    ]);
    let found = lengths(json!({ "held_out_of_plane": top, "buckling_lengths": rules }));
    assert_eq!(found, [[12.0, 4.0, 12.0], [2.0; 3], [1.25; 3], [9.0, 1.25, 1.25]]);
}

/// A chord of 6 m between two pins and with an unheld node, from which a post rises to a held apex.
const UNHELD_CHORD: &str = r#"[problem]
    kind = "truss"
    code = "aisc-lrfd-1994"
    material = { elastic_modulus = 2e8, density = 7850, yield_strength = 3.5e5 }
    sections = [{ name = "S", area = 1e-3, radius = 0.01 }, { name = "L", area = 4e-3, radius = 0.06 }]
    nodes = [[0, 0], [2, 0], [6, 0], [2, 3]]
    members = [[1, 2], [2, 3], [2, 4], [1, 4], [4, 3]]
    supports = [{ node = 1, fix = "xy" }, { node = 3, fix = "y" }]
    held_out_of_plane = { nodes = [4] }
    load_cases = [
        { name = "Along", loads = [{ node = 2, force = [-1, 0] }] },
        { name = "Up-lift", loads = [{ node = 2, force = [0, 1] }, { node = 4, force = [0, -1] }] },
    ]
"#;

#[test]
fn every_member_of_an_unheld_chord_carries_what_bends_the_chord() {
    let euler = PI * PI * 2e8 * 1e-3 * 0.01 * 0.01 / 36.0;
    // The second half of the chord has no force in either case. In the second, the post alone carries the loads.
    for (factors, compression) in [("Along = 200", 200.0), ("Up-lift = 200", 200.0 / 3.0 * 2.0 * 4.0 / 6.0)] {
        let sandbox = Sandbox::new();
        let file =
            sandbox.write("truss.toml", format!("{UNHELD_CHORD}combinations = [{{ factors = {{ {factors} }} }}]"));
        let result = evaluate(&file, &[2.0, 1.0, 2.0, 2.0, 2.0], &[]);
        assert!(number(&result["members"][1]["force"]).abs() < 1e-9);
        let expected = compression / (0.85 * 0.877 * euler);
        assert_close(number(&result["constraints"]["resistance of member 2"]) + 1.0, expected, 1e-9);
        assert_close(number(&result["members"][1]["utilisation"]), expected, 1e-9);
        let result = run(Launch::Alone, &file, 1, &[]);
        assert_eq!((&result["feasible"], &sections(&result)[..2]), (&json!(true), &["L"; 2][..]));
        assert_eq!(result["held_out_of_plane"], json!(["1", "3", "4"]));
    }
}

#[test]
fn a_truss_that_can_roll_over_is_refused_and_a_tiny_buckling_length_is_doubted() {
    let shallow =
        UNHELD_CHORD.replace("[2, 3]]\n    members", "[2, 0.2]]\n    members").replace("{ nodes = [4] }", "'supports'");
    expect_refusal(&shallow, &["can roll over", "such as 4"]);
    let sandbox = Sandbox::new();
    let file =
        sandbox.write("truss.toml", format!("{UNHELD_CHORD}buckling_lengths = [{{ member = 3, length = 0.003 }}]"));
    sandbox.call(Launch::Alone, &["check", &file]).expect_code(0).expect_message(&["Member 3", "0.1% of its own"]);
}

#[test]
fn groups_choose_from_their_own_part_of_a_table() {
    let groups = json!([
        { "group": "top", "match": ["W10*", "w 12x*"] },
        { "group": "web", "sections": "aisc-pipe", "max_depth": 0.2, "material": { "name": "A53", "yield_strength": 2.4e8 } },
    ]);
    let result = solved(&metric(json!({ "groups": groups, "limits": { "utilisation": 0.5 } })));
    let schedule = result["schedule"].as_array().unwrap();
    assert!(["W10X", "W12X"].contains(&&schedule[1]["section"].as_str().unwrap()[..4]));
    assert_ne!(
        schedule[1]["section"],
        solved(&metric(json!({ "limits": { "utilisation": 0.5 } })))["schedule"][1]["section"]
    );
    assert!(schedule[2]["section"].as_str().unwrap().to_lowercase().starts_with("pipe"));
    assert_eq!(schedule[2]["material"], "A53");
    assert_close(schedule.iter().map(|line| number(&line["mass"])).sum(), number(&result["objective"]), 1e-12);
    let on_resistance = schedule.iter().flat_map(|line| line["governing"]["checks"].as_array().unwrap());
    for check in on_resistance.filter(|check| check["unit"] == "N") {
        assert!(number(&check["demand"]) <= 0.5 * number(&check["limit"]), "{check}");
    }
}

#[test]
fn pipe_is_weighed_with_its_whole_wall() {
    let sandbox = Sandbox::new();
    let rest =
        json!({ "sections": "aisc-pipe", "groups": [{ "match": "Pipe6STD" }], "load_cases": [{ "self_weight": 1 }] });
    let result = run(Launch::Alone, &sandbox.write("truss.toml", metric(rest)), 1, &[]);
    // AISC's table gives 19.0 lb/ft.
    let mass = 19.0 * 0.45359237 / 0.3048 * (5.0 * 4.0 + 6.0 * 2.5);
    assert_close(number(&result["objective"]), mass, 0.01);
    assert_close(number(&result["reactions"][0]["forces"][0][1]), 0.5 * 9.80665 * number(&result["objective"]), 1e-12);
}

#[test]
fn an_angle_keeps_its_own_limit_on_slenderness_when_the_others_have_none() {
    let code = json!({ "name": "aisc-360-22", "slenderness": false });
    let (sandbox, groups) = (Sandbox::new(), json!([{ "group": "web", "sections": "aisc-angle" }]));
    let result = evaluate(
        &sandbox.write("truss.toml", metric(json!({ "code": code, "groups": groups }))),
        &[30.0, 30.0, 1.0],
        &[],
    );
    assert!(number(&result["constraints"]["slenderness of member 6"]) > 0.0);
}

#[test]
fn mistakes_in_a_steel_truss_are_refused_by_name() {
    let steep = Warren { depth: 4.0, ..THREE_PANELS };
    let plain = json!({ "code": "aisc-lrfd-1994", "sections": [{ "name": "P", "area": 1, "radius": 1 }], "held_out_of_plane": "supports" });
    expect_refusal(&steep.problem([1.0; 2], true, plain), &["can swing out", "is not held, and no chord"]);
    for (rest, phrase) in [
        (json!({ "held_out_of_plane": null }), "how is this plane truss held"),
        (json!({ "sections": null }), "lacks the key `sections`"),
        (json!({ "units": "m, N" }), "units"),
        (json!({ "areas": { "min": 1, "max": 2 } }), "not areas"),
        (json!({ "limits": { "tension": 1e8 } }), "the design code sets"),
        (json!({ "groups": [{ "match": "HEA*" }] }), "no section's name matches"),
        (json!({ "groups": [{ "max_depth": 0.01 }] }), "the shallowest section"),
        (json!({ "material": { "elastic_modulus": 2e11, "density": 7850 } }), "needs `yield_strength`"),
        (json!({ "buckling_lengths": [{ "factor": 1, "length": { "minor": 2 } }] }), "either a `factor` or a `length`"),
    ] {
        expect_refusal(&metric(rest), &[phrase, "problem.toml:"]);
    }
}
