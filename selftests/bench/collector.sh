#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# How fast tpp-collector stores histories in SQLite, how fast one flow is found
# among them, and how far off a sketch is.
#
# TPP_BENCH_HISTORIES	how many to store (10000000, which take 1.2 GB of $TMPDIR)

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"
# shellcheck source=selftests/collector.sh
. "$ROOT/selftests/collector.sh"

: "${TPP_BENCH_HISTORIES:=10000000}"
readonly FLOWS=10000 MILLIONS="$((TPP_BENCH_HISTORIES / 1000000)) million"

since() {
	awk "BEGIN { print $EPOCHREALTIME - $1 }"
}

# store NAME COUNT FLOWS MAX_SIZE: sets RATE, in thousands a second, until all are on disk.
store() {
	local start

	start_collector bench "max_size: $4" \
		"watch: [{name: loops, check: loop}, {name: ingress, check: waypoint, via: 1}]"
	start=$EPOCHREALTIME
	taskset -c "$CPU" feed "$TMP/bench.sock" "$1" "$2" "$3" || fail "cannot feed it"
	kill "$COLLECTOR"
	wait "$COLLECTOR"
	RATE=$(awk "BEGIN { print $2 / 1000 / $(since "$start") }")
	sender_holds "$1" ".stored == $2" >/dev/null || fail "histories were lost"
}

# query EXPECTED OPTION...: the median of three times.
query() {
	local round start

	for ((round = 0; round < 3; round++)); do
		start=$EPOCHREALTIME
		tpp history --all "${@:2}" >"$TMP/found"
		since "$start"
		assert_eq "$(wc -l <"$TMP/found")" "$1" "histories found"
	done | median
}

store growing "$TPP_BENCH_HISTORIES" $FLOWS 100gb
row "thousand histories stored a second, of $FLOWS flows" "$RATE" "over 200"
row "bytes a history" $(($(stat -c %s "$TPP_STORE") / TPP_BENCH_HISTORIES))
seconds=$(query $((TPP_BENCH_HISTORIES / FLOWS)) \
	--filter '-p tcp -s 10.1.0.8 -d 10.2.0.8 --sport 1032 --dport 5008') || exit
row "seconds to list one flow among $MILLIONS" "$seconds" "under 1"

store full $((TPP_BENCH_HISTORIES / 5)) $FLOWS "$(stat -c %s "$TPP_STORE")"
row "thousand stored a second, deleting as many for room" "$RATE" "over 200"
store churning 500000 500000 100gb
row "thousand stored a second, each of a new flow" "$RATE"

for count in 10 100 500 1000 2000 4000; do
	row "sketch's RMS error at $count addresses, %" \
		"$(awk "BEGIN { print 100 * $(sketch_error $count) }")" "$( ((count > 2000)) || echo under 5)"
done
