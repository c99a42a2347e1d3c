#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tpp health, tppd's health and tpp trace, on a leafspine:2,2,1 with planted faults.
# h1 is on s1 and h2 on s2, and s3 and s4 are the spines.
# guest: 6.12 blackhole

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

# plant FROM TO OPTION...
plant() {
	tpp lab fault --name "$LAB" "$@"
	defer tpp lab fault --name "$LAB" "$1" "$2" --mend
}

# is KIND FROM TO: a jq condition, that this is the only fault.
is() {
	echo "(.faults | length) == 1 and (.faults[0] | .kind == \"$1\" and
		.direction_known and .from.name == \"$2:$(dev "$2" "$3")\" and
		.to.name == \"$3:$(dev "$3" "$2")\" and .from.switch == ${2#s})"
}

last_says() {
	tail -n 1 "$TMP/faults" | jq -e -s "length == 1 and (.[0] | $1)"
}

# names CONDITION [DEST]
names() {
	spawn on h1 tpp health --follow --duration "$(scaled 100)" --json "${@:2}" >"$TMP/faults"
	wait_for -t 90 last_says "$1"
	stop "$JOB" INT
}

load() {
	spawn tpp lab traffic --name "$LAB" bulk --pairs h1:h2 --duration 600 >/dev/null
}

a_blackhole() {
	plant s3 s1 --blackhole
	names "$(is blackhole s3 s1)"
	assert_eq "$STATUS" 1
}

a_dead_member_in_a_trace() {
	plant s3 s2 --blackhole
	assert_status 1 on h1 tpp trace "$(addr h2)" --count 1 --json
	assert_json "$OUT" '[.paths[].hops[1]."Switch:ID"] == [4] and
		any(.dead_paths[]; [.hops[]."Switch:ID"] == [1, 3])'
}

counts_loss() {
	run on h1 tpp health "$(addr6 h2)" --duration "$(scaled 2)" --json
	jq -e "$(is loss s1 s3) and any(.links[]; .from.switch == 1 and
		.to.switch == 3 and .measured_by == \"counters\" and .lost > 0)" <<<"$OUT"
}

loss_by_counters() {
	plant s1 s3 --loss 0.05
	wait_for -t 60 counts_loss
}

a_silent_mtu() {
	plant s4 s2 --mtu 1400
	names "$(is mtu s4 s2)"
}

a_loop() {
	on s3 ip route add "$(addr h2)" via "$(addr s1)" dev "$(dev s3 s1)" table 7
	on s3 ip rule add to "$(addr h2)" table 7
	defer on s3 ip rule del to "$(addr h2)" table 7
	names "$(is loop s3 s1)" "$(addr h2)"
}

# No counter shows it, and a steered probe would pass it by.
a_firewall_that_drops() {
	require_command nft
	defer on s3 nft delete table inet fault
	on s3 nft "add table inet fault
		add chain inet fault out { type filter hook forward priority 0; }
		add rule inet fault out oifname $(dev s3 s2) numgen random mod 10 0 drop"
	names "$(is loss s3 s2)" "$(addr h2)"
}

shows_the_flow() {
	run on h1 tpp health "$(addr h2)" --duration "$(scaled 2)" --json
	((STATUS == 0)) && jq -e '.faults == [] and
		any(.full_queues[]; .from.switch == 1 and any(.flows[]; .proto == "tcp"))' <<<"$OUT"
}

a_full_queue_is_no_fault() {
	load
	wait_for -t 60 shows_the_flow
}

agent_says() {
	run on h1 tpp health --json
	jq -e ".source == \"tppd\" and $1" <<<"$OUT"
}

tppd_keeps_watch() {
	echo "health: {peers: [$(addr h2)], interval: 200ms}" >>"$(node_field h1 config)"
	kill -HUP "$(node_field h1 pid)"
	wait_for -t 60 agent_says '.faults == [] and .peers[0].alive and (.links | length) == 12'
	tpp lab fault --name "$LAB" s2 s4 --blackhole
	wait_for -t 60 agent_says "$(is blackhole s2 s4) and .peers[0].alive"
	assert_eq "$STATUS" 1
	wait_for grep -q "health: blackhole from s2:" "$(node_field h1 log)"
	tpp lab fault --name "$LAB" s2 s4 --mend
	wait_for -t 60 agent_says '.faults == []'
}

# Each host is left with its own link and its rack's uplinks.
a_cluster_shares_the_links() {
	local host

	command -v nats-server >/dev/null ||
		require_download nats-server make -s -C "$ROOT" "B=$BUILD" nats-server
	lab_up leafspine:2,2,1 --rate 10mbit --brokers 1
	for host in h1 h2; do
		echo "health: {interval: 200ms}" >>"$(node_field "$host" config)"
		kill -HUP "$(node_field "$host" pid)"
	done
	wait_for -t 60 agent_says "[.peers[] | select(.alive) | .addr] == [\"$(addr h2)\"] and
		([.links[].from.switch] | unique) == [null, 1, 3, 4]"
	plant s4 s1 --blackhole
	wait_for -t 60 agent_says "$(is blackhole s4 s1)"
}

refuses_nonsense() {
	assert_status 2 on h1 tpp health --rate 1kbit
	assert_status 2 on h1 tpp health 10.0.0
	assert_status 1 tpp lab fault --name "$LAB" s1 s2 --blackhole
	echo "health: {peers: [h2]}" >"$TMP/bad.yaml"
	assert_status 1 tppd --check --config "$TMP/bad.yaml"
	assert_contains "$ERR" "bad.yaml:1:"
}

lab_up leafspine:2,2,1 --rate 10mbit
test_case "a blackhole, with no destination given" a_blackhole
test_case "trace shows a dead ECMP member" a_dead_member_in_a_trace
test_case "loss, by the link's counters" loss_by_counters
test_case "an MTU that no setting shows" a_silent_mtu
test_case "a firewall that drops" a_firewall_that_drops
test_case "a loop" a_loop
test_case "a full queue is no fault, and has its flows" a_full_queue_is_no_fault
test_case "tppd keeps watch" tppd_keeps_watch
test_case "bad input" refuses_nonsense
test_case "a cluster shares the links" a_cluster_shares_the_links
test_done
