#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tpp trace in a fattree:4, where h1 has one path to h2, two to h3 in its own
# pod, and four to h16 in another.
# guest: 6.12 two paths

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

# finds PATHS HOPS DEST
finds() {
	assert_status 0 on h1 tpp trace "$3" --count 2 --interval 1ms --json
	assert_json "$OUT" ".dst == \"$3\" and .complete and
		(.paths | length) == $1 and
		([.paths[] | [.hops[][\"Switch:ID\"]]] | unique | length) == $1 and
		all(.paths[]; (.hops | length) == $2 and .received == 2 and
			.loss == 0 and .rtt_us.max > 0)"
}

a_path_can_be_taken_again() {
	local path

	finds 4 5 "$(addr h16)"
	while read -r path; do
		assert_json "$(on h1 tpp exec "$(addr h16)" --json \
			--sport "$(jq .sport <<<"$path")" -e 'PUSH [Switch:ID]')" \
			"[.hops[][]] == $(jq -c '[.hops[]["Switch:ID"]]' <<<"$path")"
	done < <(jq -c '.paths[]' <<<"$OUT")
}

ends_by_itself() {
	assert_status 0 on h1 tpp trace "$(addr h2)"
	assert_match "$OUT" 'SWITCH +IN +OUT +QUEUE .* LOAD'
	assert_contains "$OUT" "0 of 5"
}

reports_when_interrupted() {
	local answered

	answered=$(counter h2 answered)
	spawn on h1 tpp trace "$(addr h2)" --count 1000000 --interval 5ms --json \
		>"$TMP/trace"
	wait_for counter_reaches h2 answered $((answered + 40))
	stop "$JOB" INT
	assert_eq "$STATUS" 0
	assert_json "$(<"$TMP/trace")" '.paths[0].received > 0'
}

lab_up fattree:4
test_case "one path within a rack" finds 1 1 "$(addr h2)"
test_case "two paths within a pod" finds 2 3 "$(addr h3)"
test_case "four paths between pods, over IPv6" finds 4 5 "$(addr6 h16)"
test_case "a path can be taken again by its port" a_path_can_be_taken_again
test_case "ends by itself" ends_by_itself
test_case "reports when interrupted" reports_when_interrupted
test_done
