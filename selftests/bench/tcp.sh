#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# One CUBIC flow, h1 -- s1 -- h2 over veth, both ends on one CPU, as a share of
# plain forwarding.
#
# TPP_BENCH_MEGABYTES	of each run with offloads; an eighth in other modes (400)
# TPP_BENCH_MODES	any of: offloads, segments (one a packet), gro (s1 segments
#			and h2 merges, as with a real NIC)

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"

: "${TPP_BENCH_MEGABYTES:=400}" "${TPP_BENCH_MODES:=offloads segments gro}"

stamp_everything() {
	on h1 tpp add -e "$PROGRAM" --hops 5 --filter '-p tcp --dport 5201' >/dev/null
	read_results
	wait_for wake_peer "$(addr h2)"
}

# Ports, ranges and prefixes that the flow misses, all of higher priority.
add_999_rules() {
	local i filter

	{
		echo rules:
		for ((i = 0; i < 999; i++)); do
			case $((i % 3)) in
			0) filter="-p tcp --dport $((10000 + i))" ;;
			1) filter="-p tcp --dport $((12000 + 10 * i)):$((12009 + 10 * i))" ;;
			2) filter="-d 10.$((2 + i / 256)).$((i % 256)).0/24" ;;
			esac
			echo "  - {program: 'PUSH [Switch:ID]', filter: '$filter', priority: 1}"
		done
	} >>"$(node_field h1 config)"
	kill -HUP "$(node_field h1 pid)"
	wait_for has_rules 999
}

has_rules() {
	on h1 tpp status --json | jq -e ".rules == $1"
}

add_iptables() {
	{
		echo '*filter'
		seq -f '-A OUTPUT -p tcp --dport %g -j ACCEPT' 10000 10999
		echo COMMIT
	} | on h1 iptables-restore
}

set_mode() {
	local name segments=65535 tso=on gro=off

	[[ $1 != segments ]] || segments=1
	[[ $1 != gro ]] || tso=off gro=on
	for name in "${VARIANTS[@]}"; do
		LAB=${LABS[$name]}
		on h1 ip link set eth0 gso_max_segs $segments
		[[ $name != vxlan ]] || on h1 ip link set vx0 gso_max_segs $segments
		on s1 ethtool -K "$(dev s1 h2)" tso $tso tx-udp_tnl-segmentation $tso >/dev/null
		on h2 ethtool -K eth0 gro $gro
	done
}

gbits() {
	local to=192.168.0.2 size=$TPP_BENCH_MEGABYTES

	[[ $mode == offloads ]] || size=$((size / 8))
	[[ $1 == vxlan ]] || to=$(addr h2)
	[[ $1 != *stamped && $1 != *rules ]] || wait_for wake_peer "$to"
	on h1 "${PINNED[@]}" iperf3 -c "$to" -C cubic -n "${size}M" -J |
		jq -e '.end.sum_received.bits_per_second / 1e9'
}

variant plain line:1 none
variant control line:1 none
empty_variant 1
for datapath in $TPP_BENCH_DATAPATHS; do
	variant "$datapath-idle" line:1 "$datapath"
	on h1 tpp add -e "$PROGRAM" --filter '-p tcp --dport 9' >/dev/null
	variant "$datapath-stamped" line:1 "$datapath"
	stamp_everything
	variant "$datapath-rules" line:1 "$datapath"
	add_999_rules
	stamp_everything
done
variant vxlan line:1 none
add_vxlan || fail "cannot make a VXLAN device"
variant iptables line:1 none
add_iptables || fail "cannot load iptables rules"

for name in "${VARIANTS[@]}"; do
	LAB=${LABS[$name]}
	start_as_cubic
	spawn on h2 "${PINNED[@]}" iperf3 -s >/dev/null 2>&1
	wait_for listening h2 5201
done

declare -A TARGET=([offloads]=0.85 [segments]=0.75)
for mode in $TPP_BENCH_MODES; do
	set_mode "$mode"
	rounds "$mode" gbits
	row "$mode: plain, Gbit/s" "$(median <"$TMP/$mode.plain")"
	row "$mode: a second plain lab, which shows the noise" "$(ratio "$mode" control plain)"
	[[ -z ${LABS[empty]-} ]] || row "$mode: empty programs on the hooks" "$(ratio "$mode" empty plain)"
	for datapath in $TPP_BENCH_DATAPATHS; do
		check_stamped "$datapath-stamped"
		check_stamped "$datapath-rules"
		TARGET[gro]=$([[ $datapath != kmod ]] || echo 0.85)
		row "$mode: $datapath attached, no rule matches" \
			"$(ratio "$mode" "$datapath-idle" plain)" 0.95
		row "$mode: $datapath, every packet stamped and reported" \
			"$(ratio "$mode" "$datapath-stamped" plain)" "${TARGET[$mode]}"
		row "$mode: $datapath, 1,000 rules against 1" \
			"$(ratio "$mode" "$datapath-rules" "$datapath-stamped")" 0.95
	done
	row "$mode: VXLAN" "$(ratio "$mode" vxlan plain)"
	row "$mode: 1,000 iptables rules" "$(ratio "$mode" iptables plain)"
done
