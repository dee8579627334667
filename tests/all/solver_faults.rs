//! External solvers that fail, die, hang or babble.

use std::process::Stdio;

use crate::common::{Launch, number, numbers};
use crate::solvers::*;

/// With a fifth of the grid failing, the run finds the optimum, and records exactly those designs as failures.
fn survives(fault: &str, reasons: [&str; 2], settings: &[&str]) {
    for (protocol, reason) in PROTOCOLS.into_iter().zip(reasons) {
        let sandbox = grid_problem(protocol, fault);
        let result = finish(&sandbox, Launch::Threads(8), settings);
        // The least of 1500 + (x - 9)^2 + 2 (y - 6)^2 with x + y <= 12, by Lagrange's rule.
        assert_eq!((numbers(&result["x"]), number(&result["objective"])), (vec![7.0, 5.0], 1506.0), "{protocol}");
        assert!(number(&result["failed_evaluations"]) >= 10.0);
        for row in journal(&sandbox) {
            let [x, y] = ["x", "y"].map(|name| row[name].as_str().unwrap().parse::<f64>().unwrap());
            let status = row["status"].as_str().unwrap();
            assert!(if (x + 2.0 * y) % 5.0 == 0.0 { status.contains(reason) } else { status == "ok" }, "{row}");
        }
        if fault == "hang" {
            expect_all_ended(&sandbox, "calls.pids");
        }
    }
}

#[test]
fn a_non_zero_exit_or_a_crash_is_survived() {
    survives("exit", ["exited with code 7"; 2], &[]);
    survives("crash", ["killed by signal 11"; 2], &[]);
}

#[test]
fn fail_and_nan_are_survived() {
    survives("fail", ["answered `fail`"; 2], &[]);
    survives("nan", ["NaN for `sum`"; 2], &[]);
}

#[test]
fn missing_short_and_garbled_answers_are_survived() {
    survives("nothing", ["wrote no results file", "before it answered"], &[]);
    survives("short", ["has 1 number,"; 2], &[]);
    survives("garbage", ["where a number should be"; 2], &[]);
}

#[test]
fn megabytes_on_standard_error_are_survived() {
    survives("flood", ["exited with code 1"; 2], &[]);
}

#[test]
fn a_hang_with_children_that_ignore_term_is_survived() {
    survives("hang", ["timed out after 1.5 s"; 2], &["problem.timeout=1.5", "problem.grace=0.1"]);
}

#[test]
fn a_solver_has_the_grace_period_to_clean_up() {
    let script = r#"home=$(dirname "$0"); trap 'sleep 0.3; echo >>"$home/cleaned"; exit' TERM; sleep 600 & wait"#;
    let sandbox = shell_problem("files", script, "timeout = 1\ngrace = 30\non_failure = 'abort'");
    attempt(&sandbox, Launch::Alone, &[]).expect_code(1).expect_message(&["timed out after 1 s"]);
    assert_eq!(lines(&sandbox, "cleaned").len(), 1);
}

#[test]
fn no_solver_outlives_a_run_however_it_ends() {
    for protocol in PROTOCOLS {
        for (launch, ending) in [
            (Launch::Threads(3), libc::SIGKILL),
            (Launch::Threads(3), libc::SIGTERM),
            (Launch::Alone, libc::SIGINT),
            (Launch::Mpi(2), libc::SIGTERM),
        ] {
            let sandbox = grid_problem(protocol, "hang");
            let mut command = sandbox.command(launch, &arguments(&["problem.grace=0.1"]));
            let mut run = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
            wait_until("a solver hangs", || lines(&sandbox, "calls.pids").len() >= 3);
            signal(run.id(), ending);
            let code = run.wait().unwrap().code();
            assert!(code == Some(75) || ending == libc::SIGKILL || matches!(launch, Launch::Mpi(_)), "{code:?}");
            expect_all_ended(&sandbox, "calls.pids");
            assert!(journal(&sandbox).iter().all(|row| row["status"] == "ok"));
        }
    }
}

#[test]
fn what_a_solver_leaves_running_is_ended() {
    let leave = r#"sleep 600 & echo $! >>"$(dirname "$0")/pids""#;
    for (protocol, work) in [("files", "echo 1 >$2"), ("lines", "while read -r x; do echo $x; done; echo >farewell")] {
        let sandbox = shell_problem(protocol, &format!("{leave}\n{work}"), "grace = 30");
        finish(&sandbox, Launch::Alone, &[]);
        expect_all_ended(&sandbox, "pids");
        assert_eq!(sandbox.path("farewell").exists(), protocol == "lines");
    }
}

