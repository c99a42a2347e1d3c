#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# A reservation that moves under its traffic, and the experiment.
#
#	h1 - s1 - s3 - s2 - h2
#	       \_ s4 _/
#
# guest: 6.1 a failed link

# shellcheck source=selftests/reserve.sh
. "$(dirname "$0")/../reserve.sh"

grows() {
	has_received 0
	wait_for has_received $((${#RECEIVED[@]} + $1))
}

a_failed_link_moves_it() {
	local old new shaper sender

	reserve_lab leafspine:2,2,1
	reserve_datagrams h1 h2
	old=$(jq -er '.reservation.nodes[2]' <<<"$OUT")
	new=s$((7 - ${old#s}))
	shaper=$(root_of "$new" "$(dev "$new" s2)")
	await_route h1 "$H2"
	serve h2 datagram "$PORT"
	spawn on h1 datagram -n 100000 -i "$(gap_for 6)" -s "$SIZE" "$H2" "$PORT"
	sender=$JOB
	grows 20

	on "$old" ip link set "$(dev "$old" s2)" down
	wait_for holds ".reservations[0] | .state == \"active\" and .nodes[2] == \"$new\"" \
		mgmt reserve list
	ctl cluster wait
	is_divided s1 "$(dev s1 "$new")"
	is_divided "$new" "$(dev "$new" s2)"
	mark "$new"
	grows 50
	wait_for has_risen "$new" executed 50
	stop "$sender"
	wait_for has_root s1 "$(dev s1 "$old")" "$shaper"

	# The flood has one path left too, where the flow must now be safe from it.
	on s1 ip link set "$(dev s1 "$old")" down
	keeps_its_packets h1 "$H2" s1 "$(dev s1 "$new")"
}

the_experiment_runs() {
	assert_status 0 tpp lab run tuneman --json --plot "$TMP/plot.svg" --rate 10mbit --duration 2s
	assert_json "$OUT" '.results | length == 3 and all(.samples > 0 and .bound_ms > 0) and
		([(.reserved, .fixed).bandwidth_share] | min) > .unreserved.bandwidth_share'
	assert_contains "$(<"$TMP/plot.svg")" "<svg"
}

test_case "a failed link moves a reservation, and its traffic goes on" a_failed_link_moves_it
test_case "tpp lab run tuneman" the_experiment_runs
test_done
