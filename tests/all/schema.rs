//! The schema has exactly the keys that the readers accept.
//!
//! A reader that meets an unknown key lists those it knows. So the test plants one in each table of a sound file, then
//! tries a table, and a list of tables, under every key that was listed. That finds tables which no sample has.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::common::{Finished, Launch, Sandbox};

/// Near to no real key, so that the error suggests none and lists them all.
const UNKNOWN: &str = "qqqq";

/// Sound problems. A table needs to be here only if its reader cannot be reached with the rest of the sample as it is.
const SAMPLES: [&str; 8] = [
    r#"problem = { kind = "function", name = "branin" }
       robust = { surrogate = false }
       stop = { iterations = 10 }"#,
    r#"problem = { kind = "stepped-beam" }"#,
    r#"robust = { surrogate = false }
       [problem]
       kind = "truss"
       material = { elastic_modulus = 200, density = 1 }
       areas = { min = 0.1, max = 5 }
       nodes = [[0, 0], [4, 0], [2, 3]]
       members = [[1, 2], [1, 3], [2, 3]]
       supports = [{ node = 1, fix = "xy" }, { node = 2, fix = "y" }]
       shape = [{ node = 3, axis = "y", min = 2, max = 4 }]
       noise = [{ name = "snow", scales = "loads", min = 1, max = 2 }]
       load_cases = [{ loads = [{ node = 3, force = [0, -6] }] }]
       limits = { tension = 2 }"#,
    r#"[problem]
       kind = "truss"
       material = { elastic_modulus = 200, density = 1 }
       tubes = { thickness = 0.1, diameters = { min = 1, max = 5 } }
       nodes = [[0, 0], [4, 0], [2, 3]]
       members = [[1, 3], [2, 3]]
       supports = [{ node = 1, fix = "xy" }, { node = 2, fix = "xy" }]
       limits = { frequencies = [{ mode = 1, min = 0.1 }] }"#,
    r#"[problem]
       kind = "ground-structure"
       minimize = "volume"
       size = [2, 1]
       grid = [3, 2]
       material = { elastic_modulus = 200, density = 1 }
       areas = { min = 0, max = 5 }
       supports = [{ from = [0, 0], to = [0, 1], fix = "xy" }]
       load_cases = [{ loads = [{ at = [2, 0], force = [0, -1] }] }]
       limits = { stress = 2, frequencies = [{ mode = 1, min = 0.1 }] }"#,
    r#"[problem]
       kind = "steel-frame"
       material = { elastic_modulus = 206000, density = 7.85e-6, yield_strength = 235, design_strength = 215 }
       nodes = [[0, 0], [0, 5000]]
       members = [[1, 2, "column"]]
       supports = [{ node = 1, fix = "xyr" }]
       sections = { web_height = { min = 150, max = 800 }, web_thickness = 8, flange_width = 200, flange_thickness = 12 }
       load_cases = [{ loads = [{ node = 2, force = [1000, 0] }] }]"#,
    r#"[problem]
       kind = "plane-stress"
       length = 10
       material = { elastic_modulus = 200, poisson_ratio = 0.3 }
       heights = { count = 2, min = 1, max = 10 }
       supports = [{ edge = "left", fix = "xy" }]
       load_cases = [{ loads = [{ edge = "right", force = [0, -1] }] }]
       limits = { volume = 50 }"#,
    r#"problem = { kind = "external", command = ["sh"], variables = [{ name = "t", min = 1, max = 2 }] }"#,
];

/// A truss of real sections. Each of these codes has keys of its own.
const STEEL_TRUSS: &str = r#"[problem]
    kind = "truss"
    material = { elastic_modulus = 200, density = 1, yield_strength = 1 }
    sections = [{ name = "rod", area = 1, radius = 0.3 }]
    nodes = [[0, 0], [4, 0], [2, 3]]
    members = [[1, 3], [2, 3]]
    supports = [{ node = 1, fix = "xy" }, { node = 2, fix = "xy" }]
    held_out_of_plane = "all"
    load_cases = [{ loads = [{ node = 3, force = [0, -6] }] }]"#;
const CODES: [&str; 2] = ["aisc-360-22", "en-1993-1-1"];

/// Each key by its full name, such as `truss.limits.tension`: the kind stands for `problem`, and lists do not show.
type Keys = BTreeSet<String>;

fn under(table: &str, key: &str) -> String {
    if table.is_empty() { key.into() } else { format!("{table}.{key}") }
}

