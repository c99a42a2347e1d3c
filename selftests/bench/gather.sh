#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# How long it takes to gather from all 20 switches of fattree:4: in the executor,
# as root and as a user whose probes tppd sends; and as a whole `tpp exec`.

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"
# shellcheck source=selftests/access.sh
. "$ROOT/selftests/access.sh"

taskset -pc "0-$CPU" $$ >/dev/null
install -t "$TMP/bin" "$BUILD/selftests/bench/gather"
RUNS=$((TPP_BENCH_ROUNDS * 10))

# Prints each run's milliseconds and answers, as a line of JSON.
# commands RUNS SWITCHES PROGRAM
commands() {
	local run start answers

	for ((run = 0; run < $1; run++)); do
		start=$EPOCHREALTIME
		answers=$(tpp exec "$2" --json -e "$3")
		echo "{\"start\": $start, \"end\": $EPOCHREALTIME, \"answers\": [${answers//$'\n'/,}]}"
	done
}
export -f commands

# executor USER LABEL
executor() {
	as "$1" h1 gather "$RUNS" "$PROGRAM" "${switches[@]}" >"$TMP/runs" || fail "gather failed"
	row "gather from 20 switches, $2, ms" "$(median <"$TMP/runs")" "under 10"
}

whole_command() {
	as 0 h1 bash -c 'commands "$@"' - "$RUNS" "$(IFS=, && echo "${switches[*]}")" "$PROGRAM" >"$TMP/runs"
	assert_json "$(jq -s . "$TMP/runs")" \
		'length > 0 and all([.answers[].hops[-1]["Switch:ID"]] == [range(1; 21)])'
	row "the same by tpp exec, start to exit, $1, ms" \
		"$(jq '(.end - .start) * 1000' "$TMP/runs" | median)"
}

for datapath in $TPP_BENCH_DATAPATHS; do
	lab_up fattree:4 --datapath "$datapath"
	mapfile -t switches < <(lab_query '[.nodes[] | select(.role == "switch")] | sort_by(.id)[].addr')
	on h1 tpp app set builtin --users "$ALICE"
	executor 0 "$datapath, as root"
	executor "$ALICE" "$datapath, as a user"
	whole_command "$datapath"
	lab_down
done
