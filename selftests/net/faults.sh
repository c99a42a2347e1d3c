#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Agents die, restart and hang under traffic:  h1 - s1 - s2 - h2
# guest: 6.12

# shellcheck source=selftests/faults.sh
. "$(dirname "$0")/../faults.sh"

# restarts_lose_nothing SIGNAL STRIPPER NODE...
restarts_lose_nothing() {
	local node

	start_witnesses
	flows_stamped "$2"
	for node in "${@:3}"; do
		stop_agent "$node" "$1"
		start_agent "$node"
		flows_stamped "$2"
	done
	witnesses_say '.lost == 0'
}

reloads_lose_nothing() {
	local node config

	start_witnesses
	flows_stamped h2
	for node in h1 s1 h2; do
		config=$(node_field "$node" config)
		printf 'tcp_room: 77\nrules: [{program: "PUSH [Switch:ID]", sample: 2}]\n' >>"$config"
		kill -s HUP "$(pid_of "$node")"
		wait_for eval "on $node tpp status --json | grep '\"tcp_room\": \?77'"
	done
	flows_stamped h2
	witnesses_say '.lost == 0'
}

# The new tppd finds that the kernel's devices do not fit its configuration.
a_failed_upgrade_loses_nothing() {
	echo 'ports: [{name: lo, role: host}]' >"$TMP/bad.yaml"
	start_witnesses
	flows_stamped h2
	stop_agent h2 USR2
	assert_status 1 on h2 tppd --config "$TMP/bad.yaml"
	assert_contains "$ERR" "not an Ethernet device"
	start_agent h2
	flows_stamped h2
	witnesses_say '.lost == 0'
}

# On eBPF the ring fills. The module's listener is the watcher itself.
a_hung_agent_loses_only_results() {
	local agent watcher

	((TPP_TEST_SLOW == 1)) || skip "emulation takes minutes to fill the ring"
	agent=$(pid_of h2)
	start_witnesses
	spawn on h2 tpp watch --numeric --json >"$TMP/results"
	watcher=$JOB
	wait_for test -s "$TMP/results"
	mark h2
	defer kill -s CONT "$agent" "$watcher"
	kill -s STOP "$agent" "$watcher"
	on h1 datagram -n 40000 "$H2" "$PORT"
	kill -s CONT "$agent" "$watcher"
	wait_for has_risen h2 results_lost 1
	witnesses_say '.lost == 0'
}

# survives COMMAND...: which breaks the link between the bridges, and mends it.
survives() {
	start_witnesses
	flows_stamped h2
	"$@"
	flows_stamped h2
	mark s1 s2
	wait_for has_risen s1 executed 20
	wait_for has_risen s2 executed 20
	witnesses_say '.late == 0'
}

flap() {
	for _ in 1 2 3; do
		on s1 ip link set eth2 down
		on s1 ip link set eth2 up
	done
}

replace_the_link() {
	on s1 ip link del eth2
	on s1 ip link add eth2 type veth peer name eth1 netns "$(netns s2)"
	on s1 ip link set eth2 master br0 up
	on s2 ip link set eth1 master br0 up
}

lab_up line:2 --rate none
on h1 tpp add -e "$PROGRAM" >/dev/null
test_case "killing each agent loses no packet" restarts_lose_nothing KILL h2 h1 s1 h2
test_case "nor does stopping and starting it" restarts_lose_nothing TERM h2 h1 s1 h2
test_case "nor an upgrade" restarts_lose_nothing USR2 h2 s2 h2
test_case "nor an upgrade that fails" a_failed_upgrade_loses_nothing
test_case "a hung agent loses only results" a_hung_agent_loses_only_results
test_case "a reload loses no packet" reloads_lose_nothing
lab_down

lab_up line:2 --rate none --edge
on s1 tpp add -e "$PROGRAM" >/dev/null
test_case "killing an edge box's agent loses no packet" restarts_lose_nothing KILL s2 s1 s2
test_case "nor does stopping and starting that" restarts_lose_nothing TERM s2 s1 s2
lab_down

lab_up line:2 --rate none --switch bridge
on h1 tpp add -e "$PROGRAM" >/dev/null
test_case "stamping outlasts a flapping link" survives flap
test_case "and one that is deleted and made again" survives replace_the_link
test_done
