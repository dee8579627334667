//! The command line: results, limits, folders, and what is refused.

use crate::common::{Finished, Launch, Sandbox, answer, config, evaluate, expect_refusal, number, numbers, run, set};

const SPHERE: &str = "[problem]\nkind = \"function\"\nname = \"sphere\"\ndimensions = 3\n";

#[test]
fn a_run_writes_its_result_and_history_and_prints_a_summary() {
    let sandbox = Sandbox::new();
    let finished =
        sandbox.call(Launch::Mpi(2), &["run", &config("truss-72")]).expect_code(0).expect_message(&["rank{id=0}"]);
    for phrase in ["weight = 379.6148, feasible", "Governing limits", "100.0%", "on 2 ranks", "runs/truss-72-1"] {
        assert_eq!(finished.stdout.matches(phrase).count().min(1), 1, "{phrase} is not in:\n{}", finished.stdout);
    }
    let result = sandbox.json("runs/truss-72-1/result.json");
    assert_eq!([&result["format"], &result["seed"], &result["max_violation"]].map(number), [1.0, 1.0, 0.0]);
    assert_eq!((&result["stop"], result["members"].as_array().unwrap().len()), (&"converged".into(), 72));
    assert_eq!(evaluate(&config("truss-72"), &numbers(&result["x"]), &[])["objective"], result["objective"]);
    let history = sandbox.read("runs/truss-72-1/history.csv");
    assert_eq!(history.lines().count() as u64, 1 + result["iterations"].as_u64().unwrap());
    let last = format!("{},{},{},0.0,", result["iterations"], result["evaluations"], result["objective"]);
    assert!(history.lines().last().unwrap().starts_with(&last));
}

#[test]
fn the_recorded_settings_repeat_the_run() {
    let first =
        run(Launch::Alone, &config("truss-10"), 4, &["swarm.algorithm=mgcpso", "swarm.regeneration.epsilon=0.01"]);
    let file = Sandbox::new();
    let text = toml::to_string(&first["settings"]).unwrap();
    assert_eq!(answer(&run(Launch::Alone, &file.write("again.toml", text), 4, &[])), answer(&first));
}

#[test]
fn each_limit_ends_a_run_and_only_those_given_apply() {
    let stopped = |limit| run(Launch::Alone, &config("truss-10"), 1, &["swarm.algorithm=pso", limit]);
    let result = stopped("stop.evaluations=7");
    assert_eq!((&result["stop"], &result["evaluations"]), (&"evaluations".into(), &7.into()));
    // Far beyond the preset's own limits on iterations and stalling.
    let result = stopped("stop.iterations=6e3");
    assert_eq!((&result["stop"], &result["evaluations"]), (&"iterations".into(), &120_000.into()));
    let result = stopped("stop.target=7000");
    assert!(result["stop"] == "target" && result["feasible"] == true && number(&result["objective"]) <= 7000.0);
    assert_eq!(stopped("stop.seconds=0.05")["stop"], "seconds");
    assert_eq!(stopped("stop.change=0.01")["stop"], "change");
    let fixed = ["problem.areas={min=30,max=30}", "swarm.algorithm=pso", "stop.stall=5"];
    let result = run(Launch::Alone, &config("truss-10"), 1, &fixed);
    assert_eq!((&result["stop"], &result["iterations"]), (&"stall".into(), &6.into()));
}

#[test]
fn with_no_feasible_design_the_least_violating_one_is_reported_with_code_3() {
    let sandbox = Sandbox::new();
    let arguments = ["run", &config("truss-10"), "--out", "out", "--set", "problem.areas.max=2"];
    assert!(sandbox.call(Launch::Mpi(2), &arguments).expect_code(3).stdout.contains("INFEASIBLE"));
    let (result, heaviest) = (sandbox.json("out/result.json"), evaluate(&config("truss-10"), &[2.0; 10], &[]));
    assert_eq!(result["feasible"], false);
    assert!(number(&result["max_violation"]) <= number(&heaviest["max_violation"]) * 1.001);
}

