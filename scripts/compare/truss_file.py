"""The geometry, supports and loads of a sizing problem's file, for the analyses beside this module."""

import csv
from pathlib import Path
from typing import Any

import numpy as np
import tomllib
from numpy.typing import NDArray

Array = NDArray[np.float64]
CONFIGS = Path(__file__).resolve().parents[2] / "configs"


def inline_tables(problem: dict[str, Any]) -> None:
    """Replaces an example's CSV files of nodes, members and sections by lists, and their labels by numbers."""
    nodes, members, sections = (
        list(csv.reader((CONFIGS / problem[key]).read_text().splitlines()))[1:] for key in ("nodes", "members", "areas")
    )
    numbers = {row[0]: number for number, row in enumerate(nodes, 1)}
    groups = list(dict.fromkeys(row[3] for row in members))
    problem["nodes"] = [row[1:] for row in nodes]
    problem["members"] = [[numbers[start], numbers[end], groups.index(group) + 1] for _, start, end, group in members]
    problem["areas"] = {"values": sorted(float(row[1]) for row in sections)}
    for entry in [*problem["supports"], *(load for case in problem["load_cases"] for load in case["loads"])]:
        entry["node"] = numbers[entry["node"]]


class TrussFile:
    """`loads`, `masses` and `watched` have a row for each free direction. It reads one table of `displacement`."""

    def __init__(self, text: str) -> None:
        problem = tomllib.loads(text)["problem"]
        if isinstance(problem["nodes"], str):
            inline_tables(problem)
        nodes, rows = np.array(problem["nodes"], float), np.array(problem["members"]) - 1
        self.limits, self.areas = problem["limits"], problem["areas"]
        self.modulus, self.density = problem["material"]["elastic_modulus"], problem["material"]["density"]
        self.ends, self.groups = rows[:, :2], rows[:, 2] if rows.shape[1] > 2 else np.arange(len(rows))
        spans = nodes[rows[:, 1]] - nodes[rows[:, 0]]
        self.lengths = np.linalg.norm(spans, axis=1)
        # A member's elongation for a unit displacement of each end.
        self.cosines = np.stack([-spans, spans], axis=1) / self.lengths[:, None, None]
        self.weights = np.bincount(self.groups, self.density * self.lengths)

        self.free: NDArray[np.bool_] = np.ones(nodes.shape, bool)
        watched, masses = np.zeros(nodes.shape, bool), np.zeros(nodes.shape)
        for support in problem["supports"]:
            self.free[support["node"] - 1, ["xyz".index(axis) for axis in support["fix"]]] = False
        sway = self.limits.get("displacement", {"max": 1, "directions": ""})
        for node in sway.get("nodes", range(1, len(nodes) + 1)):
            watched[node - 1, ["xyz".index(axis) for axis in sway["directions"]]] = True
        for mass in problem.get("masses", []):
            masses[mass["node"] - 1] += mass["mass"]
        loads = np.zeros((len(problem.get("load_cases", [])), *nodes.shape))
        for case, table in enumerate(problem.get("load_cases", [])):
            for load in table["loads"]:
                loads[case, load["node"] - 1] += load["force"]
        self.loads, self.masses, self.watched = loads[:, self.free].T, masses[self.free], watched[self.free]
        self.most_sway = sway["max"]
