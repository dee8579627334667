#!/usr/bin/env python3
"""Time to each sizing optimum: `auto` against SciPy's SLSQP on a NumPy model, started in the middle of the bounds.

The NumPy model is also an independent analysis of the design that `auto` reports.
"""

import statistics
import time

import numpy as np
import tomllib
from numpy.typing import NDArray
from scipy.optimize import minimize
from whole_run import ROOT, program_from_arguments, run

Array = NDArray[np.float64]
OPTIMA = {"truss-10": 5060.854, "truss-25": 484.0514, "truss-72": 379.6148}


class Truss:
    def __init__(self, name: str) -> None:
        problem = tomllib.loads((ROOT / "configs" / f"{name}.toml").read_text())["problem"]
        nodes, members = np.array(problem["nodes"], float), np.array(problem["members"]) - 1
        self.limits, self.areas, self.groups = problem["limits"], problem["areas"], members[:, 2]
        spans = nodes[members[:, 1]] - nodes[members[:, 0]]
        lengths = np.linalg.norm(spans, axis=1)
        free, watched = np.ones(nodes.shape, bool), np.zeros(nodes.shape, bool)
        for support in problem["supports"]:
            free[support["node"] - 1, ["xyz".index(axis) for axis in support["fix"]]] = False
        sway = self.limits["displacement"]
        for node in sway.get("nodes", range(1, len(nodes) + 1)):
            watched[node - 1, ["xyz".index(axis) for axis in sway["directions"]]] = True
        stretch = np.zeros((len(members), *nodes.shape))
        for end, sign in ((0, -1), (1, 1)):
            stretch[np.arange(len(members)), members[:, end]] = sign * spans / lengths[:, None]
        loads = np.zeros((len(problem["load_cases"]), *nodes.shape))
        for case, table in enumerate(problem["load_cases"]):
            for load in table["loads"]:
                loads[case, load["node"] - 1] += load["force"]
        self.stretch, self.loads, self.watched = stretch[:, free], loads[:, free].T, watched[free]
        self.stiffness = problem["material"]["elastic_modulus"] / lengths
        self.weights = np.bincount(self.groups, problem["material"]["density"] * lengths)

    def margins(self, areas: Array) -> Array:
        """1 - demand / limit."""
        moved = np.linalg.solve(self.stretch.T * (self.stiffness * areas[self.groups]) @ self.stretch, self.loads)
        stress = self.stiffness[:, None] * (self.stretch @ moved)
        used = np.maximum(stress / self.limits["tension"], -stress / self.limits["compression"])
        sway = np.abs(moved[self.watched]) / self.limits["displacement"]["max"]
        return np.asarray(1 - np.concatenate([used.ravel(), sway.ravel()]), float)

    def solve(self) -> tuple[float, float]:
        """SLSQP's seconds and weight."""
        bounds = [(self.areas["min"], self.areas["max"])] * len(self.weights)
        middle = np.mean(bounds, axis=1)
        slope = self.weights / (self.weights @ middle)
        start = time.perf_counter()
        found = minimize(
            lambda areas: slope @ areas,
            middle,
            jac=lambda _: slope,
            bounds=bounds,
            constraints={"type": "ineq", "fun": self.margins},
            method="SLSQP",
            options={"ftol": 1e-8, "maxiter": 500},
        )
        return time.perf_counter() - start, float(self.weights @ found.x)


def main() -> None:
    program = program_from_arguments(__doc__)
    for name, optimum in OPTIMA.items():
        truss = Truss(name)
        theirs, weight = sorted(truss.solve() for _ in range(5))[2]
        results = [run(program, name, seed, f"stop.target={optimum * (1 + 1e-5)}") for seed in range(1, 12)]
        ours = statistics.median(result["seconds"] for result in results)
        worst = max(-truss.margins(np.array(result["x"])).min() for result in results)
        print(
            f"{name}: auto {1e3 * ours:.1f} ms (largest demand / limit - 1 by NumPy: {worst:.1e}), "
            f"SLSQP {1e3 * theirs:.1f} ms (weight {weight:.4f}): {theirs / ours:.1f} times"
        )


if __name__ == "__main__":
    main()
