#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The demo shows the congested hop, and cleans up.
# guest: long

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
require_root

shows_the_congested_hop() {
	spawn "$ROOT/tools/demo" >"$TMP/demo"
	await "$JOB" 60
	cat "$TMP/demo"
	# The row with the longest bar.
	assert_eq "$(awk '/ Queue:QueueOccupancy .*#$/ { print length($NF), $1 }' "$TMP/demo" |
		sort -n | awk 'END { print $2 }')" s2 "congested switch"
	assert_match "$(<"$TMP/demo")" ' auto +tcp:[0-9]{3,} ' "the carrier that its packets took"
	assert_lacks "$(ip netns list)" "demo-$JOB."
}

cleans_up_when_interrupted() {
	spawn "$ROOT/tools/demo" >"$TMP/demo"
	wait_for -t 30 grep -q 'tpp add' "$TMP/demo"
	# Its shell first lets the command in hand finish, for longer than `stop` waits.
	kill "$JOB"
	assert_status 143 await "$JOB"
	assert_lacks "$(<"$TMP/demo")" "Removing the lab"
	assert_lacks "$(ip netns list)" "demo-$JOB."
}

test_case "the demo shows the congested hop" shows_the_congested_hop
test_case "an interrupted demo cleans up" cleans_up_when_interrupted
test_done
