#!/usr/bin/env bash
# What scripts/run installs and builds on several kinds of machine. Each is a PATH of stand-ins that log their calls.
set -euo pipefail
run=$(realpath "$(dirname "$0")/../scripts/run")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

stand_in() {
    # shellcheck disable=SC2016 # for the stand-in to expand
    printf '#!/bin/sh\necho "${0##*/} $*" >>"%s/calls"\n%s\n' "$scratch" "${2:-}" >"$1"
    chmod +x "$1"
}

# on_machine USER_ID PROGRAMS [ARGUMENT...]: runs scripts/run where only these programs are installed.
on_machine() {
    rm -rf bin calls target home
    mkdir -p bin target/release home
    for tool in bash sh cp cut dirname env grep sed sort; do ln -s "$(command -v $tool)" bin; done
    stand_in bin/id "echo $1"
    stand_in target/release/flockwork
    stand_in home/rustc "echo rustc 9.0.0"
    for program in cargo cc mpicc mpirun; do stand_in home/$program; done
    stand_in bin/apt-get "cp $scratch/home/cc $scratch/home/mpi* $scratch/bin"
    stand_in bin/curl "echo cp $scratch/home/cargo $scratch/home/rustc $scratch/bin"
    for program in $2; do cp "home/$program" bin; done
    code=0
    env -i PATH="$scratch/bin" HOME="$scratch/home" CARGO_TARGET_DIR="$scratch/target" LIBCLANG_PATH=/ \
        "$run" "${@:3}" 2>>calls || code=$?
    echo "exit $code" >>calls
}
expect() { for pattern; do grep -qE "$pattern" calls || { cat calls; echo "lacks: $pattern"; exit 1; }; done; }
installs_nothing() { if grep -E '^(apt-get|curl) ' calls; then exit 1; fi; }

on_machine 0 ""
expect 'installing with apt-get' '^apt-get install .* build-essential libopenmpi-dev openmpi-bin' 'installing Rust' \
    '^cargo build --release' '^mpirun -np 2 .*flockwork run .*truss-72.toml$' '^exit 0'

on_machine 1000 "cc cargo rustc mpicc mpirun" check "a b.toml"
installs_nothing
expect '^cargo build .*/target$' '^flockwork check a b.toml$' '^exit 0'

on_machine 1000 "cc cargo rustc"
installs_nothing
expect 'building without MPI' '^cargo build .* --no-default-features' '^flockwork run .* --threads 2$' '^exit 0'

on_machine 1000 "cc mpicc mpirun"
installs_nothing
expect 'needs Rust' '^exit 1'

echo "ok: the set-up of a fresh machine, and of three without root"