#[test]
fn a_solver_that_gets_the_jobs_signal_first_has_not_failed() {
    let script = "(trap '' TERM; sleep 0.2) & echo $$ >>\"$(dirname \"$0\")/pids\"; exec sleep 600";
    for protocol in PROTOCOLS {
        let sandbox = shell_problem(protocol, script, "");
        let mut run = sandbox.command(Launch::Alone, &arguments(&[])).stderr(Stdio::null()).spawn().unwrap();
        wait_until("the solver runs", || !lines(&sandbox, "pids").is_empty());
        signal(lines(&sandbox, "pids")[0].parse().unwrap(), libc::SIGTERM);
        expect_all_ended(&sandbox, "pids");
        std::thread::sleep(std::time::Duration::from_millis(100));
        signal(run.id(), libc::SIGTERM);
        assert_eq!(run.wait().unwrap().code(), Some(75));
        assert!(journal(&sandbox).is_empty());
    }
}

#[test]
fn an_overdue_solver_that_gets_the_jobs_signal_first_has_not_failed() {
    // It leaves its second design unanswered, until its input is closed for being overdue.
    let script = "read -r x; echo $x; cat >/dev/null; echo $$ >>\"$(dirname \"$0\")/pids\"; exec sleep 600";
    let sandbox = shell_problem("lines", script, "");
    let mut run = sandbox.command(Launch::Alone, &arguments(&[])).stderr(Stdio::null()).spawn().unwrap();
    wait_until("the solver is overdue", || !lines(&sandbox, "pids").is_empty());
    signal(lines(&sandbox, "pids")[0].parse().unwrap(), libc::SIGUSR1);
    std::thread::sleep(std::time::Duration::from_millis(300));
    signal(run.id(), libc::SIGUSR1);
    assert_eq!(run.wait().unwrap().code(), Some(75));
    assert!(journal(&sandbox).iter().all(|row| row["status"] == "ok"));
}

#[test]
fn a_retry_has_a_new_folder_and_counts_as_a_call() {
    // Odd calls leave a winning results file and fail. Calls 2, 6, 10... write none, and succeed.
    let script = r#"log=$(dirname "$0")/calls; echo >>"$log"; count=$(wc -l <"$log")
        case $((count % 4)) in 1 | 3) echo -1 >$2; exit 1 ;; 0) echo 5 >$2 ;; esac"#;
    let sandbox = shell_problem("files", script, "retries = 3");
    let result = finish(&sandbox, Launch::Alone, &["stop.evaluations=6"]);
    let found = ["objective", "failed_evaluations", "solver_calls"].map(|key| number(&result[key]));
    assert_eq!((found, lines(&sandbox, "calls").len()), ([5.0, 0.0, 24.0], 24));
}

#[test]
fn a_lines_solver_that_ends_between_designs_is_restarted_at_no_cost() {
    let sandbox = shell_problem("lines", "read -r x; echo $x; sleep 0.02", "");
    assert_eq!(finish(&sandbox, Launch::Alone, &[])["failed_evaluations"], 0);
}

#[test]
fn an_extra_line_is_never_taken_for_the_next_answer() {
    let sandbox = shell_problem("lines", r#"while read -r x; do printf '%s\n-1\n' $x; done"#, "");
    attempt(&sandbox, Launch::Alone, &[]).expect_code(1).expect_message(&["answered with two lines"]);
}

#[test]
fn a_first_swarm_that_fails_stops_the_run_with_the_solvers_words() {
    for (protocol, launch) in PROTOCOLS.into_iter().zip([Launch::Mpi(2), Launch::Alone]) {
        let sandbox = shell_problem(protocol, "printf 'no licence\\033[2J\\n' >&2; exit 4", "");
        let finished = attempt(&sandbox, launch, &[]).expect_code(1).expect_message(&["code 4", "| no licence"]);
        assert!(!finished.stderr.contains('\x1b'));

        // Once the solver is mended, the same command works.
        sandbox.write("solver.sh", "[ $# = 0 ] || exec echo 1 >$2; while read -r x; do echo 1; done");
        assert_eq!(finish(&sandbox, Launch::Alone, &[])["failed_evaluations"], 0);
    }
}

#[test]
fn abort_ends_the_run_at_the_first_failure_and_keeps_its_folder() {
    let sandbox = grid_problem("files", "fail");
    let finished = attempt(&sandbox, Launch::Mpi(3), &["problem.on_failure=abort"]).expect_code(1);
    assert_eq!(finished.expect_message(&["| trouble at", "failure-"]).stderr.matches("answered `fail`").count(), 1);
    assert!(listing(&sandbox, "out/evaluations").iter().any(|name| name.starts_with("failure-")));
}
