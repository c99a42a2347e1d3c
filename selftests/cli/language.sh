#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Units, mistakes of meaning, and stepping over made-up switches.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

readonly REG='[Link:AppSpecific_0]' ID='PUSH [Switch:ID]'

# same TEXT OTHER [OPTION...]: they assemble to the same bytes, the first in silence.
same() {
	assert_status 0 tpp asm --hex -e "$1; $ID" "${@:3}"
	assert_eq "$ERR" "" "$1"
	assert_eq "$OUT" "$(tpp asm --hex -e "$2; $ID" "${@:3}" 2>/dev/null)" "$1"
}

# says STATUS WORDS TEXT [OPTION...]
says() {
	assert_status "$1" tpp asm --hex -e "$3" "${@:4}"
	assert_contains "$ERR" "$2" "$3"
}

units_follow_the_address_and_the_word() {
	same 'CEXEC [Link:Capacity], 100mbit' 'CEXEC [Link:Capacity], 0x64'
	same 'CEXEC [Link:Capacity] == 100Mbit' 'CEXEC [Link:Capacity], 0x186a0' --wide
	same 'CEXEC [Link:QueueSize] > 30kb' 'CEXEC [Link:QueueSize], > 0x1e0'
	same 'CEXEC [Link:QueueSize] > 30kb - 1b' 'CEXEC [Link:QueueSize] > 30719' --wide
	same 'CEXEC [Queue:Delay] <= 1.5ms' 'CEXEC [Queue:Delay] <= 1500'
	same 'CEXEC [Link:TX-Utilization] >= 50%' 'CEXEC [Link:TX-Utilization] >= 0x800'
	same 'CEXEC [Link:MTU] < 9kb' 'CEXEC [Link:MTU] < 9216'
	same 'Most = 1gbit; CEXEC [Link:Spare] < Most' 'CEXEC [Link:Spare] < 1000'
	same 'Most = 1gbit; CEXEC [Link:Spare] < Most' 'CEXEC [Link:Spare] < 20' -D Most=20mbit
	same 'CEXEC [Link:Spare] < [Packet:Hop[0]]; Hop1: 5mbit; Hop2: 1gbit' \
		'CEXEC [Link:Spare] < [Packet:Hop[0]]; Hop1: 5; Hop2: 1000'
}

wrong_units_are_refused() {
	says 1 'write a rate, such as 100mbit' "CEXEC [Link:Capacity] > 30kb; $ID"
	says 1 'write a plain number' "STORE $REG, 100mbit"
	says 1 'steps of 1mbit' "CEXEC [Link:Capacity], 2500kbit; $ID"
	says 1 'steps of 64b' "CEXEC [Link:QueueSize] > 10b; $ID"
	says 1 'use --wide, or give at most 65.535gbit' "CEXEC [Link:Capacity] < 100gbit; $ID"
	says 1 'different units' "CEXEC [Link:QueueSize] > 30kb + 1; $ID"
	says 1 'below zero' "CEXEC [Link:QueueSize] > 1kb - 2kb; $ID"
	says 1 'mask or an address takes no unit' "CEXEC [Link:QueueSize], 1kb, 0; $ID"
	says 1 'neither a whole number nor a quantity' "CEXEC [Link:Capacity] > 100mbits; $ID"
	says 1 'plain number' ".hops 2kb; $ID"
	says 2 'neither' "$ID" -D Most=3parsecs
}

mistakes_are_refused_with_their_mend() {
	says 1 ':1:24: with no unit, 100000000 here means 100gbit of Link:Capacity; write that, or 100mbit' \
		"CEXEC [Link:Capacity], 100000000; $ID" --wide
	says 1 'or 100mbit' "CEXEC [Link:Capacity], 100000000; $ID"
	says 1 'or 100mbit' "CEXEC [Link:Capacity], [Packet:Hop[0]]; $ID; Hop*: 100000000" --wide
	says 1 'did you mean Slot?' "LOAD [Switch:ID], [Packet:Hop[Slot]]; STORE $REG, [Packet:Hop[Slto]]"
	says 1 'did you mean Slot?' 'Slot = 1; LOAD [Switch:ID], [Packet:Hop[Slto]]'
	says 1 'did you mean Slot?' 'LOAD [Switch:ID], [Packet:Hop[Slto]]' -D Slot=1
	says 1 'nothing gives it a value' "STORE $REG, [Packet:Hop[Rate]]"
	says 1 'is from 0 to 63' "CEXEC [PacketMetadata:DSCP], 184; $ID"
	says 1 'never holds' "CEXEC [Queue:Delay] < 0; $ID"
	says 1 'outside the mask 0x2' "CEXEC [Switch:ID], 2, 0xff; $ID"
	says 1 'both this and instruction 1' "CEXEC [Switch:ID], 1; CEXEC [Switch:ID], 2; $ID"
	says 1 'both this and instruction 1' "CEXEC [Queue:Delay] > 2ms; CEXEC [Queue:Delay] < 1ms; $ID"
	# The executor splits a text like this, and reviews it whole.
	assert_status 1 tpp exec 127.0.0.1 -e "$ID; $ID; $ID; $ID; $ID; CEXEC [Switch:ID], 0; $ID"
	assert_contains "$ERR" 'never holds'
}

