"""A second solver for steel trusses, in NumPy, which shares no code with flockwork.

It reads the plainer problem files: inline nodes, members and loads, and sections that fail only by yielding or flexural
buckling. Those are a list with areas and radii, `eu-chs` under EN 1993-1-1, and `aisc-pipe`, both in millimetres.
"""

import csv
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from whole_run import ROOT

Array = NDArray[np.float64]
TABLES = ROOT / "src" / "structure" / "profile" / "tables"
INCH = 25.4
NEWTONS = {"N": 1.0, "kN": 1e3}
NO_FORCE = 1e-6


def read_sections(sections: Any) -> list[dict[str, Any]]:
    """With an area and a radius of gyration each; a pipe with its area as sold, and a tube with its D / t."""
    if not isinstance(sections, str):
        return list(sections)
    rows = list(csv.DictReader((TABLES / f"{sections}.csv").read_text().splitlines()[1:]))
    if sections == "aisc-pipe":
        sizes = [[float(row[key]) * INCH for key in ("OD", "tnom", "area", "radius")] for row in rows]
        return [
            {
                "name": row["name"],
                "area": area * INCH,
                "radius": radius,
                "sold": max(area * INCH, math.pi * (d - t) * t),
            }
            for row, (d, t, area, radius) in zip(rows, sizes, strict=True)
        ]
    tubes = [(row["name"], float(row["diameter"]), float(row["t"])) for row in rows]
    return [
        {"name": name, "area": math.pi * (d - t) * t, "radius": math.hypot(d, d - 2 * t) / 4, "ratio": d / t}
        for name, d, t in tubes
    ]


