#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# What each role does with a TPP, and to plain traffic.
#
#	h1 - s1 - s2 - h2		then, with edge ports:  h1 - s1 - s2 - s3 - h2
# guest: 6.12

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

readonly WHERE='PUSH [Switch:ID]; PUSH [PacketMetadata:InputPort]
	PUSH [PacketMetadata:OutputPort]'
PROBE=$(sealed '10 00 00 00 00 00' '0000 0000')

# reports NODE HOPS [SILENT_HOPS]: of a datagram, which h2 gets as it was sent.
reports() {
	serve h2 datagram "$PORT"
	watch_one "$1" on h1 datagram "$TO" "$PORT"
	assert_json "$OUT" "[.hops[] | [.[]]] == $2 and .dst == \"$TO\" and .dport == $PORT"
	wait_for has_received 1
	assert_match "$(uniq "$TMP/received")" "^100 0 $((64 - $(jq length <<<"$2") - ${3:-0})) intact\$"
}

# stopped_by NODE SENDER RECEIVER ADDRESS: TPPs from one host reach no socket on the other.
stopped_by() {
	mark "$1"
	serve "$3" datagram "$TPP_PORT"
	on "$2" datagram -n 3 -x "$PROBE" "$4" "$TPP_PORT"
	wait_for has_risen "$1" drop_untrusted 3
	assert_eq "$(<"$TMP/received")" ""
}

hosts_and_fabric() {
	mark h1 s2 h2
	reports h2 '[[1, 1, 2], [2, 1, 2]]'
	measure h1 s2 h2
	assert_eq "$(rise h1 executed) $(rise h2 executed)" "0 0" "run by hosts"
	assert_eq "$(rise s2 stripped)" 0 "stripped by the fabric"
}

no_role() {
	role s1 eth1 none fabric
	role s1 eth2 none fabric
	reports h2 '[[2, 1, 2]]' 1
}

# h1's probes are stopped too, so it gives up stamping.
untrusted_source() {
	role s1 eth1 untrusted fabric
	role h2 eth0 none host
	stopped_by s1 h1 h2 "$TO"
	warm_up h1 skip_no_peer "$TO"
	send_file "$TO"
}

# Where a port has no role, nobody vouches for what it lets in.
source_with_no_role() {
	role s1 eth1 none fabric
	role h2 eth0 none host
	stopped_by s1 h1 h2 "$TO"
}

# The piggyback TPP is put on by hand, since no probe would be answered.
untrusted_destination() {
	role s2 eth2 untrusted fabric
	role h2 eth0 none host
	stopped_by s2 h1 h2 "$TO"
	serve h2 datagram "$PORT"
	on h1 datagram -x "$(piggyback 00 1 2)" "$TO" "$TPP_PORT"
	assert_received 1 '4 0 62 intact'
	wait_for has_risen s2 stripped 1
}

edge_ports() {
	add_rule s1 --filter '-p udp -i eth1' -e "$WHERE"
	reports s3 '[[1, 1, 2], [2, 1, 2], [3, 1, 2]]'
}

edge_echo() {
	add_rule s1 --echo --filter '-p udp' -e "$WHERE"
	reports s1 '[[1, 1, 2], [2, 1, 2], [3, 1, 2]]'
}

# These would drop a wrapper around the datagram, though not a probe.
edge_firewall() {
	firewall s1 inet forward "udp dport != $PORT udp length 140-400 drop"
	firewall s3 inet forward "udp dport != $PORT udp length 140-400 drop"
	edge_ports
}

guest_sends_a_tpp() {
	stopped_by s1 h1 h2 "$TO"
}

error_reaches_the_guest() {
	add_rule s1 -e "$PROGRAM"
	warm_up s1 stamped "$TO"
	assert_status 1 on h1 ping -n -c 1 -t 2 -W "$(scaled 5)" "$TO"
	assert_match "$OUT" 'From (10.1.0.2|fd00:1::2) icmp_seq=1 Time.* exceeded'
	assert_rise s1 icmp_relayed 1
}

require_command nft ping
make_file 0
# These are about the wrapper, which a flow's first packets would not get with proof.
lab_up line:2 --rate none --proof off
add_rule h1 --filter "-m udp -p udp --dport $PORT" -e "$WHERE"
for_both "hosts stamp and strip, and the fabric runs" hosts_and_fabric
for_both "a switch with no roles only forwards" no_role
for_both "an untrusted port lets no TPP in" untrusted_source
for_both "nor does a port with no role" source_with_no_role
for_both "an untrusted port lets no TPP out" untrusted_destination
lab_down

lab_up line:3 --rate none --edge --proof off
for_both "edge ports stamp, run and strip for their guests" edge_ports
for_both "an echo ends at the sender's edge" edge_echo
for_both "an edge box's firewall sees the guest's packet" edge_firewall
for_both "a guest cannot send a TPP" guest_sends_a_tpp
for_both "an ICMP error about a wrapper reaches the guest" error_reaches_the_guest
test_done
