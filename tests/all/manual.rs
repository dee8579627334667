//! The manual's samples, the bundled examples and the schema stay true.

use std::path::PathBuf;
use std::process::Command;

use crate::common::{Finished, Launch, PROGRAM, Sandbox, assert_close, number, numbers, project_file};

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(project_file(folder)).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}

fn pages() -> Vec<(PathBuf, String)> {
    let paths = files("docs", "md").into_iter().chain([project_file("README.md").into()]);
    paths.map(|path: PathBuf| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

/// Writes every example into the sandbox, and returns their names.
fn init_all(sandbox: &Sandbox, folder_of: impl Fn(&str) -> String) -> Vec<String> {
    let listing = sandbox.call(Launch::Alone, &["examples"]).expect_code(0).stdout;
    let names =
        listing.lines().filter(|line| line.starts_with(' ')).map(|line| line.split_whitespace().next().unwrap());
    let init = |name: &str| {
        let folder = sandbox.path(&folder_of(name));
        std::fs::create_dir_all(&folder).unwrap();
        Finished::of(sandbox.command(Launch::Alone, &["init", name]).current_dir(folder)).expect_code(0);
        name.to_string()
    };
    names.map(init).collect()
}

#[test]
fn every_example_is_written_whole_and_is_sound() {
    let sandbox = Sandbox::new();
    let names = init_all(&sandbox, str::to_string);
    assert_eq!(names.len(), files("configs", "toml").len());
    for name in names {
        sandbox.call(Launch::Alone, &["check", &format!("{name}/{name}.toml")]).expect_code(0);
    }
    assert!(sandbox.read("truss-10/truss-10.toml").contains("# Coordinates."));
    sandbox.write("truss-10.toml", "mine");
    sandbox.call(Launch::Alone, &["init", "truss-10"]).expect_code(2).expect_message(&["already exists"]);
    assert_eq!(sandbox.read("truss-10.toml"), "mine");
    sandbox.call(Launch::Alone, &["init", "rastrign"]).expect_code(2).expect_message(&["did you mean rastrigin?"]);
}

#[test]
fn every_problem_in_the_manual_is_sound_and_fits_the_schema() {
    let sandbox = Sandbox::new();
    let mut samples: Vec<String> = files("configs", "toml").iter().map(|path| path.display().to_string()).collect();
    let pages = pages();
    let problems =
        pages.iter().flat_map(|(_, page)| blocks(page, "toml")).filter(|block| block.starts_with("[problem]"));
    for (index, problem) in problems.enumerate() {
        samples.push(sandbox.write(&format!("sample-{index}.toml"), problem));
        let finished = sandbox.call(Launch::Alone, &["check", samples.last().unwrap()]);
        assert_eq!(finished.code, Some(0), "{problem}\n{}", finished.stderr);
    }
    let schema = sandbox.write("schema.json", sandbox.call(Launch::Alone, &["schema"]).expect_code(0).stdout);
    let as_json = |text: &str| serde_json::to_string(&toml::from_str::<toml::Value>(text).unwrap()).unwrap();
    let validate = |texts: Vec<String>| {
        let documents = sandbox.write(
            "documents.json",
            format!("[{}]", texts.iter().map(|text| as_json(text)).collect::<Vec<_>>().join(",")),
        );
        let script = "import json, sys, jsonschema\nschema, documents = (json.load(open(name)) for name in sys.argv[1:])\n\
                      validator = jsonschema.Draft7Validator(schema)\nfor document in documents: validator.validate(document)";
        Finished::of(Command::new("python3").args(["-c", script, &schema, &documents]))
    };
    validate(samples.iter().map(|path| std::fs::read_to_string(path).unwrap()).collect()).expect_code(0);
    let misspelt = "[problem]\nkind = \"function\"\nname = \"sphere\"\ndimentions = 3\n";
    validate(vec![misspelt.into()]).expect_code(1).expect_message(&["dimentions"]);
}

#[test]
fn the_schema_has_every_key_and_preset_of_the_swarm() {
    let sandbox = Sandbox::new();
    let schema: serde_json::Value = serde_json::from_str(&sandbox.call(Launch::Alone, &["schema"]).stdout).unwrap();
    let swarm = &schema["properties"]["swarm"]["properties"];
    for line in sandbox.call(Launch::Alone, &["algorithms"]).stdout.lines() {
        match (line.strip_prefix("    "), line.split_once(": ")) {
            (Some(setting), _) => assert!(swarm.get(setting.split(' ').next().unwrap()).is_some(), "{line}"),
            (_, Some((name, _))) => {
                assert!(swarm["algorithm"]["enum"].as_array().unwrap().contains(&name.into()), "{name}")
            }
            _ => {}
        }
    }
}

#[test]
fn the_tutorial_runs_as_written_and_agrees_with_statics() {
    let page = std::fs::read_to_string(project_file("docs/tutorial.md")).unwrap();
    let sandbox = Sandbox::new();
    sandbox.write("roof.toml", blocks(&page, "toml")[0]);
    let script = format!("flockwork() {{ \"$PROGRAM\" \"$@\"; }}\n{}", blocks(&page, "sh").concat());
    let mut shell = Command::new("sh");
    let printed = Finished::of(shell.args(["-ec", &script]).env("PROGRAM", PROGRAM).current_dir(sandbox.path("")));
    assert!(printed.expect_code(0).stdout.contains("125.0%"));
    let result = sandbox.json("first/result.json");
    assert_close(number(&result["objective"]), 7.85e-6 * (8000.0 * 200.0 + 10000.0 * 500.0 + 3000.0 * 100.0), 1e-8);
    numbers(&result["x"])
        .into_iter()
        .zip([200.0, 500.0, 100.0])
        .for_each(|(found, area)| assert_close(found, area, 1e-7));
}

#[test]
fn the_steel_tutorial_runs_as_written_and_agrees_with_statics() {
    let (page, sandbox) = (std::fs::read_to_string(project_file("docs/steel-tutorial.md")).unwrap(), Sandbox::new());
    let script = format!("flockwork() {{ \"$PROGRAM\" \"$@\"; }}\n{}", blocks(&page, "sh").concat());
    let mut shell = Command::new("sh");
    let finished = Finished::of(shell.args(["-ec", &script]).env("PROGRAM", PROGRAM).current_dir(sandbox.path("")));
    let (printed, problem) = (finished.expect_code(0).stdout, sandbox.read("steel-roof.toml"));
    for (language, source) in [("text", &printed), ("toml", &problem)] {
        for line in blocks(&page, language).concat().lines() {
            assert!(source.lines().any(|own| own == line), "{line:?} is not in:\n{source}");
        }
    }
    let result = sandbox.json("roof/result.json");
    let dead = 3.0 * 2.0 * 9000_f64.hypot(1200.0) + 9.80665 * number(&result["objective"]);
    let loads = [1.35 * dead + 1.5 * 6.0 * 18000.0, dead - 1.5 * 4.8 * 18000.0];
    for (case, load) in loads.into_iter().enumerate() {
        assert_close(number(&result["reactions"][1]["forces"][case][1]), load / 2.0, 1e-9);
    }
    assert_eq!(sandbox.read("roof/quantities.csv").lines().count(), 1 + 4);
    let picture = std::fs::read_to_string(project_file("docs/images/steel-roof.svg")).unwrap();
    assert!(picture == sandbox.read("roof/figures/combination.svg"), "copy figures/combination.svg to steel-roof.svg");
}

#[test]
fn the_readme_shows_the_true_answer_and_picture_of_its_problem() {
    let read = |name| std::fs::read_to_string(project_file(name)).unwrap();
    let (page, sandbox) = (read("README.md"), Sandbox::new());
    sandbox.write("bridge.toml", blocks(&page, "toml")[0]);
    let (command, answer) = blocks(&page, "console")[0].split_once('\n').unwrap();
    let arguments = command.strip_prefix("$ flockwork ").unwrap().split(' ').chain(["--out", "out"]);
    let printed = sandbox.call(Launch::Alone, &arguments.collect::<Vec<_>>()).expect_code(0).stdout;
    let mut lines = printed.lines();
    assert!(answer.lines().all(|shown| lines.any(|line| line == shown)), "the README's answer is not in:\n{printed}");
    // The truss is statically determinate. These areas are the one lightest choice, by statics and virtual work on all.
    let areas = [308, 940, 308, 940, 940, 569, 569, 226, 226, 569, 569].map(f64::from);
    assert_eq!(numbers(&sandbox.json("out/result.json")["x"]), areas);
    let picture = "docs/images/bridge.svg";
    assert!(page.contains(picture));
    assert!(read(picture) == sandbox.read("out/figures/forces.svg"), "copy the run's figures/forces.svg to {picture}");
}

/// The anchor of each heading, as GitHub makes it.
fn anchors(page: &str) -> Vec<String> {
    let lines = page.split("```").step_by(2).flat_map(str::lines);
    let headings = lines.filter(|line| line.starts_with('#')).map(|line| line.trim_start_matches('#').trim());
    let is_dropped = |letter: char| !letter.is_alphanumeric() && !" -_".contains(letter);
    headings.map(|heading| heading.to_lowercase().replace(is_dropped, "").replace(' ', "-")).collect()
}

#[test]
fn links_between_pages_lead_somewhere() {
    for (path, page) in pages() {
        let links = page.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.parent().unwrap().join(file) };
            let has_anchor = || anchors(&std::fs::read_to_string(&target).unwrap()).contains(&anchor.into());
            assert!(target.exists() && (anchor.is_empty() || has_anchor()), "{} links to {link}", path.display());
        }
    }
}

#[test]
fn files_that_the_manual_names_exist() {
    let folders = ["src/", "scripts/", "tests/", "configs/", "slurm/", "examples/"];
    for (path, page) in pages() {
        let words = page.split(|letter: char| !letter.is_alphanumeric() && !"/._-".contains(letter));
        let names = words.filter(|word| folders.iter().any(|folder| word.starts_with(folder)));
        // Capitals stand for a name of the reader's choice.
        for name in names.filter(|name| !name.contains(char::is_uppercase)) {
            let file = PathBuf::from(project_file(name.trim_end_matches('.')));
            assert!(file.exists(), "{} names {name}", path.display());
        }
    }
}

#[test]
fn completions_name_the_commands() {
    assert!(Sandbox::new().call(Launch::Alone, &["completions", "bash"]).expect_code(0).stdout.contains("speedup"));
}
