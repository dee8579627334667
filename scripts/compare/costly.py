#!/usr/bin/env python3
"""Measures `auto` on a small budget, beside its peers, and prints the tables of docs/costly.md.

It needs scipy, pynomadbbo, soogo, cma and coco-experiment. The peers take an hour, so --cache keeps their results.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import black_boxes
import costly_peers

ROOT = Path(__file__).resolve().parents[2]
# They have 29 to 60 variables and about 500 constraints, so COBYQA and NOMAD take minutes for each run.
LARGE = [f"truss-{name}{kind}" for name in ("200", "mast", "girder") for kind in ("", "-catalogue")]
CONSTRAINED = [name for name in (*black_boxes.PROBLEMS, *black_boxes.TRUSSES) if name not in LARGE]
# `auto` was tuned on instances above 100, and is reported on the first ones.
BBOB = [f"bbob-{number}-{{seed}}" for number in range(1, 25)]
BBOB_BUDGET = 300
NEGLIGIBLE = 1e-4


def budget_of(name: str) -> int:
    return BBOB_BUDGET if name.startswith("bbob") else 10 * len(black_boxes.named(name).bounds) + 40


def error_of(name: str, objective: float) -> float:
    """Relative, unless the optimum is 0."""
    optimum = black_boxes.named(name).optimum
    return max(objective - optimum, 0) / (abs(optimum) or 1)


def is_level(ours: float, theirs: float) -> bool:
    return ours <= 1.25 * theirs or ours < NEGLIGIBLE


@dataclass
class Bench:
    program: str
    seeds: int
    folder: Path
    cache: Path

    def ours(self, name: str, seed: int, budget: int, digits: Sequence[str] = (), *settings: str) -> float:
        problem, path, out = black_boxes.named(name), self.folder / "problem.toml", self.folder / "out"
        path.write_text(problem.file(name, *digits))
        command = [self.program, "run", str(path), "--quiet", "--force", "--seed", str(seed), "--out", str(out)]
        command += [f"--set={setting}" for setting in (f"stop.evaluations={budget}", *settings)]
        ended = subprocess.run(command, check=False, capture_output=True, text=True)
        if ended.returncode in (1, 2, 101):
            raise SystemExit(ended.stderr)
        result = json.loads((out / "result.json").read_text())
        objective, *constraints = problem.function(result["x"])
        return error_of(name, objective) if result["feasible"] and (digits or max([0, *constraints]) <= 0) else math.inf

    def theirs(self, peer: str, name: str, seed: int) -> float:
        path = self.cache / f"{peer}-{name}-{seed}"
        if not path.exists():
            path.write_text(str(costly_peers.best_of(peer, black_boxes.named(name), budget_of(name), seed)))
        return error_of(name, float(path.read_text()))

    def median(self, pattern: str, error: Callable[[str, int], float]) -> float:
        return statistics.median(error(pattern.format(seed=seed), seed) for seed in range(1, self.seeds + 1))

    def compare(self, names: Sequence[str], peers: Sequence[str]) -> None:
        row("problem", "`auto`", *peers)
        table = []
        for pattern in names:
            errors = [self.median(pattern, lambda name, seed: self.ours(name, seed, budget_of(name)))]
            errors += [self.median(pattern, partial(self.theirs, peer)) for peer in peers]
            row(pattern.removesuffix("-{seed}"), *errors)
            table.append(errors)
        level = (sum(is_level(errors[0], errors[place]) for errors in table) for place in range(1, len(peers) + 1))
        row("`auto` is level or ahead on", "", *level)
        row("under 1e-3", *(sum(error <= 1e-3 for error in column) for column in zip(*table, strict=True)))

    def rounds(self, names: Sequence[str]) -> None:
        row("problem", "20 particles, 15 rounds, 5 digits")
        for pattern in names:
            row(pattern, self.median(pattern, lambda name, seed: self.ours(name, seed, 300, "5", "swarm.particles=20")))

    def times(self) -> None:
        """How long the solver waits for its designs."""
        row("problem", "calls", "particles", "seconds in all", "longest round")
        record = os.environ["BLACK_BOX_WAITS"] = str(self.folder / "waits.json")
        cases = [(name, 300, 0) for name in ("bbob-8-1", "sizing-10-10", "truss-10", "truss-10-catalogue")]
        for name, budget, particles in [*cases, ("sizing-20-50", 600, 0), ("sizing-20-50", 600, 20)]:
            self.ours(name, 1, budget, (), *([f"swarm.particles={particles}"] if particles else []))
            waits = json.loads(Path(record).read_text())
            row(name, budget, particles or "", sum(waits), max(waits))


def row(*cells: object) -> None:
    def shown(cell: object) -> str:
        if not isinstance(cell, float):
            return str(cell)
        return "none" if cell == math.inf else "0" if cell < 1e-8 else f"{cell:.2g}"

    print("|", " | ".join(map(shown, cells)), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", choices=["constrained", "large", "rounds", "bbob", "time"])
    parser.add_argument("--program", default=str(ROOT / "target/release/flockwork"))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--cache", type=Path, help="a folder for the peers' results")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.program, arguments.seeds, Path(folder), arguments.cache or Path(folder))
        bench.cache.mkdir(exist_ok=True)
        if arguments.suite == "constrained":
            bench.compare(CONSTRAINED, ["COBYQA", "SLSQP", "NOMAD"])
        elif arguments.suite == "large":
            bench.compare(LARGE, ["SLSQP"])
        elif arguments.suite == "rounds":
            bench.rounds([*CONSTRAINED, "truss-200"])
        elif arguments.suite == "time":
            bench.times()
        else:
            bench.compare(BBOB, ["COBYQA", "NOMAD", "DYCORS", "lq-CMA-ES"])


if __name__ == "__main__":
    main()
