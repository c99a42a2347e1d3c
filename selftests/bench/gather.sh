#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# How long `tpp exec` takes to gather from all 20 switches of fattree:4, from
# its start to its exit: as root, and as a user whose probes tppd sends.

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"
# shellcheck source=selftests/access.sh
. "$ROOT/selftests/access.sh"

taskset -pc "0-$CPU" $$ >/dev/null

# Prints each run's milliseconds and answers, as a line of JSON.
# gather RUNS SWITCHES PROGRAM
gather() {
	local run start answers

	for ((run = 0; run < $1; run++)); do
		start=$EPOCHREALTIME
		answers=$(tpp exec "$2" --json -e "$3")
		echo "{\"start\": $start, \"end\": $EPOCHREALTIME, \"answers\": [${answers//$'\n'/,}]}"
	done
}
export -f gather

# measure USER LABEL
measure() {
	as "$1" h1 bash -c 'gather "$@"' - $((TPP_BENCH_ROUNDS * 10)) "$switches" "$PROGRAM" >"$TMP/runs"
	assert_json "$(jq -s . "$TMP/runs")" \
		'length > 0 and all([.answers[].hops[-1]["Switch:ID"]] == [range(1; 21)])'
	row "gather from 20 switches, $2, ms" \
		"$(jq '(.end - .start) * 1000' "$TMP/runs" | median)" "under 10"
}

for datapath in $TPP_BENCH_DATAPATHS; do
	lab_up fattree:4 --datapath "$datapath"
	switches=$(lab_query '[.nodes[] | select(.role == "switch")] | sort_by(.id) | map(.addr) | join(",")')
	on h1 tpp app set builtin --users "$ALICE"
	measure 0 "$datapath, as root"
	measure "$ALICE" "$datapath, as a user"
	lab_down
done
