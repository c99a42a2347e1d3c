#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# One CUBIC flow, h1 -- s1 -- h2 over veth, both ends on one CPU, as a share of
# plain forwarding.
#
# TPP_BENCH_MODES	those of flow.sh to measure (all)

# shellcheck source=selftests/bench/flow.sh
. "$(dirname "$0")/flow.sh"

: "${TPP_BENCH_MODES:=offloads segments gro software}"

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

merge_wrapped() {
	echo 'wrapper_gro: true' >>"$(node_field h2 config)"
	kill -HUP "$(node_field h2 pid)"
	wait_for on h2 ip link show tpp-gro0
}

add_iptables() {
	{
		echo '*filter'
		seq -f '-A OUTPUT -p tcp --dport %g -j ACCEPT' 10000 10999
		echo COMMIT
	} | on h1 iptables-restore
}

variant plain line:1 none
variant plain6 line:1 none
variant control line:1 none
empty_variant 1
for datapath in $TPP_BENCH_DATAPATHS; do
	variant "$datapath-idle" line:1 "$datapath"
	stamp_nothing
	variant "$datapath-stamped" line:1 "$datapath"
	stamp_everything
	variant "$datapath-rules" line:1 "$datapath"
	add_999_rules
	stamp_everything
	variant "$datapath-wrapped" line:1 "$datapath"
	stamp_everything --carrier udp
	variant "$datapath-ipv6" line:1 "$datapath"
	stamp_everything --carrier ipv6
done
if [[ $TPP_BENCH_DATAPATHS == *bpf* ]]; then
	variant merged-wrapped line:1 bpf
	merge_wrapped
	stamp_everything --carrier udp
fi
variant vxlan line:1 none
add_vxlan || fail "cannot make a VXLAN device"
variant iptables line:1 none
add_iptables || fail "cannot load iptables rules"

start_servers

declare -A TARGET=([offloads]=0.90 [segments]=0.82 [gro]=0.90) IDLE_TARGET=([offloads]=0.96)
declare -A WRAPPER_TARGET=([offloads]=0.80 [segments]=0.75 [gro]=0.60)
declare -A IPV6_TARGET=([offloads]=0.85 [segments]=0.78 [gro]=0.80)
for mode in $TPP_BENCH_MODES; do
	set_mode "$mode"
	rounds "$mode" gbits
	row "$mode: plain, Gbit/s" "$(median <"$TMP/$mode.plain")"
	row "$mode: a second plain lab, which shows the noise" "$(ratio "$mode" control plain)"
	[[ -z ${LABS[empty]-} ]] || row "$mode: empty programs on the hooks" "$(ratio "$mode" empty plain)"
	for datapath in $TPP_BENCH_DATAPATHS; do
		check_stamped "$datapath-stamped" tcp
		check_stamped "$datapath-rules" tcp
		check_stamped "$datapath-wrapped"
		check_stamped "$datapath-ipv6" ipv6
		row "$mode: $datapath attached, no rule matches" \
			"$(ratio "$mode" "$datapath-idle" plain)" "${IDLE_TARGET[$mode]-}"
		row "$mode: $datapath, every packet stamped and reported" \
			"$(ratio "$mode" "$datapath-stamped" plain)" "${TARGET[$mode]-}"
		row "$mode: $datapath, the same in the UDP wrapper" \
			"$(ratio "$mode" "$datapath-wrapped" plain)" "${WRAPPER_TARGET[$mode]-}"
		row "$mode: $datapath, in the IPv6 option, against IPv6" \
			"$(ratio "$mode" "$datapath-ipv6" plain6)" "${IPV6_TARGET[$mode]-}"
		row "$mode: $datapath, 1,000 rules against 1" \
			"$(ratio "$mode" "$datapath-rules" "$datapath-stamped")" 0.95
	done
	if [[ ${LABS[merged-wrapped]-} ]]; then
		check_stamped merged-wrapped
		row "$mode: bpf, in the wrapper with wrapper_gro" \
			"$(ratio "$mode" merged-wrapped plain)" "${WRAPPER_TARGET[$mode]-}"
	fi
	row "$mode: VXLAN" "$(ratio "$mode" vxlan plain)"
	row "$mode: 1,000 iptables rules" "$(ratio "$mode" iptables plain)"
done
