#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Unusual packets and neighbours fare as they would without us:  h1 - s1 - h2
# guest: 6.1

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

# datagram_frame PAYLOAD [CHECKSUM_ERROR [IPV6_EXTENSIONS]]: to TO, in hex. Only
# the payload's first four bytes may be other than zero.
datagram_frame() {
	local size=$((8 + ${#1} / 2)) addresses=0a0000010a000002 extensions=${3-}
	local length udp ip next=11

	printf -v length %04x "$size"
	if [[ $TO == *:* ]]; then
		[[ -z $extensions ]] || next=3c
		printf -v addresses 'fd00%028d' 1 2
		printf -v ip '86dd60000000%04x%s40%s' $((size + ${#extensions} / 2)) "$next" \
			"$addresses$extensions"
	else
		printf -v ip '4500 %04x 0000 4000 4011' $((20 + size))
		ip=0800$(sealed "$ip" "$addresses")
	fi
	printf -v udp '0fa0%04x%s' "$PORT" "$length"
	checksum "$addresses 0011 $length $udp ${1:0:8}"
	printf '%s%s%s%04x%s' "${MACS//:/}" "$ip" "$udp" $((16#$CHECKSUM ^ ${2:-0})) "$1"
}

# arrives PAYLOAD FRAME...: and nothing else does.
arrives() {
	local frame

	warm_up h1 stamped "$TO"
	mark h1 h2
	serve h2 datagram -d "$PORT"
	for frame in "${@:2}"; do
		on h1 inject eth0 "$frame"
	done
	assert_received 1 "$1"
}

a_corrupt_packet_stays_corrupt() {
	on h2 ethtool -K eth0 gro "$1"
	defer on h2 ethtool -K eth0 gro off
	arrives 600d600d "$(datagram_frame 0bad0bad 1)" "$(datagram_frame 600d600d)"
	assert_rise h2 stripped 2
}

padding_is_not_payload() {
	arrives 600d600d "$(datagram_frame 600d600d)ffffffffffffffffffffffffffff"
}

# A packet socket puts all but the Ethernet header of so large a frame in pages.
headers_in_pages() {
	local payload

	printf -v payload '600d600d%010000d' 0
	wait_for eval "mark h1 && pings 1 -s 6000 $TO && has_risen h1 stamped 1"
	arrives "$payload" "$(datagram_frame "$payload")"
	assert_rise h2 stripped 1
}

# Two headers of destination options, with nothing in them.
extension_headers() {
	arrives 600d600d "$(datagram_frame 600d600d 0 3c000104000000001100010400000000)"
	assert_rise h2 stripped 1
}

ipv4_options() {
	mark h1
	pings 1 -n -R "$H2"
	assert_rise h1 skip_shape 1
}

neighbours_are_found_again() {
	warm_up h1 stamped "$TO"
	on h1 ip neigh flush all
	on h2 ip neigh flush all
	pings 2 "$TO"
	pings 1 -L ff02::1%eth0
}

# crosses_whole ADDRESS [STAMPER STRIPPER]
crosses_whole() {
	warm_up "${2:-h1}" stamped "$TO"
	mark "${3:-h2}"
	send_file "$1"
	measure "${3:-h2}"
	rose "${3:-h2}" stripped '>=' 1
	rose "${3:-h2}" drop_mismatch == 0
	rose "${3:-h2}" malformed == 0
}

big_tcp() {
	on h1 ip link set eth0 gso_max_size 180000
	defer on h1 ip link set eth0 gso_max_size 65536
	crosses_whole "$TO"
}

# tunnel NODE LOCAL REMOTE
tunnel() {
	on "$1" ip link add vx up mtu 1400 type vxlan id 1 local "$2" remote "$3" dstport 4789 ||
		skip "the kernel has no VXLAN"
	defer on "$1" ip link del vx
	on "$1" ip addr add "192.168.0.${1#h}/24" dev vx
}

inside_a_tunnel() {
	tunnel h1 "$FROM" "$TO"
	tunnel h2 "$TO" "$FROM"
	crosses_whole 192.168.0.2
}

hosts_track_the_bare_flow() {
	firewall h1 inet output "ct state invalid drop"
	firewall h2 inet input "ct state invalid drop"
	crosses_whole "$TO"
}

is_left_alone() {
	mark h1
	on h1 datagram "$TO" "$PORT" && has_risen h1 skip_no_peer 1
}

# It would see the flow's one direction only, and take that for invalid.
a_firewall_that_refuses_wrappers() {
	warm_up h1 stamped "$TO"
	firewall s1 inet forward "udp dport 0x6666 drop"
	firewall s1 inet forward "ct state invalid drop"
	wait_for is_left_alone
	mark h1
	send_file "$TO"
	assert_rise h1 stamped 0
}

# The sender cuts up its own small segments, and the edge port merges them again.
small_segments_merged() {
	local ip=(ip "-$((IP_HEADER == 20 ? 4 : 6))") route

	read -ra route <<<"$(on h2 "${ip[@]}" route show | grep -m 1 via)"
	on h2 "${ip[@]}" route add "$FROM" via "${route[2]}" dev eth0 onlink advmss 300
	crosses_whole "$TO" s1 s2
}

require_command ethtool nft ping
make_file 3000000
# These are about the wrapper, which a flow's first packets would not get with proof.
lab_up line:1 --rate none --mtu 9000 --proof off
MACS=$(mac s1 eth1)$(mac h1 eth0)
add_rule h1 --carrier udp -e "$PROGRAM"
for_both "a corrupt packet is not blessed" a_corrupt_packet_stays_corrupt off
for_both "nor by GRO" a_corrupt_packet_stays_corrupt on
for_both "a padded frame" padding_is_not_payload
for_both "a jumbo frame with its headers in pages" headers_in_pages
TO=$H2_6 test_case "a chain of IPv6 extension headers" extension_headers
test_case "IPv4 options" ipv4_options
for_both "ARP, neighbour discovery and multicast" neighbours_are_found_again
TO=$H2_6 test_case "BIG TCP" big_tcp
for_both "TCP inside VXLAN" inside_a_tunnel
for_both "connection tracking at both hosts" hosts_track_the_bare_flow
for_both "a stateful firewall between them that refuses our port" a_firewall_that_refuses_wrappers
lab_down

lab_up line:2 --rate none --edge --proof off
add_rule s1 --carrier udp -e "$PROGRAM"
on h1 ethtool -K eth0 tso off >/dev/null
on s1 ethtool -K eth1 gro on
on s1 ethtool -K eth2 tx off >/dev/null
for_both "small segments that GRO merged before stamping" small_segments_merged
test_done
