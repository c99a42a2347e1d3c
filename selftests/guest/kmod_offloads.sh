#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# GSO and GRO on both carriers: data stays whole and every result is counted.
# guest: 6.12

# shellcheck source=selftests/kmod.sh
. "$(dirname "$0")/../kmod.sh"

BYTES=400000
readonly HOPS='"hops": ?\[\{"Switch:ID": ?7, ?"PacketMetadata:OutputPort": ?2\}\]'

# offloads NODE DEVICE FEATURE STATE...: until the case ends.
offloads() {
	at "$1" ethtool -K "${@:2}" >/dev/null
	defer at "$1" ethtool -K "$2" tx on tso on gro off
}

# wake ADDRESS: until the peer takes $CARRIER.
wake() {
	if [[ $CARRIER == ethernet ]]; then
		wait_for stamps "$1" stamped_ethernet
	else
		wait_for stamps "$1"
	fi
}

# What b's IP layer has taken in, of both versions.
ip_packets_at_b() {
	local snmp

	snmp=$(at b cat /proc/net/snmp /proc/net/snmp6)
	[[ $snmp =~ Ip:\ [0-9]+\ [0-9]+\ ([0-9]+).*Ip6InReceives[[:space:]]+([0-9]+) ]]
	echo $((BASH_REMATCH[1] + BASH_REMATCH[2]))
}

# measure NODE ADDRESS KIND: sets NODE's STRIPPED, and its ECHOES due. One may
# be refused: on the Ethernet carrier a bare ACK is too small to be echoed.
measure() {
	local before after

	read -ra before < <(counts "$1" stripped echoed reply_refused)
	flow_to "$2" "$3" "$BYTES"
	read -ra after < <(counts "$1" stripped echoed reply_refused)
	STRIPPED=$((after[0] - before[0]))
	ECHOES=$((after[1] + after[2] - before[1] - before[2]))
}

# On a slow machine TCP puts only two segments in a packet.
gso_crosses_whole() {
	wake "$1"
	measure b "$1" tcp
	holds "$STRIPPED > $BYTES / 65536 && $STRIPPED < $BYTES / 1500 * 3 / 4"
}

udp_gso_is_stamped() {
	wake "$1"
	measure b "$1" udp-gso
	assert_eq "$STRIPPED" $((BYTES / 1000))
}

has_results() {
	(($(grep -cE "$HOPS" "$TMP/results") >= $1))
}

# merges_and_reports NODE ADDRESS: every segment's result, and few packets at b.
merges_and_reports() {
	local packets reported

	wake "$2"
	start_watch "$1"
	packets=$(ip_packets_at_b)
	measure "$1" "$2" tcp
	packets=$(($(ip_packets_at_b) - packets))
	holds "$STRIPPED > $BYTES / 1500 && $packets < $STRIPPED * 3 / 4"
	wait_for has_results "$STRIPPED"
	# The flow's last ACK may have come after we counted.
	reported=$(grep -cE '"segments": ?1,' "$TMP/results")
	holds "$reported >= $STRIPPED && $reported <= $STRIPPED + 1"
	stop "$JOB"
}

# With no offloads the switch segments and sums, and veth then hands on to GRO.
gro_keeps_results() {
	local to

	offloads s eth2 tx off
	offloads b eth0 gro on
	for to in 10.0.0.2 fd00::2; do
		merges_and_reports b "$to"
		assert_eq "$ECHOES" "$STRIPPED"
	done
}

gro_at_an_edge_runs_the_last_hop() {
	at b tpp port del eth0
	defer at b tpp port set eth0 --role host
	at s tpp port set eth2 --role edge
	defer at s tpp port set eth2 --role fabric
	offloads a eth0 tso off
	offloads s eth1 gro on
	wait_for strips_for_b "$(counts s stripped)"
	merges_and_reports s 10.0.0.2
}

strips_for_b() {
	flow_to 10.0.0.2 udp 2000 && passes s stripped "$1"
}

udp_gso_needs_no_offload() {
	[[ $TPP_TEST_GUEST != 6.1 ]] || skip "Linux 6.1 sends no UDP GSO to such a device"
	offloads a eth0 tx off
	udp_gso_is_stamped 10.0.0.2
}

# With two tags, one is in the frame at both ends.
add_vlans() {
	local node number=0

	for node in a b; do
		number=$((number + 1))
		ip -n "$NS-$node" -batch - <<-END
			link add outer link eth0 up type vlan proto 802.1ad id 5
			link add inner link outer up type vlan id 6
			address add 10.0.1.$number/24 dev inner
		END
		at "$node" tpp prefix add 10.0.1.0/24
	done
}

tags_survive() {
	wake 10.0.1.2
	measure b 10.0.1.2 tcp
	holds "$STRIPPED > $BYTES / 65536"
}

has_agent() {
	[[ $(at b tpp status --json) =~ \"datapath\":\ ?\"bpf\" ]]
}

# It cannot clear what GSO noted of the wrapper.
ebpf_receives() {
	[[ -e /sys/kernel/btf/vmlinux ]] || skip "the kernel has no BTF for eBPF"
	at b tpp port del eth0
	cat >"$TMP/tppd.yaml" <<-END
		version: 1
		datapath: bpf
		ports: [{name: eth0, role: host}]
		prefixes: [10.0.0.0/24, "fd00::/64"]
	END
	spawn_at b tppd --config "$TMP/tppd.yaml"
	wait_for -t 30 has_agent
	gso_crosses_whole 10.0.0.2
	add_rule a --carrier udp --priority 9
	CARRIER=udp udp_gso_is_stamped fd00::2
}

require_command ethtool
wire_up && give_roles && add_vlans >/dev/null
# A copy would stand for a whole GSO packet, and these count its segments.
at a tpp switch set --proof off >/dev/null
priority=0
for CARRIER in udp ethernet; do
	add_rule a --carrier $CARRIER --echo --priority $((++priority))
	test_case "$CARRIER: GSO crosses veth whole" gso_crosses_whole 10.0.0.2
	test_case "$CARRIER: UDP GSO is stamped" udp_gso_is_stamped fd00::2
	test_case "$CARRIER: segmented in mid-path and merged by GRO, with every result" \
		gro_keeps_results
	test_case "$CARRIER: VLAN tags survive" tags_survive
	test_case "$CARRIER: UDP GSO leaves by a device that cannot sum" udp_gso_needs_no_offload
	test_case "$CARRIER: GRO at an edge box keeps each result's last hop" \
		gro_at_an_edge_runs_the_last_hop
done
test_case "an eBPF receiver takes our GSO packets" ebpf_receives
test_done
