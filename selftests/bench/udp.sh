#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# 64-byte UDP over five IPv6 routers: the time that a TPP adds to each packet,
# beside an IOAM6 trace.
#
# TPP_BENCH_PACKETS	in each run (10000)

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"

: "${TPP_BENCH_PACKETS:=10000}"

enable_ioam() {
	local n

	for n in 1 2 3 4 5; do
		on s$n ip ioam namespace add 1
		on s$n sysctl -qw net.ipv6.ioam6_id=$n net.ipv6.conf.eth{1,2}.ioam6_enabled=1
	done
}

nanoseconds() {
	local ioam=()

	case $1 in
	ioam) ioam=(ioam) ;;
	bpf | kmod | *-wrapped) wait_for wake_peer "$(addr6 h2)" ;;
	esac
	taskset -c "$CPU" "$BUILD/selftests/bench/datagrams" "$(netns h1)" "$(netns h2)" \
		"$(addr6 h2)" "$TPP_BENCH_PACKETS" "${ioam[@]}"
}

# stamped_variant NAME DATAPATH CARRIER
stamped_variant() {
	variant "$1" line:5 "$2"
	on h1 tpp add -e "$PROGRAM" --hops 5 --filter '-p udp --dport 5201' --carrier "$3" >/dev/null
	read_results
}

variant plain line:5 none
empty_variant 5
for datapath in $TPP_BENCH_DATAPATHS; do
	variant "$datapath-idle" line:5 "$datapath"
	stamped_variant "$datapath" "$datapath" auto
	stamped_variant "$datapath-wrapped" "$datapath" udp
done
variant ioam line:5 none
enable_ioam || fail "this kernel has no IOAM6"

rounds udp nanoseconds
row "udp: plain, ns a packet" "$(median <"$TMP/udp.plain")"
[[ -z ${LABS[empty]-} ]] || row "udp: time with empty programs on the hooks" "$(ratio udp empty plain)"
for datapath in $TPP_BENCH_DATAPATHS; do
	check_stamped "$datapath" ipv6
	check_stamped "$datapath-wrapped"
	row "udp: time with $datapath attached, no rule" \
		"$(ratio udp "$datapath-idle" plain)"
	row "udp: time with $datapath, stamped and reported" \
		"$(ratio udp "$datapath" plain)" "at most 1.25"
	row "udp: the same in the wrapper" "$(ratio udp "$datapath-wrapped" plain)"
done
row "udp: time with IOAM6" "$(ratio udp ioam plain)"
