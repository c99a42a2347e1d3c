#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# A program's own rules, results and leases; and rules that want the same packets.
#
#	h1 -- s1 -- s2 or s3 -- s4 -- h2
# guest: long

# shellcheck source=selftests/flows.sh
. "$(dirname "$0")/../flows.sh"
# shellcheck source=selftests/control.sh
. "$ROOT/selftests/control.sh"

readonly ID='PUSH [Switch:ID]' ALICE=60001 BOB=60002 EVE=60003
readonly LAB_APP=1 STEER=7 PLAIN=8 LONG=60000 SLOW=2000000

# start NAME tcp|udp [MSS]: a program on h1 with a socket to TO. Sets SPORT.
start() {
	sender "$1" "$(netns h1)"
	tell "$1" connect "$2" "$TO" "$PORT" "${3-}"
	SPORT=${SAID[0]}
}

# start_as USER NAME tcp|udp
start_as() {
	sender "$2" "$(netns h1)"
	tell "$2" become "$1"
	tell "$2" connect "$3" "$TO" "$PORT"
	SPORT=${SAID[0]}
}

# rules_are JQ_CONDITION: a condition for wait_for.
rules_are() {
	OUT=$(on h1 tpp list --json) && echo "$OUT" && jq -e ".rules | $1" <<<"$OUT"
}

# A case's programs have ended, but tppd may have yet to see it.
no_rules() {
	wait_for rules_are '. == []'
}