fn collect_from_schema(root: &Value, schema: &Value, name: &str, keys: &mut Keys) {
    if let Some(target) = schema["$ref"].as_str() {
        collect_from_schema(root, root.pointer(&target[1..]).expect(target), name, keys);
    }
    if let Some(kind) = schema["if"]["properties"]["kind"]["const"].as_str() {
        collect_from_schema(root, &schema["then"], kind, keys);
    }
    let forms = ["anyOf", "oneOf", "allOf"].iter().filter_map(|word| schema[word].as_array()).flatten();
    forms.chain(schema.get("items")).for_each(|form| collect_from_schema(root, form, name, keys));
    for (key, inner) in schema["properties"].as_object().into_iter().flatten() {
        // `problem` itself has only the `kind` that chooses among the closed tables.
        if name != "problem" {
            assert_eq!(schema["additionalProperties"], false, "the schema lets `{name}` have any key");
            keys.insert(under(name, key));
        }
        collect_from_schema(root, inner, &under(name, key), keys);
    }
}

fn check(file: &Value) -> Finished {
    let sandbox = Sandbox::new();
    sandbox.write("problem.toml", toml::to_string(file).unwrap());
    sandbox.call(Launch::Alone, &["check", "problem.toml"])
}

/// `file`, with `key` set in the table at the JSON pointer `at`.
fn with(file: &Value, at: &str, key: &str, value: Value) -> Value {
    let mut file = file.clone();
    file.pointer_mut(at).unwrap()[key] = value;
    file
}

fn listed_after<'a>(message: &'a str, opening: &str) -> Vec<&'a str> {
    let list = message.split_once(opening).and_then(|(_, rest)| rest.lines().next());
    list.map_or(Vec::new(), |list| list.split(", ").collect())
}

/// Collects the keys of the table at the JSON pointer `at`, and of those inside it, if the reader takes a table there.
fn collect_from_reader(file: &Value, at: &str, name: &str, keys: &mut Keys) {
    let table = file.pointer(at).unwrap();
    if table.is_array() {
        return collect_from_reader(file, &format!("{at}/0"), name, keys);
    }
    let refusal = check(&with(file, at, UNKNOWN, json!(1)));
    assert_eq!(refusal.code, Some(2), "an unknown key in `{name}` is not refused:\n{}", refusal.stderr);
    // A part of the swarm has the keys of the rule that it names.
    if name.starts_with("swarm.") && table.get("rule").is_none() {
        let rules = check(&with(file, at, "rule", json!(UNKNOWN))).stderr;
        for rule in listed_after(&rules, "must be one of: ") {
            collect_from_reader(&with(file, at, "rule", json!(rule)), at, name, keys);
        }
    }
    if !refusal.stderr.contains(&format!("unknown key `{UNKNOWN}`")) {
        return;
    }
    for key in listed_after(&refusal.stderr, "the keys here are: ") {
        let (inner, name) = (format!("{at}/{key}"), under(name, key));
        keys.insert(name.clone());
        let given = Some(&table[key]).filter(|value| value.is_object() || value[0].is_object());
        let forms = given.map_or(vec![json!({}), json!([{}])], |given| vec![given.clone()]);
        for form in forms.into_iter().filter(|_| name != "problem") {
            collect_from_reader(&with(file, at, key, form), &inner, &name, keys);
        }
    }
}

#[test]
fn the_schema_and_the_readers_have_the_same_keys() {
    let coded = CODES.map(|code| format!("{STEEL_TRUSS}\ncode = {{ name = \"{code}\" }}"));
    let texts = SAMPLES.into_iter().chain(coded.iter().map(String::as_str));
    let samples: Vec<Value> = texts.map(|text| toml::from_str(text).unwrap()).collect();
    let mut accepted = Keys::new();
    collect_from_reader(&samples[0], "", "", &mut accepted);
    for sample in &samples {
        check(sample).expect_code(0);
        collect_from_reader(sample, "/problem", sample["problem"]["kind"].as_str().unwrap(), &mut accepted);
    }
    let refusal = check(&json!({ "problem": { "kind": UNKNOWN } })).expect_message(&["must be one of: "]);
    for kind in listed_after(&refusal.stderr, "must be one of: ") {
        assert!(accepted.contains(&under(kind, "kind")), "the kind {kind} needs a sample");
    }

    let schema = serde_json::from_str(&Sandbox::new().call(Launch::Alone, &["schema"]).expect_code(0).stdout).unwrap();
    let mut described = Keys::new();
    collect_from_schema(&schema, &schema, "", &mut described);
    assert!(
        accepted == described,
        "only the readers have {:#?}\nonly the schema has, or no sample reaches, {:#?}",
        &accepted - &described,
        &described - &accepted
    );
}
