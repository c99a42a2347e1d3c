#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# What clients added comes back when tppd does.
# guest: 6.1 after a stop|after an upgrade

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/tppd.sh
. "$(dirname "$0")/../tppd.sh"
# shellcheck source=selftests/control.sh
. "$ROOT/selftests/control.sh"

readonly FILE=("ports: [{name: a1, role: host}, {name: b1, role: fabric}]"
	"prefixes: [10.0.0.0/8]" "builtin: {users: [nobody], traffic: [-p udp]}"
	"rules: [{program: 'PUSH [Switch:ID]'}]")
readonly RCP='apps: [{name: rcp, id: 3, write: ["Link:AppSpecific_0..Link:AppSpecific_1"],
  read: [standard, "Link:AppSpecific_0..Link:AppSpecific_1"]}]'

make_changes() {
	box_up
	start_tppd "${FILE[@]}"
	inside tpp switch set --writes on --id 7
	inside tpp port set a2 --role edge --number 9 --capacity 1gbit
	inside tpp port del b1
	inside tpp prefix add fd00::/16
	inside tpp te set --policy letflow
	inside tpp app set demo --id 5 --read standard --write Link:AppSpecific_0
	inside tpp add -e 'PUSH [Switch:Clock]'
	inside tpp add --app demo --priority 3 --filter '-o a1 -p tcp' -DV=1 \
		-e 'STORE [Link:AppSpecific_0], V'
	inside tpp balance add --policy letflow --gap 3ms
	as_nobody add --filter '-p udp' -e 'PUSH [Queue:QueueOccupancy]'
	inside tpp del 2
}

# Counts start afresh, and the module gives the file's rule a new ID.
everything() {
	local command

	for command in status 'prefix list' 'app list' 'te show' list 'balance list'; do
		# shellcheck disable=SC2086 # a verb is a word of its own
		inside tpp $command --json
	done | jq -S 'del(.. | .stamped?, .unstamped?, .why?, .carriers?) | if .rules | type == "array" then
		.rules |= (map(select(tostring | contains("Switch:ID") | not)) | sort_by(.id)) else . end'
}

all_comes_back() {
	make_changes
	everything >"$TMP/before"
	stop "$TPPD" "$1"
	start_tppd "${FILE[@]}"
	everything | diff "$TMP/before" -
	assert_eq "$(ask status .rules)" 4
	assert_lacks "$(<"$LOG")" cannot
	as_nobody del 5
}

owned_rules_stay_away() {
	box_up
	start_tppd "${FILE[@]:0:2}"
	sender a "$NS"
	tell a connect udp 127.0.0.1 9
	tell a stamp 0 'PUSH [Switch:ID]'
	tell a rule -p tcp
	inside tpp add --share --filter '-p icmp' -e 'PUSH [Switch:Clock]'
	stop "$TPPD" USR2
	start_tppd "${FILE[@]:0:2}"
	assert_json "$(inside tpp list --json)" '.rules | map([.share, .ends_with]) == [[true, null]]'
	assert_lacks "$(<"$LOG")" cannot
}

configured_conflicts_are_logged() {
	local rule="{program: 'PUSH [Switch:ID]'"

	box_up
	start_tppd "rules: [$rule, filter: -p udp}, $rule, filter: -p udp --dport 9},
  $rule, filter: -p tcp, share: true}, $rule, filter: -p tcp, share: true}]"
	assert_match "$(<"$LOG")" 'rule [0-9]+ takes every packet of rule'
	assert_eq "$(grep -c takes "$LOG")" 1
	assert_json "$(inside tpp list --json)" '.rules | map(.share) == [false, false, true, true]'
}

a_changed_file_wins() {
	make_changes
	stop "$TPPD"
	start_tppd "${FILE[@]:0:2}"
	assert_json "$(inside tpp status --json)" '.writes == false and
		([.ports[].name] | sort) == ["a1", "a2", "b1"]'
	assert_contains "$(inside tpp prefix list)" fd00::/16
	assert_contains "$(<"$LOG")" "cannot restore rule 5: "
	assert_eq "$(ask list '[.rules[].id] | sort')" '[3,4]'
}

# starts_clean WORDS COMMAND...: after COMMAND has had the file.
starts_clean() {
	make_changes
	stop "$TPPD"
	"${@:2}" "$(saved_path)"
	start_tppd "${FILE[@]}"
	assert_eq "$(ask status .rules)" 1
	assert_contains "$(<"$LOG")" "$1"
}

