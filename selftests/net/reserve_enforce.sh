#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# What tppd makes of reservations, with real traffic.
#
#	h1 - s1 - s2 - h2
#
# guest: 6.12 flood, IPv4|fixed bound too

# shellcheck source=selftests/reserve.sh
. "$(dirname "$0")/../reserve.sh"

outlasts_a_flood() {
	reserve_datagrams h1 h2 "$@"
	assert_succeeded
	is_divided h1 eth0 htb
	is_divided s1 eth2
	is_divided s2 eth2
	keeps_its_packets h1 "$TO" s1 eth2
}

frames_from_s2() {
	on s1 ip -j -s link show eth2 | jq -e '.[0].stats64.rx.packets'
}

# An overload at its worst: on the way back, the queue has room for nothing. This
# must be the first case, so that h2 has never answered a probe of h1's.
needs_no_room_for_probes_or_hellos() {
	local tbf heard

	tbf=$(root_of s2 eth1 | cut -d ' ' -f 3)
	on s2 tc qdisc add dev eth1 parent "${tbf}1" pfifo limit 0
	defer on s2 tc qdisc replace dev eth1 parent "${tbf}1" bfifo limit 32kb
	heard=$(frames_from_s2)
	reserve_datagrams h1 h2
	assert_succeeded
	serve h2 datagram "$PORT"
	mark h1
	on h1 datagram -s "$SIZE" "$H2" "$PORT"
	wait_for has_received 1
	has_risen h1 routed 1
	wait_for eval "((\$(frames_from_s2) > $heard))"
}

# With the ingress's shaper out of the way, the first switch still holds the rate.
each_port_shapes_again() {
	local start class

	DELAY=$TIGHT reserve_datagrams h1 h2 --bound fixed
	assert_succeeded
	printf -v class '%s%x' "$OURS" $((0xf000 + $(jq .reservation.number <<<"$OUT")))
	await_route h1 "$H2"
	on h1 tc class change dev eth0 classid "$class" htb rate 1gbit burst 1mb cburst 1mb
	serve h2 datagram "$PORT"
	start=${EPOCHREALTIME/./}
	on h1 datagram -n 60 -s "$SIZE" "$H2" "$PORT"
	wait_for has_received 60
	assert_ge $((${EPOCHREALTIME/./} - start)) $((40 * $(gap_for 4))) microseconds
}

is_drained() {
	root_counts "$@" && ((BACKLOG == 0))
}

tcp_is_shaped() {
	local start

	reserve file --from h1 --to h2 --filter "-p tcp --dport $PORT -d $TO"
	assert_succeeded
	make_file 0
	# The first transfer has the receiver probed.
	send_file "$TO"
	mark h1
	start=${EPOCHREALTIME/./}
	send_file "$TO"
	assert_ge $((${EPOCHREALTIME/./} - start)) \
		$(((FILE_SIZE - 10000) * 8000000 / (LINK_RATE / 4))) microseconds
	measure h1
	rose h1 routed '>=' 3
	rose h1 skip_no_room == 0
	wait_for is_drained h1 eth0
}

reads() {
	read_at 1 'PUSH [Queue:QueueOccupancy]; PUSH [Link:Capacity]
		PUSH [Link:RX-Utilization]; PUSH [Link:TX-Utilization]'
	assert_json "$OUT" "[.hops[] | select(.\"Link:Capacity\")][0] | $1"
}

