#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# Faults are put into a fabric, and the stored histories must locate them.
#
#	h1 - s1 - s3, s4 - s2 - h2

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"
# shellcheck source=selftests/collector.sh
. "$ROOT/selftests/collector.sh"

readonly HISTORY='PUSH [Switch:ID]; PUSH [PacketMetadata:InputPort]; PUSH [PacketMetadata:OutputPort]
	PUSH [PacketMetadata:MatchedEntryID]; PUSH [Queue:QueueOccupancy]'

# route SWITCH NEXT: for h2's IPv4 address.
route() {
	on "$1" ip route replace "$H2" via "$(addr "$2")" dev "$(dev "$1" "$2")" onlink
}

_seen() {
	on h1 datagram -p 4000 -n 5 -i 10000 "$TO" "$1"
	holds "any($2)" --filter "-p udp --dport $1" "${@:3}"
}

# seen PORT JQ_CONDITION [OPTION...]: send until some history is like that.
TO=$H2
seen() {
	wait_for _seen "$@"
}

stores_the_path() {
	seen 7001 ".src == \"$H1\" and .sport == 4000 and .path == [1, 3, 2] and .alert == null and
		.hops[0].\"PacketMetadata:MatchedEntryID\" > 0 and (.time_us / 1e6 - now | fabs) < 60"
	TO=$H2_6
	seen 7002 ".dst == \"$H2_6\" and (.path | length) == 3"
}

locates_a_firewall() {
	on s3 nft "add table inet t; add chain inet t c { type filter hook forward priority 0; };
		add rule inet t c udp dport 0x6666 @th,68,4 != 0 drop"
	defer on s3 nft delete table inet t
	seen 7003 '.path == [1, 3] and .drop.switch == 3 and .drop.reason == "NETFILTER_DROP"' --drops
	assert_contains "$(tpp history --drops --last 1)" "| switch 3 in 1 DROPPED NETFILTER_DROP"
}

locates_a_wrong_route() {
	seen 7004 '.path == [1, 3, 2]'
	route s1 s4
	defer route s1 s3
	seen 7004 '.path == [1, 4, 2] and .alert == {rules: ["intended", "inspected"], switch: 1}' --alerts
	assert_json "$(head -1 "$TMP/main.alerts")" '.path == [1, 4, 2] and .alert.switch == 1'
	holds '.[0].changes | length == 1 and (.[0] | .switch == 1 and .converged_us > 0 and
		(.from | test(" 3:")) and (.to | test(" 4:")))' --changes --filter '-p udp --dport 7004'
}

# Probes loop too, so the route is wrong only for a moment at a time.
_loop_seen() {
	route s3 s1
	on h1 datagram -n 3 "$H2" 7005
	route s3 s2
	holds 'any(.path[:4] == [1, 3, 1, 3] and .kind == "dropped" and .alert.switch == 3 and
		(.alert.rules | contains(["loops", "short"])))' --filter '-p udp --dport 7005'
}

locates_a_loop() {
	wait_for _loop_seen
}

reloads_an_isolation_rule() {
	echo "  - {name: tenants, check: isolation, between: [$H2/32, $H1/32]}" >>"$TMP/main.yaml"
	kill -s HUP "$COLLECTOR"
	seen 7006 '.alert.rules == ["tenants"]'
}

stamps_once_an_interval() {
	add_rule h2 --filter '-p udp --dport 7007' --sample 1000000000 --interval 20s -e "$HISTORY"
	mark h2
	wait_for _sent_back
	on h2 datagram -n 200 "$H1" 7007
	assert_rise h2 stamped 1
	assert_json "$(on h2 tpp list --json)" '.rules[0].interval_ms == 20000'
	wait_for _sketched
}

_sent_back() {
	on h2 datagram "$H1" 7007 && has_risen h2 stamped 1
}

_sketched() {
	tpp sketch --json | jq -e "any(.links[]; .switch == 1 and .sources == 1 and .destinations == 1 and
		\"eth\\(.port)\" == \"$(dev s1 h1)\")"
}

# h2's buffer holds about 2,000 of these.
a_stopped_collector_costs_only_histories() {
	seen 7008 true
	mark h1 h2
	kill -s STOP "$COLLECTOR"
	defer kill -s CONT "$COLLECTOR"
	on h1 datagram -n 10000 "$H2" 7008
	measure h1
	assert_gt "$(rise h1 stamped)" 5000
	assert_rise h2 stripped "$(rise h1 stamped)"
	wait_for grep "too slow" "$(node_field h2 log)"
	kill -s CONT "$COLLECTOR"
	wait_for sender_holds h2 ".lost > 0 and .offered == $(counter h2 reported)"
}

the_experiment_estimates_well() {
	assert_status 0 tpp lab run sketch --schemes tpp --duration 1500ms --json --plot none
	assert_json "$OUT" '.results.tpp | .rms_error < 0.1 and .core_true == 2000 and .stamped_share < 0.5'
}

require_command nft
start_collector main "watch:" \
	"  - {name: intended, check: path, path: 1 3 2, filter: -d $H2 -p udp --dport 7001:7004}" \
	"  - {name: inspected, check: waypoint, via: 3, filter: -d $H2}" \
	"  - {name: loops, check: loop}" "  - {name: short, check: length, max_hops: 3}"
lab_up leafspine:2,2,1 --rate none
for node in h1 h2 s1 s3; do
	join_collector $node "$TMP/main.sock" "sketch_interval: 1h, buffer: 256kb"
	on $node tpp switch set --drop-rate 100
done
route s1 s3
add_rule h1 --filter '-p udp' -e "$HISTORY"
test_case "a packet's headers, path and entries are stored" stores_the_path
test_case "a firewall's drop is located" locates_a_firewall
test_case "a wrong route is located, and its change is timed" locates_a_wrong_route
test_case "a loop is located" locates_a_loop
test_case "isolation is watched after a reload" reloads_an_isolation_rule
test_case "a destination is stamped once an interval, and sketched" stamps_once_an_interval
test_case "a stopped collector costs no packet, and its losses are counted" \
	a_stopped_collector_costs_only_histories
test_case "tpp lab run sketch comes near the true counts" the_experiment_estimates_well
test_done