class SteelTruss:
    """A design is a place in `sections` for each group. `shape` has the values of the shape variables."""

    def __init__(self, problem: dict[str, Any], shape: list[float] | None = None) -> None:
        material, limits = problem["material"], problem.get("limits", {})
        code = problem["code"] if isinstance(problem["code"], dict) else {"name": problem["code"]}
        self.modulus, strength = material["elastic_modulus"], material["yield_strength"]
        self.sections = [
            own for own in read_sections(problem["sections"]) if own.get("ratio", 0) <= 90 * 235 / strength
        ]
        self.areas, radii = (np.array([own[key] for own in self.sections], float) for key in ("area", "radius"))
        self.masses = material["density"] * np.array([own.get("sold", own["area"]) for own in self.sections])
        is_cost = problem.get("minimize") == "cost"
        self.prices = np.array([own["cost"] for own in self.sections]) if is_cost else self.masses
        self.most_sections = limits.get("different_sections")

        drawn = np.array(problem["nodes"], float)
        nodes, self.dimensions = drawn.copy(), drawn.shape[1]
        for variable, value in zip(problem.get("shape", []), shape or [], strict=True):
            axis = "xyz".index(variable["axis"])
            for link in [variable, *variable.get("linked", [])]:
                nodes[link["node"] - 1, axis] += link.get("factor", 1) * (value - drawn[variable["node"] - 1, axis])
        bars = np.array([member[:2] for member in problem["members"]]) - 1
        self.groups = np.array([member[2] - 1 if member[2:] else k for k, member in enumerate(problem["members"])])
        spans = nodes[bars[:, 1]] - nodes[bars[:, 0]]
        self.lengths = np.linalg.norm(spans, axis=1)
        # Elongations from displacements, and nodal forces from the members' masses.
        stretch, weigh = np.zeros((2, len(bars), *nodes.shape))
        for bar, ends in enumerate(bars):
            stretch[bar, ends] = np.outer([-1, 1], spans[bar] / self.lengths[bar])
            weigh[bar, ends, -1] = -0.5 * gravity(problem)
        is_free = np.ones(nodes.shape, bool)
        for support in problem["supports"]:
            is_free[support["node"] - 1, ["xyz".index(axis) for axis in support["fix"]]] = False
        self.stretch, self.weigh = stretch[:, is_free], weigh[:, is_free]

        most = np.full(nodes.shape, np.inf)
        if limit := limits.get("displacement"):
            limit = limit if isinstance(limit, dict) else {"max": limit}
            limited = np.array(limit.get("nodes", range(1, len(nodes) + 1))) - 1
            axes = ["xyz".index(axis) for axis in limit.get("directions", "xyz"[: self.dimensions])]
            most[np.ix_(limited, axes)] = limit["max"]
        self.most_displacements = most[is_free]

        cases = problem["load_cases"]
        loads, settlements = np.zeros((2, len(cases), *nodes.shape))
        for place, case in enumerate(cases):
            for load in case.get("loads", []):
                loads[place, load["node"] - 1] += load["force"]
            for settlement in case.get("settlements", []):
                settlements[place, settlement["node"] - 1] += settlement["displacement"]
        strains = np.array([case.get("temperature", 0) * material.get("expansion", 0) for case in cases])
        free = np.outer(strains, self.lengths) - np.einsum("mnk,cnk->cm", stretch, settlements)
        sums = [[own["factors"].get(case["name"], 0) for case in cases] for own in problem.get("combinations", [])]
        factors = np.array(sums) if sums else np.eye(len(cases))
        self.loads, self.free_elongations = factors @ loads[:, is_free], factors @ free
        self.self_weights = factors @ [case.get("self_weight", 0) for case in cases]

        # For each member and section.
        slenderness = self.lengths[:, None] / radii
        squared = (slenderness / math.pi) ** 2 * strength / self.modulus
        if code["name"] == "en-1993-1-1":
            phi = 0.5 * (1 + 0.49 * (np.sqrt(squared) - 0.2) + squared)
            shares = (1.0, np.minimum(1, 1 / (phi + np.sqrt(phi**2 - squared))))
        else:
            critical = np.where(squared <= 2.25, 0.658**squared, 0.877 / squared)
            shares = (0.9, critical * (0.9 if code["name"] == "aisc-360-22" else 0.85))
        self.tension, self.compression = (share * strength * self.areas + 0 * squared for share in shares)
        most_slender = code.get("slenderness", {"tension": 300, "compression": 200} if "360" in code["name"] else {})
        self.as_tie, self.as_strut = (slenderness / most_slender.get(key, np.inf) for key in ("tension", "compression"))

    def judge(self, designs: NDArray[np.int64]) -> tuple[Array, Array]:
        """The objective, and the greatest demand / limit - 1, of each row."""
        chosen, members = designs[:, self.groups], np.arange(len(self.groups))
        rates = self.modulus * self.areas[chosen] / self.lengths
        weights = (self.masses[chosen] * self.lengths) @ self.weigh
        loads = self.loads + self.self_weights[:, None] * weights[:, None]
        loads = loads + (rates[:, None] * self.free_elongations) @ self.stretch
        stiffness = (self.stretch.T * rates[:, None]) @ self.stretch
        displacements = np.linalg.solve(stiffness, loads.transpose(0, 2, 1)).transpose(0, 2, 1)
        forces = rates[:, None] * (displacements @ self.stretch.T - self.free_elongations)
        pull, push = forces.max(axis=1), -forces.min(axis=1)
        none = NO_FORCE * np.maximum(pull, push).max(axis=1, keepdims=True)
        is_tie = (pull > none) & (push <= none)
        ratios = [pull / self.tension[members, chosen], push / self.compression[members, chosen]]
        ratios.append(np.where(is_tie, self.as_tie[members, chosen], self.as_strut[members, chosen]))
        ratios.append((np.abs(displacements) / self.most_displacements).max(axis=1))
        if self.most_sections:
            different = 1 + (np.diff(np.sort(designs), axis=1) > 0).sum(axis=1, keepdims=True)
            ratios.append(different / self.most_sections)
        return self.prices[chosen] @ self.lengths, np.hstack(ratios).max(axis=1) - 1

    def design_of(self, result: dict[str, Any]) -> NDArray[np.int64]:
        """By the names of the sections in flockwork's result.json."""
        names, design = [own["name"] for own in self.sections], np.zeros(self.groups.max() + 1, np.int64)
        design[self.groups] = [names.index(member["section"]) for member in result["members"]]
        return design


def gravity(problem: dict[str, Any]) -> float:
    """The force on a kilogram, or the file's own figure."""
    units = problem.get("units")
    return float(problem.get("gravity", 9.80665 / NEWTONS[units["force"]] if isinstance(units, dict) else 0))
