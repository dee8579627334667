#!/usr/bin/env bash
# A run across two hosts, which are network namespaces joined by a virtual cable. Only the first has the problem
# file: on the second, an empty file system hides its folder.
set -euo pipefail
# shellcheck source=tests/cluster/common.sh
source "$(dirname "$0")/common.sh"

first=flockwork-$$-1 second=flockwork-$$-2
clean_up() {
    for host in "$first" "$second"; do ip netns delete "$host" || true; done
    rm -rf "$scratch"
}
trap clean_up EXIT

ip netns add "$first"
ip netns add "$second"
ip -n "$first" link add cable type veth peer name cable netns "$second"
for host in "$first" "$second"; do
    ip -n "$host" address add "192.0.2.${host##*-}/24" dev cable
    ip -n "$host" link set cable up
    ip -n "$host" link set lo up
done

# Stands in for ssh: mpirun gives it a host and a command line.
cat >login <<END
#!/bin/sh
shift
exec ip netns exec $second unshare --uts sh -c \\
    "hostname second && mount -t tmpfs empty $scratch/home && touch $scratch/hidden && \$*"
END
chmod +x login
mkdir home
cp "$project/configs/truss-72.toml" home/
sent_by_second() { ip netns exec "$second" cat /sys/class/net/cable/statistics/tx_bytes; }

for schedule in static dynamic; do
    run=("$FLOCKWORK" run "$scratch/home/truss-72.toml" --set swarm.algorithm=lpso --set stop.evaluations=2000
        --set "parallel.schedule=$schedule")
    "${run[@]}" --out "alone-$schedule" &>log || die "$(cat log)"
    before=$(sent_by_second)
    ip netns exec "$first" timeout 120 mpirun --mca plm_rsh_agent "$scratch/login" --host 192.0.2.1:1,192.0.2.2:2 \
        -np 3 "${run[@]}" --out "$scratch/home/$schedule" &>log || die "$(cat log)"
    expect_result "home/$schedule" 3 "alone-$schedule"
    sent=$(($(sent_by_second) - before))
    [[ -e hidden ]] || die "the second host never hid the problem file"
    ((sent > 30000)) || die "only $sent bytes crossed the cable"
    pass "$schedule schedule on two hosts, with $sent bytes from the second"
done
