//! `auto` against published optima, with no tuning.

use flockwork::{Optimiser, Variable};

use crate::common::{Launch, Sandbox, answer, assert_close, config, number, run, set};

#[test]
fn the_best_known_structures_are_found_and_are_strictly_feasible() {
    let cases = [
        ("truss-10", 5060.854, 1000),
        ("truss-25", 484.0514, 1000),
        ("truss-72", 379.6148, 1000),
        ("truss-10-catalogue", 5490.738, 10_000),
        ("truss-25-catalogue", 484.8542, 10_000),
        ("stepped-beam", 27437.62, 1000),
        ("stepped-beam-integer", 39100.0, 1000),
    ];
    for ((name, best, budget), seed) in cases.into_iter().flat_map(|case| (1..=4).map(move |seed| (case, seed))) {
        let stop = format!("stop={{evaluations={budget},target={}}}", best * (1.0 + 1e-5));
        let result = run(Launch::Alone, &config(name), seed, &[&stop]);
        assert!(number(&result["max_violation"]) <= 0.0, "{name}, seed {seed}");
        assert_close(number(&result["objective"]), best, 1e-5);
    }
}

#[test]
fn the_first_search_mostly_finds_the_best_known_mast_from_a_catalogue() {
    let (file, stop) = (config("truss-mast-catalogue"), "stop={evaluations=100,target=9774.79}");
    assert!((1..=8).filter(|&seed| run(Launch::Alone, &file, seed, &[stop])["stop"] == "target").count() >= 5);
}

/// It has many local optima, so the manual states a rate, and a bound on the runs that miss.
#[test]
fn seven_runs_in_eight_find_the_best_known_200_bar_truss_from_a_catalogue() {
    let (best, file) = (26996.42, config("truss-200-catalogue"));
    let stop = format!("stop={{evaluations=10000,target={}}}", best * (1.0 + 1e-5));
    let results: Vec<_> = (1..=8).map(|seed| run(Launch::Alone, &file, seed, &[&stop])).collect();
    for result in &results {
        // In the optimum, 1 kip on 0.1 in² is exactly the limit of 10 ksi, give or take one rounding.
        assert!(number(&result["max_violation"]) <= 2.0 * f64::EPSILON);
        assert_close(number(&result["objective"]), best, if result["stop"] == "target" { 1e-5 } else { 0.004 });
    }
    assert!(results.iter().filter(|result| result["stop"] == "target").count() >= 7);
}

/// An independent analysis has confirmed the first two weights.
#[test]
fn catalogue_problems_with_many_optima_come_within_a_thousandth_of_the_lightest_known() {
    for (name, best, seeds) in [
        ("truss-25-shape", 117.257, 4),
        ("iscso-45", 3847.747, 1),
        ("truss-girder-catalogue", 10415.52, 1),
        ("truss-pylon-catalogue", 6126.979, 2),
    ] {
        for seed in 1..=seeds {
            let stop = format!("stop={{evaluations=10000,target={}}}", best * 1.001);
            let result = run(Launch::Alone, &config(name), seed, &[&stop]);
            assert!(number(&result["max_violation"]) <= 1e-12, "{name}, seed {seed}");
            assert_close(number(&result["objective"]), best, 1e-3);
        }
    }
}

#[test]
fn local_searches_give_the_same_bits_on_any_ranks_and_across_a_resume() {
    // Between them, every kind of search is under way at the break.
    for name in ["truss-25-catalogue", "truss-25-shape", "truss-10-frequency"] {
        let (sandbox, file) = (Sandbox::new(), config(name));
        let call = |launch, out: &str, settings: &[&str]| {
            sandbox
                .call(launch, &[&["run", &file, "--resume", "--out", out], &set(settings)[..]].concat())
                .expect_code(0);
            (answer(&sandbox.json(&format!("{out}/result.json"))), sandbox.read(&format!("{out}/history.csv")))
        };
        let unbroken = call(Launch::Alone, "unbroken", &["stop.iterations=30"]);
        call(Launch::Mpi(3), "broken", &["stop.iterations=19"]);
        assert!(
            call(Launch::Mpi(2), "broken", &["stop.iterations=30", "parallel.schedule=dynamic"]) == unbroken,
            "{name}"
        );
    }
}

#[test]
fn local_searches_start_narrow_and_widen_and_keep_their_budget() {
    let (sandbox, file) = (Sandbox::new(), config("truss-25-catalogue"));
    let arguments = ["run", &file, "--out", "out", "--set", "stop.evaluations=2003"];
    sandbox.call(Launch::Threads(3), &arguments).expect_code(0);
    let history = sandbox.read("out/history.csv");
    let counts: Vec<u64> =
        history.lines().skip(1).map(|line| line.split(',').nth(1).unwrap().parse().unwrap()).collect();
    let rounds: Vec<u64> = counts.windows(2).map(|pair| pair[1] - pair[0]).collect();
    assert!(rounds[0] < 20 && rounds.iter().any(|&round| round > 200), "{rounds:?}");
    assert_eq!(counts.last(), Some(&2003));
}

