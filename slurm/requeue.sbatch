#!/bin/bash
# A run that is longer than the wall-time limit. Two minutes before the limit it writes a checkpoint, and the job
# goes back in the queue to continue. docs/cluster.md describes FLOCKWORK, LAUNCHER, OUT and MOST_REQUEUES.
#
#   sbatch --ntasks=20 --time=24:00:00 slurm/requeue.sbatch problem.toml
#
#SBATCH --job-name=flockwork
#SBATCH --ntasks=4
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --output=flockwork-%j.log
#SBATCH --open-mode=append
set -euo pipefail
flockwork=${FLOCKWORK:-$(command -v flockwork || echo target/release/flockwork)}
read -ra launcher <<<"${LAUNCHER:-mpirun --bind-to none}"
(($#)) || set -- configs/truss-72.toml

# In the background, because bash runs a trap only between commands.
"${launcher[@]}" "$flockwork" run "$@" --out "${OUT:-runs/job-$SLURM_JOB_ID}" --resume &
run=$!
warned=false
trap 'warned=true; kill -USR1 "$run" || true' USR1

# The trap cuts the first wait short; the second gives the run's own exit code.
code=0
wait "$run" || code=$?
if $warned; then
    code=0
    wait "$run" || code=$?
fi

# Codes 0 to 3 mean that the run is over, well or badly. A job that was cancelled had no warning.
if $warned && ((code > 3 && ${SLURM_RESTART_COUNT:-0} < ${MOST_REQUEUES:-50})); then
    echo "near the time limit: job $SLURM_JOB_ID goes back in the queue"
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$code"
