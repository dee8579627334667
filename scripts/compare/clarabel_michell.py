#!/usr/bin/env python3
"""The Michell beam on a fine grid: a whole flockwork run, beside Clarabel on the full cone program through cvxpy.

Both are timed by the CPU time that they take: flockwork's with its start-up and output, Clarabel's with and without
cvxpy's work on the problem.
"""

import argparse
import itertools
import json
import math
import resource
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import tomllib
from cvxpy.atoms.affine.vstack import vstack
from scipy import sparse

ROOT = Path(__file__).resolve().parents[2]
Problem = dict[str, Any]


@dataclass
class Ground:
    """`balance` times the bars' forces is the load on the free directions, to which `weight` times the areas adds."""

    ends: list[tuple[int, int]]
    nodes: Any
    lengths: Any
    balance: Any
    weight: Any
    loads: list[Any]


def node_at(nodes: Any, point: list[float]) -> int:
    return int(np.argmin(np.linalg.norm(nodes - point, axis=1)))


def build_ground(problem: Problem) -> Ground:
    """A full grid with loads and supports on single nodes."""
    steps = np.array(list(itertools.product(*map(range, problem["grid"]))))
    nodes = steps * np.array(problem["size"]) / (np.array(problem["grid"]) - 1)
    ends = [(i, j) for i, j in itertools.combinations(range(len(nodes)), 2) if math.gcd(*(steps[j] - steps[i])) == 1]
    first, second = np.array(ends).T
    lengths = np.linalg.norm(nodes[second] - nodes[first], axis=1)
    free = np.ones(nodes.shape, bool)
    for support in problem["supports"]:
        free[node_at(nodes, support["at"]), ["xyz".index(axis) for axis in support["fix"]]] = False

    def matrix(at_first: Any, at_second: Any) -> Any:
        places = np.arange(nodes.size).reshape(nodes.shape)
        rows = np.hstack([places[first], places[second]])
        columns = np.repeat(np.arange(len(ends)), rows.shape[1])
        values = np.hstack([at_first, at_second]).ravel()
        return sparse.csr_array((values, (rows.ravel(), columns)))[np.flatnonzero(free)]

    def load(case: Problem) -> Any:
        forces = np.zeros(nodes.shape)
        for entry in case["loads"]:
            forces[node_at(nodes, entry["at"])] += entry["force"]
        return forces[free]

    along = (nodes[second] - nodes[first]) / lengths[:, None]
    gravity = np.array(problem.get("gravity", [0] * nodes.shape[1])) * problem["material"].get("density", 0)
    half = 0.5 * np.outer(lengths, gravity)
    loads = [load(case) for case in problem["load_cases"]]
    return Ground(ends, nodes, lengths, matrix(-along, along), matrix(half, half), loads)


def least_compliance(problem: Problem, ground: Ground) -> Any:
    """The least complementary energy, with a rotated cone for each bar and load case. Existing bars are candidates."""
    areas, fixed = cp.Variable(len(ground.ends)), np.zeros(len(ground.ends))
    for bar in problem.get("existing", []):
        first, second = sorted(node_at(ground.nodes, bar[end]) for end in ("from", "to"))
        fixed[ground.ends.index((first, second))] = bar["area"]
    rules = [areas >= fixed, areas <= np.where(fixed > 0, fixed, problem["areas"]["max"])]
    rules.append(ground.lengths @ (areas - fixed) <= problem["limits"]["volume"])
    energy = 0
    for loads in ground.loads:
        forces, bounds = cp.Variable(areas.size), cp.Variable(areas.size)
        rules.append(ground.balance @ forces == (loads + ground.weight @ areas if "gravity" in problem else loads))
        rules.append(cp.SOC(bounds + areas, vstack([2 * forces, bounds - areas])))
        energy += ground.lengths @ bounds / (2 * problem["material"]["elastic_modulus"])
    return cp.Problem(cp.Minimize(energy), rules)


def run_flockwork(program: str, file: Path, settings: list[str]) -> tuple[Problem, float]:
    """The result of a run, and its CPU time."""

    def spent() -> float:
        return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))

    with tempfile.TemporaryDirectory() as folder:
        out, before = Path(folder) / "run", spent()
        options = [word for setting in settings for word in ("--set", setting)]
        subprocess.run([program, "run", str(file), "--out", str(out), *options], check=True, capture_output=True)
        return json.loads((out / "result.json").read_text()), spent() - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", default=str(ROOT / "target/release/flockwork"))
    parser.add_argument("--grid", type=int, nargs=2, default=[25, 13])
    options = parser.parse_args()
    file = ROOT / "configs/michell.toml"
    result, ours = run_flockwork(options.program, file, [f"problem.grid={options.grid}"])
    problem = tomllib.loads(file.read_text())["problem"] | {"grid": options.grid}
    ground = build_ground(problem)
    program, before = least_compliance(problem, ground), time.process_time()
    data, chain, inverse = program.get_problem_data(cp.CLARABEL, solver_opts={})
    prepared = time.process_time()
    program.unpack_results(chain.solve_via_data(program, data), chain, inverse)
    after, gap = time.process_time(), 1 - result["lower_bound"] / result["objective"]
    print(f"{len(ground.ends):,} candidate bars")
    print(f"flockwork: {result['objective']:.7f}, proved to {gap:.0e}, in {ours:.2f} s")
    print(f"Clarabel:  {program.value:.7f} in {after - prepared:.2f} s; {after - before:.2f} s with cvxpy's share")


if __name__ == "__main__":
    main()
