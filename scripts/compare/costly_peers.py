"""Other optimisers for a costly function. Each works in the unit box, and starts again at random when it ends.

Those that take a start begin in the middle of the box for odd seeds, and at random for even ones.
"""

import bisect
import contextlib
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from black_boxes import Bound, Problem
from truss_file import Array

# What stands for every value of a design that cannot be analysed.
FAILED = 1e12


class SpentError(Exception):
    """The budget is used up."""


def levels(bound: Bound) -> list[float]:
    if len(bound) == 2:
        return []
    return list(range(int(bound[0]), int(bound[1]) + 1)) if isinstance(bound[2], str) else list(bound[2])


class Meter:
    """A problem in the unit box. It counts different designs, rounds discrete variables, and keeps the best."""

    def __init__(self, problem: Problem, budget: int) -> None:
        self.problem, self.budget, self.best = problem, budget, math.inf
        self.size, self.constraints = len(problem.bounds), problem.constraints()
        self.levels = [levels(bound) for bound in problem.bounds]
        self.answers: dict[tuple[float, ...], Array] = {}
        self.requests = 0

    def value(self, axis: int, share: float) -> float:
        bound, allowed = self.problem.bounds[axis], self.levels[axis]
        value = bound[0] + min(max(share, 0), 1) * (bound[1] - bound[0])
        if not allowed:
            return value
        above = bisect.bisect_left(allowed, value)
        return min(allowed[max(above - 1, 0) : above + 1], key=lambda level: abs(level - value))

    def is_spent(self) -> bool:
        # A peer may ask for known designs without end.
        return len(self.answers) >= self.budget or self.requests >= 20 * self.budget

    def __call__(self, point: Any) -> Array:
        design = tuple(self.value(axis, float(share)) for axis, share in enumerate(point))
        if self.is_spent():
            raise SpentError
        self.requests += 1
        if design not in self.answers:
            try:
                answer = np.array(self.problem.function(design), float)
            except ZeroDivisionError:
                answer = np.full(1 + self.constraints, FAILED)
            self.answers[design] = answer
            # A peer that converges from outside gets the benefit of the doubt. flockwork must be strictly feasible.
            if (answer[1:] <= 1e-6).all():
                self.best = min(self.best, answer[0])
        return self.answers[design]


def scipy_method(method: str, options: dict[str, float]) -> Callable[[Meter, Array, int], None]:
    def search(meter: Meter, start: Array, _seed: int) -> None:
        from scipy.optimize import minimize

        size = max(abs(meter(start)[0]), 1e-12) if method == "SLSQP" else 1
        limits = [{"type": "ineq", "fun": lambda point: -meter(point)[1:]}] if meter.constraints else []
        box = [(0, 1)] * meter.size
        minimize(lambda at: meter(at)[0] / size, start, method=method, bounds=box, constraints=limits, options=options)

    return search


def nomad(meter: Meter, start: Array, seed: int) -> None:
    import PyNomad

    # NOMAD has integers of its own, which stand for the places of a discrete variable.
    tops = [len(allowed) - 1 if allowed else 1 for allowed in meter.levels]

    def share(axis: int, value: float) -> float:
        bound, allowed = meter.problem.bounds[axis], meter.levels[axis]
        return (allowed[round(value)] - bound[0]) / (bound[1] - bound[0]) if allowed else value

    def answer(point: Any) -> int:
        if meter.is_spent():
            return 0
        values = meter([share(axis, point.get_coord(axis)) for axis in range(meter.size)])
        point.setBBO(" ".join(map(repr, values.tolist())).encode())
        return 1

    kinds = " ".join("I" if allowed else "R" for allowed in meter.levels)
    settings = [f"BB_OUTPUT_TYPE OBJ{' PB' * meter.constraints}", f"BB_INPUT_TYPE ({kinds})", f"SEED {seed}"]
    settings += [f"MAX_BB_EVAL {meter.budget - len(meter.answers)}", "DISPLAY_DEGREE 0"]
    first = [round(at * top) if allowed else at for at, top, allowed in zip(start, tops, meter.levels, strict=True)]
    PyNomad.optimize(answer, first, [0] * meter.size, tops, settings)


def dycors(meter: Meter, _start: Array, seed: int) -> None:
    from soogo import dycors as search

    left = meter.budget - len(meter.answers)
    search(lambda points: np.array([meter(at)[0] for at in points]), [(0.0, 1.0)] * meter.size, left, seed=seed)


def lq_cma_es(meter: Meter, start: Array, seed: int) -> None:
    import cma

    options = {"bounds": [0, 1], "seed": seed, "verbose": -9, "verb_log": 0}
    cma.fmin_lq_surr2(lambda point: meter(point)[0], start, 0.2, options)


PEERS: dict[str, Callable[[Meter, Array, int], None]] = {
    "COBYQA": scipy_method("COBYQA", {"initial_tr_radius": 0.25, "final_tr_radius": 1e-8}),
    "SLSQP": scipy_method("SLSQP", {"ftol": 1e-10, "maxiter": 1000}),
    "NOMAD": nomad,
    "DYCORS": dycors,
    "lq-CMA-ES": lq_cma_es,
}


def best_of(peer: str, problem: Problem, budget: int, seed: int) -> float:
    """The least feasible objective that a peer finds, or infinity."""
    meter, random = Meter(problem, budget), np.random.default_rng(seed)
    start = np.full(meter.size, 0.5) if seed % 2 else random.random(meter.size)
    with contextlib.suppress(SpentError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while not meter.is_spent():
            PEERS[peer](meter, start, int(random.integers(1, 10000)))
            start = random.random(meter.size)
    return float(meter.best)
