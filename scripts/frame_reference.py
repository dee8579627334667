#!/usr/bin/env python3
"""Writes tests/fixtures/frames.json: random plane frames, each with its analysis by OpenSeesPy.

Usage: python3 scripts/frame_reference.py
"""

import json
import math
import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import openseespy.opensees as ops

MODULUS, DENSITY, GRAVITY = 206000.0, 7.8e-6, 9.81
HINGES = ["none", "start", "end", "both"]  # in the order of OpenSees's release codes


@dataclass
class Case:
    self_weight: float
    loads: dict[int, list[int]]  # node: x, y, moment
    line_loads: dict[int, list[int]]  # member: x, y


@dataclass
class Frame:
    nodes: list[list[int]]
    members: list[list[int]]  # from, to, release
    plates: list[list[int]]
    supports: dict[int, str]
    cases: list[Case]


def random_frame(bays: int, storeys: int, rng: random.Random) -> Frame:
    """A crooked grid with hinged beams, and a pin-ended brace."""
    width = bays + 1
    nodes = [
        [6000 * i + rng.randint(-700, 700), 4000 * j + rng.randint(-600, 600)]
        for j in range(storeys + 1)
        for i in range(width)
    ]
    upper = range(width + 1, len(nodes) + 1)
    members = [[*rng.sample([n - width, n], 2), 0] for n in upper]
    beams = [n for n in upper if n % width]
    members += [[*rng.sample([n, n + 1], 2), k % 4] for k, n in enumerate(beams)]
    members.append([1, width + 2, 3])
    plates = [[rng.randint(*bounds) for bounds in [(200, 600), (6, 12), (150, 300), (8, 20)]] for _ in members]
    cases = [
        Case(
            weight,
            {n: [rng.randint(-size, size) * 1000 for size in (40, 90, 50000)] for n in rng.sample(upper, 2)},
            {m: [rng.randint(-5, 5), rng.randint(-30, 5)] for m in rng.sample(range(1, len(members) + 1), 4)},
        )
        for weight in (1.2, 0.0)
    ]
    return Frame(nodes, members, plates, {n + 1: ["xyr", "xy", "y", "xyr"][n] for n in range(width)}, cases)


def problem_file(frame: Frame) -> str:
    def tables(items: list[dict[str, Any]]) -> str:
        rows = (", ".join(f"{key} = {json.dumps(value)}" for key, value in item.items()) for item in items)
        return "[" + ", ".join(f"{{ {row} }}" for row in rows) + "]"

    hinges = [{"member": k, "at": HINGES[m[2]]} for k, m in enumerate(frame.members, 1) if m[2]]
    names = ["web_height", "web_thickness", "flange_width", "flange_thickness"]
    sections = [dict(zip(names, plates, strict=True), group=k) for k, plates in enumerate(frame.plates, 1)]
    steel = f"elastic_modulus = {MODULUS}, density = {DENSITY}, yield_strength = 235, design_strength = 215"
    lines = [
        f'[problem]\nkind = "steel-frame"\ngravity = {GRAVITY}\nnodes = {frame.nodes}',
        f"members = {[member[:2] for member in frame.members]}\nhinges = {tables(hinges)}",
        f"supports = {tables([{'node': node, 'fix': fix} for node, fix in frame.supports.items()])}",
        f"material = {{ {steel} }}",
        f"sections = {tables(sections)}",
    ]
    for case in frame.cases:
        loads = [{"node": node, "force": load[:2], "moment": load[2]} for node, load in case.loads.items()]
        spread = [{"member": member, "force": load} for member, load in case.line_loads.items()]
        lines.append(f"[[problem.load_cases]]\nself_weight = {case.self_weight}")
        lines.append(f"loads = {tables(loads)}\nline_loads = {tables(spread)}")
    return "\n".join(lines)


def analyse(frame: Frame, case: Case) -> dict[str, Any]:
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    for number, point in enumerate(frame.nodes, 1):
        ops.node(number, *map(float, point))
    for node, fix in frame.supports.items():
        ops.fix(node, *(int(letter in fix) for letter in "xyr"))
    ops.geomTransf("Linear", 1)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    for number, (start, end, release) in enumerate(frame.members, 1):
        height, web, width, flange = frame.plates[number - 1]
        area = float(height * web + 2 * width * flange)
        inertia = (width * (height + 2 * flange) ** 3 - (width - web) * height**3) / 12
        ops.element("elasticBeamColumn", number, start, end, area, MODULUS, inertia, 1, "-release", release)
        dx, dy = (b - a for a, b in zip(frame.nodes[start - 1], frame.nodes[end - 1], strict=True))
        length = math.hypot(dx, dy)
        x, y = map(float, case.line_loads.get(number, [0, 0]))
        y -= case.self_weight * GRAVITY * DENSITY * area
        ops.eleLoad("-ele", number, "-type", "-beamUniform", (dx * y - dy * x) / length, (dx * x + dy * y) / length)
    for node, load in case.loads.items():
        ops.load(node, *map(float, load))
    ops.system("BandSPD")
    ops.numberer("RCM")
    ops.constraints("Plain")
    ops.integrator("LoadControl", 1.0)
    ops.algorithm("Linear")
    ops.analysis("Static")
    if ops.analyze(1) != 0:
        raise RuntimeError("OpenSees could not analyse a frame")
    return {
        "displacements": [ops.nodeDisp(node + 1) for node in range(len(frame.nodes))],
        "end_forces": [ops.eleResponse(member + 1, "localForce") for member in range(len(frame.members))],
    }


def main() -> None:
    rng = random.Random(1)
    frames = [random_frame(bays, storeys, rng) for bays, storeys in [(1, 2), (2, 2), (3, 3)]]
    entries = [{"problem": problem_file(f), "cases": [analyse(f, case) for case in f.cases]} for f in frames]
    path = Path(__file__).resolve().parent.parent / "tests/fixtures/frames.json"
    path.write_text("[\n" + ",\n".join(map(json.dumps, entries)) + "\n]\n")


if __name__ == "__main__":
    main()
