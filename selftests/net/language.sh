#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# Wire version 2 on real packets. The link out of s2 is the slow one.
#
#	h1 - s1 - s2 - s3 - h2
# guest: 6.12 MIN rides

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"
# shellcheck source=selftests/collector.sh
. "$ROOT/selftests/collector.sh"

readonly SLOWEST='MIN [Link:Capacity]; PUSH [Switch:ID]' REG='[Link:AppSpecific_0]'
readonly AT_S2='.hops == [{"Link:Capacity": 20000000, "Switch:ID": 2}] and .hop_indexes == [1] and
	.aggregate == "min" and .switches == 3 and .flags == []'

probe() {
	on h1 tpp exec --json --wait "$(scaled 500)ms" "$@"
}

_knows_the_capacity() {
	probe "$H2" -e "$SLOWEST" | jq -e "$AT_S2"
}

_has_result() {
	send_file "$1" && jq -enR "[inputs | fromjson?] | any($2)" <"$TMP/results"
}

# shows NODE ADDRESS JQ_CONDITION: of some result there, as files go to that address.
shows() {
	local watch

	spawn on "$1" tpp watch --json >"$TMP/results"
	watch=$JOB
	wait_for -t 30 _has_result "${@:2}"
	stop "$watch"
}

# rides CARRIER ADDRESS
rides() {
	add_rule h1 --carrier "$1" --echo --filter "-p tcp -d $2" -e "$SLOWEST"
	shows h1 "$2" "$AT_S2 and .carrier == \"${1/auto/tcp}\" and .kind == \"echo\" and .rule == $RULE"
	shows h2 "$2" "$AT_S2 and .carrier == \"${1/auto/tcp}\""
}

probes_aggregate_and_compare() {
	assert_json "$(probe "$H2_6" -e 'SUM [Link:Capacity]; SUM [Switch:ID]')" \
		'.hops == [{"Link:Capacity": 220000000, "Switch:ID": 6}] and .aggregate == "sum"'
	assert_json "$(probe "$H2" -e 'MAX [Link:Capacity]; PUSH [Switch:ID]')" '.hops[0]."Switch:ID" == 1'
	assert_json "$(probe "$H2" --switch 3 -e "$SLOWEST")" '.hops[0]."Switch:ID" == 3'
	assert_json "$(probe "$H2" --wide -e 'CEXEC [Link:Capacity] > 50mbit; PUSH [Switch:ID]')" \
		'[.hops[][]] == [1, 3]'
	assert_json "$(probe "$H2" -e 'CEXEC [Link:Capacity], 100mbit; PUSH [Switch:ID]')" '[.hops[][]] == [1, 3]'
	assert_json "$(probe "$H2" --wide -e 'PUSH [PacketMetadata:FlowHash]')" '[.hops[][]] |
		length == 3 and (unique | length == 1 and .[0] != null)'
}

adds_need_a_grant() {
	assert_json "$(probe "$H2" --app lab -e "CEXEC [Link:Capacity] > 50mbit; ADD $REG, 5")" \
		'.write == "done" and .hop_indexes == [0, 2] and [.hops[][]] == [0, 0]'
	assert_json "$(probe "$H2_6" --app lab --switch 3 -e "ADD $REG, 2")" '.write == "done" and [.hops[][]] == [5]'
	assert_status 1 probe "$H2" -e "ADD $REG, 1"
	assert_contains "$ERR" 'the built-in application may not write'
	assert_status 1 on h1 tpp add -e "ADD $REG, 1"
	assert_contains "$ERR" 'may not write'
	# Root can send what tpp refuses to, but no switch obeys it.
	assert_match "$(on h1 datagram -w "$(scaled 10)" -x "$(tpp asm --hex -e "ADD $REG, 1")" "$H2" "$TPP_PORT")" '^1022'
	assert_json "$(probe "$H2" --app lab -e "PUSH $REG")" '[.hops[][]] == [5, 0, 7]'
}

