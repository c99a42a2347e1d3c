#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Baatdaat's detours on the paper's testbed: four racks under s5 and s6.
# guest: 6.12 go round a loaded link

# shellcheck source=selftests/cluster.sh
. "$(dirname "$0")/../cluster.sh"
# shellcheck source=selftests/routes.sh
. "$(dirname "$0")/../routes.sh"

# s5's own datagrams take most of its link down to h2's rack.
load_the_downlink() {
	spawn on s5 datagram -n 100000 -i 1200 -s 1400 "$(addr s2)" 9
}

# start_flows COUNT OPTION...: to ports from 2001 up, until the case ends.
start_flows() {
	local i

	for ((i = 1; i <= $1; i++)); do
		spawn on h1 datagram -n 100000 "${@:2}" "$TO" $((2000 + i))
	done
}

readonly DETOURED='.flows[] | select(.ports != [])'

some_new_flow_takes_a_detour() {
	on h1 datagram "$TO" "$PORT"
	routes_show s1 "any($DETOURED; .dport == $PORT)"
}

small_flows_go_round_a_loaded_link() {
	add_route s1 --policy baatdaat-paper --period 50ms
	add_rule s1 --filter "-p udp --dport $PORT" -e 'PUSH [Switch:ID]'
	load_the_downlink
	wait_for some_new_flow_takes_a_detour
	spawn on s2 tpp watch --json >"$TMP/paths"
	wait_for was_seen_on_a_detour
	assert_json "$(jq -sc '[.[].hops | map(."Switch:ID")] | unique' "$TMP/paths")" \
		'. - [[1, 5, 2], [1, 6, 2], [1, 5, 3, 6, 2], [1, 5, 4, 6, 2]] == []'
	send_file "$TO"
}

was_seen_on_a_detour() {
	on h1 datagram "$TO" "$PORT"
	jq -se 'any(.hops | length == 5)' "$TMP/paths"
}

# heat FROM TO: fills nine tenths of that link. The datagrams go eight at once,
# since a slow machine could not keep up singly.
heat() {
	spawn on "$1" nice -n -20 datagram -n 20000 -i 10000 -s 11200 -g 1400 "$(addr "$2")" 9
}

# The path by s5 is hot on the way down, and the path by s6 on the way up.
a_detour_joins_the_cool_halves_of_two_hot_paths() {
	add_route s1 --policy baatdaat --period 50ms
	heat s5 s2
	heat s1 s6
	wait_for some_new_flow_takes_a_detour
	assert_json "$OUT" "[$DETOURED | .ports | length] | unique == [4]"
}

# The first of them are a load too, so a later one may start on a detour.
running_flows_stay_put() {
	local direct

	add_route s1 --policy baatdaat-paper --period 50ms
	start_flows 8 -i 20000
	wait_for routes_show s1 '[.flows[] | select(.dport > 2000 and .dport < 2100)] | length == 8'
	direct=$(jq -c '[.flows[] | select(.dport > 2000 and .dport < 2100 and .ports == []).dport]' <<<"$OUT")
	assert_ne "$direct" "[]"
	load_the_downlink
	wait_for some_new_flow_takes_a_detour
	assert_json "$OUT" "$direct - [.flows[] | select(.ports == []).dport] == []"
}

# Its source port is NEXT_PORT.
a_detoured_flow_begins() {
	((++NEXT_PORT))
	on h1 datagram -p "$NEXT_PORT" "$TO" 11
	routes_show s1 "any($DETOURED; .sport == $NEXT_PORT)"
}

# A tenth of a link is 125 kB a second.
a_flow_that_grows_large_leaves_its_detour() {
	local NEXT_PORT=3000

	add_route s1 --policy baatdaat-paper --period 50ms
	load_the_downlink
	wait_for a_detoured_flow_begins
	mark s1
	on h1 datagram -p "$NEXT_PORT" -n 400 -s 1200 -i 1000 "$TO" 11
	routes_show s1 "any(.flows[]; .sport == $NEXT_PORT and .ports == [])"
	measure s1
	assert_le "$(rise s1 routed)" 210 "datagrams on the detour"
}

make_file 300000
lab_up leafspine:4,2,1 --brokers 1 --rate 10mbit --edge
for_both "small flows go round a loaded link" small_flows_go_round_a_loaded_link
TO=$H2
test_case "a detour is taken when every shortest path is hot" a_detour_joins_the_cool_halves_of_two_hot_paths
test_case "running flows stay put" running_flows_stay_put
test_case "a flow that grows large leaves its detour" a_flow_that_grows_large_leaves_its_detour
test_done
