#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# GSO and GRO on both carriers: data stays whole and every result is counted.

# shellcheck source=selftests/kmod.sh
. "$(dirname "$0")/../kmod.sh"

BYTES=1000000

# offloads NODE DEVICE FEATURE STATE...: until the case ends.
offloads() {
	at "$1" ethtool -K "${@:2}" >/dev/null
	defer at "$1" ethtool -K "$2" tx on tso on gro off
}

# stamp_with CARRIER ADDRESS [OPTION...]
stamp_with() {
	add_rule a --carrier "$1" --filter "-d $2" "${@:3}"
	if [[ $1 == ethernet ]]; then
		wait_for stamps "$2" stamped_ethernet
	else
		wait_for stamps "$2"
	fi
}

ip_packets_at_b() {
	# shellcheck disable=SC2016
	at b awk '/^Ip: [0-9]/ { sum += $4 } /^Ip6InReceives/ { sum += $2 } END { print sum }' \
		/proc/net/snmp /proc/net/snmp6
}

# measure NODE ADDRESS KIND: sets STAMPED, and NODE's STRIPPED and b's PACKETS.
measure() {
	STAMPED=$(counts a stamped) STRIPPED=$(counts "$1" stripped)
	PACKETS=$(ip_packets_at_b)
	flow_to "$2" "$3" "$BYTES"
	STAMPED=$(($(counts a stamped) - STAMPED))
	STRIPPED=$(($(counts "$1" stripped) - STRIPPED))
	PACKETS=$(($(ip_packets_at_b) - PACKETS))
}

gso_crosses_whole() {
	stamp_with "$@"
	measure b "$2" tcp
	assert_gt "$STAMPED" $((BYTES / 65536))
	assert_lt "$STRIPPED" $((BYTES / 1500 / 2))
}

gso_is_segmented() {
	offloads s eth2 tx off
	stamp_with "$@"
	measure b "$2" tcp
	assert_lt "$STAMPED" $((BYTES / 1500 / 2))
	assert_gt "$STRIPPED" $((BYTES / 1500))
}

udp_gso_is_stamped() {
	stamp_with "$@"
	measure b "$2" udp-gso
	assert_eq "$STRIPPED" $((BYTES / 1000))
}

# veth hands a packet to GRO only if its sender has no TSO.
enable_gro() {
	offloads "$1" "$2" tso off
	offloads "$3" "$4" gro on
}

results_number() {
	(($(wc -l <"$TMP/results") == $1))
}

# On the Ethernet carrier a bare ACK is too small to be echoed.
echoes_due() {
	local echoed refused

	read -r echoed refused < <(counts b echoed reply_refused)
	echo $((echoed + refused))
}

gro_keeps_results() {
	local echoed

	enable_gro s eth2 b eth0
	stamp_with "$@" --echo
	echoed=$(echoes_due)
	start_watch b
	measure b "$2" tcp
	assert_gt "$STRIPPED" $((BYTES / 1500))
	assert_lt "$PACKETS" $((STRIPPED / 2))
	assert_eq $(($(echoes_due) - echoed)) "$STRIPPED"
	wait_for results_number "$STRIPPED"
	assert_json "$(jq -sc 'map([.segments, .hops[]."Switch:ID"]) | unique' "$TMP/results")" \
		'. == [[1, 7]]'
}

gro_at_an_edge_runs_the_last_hop() {
	at b tpp port del eth0
	defer at b tpp port set eth0 --role host
	at s tpp port set eth2 --role edge
	defer at s tpp port set eth2 --role fabric
	enable_gro a eth0 s eth1
	stamp_with "$@"
	start_watch s
	measure s "$2" tcp
	assert_gt "$STRIPPED" $((BYTES / 1500))
	assert_lt "$PACKETS" $((STRIPPED / 2))
	wait_for results_number "$STRIPPED"
	assert_json "$(jq -sc 'map(.hops) | unique' "$TMP/results")" \
		'. == [[{"Switch:ID": 7, "PacketMetadata:OutputPort": 2}]]'
}

udp_gro_leaves_tpps_apart() {
	enable_gro a eth0 s eth1
	at s ethtool -K eth1 rx-udp-gro-forwarding on
	at a ethtool -K eth0 tx off >/dev/null
	stamp_with udp 10.0.0.2
	measure b 10.0.0.2 udp-gso
	assert_eq "$STRIPPED" $((BYTES / 1000))
}

# With two tags, one is in the frame at both ends.
tags_survive() {
	local node number=0

	for node in a b; do
		number=$((number + 1))
		ip -n "$NS-$node" -batch - <<-END
			link add outer link eth0 up type vlan proto 802.1ad id 5
			link add inner link outer up type vlan id 6
			address add 10.0.1.$number/24 dev inner
		END
		at "$node" tpp prefix add 10.0.1.0/24
		defer at "$node" tpp prefix del 10.0.1.0/24
		defer ip -n "$NS-$node" link del outer
	done
	stamp_with "$1" 10.0.1.2
	measure b 10.0.1.2 tcp
	assert_gt "$STRIPPED" $((BYTES / 65536))
}

has_agent() {
	at b tpp status --json | jq -e '.datapath == "bpf"'
}

# It cannot clear what GSO noted of the wrapper.
ebpf_receives() {
	[[ -e /sys/kernel/btf/vmlinux ]] || skip "the kernel has no BTF for eBPF"
	at b tpp port del eth0
	defer at b tpp port set eth0 --role host
	cat >"$TMP/tppd.yaml" <<-END
		version: 1
		datapath: bpf
		ports: [{name: eth0, role: host}]
		prefixes: [10.0.0.0/24, "fd00::/64"]
	END
	spawn_at b tppd --config "$TMP/tppd.yaml"
	wait_for -t 30 has_agent
	gso_crosses_whole ethernet 10.0.0.2
	udp_gso_is_stamped udp fd00::2
}

require_command ethtool
wire_up && give_roles
for way in "udp 10.0.0.2" "udp fd00::2" "ethernet 10.0.0.2" "ethernet fd00::2"; do
	read -ra way <<<"$way"
	test_case "${way[*]}: GSO is segmented and summed in mid-path" gso_is_segmented "${way[@]}"
	test_case "${way[*]}: GRO merges, and each result is reported and echoed once" \
		gro_keeps_results "${way[@]}"
	test_case "${way[*]}: UDP GSO is stamped" udp_gso_is_stamped "${way[@]}"
done
for carrier in udp ethernet; do
	test_case "$carrier: GSO crosses veth whole" gso_crosses_whole $carrier 10.0.0.2
	test_case "$carrier: VLAN tags survive" tags_survive $carrier
done
test_case "UDP GRO at a switch does not merge TPPs" udp_gro_leaves_tpps_apart
test_case "GRO at an edge box keeps each result's last hop" \
	gro_at_an_edge_runs_the_last_hop udp 10.0.0.2
test_case "an eBPF receiver takes our GSO packets" ebpf_receives
test_done
