//! report.html in a real browser, and the files beside it as other programs read them.

use std::process::Command;

use serde_json::{Value, json};

use crate::common::{Finished, Launch, Sandbox, config, number, project_file};

fn run_into(sandbox: &Sandbox, out: &str, command: &str, file: &str, more: &[&str]) {
    let arguments = [&[command, file, "--out", out, "--set", "stop.evaluations=400"], more].concat();
    let finished = sandbox.call(Launch::Threads(2), &arguments);
    assert!(matches!(finished.code, Some(0 | 3)), "{}", finished.stderr);
}

fn python(script: &str, arguments: &[String]) -> Value {
    let finished = Finished::of(Command::new("python3").args(["-c", script]).args(arguments)).expect_code(0);
    serde_json::from_str(&finished.stdout).unwrap()
}

/// What tests/fixtures/report-probe.html finds in each folder's page, once Chromium has laid it out.
pub fn in_browser(sandbox: &Sandbox, folders: &[&str]) -> Vec<Value> {
    let frames: String =
        folders.iter().map(|out| format!("<iframe width=900 src='{out}/report.html'></iframe>")).collect();
    let probe = std::fs::read_to_string(project_file("tests/fixtures/report-probe.html")).unwrap();
    let page = sandbox.write("probe.html", probe + &frames);
    let flags = ["--headless", "--no-sandbox", "--disable-gpu", "--allow-file-access-from-files", "--dump-dom"];
    let offline =
        ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"];
    let mut chromium = Command::new("chromium");
    chromium
        .args(flags)
        .args(offline)
        .arg(format!("--user-data-dir={}", sandbox.path("profile").display()))
        .arg(format!("file://{page}"));
    let dom = Finished::of(&mut chromium).expect_code(0).stdout;
    let found = dom.split("<output>").nth(1).and_then(|rest| rest.split("</output>").next()).unwrap();
    serde_json::from_str(&found.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")).unwrap()
}

#[test]
fn every_page_opens_with_its_answer_and_draws_its_figures() {
    // The folder, the command, the example, further arguments, and the figures that must appear.
    type Words = &'static [&'static str];
    let pages: [(&str, &str, &str, Words, Words); 11] = [
        ("frame", "run", "frame-two-bay", &[], &["structure", "forces"]),
        ("ground", "run", "michell", &[], &["structure", "forces"]),
        ("mesh", "run", "plate-cantilever", &["--set", "stop.evaluations=2"], &["structure"]),
        ("robust", "run", "robust-branin", &["--set", "robust.updates=1"], &["kriging"]),
        ("plane", "run", "truss-10", &[], &["structure", "forces", "convergence", "ranks"]),
        ("space", "run", "truss-25", &[], &["structure", "forces"]),
        ("beam", "run", "stepped-beam", &[], &["structure"]),
        ("broken", "run", "stepped-beam", &["--set", "problem.load=1e9"], &["structure", "violation"]),
        ("function", "run", "ackley", &["--set", "swarm.algorithm=pso"], &["convergence", "diversity", "angle"]),
        ("study", "study", "truss-10", &["--runs", "3", "--algorithms", "pso,lpso"], &["boxes"]),
        ("speedup", "speedup", "truss-10", &["--repeats", "1"], &["speedup", "ranks"]),
    ];
    let sandbox = Sandbox::new();
    pages.iter().for_each(|(out, command, name, more, _)| run_into(&sandbox, out, command, &config(name), more));
    for ((out, command, _, _, figures), page) in pages.iter().zip(in_browser(&sandbox, &pages.map(|page| page.0))) {
        for figure in *figures {
            assert!(number(&page["figures"][figure]) > 5.0, "{out} lacks {figure}: {page}");
        }
        assert_eq!((&page["outside"], &page["requests"]), (&json!([]), &json!(0)), "{out}");
        assert_eq!(page["turned"], *out == "space", "{out}");
        if *command == "run" {
            let result = sandbox.json(&format!("{out}/result.json"));
            let words: Vec<&str> = page["heading"].as_str().unwrap().split_whitespace().collect();
            crate::common::assert_close(words[1].parse().unwrap(), number(&result["objective"]), 1e-6);
            assert_eq!(words[2], if result["feasible"] == true { "feasible" } else { "infeasible" });
        }
    }
}

