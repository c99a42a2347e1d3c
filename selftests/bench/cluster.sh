#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# How long a change of policy takes to reach every node of fattree:4: from the
# start of `tpp cluster set` until it has heard from all 36 that it is in force.

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"

taskset -pc "0-$CPU" $$ >/dev/null
command -v nats-server >/dev/null || make -s -C "$ROOT" "B=$BUILD" nats-server ||
	fail "the cluster's benchmark needs nats-server"

readonly CHANGES=11 GRANTS=("Switch:ID" standard)

resident_mb() {
	awk '$1 == "VmRSS:" { print $2 * 1024 / 1e6 }' "/proc/$1/status"
}

for brokers in 1 3; do
	lab_up fattree:4 --datapath bpf --brokers $brokers
	: >"$TMP/ms"
	for ((change = 0; change < CHANGES; change++)); do
		echo "{name: bench, registers: 2, read: \"${GRANTS[change % 2]}\"}" >"$TMP/app.yaml"
		# The nodes save the last change after they have answered.
		sleep 0.4
		start=$EPOCHREALTIME
		on mgmt tpp cluster set "$TMP/app.yaml" --json >"$TMP/outcome"
		awk "BEGIN { print ($EPOCHREALTIME - $start) * 1000 }" >>"$TMP/ms"
		assert_json "$(<"$TMP/outcome")" '.changed and (.done | length) == 36'
	done
	row "policy change to 36 nodes, $brokers of NATS, median ms" "$(median <"$TMP/ms")" "under 200"
	row "  the slowest of $CHANGES" "$(sort -g "$TMP/ms" | tail -n 1)"
	pid=$(node_field s1 pid)
	row "  tppd, MB resident" "$(resident_mb "$pid")" "under 15"
	row "  tpp-relay, MB resident" "$(resident_mb "$(pgrep -P "$pid")")"
	lab_down
done
