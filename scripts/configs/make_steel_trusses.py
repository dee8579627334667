#!/usr/bin/env python3
"""Writes the two steel towers and the space roof into configs/. Every member chooses its own section."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

from make_tower import listed

CONFIGS = Path(__file__).resolve().parents[2] / "configs"
MADE = "Made by scripts/configs/make_steel_trusses.py."
HEAD = """[problem]
kind = "truss"
units = { length = "mm", force = "N", mass = "kg" }"""
S355 = """code = "en-1993-1-1"
material = { name = "S355", elastic_modulus = 210000, density = 7.85e-6, yield_strength = 355 }"""
Point = tuple[int, int, int]


def lattice(rings: Sequence[Sequence[Point]], braces: Callable[[int], list[tuple[int, int]]]) -> str:
    """Legs, rings and crossed diagonals between rings of nodes, and `braces` across each ring but the lowest."""
    sides, bars = len(rings[0]), []
    for storey in range(len(rings) - 1):
        below, above = storey * sides + 1, (storey + 1) * sides + 1
        for side in range(sides):
            after = (side + 1) % sides
            bars += [[below + side, above + side], [above + side, above + after]]
            bars += [[below + side, above + after], [below + after, above + side]]
        bars += [[above + first, above + second] for first, second in braces(storey)]
    nodes = listed("nodes", [str(list(point)) for ring in rings for point in ring], 4)
    supports = listed("supports", [f'{{ node = {side + 1}, fix = "xyz" }}' for side in range(sides)], 4)
    return "\n".join([nodes, listed("members", [str(bar) for bar in bars], 10), supports])


def load_case(name: str, forces: dict[int, tuple[float, float, float]], more: str = "") -> str:
    loads = [f"{{ node = {node}, force = {[round(part) for part in force]} }}" for node, force in forces.items()]
    return f'[[problem.load_cases]]\nname = "{name}"\n{more}{listed("loads", loads, 2)}\n'


def square_tower() -> str:
    storeys, corners = 12, [(1, 1), (-1, 1), (-1, -1), (1, -1)]
    halves = [round(1000 + 3000 * (1 - level / storeys) ** 1.5) for level in range(storeys + 1)]
    rings = [[(half * x, half * y, 3500 * level) for x, y in corners] for level, half in enumerate(halves)]

    def wind(name: str, x: float, y: float, down: float) -> str:
        levels = {node: (node - 1) // 4 for node in range(5, 4 * storeys + 5)}
        gust = {node: 0.5 + level / storeys for node, level in levels.items()}
        weight = {node: down * (8 if level == storeys else 1) for node, level in levels.items()}
        return load_case(name, {node: (x * gust[node], y * gust[node], -weight[node]) for node in levels})

    top = list(range(4 * storeys + 1, 4 * storeys + 5))
    return f"""# Radio tower of 204 tubes to EN 1993-1-1, with a limit on its sway. {MADE}

{HEAD}
{S355}
sections = "eu-chs"
{lattice(rings, lambda storey: [(storey % 2, 2 + storey % 2)])}
limits = {{ displacement = {{ max = 120, nodes = {top}, directions = "xy" }} }}

{wind("west", 5e3, 0, 4e3)}
{wind("south-east", -3.5e3, 3.5e3, 4e3)}
{wind("north", 0, -5e3, 2e3)}"""


def hexagonal_tower() -> str:
    storeys, angles = 13, [side * math.pi / 3 for side in range(6)]
    radii = [2500 + 2500 * ((level - 9) / 9) ** 2 for level in range(storeys + 1)]
    rings = [
        [(round(radius * math.cos(angle)), round(radius * math.sin(angle)), 3000 * level) for angle in angles]
        for level, radius in enumerate(radii)
    ]
    top = range(6 * storeys + 1, 6 * storeys + 7)

    def wind(x: float, y: float) -> dict[int, tuple[float, float, float]]:
        return {node: (8 * x, 8 * y, 0) if node in top else (x, y, 0) for node in range(7, top.stop)}

    return f"""# Water tower of 351 pipes to AISC 360-22, under its own weight too. {MADE}

{HEAD}
code = "aisc-360-22"
material = {{ name = "A53 B", elastic_modulus = 200000, density = 7.85e-6, yield_strength = 240 }}
sections = "aisc-pipe"
{lattice(rings, lambda _: [(0, 2), (2, 4), (4, 0)])}
combinations = [
  {{ name = "full", factors = {{ dead = 1.4, water = 1.4 }} }},
  {{ name = "full, wind x", factors = {{ dead = 1.2, water = 1.2, wind_x = 1 }} }},
  {{ name = "full, wind 120", factors = {{ dead = 1.2, water = 1.2, wind_x = -0.5, wind_y = 0.87 }} }},
  {{ name = "empty, wind 240", factors = {{ dead = 0.9, wind_x = -0.5, wind_y = -0.87 }} }},
]

