#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# A fabric goes from release 0.1 to today's, a box at a time, under traffic.
#
#	h1 - s1 - s2 - h2
#
# timeout: 900

# shellcheck source=selftests/release.sh
. "$(dirname "$0")/../release.sh"

# It names no carrier, so each release takes its own default.
readonly RULE="rules: [{program: 'PUSH [Switch:ID]; PUSH [Queue:QueueOccupancy]'}]"
readonly RESULTS=$TMP/results

# results_since LINES JQ_CONDITION: of the list of later ones; for wait_for.
results_since() {
	tail -n "+$(($1 + 1))" "$RESULTS" | jq -enR "[inputs | fromjson?] | $2"
}

# A result in a form that the receiver does not know would go missing silently.
witnesses_are_seen() {
	wait_for results_since "$(wc -l <"$RESULTS")" 'map(select(.dport >= 7100)) |
		group_by([.proto, .dst]) | length == 4 and all(length >= 20)'
}

# connect ADDRESS: a new connection, whose file must arrive whole.
connect() {
	serve h2 stream "$PORT"
	on h1 timeout "$(scaled 20)" stream "$1" "$PORT" <"$TMP/file" >/dev/null
	await "$JOB"
	assert_eq "$(sha256sum <"$TMP/received")" "$FILE_HASH" "the file's hash"
}

# A sender may choose another carrier for these than for those under way.
new_connections_are_seen() {
	local address before

	for address in "$H2" "$H2_6"; do
		before=$(wc -l <"$RESULTS")
		connect "$address"
		wait_for results_since "$before" "any(.dport == $PORT and .dst == \"$address\")"
	done
}

# TCP would hide these by sending again. An agent's counters end with it.
assert_no_drops() {
	assert_json "$(on "$1" tpp stats --json)" '(.counters // .) |
		with_entries(select(.key | test("^drop_|malformed"))) | length > 3 and all(. == 0)'
}

# start_traffic STAMPER STRIPPER
start_traffic() {
	# Release 0.1 reports nothing of a connection that is left alone.
	no_tail_probes h1
	: >"$RESULTS"
	add_config "$1" "$RULE"
	add_config "$2" "log: {path: $RESULTS, rate: 20000}"
	# On h1 itself, so that its agent can reach the sockets.
	spawn on h1 witness "/run/netns/tpp.$LAB."h{1,2} $((2000 * TPP_TEST_SLOW)) "$(scaled 4)" \
		"$H2" "$H2_6" >"$TMP/witnessed"
	WITNESS=$JOB
	witnesses_are_seen
}

upgrade_in_turn() {
	local node

	for node; do
		assert_no_drops "$node"
		upgrade "$node"
		echo "$node is upgraded"
		witnesses_are_seen
		new_connections_are_seen
	done
}

assert_nothing_lost() {
	local node

	kill "$WITNESS"
	await "$WITNESS"
	assert_json "$(jq -s . "$TMP/witnessed")" 'length == 2 and all(.intact and .lost == 0)'
	for node in $(lab_query '.nodes[] | select(.pid).name'); do
		assert_no_drops "$node"
	done
	lab_down
	assert_eq "$(jq -c 'select(.hops) | [[.hops[]."Switch:ID"], .switches, .flags]' "$RESULTS" |
		sort -u)" '[[1,2],2,[]]' "the results' hops, switches and flags"
}

# loses_nothing NODE...
loses_nothing() {
	old_lab_up line:2 --rate none
	start_traffic h1 h2
	upgrade_in_turn "$@"
	assert_nothing_lost
}

edge_loses_nothing() {
	old_lab_up line:2 --rate none --edge --switch bridge
	start_traffic s1 s2
	upgrade_in_turn "$@"
	assert_nothing_lost
}

_takes_the_option() {
	local before

	before=$(wc -l <"$RESULTS")
	connect "$H2"
	connect "$H2_6"
	results_since "$before" 'map(select(.carrier == "tcp").dst) | unique | length == 2'
}

# Switches of 0.1 would pass the TCP option by, so the sender must keep to the
# wrapper until the last of them is gone, and no longer.
the_option_follows() {
	old_lab_up line:2 --rate none
	start_traffic h1 h2
	upgrade_in_turn "$@"
	wait_for -t 40 _takes_the_option
	witnesses_are_seen
	assert_nothing_lost
}

# start_unprivileged NODE PROGRAM CONFIG: without CAP_SYS_ADMIN, as under systemd,
# an agent pins its programs. Only it sees our file system in place of the machine's.
start_unprivileged() {
	# shellcheck disable=SC2016
	detach "$1" unshare --mount sh -c 'mount --bind "$0" /sys/fs/bpf &&
		exec setpriv --bounding-set -sys_admin --inh-caps -sys_admin "$@"' \
		"$TMP/pins" "$2" --config "$3"
	wait_for -t 30 on "$1" tpp status
	assert_runs "$1" "$2"
}

pins_are_taken_over() {
	local config pins pin

	require_command setpriv bpftool
	mkdir "$TMP/pins"
	mount -t bpf tpp-test "$TMP/pins" || skip "cannot mount a BPF file system"
	defer umount -l "$TMP/pins"
	old_lab_up line:2 --rate none
	config=$(node_field s1 config)
	stop_agent s1 INT
	start_unprivileged s1 "$OLD_BIN/tppd" "$config.old"
	start_traffic h1 h2
	pins=("$TMP"/pins/tpp/*)
	assert_eq "${#pins[@]}" 2 "pins of release 0.1"
	for pin in "${pins[@]}"; do
		bpftool prog show id "${pin##*-}"
	done

	stop_agent s1 USR2
	start_unprivileged s1 "$BUILD/bin/tppd" "$config"
	for pin in "${pins[@]}"; do
		wait_for is_unloaded "${pin##*-}"
	done
	witnesses_are_seen
	assert_nothing_lost
}

# Neither a hook nor a pin holds the program with that ID.
is_unloaded() {
	! bpftool prog show id "$1"
}

require_root
need_release
make_file 0
test_case "no packet or hop is lost, from the sender on" loses_nothing h1 s1 s2 h2
test_case "nor from the receiver back" loses_nothing h2 s2 s1 h1
test_case "nor with both hosts before the switches" the_option_follows h1 h2 s1 s2
test_case "nor between edge boxes" edge_loses_nothing s1 s2
test_case "programs that 0.1 pinned are found and replaced" pins_are_taken_over
test_done
