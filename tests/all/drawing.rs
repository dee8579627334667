//! Trusses from DXF drawings. scripts/fixtures/drawings.py makes the stored ones, and their answers, with ezdxf.

use serde_json::{Value, json};

use crate::common::{Finished, Launch, Sandbox, answer, numbers, project_file, read_json, run, set};

const METRES: &str = "{ length = 'm', force = 'kN', mass = 'kg' }";
const MILLIMETRES: &str = "problem.units={ length = 'mm', force = 'N', mass = 'kg' }";

/// A layer, and x and y of both ends.
type Line = (&'static str, [f64; 4]);

/// A king-post truss, whose tie is one line.
const KING_POST: [Line; 4] = [
    ("tie", [0., 0., 8., 0.]),
    ("rafters", [0., 0., 4., 2.]),
    ("rafters", [8., 0., 4., 2.]),
    ("post", [4., 0., 4., 2.]),
];

fn entities(lines: &[Line]) -> String {
    let line = |(layer, [a, b, c, d]): &Line| format!("0\nLINE\n8\n{layer}\n10\n{a}\n20\n{b}\n11\n{c}\n21\n{d}\n");
    lines.iter().map(line).collect()
}

fn section(name: &str, contents: &str) -> String {
    format!("0\nSECTION\n2\n{name}\n{contents}0\nENDSEC\n")
}

fn dxf(entities: &str) -> String {
    section("ENTITIES", entities) + "0\nEOF\n"
}

fn king_post_and(lines: &[Line]) -> String {
    dxf(&(entities(&KING_POST) + &entities(lines)))
}

fn stored(name: &str) -> Vec<u8> {
    std::fs::read(project_file(&format!("tests/fixtures/drawings/{name}.dxf"))).unwrap()
}

/// A sandbox with this drawing, and a problem that pins its first two nodes, or all but the last of so many `nodes`.
fn project(drawing: impl AsRef<[u8]>, nodes: usize, dimensions: usize) -> Sandbox {
    let (sandbox, fix) = (Sandbox::new(), &"xyz"[..dimensions]);
    let supports: Vec<String> = (1..nodes).map(|node| format!("{{ node = {node}, fix = '{fix}' }}")).collect();
    let problem = format!(
        "[problem]\nkind = 'truss'\nunits = {METRES}\ndrawing = {{ file = 'truss.dxf' }}\nsupports = [{}]\n\
         material = {{ elastic_modulus = 2.1e8, density = 7850 }}\nareas = {{ min = 1e-4, max = 1e-2 }}\n\
         load_cases = [{{ loads = [{{ node = {nodes}, force = {:?} }}] }}]\nlimits = {{ tension = 2e5, compression = 2e5 }}\n",
        supports.join(", "),
        &[3, -10, 1][..dimensions],
    );
    sandbox.write("truss.toml", problem);
    sandbox.write("truss.dxf", drawing);
    sandbox
}

fn check(drawing: impl AsRef<[u8]>, settings: &[&str]) -> Finished {
    project(drawing, 4, 2).call(Launch::Alone, &[&["check", "truss.toml"], &set(settings)[..]].concat())
}

#[track_caller]
fn analyse(sandbox: &Sandbox, groups: usize, settings: &[&str]) -> Value {
    let design = vec!["1e-3"; groups].join(",");
    let arguments = [&["evaluate", "truss.toml", "--json", "--x", &design], &set(settings)[..]].concat();
    serde_json::from_str(&sandbox.call(Launch::Alone, &arguments).expect_code(0).stdout).unwrap()
}

/// Each member's group and ends.
fn members(result: &Value) -> Vec<Value> {
    let all = result["members"].as_array().unwrap().iter();
    all.map(|member| json!([member["group"], member["from"], member["to"]])).collect()
}

fn king_post(drawing: impl AsRef<[u8]>, settings: &[&str]) -> Value {
    analyse(&project(drawing, 4, 2), 3, settings)
}

#[track_caller]
fn expect_warning(result: &Value, phrases: &[&str]) {
    let mut warnings = result["warnings"].as_array().unwrap().iter().filter_map(Value::as_str);
    assert!(warnings.any(|warning| phrases.iter().all(|part| warning.contains(part))), "{}", result["warnings"]);
}

#[test]
fn blocks_mirrored_polylines_and_code_pages_are_read_as_ezdxf_reads_them() {
    let expected = read_json(project_file("tests/fixtures/drawings/expected.json").as_ref());
    for (name, lines) in expected.as_object().unwrap() {
        let (nodes, dimensions, groups) = match &name[..4] {
            "mast" => (16, 3, 3),
            "mirr" => (8, 2, 2),
            _ => (3, 2, 3),
        };
        let found = members(&analyse(&project(stored(name), nodes, dimensions), groups, &[]));
        assert_eq!(found.len(), lines.as_array().unwrap().len(), "{name}");
        for line in lines.as_array().unwrap() {
            let is_at = |a: &Value, b: &Value| numbers(a).iter().zip(numbers(b)).all(|(a, b)| (a - b).abs() < 1e-8);
            let joins = |member: &Value, [a, b]: [usize; 2]| is_at(&member[1], &line[a]) && is_at(&member[2], &line[b]);
            let is_it = |member: &Value| member[0] == line[0] && (joins(member, [1, 2]) || joins(member, [2, 1]));
            assert!(found.iter().any(is_it), "{name} lacks {line}");
        }
    }
}

#[test]
fn a_chord_is_split_and_the_order_of_drawing_does_not_matter() {
    let expected = json!([
        ["post", [4.0, 0.0], [4.0, 2.0]],
        ["rafters", [0.0, 0.0], [4.0, 2.0]],
        ["rafters", [4.0, 2.0], [8.0, 0.0]],
        ["tie", [0.0, 0.0], [4.0, 0.0]],
        ["tie", [4.0, 0.0], [8.0, 0.0]],
    ]);
    // The post overshoots the tie, and misses the ridge, by 4 mm.
    let mut lines = [KING_POST[0], KING_POST[1], KING_POST[2], ("post", [4., -0.004, 4.004, 2.])];
    for _ in 0..4 {
        lines.rotate_left(1);
        lines[0].1.rotate_left(2);
        assert_eq!(json!(members(&king_post(dxf(&entities(&lines)), &[]))), expected);
    }
    let printed = check(king_post_and(&[]), &[]).expect_code(0).stdout;
    for phrase in ["nodes: 1 [0, 0], 2 [4, 0], 3 [4, 2], 4 [8, 0]", "2 to 3 on \"rafters\"", "1 (2-3)"] {
        assert!(printed.contains(phrase), "{printed}");
    }
    let apart = analyse(&project(king_post_and(&[]), 4, 2), 5, &["problem.drawing.groups=members"]);
    assert_eq!(apart["members"][4]["group"], "5");
}

#[test]
fn lines_that_cross_are_not_joined_and_an_elevation_is_flat() {
    let sides = [[0., 0., 0., 3.], [0., 3., 3., 3.], [3., 3., 3., 0.], [0., 0., 3., 3.], [0., 3., 3., 0.]];
    let flat = entities(&sides.map(|ends| ("0", ends)));
    let upright = flat.replace("\n20\n", "\n20\n7\n30\n").replace("\n21\n", "\n21\n7\n31\n");
    let [flat, upright] = [flat, upright].map(|lines| analyse(&project(dxf(&lines), 4, 2), 1, &[]));
    assert_eq!((members(&flat).len(), flat["nodes"].as_array().unwrap().len()), (5, 4));
    assert_eq!(members(&flat), members(&upright));
}

#[test]
fn files_as_other_programs_and_editors_save_them_are_the_same_truss() {
    let plain = king_post_and(&[]);
    let utf_16: Vec<u8> = format!("\u{feff}{plain}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let forms = [
        plain.replace('\n', " \r\n"),
        plain.replace('\n', "\r"),
        format!("\u{feff}\n999\na comment\n{plain}\n\n\u{1a}"),
        plain.replace("0\nEOF\n", ""),
        plain.replace("LINE\n", "LINE\n62\n7.0\n"),
        plain.replace("rafters\n10\n8", "RAFTERS\n10\n8"),
    ];
    for form in forms.map(String::into_bytes).into_iter().chain([utf_16]) {
        assert_eq!(members(&king_post(form, &[])), members(&king_post(&plain, &[])));
    }
    assert_eq!(king_post(plain.replace("post", "\\M+5D6F9\\U+00E4"), &[])["members"][4]["group"], "柱ä");
}

#[test]
fn what_a_plot_does_not_show_is_left_out_with_a_warning() {
    let sandbox = project(stored("sheet"), 3, 2);
    let result = analyse(&sandbox, 3, &[]);
    assert_eq!(members(&result).len(), 3);
    expect_warning(&result, &["\"frozen\" has 1 line left out", "[2, 0]", "is frozen"]);
    expect_warning(&result, &["\"off\"", "turned off"]);
    expect_warning(&result, &["\"construction\"", "not plotted"]);
    expect_warning(&result, &["\"a\"", "[1, 0]", "invisible"]);
    expect_warning(&result, &["\"b\"", "[3, 0]", "frozen layer"]);
    expect_warning(&result, &["\"c\"", "3DFACE"]);
    let checked = sandbox.call(Launch::Alone, &["check", "truss.toml"]).expect_code(0).expect_message(&["turned off"]);
    assert!(checked.stdout.contains("4 lines in paper space, 4 annotations"), "{}", checked.stdout);

    let named = analyse(&project(stored("sheet"), 4, 2), 4, &["problem.drawing.layers=['OFF', 'c', 'b', 'a']"]);
    assert_eq!(members(&named)[..2], [json!(["off", [2.0, 0.0], [2.0, 2.0]]), json!(["c", [0.0, 0.0], [2.0, 2.0]])]);
}

#[test]
fn the_unit_is_converted_and_doubted() {
    let in_unit = |code: u8| section("HEADER", &format!("9\n$INSUNITS\n70\n{code}\n")) + &king_post_and(&[]);
    let span = |result: &Value| result["nodes"][3]["at"][0].clone();
    let by_position = "problem.supports=[{ from = [0, 0], to = [4000, 2003], fix = 'xy' }]";
    assert_eq!(span(&king_post(in_unit(6), &[MILLIMETRES, by_position])), 8000.0);
    assert_eq!(span(&king_post(in_unit(2), &[])), 2.4384);
    assert_eq!(span(&king_post(in_unit(4), &["problem.drawing.unit=m"])), 8.0);
    assert_eq!(span(&king_post(in_unit(4), &["problem.units=m"])), 8.0);
    assert_eq!(span(&king_post(in_unit(0), &[])), 8.0);
    expect_warning(&king_post(in_unit(4), &[]), &["0.004 m long", "in mm, as its header says", "`drawing.unit`"]);
    expect_warning(&king_post(in_unit(20), &[]), &["$INSUNITS = 20"]);
    check(in_unit(1), &["problem.supports.1={ at = [4, 2], fix = 'xy' }"])
        .expect_code(2)
        .expect_message(&["is on no node", "truss.dxf is in inches, as its header says, and is converted to m"]);
    check(in_unit(6), &["problem.units=m", "problem.drawing.unit=mm"]).expect_code(2).expect_message(&["no table"]);
}

#[test]
fn doubled_and_tiny_lines_are_mended_with_a_warning() {
    let slips = [("tie", [8., 0., 4., 0.]), ("post", [4., 2., 4., 0.]), ("post", [2., 1., 2.001, 1.])];
    let result = king_post(king_post_and(&slips), &[]);
    assert_eq!(members(&result), members(&king_post(king_post_and(&[]), &[])));
    expect_warning(&result, &["truss.dxf", "from [4, 0] to [4, 2] on layer \"post\"", "more than once (2 doubled"]);
    expect_warning(&result, &["from [2, 1] to [2.001, 1] on layer \"post\" is left out"]);
}

#[test]
fn slips_of_drawing_are_refused_with_their_layer_and_place() {
    let with = |more: &str| dxf(&(entities(&KING_POST) + more));
    let short_post = dxf(&entities(&[KING_POST[0], KING_POST[1], KING_POST[2], ("post", [4., 0.03, 4., 2.])]));
    let insert = |name: &str| format!("0\nINSERT\n8\nweb\n2\n{name}\n10\n1\n20\n2\n");
    let block = |contents: &str| section("BLOCKS", &format!("0\nBLOCK\n2\nB\n10\n0\n20\n0\n{contents}0\nENDBLK\n"));
    let array = insert("B") + "70\n30000\n71\n30000\n44\n1\n45\n1\n";
    let cases: [(String, &[&str]); 16] = [
        (dxf(""), &["truss.dxf", "has no lines"]),
        (dxf(&entities(&KING_POST).replace("LINE\n", "LINE\n67\n1\n")), &["no lines", "4 lines in paper space"]),
        (king_post_and(&[("grid", [0., 5., 8., 5.])]), &["[0, 5] to [8, 5] on layer \"grid\" is not connected"]),
        (king_post_and(&[("web", [0., 0., 9., 3.])]), &["layer \"web\" ends at [9, 3] with no other line"]),
        (king_post_and(&[("web", [0., 0., 4., 0.])]), &["[0, 0] to [4, 0] on layer \"tie\" is also", "\"web\""]),
        (short_post.clone(), &["[4, 0.03] on layer \"post\" misses", "layer \"tie\" by 0.03", "`drawing.tolerance`"]),
        (with("0\nARC\n8\nweb\n10\n-4\n20\n1\n40\n1\n230\n-1\n"), &["layer \"web\" has an arc", "[4, 1]"]),
        (with("0\nLWPOLYLINE\n8\nweb\n10\n0\n20\n0\n42\n0.2\n10\n4\n20\n2\n"), &["\"web\" has a curved", "[0, 0]"]),
        (with("0\nLWPOLYLINE\n8\nweb\n90\n3\n10\n0\n20\n0\n10\n4\n20\n2\n"), &["LWPOLYLINE on layer \"web\""]),
        (with("0\nLINE\n8\nweb\n10\n4\n20\n2\n11\n8\n"), &["damaged", "LINE on layer \"web\""]),
        (with("0\nLINE\n8\nweb\n10\nnan\n20\n2\n11\n8\n21\n0\n"), &["damaged", "NaN"]),
        (with("0\nLINE\n8\nweb\n10\n4,5\n"), &["line 58 is \"4,5\"", "decimal point"]),
        (with(&insert("plan")), &["block \"PLAN\" on layer \"web\" at [1, 2] is not in this file"]),
        (block(&insert("B")) + &with(&insert("B")), &["holds itself"]),
        (block(&entities(&KING_POST)) + &with(&array), &["limit of 100000 lines"]),
        (block("") + &with(&array), &["blocks drawn out, the drawing is too large"]),
    ];
    cases.into_iter().for_each(|(drawing, phrases)| drop(check(drawing, &[]).expect_code(2).expect_message(phrases)));

    assert_eq!(members(&king_post(&short_post, &["problem.drawing.tolerance=0.04"])).len(), 5);
    check(dxf(&entities(&KING_POST[1..])), &["problem.nodes=[[0, 0], [1, 1]]"])
        .expect_code(2)
        .expect_message(&["the place of"]);
    let kinked = [KING_POST[1], KING_POST[2], ("tie", [0., 0., 3., 0.]), ("tie", [3., 0., 8., 0.])];
    check(dxf(&entities(&kinked)), &["problem.supports=[{ node = 1, fix = 'xy' }, { node = 4, fix = 'xy' }]"])
        .expect_code(2)
        .expect_message(&["mechanism", "that node is at [3, 0]"]);
    let whole = king_post_and(&[("grid", [0., 5., 8., 5.])]);
    check(&whole, &["problem.drawing.layers=['tie', 'post', 'rafters']"]).expect_code(0);
    check(&whole, &["problem.drawing.layers=['rafter']"]).expect_code(2).expect_message(&["mean \"rafters\"?"]);
    check(&whole, &["problem.drawing.tolerance=5"]).expect_code(2).expect_message(&["`tolerance` is 5", "at most"]);
}

#[test]
fn other_files_and_every_cut_are_refused() {
    check(b"AC1032\0\0\0", &[]).expect_code(2).expect_message(&["truss.dxf", "a DWG file"]);
    check("from,to\n1,2\n", &[]).expect_code(2).expect_message(&["not a DXF file"]);
    check(vec![b' '; (64 << 20) + 1], &[]).expect_code(2).expect_message(&["larger than the limit"]);
    for whole in [king_post_and(&[]).into_bytes(), stored("mast-binary")] {
        let entities_end = whole.windows(8).position(|word| word == b"ENTITIES").unwrap() + 150;
        for end in (0..15).map(|step| entities_end - 10 * step) {
            check(&whole[..end], &[]).expect_code(2).expect_message(&["cut off"]);
        }
    }
}

#[test]
fn every_rank_gets_the_drawing() {
    let sandbox = project(king_post_and(&[]), 4, 2);
    let [alone, two] = [Launch::Alone, Launch::Mpi(2)]
        .map(|launch| run(launch, sandbox.path("truss.toml").to_str().unwrap(), 1, &["stop.evaluations=200"]));
    assert_eq!(answer(&alone), answer(&two));
    assert!(two["settings"]["files"]["truss.dxf"].as_str().unwrap().starts_with("crc32:"));
}
