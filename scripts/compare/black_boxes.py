#!/usr/bin/env python3
"""Test problems as a `lines` solver: `black_boxes.py NAME [DIGITS]`.

A name is a key of PROBLEMS or TRUSSES, cec-1 to cec-28, bbob-FUNCTION-INSTANCE, or sizing-VARIABLES-CONSTRAINTS.
If BLACK_BOX_WAITS names a file, that gets the seconds for which each design was waited for.
"""

import json
import math
import os
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

Vector = Sequence[float]
# A third entry is "integer", or a catalogue's values.
Bound = tuple[float, float] | tuple[float, float, str | Vector]


@dataclass
class Problem:
    """`function` returns the objective and then the constraints, which are met at 0 or below."""

    function: Callable[[Vector], Vector]
    bounds: Sequence[Bound]
    optimum: float

    def constraints(self) -> int:
        return len(self.function([0.3 * bound[0] + 0.7 * bound[1] for bound in self.bounds])) - 1

    def file(self, *arguments: str) -> str:
        """The text of a problem file that runs this script with `arguments`."""
        variables = [f'{{ name = "x{i}", {domain(bound)} }}' for i, bound in enumerate(self.bounds)]
        constraints = [f'{{ name = "g{j}", max = 0 }}' for j in range(self.constraints())]
        command = json.dumps([sys.executable, __file__, *arguments])
        return (
            f'[problem]\nkind = "external"\nprotocol = "lines"\ncommand = {command}\n'
            f"variables = [{', '.join(variables)}]\nconstraints = [{', '.join(constraints)}]\n"
        )


def domain(bound: Bound) -> str:
    if len(bound) > 2 and bound[2] != "integer":
        return f"values = {list(bound[2])}"
    return f"min = {bound[0]}, max = {bound[1]}, integer = {str(len(bound) > 2).lower()}"


def welded_beam(x: Vector) -> Vector:
    h, length, t, b = x
    primary = 6000 / (math.sqrt(2) * h * length)
    radius = math.hypot(length / 2, (h + t) / 2)
    polar = 2 * math.sqrt(2) * h * length * (length**2 / 12 + ((h + t) / 2) ** 2)
    secondary = 6000 * (14 + length / 2) * radius / polar
    shear = math.sqrt(primary**2 + primary * secondary * length / radius + secondary**2)
    buckling = 4.013 * 30e6 * t * b**3 / 6 / 196 * (1 - t / 28 * math.sqrt(30 / 48))
    cost = 1.10471 * h * h * length + 0.04811 * t * b * (14 + length)
    return [cost, shear - 13600, 504000 / (b * t * t) - 30000, h - b, 2.1952 / (t**3 * b) - 0.25, 6000 - buckling]


def pressure_vessel(x: Vector) -> Vector:
    shell, head, r, length = 0.0625 * x[0], 0.0625 * x[1], x[2], x[3]
    cost = 0.6224 * shell * r * length + 1.7781 * head * r * r + shell * shell * (3.1661 * length + 19.84 * r)
    return [cost, 0.0193 * r - shell, 0.00954 * r - head, 1296000 - math.pi * r * r * (length + 4 / 3 * r)]


def spring(x: Vector) -> Vector:
    d, coil, turns = x
    shear = (4 * coil * coil - d * coil) / (12566 * (coil * d**3 - d**4)) + 1 / (5108 * d * d) - 1
    surge = 1 - 140.45 * d / (coil * coil * turns)
    return [(turns + 2) * coil * d * d, 1 - coil**3 * turns / (71785 * d**4), shear, surge, (d + coil) / 1.5 - 1]


def speed_reducer(x: Vector) -> Vector:
    b, m, z, l1, l2, d1, d2 = x
    weight = 0.7854 * b * m * m * (3.3333 * z * z + 14.9334 * z - 43.0934) - 1.508 * b * (d1 * d1 + d2 * d2)
    weight += 7.4777 * (d1**3 + d2**3) + 0.7854 * (l1 * d1 * d1 + l2 * d2 * d2)
    ratios = [27 / (b * m * m * z), 397.5 / (b * m * m * z * z), m * z / 40, 5 * m / b, b / (12 * m)]
    for span, d, torque, stress, fit in ((l1, d1, 16.9e6, 110, 1.5), (l2, d2, 157.5e6, 85, 1.1)):
        ratios += [1.93 * span**3 / (m * z * d**4), math.sqrt((745 * span / (m * z)) ** 2 + torque) / (stress * d**3)]
        ratios += [(fit * d + 1.9) / span]
    return [weight, *(ratio - 1 for ratio in ratios)]


