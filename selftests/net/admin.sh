#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The commands that inspect and configure a box:  h1 - s1 - h2
# guest: 6.1

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

# shows NODE JQ_CONDITION ARGUMENT...
shows() {
	assert_json "$(on "$1" tpp "${@:3}" --json)" "$2"
}

# warns NODE CHECK TEXT: a condition for wait_for.
warns() {
	on "$1" tpp doctor --json | jq -e --arg check "$2" --arg text "$3" \
		'any(.checks[]; .check == $check and .status == "warn" and
			(.detail | contains($text)) and .mend != null)'
}

status_and_stats() {
	shows s1 ".switch_id == 1 and .datapath == \"$TPP_TEST_DATAPATH\" and
		[.ports[].role] == [\"fabric\", \"fabric\"]" status
	assert_eq "$(on s1 tpp)" "$(on s1 tpp status)"
	assert_match "$(on s1 tpp)" 'fabric +up +1500 +100mbit'
	on h1 tpp exec "$(addr h2)" -e 'PUSH [Switch:ID]'
	shows s1 '.counters.executed > 0 and .counters.malformed == 0' stats
	assert_lacks "$(on s1 tpp stats)" malformed
	assert_contains "$(on s1 tpp stats --all)" malformed
}

settings_change_one_at_a_time() {
	on s1 tpp switch set --writes on --id 42
	on s1 tpp switch set --entry-stats on
	shows s1 '.switch_id == 42 and .writes and .entry_stats' status
	on s1 tpp switch set --writes off --id 1
	shows s1 '.entry_stats and (.writes | not)' status
}

ports_come_and_go() {
	local name=$'a"\\\xff'

	on s1 ip link add "$name" type veth peer name spare
	assert_status 2 on s1 tpp port set "$name"
	on s1 tpp port set "$name" --role edge --capacity 1gbit
	on s1 tpp port set "$name" --number 9
	shows s1 '.ports[] | select(.number == 9) | .name == "a\"\\\ufffd" and
		.role == "edge" and .capacity == 1e9 and .state == "down"' port list
	warns s1 ports "is down"
	on s1 tpp port del "$name"
	shows s1 '.ports | length == 2' port list
	assert_status 1 on s1 tpp port del nowhere
}

prefixes_come_and_go() {
	on h1 tpp prefix add 192.0.2.0/24
	shows h1 '.prefixes | index("192.0.2.0/24")' prefix list
	on h1 tpp prefix del 192.0.2.0/24
	shows h1 '.prefixes | index("192.0.2.0/24") | not' prefix list
}

applications_come_and_go() {
	on h1 tpp app set lab --read standard
	on h1 tpp app set meter --id 9 --read Switch:ID
	on h1 tpp app set meter --read Switch:ID --write Link:AppSpecific_30
	shows h1 '.apps[] | select(.id == 9) | .name == "meter" and
		.read == ["Switch:ID"] and .write == ["Link:AppSpecific_30"]' app list
	assert_status 1 on h1 tpp add --app metre -e 'PUSH [Switch:ID]'
	assert_contains "$ERR" "did you mean 'meter'?"
	on h1 tpp app del meter
	shows h1 'all(.apps[]; .id != 9)' app list
}

an_idle_rule_is_pointed_out() {
	local node

	for node in h1 s1; do
		assert_status 0 on "$node" tpp add -e 'PUSH [Switch:ID]' --json
		echo "$ERR" >"$TMP/$node"
		assert_eq "$(on "$node" tpp del "$(jq .id <<<"$OUT")" --json | jq -c .)" "$(jq -c '{id}' <<<"$OUT")"
	done
	assert_eq "$(<"$TMP/h1")" ""
	assert_contains "$(<"$TMP/s1")" "stamps nothing"
}

an_entry_id_leads_to_its_route() {
	local id

	id=$(on h1 tpp exec "$(addr h2)" --json \
		-e 'PUSH [PacketMetadata:MatchedEntryID]' | jq -e '.hops[0][]')
	shows s1 ".entries | length == 1 and
		(.[0].entry | contains(\"$(dev s1 h2)\"))" entries "$id"
	assert_status 1 on s1 tpp entries 999999
}

doctor_finds_a_blind_hash() {
	shows s1 '.failures == 0 and all(.checks[]; .check != "ecmp" or .status == "ok")' doctor
	on s1 sysctl -w net.ipv4.fib_multipath_hash_policy=0
	warns s1 ecmp ipv4
}

doctor_finds_a_silent_peer() {
	local prefix

	for prefix in $(on h2 tpp prefix list --json | jq -r '.prefixes[]'); do
		on h2 tpp prefix del "$prefix"
	done
	warns h2 prefixes "no prefix"
	on h1 tpp add -e 'PUSH [Switch:ID]'
	spawn on h1 ping -q -i 0.01 -w "$(scaled 60)" "$(addr h2)"
	wait_for warns h1 counters skip_no_peer
	warns h1 peers "$(addr h2)"
	shows h1 ".peers[0] | .remote == \"$(addr h2)\" and (.alive | not)" peers
}

lab_up line:1
test_case "status and stats" status_and_stats
test_case "settings change one at a time" settings_change_one_at_a_time
test_case "ports come and go" ports_come_and_go
test_case "prefixes come and go" prefixes_come_and_go
test_case "applications come and go" applications_come_and_go
test_case "a rule with no port to act on is pointed out" an_idle_rule_is_pointed_out
test_case "an entry's ID leads to its route" an_entry_id_leads_to_its_route
test_case "doctor finds an ECMP hash that ignores ports" doctor_finds_a_blind_hash
test_case "doctor finds a silent peer" doctor_finds_a_silent_peer
test_done