_top_names_s2() {
	on h2 tpp top --json --count 1 --interval 300ms | jq -e '.queues[0] | .switch == 2 and .peak > 16384'
}

_delay_is_the_backlogs() {
	# The backlog may move between the two reads, so some probe must find it still.
	probe "$H2" --wide -e 'MAX [Queue:Delay]; PUSH [Link:QueueSize]; PUSH [Link:SpareCapacity]' |
		jq -e '.hop_indexes == [1] and (.hops[0] | ."Queue:Delay" > 5000 and
			."Queue:Delay" == (."Queue:QueueOccupancy" * 2 / 5 | ceil) and ."Link:SpareCapacity" < 5000000)'
}

tools_follow_the_deepest_queue() {
	local ours

	add_rule h1 --filter '-p tcp --dport 5201' -e 'MAX [Queue:QueueOccupancy]; PUSH [Switch:ID]'
	spawn on h2 iperf3 --server --one-off >/dev/null 2>&1
	wait_for listening h2 5201
	spawn on h1 iperf3 --client "$H2" --congestion cubic --window 40k --time "$(scaled 100)" >/dev/null 2>&1
	wait_for -t 30 _top_names_s2
	wait_for -t 30 _delay_is_the_backlogs
	wait_for -t 30 holds 'any(.path == [null, 2, null] and .aggregate == "max")' --last 20 --filter '-p tcp --dport 5201'
	on s3 timeout "$(scaled 30)" tcpdump -Z root -c 20 -s 200 -i eth2 -w "$TMP/pcap" \
		'tcp dst port 5201 and tcp[12] >= 0xf0 and tcp[32] = 253'
	ours=$(tpp decode --json "$TMP/pcap" | jq -r '"2;\(.hops[0]."Queue:QueueOccupancy");\(.hop_indexes[0] + 1);"')
	assert_eq "$(wc -l <<<"$ours")" 20
	assert_eq "$(dissect -e tpp.version -e tpp.queue.queueoccupancy -e tpp.chosen -e tpp.malformed)" "$ours"
	tpp history --last 5 --filter '-p tcp --dport 5201' --pcapng "$TMP/pcap"
	assert_json "$(tpp decode --json "$TMP/pcap" | jq -s .)" 'length == 5 and all(.aggregate == "max" and .carrier == "tcp")'
}

dissect() {
	tshark -n -X "lua_script:$BUILD/share/tpp.lua" -r "$TMP/pcap" -Y tpp -T fields -E separator=';' "$@"
}

wireshark_shows_a_probe() {
	spawn on h2 tcpdump -Z root -c 1 -i eth0 -w "$TMP/pcap" "udp dst port $TPP_PORT and udp[13] = 0x22" 2>/dev/null
	wait_for _probe_is_captured "$JOB"
	assert_eq "$(dissect -e tpp.instruction -e tpp.switch.id -e tpp.ran)" \
		'CEXEC [Link:Capacity] < [Packet:Hop[1]],LOAD [Switch:ID], [Packet:Hop[0]];2;3'
}

_probe_is_captured() {
	probe "$H2" -e 'CEXEC [Link:Capacity] < 50mbit; PUSH [Switch:ID]' && has_ended "$1"
}

require_command iperf3 tcpdump tshark
start_collector main
lab_up line:3
join_collector h2 "$TMP/main.sock"
on s2 tc qdisc replace dev eth2 root tbf rate 20mbit burst 4k limit 250k
no_tail_probes h1
make_file 0
wait_for -t 30 _knows_the_capacity
test_case "MIN rides the TCP option, and is echoed" rides auto "$H2"
test_case "so it does the wrapper" rides udp "$H2_6"
test_case "probes aggregate and compare" probes_aggregate_and_compare
test_case "ADD needs a grant, and is made once" adds_need_a_grant
test_case "Wireshark shows a probe" wireshark_shows_a_probe
test_case "top, histories and captures follow the deepest queue" tools_follow_the_deepest_queue
test_done
