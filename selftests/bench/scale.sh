#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# Ten times the usual rules, flows and peers. Each figure is the cost of one among
# the many, as a share of its cost among the few: at most 1 if growth is linear.

TPP_BENCH_ROUNDS=${TPP_BENCH_ROUNDS:-5}
# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"
# shellcheck source=selftests/bench/crowd.sh
. "$(dirname "$0")/crowd.sh"

datapath=${TPP_BENCH_DATAPATHS##* }

# Each prints a time and kilobytes, both for one item.
rules() {
	local start before config

	before=$(kilobytes h1) config=$(node_field h1 config)
	echo rules: >>"$config"
	seq -f '- {filter: -p tcp --dport %g, program: "PUSH [Switch:ID]"}' "$1" >>"$config"
	start=$(cpu_ns h1)
	kill -s HUP "$(node_field h1 pid)"
	wait_for grep reloaded "$(node_field h1 log)"
	echo "$(($(cpu_ns h1) - start)) $(($(kilobytes h1) - before))" | per "$1"
}

flows() {
	local before

	before=$(kilobytes h1)
	on h1 tpp balance add >/dev/null
	echo "$(($(on h1 scatter 10.8.0.1 4 $(($1 / 4)) 3) * $1)) $(($(kilobytes h1) - before))" | per "$1"
}

are_alive() {
	on h1 scatter 10.8.0.1 "$1" 1 1
	(($(on h1 tpp peers --json | jq '[.peers[] | select(.alive)] | length') * 100 >= $1 * 99))
}

# The time is that of keeping them alive for two seconds.
peers() {
	local before start

	before=$(kilobytes h1)
	on h1 tpp add -e "$PROGRAM" >/dev/null
	wait_for -t 30 are_alive "$1"
	start=$(cpu_ns h1)
	sleep 2
	echo "$(($(cpu_ns h1) - start)) $(($(kilobytes h1) - before))" | per "$1"
}

per() {
	awk -v count="$1" '{ print $1 / count, $2 * 1024 / count }'
}

# compare KIND FEW
compare() {
	local round count column both units=(ns bytes)

	for ((round = 0; round < TPP_BENCH_ROUNDS; round++)); do
		for count in "$2" $(($2 * 10)); do
			crowd_up "$datapath"
			"$1" "$count" >"$TMP/both" || fail "$count $1 failed"
			read -ra both <"$TMP/both"
			echo "${both[0]}" >>"$TMP/ns.$count-$1"
			echo "${both[1]}" >>"$TMP/bytes.$count-$1"
			lab_down
		done
	done
	for column in "${units[@]}"; do
		row "$(($2 * 10)) $1: $column each" "$(median <"$TMP/$column.$(($2 * 10))-$1")"
		row "  against $2" "$(ratio "$column" "$(($2 * 10))-$1" "$2-$1")" "at most 1"
	done
}

compare rules 1000
compare flows 10000
compare peers 1000
