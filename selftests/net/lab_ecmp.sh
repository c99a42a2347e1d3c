#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Flows spread over every equal-cost path. In fattree:4 there are four from h1
# to h16, one through each core switch. If the edge and aggregation tiers
# hashed alike, two would stay idle.
# guest: long

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

readonly CORES=(s17 s18 s19 s20) FLOWS=400

# What each core switch has sent towards the last pod.
core_packets() {
	local core

	for core in "${CORES[@]}"; do
		on "$core" cat /sys/class/net/eth4/statistics/tx_packets
	done
}

# measure SCRIPT: run it on h1, and set shares to the packets through each core.
measure() {
	local before after i

	mapfile -t before < <(core_packets)
	on h1 bash <<<"$1"
	mapfile -t after < <(core_packets)
	shares=()
	for i in "${!CORES[@]}"; do
		shares+=($((after[i] - before[i])))
	done
}

flows_spread() {
	local share

	measure "for ((i = 0; i < $FLOWS; i++)); do echo >/dev/udp/$1/9; done"
	for share in "${shares[@]}"; do
		assert_ge "$share" $((FLOWS / 8)) "of ${shares[*]}"
	done
}

one_flow_keeps_its_path() {
	# Writes fail whenever a port unreachable has come back.
	measure "exec 3>/dev/udp/$1/9; for i in {1..80}; do echo >&3; done 2>&-; true"
	assert_eq "$(printf '%s\n' "${shares[@]}" | awk '$1 >= 10' | wc -l)" 1 \
		"busy paths among ${shares[*]}"
}

lab_up fattree:4 --datapath none --rate none
test_case "IPv4 flows take all four paths" flows_spread "$(addr h16)"
test_case "IPv6 flows take all four paths" flows_spread "$(addr6 h16)"
test_case "an IPv4 flow keeps one path" one_flow_keeps_its_path "$(addr h16)"
test_case "an IPv6 flow keeps one path" one_flow_keeps_its_path "$(addr6 h16)"
test_done
