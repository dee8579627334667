#!/bin/bash
# One run for each seed of a job array, each in OUT/seed-N. docs/cluster.md describes FLOCKWORK, LAUNCHER and OUT.
#
#   sbatch --array=1-30 slurm/seeds.sbatch problem.toml
#
#SBATCH --job-name=flockwork-seeds
#SBATCH --array=1-10
#SBATCH --ntasks=2
#SBATCH --time=01:00:00
#SBATCH --output=flockwork-%A-%a.log
set -euo pipefail
flockwork=${FLOCKWORK:-$(command -v flockwork || echo target/release/flockwork)}
read -ra launcher <<<"${LAUNCHER:-mpirun --bind-to none}"
(($#)) || set -- configs/truss-72.toml

seed=$SLURM_ARRAY_TASK_ID
out=${OUT:-runs/job-$SLURM_ARRAY_JOB_ID}/seed-$seed
exec "${launcher[@]}" "$flockwork" run "$@" --seed "$seed" --out "$out" --resume
