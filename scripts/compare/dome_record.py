#!/usr/bin/env python3
"""Sizes the 1,410-member dome with `auto`, and finds that design's weight and frequencies again by OpenSeesPy."""

import math

import openseespy.opensees as ops
from opensees import build, read_problem
from whole_run import ROOT, program_from_arguments, run


def main() -> None:
    result = run(program_from_arguments(__doc__), "dome-1410", 1, "stop.target=10224.6", "stop.evaluations=2000")
    problem, areas = read_problem(ROOT / "configs" / "dome-1410.toml"), result["x"]
    nodes, limits = problem["nodes"], problem["limits"]["frequencies"]
    volume = sum(areas[group - 1] * math.dist(nodes[a - 1], nodes[b - 1]) for a, b, group in problem["members"])
    print(f"flockwork: {result['objective']:.3f} kg after {result['evaluations']} evaluations")
    print(f"from the file: {problem['material']['density'] * volume:.3f} kg")
    build(problem, areas, "BandSPD")
    # Lanczos's method needs some modes to spare, or it may miss one of a pair.
    found = [math.sqrt(value) / math.tau for value in ops.eigen(max(limit["mode"] for limit in limits) + 7)]
    for limit in limits:
        print(f"OpenSeesPy: mode {limit['mode']} at {found[limit['mode'] - 1]:.9f} Hz, limit {limit['min']}")
    print("its first modes:", *(f"{frequency:.6f}" for frequency in found))


if __name__ == "__main__":
    main()
