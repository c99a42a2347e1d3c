#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tpp-hold keeps new flows' first packets, and loses and reorders none, whatever
# becomes of its parent. No datapath takes part.
#
#	h1 - s1 - h2		s1 is a router, and then a bridge
# guest: 6.12 IPv4: a flow waits|IPv6: a bridge holds

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

PATH=$BUILD/selftests/hold:$PATH
readonly FOR_EVER=10000000
PORT=7000
# Order is promised unless a sender is held up between our rules and the queue: see
# docs/schemes/prediction.md. One that outranks tpp-hold on its CPU never is while that runs.
# It can still interrupt a handover at any step.
read -ra stat </proc/$$/stat
readonly ONE_CPU=(taskset -c "${stat[38]}")

# state CONDITION: of the parent's latest report.
state() {
	jq -es "map(select(has(\"ready\"))) | last | $1" "$TMP/log"
}

flows() {
	jq -cs 'map(select(has("proto")))' "$TMP/log"
}

has_flows() {
	(($(flows | jq length) >= $1))
}

# hold NODE DEADLINE_US ANSWER_US PORT...: sets PARENT and CHILD.
hold() {
	NODE=$1
	spawn on "$NODE" "${ONE_CPU[@]}" parent "$BUILD/bin/tpp-hold" "${@:2}" >"$TMP/log"
	PARENT=$JOB
	wait_for state '.ready == 1'
	CHILD=$(pgrep -P "$PARENT")
	defer _poll 5 has_ended "$CHILD"
	defer kill -s CONT "$PARENT"
	defer kill "$PARENT"
}

# queue FIELD: 3 counts the packets that wait, and 8 all that ever came.
queue() {
	# shellcheck disable=SC2016
	on "$NODE" awk -v field="$1" '{ print $field }' /proc/net/netfilter/nfnetlink_queue
}

holds() {
	(($(queue 3) == $1))
}

ifindex() {
	on "$1" ip -j link show "$(dev "$1" "$2")" | jq '.[0].ifindex'
}

expect() {
	spawn on h2 numbered receive "$PORT" "$1" >"$TMP/received"
	RECEIVER=$JOB EXPECTED=$1
	wait_for listening h2 "$PORT"
}

# send FLOWS COUNT BURST GAP_US [SEGMENTS]
send() {
	on h1 "${ONE_CPU[@]}" chrt --fifo 90 numbered send "$TO" "$PORT" "$@"
}

all_arrive() {
	(await "$RECEIVER" 10 2>/dev/null) || stop "$RECEIVER"
	assert_json "$(<"$TMP/received")" ".received == $EXPECTED and (${1:-.late == 0})"
}

waits_until_released() {
	hold h1 "$FOR_EVER" never "host:$(dev h1 s1)"
	expect 50
	send 1 50 50 0
	wait_for holds 50
	wait_for has_flows 1
	assert_json "$(flows)" ". == [{src: \"$FROM\", dst: \"$TO\", proto: 17,
		sport: 20000, dport: $PORT, dscp: 10, mark: 7, in: 0,
		out: $(ifindex h1 s1), len: $((HEADERS + 100))}]"
	kill -s USR1 "$PARENT"
	all_arrive
	wait_for state '.flows == 1 and .expired == 0'
	assert_lacks "$(on h1 nft list ruleset)" "ct status"
}

gso_stays_whole() {
	hold h1 "$FOR_EVER" never "host:$(dev h1 s1)"
	expect 60
	send 1 3 3 0 20
	wait_for holds 3
	wait_for has_flows 1
	assert_json "$(flows)" ".[0].len == $((HEADERS + 2000))"
	kill -s USR1 "$PARENT"
	all_arrive
}

bursts_keep_their_order() {
	hold h1 "$FOR_EVER" 2000 "host:$(dev h1 s1)"
	expect 20000
	send 50 400 8 $((200 * TPP_TEST_SLOW))
	all_arrive
	wait_for state '.flows == 50 and .forced == 0'
}

leaves_the_queue() {
	hold h1 "$FOR_EVER" 0 "host:$(dev h1 s1)"
	expect 1500
	# It outlasts its entry in the kernel, unless its packets refresh that.
	send 1 1500 1 1000
	all_arrive
	assert_lt "$(queue 8)" 750 "packets queued"
	assert_json "$(flows)" 'length == 1'
}

is_new_after_a_pause() {
	hold h1 "$FOR_EVER" 0 "host:$(dev h1 s1)"
	expect 11
	send 1 11 10 $((2000000 + 20000 * TPP_TEST_SLOW))
	all_arrive
	wait_for has_flows 2
}

gapless_flow_keeps_its_order() {
	# More could overrun the queue, whenever tpp-hold is kept waiting.
	local count=12000

	hold h1 "$FOR_EVER" 2000 "host:$(dev h1 s1)"
	expect "$count"
	send 1 "$count" "$count" 0
	all_arrive
	note "$(queue 8) of $count were queued"
}

