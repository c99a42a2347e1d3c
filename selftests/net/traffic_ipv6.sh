#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The IPv6 option, on real packets:  h1 - s1 - s2 - h2
# guest: 6.12 GSO|other offloads|guest.s datagrams

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

TO=$H2_6

# The packets themselves took it, and not only their copies.
_took_option() {
	measure "$1"
	(($(rise "$1" stamped_ipv6) > $(rise "$1" stamped_copy)))
}

# _datagrams_take_option STAMPER COUNT DATAGRAM_OPTION...
_datagrams_take_option() {
	serve h2 datagram "$PORT"
	mark "$1"
	on h1 datagram -n 40 -i 5000 "${@:3}" "$TO" "$PORT"
	_poll 4 has_received "$2" || true
	stop "$JOB"
	_took_option "$1"
}

# datagrams_cross STAMPER STRIPPER
datagrams_cross() {
	add_rule "$1" --filter "-d $TO" -e "$PROGRAM"
	wait_for _datagrams_take_option "$1" 40 -s 1004 -q 40
	assert_received 40 "1004 40 $TTL intact"
	add_rule "$1" --carrier ipv6 --priority 1 --filter "-d $TO" -e "$PROGRAM"
	watch_one "$2" on h1 datagram -s 1000 "$TO" "$PORT"
	assert_json "$OUT" ".carrier == \"ipv6\" and .length == 1048 and .dport == $PORT and
		[.hops[].\"Switch:ID\"] == [1, 2]"
	assert_json "$(on "$1" tpp list --json)" 'all(.rules[]; .carriers.ipv6 > 0)'
}

# As QUIC sends them.
udp_gso_crosses() {
	add_rule h1 --carrier ipv6 -e "$PROGRAM"
	wait_for _datagrams_take_option h1 160 -s 4016 -g 1004
	assert_received 160 "1004 0 $TTL intact"
}

_pings_take_option() {
	mark h1
	pings 40 "$TO"
	_took_option h1
}

pings_cross() {
	add_rule h1 -e "$PROGRAM"
	wait_for _pings_take_option
}

_file_takes_option() {
	mark "$1"
	send_file "$TO"
	_took_option "$1"
}

# file_crosses STAMPER STRIPPER
file_crosses() {
	keep_to_one_cpu
	add_rule "$1" --carrier ipv6 --filter "-d $TO" -e "$PROGRAM"
	warm_up "$1" stamped_ipv6 "$TO"
	mark "$2"
	wait_for _file_takes_option "$1"
	measure "$2"
	rose "$1" bare_acks == 0
	# TCP would hide these by sending again.
	for name in malformed drop_mismatch drop_strip_failed; do
		rose "$2" "$name" == 0
	done
	assert_match "$(on h2 nstat -asz TcpInCsumErrors)" 'Errors +0 '
}

# The firewall verifies each copy's checksum, and its place in the connection.
a_tracking_firewall_finds_nothing_wrong() {
	firewall s1 inet forward "meta l4proto { tcp, udp } ct state invalid exthdr hbh exists counter drop"
	file_crosses h1 h2
	assert_contains "$(on s1 nft list table inet test)" "counter packets 0 "
}

_datagrams_take_wrapper() {
	serve h2 datagram "$PORT"
	mark h1
	on h1 datagram -n 40 -i 5000 -s 1004 "$TO" "$PORT"
	assert_received 40 "1004 0 $TTL intact"
	stop "$JOB"
	measure h1
	(($(rise h1 stamped_ipv6) == 0 && $(rise h1 stamped) > $(rise h1 stamped_copy)))
}

# a_path_that_refuses_it_gets_the_wrapper VERDICT
a_path_that_refuses_it_gets_the_wrapper() {
	forget_peers h1
	defer forget_peers h1
	firewall s1 inet forward "exthdr hbh exists $1"
	add_rule h1 -e "$PROGRAM"
	warm_up h1 stamped_ipv6 -n 20 -i 5000 "$TO"
	wait_for _datagrams_take_wrapper
}

a_file_gets_past_a_firewall_that_answers_with_resets() {
	firewall s1 inet forward "exthdr hbh exists meta l4proto tcp reject with tcp reset"
	add_rule h1 --carrier ipv6 -e "$PROGRAM"
	warm_up h1 stamped_ipv6 "$TO"
	send_file "$TO"
	measure h1
	rose h1 resets_dropped '>=' 1
}

what_cannot_take_it_is_refused_or_wrapped() {
	assert_status 1 on h1 tpp add --carrier ipv6 --wide --hops 30 -e "$PROGRAM"
	assert_contains "$ERR" "at most 255 bytes"
	add_rule h1 --carrier ipv6 -e "$PROGRAM"
	watch_one h2 on h1 datagram "$H2" "$PORT"
	assert_json "$OUT" '.carrier == "udp"'
}

require_command nft ethtool
make_file 10000000

TTL=62
lab_up line:2 --rate none
no_tail_probes h1
test_case "datagrams take it, with offloads" datagrams_cross h1 h2
test_case "so does UDP GSO, with offloads" udp_gso_crosses
test_case "and a file, with offloads" file_crosses h1 h2
test_case "and pings" pings_cross
test_case "what cannot take it is refused or wrapped" what_cannot_take_it_is_refused_or_wrapped
test_case "a path that drops it gets the wrapper" a_path_that_refuses_it_gets_the_wrapper drop
test_case "so does one that rejects it" a_path_that_refuses_it_gets_the_wrapper reject
test_case "a file gets past a firewall that answers with resets" a_file_gets_past_a_firewall_that_answers_with_resets
on s1 ethtool -K eth2 tx off >/dev/null
on s2 ethtool -K eth1 gro on >/dev/null
on s2 ethtool -K eth2 tx off >/dev/null
on h2 ethtool -K eth0 gro on >/dev/null
test_case "a file is segmented and merged on the way, by the other offloads" file_crosses h1 h2
lab_down

lab_up line:2 --rate none --offloads off
no_tail_probes h1
test_case "datagrams take it with finished checksums" datagrams_cross h1 h2
test_case "a tracking firewall finds nothing wrong" a_tracking_firewall_finds_nothing_wrong
lab_down

TTL=64
lab_up line:2 --rate none --switch bridge --edge
no_tail_probes h1
test_case "a guest's datagrams take it" datagrams_cross s1 s2
test_case "and a guest's file" file_crosses s1 s2
test_done
