#!/usr/bin/env python3
"""Measures the search for steel sections. NumPy judges each design again, but the space roof's.

`small` compares generated trusses with a full enumeration. `runs` gives an example's results over seeds. `annealing`
gives those of plain annealing on a tower, and needs a C compiler. Times are CPU seconds of the whole process.
"""

import argparse
import itertools
import json
import random
import resource
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import tomllib
from steel_truss import SteelTruss
from whole_run import ROOT, run

Problem = dict[str, Any]
TOLERANCE = 1e-9
MOST_DESIGNS = 50_000
FEATURES = ["displacement", "self-weight", "temperature", "settlement", "few sections", "cost", "slenderness", "space"]


def seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def example(name: str) -> Problem:
    return dict(tomllib.loads((ROOT / "configs" / f"{name}.toml").read_text())["problem"])


def inline(value: Any) -> str:
    """As TOML."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {inline(own)}" for key, own in value.items()) + " }"
    return "[" + ", ".join(map(inline, value)) + "]" if isinstance(value, list) else json.dumps(value)


def small_geometry(is_spatial: bool, draw: random.Random) -> tuple[list[list[float]], list[list[int]], list[int]]:
    """Nodes in metres, members and supported nodes, of a braced stub tower or a girder with crossed diagonals."""
    if is_spatial:
        corners = [(1, 1), (-1, 1), (-1, -1), (1, -1)]
        nodes = [[half * x, half * y, z] for half, z in ((2.0, 0), (draw.uniform(0.8, 2), 3)) for x, y in corners]
        bars = [[k + 1, (k + step) % 4 + 5] for k in range(4) for step in (0, 1, 3)]
        bars += [[k + 5, (k + 1) % 4 + 5] for k in range(4)] + [[5, 7]]
        return nodes, bars, [1, 2, 3, 4]
    bays, width = draw.randint(1, 3), draw.uniform(2, 4)
    nodes = [[width * i, y] for i in range(bays + 1) for y in (0, draw.uniform(2, 3))]
    bars = [[2 * i + a, 2 * i + b] for i in range(bays) for a, b in ((1, 3), (2, 4), (1, 4), (2, 3), (3, 4))]
    return nodes, bars + [[1, 2]] * (bays > 1), [1, 2 * bays + 1] if bays > 1 else [1, 2]


def small_truss(seed: int) -> tuple[Problem, list[str]]:
    """A redundant truss, mirrored or not, shifted, and in metres and kilonewtons or in millimetres and newtons."""
    draw = random.Random(seed)
    features = [feature for feature in FEATURES if draw.random() < 0.35]
    nodes, bars, supported = small_geometry("space" in features, draw)
    dimensions, groups = len(nodes[0]), min(len(bars), draw.randint(3, 7))
    (metre, kilonewton), mirror = draw.choice([(1, 1), (1e3, 1e3)]), draw.choice([1, -1])
    shift, stress = draw.uniform(-100, 100), 1e3 * kilonewton / metre**2
    pipes = example("iscso-260")["sections"][3:30]
    sections = [
        {"name": pipe["name"], "area": pipe["area"] * 1e-6 * metre**2, "radius": pipe["radius"] * 1e-3 * metre}
        | ({"cost": pipe["area"] * draw.uniform(0.7, 1.5)} if "cost" in features else {})
        for pipe in draw.sample(pipes, min(len(pipes), int(MOST_DESIGNS ** (1 / groups))))
    ]
    labels = [bar % groups + 1 for bar in range(len(bars))]
    draw.shuffle(labels)

    def load_case() -> dict[str, Any]:
        loaded = draw.sample([node for node in range(1, len(nodes) + 1) if node not in supported], 2)
        forces = [[draw.uniform(-90, 90) * kilonewton for _ in range(dimensions)] for _ in loaded]
        case: dict[str, Any] = {"loads": [{"node": n, "force": f} for n, f in zip(loaded, forces, strict=True)]}
        if "self-weight" in features:
            case["self_weight"] = draw.uniform(1, 20)
        if "temperature" in features:
            case["temperature"] = draw.uniform(-50, 50)
        if "settlement" in features:
            case["settlements"] = [{"node": 1, "displacement": [draw.uniform(-2e-3, 2e-3) * metre] * dimensions}]
        return case

    slenderness = {"slenderness": {"tension": 300, "compression": 200}} if "slenderness" in features else {}
    problem = {
        "kind": "truss",
        "units": {"length": "m" if metre == 1 else "mm", "force": "kN" if metre == 1 else "N", "mass": "kg"},
        "code": {"name": "aisc-lrfd-1994"} | slenderness,
        "material": {"elastic_modulus": 2e5 * stress, "density": 7850 / metre**3, "yield_strength": 250 * stress}
        | {"expansion": 1.2e-5},
        "minimize": "cost" if "cost" in features else "mass",
        "sections": sections,
        "nodes": [[(mirror * node[0] + shift) * metre, *(part * metre for part in node[1:])] for node in nodes],
        "members": [[*bar, label] for bar, label in zip(bars, labels, strict=True)],
        "supports": [{"node": node, "fix": "xyz"[:dimensions]} for node in supported],
        "load_cases": [load_case() for _ in range(draw.randint(1, 3))],
        "limits": ({"displacement": draw.uniform(2e-3, 5e-3) * metre} if "displacement" in features else {})
        | ({"different_sections": draw.randint(2, min(3, groups - 1))} if "few sections" in features else {}),
    }
    return problem | ({"held_out_of_plane": "all"} if dimensions == 2 else {}), features


def small(options: argparse.Namespace) -> None:
    counts: dict[bool, list[int]] = {True: [0, 0], False: [0, 0]}
    evaluations, start = [], seconds()
    for seed in range(options.first, options.first + options.count):
        problem, features = small_truss(seed)
        truss = SteelTruss(problem)
        designs = np.array(list(itertools.product(range(len(truss.sections)), repeat=truss.groups.max() + 1)))
        objectives, violations = truss.judge(designs)
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "truss.toml"
            file.write_text(f"problem = {inline(problem)}\n")
            result = run(options.program, file, seed)
        [objective], [violation] = truss.judge(truss.design_of(result)[None])
        is_solvable = bool(violations.min() <= TOLERANCE)
        best = objectives[violations <= TOLERANCE].min() if is_solvable else violations.min()
        found = violation if not is_solvable else objective if violation <= TOLERANCE else np.inf
        counts[is_solvable][0] += found <= best * (1 + 1e-7)
        counts[is_solvable][1] += 1
        evaluations.append(result["evaluations"])
        if found > best * (1 + 1e-7):
            print(f"seed {seed}: {'objective' if is_solvable else 'violation'} {found:.6g} for {best:.6g}; {features}")
    print("the optimum in {} of {}, and the least violation in {} of {}".format(*counts[True], *counts[False]))
    print(f"median {statistics.median(evaluations):.0f} evaluations; mean {(seconds() - start) / options.count:.2f} s")


def runs(options: argparse.Namespace) -> None:
    problem = example(options.name)
    for seed in range(options.first, options.first + options.count):
        start = seconds()
        result = run(options.program, options.name, seed, *options.set)
        line = f"seed {seed}: {result['objective']:.2f}, {'feasible' if result['feasible'] else 'infeasible'}, "
        line += f"{result['evaluations']} evaluations, {seconds() - start:.1f} s, {result['stop']}"
        if not isinstance(problem["nodes"], str):
            truss = SteelTruss(problem, result["x"][len(result["x"]) - len(problem.get("shape", [])) :])
            [objective], [violation] = truss.judge(truss.design_of(result)[None])
            line += f"; NumPy: {objective:.2f}, largest demand / limit - 1 {violation:.1e}"
        print(line, flush=True)


def annealing(options: argparse.Namespace) -> None:
    truss = SteelTruss(example(options.name))
    order = np.argsort(truss.areas)
    tables = [table[:, order] for table in (truss.tension, truss.compression, truss.as_tie, truss.as_strut)]
    parts = [truss.stretch, truss.weigh, truss.lengths, truss.modulus * truss.areas[order], truss.masses[order]]
    parts += [*tables, truss.loads, truss.self_weights, truss.most_displacements]
    sizes = [*truss.stretch.shape, len(truss.loads), len(order)]
    text = " ".join(map(str, sizes + [number for part in parts for number in part.ravel().tolist()]))
    with tempfile.TemporaryDirectory() as folder:
        source, program = Path(__file__).with_name("plain_annealing.c"), f"{folder}/plain_annealing"
        subprocess.run(["cc", "-O3", "-march=native", source, "-o", program, "-lm"], check=True)
        for seed in range(options.first, options.first + options.count):
            start, command = seconds(), [program, str(options.trials), str(seed)]
            levels = subprocess.run(command, input=text, text=True, capture_output=True, check=True).stdout.split()
            [objective], [violation] = truss.judge(order[[int(level) for level in levels]][None])
            print(
                f"seed {seed}: {objective:.2f}, largest demand / limit - 1 {violation:.1e}, {seconds() - start:.0f} s"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["small", "runs", "annealing"])
    parser.add_argument("name", nargs="?", default="iscso-260", help="an example")
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--count", type=int, default=10, help="how many seeds")
    parser.add_argument("--set", action="append", default=[], help="a setting for `runs`")
    parser.add_argument("--trials", type=int, default=30_000_000, help="for `annealing`")
    parser.add_argument("--program", default=str(ROOT / "target" / "release" / "flockwork"))
    options = parser.parse_args()
    {"small": small, "runs": runs, "annealing": annealing}[options.what](options)


if __name__ == "__main__":
    main()
