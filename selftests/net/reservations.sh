#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# Admission by a live controller.
#
#	h1 - s1 - s2 or s3 - s4 - h2
#
# guest: 6.1 is added, changed

# shellcheck source=selftests/cluster.sh
. "$(dirname "$0")/../cluster.sh"

# reserve NAME PORT OPTION...: for TCP, until the case ends. Sets STATUS, OUT, ERR.
reserve() {
	defer_ctl reserve release "$1"
	run ctl reserve add "$1" --app video --from h1 --to h2 --delay "${DELAY:-50ms}" \
		--filter "-p tcp --dport $2" "${@:3}"
}

# listed CONDITION: of the reservations, as an object by name.
listed() {
	holds ".reservations | INDEX(.name) | $1" mgmt reserve list
}

is_added_changed_and_released() {
	reserve a 1 --rate 20mbit --json
	assert_succeeded
	assert_json "$OUT" '.changed and (.reservation | .nodes[0] == "h1" and
		.nodes[4] == "h2" and .ports[2] == 1 and .bound_ns < .delay_ns)'
	reserve a 1 --rate 20mbit
	assert_match "$OUT" 'a has 20mbit by h1 s1 s[23] s4 h2, within .*a is unchanged'

	assert_status 0 ctl reserve change a --rate 30mbit
	assert_status 1 ctl reserve change a --rate 200mbit
	assert_contains "$ERR" "has 100mbit of its 100mbit free"
	listed '.a.rate == 30000000 and .a.delay_ns == 50000000'
	holds '.schedules.s4."1".slots[0].rate == 30000000' mgmt reserve list

	assert_status 1 ctl cluster del video
	assert_contains "$ERR" "tpp reserve release a"
	assert_status 0 ctl reserve release a
	holds '. == {reservations: [], schedules: {}}' mgmt reserve list
}

refusals_say_why() {
	reserve a 1 --rate 1mbit --packet 1400
	assert_succeeded
	reserve b 1 --rate 1mbit
	assert_contains "$ERR" "reservation 'a' has some of the same packets"
	assert_status 1 ctl reserve change a --delay 1ms
	assert_contains "$ERR" "even an idle path"
	assert_status 1 ctl reserve add c --from h1 --to h2 --rate 1mbit --delay 1s -6
	assert_contains "$ERR" "no application 'c'"
	listed 'keys == ["a"]'
}

# restate NODE SED_SCRIPT: edits its configuration, and has its agent read that.
restate() {
	sed -i "$2" "$(node_field "$1" config)"
	kill -s HUP "$(pid_of "$1")"
}

bounds_count_the_links() {
	local before

	lab_up line:1 --delay 10ms --brokers 1
	register video 'write: PacketMetadata:OutputPort'
	DELAY=15ms reserve a 1 --rate 1mbit
	assert_contains "$ERR" "even an idle path could take 2"
	reserve a 1 --rate 1mbit --json
	assert_eq "$STATUS $ERR" "0 "
	before=$(jq .reservation.bound_ns <<<"$OUT")

	restate h1 's/, delay: [0-9]*ns//'
	restate s1 's/, delay: [0-9]*ns//'
	wait_for listed '.a.unknown_delays == [["h1", "s1"]]'
	listed ".a.bound_ns == $before - 10000000"
	reserve b 2 --rate 1mbit
	assert_succeeded
	assert_contains "$ERR" "leaves out the delay of 1 of its links, first that from h1 to s1"
}

survives_the_controller() {
	local before port

	for port in 1 2; do
		ctl reserve add "r$port" --app video --from h1 --to h2 --rate 60mbit \
			--delay 50ms --filter "-p tcp --dport $port"
	done
	before=$(ctl reserve list --json)
	end "$(lab_query .cluster.controller.pid)"
	spawn on mgmt tpp-controller
	assert_eq "$(ctl reserve list --json)" "$before"
	reserve c 3 --rate 60mbit
	assert_contains "$ERR" "has 40mbit of its 100mbit free"
}

failure_favours_the_highest() {
	local cut

	reserve high 1 --rate 60mbit --qos 7 --json
	assert_succeeded
	cut=$(jq -r '.reservation.nodes[2]' <<<"$OUT")
	reserve low 2 --rate 60mbit --qos 1
	assert_succeeded

	on "$cut" ip link set eth1 down
	wait_for listed ".high.state == \"active\" and .high.nodes[2] != \"$cut\" and
		.low.state == \"unplaced\" and (.low.why | test(\"40mbit of its 100mbit\"))"
	wait_for grep "low no longer fits" "$(lab_query .cluster.controller.log)"
	on "$cut" ip link set eth1 up
	wait_for listed ".low.nodes[2] == \"$cut\""
}

cat >"$TMP/two.yaml" <<-END
	hosts: [h1, h2]
	switches: [s1, s2, s3, s4]
	links:
	  - [h1, s1]
	  - {a: s4, b: h2, rate: 1gbit}
	  - [s1, s2]
	  - [s1, s3]
	  - [s2, s4]
	  - [s3, s4]
END
lab_up "$TMP/two.yaml" --brokers 1
ctl cluster set - <<<'{name: video, write: "PacketMetadata:OutputPort"}' >&2

test_case "a reservation is added, changed and released" is_added_changed_and_released
test_case "refusals say why, and store nothing" refusals_say_why
test_case "a failure places the highest QoS first, and reports the rest" failure_favours_the_highest
test_case "reservations survive the controller" survives_the_controller
test_case "bounds count each link's delay, or warn that they cannot" bounds_count_the_links
test_done
