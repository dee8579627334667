#!/usr/bin/env python3
"""Writes tests/fixtures/truss-opensees.json: OpenSeesPy's analysis of one random design of several trusses."""

import json
import math
import random
from typing import Any

import openseespy.opensees as ops
from opensees import ROOT, build, random_areas, read_problem, solve_cases

NAMES = ["truss-10", "truss-25", "truss-72", "truss-bridge", "tower-3000", "truss-10-frequency", "truss-dome"]
# A larger truss keeps only an even sample of its members and nodes.
MOST_KEPT = 72


def reference(name: str) -> dict[str, Any]:
    problem, generator = read_problem(ROOT / "configs" / f"{name}.toml"), random.Random(name)
    areas = random_areas(problem, generator)
    shape = [generator.uniform(variable["min"], variable["max"]) for variable in problem.get("shape", [])]
    for variable, value in zip(problem.get("shape", []), shape):
        axis = "xyz".index(variable["axis"])
        step = value - problem["nodes"][variable["node"] - 1][axis]
        for link in [variable, *variable.get("linked", [])]:
            problem["nodes"][link["node"] - 1][axis] += link.get("factor", 1) * step
    build(problem, areas, "BandSPD")
    stride = math.ceil(len(problem["members"]) / MOST_KEPT)
    cases = [{key: values[::stride] for key, values in case.items()} for case in solve_cases(problem)]
    frequencies = []
    if "frequencies" in problem["limits"]:
        frequencies = [math.sqrt(value) / (2 * math.pi) for value in ops.eigen("-fullGenLapack", 8)]
    return {"name": name, "x": areas + shape, "stride": stride, "cases": cases, "frequencies": frequencies}


if __name__ == "__main__":
    lines = ",\n".join(json.dumps(reference(name), separators=(",", ":")) for name in NAMES)
    (ROOT / "tests/fixtures/truss-opensees.json").write_text(f"[\n{lines}\n]\n")