what_version_2_cannot_do_is_refused() {
	says 1 'move it up' "$ID; MAX [Queue:Delay]"
	says 1 'put it first' "MAX [Queue:Delay]; CEXEC [Switch:ID], 2; $ID"
	says 1 'cannot write' "MIN [Link:Spare]; STORE $REG, 1"
	says 1 'only other SUMs' "SUM [Queue:Delay]; $ID"
	says 1 'has one hop' 'MAX [Queue:Delay]; MIN [Link:Spare]'
	says 1 'second use' 'MAX [Queue:Delay], [Packet:Hop[0]]; LOAD [Switch:ID], [Packet:Hop[0]]'
	says 1 'name it Hop*' 'CEXEC [Switch:ID], [Packet:Hop[0]]; MAX [Queue:Delay]; Hop1: 1'
	says 1 'is no register' 'ADD [PacketMetadata:OutputPort], 1'
	says 1 'subtract only with wide words' "ADD $REG, -1"
	says 1 'needs wire version 2' '.version 1; MAX [Queue:Delay]'
	says 1 'has no stack' ".words 1; .version 2; $ID"
}

doubts_are_only_warned_of() {
	says 0 'warning: with no unit, 100 here means 100mbit' "CEXEC [Link:Capacity], 100; $ID"
	says 0 'means 1.831mb of Queue:QueueOccupancy' "CEXEC [Link:QueueSize] > 30000; $ID"
	says 0 'so it is 0' "CSTORE $REG, [Packet:hop[Pre]], [Packet:hop[Post]]"
	says 0 'Hop[1] is read' "STORE $REG, [Packet:Hop[1]]"
	says 0 'which is lost' 'LOAD [Switch:ID], [Packet:Hop[0]]; LOAD [Link:MTU], [Packet:Hop[0]]'
	says 0 'no instruction reads this value' "STORE $REG, [Packet:Hop[0]]; Hop1: 1, 2"
	says 0 'has no effect' "$ID; CEXEC [Switch:ID], 2"
	says 0 'holds for every value' "CEXEC [Queue:Delay] >= 0; $ID"
	says 0 'not in the memory map' 'PUSH [0x0fff]'
	says 0 'wraps' 'MAX [Link:TX-Bytes]'
	says 0 'count different things' 'LOAD [Link:Spare], [Packet:Hop[0]]; CEXEC [Queue:Delay] > [Packet:Hop[0]]; PUSH [0]'
	says 0 'does not use the constant Verison' "$ID" -D Verison=3
}

right_programs_draw_no_word() {
	local text

	for text in "LOAD [Switch:ID], [Packet:Hop[Name]]" \
		"LOAD [Link:MTU], [Packet:Hop[Size]]; STORE $REG, [Packet:Hop[size]]" \
		"V = 7; CSTORE $REG, [Packet:Hop[Pre]], [Packet:Hop[Post]]; Hop1: V, V+1" \
		"CEXEC [Switch:VendorID], [Packet:Hop[0]]; LOAD [[Packet:Hop[1]], [Packet:Hop[1]]; Hop1: 1, 0xff00" \
		".flags reflect; $ID; CEXEC [Switch:ID], 0xf0, 0x20" "POP $REG; Hop*: 5" \
		"CEXEC [Queue:Delay] > 1ms; CEXEC [Queue:Delay] < 2ms; ADD $REG, 1" \
		"SUM [Queue:Delay]; SUM [Link:QueueSize]" "MIN [Link:Spare]; PUSH [Link:ID]"; do
		assert_status 0 tpp asm --hex -e "$text"
		assert_eq "$ERR" "" "$text"
		assert_eq "$(tpp disasm "$OUT" | tpp asm - --hex 2>/dev/null)" "$OUT" "$text"
	done
}

a_configuration_still_loads() {
	printf 'rules:\n- wide: true\n  program: |\n    CEXEC [Link:Capacity], 100000000\n    %s\n' \
		"$ID" >"$TMP/tppd.yaml"
	assert_status 0 tppd --check --config "$TMP/tppd.yaml"
	assert_contains "$ERR" 'tppd.yaml:4:28: mistake in the program: with no unit'
}