def g04(x: Vector) -> Vector:
    a, b, c, d, e = x
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c * c
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    value = 5.3578547 * c * c + 0.8356891 * a * e + 37.293239 * a - 40792.141
    return [value, u - 92, -u, v - 110, 90 - v, w - 25, 20 - w]


def g06(x: Vector) -> Vector:
    a, b = x
    return [(a - 10) ** 3 + (b - 20) ** 3, 100 - (a - 5) ** 2 - (b - 5) ** 2, (a - 6) ** 2 + (b - 5) ** 2 - 82.81]


def g07(x: Vector) -> Vector:
    a, b, c, d, e, f, g, h, i, j = x
    value = a * a + b * b + a * b - 14 * a - 16 * b + (c - 10) ** 2 + 4 * (d - 5) ** 2 + (e - 3) ** 2 + 45
    return [
        value + 2 * (f - 1) ** 2 + 5 * g * g + 7 * (h - 11) ** 2 + 2 * (i - 10) ** 2 + (j - 7) ** 2,
        4 * a + 5 * b - 3 * g + 9 * h - 105,
        10 * a - 8 * b - 17 * g + 2 * h,
        -8 * a + 2 * b + 5 * i - 2 * j - 12,
        3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * c * c - 7 * d - 120,
        5 * a * a + 8 * b + (c - 6) ** 2 - 2 * d - 40,
        a * a + 2 * (b - 2) ** 2 - 2 * a * b + 14 * e - 6 * f,
        0.5 * (a - 8) ** 2 + 2 * (b - 4) ** 2 + 3 * e * e - f - 30,
        -3 * a + 6 * b + 12 * (i - 8) ** 2 - 7 * j,
    ]


def g09(x: Vector) -> Vector:
    a, b, c, d, e, f, g = x
    value = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6 + 7 * f * f + g**4
    return [
        value - 4 * f * g - 10 * f - 8 * g,
        2 * a * a + 3 * b**4 + c + 4 * d * d + 5 * e - 127,
        7 * a + 3 * b + 10 * c * c + d - e - 282,
        23 * a + b * b + 6 * f * f - 8 * g - 196,
        4 * a * a + b * b - 3 * a * b + 2 * c * c + 5 * f - 11 * g,
    ]


def g10(x: Vector) -> Vector:
    a, b, c, d, e, f, g, h = x
    linear = [0.0025 * (d + f) - 1, 0.0025 * (e + g - d) - 1, 0.01 * (h - e) - 1]
    exchangers = [833.33252 * d + 100 * a - a * f - 83333.333, 1250 * (e - d) + b * (d - g)]
    return [a + b + c, *linear, *exchangers, 1250000 - 2500 * e + c * (e - h)]


def g01(x: Vector) -> Vector:
    pairs = [2 * (x[i] + x[j]) + x[9 + i] + x[9 + j] - 10 for i, j in ((0, 1), (0, 2), (1, 2))]
    links = [g for i in range(3) for g in (x[9 + i] - 8 * x[i], x[9 + i] - 2 * x[3 + 2 * i] - x[4 + 2 * i])]
    return [5 * sum(v - v * v for v in x[:4]) - sum(x[4:]), *pairs, *links]


