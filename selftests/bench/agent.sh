#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# What an idle tppd takes, and how long a lab takes to come up.

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"

taskset -pc "0-$CPU" $$ >/dev/null

cpu_ns() {
	cut -d' ' -f1 "/proc/$1/schedstat"
}

for ((round = 0; round < 5; round++)); do
	start=$EPOCHREALTIME
	lab_up fattree:4 --datapath bpf
	awk "BEGIN { print $EPOCHREALTIME - $start }" >>"$TMP/up"

	pid=$(node_field s1 pid) start=$EPOCHREALTIME before=$(cpu_ns "$pid")
	sleep 3
	awk "BEGIN { print ($(cpu_ns "$pid") - $before) / 1e7 / ($EPOCHREALTIME - $start) }" >>"$TMP/cpu"
	awk '$1 == "VmRSS:" { print $2 * 1024 / 1e6 }' "/proc/$pid/status" >>"$TMP/rss"
	lab_down
done
row "tppd idle, MB resident" "$(median <"$TMP/rss")" "under 15"
row "tppd idle, % of a core" "$(median <"$TMP/cpu")" "under 0.5"
row "tpp lab up fattree:4, seconds" "$(median <"$TMP/up")" "under 10"