readings_stay_true() {
	reserve_datagrams h1 h2
	flood h1 "$H2"
	wait_for eval "(reads '.\"Queue:QueueOccupancy\" > 30000 and .\"Queue:QueueOccupancy\" <= 32768 and
		.\"Link:Capacity\" == $LINK_RATE and .\"Link:RX-Utilization\" > 1.2 and
		(.\"Link:TX-Utilization\" - 1 | fabs) < 0.1')"
	stop "$JOB"
	# GSO packets are cut up, and some of their pieces dropped.
	make_file 300000
	send_file "$H2"
	wait_for is_drained s1 eth2
	wait_for eval "(reads '.\"Queue:QueueOccupancy\" == 0')"
}

has_own_qdiscs() {
	has_root s1 eth2 "$SHAPER" && has_root h1 eth0 "$DEFAULT"
}

survives_restarts() {
	reserve_datagrams h1 h2
	restart s1 KILL
	restart h1 KILL
	wait_for holds '.rules | length == 1' h1 list
	keeps_its_packets h1 "$H2" s1 eth2
	ctl reserve release call
	holds '.rules == []' h1 list
	wait_for has_own_qdiscs
	wait_for grep "eth2 has its own qdisc back" "$TMP/s1.log"
}

lacks_class() {
	[[ -z $(on s1 tc class show dev eth2 classid "$1") ]]
}

# The extra class stands for the old path of a flow that had just been moved.
spares_inherited_classes() {
	local class=${OURS}3f start

	[[ $TPP_TEST_DATAPATH == bpf ]] || skip "the module's switches have slots, not classes"
	reserve_datagrams h1 h2
	end "$(pid_of s1)" USR2
	on s1 tc class add dev eth2 parent "$OURS" classid "$class" htb rate 1mbit
	start=${EPOCHREALTIME/./}
	start_agent s1
	wait_for lacks_class "$class"
	assert_ge $((${EPOCHREALTIME/./} - start)) 2000000 microseconds
	ctl reserve release call
	wait_for has_own_qdiscs
}

is_reported() {
	holds "[.nodes[].problems[]] | $1" mgmt cluster status
}

spares_a_users_qdisc() {
	local theirs

	on h1 tc qdisc add dev eth0 root handle 5: htb
	defer on h1 tc qdisc del dev eth0 root handle 5:
	theirs=$(root_of h1 eth0)
	reserve_datagrams h1 h2
	assert_eq "$STATUS" 1
	assert_contains "$OUT$ERR" "cannot divide eth0: it has a htb qdisc of its own"
	assert_eq "${theirs%% direct_packets*}" "$(root_of h1 eth0 | sed 's/ direct_packets.*//')"
	holds '.rules == []' h1 list

	on h1 tc qdisc del dev eth0 root
	wait_for holds '.rules | length == 1' h1 list
	wait_for is_reported '. == []'
	register rcp 'read: standard' 'registers: 2'
	assert_fails on h1 tpp rate add
	assert_contains "$ERR" "while a reservation starts there"
}

spares_the_pacer() {
	local rule pacer

	wait_for has_own_qdiscs
	register rcp 'read: standard' 'registers: 2'
	wait_for on h1 tpp rate add
	rule=$(on h1 tpp rate list --numeric --json | jq -e '.rules[0].id')
	pacer=$(root_of h1 eth0 | cut -d ' ' -f 1-3)
	reserve_datagrams h1 h2
	assert_eq "$STATUS" 1
	assert_contains "$OUT$ERR" "paces the flows of 'tpp rate'"
	assert_contains "$(root_of h1 eth0)" "$pacer"

	on h1 tpp rate del "$rule"
	wait_for is_divided h1 eth0 htb
}

follows_a_new_shaper() {
	local faster

	reserve_datagrams h1 h2
	on s2 tc qdisc replace dev eth2 root handle 2: tbf rate 20mbit burst 5000 limit 50000
	wait_for holds '.ports[] | select(.name == "eth2").capacity == 20000000' s2 status
	wait_for is_divided s2 eth2
	end "$(pid_of s2)" INT
	faster=$(root_of s2 eth2)
	assert_match "$faster" '^qdisc tbf 2: .* rate 20Mbit burst 5000b lat 18ms'
}

reserve_lab line:2
SHAPER=$(root_of s1 eth2) DEFAULT=$(root_of h1 eth0)
test_case "a reservation needs no room for probes or hellos" needs_no_room_for_probes_or_hellos
for_both "a reserved flow loses nothing to a flood" outlasts_a_flood
TO=$H2_6 FROM=$H1_6 test_case "with a fixed bound too, it loses nothing to a flood" outlasts_a_flood --bound fixed
test_case "every port shapes a flow with a fixed bound" each_port_shapes_again
for_both "TCP is shaped at its host" tcp_is_shaped
test_case "queues, loads and capacities read true" readings_stay_true
test_case "killed agents carry on, and give the ports their qdiscs back" survives_restarts
test_case "an earlier agent's classes linger before they go" spares_inherited_classes
test_case "a user's qdisc stays, and is reported until it goes" spares_a_users_qdisc
test_case "so does the qdisc that paces rated flows" spares_the_pacer
test_case "a shaper set meanwhile is kept to, and put back as tppd stops" follows_a_new_shaper
test_done