# The g problems are from the CEC 2006 suite. But for g04 and g09, about 0.01% of the box or less is feasible.
PROBLEMS = {
    "welded-beam": Problem(welded_beam, [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.724852),
    "pressure-vessel": Problem(pressure_vessel, [(1, 99, "integer")] * 2 + [(10, 200)] * 2, 6059.714335),
    "spring": Problem(spring, [(0.05, 2), (0.25, 1.3), (2, 15)], 0.01266523),
    "speed-reducer": Problem(
        speed_reducer,
        [(2.6, 3.6), (0.7, 0.8), (17, 28, "integer"), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
        2994.471066,
    ),
    "g01": Problem(g01, [(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)], -15),
    "g04": Problem(g04, [(78, 102), (33, 45)] + [(27, 45)] * 3, -30665.538672),
    "g06": Problem(g06, [(13, 100), (0, 100)], -6961.813876),
    "g07": Problem(g07, [(-10, 10)] * 10, 24.306209),
    "g09": Problem(g09, [(-10, 10)] * 7, 680.630057),
    "g10": Problem(g10, [(100, 10000)] + [(1000, 10000)] * 2 + [(10, 1000)] * 5, 7049.248021),
}
TRUSSES = {
    "truss-10": 5060.854,
    "truss-25": 484.0514,
    "truss-72": 379.6148,
    "truss-10-catalogue": 5490.738,
    "truss-25-catalogue": 484.8542,
    "truss-10-frequency": 524.451,
    "truss-two-bar": 1.828125,
    "truss-roof": 329.7618,
    "truss-dome": 996.2925,
    "truss-200": 25446.66,
    "truss-200-catalogue": 26996.42,
    "truss-mast": 9765.957,
    "truss-mast-catalogue": 9774.693,
    "truss-girder": 10062.89,
    "truss-girder-catalogue": 10415.52,
}


def cec(number: int) -> Problem:
    """A function of the CEC 2013 suite in 10 dimensions, less its optimum."""
    import pygmo

    fitness = pygmo.problem(pygmo.cec2013(number, 10)).fitness
    optimum = 100 * (number - 15 if number < 15 else number - 14)
    return Problem(lambda x: [float(fitness(x)[0]) - optimum], [(-100, 100)] * 10, 0)


def bbob(number: int, instance: int) -> Problem:
    """A function of COCO's bbob suite in 10 dimensions, less its optimum."""
    import cocoex

    function = cocoex.BareProblem("bbob", number, 10, instance)
    optimum = function.best_value()
    return Problem(lambda x: [float(function(list(x)) - optimum)], [(-5, 5)] * 10, 0)


def two_bar(x: Vector) -> Vector:
    """configs/truss-two-bar.toml by statics: two tubes of 5 m, each compressed by 375 kN."""
    area = math.pi * x[0] * 0.005
    euler = math.pi**2 * 2.1e8 * (x[0] ** 2 + 0.005**2) / (8 * 5**2)
    return [78 * 10 * area, 375 / area / 1.6e5 - 1, 375 / area / euler - 1]


def truss(name: str) -> Problem:
    """The weight, and demand / limit - 1 for each limit."""
    if name == "truss-two-bar":
        return Problem(two_bar, [(0.02, 0.5)], TRUSSES[name])
    import numpy as np
    from numpy_truss import Truss

    model = Truss(name)
    values = model.areas.get("values")
    bound: Bound = (values[0], values[-1], values) if values else (model.areas["min"], model.areas["max"])
    return Problem(
        lambda x: [float(model.weights @ x), *(-model.margins(np.array(x))).tolist()],
        [bound] * len(model.weights),
        TRUSSES[name],
    )


def sizing(size: int, constraints: int) -> Problem:
    """Like a redundant truss: each limit is a sum of flexibilities, and each of those has two members side by side."""
    import numpy as np

    random = np.random.default_rng(1)
    weights, partners = random.uniform(1, 9, size), random.permutation(size)
    loads = random.random((constraints, size)) ** 4
    loads /= loads.sum(axis=1, keepdims=True)
    return Problem(
        lambda x: [float(weights @ x), *(loads @ (1 / (x + 0.3 * np.array(x)[partners])) - 1).tolist()],
        [(0.1, 10)] * size,
        math.nan,
    )


def named(name: str) -> Problem:
    family, *numbers = name.split("-")
    if family == "cec":
        return cec(int(numbers[0]))
    if family == "bbob":
        return bbob(int(numbers[0]), int(numbers[1]))
    if family == "sizing":
        return sizing(int(numbers[0]), int(numbers[1]))
    return truss(name) if name in TRUSSES else PROBLEMS[name]


if __name__ == "__main__":
    function = named(sys.argv[1]).function
    written = f"{{:.{sys.argv[2]}g}}".format if len(sys.argv) > 2 else repr
    waits, answered = list[float](), time.perf_counter()
    for line in sys.stdin:
        waits.append(time.perf_counter() - answered)
        try:
            sys.stdout.write(" ".join(map(written, function([float(word) for word in line.split()]))) + "\n")
        except ZeroDivisionError:
            sys.stdout.write("fail\n")
        answered = time.perf_counter()
        sys.stdout.flush()
    if "BLACK_BOX_WAITS" in os.environ:
        Path(os.environ["BLACK_BOX_WAITS"]).write_text(json.dumps(waits))
