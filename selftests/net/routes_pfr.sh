#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Prediction-based routing, from a held first packet to the saved model.
#
#	h1 -- s1 -- s2, s3 or s4 -- s5 -- h2
# guest: 6.1 first packets wait at a host

# shellcheck source=selftests/cluster.sh
. "$(dirname "$0")/../cluster.sh"
# shellcheck source=selftests/routes.sh
. "$(dirname "$0")/../routes.sh"

# one_arrives PORT: a new flow's datagram, which is then no longer held.
one_arrives() {
	serve h2 datagram "$1"
	on h1 datagram "$TO" "$1"
	_poll 10 has_received 1 && stop "$JOB"
}

# A new flow of one datagram takes a route only if it was held for it.
first_packet_is_routed() {
	mark "$INGRESS"
	one_arrives 9 || return
	measure "$INGRESS"
	(($(rise "$INGRESS" routed) == 1))
}

route_by_prediction() {
	add_route "$INGRESS" --policy pfr --wait 1s --period "${PERIOD:-50ms}" "$@"
	wait_for first_packet_is_routed
}

# A burst that starts at once arrives whole, and all of it routed.
first_packets_wait_for_their_route() {
	route_by_prediction
	mark "$INGRESS"
	datagrams_arrive 30
	assert_rise "$INGRESS" routed 30
	send_file "$TO"
}

is_loaded() {
	on s1 tpp exec "$(addr "$1")" --wide --json -e 'PUSH [Link:TX-Utilization]' |
		jq -e '.hops[0]."Link:TX-Utilization" > 0.3'
}

# load SWITCH: s1's own datagrams take much of the link to that.
load() {
	spawn on s1 datagram -n 100000 -i 1500 -s 1400 "$(addr "$1")" 9
	wait_for is_loaded "$1"
}

# Until the controller has a snapshot that began after now. In each survey s5
# answers its three neighbours, and the third shows that the second is over.
await_snapshot() {
	mark s5
	wait_for has_risen s5 answered 9
}

# new_flow_takes PORT: of s1.
new_flow_takes() {
	((++NEXT_PORT))
	one_arrives "$NEXT_PORT" || return
	routes_show h1 "any(.flows[]; .dport == $NEXT_PORT and .ports == [$1, 2])"
}

new_flows_avoid_load_that_tpps_measured() {
	local i NEXT_PORT=2000

	# A short snapshot would find a link idle whenever its sender is kept waiting.
	PERIOD=500ms route_by_prediction --expect 10kbit
	load s2
	load s4
	await_snapshot
	wait_for new_flow_takes 3
	for i in {1..5}; do
		new_flow_takes 3 || fail "flow $i met the load"
	done
}

# No snapshot comes between them, so only the predictions can spread them.
predictions_spread_flows_between_snapshots() {
	local port

	route_by_prediction
	add_route h1 --policy pfr --wait 1s --expect 3mbit --filter "-p udp --dport 2001:2003" --priority 1
	await_snapshot
	for port in s1 s2 s3 s4; do
		freeze "$(node_field "$port" pid)"
	done
	for port in 2001 2002 2003; do
		spawn on h1 datagram -n 3000 -i 20000 "$TO" "$port"
	done
	wait_for routes_show h1 '[.flows[] | select(.dport > 2000).ports[0]] | sort == [2, 3, 4]'
}

# new_flow_avoids PORT: of s1.
new_flow_avoids() {
	((++NEXT_PORT))
	one_arrives "$NEXT_PORT" || return
	routes_show h1 "any(.flows[]; .dport == $NEXT_PORT and (.ports[0] // $1) != $1)"
}

# The predictor has seen only single datagrams to port 9, and no snapshot comes.
a_flow_is_predicted_again_after_its_first_packets() {
	local port NEXT_PORT=2100

	route_by_prediction
	add_route h1 --policy pfr --wait 1s --period 10s --rebalance off --filter "-p udp" --priority 1
	await_snapshot
	for port in s1 s2 s3 s4; do
		freeze "$(node_field "$port" pid)"
	done
	spawn on h1 datagram -n 100000 -i 1000 -s 500 "$TO" 9
	wait_for routes_show h1 'any(.flows[]; .dport == 9 and .bytes > 10000 and .ports != [])'
	port=$(jq '.flows[] | select(.dport == 9 and .bytes > 10000).ports[0]' <<<"$OUT")
	wait_for new_flow_avoids "$port"
}

