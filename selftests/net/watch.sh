#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tpp add, list, del and watch on real traffic:  h1 - s1 - s2 - h2
# The link from s2 to h2 is the slowest.
# guest: 6.12 echoes reach|promised keys

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

PROGRAM='PUSH [Switch:ID]; PUSH [PacketMetadata:OutputPort]
	PUSH [Queue:QueueOccupancy]; PUSH [Link:TX-Utilization]'

# add_rule ARGUMENT...: on h1, until the case ends. Sets RULE.
add_rule() {
	RULE=$(on h1 tpp add --json "$@" | jq -e .id)
	defer on h1 tpp del "$RULE"
}

start_pings() {
	spawn on h1 ping -q -i 0.01 -w "$(scaled 60)" "$1"
}

start_tcp() {
	spawn on h2 iperf3 --server --one-off
	wait_for listening h2 5201
	spawn on h1 iperf3 --client "$H2" --congestion cubic --time "$(scaled 30)"
}

# results NODE ARGUMENT...
results() {
	assert_status 0 on "$1" tpp watch --timeout "$(scaled 20)" "${@:2}"
}

rules_are_listed_and_removed() {
	add_rule --filter '-p tcp --dport 80:90' --sample=10 --priority 3 \
		--hops 2 --wide -e 'PUSH [Switch:ID]'
	assert_json "$(on h1 tpp list --json)" ".rules | length == 1 and (.[0] |
		.id == $RULE and .sample == 10 and .priority == 3 and .wide and
		.carrier == \"auto\" and .carriers == {tcp: 0, ipv6: 0, udp: 0, ethernet: 0} and
		.bytes == 24 and .filter == \"-p tcp --dport 80:90\" and
		(.program | contains(\"PUSH [Switch:ID]\")))"
	assert_match "$(on h1 tpp list)" '--dport 80:90 +PUSH \[Switch:ID\]$'
	on h1 tpp del "$RULE"
	assert_json "$(on h1 tpp list --json)" '.rules == []'
	assert_status 1 on h1 tpp del "$RULE"
}

# noted OPTION_HOPS NOTE ARGUMENT...
noted() {
	assert_status 0 on h1 tpp add --json "${@:3}"
	on h1 tpp del "$(jq .id <<<"$OUT")" >/dev/null
	assert_json "$OUT" ".option_hops == $1"
	assert_match "$ERR" "$2"
}

add_says_what_fits_the_option() {
	local two='PUSH [Switch:ID]; PUSH [Queue:QueueOccupancy]'
	local guarded='CEXEC [Switch:ID], 2; PUSH [Link:MTU]'

	noted 5 '^$' -e "$two"
	noted 2 '^$' --hops 2 -e "$PROGRAM"
	noted 0 '^$' --carrier udp -e "$PROGRAM"
	noted 5 'more than 5 hops; .* wrapper if the receiver answers' --hops 6 -e "$two"
	noted 2 'more than 2 hops; a longer path gives partial results$' --carrier tcp -e "$PROGRAM"
	noted 0 'takes the UDP wrapper, since .* PUSHes' -e "$guarded"
	noted 0 'takes the UDP wrapper' --filter '! -p udp' -e "$guarded"
	noted 0 '^$' --filter '-p udp' -e "$guarded"
	noted 0 '^$' --filter '! -p tcp' -e "$guarded"
	noted 0 'stamps nothing' --filter '-p udp' --carrier tcp -e "$two"
	assert_status 1 on h1 tpp add --carrier tcp -e "$guarded"
	assert_contains "$ERR" "room only for a program of PUSHes"
}

time_limits_set_the_status() {
	assert_status 0 on h2 tpp watch --timeout 20ms
	assert_status 1 on h2 tpp watch --timeout 20ms --count 1
	assert_contains "$ERR" "only 0 of 1"
}

results_have_the_promised_keys() {
	add_rule --carrier udp --filter '-p tcp' -e "$PROGRAM"
	start_tcp
	results h2 --count 50 --json
	assert_eq "$(wc -l <<<"$OUT")" 50
	assert_json "$(jq -s . <<<"$OUT")" "all(.app == 0 and .flags == [] and
		.src == \"$(addr h1)\" and .dst == \"$H2\" and .proto == \"tcp\" and
		.carrier == \"udp\" and .sport > 0 and .dport == 5201 and
		[.hops[][\"Switch:ID\"]] == [1, 2] and
		.hops[1][\"Link:TX-Utilization\"] < 4)"
	results h2 --count 1
	assert_contains "$OUT" "> $H2:5201 | Switch:ID=1 "
}

echoes_reach_the_sender() {
	add_rule --echo -e 'CEXEC [Switch:ID], 2; PUSH [Switch:ID]; PUSH [0xf000]'
	start_pings "$(addr6 h2)"
	results h1 --count 1 --json
	assert_json "$OUT" '.kind == "echo" and .proto == "icmpv6" and
		.flags == ["fault"] and .hop_indexes == [1] and
		.hops == [{"Switch:ID": 2, "0xf000": null}]'
}

lines_are_not_held_back() {
	add_rule -e 'PUSH [Switch:ID]'
	spawn on h2 tpp watch --json >"$TMP/lines"
	wait_for ping_shows_in "$TMP/lines"
	assert_lt "$(wc -c <"$TMP/lines")" 4096
	stop "$JOB" INT
	assert_eq "$STATUS" 0
}

ping_shows_in() {
	on h1 ping -c 1 "$H2" && [[ -s $1 ]]
}

summary_shows_the_congested_hop() {
	on s2 tc qdisc replace dev "$(dev s2 h2)" root tbf rate 20mbit burst 4k limit 100k
	add_rule --filter '-p tcp' -e "$PROGRAM"
	start_tcp
	results h2 --summary --count 500 --json
	assert_json "$OUT" '.results == 500 and ([.summary[] |
		select(.value == "Queue:QueueOccupancy")] |
		map(.switch) == [1, 2] and .[1].median > 2 * .[0].median and
		all(.samples == 500 and .port > 0 and .median <= .p99 and
			.p99 <= .max))'
	results h2 --summary --count 200
	assert_match "$OUT" 'QueueOccupancy +2 [0-9 ]+ #{12}'
}

require_command iperf3 ping
lab_up line:2
H2=$(addr h2)
test_case "rules are listed and removed" rules_are_listed_and_removed
test_case "add says what fits the TCP option" add_says_what_fits_the_option
test_case "time limits set the exit status" time_limits_set_the_status
test_case "echoes reach the sender" echoes_reach_the_sender
test_case "lines are not held back" lines_are_not_held_back
test_case "results have the promised keys" results_have_the_promised_keys
test_case "the summary shows the congested hop" summary_shows_the_congested_hop
test_done
