#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Help, misuse and errors of tpp's commands, on a box with no datapath.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

# A fresh namespace has no tppd, and no route for a probe to leave by.
alone() {
	unshare --net --map-root-user "$@"
}

commands() {
	tpp --help | sed -nE 's/^  ([a-z]+( [a-z]+)?)  .*/\1/p'
}

every_command_has_help() {
	local words count=0

	while read -ra words; do
		assert_status 0 tpp "${words[@]}" --help
		assert_contains "$OUT" "Usage: tpp ${words[*]}"
		assert_eq "$ERR" ""
		assert_eq "$(tpp help "${words[@]}")" "$OUT"
		count=$((count + 1))
	done < <(commands)
	assert_ge "$count" 25
	assert_lacks "$(tpp --help)" "Other commands" "each command has a topic in tools/cli/main.c"
}

the_manual_names_every_option() {
	local manual command option

	manual=$(cat "$ROOT"/docs/*.md "$ROOT"/docs/*/*.md)
	while read -r command; do
		[[ $command != lab* ]] || continue
		[[ $manual == *"tpp $command"* ]] || fail "tpp $command"
		# shellcheck disable=SC2086 # a verb is a word of its own
		for option in $(tpp $command --help | grep -oP '^  (-., )?\K--[a-z-]+'); do
			[[ $manual == *"$option"* ]] || fail "tpp $command $option"
		done
	done < <(commands)
}

# misuse MESSAGE ARGUMENT...
misuse() {
	assert_status 2 alone tpp "${@:2}"
	assert_contains "$ERR" "$1"
	assert_eq "$OUT" ""
}

# failure MESSAGE ARGUMENT...
failure() {
	assert_status 1 alone tpp "${@:2}"
	assert_contains "$ERR" "$1"
}

near_misses_are_named() {
	misuse "did you mean 'watch'?" wacth
	misuse "did you mean 'prefix'?" prefx list
	misuse "did you mean 'list'?" port lsit
	misuse "did you mean --sample?" add --sampel=3
	misuse "did you mean --priority?" add --prio 3
	misuse "did you mean --json?" status -json
	misuse "port set" port
}

bad_values_are_misuse() {
	misuse "--sample must be a whole number from 1" add -e x --sample 0
	misuse "not '-1'" watch --count -1
	misuse "not '99999999999999999999'" watch --count 99999999999999999999
	misuse "--timeout" watch --timeout soon
	misuse "auto, tcp, ipv6, udp or ethernet" add --carrier=ip
	misuse "on or off" switch set --writes yes
	misuse "needs a value" add --filter
	misuse "takes no value" add --wide=1
	misuse "given twice" add --hops 1 --hops 2
	misuse "NAME=NUMBER" add -D X
	misuse "a switch's ID" exec 10.0.0.1 --switch 1,,2
	misuse "10.0.0.256" trace 10.0.0.256
	misuse "not a prefix length" prefix add 10.0.0.0/33
	misuse "nothing to set" switch set
}

operands_are_counted() {
	misuse "operand is missing" del
	misuse "unexpected operand '2'" del 1 2
	misuse "ID must be" del -- --1
	misuse "program is missing" add
	misuse "give the program once" add file -e x
}

program_errors_show_their_place() {
	printf '\xef\xbb\xbfPUSH [Switch:ID]\r\nPUSH [Swich:ID]' >"$TMP/p.tpp"
	failure "p.tpp:2:7:" add "$TMP/p.tpp"
	assert_contains "$ERR" $'    PUSH [Swich:ID]\n          ^'
	failure "<stdin>:2:7:" exec 10.0.0.1 - <"$TMP/p.tpp"
	failure "--filter:1:" add --filter '-p tcp --dport x:y' -e 'PUSH [Switch:ID]'
	failure "put -e before" add 'PUSH [Switch:ID]'
	failure "Is a directory" add "$TMP"
	failure "too long" add /dev/zero
	failure "may not write" exec 10.0.0.1 -DV=1 -e 'STORE [Link:AppSpecific_0], V'
}

no_route_is_reported() {
	failure "unreachable" trace 10.0.0.1
	failure "unreachable" exec 10.0.0.1 --json -e 'PUSH [Switch:ID]'
	assert_json "$OUT" '.status == "error" and .hops == []'
}

a_missing_datapath_is_reported() {
	local command

	[[ ! -e /sys/module/tpp ]] || skip "the module is loaded"
	for command in status stats list watch peers entries; do
		failure "start tppd" "$command" --json
		assert_eq "$OUT" ""
	done
	failure "start tppd"
	run alone tpp doctor --json
	assert_json "$OUT" '.checks[] | select(.check == "datapath") |
		.status == "warn" and (.mend | contains("tppd"))'
}

a_full_disk_is_a_failure() {
	assert_status 1 sh -c 'tpp --help >/dev/full'
	assert_contains "$ERR" "cannot write"
}

test_case "every command has help" every_command_has_help
test_case "the manual names every option" the_manual_names_every_option
test_case "a full disk is a failure" a_full_disk_is_a_failure
alone true 2>/dev/null || skip "cannot make a network namespace"
test_case "near misses are named" near_misses_are_named
test_case "bad values are misuse" bad_values_are_misuse
test_case "operands are counted" operands_are_counted
test_case "program errors show their place" program_errors_show_their_place
test_case "no route is reported" no_route_is_reported
test_case "a missing datapath is reported" a_missing_datapath_is_reported
test_done
