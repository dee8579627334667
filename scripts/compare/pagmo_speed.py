#!/usr/bin/env python3
"""Evaluations a second of `pso` and of pagmo's C++ PSO, on 30-D Rosenbrock with 20 particles, on one core."""

import statistics
import time

import pygmo
from whole_run import program_from_arguments, run

ITERATIONS = 20000


def main() -> None:
    program = program_from_arguments(__doc__)
    ours, theirs = [], []
    for seed in range(1, 6):
        result = run(program, "rosenbrock", seed, "swarm.algorithm=pso", f"stop.iterations={ITERATIONS}")
        ours.append(result["evaluations"] / result["seconds"])
        population = pygmo.population(pygmo.rosenbrock(30), 20, seed=seed)
        algorithm = pygmo.algorithm(pygmo.pso(gen=ITERATIONS, seed=seed))
        start = time.perf_counter()
        population = algorithm.evolve(population)
        theirs.append(population.problem.get_fevals() / (time.perf_counter() - start))
    rates = statistics.median(ours), statistics.median(theirs)
    print(f"flockwork {rates[0]:,.0f} a second, pagmo {rates[1]:,.0f}: {rates[0] / rates[1]:.1f} times")


if __name__ == "__main__":
    main()