#[test]
fn names_stay_text_in_the_page_the_figures_and_the_tables() {
    let name = "<b>x</b></svg><script>alert(1)</script>&\"\u{1}";
    let sandbox = Sandbox::new();
    let result = json!({
        "format": 1, "objective": 1.5, "objective_name": name, "feasible": true, "units": name,
        "names": [name, "=1+1"], "x": [1, -2], "governing": [{ "name": name, "value": 0 }], "settings": { name: name },
        "members": [{ "from": [0, 0], "to": [1, 1], "area": 1, "force": 2, "group": name, "=A1": "@A2" }],
        "loads": [{ "at": [1, 1], "force": [0, 1], "case": name }, { "at": [1, 1], "force": [1, 0], "case": 2 }],
        "robust": { "names": [name, "=1+1"], "samples": [{ "x": [0, 0], "objective": 1 }],
            "surface": { "names": [name, "=1+1"], "x": [0, 1], "y": [0, 1], "values": [[0, 1], [2, 3]] } },
    });
    sandbox.write("out/result.json", result.to_string());
    sandbox.write("out/history.csv", "iteration,evaluations,objective,max_violation\n1,20,2,0\n2,40,1.5,0\n");
    sandbox.call(Launch::Alone, &["report", "out"]).expect_code(0);
    let page = &in_browser(&sandbox, &["out"])[0];
    assert!(page["heading"].as_str().unwrap().starts_with("<b>x</b></svg><script>") && page["injected"] == 0);

    let tags = "import json, sys, xml.etree.ElementTree as t\n\
                print(json.dumps([e.tag.split('}')[1] for f in sys.argv[1:] for e in t.parse(f).iter()]))";
    let figures = ["structure", "kriging", "convergence"]
        .map(|name| sandbox.path(&format!("out/figures/{name}.svg")).display().to_string());
    assert!(python(tags, &figures).as_array().unwrap().iter().all(|tag| tag != "b" && tag != "script"));
    assert!(sandbox.read("out/variables.csv").ends_with("\n'=1+1,-2\n"));
    assert!(["'=A1\n", ",'@A2\n"].iter().all(|cell| sandbox.read("out/members.csv").contains(cell)));
}

#[test]
fn meshio_reads_the_structure() {
    let sandbox = Sandbox::new();
    run_into(&sandbox, "truss", "run", &config("truss-25"), &[]);
    let mesh =
        json!({ "nodes": [[0, 0], [2, 0], [2, 1], [0, 1]], "triangles": [[0, 1, 2], [0, 2, 3]], "stress": [1.5, 2.5] });
    sandbox.write("plate/result.json", json!({ "format": 1, "mesh": mesh }).to_string());
    sandbox.call(Launch::Alone, &["report", "plate"]).expect_code(0);
    let script = "import json, sys, meshio\nm = meshio.read(sys.argv[1])\n\
                  print(json.dumps({'points': len(m.points), 'kind': m.cells[0].type, 'cells': m.points[m.cells[0].data].tolist(),\n\
                  **{name: values[0].tolist() for name, values in m.cell_data.items()}}))";
    let read = |out: &str| python(script, &[sandbox.path(&format!("{out}/structure.vtk")).display().to_string()]);

    let (truss, result) = (read("truss"), sandbox.json("truss/result.json"));
    assert_eq!((&truss["points"], &truss["kind"]), (&json!(10), &json!("line")));
    for (index, member) in result["members"].as_array().unwrap().iter().enumerate() {
        assert_eq!(truss["cells"][index], json!([member["from"], member["to"]]));
        assert_eq!((&truss["area"][index], &truss["force"][index]), (&member["area"], &member["force"]));
    }
    assert_eq!(sandbox.read("truss/members.csv").lines().count(), 26);
    let plate = read("plate");
    assert_eq!((&plate["kind"], &plate["von_mises_stress"]), (&json!("triangle"), &mesh["stress"]));
    assert_eq!(plate["cells"][1][2], json!([0.0, 1.0, 0.0]));
}

