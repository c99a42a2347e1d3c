#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# How much longer than its delay a lab's link takes, and what a frame costs. A
# ping crosses four links, and the same lab without delay is the baseline.

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"

taskset -pc "0-$CPU" $$ >/dev/null
readonly ROUNDS=5 SECONDS_OF_LOAD=1

# The median and the 99th percentile of 200 round trips, in us.
round_trips() {
	on h1 ping -n -c 200 -i 0.002 "$(addr h2)" | sed -n 's/.*time=\([0-9.]*\).*/\1/p' |
		sort -g | awk '{ us[NR] = 1000 * $1 } END { print us[int(NR / 2)], us[int(NR * 0.99)] }'
}

wire_ns() {
	cat "/proc/$(ip netns pids "tpp.$LAB.wire")"/task/*/schedstat | awk '{ ns += $1 } END { printf "%.0f\n", ns }'
}

# measure DELAY_US idle|loaded: both errors for one link, and the ns for a frame.
measure() {
	local before=0 times

	LAB=${LABS[$1]}
	(($1 == 0)) || before=$(wire_ns)
	[[ $2 == idle ]] || spawn tpp lab traffic --name "$LAB" udp --pairs h1:h2 --rate 100mbit \
		--duration $SECONDS_OF_LOAD --json >"$TMP/traffic"
	times=$(round_trips)
	[[ $2 == idle ]] || await "$JOB"
	if [[ $2 == idle ]] || (($1 == 0)); then
		echo "$times 0"
	else
		echo "$times $((($(wire_ns) - before) / $(jq '.sent / 1200 * 2 + 800' "$TMP/traffic")))"
	fi
}

for delay in 0 100 1000; do
	variant $delay line:1 none --delay ${delay}us
done
for load in idle loaded; do
	for ((round = 0; round < ROUNDS; round++)); do
		read -r base _ < <(measure 0 $load)
		for delay in 100 1000; do
			measure $delay $load >"$TMP/one"
			awk -v base="$base" -v delay=$delay '{ print ($1 - base) / 4 - delay, ($2 - base) / 4 - delay, $3 / 1000 }' \
				"$TMP/one" >>"$TMP/$delay-$load"
		done
	done
	for delay in 100 1000; do
		row "$delay us, $load: median excess, us" "$(cut -d' ' -f1 "$TMP/$delay-$load" | median)"
		row "$delay us, $load: 99th percentile" "$(cut -d' ' -f2 "$TMP/$delay-$load" | median)"
		[[ $load == idle ]] || row "$delay us, $load: us of CPU a frame" "$(cut -d' ' -f3 "$TMP/$delay-$load" | median)"
	done
done