# Between snapshots three of these flows fit on a path, and the fourth does not.
flows_are_packed_onto_one_path() {
	local port

	route_by_prediction
	add_route h1 --policy pfr --wait 1s --expect 2mbit --fill 0.75 --rebalance off \
		--filter "-p udp --dport 2201:2204" --priority 1
	await_snapshot
	for port in s1 s2 s3 s4; do
		freeze "$(node_field "$port" pid)"
	done
	for port in {2201..2204}; do
		spawn on h1 datagram -n 3000 -i 20000 "$TO" "$port"
	done
	wait_for routes_show h1 '[.flows[] | select(.dport > 2200).ports[0] | values] |
		group_by(.) | map(length) | sort == [1, 3]'
	assert_status 2 on h1 tpp route add --policy pfr --strategy hash --fill 0.9
}

a_running_flow_leaves_a_path_that_fills() {
	local port

	route_by_prediction
	spawn on h1 datagram -n 100000 -i 10000 -s 1000 "$TO" 11
	wait_for routes_show h1 'any(.flows[]; .dport == 11 and .ports != [])'
	port=$(jq '.flows[] | select(.dport == 11).ports[0]' <<<"$OUT")
	load "s$port"
	wait_for routes_show h1 "any(.flows[]; .dport == 11 and .moves > 0 and (.ports[0] // $port) != $port)"
}

# goes_by_ecmp PID: with that stopped, new flows arrive whole and unrouted.
goes_by_ecmp() {
	route_by_prediction
	add_route h1 --policy pfr --priority 1
	freeze "$1"
	datagrams_arrive 20 -p 3000
	send_file "$TO"
	kill -s CONT "$1"
	wait_for first_packet_is_routed
}

a_second_controller_takes_over_and_saves_its_model() {
	local second

	spawn on mgmt tpp-controller --model "$TMP/model" --classes 50,8kbit 2>"$TMP/log"
	second=$JOB
	wait_for grep ready "$TMP/log"
	end "$(lab_query .cluster.controller.pid)"
	route_by_prediction
	wait_for routes_show h1 '.flows == []'
	# While this one ends, the record of the first reaches the controller.
	one_arrives 9
	wait_for routes_show h1 '.flows == []'
	stop "$second"
	assert_json "$(tpp predict show "$TMP/model" --json)" '.records > 0'
	assert_fails on mgmt tpp-controller --model "$TMP/model" --classes 1mbit
	assert_contains "$ERR" "has learnt other classes"
}

make_file 500000
lab_up parallel:3 --brokers 1 --rate 10mbit --edge
INGRESS=s1 for_both "first packets wait at an edge port" first_packets_wait_for_their_route
lab_down

lab_up parallel:3 --brokers 1 --rate 10mbit
INGRESS=h1
for_both "first packets wait at a host" first_packets_wait_for_their_route
TO=$H2
test_case "a flow is predicted again after its first packets" a_flow_is_predicted_again_after_its_first_packets
test_case "new flows avoid load that TPPs measured" new_flows_avoid_load_that_tpps_measured
test_case "predictions spread flows between snapshots" predictions_spread_flows_between_snapshots
test_case "with --fill flows are packed onto one path" flows_are_packed_onto_one_path
test_case "a running flow leaves a path that fills" a_running_flow_leaves_a_path_that_fills
test_case "without the controller flows go by ECMP" goes_by_ecmp "$(lab_query .cluster.controller.pid)"
test_case "without the agent flows go by ECMP" goes_by_ecmp "$(node_field h1 pid)"
test_case "a second controller takes over, and saves its model" a_second_controller_takes_over_and_saves_its_model
test_done
