#!/usr/bin/env python3
"""Time and peak memory at ten times the usual particles, variables and members, and what a worker costs the master."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from whole_run import ROOT, program_from_arguments, run


def show(label: str, program: str, problem: str | Path, *settings: str) -> None:
    result = run(program, problem, 1, "swarm.algorithm=lpso", *settings)
    each = 1e6 * result["seconds"] / result["evaluations"]
    print(f"| {label} | {each:.3g} microseconds an evaluation | {result['megabytes']:.0f} MB |", flush=True)


def master_cost(program: str, folder: str, schedule: str, particles: int) -> float:
    """The seconds for each iteration in which the master of two ranks neither evaluates nor waits."""
    settings = [f"swarm={{algorithm='lpso',particles={particles}}}", f"parallel.schedule={schedule}"]
    command = ["mpirun", "-np", "2", program, "run", str(ROOT / "configs" / "rosenbrock.toml"), "--quiet", "--force"]
    command += ["--out", folder, f"--set=stop.evaluations={20000 + 200 * particles}", *(f"--set={s}" for s in settings)]
    consent = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=os.environ | consent)
    result = json.loads((Path(folder) / "result.json").read_text())
    master = result["rank_seconds"][0]
    return float((result["seconds"] - master["evaluating"] - master["waiting"]) / result["iterations"])


def main() -> None:
    program = program_from_arguments(__doc__)
    for particles, variables, iterations in ((20, 30, 5000), (200, 30, 5000), (20, 300, 5000), (20, 30, 500000)):
        settings = (f"swarm.particles={particles}", f"problem.dimensions={variables}", f"stop.iterations={iterations}")
        show(f"{particles} particles, {variables} variables, {iterations} iterations", program, "rosenbrock", *settings)
    with tempfile.TemporaryDirectory() as folder:
        for members, size in ((3000, []), (30000, ["--sides=24", "--storeys=257"])):
            tower = Path(folder) / "tower.toml"
            maker = [sys.executable, str(ROOT / "scripts" / "make_tower.py"), *size]
            tower.write_text(subprocess.run(maker, check=True, capture_output=True, text=True).stdout)
            show(f"a tower of {members} members, 64 particles", program, tower, "stop={evaluations=640}")
        # With two particles an iteration is one exchange with the worker. All else is counted against that, too.
        exchange, crowd = (master_cost(program, folder, "static", particles) for particles in (2, 202))
        print(f"static: {1e6 * exchange:.2f} microseconds a worker, {1e6 * (crowd - exchange) / 200:.2f} a particle")
        print(f"dynamic: {1e6 * master_cost(program, folder, 'dynamic', 20) / 20:.2f} microseconds an evaluation")


if __name__ == "__main__":
    main()
