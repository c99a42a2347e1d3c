#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The TCP option passes what a wrapper cannot:  h1 - s1 - s2 - h2
#
# For anycast, h1 and h2 are on s1, and h3 and h4 on s2.
# guest: 6.12

# shellcheck source=selftests/connections.sh
. "$(dirname "$0")/../connections.sh"

# It must come before any rule that probes.
no_probe_is_sent() {
	tally s1 forward other "meta l4proto != tcp"
	file_takes_the_option --carrier tcp
	assert_json "$(on h1 tpp peers --json)" '.peers == []'
	tallied s1 other
	assert_eq "$VALUE" 0 "packets other than TCP"
}

masqueraded() {
	stamp h1
	firewall s1 inet postrouting "tcp dport $SERVICE masquerade" nat
	upload
	file_was_seen h2 "$IN_OPTION and $WHOLE and .src != \"$FROM\""
	checksums_were_right h2
}

port_forwarded() {
	local public

	public=$(virtual_address)
	stamp h1
	firewall s1 inet prerouting "$(nft_ip) daddr $public dnat to $TO" nat
	upload "$public"
	file_was_seen h2 "$IN_OPTION and $WHOLE and .dst == \"$TO\""
	checksums_were_right h2
}

# Connection tracking checks each segment's checksum and its place in the window.
strict_firewall() {
	firewall s2 inet forward "udp dport $TPP_PORT drop
		add rule inet test forward meta l4proto tcp ct state invalid counter drop comment invalid
		add rule inet test forward ct state new tcp flags != syn drop"
	file_takes_the_option
	tallied s2 invalid
	assert_eq "$VALUE" 0 "invalid segments"
}

receiver_without_tpp() {
	role h2 eth0 none host
	stamp h1
	tally h2 input run "tcp doff 15 @th,256,32 0xfd1c6666 @th,296,8 2"
	upload
	tallied h2 run
	assert_ge "$VALUE" $((FILE_SIZE / 65536)) "options that two switches ran"
	checksums_were_right h2
}

set_link_mtu() {
	on s1 ip link set eth2 mtu "$1"
	on s2 ip link set eth1 mtu "$1"
}

smaller_path_mtu() {
	set_link_mtu 1400
	defer set_link_mtu 1500
	defer ip_of h1 route flush cache
	file_takes_the_option --carrier tcp
	assert_contains "$(on h1 ip route get "$TO")" "mtu 1400"
}

# next_hop NODE ADDRESS: how it gets there, in the words of `ip route`.
next_hop() {
	[[ $(on "$1" ip route get "$2") =~ (via [^ ]+ )?dev\ [^\ ]+ ]]
	echo "${BASH_REMATCH[1]:-via $2 }${BASH_REMATCH[0]#"${BASH_REMATCH[1]}"} onlink"
}

# A connection that changed servers would be reset.
anycast() {
	local shared node

	shared=$(virtual_address)
	stamp h1
	for node in h3 h4; do
		on "$node" ip address add "$shared" dev lo
		answer_at "$node"
	done
	# shellcheck disable=SC2046
	ip_of s1 route add "$shared" $(next_hop s1 "${TO%2}3")
	# shellcheck disable=SC2046
	ip_of s2 route add "$shared" nexthop $(next_hop s2 "${TO%2}3") nexthop $(next_hop s2 "${TO%2}4")
	ask -c 40 -n 3 -s 3000 "$shared"
	for node in h3 h4; do
		results_hold "$node" "bytes >= 9000 and all($IN_OPTION and [.hops[].\"Switch:ID\"] == [1, 2])"
	done
}

require_command nft
make_file 1000000
lab_up line:2 --rate none --offloads off
collect_options_at h2
for_both "--carrier tcp sends no probe" no_probe_is_sent
for_both "masquerade" masqueraded
for_both "a port forward" port_forwarded
for_both "a strict firewall that refuses our port" strict_firewall
for_both "a receiver without TPP" receiver_without_tpp
for_both "a smaller path MTU, learnt by ICMP" smaller_path_mtu
lab_down

lab_up dumbbell:2 --rate none
collect_options_at h3 h3
collect_options_at h4 h4
for_both "anycast over ECMP" anycast
test_done
