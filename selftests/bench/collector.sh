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

# store_once NAME COUNT FLOWS MAX_SIZE: prints thousands a second, until all are on disk.
store_once() {
	local start

	start_collector bench "max_size: $4" \
		"watch: [{name: loops, check: loop}, {name: ingress, check: waypoint, via: 1}]"
	start=$EPOCHREALTIME
	taskset -c "$CPU" feed "$TMP/bench.sock" "$1" "$2" "$3" || fail "cannot feed it"
	kill "$COLLECTOR"
	wait "$COLLECTOR"
	awk "BEGIN { print $2 / 1000 / $(since "$start") }"
	sender_holds "$1" ".stored == $2" >/dev/null || fail "histories were lost"
}

# store NAME COUNT FLOWS MAX_SIZE: in five parts. Sets RATE to their median.
store() {
	local part

	for part in 1 2 3 4 5; do
		store_once "$1$part" $(($2 / 5)) "$3" "$4"
	done >"$TMP/rates"
	RATE=$(median <"$TMP/rates")
}

# query EXPECTED OPTION...: the median of five times.
query() {
	local round start

	for ((round = 0; round < 5; round++)); do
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
for part in 1 2 3 4 5; do
	rm -f "$TPP_STORE"*
	store_once churning 100000 100000 100gb
done >"$TMP/rates"
row "thousand stored a second, each of a new flow" "$(median <"$TMP/rates")"

for count in 10 100 500 1000 2000 4000; do
	row "sketch's RMS error at $count addresses, %" \
		"$(awk "BEGIN { print 100 * $(sketch_error $count) }")" "$( ((count > 2000)) || echo under 5)"
done
