#!/usr/bin/env python3
"""The time of an analysis under a design code, over that of the same truss with plain limits on stress.

Each is the best of some `pso` runs, which take turns. The time is that of the evaluations alone.
"""

import tempfile
from pathlib import Path

from sections import Problem, example, inline
from whole_run import ROOT, program_from_arguments, run

FIXED = " with no shape variables"
EVALUATIONS = {"steel-roof": 400_000, "iscso-260": 20_000, f"iscso-260{FIXED}": 20_000, "steel-space-roof": 1_000}
REPEATS = 5


def anchored(problem: Problem) -> Problem:
    """With its side files named from anywhere."""
    files = [key for key in ("nodes", "members", "drawing") if isinstance(problem.get(key), str)]
    return problem | {key: str(ROOT / "configs" / problem[key]) for key in files}


def plain(problem: Problem) -> Problem:
    kept = {key: value for key, value in problem.items() if key not in ("code", "sections", "held_out_of_plane")}
    material = dict(problem["material"])
    strength = material.pop("yield_strength")
    limits = {"displacement": problem["limits"]["displacement"], "tension": strength, "compression": strength}
    return kept | {"material": material, "areas": {"min": 200, "max": 10_000}, "limits": limits}


def main() -> None:
    program = program_from_arguments(__doc__)
    for name, count in EVALUATIONS.items():
        coded, times = anchored(example(name.removesuffix(FIXED))), [float("inf")] * 2
        if name.endswith(FIXED):
            del coded["shape"]
        with tempfile.TemporaryDirectory() as folder:
            for place, problem in list(enumerate([coded, plain(coded)])) * REPEATS:
                file = Path(folder) / "truss.toml"
                file.write_text(f"problem = {inline(problem)}\n")
                result = run(program, file, 1, "swarm.algorithm=pso", f"stop.evaluations={count}")
                times[place] = min(times[place], result["rank_seconds"][0]["evaluating"] / result["evaluations"])
        print(f"{name}: {1e6 * times[0]:.3g} us with the code, {1e6 * times[1]:.3g} without: {times[0] / times[1]:.2f}")


if __name__ == "__main__":
    main()