#[test]
fn bad_input_under_mpirun_gives_one_message_and_code_2() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.toml", format!("{SPHERE}[swarm]\npartcles = 5\n"));
    for arguments in
        [&["run", "bad.toml"][..], &["check", "bad.toml"], &["run", "missing.toml"], &["run", "--sed", "1"]]
    {
        let finished = sandbox.call(Launch::Mpi(3), arguments).expect_code(2);
        assert_eq!(finished.stderr.matches("error: ").count(), 1, "{}", finished.stderr);
    }
    assert!(!sandbox.path("runs").exists());
}

#[test]
fn separate_copies_from_a_mismatched_launcher_are_explained() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.command(Launch::Alone, &["run", &config("truss-10")]);
    // What `srun --mpi=none` leaves in the environment.
    let step = [("SLURM_PROCID", "0"), ("SLURM_STEP_NUM_TASKS", "4")];
    Finished::of(command.envs(step)).expect_code(2).expect_message(&["4 separate copies", "--mpi=pmix"]);
    // What another library's launcher does: ours finds none of its own variables, and starts alone.
    let foreign = if std::env::var_os("FLOCKWORK_MPIRUN").is_some() { "OMPI_COMM_WORLD" } else { "PMI" };
    let mut command = sandbox.command(Launch::Alone, &["run", &config("truss-10")]);
    command.env(format!("{foreign}_RANK"), "0").env(format!("{foreign}_SIZE"), "2");
    Finished::of(&mut command).expect_code(2).expect_message(&["2 separate copies"]);
    assert!(!sandbox.path("runs").exists());
}

#[test]
fn two_runs_never_share_a_folder() {
    let sandbox = Sandbox::new();
    let file = sandbox.write("sphere.toml", SPHERE);
    let call =
        |more: &[&str]| sandbox.call(Launch::Alone, &[&["run", &file, "--set", "stop.evaluations=40"], more].concat());
    std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(|| call(&[]).expect_code(0)))));
    assert!((1..=4).all(|number| sandbox.path(&format!("runs/sphere-{number}/result.json")).exists()));

    call(&["--out", "out"]).expect_code(0);
    call(&["--out", "out"]).expect_code(2).expect_message(&["already holds a run", "--force"]);
    sandbox.write("out/notes.txt", "mine");
    call(&["--out", "out", "--force", "--set", "swarm.nonsense=1"]).expect_code(2);
    assert_eq!(sandbox.json("out/result.json")["seed"], 1);
    call(&["--out", "out", "--force", "--seed", "2"]).expect_code(0);
    assert_eq!(
        (sandbox.json("out/result.json")["seed"].clone(), sandbox.read("out/notes.txt")),
        (2.into(), "mine".into())
    );

    let held = std::fs::File::open(sandbox.path("out/.lock")).unwrap();
    held.lock().unwrap();
    call(&["--out", "out", "--force"]).expect_code(2).expect_message(&["in use by another run"]);
}

#[test]
fn errors_name_the_place_and_the_cause() {
    let refused = |more: &str, phrases: &[&str]| expect_refusal(&format!("{SPHERE}{more}"), phrases);
    refused("[swarm]\npartcles = 5\n", &["unknown key `partcles`", "problem.toml:6:1", "did you mean `particles`?"]);
    refused("[stop]\nevaluations = 2.5\n", &["`evaluations` is 2.5", "whole number", "problem.toml:6:15"]);
    refused("[stop]\ntarget = nan\n", &["`target` is NaN", "finite"]);
    refused("[swarm]\nalgorithm = \"lspo\"\n", &["did you mean \"lpso\"?"]);
    refused("[swarm]\nparticles = 1e9\n", &["from 1 to 1000000"]);
    refused("[swarm]\ninertia = { rule = \"linear\", strat = 1 }\n", &["did you mean `start`?"]);
    refused("[stop\n", &["problem.toml:5:"]);
    refused(&format!("bounds = {}{}\n", "[".repeat(100_000), "]".repeat(100_000)), &["problem.toml:5:"]);
    expect_refusal(&format!("format = 2\n{SPHERE}"), &["`format` is 2"]);
    expect_refusal("", &["lacks the key `problem`"]);
    let arguments = ["check", &config("truss-10"), "--set", "stop.stall=soon"];
    Sandbox::new().call(Launch::Alone, &arguments).expect_code(2).expect_message(&["--set stop.stall=soon"]);
}

