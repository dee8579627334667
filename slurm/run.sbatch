#!/bin/bash
# One run. Arguments go to `flockwork run`; docs/cluster.md describes FLOCKWORK, LAUNCHER and OUT.
#
#   sbatch --ntasks=20 slurm/run.sbatch problem.toml --seed 7
#
#SBATCH --job-name=flockwork
#SBATCH --ntasks=4
#SBATCH --time=01:00:00
#SBATCH --output=flockwork-%j.log
set -euo pipefail
flockwork=${FLOCKWORK:-$(command -v flockwork || echo target/release/flockwork)}
read -ra launcher <<<"${LAUNCHER:-mpirun --bind-to none}"
(($#)) || set -- configs/truss-72.toml

exec "${launcher[@]}" "$flockwork" run "$@" --out "${OUT:-runs/job-$SLURM_JOB_ID}" --resume
