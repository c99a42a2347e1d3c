#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Names of switches and ports, with no cluster:  h1 - s1 - s3, s4 - s2 - h2
# guest: 6.1 no route to them

# shellcheck source=selftests/faults.sh
. "$(dirname "$0")/../faults.sh"

readonly PLACE='PUSH [Switch:ID]; PUSH [PacketMetadata:OutputPort]'

# named JQ_CONDITION ARGUMENT...: of what tpp exec prints. A command waits only so
# long for names, so this is a condition for wait_for.
named() {
	local json

	json=$(on h1 tpp exec --json -e "$PLACE" "${@:2}")
	echo "$json"
	jq -e "$1" <<<"$json" >/dev/null
}

switches_are_named() {
	local first last dst

	first=s1:$(dev s1 s3) last=s2:$(dev s2 h2)
	on h1 ip route add blackhole 10.1.0.0/16
	defer on h1 ip route del blackhole 10.1.0.0/16
	assert_fails on h1 ping -c 1 "$(addr s2)"
	for dst in "$(addr h2)" "$(addr6 h2)"; do
		wait_for named ".hop_names == [\"$first\", \"s3:$(dev s3 s2)\", \"$last\"] and
			[.hops[][\"Switch:ID\"]] == [1, 3, 2]" "$dst"
	done
	named '.hop_names == [null, null, null]' --numeric "$(addr h2)"
}

watched() {
	on h2 tpp watch --count 1 --timeout "$(scaled 20)" "${@:2}" | grep -- "$1"
}

results_are_named() {
	local rule

	rule=$(on h1 tpp add --json --filter '-p icmp' -e "$PLACE" | jq .id)
	defer on h1 tpp del "$rule"
	spawn on h1 ping -q -i 0.02 -w "$(scaled 60)" "$(addr h2)"
	wait_for watched "at s1:$(dev s1 s3) | .* at s3:.* at s2:$(dev s2 h2)$"
	wait_for watched "\"hop_names\": \[\"s1:$(dev s1 s3)\", \"s3:" --json
	wait_for watched "^s2:$(dev s2 h2) " --summary
	wait_for knows h2 'any(.switch == 3 and .port == null and .name == "s3" and (.own | not))'
}

knows() {
	on "$1" tpp names --json | jq -e ".names | $2"
}

a_name_is_configured() {
	local config long bad

	config=$(node_field s2 config) long=$(printf 'leaf-2.%.0s' {1..9})
	cp "$config" "$TMP/s2.yaml"
	for bad in "${long}x" '"a b"' '"<b>"' 12 '""'; do
		{ cat "$config" && echo "name: $bad"; } >"$TMP/bad.yaml"
		assert_status 1 tppd --check --config "$TMP/bad.yaml"
		assert_match "$ERR" 'bad.yaml:[0-9]+:.*name'
	done
	assert_status 2 on s2 tpp switch set --name 'a;b'
	echo "name: $long" >>"$config"
	defer on s2 tpp switch set --name s2
	defer cp "$TMP/s2.yaml" "$config"
	kill -s HUP "$(node_field s2 pid)"
	wait_for named ".hop_names[2] == \"$long:$(dev s2 h2)\"" "$(addr h2)"
	assert_json "$(on s2 tpp status --json)" ".name == \"$long\""
}

# Linux lets a device's name hold all of these.
a_foreign_name_stays_text() {
	local old odd=$'\e[2J"<\'\\x'

	old=$(dev s3 s2)
	on s3 ip link add "$odd" type veth peer name far
	defer on s3 ip link del far
	on s3 tpp port set "$odd" --role fabric --number 9
	wait_for knows s3 'any(.port == 9 and .name == "__2J____x")'
	on s3 tpp port set "$old" --role fabric --number 300
	defer on s3 tpp port set "$old" --role fabric --number "${old#eth}"
	wait_for named ".hop_names[1] == \"s3:$old\" and
		.hops[1][\"PacketMetadata:OutputPort\"] == 300" "$(addr h2)"
}

warned() {
	run on h1 tpp exec "$(addr h2)" --json -e "$PLACE"
	echo "$OUT$ERR"
	[[ $ERR == *"two switches have the ID $1, $2 and $3"* ]]
}

one_id_twice_is_warned_of() {
	assert_status 0 on h1 tpp exec "$(addr h2)" -e "$PLACE"
	assert_eq "$ERR" ""
	on s3 tpp switch set --id 1
	defer on s3 tpp switch set --id 3
	wait_for warned 1 s1 s3
	assert_json "$OUT" '.hop_names[:2] == [null, null]'
}

# The two are never on one path.
so_it_is_across_paths() {
	on s1 ip route replace "$(addr h2)" \
		nexthop via "$(addr s3)" dev "$(dev s1 s3)" onlink \
		nexthop via "$(addr s4)" dev "$(dev s1 s4)" onlink
	on s4 tpp switch set --id 3
	defer on s4 tpp switch set --id 4
	wait_for warned 3 s3 s4
}

a_restart_is_not_a_second_switch() {
	local instance='PUSH [Switch:Instance]' before

	before=$(on h1 tpp exec "$(addr6 h2)" --json -e "$instance" | jq -c .hops)
	assert_json "$before" 'unique | length == 3'
	stop_agent s2 USR2
	start_agent s2
	assert_eq "$(on h1 tpp exec "$(addr6 h2)" --json -e "$instance" | jq -c .hops)" "$before"
}

lab_up leafspine:2,2,1 --rate none
on s1 ip route replace "$(addr h2)" via "$(addr s3)" dev "$(dev s1 s3)" onlink
on s1 ip -6 route replace "$(addr6 h2)" via fe80::1:3 dev "$(dev s1 s3)"
test_case "switches and ports are named, with no route to them" switches_are_named
test_case "so are those in results" results_are_named
test_case "a name may be configured, within its limits" a_name_is_configured
test_case "another box's name stays text, and a high port has one" a_foreign_name_stays_text
test_case "two switches with one ID are warned of" one_id_twice_is_warned_of
test_case "also when they are on different paths" so_it_is_across_paths
test_case "a restart is not taken for a second switch" a_restart_is_not_a_second_switch
test_done
