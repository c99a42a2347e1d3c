#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# How long an echo takes to reach the program that sent its packet, beside a
# probe's round trip over the same three switches.
#
# TPP_BENCH_PACKETS	in each run (100)
# TPP_BENCH_GAP_US	the pause before each packet (1000)

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"

: "${TPP_BENCH_PACKETS:=100}"
: "${TPP_BENCH_GAP_US:=1000}"
readonly PORT=5201

# microseconds tcp|udp VARIANT
microseconds() {
	local receiver=stream

	[[ $1 == tcp ]] || receiver=datagram
	spawn on h2 "$BUILD/selftests/packet/$receiver" "$PORT" &>/dev/null
	wait_for listening h2 "$PORT"
	on h1 "$BUILD/selftests/control/latency" "$1" "$(addr h2)" "$PORT" \
		"$TPP_BENCH_PACKETS" "$TPP_BENCH_GAP_US" || return
	stop "$JOB"
}

# of SERIES VARIANT EXPRESSION: its median over the rounds.
of() {
	awk "{ probe = \$1; host = \$2; program = \$3; print $3 }" "$TMP/$1.$2" | median
}

# A control loop's processes run wherever the kernel puts them.
taskset -pc "0-$CPU" $$ >/dev/null
for datapath in $TPP_BENCH_DATAPATHS; do
	variant "$datapath" line:3 "$datapath"
	# An echo in the TCP option waits for its ACK, which must not be delayed.
	on h2 ip route | sed 's/^/route change /; s/$/ quickack 1/' | on h2 ip -batch -
done

for proto in tcp udp; do
	rounds "$proto" microseconds "$proto"
	for datapath in $TPP_BENCH_DATAPATHS; do
		row "echo: $datapath, $proto: a probe's round trip, us" "$(of "$proto" "$datapath" probe)"
		row "echo: $datapath, $proto: to the host, us" "$(of "$proto" "$datapath" host)"
		row "echo: $datapath, $proto: to the program, us" "$(of "$proto" "$datapath" program)"
		row "echo: $datapath, $proto: the same, in round trips" \
			"$(of "$proto" "$datapath" 'program / probe')" "at most 3"
	done
done
