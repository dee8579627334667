"""One run of flockwork, for the scripts beside this one."""

import argparse
import json
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]


def program_from_arguments(description: str | None) -> str:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--program", default=str(ROOT / "target" / "release" / "flockwork"))
    return str(parser.parse_args().program)


def run(program: str, problem: str | Path, seed: int, *settings: str) -> dict[str, Any]:
    """result.json of a file, or of an example by its name, with the peak memory added as `megabytes`."""
    file = problem if isinstance(problem, Path) else ROOT / "configs" / f"{problem}.toml"
    with tempfile.TemporaryDirectory() as folder:
        command = [program, "run", str(file), "--quiet", "--seed", str(seed), "--out", folder]
        process = subprocess.Popen(command + [f"--set={setting}" for setting in settings], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in (0, 3):
            raise subprocess.CalledProcessError(process.returncode, command)
        return {**json.loads((Path(folder) / "result.json").read_text()), "megabytes": usage.ru_maxrss / 1024}
