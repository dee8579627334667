//! The cost of one evaluation over the `lines` protocol, beside a bare exchange of lines with the same solver.
//!
//! The solver is this program again, and does next to nothing. flockwork's time has the swarm and the journal in it.

use std::io::{BufRead, BufReader, Write, stdin};
use std::process::{Command, Stdio};
use std::time::Instant;

const EVALUATIONS: usize = 50_000;
const VARIABLES: usize = 10;
const REPEATS: usize = 5;

fn solve() {
    for line in stdin().lines() {
        // Rough everywhere, so that the swarm never settles on designs that the journal holds.
        println!("{} 0.5", crc32fast::hash(line.unwrap().as_bytes()));
    }
}

fn bare_exchange() -> f64 {
    let mut command = Command::new(std::env::current_exe().unwrap());
    let mut solver = command.arg("solver").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut requests, mut answers) = (solver.stdin.take().unwrap(), BufReader::new(solver.stdout.take().unwrap()));
    let (request, start) = ("0.1234567890123456 ".repeat(VARIABLES) + "\n", Instant::now());
    for _ in 0..EVALUATIONS {
        requests.write_all(request.as_bytes()).unwrap();
        answers.read_line(&mut String::new()).unwrap();
    }
    drop(requests);
    solver.wait().unwrap();
    start.elapsed().as_secs_f64() / EVALUATIONS as f64
}

fn whole_run() -> f64 {
    let (folder, solver) = (tempfile::tempdir().unwrap(), std::env::current_exe().unwrap());
    let variables: String = (0..VARIABLES).map(|i| format!("{{ name = 'x{i}', min = 0, max = 1 }},")).collect();
    let problem = format!(
        "swarm.algorithm = 'lpso'\nstop.evaluations = {EVALUATIONS}\n[problem]\nkind = 'external'\nprotocol = 'lines'
         command = [{solver:?}, 'solver']\nvariables = [{variables}]\nconstraints = [{{ name = 'g', max = 1 }}]"
    );
    std::fs::write(folder.path().join("problem.toml"), problem).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_flockwork"));
    let run = command.args(["run", "problem.toml", "--out", "out"]).current_dir(&folder).output().unwrap();
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
    let result = std::fs::read(folder.path().join("out/result.json")).unwrap();
    let result: serde_json::Value = serde_json::from_slice(&result).unwrap();
    result["seconds"].as_f64().unwrap() / result["solver_calls"].as_f64().unwrap()
}

fn main() {
    if std::env::args().any(|argument| argument == "solver") {
        return solve();
    }
    let (mut bare, mut whole): (Vec<f64>, Vec<f64>) = (0..REPEATS).map(|_| (bare_exchange(), whole_run())).unzip();
    let [bare, whole] = [&mut bare, &mut whole].map(|times| {
        times.sort_by(f64::total_cmp);
        1e6 * times[REPEATS / 2]
    });
    println!("microseconds for each evaluation, median of {REPEATS}: whole run {whole:.1}, bare exchange {bare:.1}");
}
