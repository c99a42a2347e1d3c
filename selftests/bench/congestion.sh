#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Three long flows of iperf3 on one link of 50mbit, with the lab's usual offloads.
# Prints the medians of five runs: Mbit/s together, TCP's round trip in ms, Jain's index.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

# one_run IPERF_OPTION...
one_run() {
	local i pids=()

	for i in 1 2 3; do
		on "h$i" iperf3 -c "10.0.0.$((i + 3))" -O 1 -t 2 -i 0.2 -J "$@" >"$TMP/$i.json" &
		pids+=($!)
	done
	wait "${pids[@]}"
	jq -sc 'map(.end.sum_received.bits_per_second / 1e6) as $r | [($r | add),
		(map(.end.streams[0].sender.mean_rtt) | add / 3000),
		($r | add * add / 3 / (map(. * .) | add))]' "$TMP"/[123].json
}

# measure SCHEME
measure() {
	local add=(cc add "$1") options=() i

	[[ $1 != rcp ]] || add=(rate add) options=(-C cubic)
	for i in 1 2 3; do
		defer on "h$i" tpp del "$(on "h$i" tpp "${add[@]}" --json | jq .id)"
	done
	for i in 1 2 3 4 5; do
		one_run "${options[@]}"
	done >"$TMP/runs"
	note "$1: $(jq -sc 'transpose | map(sort[2] * 1000 | round / 1000)' "$TMP/runs")"
}

require_command iperf3
lab_up dumbbell:3 --rate 50mbit
for node in h4 h5 h6; do
	spawn on "$node" iperf3 -s >/dev/null 2>&1
	wait_for listening "$node" 5201
done
for scheme in rcp hpcc poseidon; do
	test_case "$scheme" measure "$scheme"
done
test_done