#[test]
fn either_local_search_works_without_the_other() {
    for searches in ["swarm.searches=['descent']", "swarm.searches=['lattice']"] {
        let result = run(Launch::Alone, &config("truss-10-catalogue"), 1, &[searches, "stop.evaluations=3000"]);
        assert_close(number(&result["objective"]), 5490.738, 0.01);
    }
}

#[test]
fn it_stops_by_itself_at_the_optimum() {
    for (name, best) in [("truss-10", 5060.854), ("truss-10-catalogue", 5490.738)] {
        let result = run(Launch::Alone, &config(name), 1, &[]);
        assert_eq!(result["stop"], "converged");
        assert_close(number(&result["objective"]), best, 1e-6);
    }
}

#[test]
fn it_beats_the_best_mean_that_yang_prints_for_each_function() {
    let printed = [
        ("sphere", 1e-20),
        ("rosenbrock", 0.03059),
        ("ackley", 1.3e-5),
        ("rastrigin", 5.376e-3),
        ("griewank", 9.96e-6),
        ("schaffer-f6", 2.89e-5),
    ];
    for ((name, mean), seed) in printed.into_iter().flat_map(|case| [(case, 1), (case, 2)]) {
        let stop = format!("stop={{evaluations=100000,target={mean:e}}}");
        assert_eq!(run(Launch::Alone, &config(name), seed, &[&stop, "problem.shift=true"])["stop"], "target", "{name}");
    }
}

/// The tension spring, whose optimum is 0.0126652. `blur` spoils each response, as a solver's output may be spoiled.
fn spring(blur: impl Fn(f64, &[f64]) -> f64 + Send + Sync + 'static) -> Optimiser {
    let bounds = [("wire", 0.05, 2.0), ("coil", 0.25, 1.3), ("turns", 2.0, 15.0)];
    Optimiser::new(bounds.map(|(name, min, max)| Variable::continuous(name, min, max)), 4, move |x, g| {
        let (d, coil, turns) = (x[0], x[1], x[2]);
        let shear =
            (4.0 * coil * coil - d * coil) / (12566.0 * (coil * d.powi(3) - d.powi(4))) + 1.0 / (5108.0 * d * d);
        let ratios =
            [71785.0 * d.powi(4) / (coil.powi(3) * turns), shear, coil * coil * turns / (140.45 * d), (d + coil) / 1.5];
        g.iter_mut().zip(ratios).for_each(|(g, ratio)| *g = blur(ratio, x) - 1.0);
        blur((turns + 2.0) * coil * d * d, x)
    })
}

fn assert_reaches(optimiser: &Optimiser, optimum: f64, tolerance: f64) {
    for seed in 1..=5 {
        let best = optimiser.clone().seed(seed).set("stop.evaluations=20000").run().unwrap();
        assert!(best.feasible);
        assert_close(best.objective, optimum, tolerance);
    }
}

#[test]
fn a_black_box_is_solved_despite_rounding_noise_and_failures() {
    let scatter = |x: &[f64]| {
        x.iter().fold(0u64, |hash, x| (hash ^ x.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)) % 1000
    };
    assert_reaches(&spring(|value, _| value), 0.01266523, 1e-6);
    assert_reaches(&spring(|value, _| format!("{value:.5e}").parse().unwrap()), 0.01266523, 2e-4);
    assert_reaches(&spring(move |value, x| value * (1.0 + 1e-7 * (scatter(x) as f64 - 500.0))), 0.01266523, 2e-3);
    assert_reaches(&spring(move |value, x| if scatter(x) < 200 { f64::NAN } else { value }), 0.01266523, 1e-4);
}

#[test]
fn a_mixed_black_box_is_solved() {
    let plate = || Variable::catalogue("plate", (1..=99).map(|k| 0.0625 * f64::from(k)));
    let variables =
        [plate(), plate(), Variable::continuous("radius", 10.0, 200.0), Variable::continuous("length", 10.0, 200.0)];
    let vessel = Optimiser::new(variables, 3, |x, g| {
        let (shell, head, r, length) = (x[0], x[1], x[2], x[3]);
        let volume = std::f64::consts::PI * r * r * (length + 4.0 / 3.0 * r);
        g.copy_from_slice(&[0.0193 * r - shell, 0.00954 * r - head, 1_296_000.0 - volume]);
        0.6224 * shell * r * length + 1.7781 * head * r * r + shell * shell * (3.1661 * length + 19.84 * r)
    });
    assert_reaches(&vessel, 6059.714335, 1e-6);
}

#[test]
fn an_equality_is_met_within_its_tolerance() {
    // The least sum of five numbers on the unit sphere is -sqrt(5).
    let on_sphere = Optimiser::new(vec![Variable::continuous("x", -2.0, 2.0); 5], 2, |x, g| {
        let gap = x.iter().map(|x| x * x).sum::<f64>() - 1.0;
        g.copy_from_slice(&[gap - 1e-6, -gap - 1e-6]);
        x.iter().sum()
    });
    assert_reaches(&on_sphere, -(5f64.sqrt()), 1e-6);
}