{load_case("dead", {node: (0, 0, -50e3) for node in top}, "self_weight = 1" + chr(10))}
{load_case("water", {node: (0, 0, -250e3) for node in top})}
{load_case("wind_x", wind(4e3, 0))}
{load_case("wind_y", wind(0, 4e3))}"""


def roof_combinations() -> list[str]:
    snows, winds = ["snow", "drift_x", "drift_y"], ["west", "east", "south", "north"]
    strength: list[dict[str, float]] = [{"dead": 1.35}]
    strength += [{"dead": 1.35, snow: 1.5} for snow in snows] + [{"dead": 1, wind: 1.5} for wind in winds]
    strength += [{"dead": 1.35, snow: 1.5, wind: 0.9} for snow in snows[1:] for wind in winds]
    service: list[dict[str, float]] = [{"dead": 1, other: 1} for other in [*snows, "west"]]

    def entry(factors: dict[str, float], checks: str) -> str:
        name = f"{'ULS' if checks == 'strength' else 'SLS'} {' + '.join(factors)}"
        terms = ", ".join(f"{case} = {factor}" for case, factor in factors.items())
        return f'{{ name = "{name}", factors = {{ {terms} }}, checks = "{checks}" }}'

    return [entry(own, "strength") for own in strength] + [entry(own, "service") for own in service]


def space_roof() -> dict[str, str]:
    """A square-on-square double-layer grid, on columns at every second node of its edge."""
    across, along, bay, depth = 18, 14, 3000, 2400
    top = {(i, j): f"T{i}_{j}" for i in range(across + 1) for j in range(along + 1)}
    bottom = {(i, j): f"B{i}_{j}" for i in range(across) for j in range(along)}
    nodes = [f"{name},{bay * i},{bay * j},{depth}" for (i, j), name in top.items()]
    nodes += [f"{name},{bay * i + bay // 2},{bay * j + bay // 2},0" for (i, j), name in bottom.items()]
    members = [
        f"{name},{layer[other]}"
        for layer in (top, bottom)
        for (i, j), name in layer.items()
        for other in ((i + 1, j), (i, j + 1))
        if other in layer
    ]
    members += [f"{name},{top[i + p, j + q]}" for (i, j), name in bottom.items() for p in (0, 1) for q in (0, 1)]
    columns = [(i, j) for i, j in top if i % 2 == j % 2 == 0 and (i in (0, across) or j in (0, along))]
    fixes = {(0, 0): "xyz", (across, 0): "yz"}
    supports = [f'{{ node = "{top[column]}", fix = "{fixes.get(column, "z")}" }}' for column in columns]

    def pressure(name: str, axis: int, halves: tuple[float, float], more: str = "") -> str:
        """In kPa, downwards, on the two halves of the roof along an axis."""
        middle = [(across // 2, 0), (across // 2, along)] if axis == 0 else [(0, along // 2), (across, along // 2)]
        boxes = [((0, 0), middle[1]), (middle[0], (across, along))]
        parts = [((0, 0), (across, along), halves[0])] if halves[0] == halves[1] else []
        parts = parts or [(*box, size) for box, size in zip(boxes, halves, strict=True)]
        loads = [f'{{ from = "{top[a]}", to = "{top[b]}", intensity = [0, 0, {-size}e-3] }}' for a, b, size in parts]
        return f'[[problem.load_cases]]\nname = "{name}"\n{more}{listed("loads", loads, 1)}\n'

    cases = [pressure("dead", 0, (0.45, 0.45), "self_weight = 1\n"), pressure("snow", 0, (0.8, 0.8))]
    cases += [pressure(name, axis, (1.0, 0.3)) for axis, name in enumerate(["drift_x", "drift_y"])]
    cases += [pressure(name, axis, (-0.9, -0.4)) for axis, name in enumerate(["west", "south"])]
    cases += [pressure(name, axis, (-0.4, -0.9)) for axis, name in enumerate(["east", "north"])]
    problem = f"""# Space roof of {len(members):,} tubes in at most 8 sections, under 20 combinations. {MADE}

{HEAD}
{S355}
sections = "eu-chs"
nodes = "steel-space-roof/nodes.csv"
members = "steel-space-roof/members.csv"
{listed("supports", supports, 3)}
limits = {{ displacement = {{ max = 140, directions = "z" }}, different_sections = 8 }}
{listed("combinations", roof_combinations(), 1)}

{chr(10).join(cases)}"""
    return {
        "steel-space-roof.toml": problem,
        "steel-space-roof/nodes.csv": "\n".join(["node,x,y,z", *nodes, ""]),
        "steel-space-roof/members.csv": "\n".join(["from,to", *members, ""]),
    }


if __name__ == "__main__":
    files = {"steel-tower-204.toml": square_tower(), "steel-tower-351.toml": hexagonal_tower(), **space_roof()}
    for name, text in files.items():
        (CONFIGS / name).parent.mkdir(exist_ok=True)
        (CONFIGS / name).write_text(text)
