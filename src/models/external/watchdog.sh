# shellcheck shell=sh
# Leads the process group of one solver, and ends that group when its input closes. The input closes when flockwork
# asks for it, and also when flockwork dies, however it dies. $1 is the grace period in twentieths of a second.
trap '' HUP INT QUIT TERM USR1 USR2
read -r solver
read -r _

family() {
    for process; do
        echo "$process"
        # shellcheck disable=SC2046 # a list of numbers
        family $(cat /proc/"$process"/task/*/children)
    done
}

# mpirun, timeout and setsid start groups of their own. This group, 0, comes last: KILL ends the watchdog too.
signal_groups() {
    for leader in $members; do kill "-$1" "-$leader"; done
    kill "-$1" 0
}

# shellcheck disable=SC2086 # a number, or nothing
members=$(family $solver)
signal_groups TERM
ticks=$1
for member in $members; do
    while [ "$ticks" -gt 0 ] && kill -0 "$member"; do
        sleep 0.05
        ticks=$((ticks - 1))
    done
done
# shellcheck disable=SC2086
members=$(family $members)
signal_groups KILL
