"""Minimax problems whose worst case is known, as a solver on the `lines` protocol.

The argument has a letter for each pair of a design and a noise variable. For `i` the worst noise lies inside its
interval and moves with the design. For `e` it lies at either end, and the worst case has a kink where they swap.
"""

import math
import sys

CENTRES = [0.7, -0.4, 0.2, -0.9]


def term(kind: str, x: float, neighbour: float, centre: float, z: float | None) -> float:
    """With no z, the term at its worst."""
    if kind == "i":
        wave = 1.0 if z is None else math.cos(1.2 * (z - 0.3 * neighbour))
        return (x - centre) ** 2 + (1 + 0.5 * math.sin(x)) * wave
    lever = 0.8 * (x - 0.5 * neighbour - 0.3)
    return math.cosh(x - centre) + (abs(lever) if z is None else z * lever)


def value(kinds: str, x: list[float], z: list[float] | None = None) -> float:
    """With no z, the worst case."""
    return sum(term(kind, x[k], x[k - 1], CENTRES[k], z[k] if z else None) for k, kind in enumerate(kinds))


if __name__ == "__main__":
    kinds = sys.argv[1]
    for line in sys.stdin:
        numbers = [float(word) for word in line.split()]
        print(repr(value(kinds, numbers[: len(kinds)], numbers[len(kinds) :])), flush=True)