#[test]
fn a_report_is_rebuilt_from_stored_files_and_for_a_run_that_goes_on() {
    let sandbox = Sandbox::new();
    run_into(&sandbox, "out", "run", &config("truss-10"), &[]);
    let page = sandbox.read("out/report.html");
    std::fs::remove_file(sandbox.path("out/report.html")).unwrap();
    sandbox.call(Launch::Alone, &["report", "out"]).expect_code(0);
    assert_eq!(sandbox.read("out/report.html"), page);

    let slow = ["run", &config("truss-10"), "--out", "going", "--delay", "2ms", "--set", "stop.seconds=60"];
    let mut child = sandbox.command(Launch::Alone, &slow).spawn().unwrap();
    while !sandbox.path("going/progress.json").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    let reported = sandbox.call(Launch::Alone, &["report", "going"]);
    child.kill().and_then(|()| child.wait()).unwrap();
    reported.expect_code(0);
    assert!(["not finished", "id=\"convergence\""].iter().all(|part| sandbox.read("going/report.html").contains(part)));
}

#[test]
fn a_folder_without_readable_results_is_refused() {
    let sandbox = Sandbox::new();
    let report = || sandbox.call(Launch::Alone, &["report", "out"]).expect_code(2);
    report().expect_message(&["out holds no results"]);
    sandbox.write("out/result.json", "{\"format\": 1, \"x\": [");
    report().expect_message(&["result.json", "line 1"]);
    sandbox.write("out/result.json", "{\"format\": 2}");
    report().expect_message(&["its format is 2"]);
}

#[test]
fn odd_stored_values_never_break_the_report() {
    let sandbox = Sandbox::new();
    run_into(&sandbox, "run", "run", &config("truss-10"), &[]);
    run_into(&sandbox, "steel", "run", &sandbox.write("truss.toml", KING_POST), &[]);
    run_into(&sandbox, "study", "study", &config("truss-10"), &["--runs", "2", "--algorithms", "pso,lpso"]);
    run_into(&sandbox, "speedup", "speedup", &config("truss-10"), &["--repeats", "1"]);
    let odd = [json!(null), json!(0), json!(-1e308), json!(1e308), json!("text"), json!([]), json!([[]]), json!({})];
    fn spoil(value: &mut Value, odd: &[Value], state: &mut u64) {
        *state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        match value {
            _ if *state >> 61 == 0 => *value = odd[(*state >> 40) as usize % odd.len()].clone(),
            Value::Array(items) => items.iter_mut().for_each(|item| spoil(item, odd, state)),
            Value::Object(entries) => entries.values_mut().for_each(|item| spoil(item, odd, state)),
            _ => {}
        }
    }
    let mut state = 1;
    for (out, file) in [("run", "result"), ("study", "study"), ("speedup", "speedup"), ("steel", "result")] {
        let name = &format!("{out}/{file}.json");
        let clean = sandbox.json(name);
        for _ in 0..40 {
            let mut stored = clean.clone();
            stored.as_object_mut().unwrap().values_mut().skip(1).for_each(|value| spoil(value, &odd, &mut state));
            sandbox.write(name, stored.to_string());
            sandbox.call(Launch::Alone, &["report", out]).expect_code(0);
        }
    }
}

#[test]
fn the_page_shows_a_truss_s_buckling_factors() {
    let sandbox = Sandbox::new();
    run_into(&sandbox, "out", "run", &config("truss-arch"), &[]);
    let (page, result) = (sandbox.read("out/report.html"), sandbox.json("out/result.json"));
    let fact = page.split("<dt>buckling factor of each load case</dt><dd>").nth(1).unwrap();
    let first = fact.split([',', '<']).next().unwrap();
    crate::common::assert_close(first.parse().unwrap(), number(&result["buckling_factors"][0]), 1e-5);
}