flood_is_forced_out() {
	# The flow must be let go while the queue is read, however late the parent is.
	hold s1 100 0 "edge:$(dev s1 h1)"
	kill -s STOP "$CHILD"
	defer kill -s CONT "$CHILD"
	expect 20000
	send 1 20000 20000 0
	kill -s CONT "$CHILD"
	all_arrive true
	wait_for state '.forced == 1'
	assert_eq "$(queue 8)" 16384 "packets queued"
}

tcp_waits_only_to_open() {
	hold s1 "$FOR_EVER" 1000 "edge:$(dev s1 h1)" "edge:$(dev s1 h2)"
	spawn on h2 iperf3 -s -1 -p "$PORT"
	wait_for listening h2 "$PORT"
	on h1 iperf3 -c "$TO" -p "$PORT" -n 2M
	# Two connections, each a SYN and a SYN-ACK.
	assert_json "$(flows)" "all(.proto == 6) and
		(map([.sport, .dport]) | unique | length) == 4 and
		any(.src == \"$TO\" and .sport == $PORT)"
	assert_eq "$(queue 8)" "$(flows | jq length)" "packets queued"
}

edge_traffic_waits() {
	hold s1 "$FOR_EVER" never "edge:$(dev s1 h1)"
	expect 50
	on h2 numbered send "$FROM" "$PORT" 1 1 1 0
	send 1 50 50 0
	wait_for holds 50
	wait_for has_flows 1
	assert_json "$(flows)" "length == 1 and .[0].dst == \"$TO\" and
		.[0].in == $(ifindex s1 h1) and .[0].out == $(ifindex s1 h2)"
	kill -s USR1 "$PARENT"
	all_arrive
}

edge_traffic_leaves_the_queue() {
	hold s1 "$FOR_EVER" 0 "edge:$(dev s1 h1)"
	expect 3000
	send 1 3000 1 $((500 * TPP_TEST_SLOW))
	all_arrive
	assert_lt "$(queue 8)" 2000 "packets queued"
}

others_pass() {
	local dev

	dev=$(dev h1 s1)
	hold h1 "$FOR_EVER" never "host:$dev"
	on h1 ip address add 192.0.2.1/24 dev "$dev"
	defer on h1 ip address del 192.0.2.1/24 dev "$dev"
	on h1 ip route add 224.0.0.0/3 dev "$dev"
	defer on h1 ip route del 224.0.0.0/3 dev "$dev"
	on h1 ping -c1 "$(addr h2)"
	on h1 ping -c1 "$(addr6 h2)"
	for to in 127.0.0.1 224.0.0.9 255.255.255.255 192.0.2.255 "ff02::9%$dev"; do
		on h1 numbered send "$to" "$PORT" 1 1 1 0
	done
	on h1 numbered send "$(addr h2)" $((0x6666)) 1 1 1 0
	on h1 numbered send "$(addr6 h2)" $((0x6666)) 1 1 1 0
	assert_eq "$(queue 8)" 0 "packets queued"
}

slow_parent() {
	hold h1 0 never "host:$(dev h1 s1)"
	expect 300
	send 3 100 10 2000
	all_arrive
	wait_for state '.expired == 3'
}

stopped_parent() {
	hold h1 0 0 "host:$(dev h1 s1)"
	kill -s STOP "$PARENT"
	expect 5000
	send 1000 5 5 100
	all_arrive
	kill -s CONT "$PARENT"
	wait_for state '.expired + .unheld == 1000'
}

# ends_well parent|child SIGNAL
ends_well() {
	local -A pids

	hold h1 "$FOR_EVER" never "host:$(dev h1 s1)"
	pids=([parent]=$PARENT [child]=$CHILD)
	expect 150
	send 3 50 50 0
	wait_for holds 150
	kill -s "$2" "${pids[$1]}"
	all_arrive
	wait_for has_ended "$CHILD"
	[[ $1 == child ]] || assert_eq "$(on h1 nft list ruleset)" ""
}

# The parent may have reported the same before its first child was ready.
child_was_replaced() {
	jq -es 'map(.ready | values) | .[index(1):] | any(. == 0) and last == 1' "$TMP/log"
}

child_comes_back() {
	hold h1 "$FOR_EVER" 0 "host:$(dev h1 s1)"
	kill -s KILL "$CHILD"
	wait_for child_was_replaced
	assert_ne "$(pgrep -nP "$PARENT")" "$CHILD"
	expect 10
	send 1 10 10 0
	all_arrive
	wait_for has_flows 1
}

has_queues() {
	(($(queue 1 | wc -l) == $1))
}

# The old child's hooks go while the new one could be holding the same packets.
successor_loses_nothing() {
	local old

	hold h1 "$FOR_EVER" never "host:$(dev h1 s1)"
	old=$CHILD
	kill -s STOP "$old"
	defer kill -s CONT "$old"
	stop "$PARENT"
	spawn on h1 parent "$BUILD/bin/tpp-hold" "$FOR_EVER" never "host:$(dev h1 s1)" >"$TMP/log"
	PARENT=$JOB
	wait_for has_queues 2
	expect 50
	send 1 50 50 0
	kill -s CONT "$old"
	wait_for has_ended "$old"
	wait_for state '.ready == 1'
	CHILD=$(pgrep -P "$PARENT")
	stop "$PARENT"
	all_arrive
	wait_for has_ended "$CHILD"
}

ports_change_under_held_packets() {
	hold h1 "$FOR_EVER" never "host:$(dev h1 s1)"
	expect 11
	send 1 10 10 0
	wait_for holds 10
	kill -s USR2 "$PARENT"
	wait_for state '.ready == 1 and .holding == 0'
	send 1 1 1 0
	assert_eq "$(queue 3) $(queue 8)" "10 10"
	kill -s USR1 "$PARENT"
	all_arrive true
}

# shares_the_firewall RULE HELD CONDITION: of 50 packets, HELD wait as one flow.
shares_the_firewall() {
	on s1 nft "add table ip theirs;
		add chain ip theirs out { type nat hook postrouting priority 100; };
		add rule ip theirs out $1;
		add chain ip theirs wall { type filter hook postrouting priority 300; };
		add rule ip theirs wall udp dport $((PORT + 1)) ct state new drop;
		add rule ip theirs wall udp dport $PORT meta mark set 9 counter"
	defer on s1 nft delete table ip theirs
	# Connection tracking shows only once it has a connection.
	on h1 ping -c1 "$TO"
	hold s1 "$FOR_EVER" never "edge:$(dev s1 h1)"
	expect 50
	on h1 numbered send "$TO" $((PORT + 1)) 1 1 1 0
	send 1 50 50 0
	wait_for holds "$2"
	wait_for has_flows 1
	assert_json "$(flows)" "length == 1 and (.[0] | .mark == 9 and $3)"
	kill -s USR1 "$PARENT"
	all_arrive
	assert_contains "$(on s1 nft list table ip theirs)" "counter packets 50 "
}

# use 4|6
use() {
	if (($1 == 4)); then
		FROM=$(addr h1) TO=$(addr h2) HEADERS=28
	else
		FROM=$(addr6 h1) TO=$(addr6 h2) HEADERS=48
	fi
	# The neighbours are known from here on.
	wait_for on h1 ping -c1 "$TO"
}

require_command nft iperf3
lab_up line:1 --datapath none --rate none
for version in 6 4; do
	use $version
	test_case "IPv$version: a flow waits until it is released" waits_until_released
	test_case "IPv$version: a GSO packet stays whole" gso_stays_whole
	test_case "IPv$version: bursts keep their order" bursts_keep_their_order
	test_case "IPv$version: a UDP flow leaves the queue" leaves_the_queue
	test_case "IPv$version: TCP waits only to open" tcp_waits_only_to_open
	test_case "IPv$version: a router holds an edge port's flows" edge_traffic_waits
done
test_case "a routed flow leaves the queue" edge_traffic_leaves_the_queue
test_case "a UDP flow is new after a pause" is_new_after_a_pause
test_case "a flow without gaps keeps its order" gapless_flow_keeps_its_order
test_case "a flood that overruns the queue loses nothing" flood_is_forced_out
test_case "ICMP, multicast, broadcast and our own port pass" others_pass
test_case "the deadline releases what a slow parent does not" slow_parent
test_case "flows go on while the parent is stopped" stopped_parent
test_case "nothing is lost or left when the parent stops" ends_well parent TERM
test_case "nothing is lost or left when the parent is killed" ends_well parent KILL
test_case "nothing is lost when tpp-hold is told to end" ends_well child TERM
test_case "a killed tpp-hold is started again" child_comes_back
test_case "nothing is lost when an old tpp-hold ends after a new one starts" successor_loses_nothing
test_case "changing the ports drops nothing" ports_change_under_held_packets
test_case "NAT's random port is the same for a whole flow" \
	shares_the_firewall 'masquerade fully-random' 49 ".src != \"$FROM\""
# The last case's connection is still tracked.
PORT=7010
test_case "flows are held after a stateful firewall" \
	shares_the_firewall accept 50 ".src == \"$FROM\""
lab_down

lab_up line:1 --datapath none --rate none --switch bridge
on s1 nft --check 'add table bridge t; add chain bridge t c; add rule bridge t c queue' 2>/dev/null ||
	skip "holding on a bridge needs a kernel with NF_TABLES_BRIDGE and NFT_QUEUE"
for version in 4 6; do
	use $version
	test_case "IPv$version: a bridge holds an edge port's flows" edge_traffic_waits
done
test_case "a bridged flow leaves the queue" edge_traffic_leaves_the_queue
test_done
