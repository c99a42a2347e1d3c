#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# A wrapper never makes a packet too big, nor changes it:  h1 - s1 - s2 - h2
# guest: 6.12

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

# stamping [OPTION...]: everything, until the case ends.
stamping() {
	add_rule h1 --carrier udp -e "$PROGRAM" "$@"
	warm_up h1 stamped "$TO"
	mark h1 h2
}

# The largest payload of ICMP or UDP that fits MTU: plain MTU, or wrapped MTU.
plain() { echo $(($1 - IP_HEADER - 8)); }
wrapped() { echo $(($1 - 2 * IP_HEADER - 8 - WRAPPER)); }

# TCP's header is 32 bytes with timestamps.
mss_makes_room() {
	stamping
	send_file "$TO"
	assert_eq "$MSS" $((1500 - 2 * IP_HEADER - WRAPPER - 32)) MSS
	assert_rise h1 mss_clamped 1
	assert_rise h1 skip_no_room 0
	assert_rise h1 gso_shrunk 0
}

other_flows_keep_their_mss() {
	stamping --filter '-p udp'
	send_file "$TO"
	assert_eq "$MSS" $((1500 - IP_HEADER - 32)) MSS
}

# The rule comes after the handshake. s1 segments, so h2 checks every segment.
gso_makes_room() {
	local receiver sender

	on s1 ethtool -K eth2 tx off
	defer on s1 ethtool -K eth2 tx on
	serve h2 stream "$PORT"
	receiver=$JOB
	mkfifo "$TMP/pipe"
	defer rm "$TMP/pipe"
	# shellcheck disable=SC2016
	spawn on h1 sh -c 'exec stream "$1" "$2" <"$3"' - "$TO" "$PORT" "$TMP/pipe"
	sender=$JOB
	{
		wait_for is_connected
		stamping >&2
		cat "$TMP/file"
	} >"$TMP/pipe"
	await "$sender"
	await "$receiver"
	cmp "$TMP/file" "$TMP/received"
	wait_for has_risen h1 gso_shrunk 1
	assert_rise h1 mss_clamped 0
	assert_rise h1 icmp_relayed 0
	assert_rise h2 drop_mismatch 0
}

is_connected() {
	[[ -n $(on h1 ss -Htn state established "dport = :$PORT") ]]
}

pings_around_the_mtu() {
	local size

	stamping --filter "-d $TO"
	for size in 0 $(($(wrapped 1500) - 1)) "$(wrapped 1500)"; do
		pings 1 -M 'do' -s "$size" "$TO"
	done
	assert_rise h1 stamped 3
	for size in $(($(wrapped 1500) + 1)) "$(plain 1500)"; do
		pings 1 -M 'do' -s "$size" "$TO"
	done
	assert_rise h1 skip_no_room 2
	pings 1 -s $(($(plain 1500) + 1)) "$TO"
	assert_rise h1 skip_shape 2
	assert_rise h2 stripped 3
}

# To track connections, s1 puts the three fragments together again.
fragments() {
	stamping
	firewall s1 inet forward "ct state new counter"
	serve h2 datagram "$PORT"
	on h1 datagram -n 10 -s 3500 "$TO" "$PORT"
	assert_received 10 '3500 0 62 intact'
	assert_rise h1 skip_shape 30
}

# udp_gso on|off: whether s1 passes the batches on whole.
udp_gso() {
	on s1 ethtool -K eth2 tx "$1"
	defer on s1 ethtool -K eth2 tx on
	stamping
	serve h2 datagram "$PORT"
	on h1 datagram -n 5 -s 10000 -g 1000 "$TO" "$PORT"
	assert_received 50 '1000 0 62 intact'
	measure h1
	assert_eq $(($(rise h1 stamped) + $(rise h1 skip_offload))) 5
}

# s1 reads what was copied outward, then marks the wrapper.
marks_are_copied() {
	local ip=ip marking="ip ecn set ce ip dscp set 10"

	# Newer kernels ignore the write that nft makes of `ip6 ecn set`.
	[[ $TO == "$H2" ]] || ip=ip6 marking="@nh,4,8 set $((10 << 2 | 3))"
	add_rule h1 -e 'PUSH [PacketMetadata:DSCP]; PUSH [PacketMetadata:ECN]
		PUSH [PacketMetadata:TTL]'
	firewall s2 "$ip" forward "udp dport 0x6666 $ip ecn ect0 $marking"
	watch_one h2 on h1 datagram -q $((46 << 2 | 2)) -t 20 "$TO" "$PORT"
	assert_json "$OUT" '[.hops[][]] == [46, 2, 19, 10, 3, 18]'
	serve h2 datagram "$PORT"
	on h1 datagram -q $((46 << 2 | 2)) -t 20 "$TO" "$PORT"
	assert_received 1 "100 $((10 << 2 | 3)) 18 intact"
}