#[test]
fn a_stored_key_of_the_wrong_type_is_named_and_the_rest_is_shown() {
    let sandbox = Sandbox::new();
    let result = json!({ "format": 1, "objective": 1.5, "objective_name": "weight", "frequencies": "high" });
    sandbox.write("out/result.json", result.to_string());
    sandbox.call(Launch::Alone, &["report", "out"]).expect_code(0).expect_message(&["result.json", "`frequencies`"]);
    assert!(sandbox.read("out/report.html").contains("<h1>weight 1.5"));
}

/// A king-post truss of 8 m by 3 m, whose names are markup and formulas.
const KING_POST: &str = r#"[problem]
kind = "truss"
units = { length = "mm", force = "N", mass = "kg" }
code = "aisc-360-22"
material = { elastic_modulus = 200000, density = 7.85e-6, yield_strength = 345 }
sections = "aisc-pipe"
nodes = [[0, 0], [4000, 0], [8000, 0], [4000, 3000]]
members = [[1, 2, "=tie"], [2, 3, "=tie"], [1, 4, "<b>rafters"], [3, 4, "<b>rafters"], [2, 4, "post"]]
supports = [{ node = 1, fix = "xy" }, { node = 3, fix = "y" }]
held_out_of_plane = "all"
load_cases = [
  { name = "dead", loads = [{ node = 2, force = [0, -120000] }] },
  { name = "wind", loads = [{ node = 2, force = [0, 100000] }] },
]
combinations = [{ name = "<b>up", factors = { dead = 1, wind = 1.5 } }, { name = "down", factors = { dead = 1.5 } }]
"#;

fn rows(sandbox: &Sandbox, name: &str) -> Vec<Vec<String>> {
    let mut reader = csv::ReaderBuilder::new().has_headers(false).from_path(sandbox.path(name)).unwrap();
    reader.records().map(|row| row.unwrap().iter().map(String::from).collect()).collect()
}

#[test]
fn a_design_s_page_agrees_with_statics_and_shows_any_combination() {
    let sandbox = Sandbox::new();
    run_into(&sandbox, "out", "run", &sandbox.write("truss.toml", KING_POST), &[]);
    run_into(&sandbox, "space", "run", &config("truss-72"), &[]);
    let (page, result) = (sandbox.read("out/report.html"), sandbox.json("out/result.json"));
    let close = |cell: &str, expected: f64| crate::common::assert_close(cell.parse().unwrap(), expected, 1e-9);

    let schedule = rows(&sandbox, "out/schedule.csv");
    assert_eq!(schedule[0][..6], ["group", "section", "area (mm²)", "count", "length (mm)", "mass (kg)"]);
    assert_eq!([&schedule[1][0], &schedule[1][3], &schedule[2][8]], ["'=tie", "2", "down"]);
    close(&schedule[2][4], 10000.0);
    close(&schedule[2][9], -150000.0);
    let mass: f64 = rows(&sandbox, "out/quantities.csv")[1..].iter().map(|row| row[4].parse::<f64>().unwrap()).sum();
    close(&mass.to_string(), number(&result["objective"]));
    let reactions = rows(&sandbox, "out/reactions.csv");
    reactions[1..].iter().zip([-15e3, -15e3, 90e3, 90e3]).for_each(|(row, expected)| close(&row[4], expected));
    assert!(rows(&sandbox, "out/checks.csv").iter().any(|row| row[0] == "<b>rafters" && row[9] == "E3-4"));
    for phrase in
        ["carries 150000 N in compression under down", "180000 N", "Not checked", "design_opensees.py", "Checked by"]
    {
        assert!(page.contains(phrase), "{phrase}");
    }

    let [plane, space] = <[Value; 2]>::try_from(in_browser(&sandbox, &["out", "space"])).unwrap();
    assert_eq!((&plane["outside"], &plane["injected"]), (&json!([]), &json!(1)), "only the selector's script");
    let [up, down] = [0, 1].map(|case| &plane["combinations"][case]);
    assert_eq!(up["tips"][2], "member 3: 25000 N");
    assert_eq!(down["tips"][2], "member 3: -150000 N");
    assert!(up["title"].as_str().unwrap().starts_with("<b>up (1 dead + 1.5 wind)"));
    assert_eq!([&up["colours"][2], &down["colours"][2]], ["#0072b2", "#d55e00"]);
    assert!(number(&down["level"]) > number(&up["level"]) + 1.0, "the sheet's y runs down");
    // What the script draws for the governing combination is what the program drew.
    for page in [&plane, &space] {
        let (drawn, all) = (&page["drawn"], page["combinations"].as_array().unwrap());
        let again = all.iter().find(|one| one["title"] == drawn["title"]).unwrap();
        assert_eq!((&again["tips"], &again["colours"]), (&drawn["tips"], &drawn["colours"]));
        assert!((number(&again["level"]) - number(&drawn["level"])).abs() < 0.1);
        assert_ne!(all[0]["level"], all[1]["level"]);
    }
    let worst =
        schedule[1..].iter().max_by(|a, b| a[6].parse::<f64>().unwrap().total_cmp(&b[6].parse().unwrap())).unwrap();
    let title = plane["drawn"]["title"].as_str().unwrap();
    assert!(title.starts_with(&worst[8]) && title.ends_with(", which governs"), "{title}");
}