# step SWITCHES TEXT [OPTION...]
step() {
	tpp asm --json --switches - -e "$2" "${@:3}" <<<"$1"
}

stepping_shows_effects_and_the_result() {
	local line='{defaults: {Link:Capacity: 8mbit}, switches: [{Link:QueueSize: 1000},
		{Link:QueueSize: 3000, Switch:ID: 9}, {Link:QueueSize: 3000}, {Link:Capacity: absent}]}'

	assert_json "$(step "$line" "MAX [Queue:Delay]; $ID")" '[.steps[].outcome] ==
		["ran", "ran", "ran", "ran", "stopped", "skipped", "absent", "skipped"] and
		.steps[4].effect == "reads 3ms, no more than the 3ms so far, so the run stops" and
		.hops == [{"Queue:Delay": 3000, "Switch:ID": 9}] and .hop_indexes == [1] and
		.flags == ["fault"] and .aggregate == "max" and .switches == 4'
	# A narrow word counts cells of 64 bytes.
	assert_json "$(step "$line" 'PUSH [Link:QueueSize]' --hops 2)" '[.hops[][]] == [1024, 3008] and
		.steps[2].outcome == "overflow" and .flags == ["overflow"]'
	assert_json "$(step "$line" ".flags reflect; CEXEC [Link:QueueSize] > 2kb; $ID")" '.switches == 2 and
		.steps[0].effect == "1kb > 2kb is false, so the run stops" and .hops == [{"Switch:ID": 9}]'
	assert_contains "$(tpp asm --step -e 'SUM [Queue:Delay]')" 'reads 246us, which makes 5.162ms'
}

stepping_keeps_to_grants() {
	local line='switches: [{Link:AppSpecific_0: 4}, {writes: false}, {read: standard}, {}]'

	assert_json "$(step "$line" "ADD $REG, 3" --app 1)" '[.steps[].effect] == ["reads 4, writes 7",
		"denied: this switch takes no writes",
		"denied: the application has no grant for this on Link:AppSpecific_0", "reads 0, writes 3"]'
	assert_json "$(step "$line" "STORE $REG, 3")" 'all(.steps[]; .effect | test("built-in application"))'
	assert_json "$(step "$line" "CSTORE $REG, 4, 5; PUSH $REG" --app 1)" '.hops[0][("Link:AppSpecific_0#2")] == 5 and
		.steps[6].effect == "reads 0, not the expected 4, so the run stops"'
}

# refuses WORDS SWITCHES
refuses() {
	printf '%b' "$2" >"$TMP/line.yaml"
	assert_status 1 tpp asm --switches "$TMP/line.yaml" -e "$ID"
	assert_contains "$ERR" "$1"
	assert_eq "$OUT" ""
}

bad_descriptions_name_the_place() {
	refuses 'line.yaml:2:3: unknown address' 'switches:\n- Queue:Ocupancy: 1kb'
	refuses 'line.yaml:2:18: Link:Capacity:' 'switches:\n- Link:Capacity: 30kb'
	refuses 'comes twice' 'switches: [{Link:QueueSize: 1, Queue:Occupancy: 2}]'
	refuses 'give one value' 'switches: [{Link:MTU: }]'
	refuses 'is no load' 'switches: [{Link:TX-Utilization: -1}]'
	refuses 'out of range' 'switches: [{Link:MTU: 99999999999}]'
	refuses 'no switches' 'switches: []'
	refuses 'version' 'version: 2\nswitches: [{}]'
	refuses 'the limit is 255' "switches: [$(printf '{},%.0s' {1..256})]"
	refuses 'empty' ''
	printf '\xef\xbb\xbfSwitches:\r\n\t- switch:id: 5\r\n' >"$TMP/line.yaml"
	assert_json "$(tpp asm --json --switches "$TMP/line.yaml" -e "$ID")" '.hops == [{"Switch:ID": 5}]'
}

test_case "units follow the address and the word" units_follow_the_address_and_the_word
test_case "wrong units are refused" wrong_units_are_refused
test_case "mistakes of meaning are refused, with their mend" mistakes_are_refused_with_their_mend
test_case "what version 2 cannot do is refused" what_version_2_cannot_do_is_refused
test_case "doubts are only warned of" doubts_are_only_warned_of
test_case "right programs draw no word" right_programs_draw_no_word
test_case "a configuration with a mistake still loads" a_configuration_still_loads
test_case "stepping shows each effect, and the result" stepping_shows_effects_and_the_result
test_case "stepping keeps to grants" stepping_keeps_to_grants
test_case "a bad description names its place" bad_descriptions_name_the_place
test_done
