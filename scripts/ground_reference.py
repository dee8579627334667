#!/usr/bin/env python3
"""Writes tests/fixtures/ground-references.json: `ground_reference.py PROGRAM`.

It holds the optima of small ground structures by Clarabel and HiGHS, and OpenSeesPy's analysis of the layouts that
the program finds for the footbridge and for the mast.
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import openseespy.opensees as ops
import tomllib
from compare.clarabel_michell import ROOT, build_ground, least_compliance
from compare.opensees import build, read_problem, solve_cases
from scipy import optimize, sparse

HEAD = '[problem]\nkind = "ground-structure"\nmaterial = { elastic_modulus = 30, density = 2 }\n'
PLANE = """size = [6, 2]
grid = [7, 4]
supports = [{ at = [0, 0], fix = "xy" }, { at = [0, 2], fix = "xy" }, { at = [4, 0], fix = "y" }]
"""
SPACE = """size = [4, 2, 3]
grid = [5, 3, 4]
supports = [{ at = [0, 0, 0], fix = "xyz" }, { at = [0, 2, 0], fix = "xyz" }, { at = [0, 1, 3], fix = "xyz" }]
load_cases = [{ loads = [{ at = [4, 1, 1], force = [0.2, 0.3, -1] }] }]
"""
ONE = "{ loads = [{ at = [6, 2], force = [0.5, -1] }, { at = [2, 0], force = [0, -2] }] }"
TWO = "{ loads = [{ at = [6, 0], force = [1, 0.4] }] }"
STIFF = "areas = { min = 0, max = 1 }\nlimits = { volume = 12 }\n"
LIGHT = 'minimize = "volume"\nareas = { min = 0, max = 100 }\nlimits = { tension = 2, compression = 0.8 }\n'
CASES = {
    "two load cases": f"{PLANE}{STIFF}load_cases = [{ONE}, {TWO}]",
    "self-weight": f"{PLANE}{STIFF}gravity = [0, -0.1]\nload_cases = [{ONE}, {TWO}]",
    "so much self-weight that volume is left over": f"{PLANE}{STIFF}gravity = [0, -9]\nload_cases = [{ONE}]",
    "reinforcement": f"{PLANE}{STIFF}existing = [{{ from = [0, 0], to = [5, 2], area = 0.7 }}]\nload_cases = [{ONE}]",
    "three dimensions": SPACE + STIFF,
    "stress limits": f"{PLANE}{LIGHT}load_cases = [{ONE}]",
    "stress limits in three dimensions": SPACE + LIGHT,
}


def optimum(text: str) -> float:
    problem = tomllib.loads(text)["problem"]
    ground, limits = build_ground(problem), problem["limits"]
    if "volume" in limits:
        return float(least_compliance(problem, ground).solve(cp.CLARABEL))
    costs = np.concatenate([ground.lengths / limits["tension"], ground.lengths / limits["compression"]])
    return float(
        optimize.linprog(costs, A_eq=sparse.hstack([ground.balance, -ground.balance]), b_eq=ground.loads[0]).fun
    )


def confirm(program: str, name: str) -> dict[str, Any]:
    """Demand over limit in the layout that a run finds, from the truss file that it writes."""
    with tempfile.TemporaryDirectory() as folder:
        out, file = Path(folder) / "run", ROOT / "configs" / f"{name}.toml"
        command = [program, "run", str(file), "--out", str(out), "--set", "stop.evaluations=60000"]
        subprocess.run(command, check=True, capture_output=True)
        result, truss = json.loads((out / "result.json").read_text()), read_problem(out / "layout.toml")
    limits, pieces = truss["limits"], result["members"]
    areas, thinnest, lengths = [], [], []
    for number, member in enumerate(truss["members"], 1):
        own = [(math.dist(p["from"], p["to"]), p["area"]) for p in pieces if p["merged"] == number]
        lengths.append(sum(length for length, _ in own))
        areas.append(lengths[-1] / sum(length / area for length, area in own))
        thinnest.append(min(area for _, area in own))
        member[2] = number
    build(truss, areas, "FullGeneral")
    modes = limits.get("frequencies", [])
    eigenvalues = ops.eigen("-fullGenLapack", max(mode["mode"] for mode in modes)) if modes else []
    ratios = {f"frequency {m['mode']}": m["min"] * math.tau / math.sqrt(eigenvalues[m["mode"] - 1]) for m in modes}
    build(truss, areas, "FullGeneral")
    cases = solve_cases(truss)
    stresses = np.array([case["forces"] for case in cases]) / thinnest
    ratios["stress"] = float(np.abs(stresses).max() / limits["tension"])
    if "buckling" in limits:
        euler = limits["buckling"] * truss["material"]["elastic_modulus"] * np.array(thinnest) / np.square(lengths)
        ratios["buckling"] = float((-stresses / euler).max())
    if "displacement" in limits:
        moved = np.abs([case["displacements"] for case in cases])
        ratios["displacement"] = float(moved.max() / limits["displacement"]["max"])
    present = {variable: area for variable, area in enumerate(result["x"]) if area > 0}
    volume = sum(math.dist(piece["from"], piece["to"]) * piece["area"] for piece in pieces)
    return {"config": name, "variables": len(result["x"]), "areas": present, "volume": volume, "ratios": ratios}


def main() -> None:
    optima = [{"name": name, "text": HEAD + text, "optimum": optimum(HEAD + text)} for name, text in CASES.items()]
    layouts = [confirm(sys.argv[1], name) for name in ("footbridge", "mast")]
    text = json.dumps({"optima": optima, "layouts": layouts}, indent=1)
    (ROOT / "tests/fixtures/ground-references.json").write_text(text + "\n")


if __name__ == "__main__":
    main()
