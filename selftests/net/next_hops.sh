#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# A router steers, and turns probes back, by the kernel's neighbours.
#
#	h1 - 1 s1 2 - s2 - s4 - h2
#	          3 - s3 /
# guest: 6.12

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

readonly STRANGER=02:00:00:00:00:aa

# probe FLAGS HOP MEMORY PORT: a PUSH [Switch:ID] whose route names that port.
probe() {
	sealed "11 $1 03 00 $2 $2" "0000 0000 $PUSH_ID $3 0001 000$4"
}

# comes_back SENT EXPECTED: a condition for wait_for.
comes_back() {
	[[ $(on h1 datagram -w $((TPP_TEST_SLOW > 1 ? 3 : 1)) -x "$1" "$TO" "$TPP_PORT") == "$2" ]]
}

# goes_by SWITCH PORT_LEFT: a probe for s1's port 3 arrives through that switch.
goes_by() {
	comes_back "$(probe 40 00 "$EMPTY" 3)" "$(probe 42 03 "0001 000$1 0004" "$2")"
}

# neighbours NODE DEVICE: the permanent entries, as "ADDRESS lladdr MAC".
neighbours() {
	on "$1" ip neighbour show dev "$2" nud permanent | cut -d ' ' -f 1-3
}

# set_neighbours NODE DEVICE STATE ENTRIES
set_neighbours() {
	awk -v tail="dev $2 nud $3" '{ print "neighbour replace", $0, tail }' <<<"$4" |
		on "$1" ip -batch -
}

other_frames_change_nothing() {
	local lldp=0180c200000e${STRANGER//:/}88cc020704${STRANGER//:/}0000

	wait_for goes_by 3 3
	mark s1
	for _ in 1 2 3 4 5; do
		on s3 inject eth1 "$lldp"
		goes_by 3 3
	done
	assert_rise s1 no_next_hop 0
}

a_second_neighbour_ends_steering() {
	local other=10.9.9.9

	[[ $TO != *:* ]] || other=fe80::99
	mark s1
	on s1 ip neighbour add "$other" dev eth3 lladdr "$STRANGER"
	wait_for goes_by 2 0
	has_risen s1 no_next_hop 1
	on s1 ip neighbour del "$other" dev eth3
	wait_for goes_by 3 3
}

# The port has no next hop of its own, so only the route back can tell.
a_reply_finds_its_way_on_a_shared_link() {
	on s1 ip neighbour add 10.9.9.9 dev eth1 lladdr "$STRANGER"
	defer on s1 ip neighbour del 10.9.9.9 dev eth1
	# Once this shows, the change above has been seen too.
	a_second_neighbour_ends_steering
	comes_back "$(probe 48 00 "$EMPTY" 0)" "$(probe 4a 01 '0001 0000 0000' 0)"
}

is_confirmed() {
	[[ $(on s1 ip neighbour show dev eth3) == *REACHABLE* ]]
}

# Nothing that s1 steers passes its neighbour table.
a_next_hop_is_kept_resolved() {
	on s1 sysctl -qw net.ipv{4,6}.neigh.eth3.delay_first_probe_time=1
	set_neighbours s1 eth3 stale "$(neighbours s1 eth3)"
	wait_for is_confirmed
	on s1 ip neighbour flush dev eth3
	wait_for is_confirmed
	wait_for goes_by 3 3
}

is_resolved() {
	[[ $(on s1 ip neighbour show "$1") == *lladdr* ]]
}

a_gateway_is_resolved_before_any_packet() {
	on s3 ip address add fe80::77/64 dev eth1 nodad
	on s1 ip route add fd77::/64 via fe80::77 dev eth3
	wait_for is_resolved fe80::77
}

# Only the module goes on without tppd.
the_module_needs_no_agent() {
	local pid

	pid=$(node_field s1 pid)
	defer kill -s CONT "$pid"
	kill -s STOP "$pid"
	on s1 ip neighbour add 10.9.9.9 dev eth3 lladdr "$STRANGER"
	wait_for goes_by 2 0
	on s1 ip neighbour flush dev eth3 nud all
	wait_for goes_by 3 3
}

lab_up parallel:2 --rate none
# The kernel's own choice is s2, both ways.
on s1 ip route replace "$H2" via 10.1.0.2 dev eth2
on s4 ip route replace "$H1" via 10.1.0.2 dev eth2
VIA=$(neighbours s1 eth2 | awk '/^fe80/ { print $1 }')
on s1 ip route replace "$H2_6" via "$VIA" dev eth2
on s4 ip route replace "$H1_6" via "$VIA" dev eth2
for_both "other frames change no next hop" other_frames_change_nothing
for_both "a second neighbour ends steering" a_second_neighbour_ends_steering
for_both "a reply finds its way on a shared link" a_reply_finds_its_way_on_a_shared_link
TO=$H2
test_case "a next hop is kept resolved" a_next_hop_is_kept_resolved
[[ $TPP_TEST_DATAPATH != kmod ]] ||
	test_case "the module needs no agent" the_module_needs_no_agent
test_case "a gateway is resolved before any packet" a_gateway_is_resolved_before_any_packet
test_done
