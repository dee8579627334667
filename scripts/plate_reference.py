#!/usr/bin/env python3
"""Writes tests/fixtures/plate.json: the deflection of a shaped cantilever plate, by CalculiX.

The plate is that of configs/plate-cantilever.toml, on a mapped mesh of eight-node quadrilaterals.
Usage: python3 scripts/plate_reference.py
"""

import json
import math
import subprocess
import tempfile
from pathlib import Path

LENGTH, FORCE = 30.0, 10.0
HEIGHTS = [round(2 + 8 * math.sqrt(1 - k / 20) - 0.5 * (k % 2), 2) for k in range(21)]
COLUMNS, ROWS = 160, 40
# CalculiX expands a sheet into solids, which is plane stress only if it is thin. The load is scaled to match.
THICKNESS = 0.01


def node(column: int, row: int) -> int:
    return column * (2 * ROWS + 1) + row + 1


def deck() -> str:
    lines = ["*NODE, NSET=ALL"]
    for i in range(2 * COLUMNS + 1):
        place = i * (len(HEIGHTS) - 1) / (2 * COLUMNS)
        left = min(int(place), len(HEIGHTS) - 2)
        height = HEIGHTS[left] + (place - left) * (HEIGHTS[left + 1] - HEIGHTS[left])
        for j in range(0, 2 * ROWS + 1, 1 + i % 2):
            lines.append(f"{node(i, j)}, {LENGTH * i / (2 * COLUMNS):.12f}, {height * (j / (2 * ROWS) - 1):.12f}")
    lines.append("*ELEMENT, TYPE=CPS8, ELSET=PLATE")
    around = [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1)]
    for k in range(COLUMNS * ROWS):
        i, j = divmod(k, ROWS)
        lines.append(", ".join(map(str, [k + 1, *(node(2 * i + a, 2 * j + b) for a, b in around)])))
    lines += ["*MATERIAL, NAME=M", "*ELASTIC", "200e3, 0.3", "*SOLID SECTION, ELSET=PLATE, MATERIAL=M", str(THICKNESS)]
    lines += ["*BOUNDARY", *(f"{node(0, j)}, 1, 2" for j in range(2 * ROWS + 1)), "*STEP", "*STATIC", "*CLOAD"]
    for j in range(2 * ROWS + 1):
        simpson = 1 if j in (0, 2 * ROWS) else 4 if j % 2 else 2
        lines.append(f"{node(2 * COLUMNS, j)}, 2, {-FORCE * THICKNESS * simpson / (6 * ROWS):.12e}")
    return "\n".join([*lines, "*NODE PRINT, NSET=ALL", "U", "*END STEP", ""])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plate.inp").write_text(deck())
        subprocess.run(["ccx", "plate"], cwd=folder, check=True, capture_output=True)
        rows = [line.split() for line in Path(folder, "plate.dat").read_text().splitlines()]
    deflection = max(abs(float(row[2])) for row in rows if len(row) == 4)
    path = Path(__file__).resolve().parent.parent / "tests/fixtures/plate.json"
    path.write_text(json.dumps({"heights": HEIGHTS, "deflection": deflection}) + "\n")


if __name__ == "__main__":
    main()