#[test]
fn limits_read_as_percentages_and_a_broken_one_never_as_100() {
    let sandbox = Sandbox::new();
    let governing =
        [("a", 2e-6), ("b", -2.39e-12), ("c", -0.00449)].map(|(name, value)| json!({ "name": name, "value": value }));
    let page_of = |kind: &str| {
        let result = json!({ "format": 1, "governing": governing, "settings": { "problem": { "kind": kind } } });
        sandbox.write("out/result.json", result.to_string());
        sandbox.call(Launch::Alone, &["report", "out"]).expect_code(0);
        sandbox.read("out/report.html")
    };
    let page = page_of("truss");
    assert!(["a</td><td>100.1%", "b</td><td>100.0%", "c</td><td>99.6%"].iter().all(|row| page.contains(row)), "{page}");
    assert!(page_of("function").contains("b</td><td>-2.39e-12"));
}

#[test]
fn the_page_of_a_large_design_stays_small() {
    let sandbox = Sandbox::new();
    run_into(&sandbox, "out", "run", &sandbox.write("truss.toml", KING_POST), &[]);
    let mut result = sandbox.json("out/result.json");
    let repeat =
        |list: &mut Value, count: usize| *list = list.as_array().unwrap().iter().cycle().take(count).cloned().collect();
    repeat(&mut result["combinations"], 20);
    for (list, key, count) in
        [("members", "forces", 2000), ("nodes", "displacements", 600), ("reactions", "forces", 12)]
    {
        result[list].as_array_mut().unwrap().iter_mut().for_each(|item| repeat(&mut item[key], 20));
        repeat(&mut result[list], count);
    }
    repeat(&mut result["schedule"], 2000);
    sandbox.write("out/result.json", result.to_string());
    sandbox.call(Launch::Alone, &["report", "out"]).expect_code(0);
    let page = sandbox.read("out/report.html");
    assert!(page.len() < 2_000_000, "{}", page.len());
    assert_eq!(page.matches("<option").count(), 20);
    assert_eq!(page.matches("class=\"check\"").count(), rows(&sandbox, "out/quantities.csv").len() - 1);
    assert_eq!([2001, 241], ["schedule", "reactions"].map(|name| rows(&sandbox, &format!("out/{name}.csv")).len()));
}
