#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# TCP over five routers: one CUBIC flow as a share of plain forwarding, and the
# time of a 1-byte request and its response against the same.
#
# TPP_BENCH_EXCHANGES	in each run (5000)

# shellcheck source=selftests/bench/flow.sh
. "$(dirname "$0")/flow.sh"

: "${TPP_BENCH_EXCHANGES:=5000}"
LAST_SWITCH=s5
readonly EXCHANGES=$BUILD/selftests/bench/exchanges

nanoseconds() {
	[[ $1 != *wrapped ]] || wait_for wake_peer "$(addr h2)"
	on h1 "${PINNED[@]}" "$EXCHANGES" "$(addr h2)" 5202 "$TPP_BENCH_EXCHANGES"
}

# stamped_variant NAME DATAPATH [OPTION...]: on the flow and the requests.
stamped_variant() {
	variant "$2-$1" line:5 "$2"
	stamp_everything "${@:3}"
	on h1 tpp add -e "$README_PROGRAM" --filter '-p tcp --dport 5202' "${@:3}" >/dev/null
}

# rows SERIES WHAT
rows() {
	local datapath

	[[ -z ${LABS[empty]-} ]] || row "$2: empty programs on the hooks" "$(ratio "$1" empty plain)"
	for datapath in $TPP_BENCH_DATAPATHS; do
		check_stamped "$datapath-stamped" tcp
		check_stamped "$datapath-wrapped"
		row "$2: $datapath attached, no rule matches" "$(ratio "$1" "$datapath-idle" plain)"
		row "$2: $datapath, stamped and reported" "$(ratio "$1" "$datapath-stamped" plain)"
		row "$2: $datapath, in the UDP wrapper" "$(ratio "$1" "$datapath-wrapped" plain)"
	done
}

variant plain line:5 none
empty_variant 5
for datapath in $TPP_BENCH_DATAPATHS; do
	variant "$datapath-idle" line:5 "$datapath"
	stamp_nothing
	stamped_variant stamped "$datapath"
	stamped_variant wrapped "$datapath" --carrier udp
done
start_servers
for LAB in "${LABS[@]}"; do
	spawn on h2 "${PINNED[@]}" "$EXCHANGES" 5202
	wait_for listening h2 5202
done

rounds exchange nanoseconds
row "five switches, exchange: plain, ns" "$(median <"$TMP/exchange.plain")"
rows exchange "five switches, exchange"
for series in offloads segments; do
	set_mode $series
	rounds $series gbits
	row "five switches, $series: plain, Gbit/s" "$(median <"$TMP/$series.plain")"
	rows $series "five switches, $series"
done