rules_end_with_their_owners() {
	no_rules
	start a udp
	tell a stamp 0 "$ID"
	tell a rule -p tcp --dport 1
	rules_are "map(.ends_with) == [\"socket\", \"client\"] and
		(.[0].filter | contains(\"--sport $SPORT\"))"
	tell a leave
	wait_for rules_are 'map(.ends_with) == ["socket"]'
	tell a close
	no_rules

	serve h2 stream "$PORT"
	start b tcp
	tell b stamp 0 "$ID"
	tell b rule -p udp --dport 1
	tell b lease "$LONG" 0 "$SLOW"
	rules_are 'length == 3'
	stop "$JOB" KILL
	no_rules
}

users_read_only_their_own_socket() {
	local name

	serve h2 datagram "$PORT"
	start_as "$ALICE" a udp
	start_as "$ALICE" b udp
	start_as "$BOB" c udp
	for name in a b c; do
		tell "$name" stamp "$PLAIN" "$ID"
		tell "$name" watch
		tell "$name" send
	done
	for name in a b c a b c; do
		wait_for hears "$name" 'all > 0 && named == all'
	done
	heard_nothing_foreign
}

# measures NAME CONDITION: of `kbit`; a condition for wait_for.
measures() {
	local kbit

	put_to "$1" speed "$(scaled 250)"
	kbit=${SAID[0]}
	echo "$kbit kbit/s"
	(($2))
}

is_paced() {
	measures "$1" 'kbit > 1000 && kbit < 2400' && measures "$1" 'kbit > 1000 && kbit < 2400'
}

runs_free() {
	measures "$1" 'kbit > 4000'
}

a_rate_holds_and_lapses() {
	local agent

	no_rules
	serve h2 stream "$PORT"
	start_as "$ALICE" a tcp
	tell a send
	tell a lease "$LONG" 0 "$SLOW"
	wait_for -t 30 is_paced a
	wait_for shows rate ".flows | any(.sport == $SPORT and .rate == $SLOW)"
	tell a lease 0
	wait_for -t 30 runs_free a
	tell a lease "$LONG" 0 "$SLOW"
	wait_for -t 30 is_paced a

	# The datapath ends it by itself.
	agent=$(node_field h1 pid)
	tell a lease 300 0 "$SLOW"
	defer kill -s CONT "$agent"
	kill -s STOP "$agent"
	wait_for -t 30 runs_free a
	kill -s CONT "$agent"
	no_rules
}

# goes_by NAME SWITCH: a condition for wait_for.
goes_by() {
	hears "$1" 'named > 0' && [[ $WAY == "1,$2,4" ]]
}

a_route_moves_a_flow_and_its_rate_holds() {
	local spine

	no_rules
	keep_to_one_cpu
	forget_peers h1
	serve h2 stream "$PORT"
	start a tcp 1200
	tell a stamp 0 "$ID"
	tell a watch
	# A flow that filled a queue and lost packets might be left alone for a while.
	tell a lease "$LONG" "$LAB_APP" "$SLOW"
	tell a send
	for spine in 2 3 2; do
		tell a lease "$LONG" "$LAB_APP" "$SLOW" 0 0 "$spine"
		wait_for -t 30 goes_by a "$spine"
	done
	wait_for -t 30 is_paced a
	tell a lease 1 "$LAB_APP" 0 0 0 3
	wait_for rules_are 'map(.ends_with) == ["socket"]'
	mark h1
	wait_for -t 30 measures a 'kbit > 0'
	assert_rise h1 routed 0
}

# Each try has the next tag.
some_tag_goes_by() {
	tell a lease "$LONG" "$STEER" 0 $((TAG++))
	put_to a speed 20
	goes_by a "$1"
}

a_user_moves_a_flow_by_its_tag() {
	TAG=61000
	forget_peers h1
	serve h2 datagram "$PORT"
	start_as "$ALICE" a udp
	tell a stamp "$STEER" "$ID"
	tell a watch
	tell a send
	wait_for -t 30 some_tag_goes_by 2
	wait_for -t 30 some_tag_goes_by 3
	wait_for shows rate ".flows | any(.sport == $SPORT and .tag == $((TAG - 1)))"
}

users_need_grants_and_their_own_socket() {
	no_rules
	start root udp
	tell root become "$ALICE"
	is_refused "not that of user $ALICE" root stamp 0 "$ID"
	is_refused "not that of user $ALICE" root watch
	is_refused "not that of user $ALICE" root lease "$LONG" 0 "$SLOW"
	is_refused "only the flow of their own socket" root flow "$SPORT" "$LONG" "$SLOW"

	start_as "$EVE" eve udp
	is_refused "may not act as application 'builtin'" eve stamp 0 "$ID"
	is_refused "read no results" eve watch
	is_refused "may not act as application 'builtin'" eve lease "$LONG" 0 "$SLOW"

	start_as "$ALICE" a udp
	is_refused "no write grant on PacketMetadata:OutputPort" a lease "$LONG" "$PLAIN" 0 61000
	is_refused "no write grant on PacketMetadata:OutputPort" a lease "$LONG" "$PLAIN" 0 0 0 2
	is_refused "VLAN needs root" a lease "$LONG" "$STEER" 0 0 5
	tell a connect udp "$TO" 9
	is_refused "claims more than the 'traffic'" a stamp 0 "$ID"
	is_refused "claims more than the 'traffic'" a lease "$LONG" 0 "$SLOW"
	rules_are '. == []'
}

bad_leases_change_nothing() {
	no_rules
	serve h2 stream "$PORT"
	start a tcp
	tell a lease "$LONG" 0 "$SLOW"
	is_refused "60 s at most" a lease 60001 0 "$SLOW"
	is_refused "from 64kbit to 1tbit" a lease "$LONG" 0 1000
	is_refused "no application 99" a lease "$LONG" 99 "$SLOW"
	is_refused "set TCP_MAXSEG to 1420 or less" a lease "$LONG" 0 0 61000
	rules_are 'length == 1'
	tell a connect udp "$TO" "$PORT"
	is_refused "from 61000" a lease "$LONG" 0 0 5
	is_refused "only one" a lease "$LONG" "$LAB_APP" 0 61000 0 2
	is_refused "from 0 to 65279" a lease "$LONG" "$LAB_APP" 0 0 0 2 65300
	tell a connect udp 127.0.0.1 "$PORT"
	is_refused "outside this host's 'prefixes'" a lease "$LONG" 0 "$SLOW"
	tell a connect udp - 0
	is_refused "not connected" a watch
	tell a close
	is_refused "no socket" a stamp 0 "$ID"
	rules_are 'length == 1'
}

root_comes_before_a_lease() {
	local flow

	no_rules
	start_as "$ALICE" a udp
	flow=$SPORT
	tell a lease "$LONG" "$STEER" 0 61000
	on h1 tpp app set steer --read standard
	no_rules
	on h1 tpp app set steer --read standard --write PacketMetadata:OutputPort

	tell a lease "$LONG" 0 "$SLOW"
	start root udp
	tell root flow "$flow" "$LONG" "$SLOW"
	rules_are 'map(.owner) == [0]'
	is_refused "root has a lease" a lease 0
	tell root flow "$flow" 0

	tell a lease "$LONG" 0 "$SLOW"
	add_action balance --filter "-p udp --dport $PORT"
	wait_for rules_are 'map(.duty) == ["balance"]'
	is_refused "under rule $RULE of 'tpp balance'" a lease "$LONG" 0 "$SLOW"
}

# add_noisily ARGUMENT...: as add_rule, and sets ERR.
add_noisily() {
	assert_status 0 on h1 tpp add --json "$@"
	json_number "$OUT" id
	RULE=$VALUE
	defer on h1 tpp del "$RULE"
}

a_rule_that_gets_nothing_is_told() {
	local first

	no_rules
	add_noisily --filter '-p udp' -e "$ID"
	first=$RULE
	add_noisily --filter '-p tcp' -e "$ID"
	assert_lacks "$ERR" takes
	add_noisily --filter "-p udp --dport $PORT" -e "$ID"
	assert_contains "$ERR" "rule $first takes every packet of rule $RULE"
	add_noisily --filter "-d $TO" -e "$ID"
	assert_contains "$ERR" "rule $first takes the packets that rule $RULE matches too"
	add_noisily --priority 1 -e "$ID"
	assert_contains "$ERR" "rule $RULE takes every packet of rule $first"
	start a udp
	is_refused "rule $first takes every packet of the socket" a stamp 0 "$ID"
	rules_are 'length == 5'
}

# results_show NODE JQ_CONDITION: of some hundred results; a condition for wait_for.
results_show() {
	OUT=$(on "$1" tpp watch --json --count 200 --timeout "$(scaled 5)s" | jq -cs .) &&
		jq -e "$2" <<<"$OUT"
}

rules_take_turns_and_echoes_name_them() {
	local one two three ids at2='CEXEC [Switch:ID], 1; PUSH [Link:MTU]'

	no_rules
	forget_peers h1
	add_noisily --share --echo --filter '-p udp' -e "$ID" && one=$RULE
	add_noisily --share --echo --filter "-d $TO" -e "$at2" && two=$RULE
	add_noisily --share --echo -e "${at2/1/4}" && three=$RULE
	assert_lacks "$ERR" rule
	spawn on h1 datagram -n 60000 -i 1000 "$TO" 9
	wait_for -t 30 results_show h1 "map(select(.kind == \"echo\")) |
		(map(.rule) | unique == [$one, $two, $three]) and
		all(.hop_indexes == {\"$one\": [0, 1, 2], \"$two\": [0], \"$three\": [2]}[.rule | tostring])"
	ids=$(on h1 tpp list --json | jq -c '[.rules[].program_id] | unique')
	wait_for results_show h2 "(map(.program_id) | unique == $ids) and all(has(\"rule\") | not)"
}

# marks_show NODE KIND: on a new connection, as a busy machine can make one stall.
marks_show() {
	local receiver status=0

	forget_peers h1
	serve h2 stream "$PORT"
	receiver=$JOB
	# Only a socket in the lab's cgroup can take the option.
	spawn on h1 bash -c "exec stream $TO $PORT < <(head -c 50M /dev/zero)"
	results_show "$1" "map(select(.kind == \"$2\")) | any(.duplicate) and any(.duplicate | not)" ||
		status=1
	stop "$JOB"
	stop "$receiver"
	return "$status"
}

# s1's shaper cuts the packets that s1 has run the program on.
segments_are_marked() {
	no_rules
	keep_to_one_cpu
	add_rule h1 --echo --carrier "$1" --filter "-p tcp --dport $PORT" --wide --hops 3 \
		-e 'PUSH [Link:RX-Packets]'
	wait_for -t 60 marks_show h2 received
	# s1 counts every packet, so a duplicate has the number of another result,
	# unless the watch began or ended between the two.
	assert_json "$OUT" 'group_by(.hops[0]) | map(select(length == 1 and .[0].duplicate)) | length <= 2'
	wait_for -t 60 marks_show h1 echo
}

lab_up parallel:2 --rate 20mbit --proof off
TO=$H2
no_tail_probes h1
on h1 tpp app set builtin --users "$ALICE" --traffic "-p tcp --dport $PORT" --traffic "-p udp --dport $PORT"
for node in h1 s1 s2 s3 s4; do
	on "$node" tpp app set steer --id "$STEER" --users "$ALICE" --traffic all \
		--read standard --write PacketMetadata:OutputPort
	on "$node" tpp app set plain --id "$PLAIN" --users "$ALICE,$BOB" --traffic all --read standard
done >/dev/null

for_both "rules end with their socket or client, also when it is killed" rules_end_with_their_owners
TO=$H2
test_case "users read only their own socket's results" users_read_only_their_own_socket
test_case "a leased rate holds, and lapses without tppd" a_rate_holds_and_lapses
for_both "a leased route moves a flow, whose rate holds" a_route_moves_a_flow_and_its_rate_holds
TO=$H2
test_case "a user moves a flow by its path tag" a_user_moves_a_flow_by_its_tag
test_case "users need grants, and their own socket" users_need_grants_and_their_own_socket
test_case "bad leases change nothing" bad_leases_change_nothing
test_case "root's grants, leases and rules come before a lease" root_comes_before_a_lease
test_case "a rule that gets nothing is told so" a_rule_that_gets_nothing_is_told
test_case "rules take turns, and echoes name them" rules_take_turns_and_echoes_name_them
test_case "segments of one packet are marked, in the TCP option" segments_are_marked tcp
test_case "segments of one packet are marked, in the wrapper" segments_are_marked udp
test_done
