#!/usr/bin/env python3
"""Analyses a second of a whole flockwork run on a truss, beside OpenSeesPy's on the same truss.

Both are timed by the CPU time that they take, flockwork's with its start-up and output. One analysis covers every load
case. OpenSeesPy builds the model once for each design, and factorises it once.
"""

import argparse
import json
import random
import resource
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import openseespy.opensees as ops
import tomllib

ROOT = Path(__file__).resolve().parents[2]
Problem = dict[str, Any]


def read_problem(path: Path) -> Problem:
    problem: Problem = tomllib.loads(path.read_text())["problem"]
    return problem


def build(problem: Problem, areas: list[float], system: str) -> None:
    """Sets up a truss whose members all have numbered groups, with one area for each group."""
    dimensions, material = len(problem["nodes"][0]), problem["material"]
    ops.wipe()
    ops.model("basic", "-ndm", dimensions, "-ndf", dimensions)
    for node, point in enumerate(problem["nodes"], 1):
        ops.node(node, *map(float, point))
    for support in problem["supports"]:
        ops.fix(support["node"], *(int(axis in support["fix"]) for axis in "xyz"[:dimensions]))
    for added in problem.get("masses", []):
        ops.mass(added["node"], *[float(added["mass"])] * dimensions)
    ops.uniaxialMaterial("Elastic", 1, float(material["elastic_modulus"]))
    for member, (start, end, group) in enumerate(problem["members"], 1):
        area = areas[group - 1]
        ops.element("Truss", member, start, end, area, 1, "-rho", material["density"] * area, "-cMass", 1)
    ops.timeSeries("Constant", 1)
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system(system)
    ops.integrator("LoadControl", 1.0)
    ops.algorithm("Linear", "-factorOnce")
    ops.analysis("Static")


def solve_cases(problem: Problem) -> list[dict[str, Any]]:
    """The member forces and nodal displacements of each load case, for the model last built."""
    results = []
    for case in problem.get("load_cases", []):
        ops.pattern("Plain", 1, 1)
        for load in case["loads"]:
            ops.load(load["node"], *map(float, load["force"]))
        if ops.analyze(1) != 0:
            raise RuntimeError("OpenSeesPy could not solve the truss")
        forces = [ops.basicForce(member + 1)[0] for member in range(len(problem["members"]))]
        moved = [ops.nodeDisp(node + 1) for node in range(len(problem["nodes"]))]
        results.append({"forces": forces, "displacements": moved})
        ops.remove("loadPattern", 1)
    return results


def random_areas(problem: Problem, generator: random.Random) -> list[float]:
    groups = max(member[2] for member in problem["members"])
    return [generator.uniform(problem["areas"]["min"], problem["areas"]["max"]) for _ in range(groups)]


def opensees_rate(problem: Problem, system: str, seconds: float) -> float:
    generator, count, start = random.Random(1), 0, time.process_time()
    while time.process_time() - start < seconds:
        build(problem, random_areas(problem, generator), system)
        solve_cases(problem)
        count += 1
    return count / (time.process_time() - start)


def flockwork_rate(program: str, file: Path, evaluations: int) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    settings = ["swarm.algorithm=pso", "swarm.particles=64", f"stop.evaluations={evaluations}"]
    with tempfile.TemporaryDirectory() as folder:
        out, start = Path(folder) / "run", used()
        command = [program, "run", str(file), "--out", str(out), *(f"--set={setting}" for setting in settings)]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return float(json.loads((out / "result.json").read_text())["evaluations"] / (used() - start))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", type=Path, default=ROOT / "configs/truss-72.toml")
    parser.add_argument("--program", default=str(ROOT / "target/release/flockwork"))
    parser.add_argument("--evaluations", type=int, default=3_200_000)
    options = parser.parse_args()
    problem = read_problem(options.file)
    theirs, system = max((opensees_rate(problem, system, 1.0), system) for system in ("BandSPD", "ProfileSPD"))
    ours = flockwork_rate(options.program, options.file, options.evaluations)
    print(f"OpenSeesPy ({system}): {theirs:,.0f} analyses a second")
    print(f"flockwork (whole run, pso, 64 particles): {ours:,.0f} analyses a second")
    print(f"ratio: {ours / theirs:,.0f}")


if __name__ == "__main__":
    main()
