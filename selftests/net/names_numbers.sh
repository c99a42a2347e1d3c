#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Ports and entries keep their numbers when devices are missing and tppd restarts.
# guest: long

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/tppd.sh
. "$ROOT/selftests/tppd.sh"

readonly NUMBERS='[.ports[] | "\(.name)=\(.number)"] | sort | join(" ")'

a_missing_device_renumbers_nothing() {
	box_up
	start_tppd 'ports: [{name: a1, role: fabric}, {name: late, role: fabric}, {name: a2, role: fabric}]'
	says status "$NUMBERS" 'a1=1 a2=3'
	add_pair late b3
	wait_for says status "$NUMBERS" 'a1=1 a2=3 late=2'
}

# A lasting folder stands in for a reboot, which empties /run.
nor_does_it_under_a_pattern() {
	local ports='ports: [{name: "a*", role: fabric}]'

	box_up
	export STATE_DIRECTORY=$TMP
	add_pair a3 b3
	start_tppd "$ports"
	says status "$NUMBERS" 'a1=1 a2=2 a3=3'
	stop "$TPPD" KILL
	rm -f "$(saved_path)" "$(numbers_path)"
	inside ip link del a1
	add_pair a4 b4
	start_tppd "$ports"
	says status "$NUMBERS" 'a2=2 a3=3 a4=4'
	add_pair a1 b1
	wait_for says status "$NUMBERS" 'a1=1 a2=2 a3=3 a4=4'
}

routes() {
	ask entries '[.entries[] | select(.entry | test("^10\\.")) | {(.entry): .id}] | add'
}

entries_outlast_a_restart() {
	local before after

	box_up
	start_tppd
	inside ip route add 10.0.9.0/24 dev a1
	inside ip route add 10.0.5.0/24 dev a1
	inside ip route add 10.0.1.0/24 dev a1
	inside ip route add 10.0.3.0/24 dev a1
	before=$(routes)
	stop "$TPPD" KILL
	inside ip route del 10.0.1.0/24
	inside ip route replace 10.0.3.0/24 dev a2
	inside ip route add 10.0.0.0/24 dev a2
	start_tppd
	after=$(routes)
	# shellcheck disable=SC2016 # they are variables of jq
	assert_json "[$before, $after]" '. as [$old, $new] | ($new | length) == 4 and
		($new | to_entries | all(if $old[.key] then .value == $old[.key]
			else .value > ([$old[]] | max) end))'
}

a_damaged_file_is_replaced() {
	box_up
	head -c 100000 /dev/urandom >"$(numbers_path)"
	start_tppd 'ports: [{name: "a*", role: fabric}]'
	says status "$NUMBERS" 'a1=1 a2=2'
}

test_case "a missing device renumbers no port" a_missing_device_renumbers_nothing
test_case "nor does it under a pattern, after a reboot" nor_does_it_under_a_pattern
test_case "an entry keeps its ID through a restart, and no other gets it" entries_outlast_a_restart
test_case "a damaged file of numbers is replaced" a_damaged_file_is_replaced
test_done
