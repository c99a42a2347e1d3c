#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Flows are proven before they are wrapped, and the tools say why one is not.
# selftests/twins compares such traffic with its like, under far more faults.
#
#	h1 - s1 - s2 - h2
# guest: 6.12

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

readonly SHORT='PUSH [Switch:ID]'

# Each of 40 datagrams arrives once and is seen once, and some go wrapped.
_proven_stream() {
	serve h2 datagram "$PORT"
	mark "$1" "$2"
	on h1 datagram -n 40 -i 5000 -s 1000 "$TO" "$PORT"
	_poll 4 has_received 40 || return
	stop "$JOB"
	measure "$1" "$2"
	[[ $(grep -c intact "$TMP/received") == 40 && $(rise "$1" stamped) == 40 &&
	$(rise "$2" stripped) == 40 ]] && (($(rise "$1" stamped_copy) < 40))
}

# a_flow_is_proven CARRIER STAMPER STRIPPER
a_flow_is_proven() {
	add_rule "$2" --carrier "$1" --filter "-d $TO" -e "$SHORT"
	warm_up "$2" "$([[ $1 == udp ]] && echo stamped || echo stamped_ethernet)" "$TO"
	watch_one "$3" on h1 datagram -s 1000 "$TO" "$PORT"
	assert_json "$OUT" ".copy and .length == $((IP_HEADER + 1008)) and .dport == $PORT and
		.carrier == \"$1\" and [.hops[].\"Switch:ID\"] == [1, 2]"
	wait_for _proven_stream "$2" "$3"
	rose "$2" stamped_copy '>=' 9
	rose "$3" copies_answered '>=' 9
}

_peer_says() {
	on h1 tpp peers --json | jq -e --arg to "$TO" --arg why "$1" \
		'any(.peers[]; .remote == $to and any(.why[]; . == $why))'
}

a_port_forward_is_named() {
	firewall s2 inet prerouting "udp dport 7001 redirect to 7002" nat
	add_rule h1 --filter "-d $TO" -e "$SHORT"
	spawn on h1 datagram -n 30000 -i 20000 -p 4000 "$TO" 7001
	wait_for _peer_says skip_diverted
	assert_json "$(on h1 tpp peers --json)" 'any(.peers[]; .flow == "udp 4000>7001" and .confirms)'
	assert_json "$(on h1 tpp list --json)" '.rules[0] | .unstamped > 0 and any(.why[]; . == "skip_diverted")'
	run on h1 tpp doctor
	assert_match "$OUT" "skip_diverted towards [12] of [12] peers, such as ($H2|$H2_6) for udp 4000>7001"
}

_port_is_filtered() {
	on h1 tpp port list --json | jq -e ".ports[0].filtered == $1"
}

a_qdisc_with_filters_keeps_flows_bare() {
	on h1 tc qdisc add dev eth0 root handle 1: htb
	defer on h1 tc qdisc del dev eth0 root
	on h1 tc filter add dev eth0 parent 1: protocol ip u32 match ip dport 80 0xffff flowid 1:1
	wait_for _port_is_filtered true
	add_rule h1 --filter "-d $TO" -e "$SHORT"
	warm_up h1 stamped "$TO"
	on h1 datagram -n 40 -i 5000 "$TO" "$PORT"
	measure h1
	assert_eq "$(rise h1 stamped_copy)" "$(rise h1 stamped)"
	_peer_says skip_qdisc
	on h1 tc filter del dev eth0 parent 1:
	wait_for _port_is_filtered false
	# So too with the filter further down.
	on h1 tc class add dev eth0 parent 1: classid 1:1 htb rate 1gbit quantum 1514
	on h1 tc qdisc add dev eth0 parent 1:1 handle 2: htb
	on h1 tc filter add dev eth0 parent 2: protocol ip u32 match ip dport 80 0xffff flowid 2:1
	wait_for _port_is_filtered true
}

a_file_gets_past_a_firewall_that_drops_the_option() {
	firewall s1 inet forward "tcp option 253 exists drop"
	add_rule h1 --carrier tcp -e "$SHORT"
	mark h1
	send_file "$TO"
	measure h1
	rose h1 stamped_tcp '>=' 1
	rose h1 skip_stalled '>=' 1
	_peer_says skip_stalled
}

# With no offloads, the bare ACKs' checksums are ours to finish.
a_file_gets_past_a_firewall_that_tracks_tcp() {
	firewall s1 inet forward "meta l4proto tcp ct state invalid drop"
	on s1 sysctl -qw net.netfilter.nf_conntrack_tcp_loose=0
	add_rule h1 --carrier udp --filter "-d $TO" -e "$SHORT"
	warm_up h1 stamped "$TO"
	send_file "$TO"
	assert_eq "$(on h2 nstat -asz TcpInCsumErrors | awk 'END { print $2 }')" 0
}

require_command nft
make_file 2000000
lab_up line:2 --rate none
for_both "a flow is seen by copies, and then wrapped" a_flow_is_proven udp h1 h2
for_both "the tools name a flow that is forwarded elsewhere" a_port_forward_is_named
TO=$H2 test_case "a qdisc with filters keeps flows bare" a_qdisc_with_filters_keeps_flows_bare
for_both "a file gets past a firewall that drops the option" a_file_gets_past_a_firewall_that_drops_the_option
lab_down

lab_up line:2 --rate none --offloads off
for_both "a file gets past a firewall that tracks TCP" a_file_gets_past_a_firewall_that_tracks_tcp
lab_down

lab_up line:2 --rate none --switch bridge --edge
for_both "so is a guest's flow" a_flow_is_proven udp s1 s2
for_both "and one on the Ethernet carrier" a_flow_is_proven ethernet s1 s2
test_done
