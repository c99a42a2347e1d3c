#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# CONGA* on routers.
#
#	h1 -- s1 -- s3 or s4 -- s2 -- h2
# guest: 6.1

# shellcheck source=selftests/flows.sh
. "$(dirname "$0")/../flows.sh"

balanced_trickle() {
	add_action balance "$@"
	trickle "$TO"
	wait_for paths_up 2
	mark h1
	wait_for has_risen h1 wrapped 1
}

paths_are_found_and_flowlets_move() {
	balanced_trickle --policy letflow
	shows balance '[.paths[].links] | sort == [["1:2", "3:2", "2:1"], ["1:3", "4:2", "2:1"]]'
	spreads_over s3 s4
}

a_file_arrives_rated_and_stamped_too() {
	balanced_trickle --metric sum
	add_action rate
	add_rule h1 --filter "-p tcp" -e "$PROGRAM"
	wait_for shows rate 'any(.flows[]; .rate and .tag)'
	mark h1
	send_file "$TO"
	measure h1
	rose h1 stamped '>=' 4
	rose h1 paced '>=' 4
}

# The spine's own datagrams load its link to s2.
a_loaded_path_is_left() {
	local pair

	# The spine's queue grows past the trickle's pauses.
	balanced_trickle --gap 500us
	for pair in "s3 s4" "s4 s3"; do
		spawn on "${pair% *}" datagram -n 100000 -i 1000 -s 1400 10.1.0.2 9
		wait_for takes "${pair#* }" 9
		stop "$JOB"
	done
}

# Both ways, and for longer than a peer's lease, whichever its probes took.
a_dead_path_is_left_and_taken_back() {
	local spine

	balanced_trickle --policy letflow
	for spine in s3 s4; do
		firewall "$spine" inet forward drop
		wait_for shows balance "[.paths[] | [.links[1] == \"${spine#s}:2\", .state]] |
			sort == [[false, \"up\"], [true, \"down\"]]"
		# A new flow's first two go bare, and may take the dead path.
		serve h2 datagram "$PORT"
		on h1 datagram -n 120 -s 1200 -i 10000 "$TO" "$PORT"
		wait_for has_received 116
		stop "$JOB"
		on "$spine" nft delete table inet test
		wait_for paths_up 2
	done
	spreads_over s3 s4
}

# A flow under PLB gets its first tag when it first moves.
has_a_tag() {
	on h1 tpp balance list --flows --numeric --json |
		jq -e "any(.flows[]; .dport == $PORT and .tag)"
}

# The socket's own counts of marks reach the datapath, under any congestion control.
plb_moves_a_marked_flow() {
	add_action balance --policy plb
	on h1 sysctl -qw net.ipv4.tcp_ecn=1
	defer on h1 sysctl -qw net.ipv4.tcp_ecn=2
	firewall s1 inet forward "ip ecn ect0 ip ecn set ce"
	serve h2 stream "$PORT"
	spawn on h1 sh -c "head -c 20000000 /dev/zero | stream $TO $PORT"
	wait_for -t 30 has_a_tag
}

a_receiver_without_tpp_gets_bare_packets() {
	role h2 eth0 none host
	add_action balance
	mark h1
	datagrams_arrive 30 -i 5000
	assert_rise h1 wrapped 0
}

require_command nft
lab_up leafspine:2,2,1 --rate 10mbit
make_file 300000
for_both "both paths are found, and flowlets move" paths_are_found_and_flowlets_move
for_both "a file arrives whole, rated and stamped too" a_file_arrives_rated_and_stamped_too
TO=$H2
test_case "a loaded path is left" a_loaded_path_is_left
test_case "a dead path is left, and taken back" a_dead_path_is_left_and_taken_back
test_case "PLB moves a flow that keeps getting ECN marks" plb_moves_a_marked_flow
test_case "a receiver without TPP gets bare packets" a_receiver_without_tpp_gets_bare_packets
test_done
