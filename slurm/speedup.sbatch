#!/bin/bash
# The speed-up study on 1, 2, 5, 10 and 20 ranks. Arguments go to `flockwork speedup`; docs/cluster.md describes
# FLOCKWORK, LAUNCHER and OUT. Add --exclusive to sbatch, so that no other job disturbs the times.
#
#   sbatch slurm/speedup.sbatch problem.toml --repeats 5
#
#SBATCH --job-name=flockwork-speedup
#SBATCH --ntasks=20
#SBATCH --time=01:00:00
#SBATCH --output=flockwork-%j.log
set -euo pipefail
flockwork=${FLOCKWORK:-$(command -v flockwork || echo target/release/flockwork)}
read -ra launcher <<<"${LAUNCHER:-mpirun --bind-to none}"
(($#)) || set -- configs/truss-72.toml

exec "${launcher[@]}" "$flockwork" speedup "$@" --out "${OUT:-runs/job-$SLURM_JOB_ID}"
