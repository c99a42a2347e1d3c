#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# A fat tree of k=48 in one cluster. The broker and the controller are real, and
# the 30,528 nodes are only their reports.
# guest: no
# timeout: 900

# shellcheck source=selftests/cluster.sh
. "$(dirname "$0")/../cluster.sh"
# shellcheck source=selftests/release.sh
. "$(dirname "$0")/../release.sh"

NS=$(unique_name)
export TPP_BROKER=$TMP/broker.yaml

ask() {
	ip netns exec "$NS" tpp "$@" --timeout "$(scaled 300)"
}

report() {
	ip netns exec "$NS" python3 "$ROOT/selftests/fat_tree_reports.py" 4222 "$1"
}

holds_every_link() {
	report 48
	ask cluster wait --nodes 30528
	ask cluster topology --json >"$TMP/topology"
	jq -e '(.links | length) == 82944 and (.nodes | length) == 30528 and
		([.nodes[].id | values] | unique | length) == 2880 and
		any(.links[]; [.a, .a_dev, .b, .b_dev] ==
			["dc1-plane23-core23", "swp48", "dc1-pod47-spine23", "swp48"])' "$TMP/topology"
}

takes_a_deployment() {
	deployment queues
	ask deploy "$TMP/queues.yaml" --json >"$TMP/deployed"
	jq -e '(.done | length) == 30528 and .failed == []' "$TMP/deployed"
}

another_controller_takes_over() {
	end "$CONTROLLER" TERM
	spawn ip netns exec "$NS" tpp-controller 2>"$TMP/heir.log"
	ask cluster topology --json | cmp - "$TMP/topology"
}

release_is_told_to_upgrade() {
	need_release
	wait_for -t 300 old_tpp_says "too large for this release of tpp"
}

old_tpp_says() {
	run ip netns exec "$NS" "$OLD_BIN/tpp" cluster status --timeout 1s
	[[ $STATUS == 1 && $ERR == *"$1"* ]]
}

ip netns add "$NS"
defer ip netns del "$NS"
ip -n "$NS" link set lo up
echo 'servers: ["nats://127.0.0.1:4222"]' >"$TPP_BROKER"
spawn ip netns exec "$NS" nats-server -a 127.0.0.1 -js -sd "$TMP/store" 2>"$TMP/nats.log"
spawn ip netns exec "$NS" tpp-controller 2>"$TMP/controller.log"
CONTROLLER=$JOB
wait_for -t 60 grep ready: "$TMP/controller.log"
test_case "a cluster holds every link and switch of k=48, by name" holds_every_link
test_case "a deployment reaches all its nodes" takes_a_deployment
test_case "release 0.1's tpp is told to upgrade" release_is_told_to_upgrade
test_case "another controller reads it all back" another_controller_takes_over
test_done