# overwrite OFFSET FILE
overwrite() {
	printf '~' | dd of="$2" bs=1 seek="$1" conv=notrunc
}

fresh_forgets() {
	make_changes
	stop "$TPPD"
	spawn ip netns exec "$NS" tppd --config "$CONFIG" --fresh
	wait_for -t 30 says status .rules 1
	[[ ! -e $(saved_path) ]] || fail "the file stayed"
}

has_hooks() {
	[[ $(inside bpftool net show dev "$1"; inside tc filter show dev "$1" egress) == *tpp_* ]]
}

old_hooks_go() {
	[[ $TPP_TEST_DATAPATH == bpf ]] || skip "only eBPF has hooks to see"
	box_up
	start_tppd "ports: [{name: a1, role: host}]"
	stop "$TPPD" USR2
	assert_eq "$STATUS" 0
	has_hooks a1
	start_tppd "ports: [{name: a2, role: host}]"
	assert_fails has_hooks a1
}

# The rule is refused only after the ports have been set.
a_refused_start_keeps_the_ports() {
	box_up
	start_tppd "ports: [{name: a1, role: host}]"
	stop "$TPPD" USR2
	inside tc qdisc add dev a1 root tbf rate 1gbit burst 1mb limit 1mb
	configure "ports: [{name: a1, role: host}]" "$RCP" "rules: [{rate: {}}]"
	assert_status 1 inside tppd --config "$CONFIG"
	assert_contains "$ERR" "which has a tbf qdisc"
	if [[ $TPP_TEST_DATAPATH == bpf ]]; then
		has_hooks a1
	else
		says status '.ports | length' 1
	fi
}

a_taken_id_moves_one_rule() {
	[[ $TPP_TEST_DATAPATH == bpf ]] || skip "the module's IDs go on from the last tppd's"
	box_up
	start_tppd "${FILE[0]}"
	for _ in 1 2 3; do
		inside tpp add -e 'PUSH [Switch:Clock]'
	done
	stop "$TPPD"
	start_tppd "${FILE[@]}"
	assert_eq "$(grep -o 'rule . is now.*' "$LOG")" "rule 1 is now rule 4"
}

a_taken_number_costs_no_port() {
	box_up
	start_tppd "${FILE[0]}"
	inside tpp port set a2 --role edge --number 9
	stop "$TPPD"
	start_tppd "ports: [{name: a1, role: host, number: 9}]"
	says status '[.ports[].name] | sort' '["a1","a2"]'
}

root_qdisc() {
	inside tc -s -j qdisc show dev a1 root
}

the_pacer_is_kept_while_wanted() {
	box_up
	start_tppd "${FILE[0]}" "$RCP"
	inside tpp rate add
	inside ip address add 10.9.0.1/24 dev a1
	inside ip neighbour add 10.9.0.2 dev a1 lladdr 02:00:00:00:00:02
	inside "$BUILD/selftests/packet/datagram" -n 100 10.9.0.2 9
	stop "$TPPD" USR2
	start_tppd "${FILE[0]}" "$RCP"
	assert_json "$(root_qdisc)" '.[0] | .handle == "6666:" and .packets >= 100'
	stop "$TPPD" USR2
	rm "$(saved_path)"
	start_tppd "${FILE[0]}" "$RCP"
	assert_json "$(root_qdisc)" '.[0].handle == "0:"'
}

require_command setpriv
test_case "clients' changes come back after a stop" all_comes_back TERM
test_case "and after an upgrade" all_comes_back USR2
test_case "a changed configuration replaces overrides, and refuses what it no longer allows" a_changed_file_wins
test_case "a file cut short is reported" starts_clean "it is damaged" truncate -s 90
test_case "so is one of another version" starts_clean "its version is" overwrite 4
test_case "one from another boot is passed over" starts_clean ready: overwrite 8
test_case "the rules of clients and sockets are not saved" owned_rules_stay_away
test_case "a configured rule that gets nothing is logged" configured_conflicts_are_logged
test_case "--fresh forgets" fresh_forgets
test_case "a device that is a port no longer loses the last tppd's hooks" old_hooks_go
test_case "a start that is refused leaves the last tppd's ports at work" a_refused_start_keeps_the_ports
test_case "a rule whose ID is taken gets another, and the rest keep theirs" a_taken_id_moves_one_rule
test_case "a port whose number is taken gets another" a_taken_number_costs_no_port
test_case "the pacing qdisc outlasts an upgrade, but not its rules" the_pacer_is_kept_while_wanted
test_done
