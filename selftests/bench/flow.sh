# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# What the benchmarks of one TCP flow share. Its modes are:
#
#	offloads	every device takes GSO packets whole
#	segments	the sender makes one segment a packet
#	gro		the last switch segments and h2 merges, as with a real NIC
#	software	the sender's device segments, as one without TSO does
#
# TPP_BENCH_MEGABYTES	of each run with offloads; an eighth in other modes (400)

# shellcheck source=selftests/bench/common.sh
. "$(dirname "${BASH_SOURCE[0]}")/common.sh"

: "${TPP_BENCH_MEGABYTES:=400}"
LAST_SWITCH=s1 mode=offloads

# stamp_everything [OPTION...]: as the README does.
stamp_everything() {
	on h1 tpp add -e "$README_PROGRAM" --filter '-p tcp --dport 5201' "$@" >/dev/null
	read_results
	wait_for wake_peer "$(addr h2)"
}

stamp_nothing() {
	on h1 tpp add -e "$README_PROGRAM" --filter '-p tcp --dport 9' >/dev/null
}

start_servers() {
	for LAB in "${LABS[@]}"; do
		start_as_cubic
		spawn on h2 "${PINNED[@]}" iperf3 -s >/dev/null 2>&1
		wait_for listening h2 5201
	done
}

# segments_in_hardware NODE DEVICE on|off
segments_in_hardware() {
	on "$1" ethtool -K "$2" tso "$3" tx-udp_tnl-segmentation "$3" >/dev/null
}

set_mode() {
	local name segments=65535 sender=on switch=on gro=off

	mode=$1
	case $mode in
	segments) segments=1 ;;
	gro) switch=off gro=on ;;
	software) sender=off ;;
	esac
	for name in "${VARIANTS[@]}"; do
		LAB=${LABS[$name]}
		on h1 ip link set eth0 gso_max_segs $segments
		[[ $name != vxlan ]] || on h1 ip link set vx0 gso_max_segs $segments
		segments_in_hardware h1 eth0 $sender
		segments_in_hardware $LAST_SWITCH "$(dev $LAST_SWITCH h2)" $switch
		on h2 ethtool -K eth0 gro $gro
	done
}

# gbits VARIANT
gbits() {
	local to=192.168.0.2 size=$TPP_BENCH_MEGABYTES

	[[ $mode == offloads ]] || size=$((size / 8))
	[[ $1 == vxlan ]] || to=$(addr h2)
	[[ $1 != *6 ]] || to=$(addr6 h2)
	[[ $1 != *wrapped && $1 != *-ipv6 ]] || wait_for wake_peer "$to"
	on h1 "${PINNED[@]}" iperf3 -c "$to" -C cubic -n "${size}M" -J |
		jq -e '.end.sum_received.bits_per_second / 1e9'
}
