#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Each node of a lab has a tppd, configured and ready.
# guest: long

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

agents_are_ready() {
	local pid

	lab_up line:2
	assert_json "$(on h1 tpp exec "$(addr h2)" -e 'PUSH [Switch:ID]' --json)" \
		'[.hops[]."Switch:ID"] == [1, 2]'
	assert_contains "$(<"$(node_field s1 config)")" "multipath: false"
	[[ -e $(node_field s1 log) ]] || fail "s1 has no log"

	pid=$(node_field s1 pid)
	assert_eq "$(<"/proc/$pid/comm")" tppd
	lab_down
	has_ended "$pid"
}

down_does_not_drain() {
	lab_up line:1
	on h1 tpp add -e 'PUSH [Switch:ID]'
	on h1 ping -c 1 -W "$(scaled 2)" "$(addr h2)"
	wait_for counter_reaches h2 probes_answered 1
	# The log goes with the lab, so hold it open.
	exec 3<"$(node_field h2 log)"
	lab_down
	run cat <&3
	assert_contains "$OUT" stopped
	assert_lacks "$OUT" draining
}

edge_hosts_run_nothing() {
	lab_up leafspine:2,2,1 --edge
	assert_eq "$(lab_query '[.nodes[] | select(.pid) | .name] | join(" ")')" "s1 s2 s3 s4"
	assert_json "$(on s1 tpp status --json)" '[.ports[].role] == ["edge", "fabric", "fabric"]'
	assert_contains "$(<"$(node_field s1 config)")" "multipath: true"
	on h1 ping -c 1 -W "$(scaled 2)" "$(addr h2)"
}

test_case "agents answer at once, and end with the lab" agents_are_ready
test_case "agents that end together do not drain" down_does_not_drain
test_case "with --edge, only switches have agents" edge_hosts_run_nothing
test_done