ttl_exceeded() {
	stamping
	assert_status 1 on h1 ping -n -c 1 -t 2 -W "$(scaled 5)" "$TO"
	assert_match "$OUT" 'From (10.1.0.2|fd00:1::2) icmp_seq=1 Time.* exceeded'
	assert_rise h1 stamped 1
	assert_rise h1 icmp_relayed 1
}

is_stamped_at() {
	mark h1
	pings 1 -s "$1" "$TO" && has_risen h1 stamped 1
}

# No packet that fits without its wrapper may be lost, from the first on.
smaller_link() {
	local size

	add_rule h1 --carrier udp --filter "-d $TO" -e "$PROGRAM"
	pings 30 -M 'do' -s "$(plain 1400)" "$TO"
	wait_for is_stamped_at "$(wrapped 1400)"
	for size in $(($(wrapped 1400) + 1)) "$(plain 1400)"; do
		pings 1 -M 'do' -s "$size" "$TO"
	done
	assert_rise h1 skip_no_room 2
	file_crosses_stamped udp
}

# Peers are known by now, and believe in the old size.
link_shrinks() {
	stamping
	set_link_mtu 1400
	defer set_link_mtu 1500
	send_file "$TO"
	wait_for is_stamped_at "$(wrapped 1400)"
}

# narrow_route MTU: only packets with one DSCP meet it, so no probe finds it first.
narrow_route() {
	local ip=(ip "-$((IP_HEADER == 20 ? 4 : 6))") route

	read -ra route <<<"$(on s1 "${ip[@]}" route show "$TO")"
	on s1 "${ip[@]}" route add "${route[@]}" table 7 mtu lock "$1"
	defer on s1 "${ip[@]}" route flush table 7
	on s1 "${ip[@]}" rule add tos 0x10 table 7
	defer on s1 "${ip[@]}" rule del table 7
	defer on h1 "${ip[@]}" route flush cache
}

too_big() {
	narrow_route 1300
	stamping
	assert_status 1 on h1 ping -n -c 1 -Q 0x10 -M 'do' -s "$(plain 1301)" \
		-W "$(scaled 5)" "$TO"
	assert_match "$OUT" "mtu ?= ?1300"
	assert_rise h1 icmp_relayed 1
	assert_contains "$(on h1 ip route get "$TO")" "mtu 1300"
	pings 1 -Q 0x10 -M 'do' -s "$(wrapped 1300)" "$TO"
	assert_rise h1 stamped 2
}

# A lower MTU in the route cache would refuse datagrams that the path takes.
only_the_wrapper_is_too_big() {
	narrow_route 1300
	stamping
	on h1 datagram -n 1 -q 0x10 -s "$(plain 1300)" "$TO" "$PORT"
	assert_rise h1 icmp_absorbed 1
	assert_rise h1 icmp_relayed 0
	assert_lacks "$(on h1 ip route get "$TO")" mtu
}

set_link_mtu() {
	on s1 ip link set eth2 mtu "$1"
	on s2 ip link set eth1 mtu "$1"
}

require_command ethtool nft ping
make_file 1000000
# These are about the wrapper, which a flow's first packets would not get with proof.
lab_up line:2 --rate none --proof off
for_both "a lower MSS makes room" mss_makes_room
for_both "a flow that no rule matches keeps its MSS" other_flows_keep_their_mss
for_both "smaller segments make room in an older flow" gso_makes_room
for_both "pings around the MTU" pings_around_the_mtu
for_both "fragments" fragments
for_both "UDP GSO, split by the receiver" udp_gso on
for_both "UDP GSO, split on the way" udp_gso off
for_both "DSCP, ECN and TTL are copied both ways" marks_are_copied
for_both "TTL exceeded reaches the flow" ttl_exceeded
for_both "too big reaches the flow, with the link's own MTU" too_big
for_both "the flow never hears that its wrapper was too big" only_the_wrapper_is_too_big
for_both "a link that shrinks under a known peer" link_shrinks
lab_down

lab_up line:2 --rate none --proof off
set_link_mtu 1400
for_both "a smaller link in mid-path" smaller_link
test_done