#[test]
fn combinations_that_make_no_sense_are_refused_with_the_reason() {
    let cases = [
        ("velocity = \"constriction\"", "above 4"),
        ("algorithm = \"fips\"\ninertia = 0.7", "has no inertia"),
        ("algorithm = \"fips\"\nguide = \"iteration\"", "has no guide"),
        ("algorithm = \"pso\"\nneighbours = 3", "belongs to topology"),
        ("algorithm = \"lpso\"\nparticles = 3\nneighbours = 3", "has no 3 neighbours"),
        ("algorithm = \"pso\"\nradius = \"gcpso\"", "`extra_particles` is 0"),
        ("extra_particles = 20", "all particles would be extra"),
        ("discrete = \"binary\"", "is continuous"),
        ("min_velocity = 0.5\nmax_velocity = 0.1", "at most `max_velocity`"),
        ("algorithm = \"pso\"\nupdate = \"particle\"\n[parallel]\nschedule = \"async\"", "serial by nature"),
        ("algorithm = \"pso\"\ninertia = \"linear\"\n[stop]\nstall = 9", "how long the run is"),
        ("algorithm = \"pso\"\nsearches = []", "only `auto`"),
    ];
    for (swarm, reason) in cases {
        expect_refusal(&format!("{SPHERE}[swarm]\n{swarm}\n"), &[reason]);
    }
}

#[test]
fn only_the_users_own_unstable_parameters_get_a_warning() {
    let warns = |settings: &[&str]| {
        let finished =
            Sandbox::new().call(Launch::Alone, &[&["check", &config("truss-10")], &set(settings)[..]].concat());
        finished.expect_code(0).stderr.contains("stability region")
    };
    assert!(warns(&["swarm.inertia=1.0"]) && warns(&["swarm.inertia=0.4"]) && warns(&["swarm.cognitive=2.6"]));
    assert!(!warns(&["swarm.inertia=0.6"]) && !warns(&["swarm.algorithm=venter-sobieski"]));
}

#[test]
fn a_file_gives_the_same_result_however_it_was_saved() {
    let clean = std::fs::read_to_string(config("truss-10")).unwrap() + "[stop]\nevaluations = 100\n";
    let typed = clean
        .replace("kind = \"truss\"", "Kind = \"Truss\"  # mm²")
        .replace("= 100\n", "= 1e2\n")
        .replace('\n', " \r\n");
    let utf16: Vec<u8> = [0xfeff].into_iter().chain(typed.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let windows: Vec<u8> = typed.chars().map(|c| c as u8).collect();
    let sandbox = Sandbox::new();
    let result_of = |bytes: &[u8]| answer(&run(Launch::Alone, &sandbox.write("truss.toml", bytes), 1, &[]));
    for bytes in [format!("\u{feff}{typed}").into_bytes(), utf16, windows] {
        assert_eq!(result_of(&bytes), result_of(clean.as_bytes()));
    }
}

#[test]
fn evaluate_checks_its_values() {
    let sandbox = Sandbox::new();
    let file = sandbox.write("sphere.toml", SPHERE);
    let call = |x| sandbox.call(Launch::Alone, &["evaluate", &file, "--x", x]);
    assert!(call("-1, 2,3").expect_code(0).stdout.contains("= 14, feasible"));
    call("1,2").expect_code(2).expect_message(&["2 values", "3 variables"]);
    call("1,nan,3").expect_code(2).expect_message(&["not a finite number"]);
    call("1,2,300").expect_code(0).expect_message(&["nearest allowed value is 100"]);
}
