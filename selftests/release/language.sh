#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Wire version 2 beside boxes of release 0.1, which lack it.
#
#	h1 - s1 - s2 - h2

# shellcheck source=selftests/release.sh
. "$(dirname "$0")/../release.sh"

readonly MAX='MAX [Switch:ID]' REG='[Link:AppSpecific_0]'

probe() {
	on h1 tpp exec --json --wait "$(scaled 500)ms" "$H2" "$@"
}

version_1_keeps_its_bytes() {
	local text wide

	for text in "$PROGRAM" "CEXEC [Switch:ID], 0xff, 2; PUSH [Link:ID]; POP $REG" \
		"CEXEC [Link:Capacity], 100; LOAD [Link:MTU], [Packet:Hop[Size]]" \
		"V = 7; CSTORE $REG, [Packet:Hop[Pre]], [Packet:Hop[Post]]; Hop1: V, V+1; Hop2: 1, -1" \
		".route 2, 1; .app 3; LOAD [[Packet:Hop[0]]], [Packet:Hop[1]]; Hop*: [Link:MTU]"; do
		for wide in --hops=5 --wide --switch=2; do
			assert_eq "$(tpp asm --hex "$wide" -e "$text" 2>/dev/null)" \
				"$("$OLD_BIN/tpp" asm --hex "$wide" -e "$text")" "$text"
		done
	done
}

_is_withheld() {
	send_file "$H2" && has_risen h1 skip_old_box 1
}

# Files arrive whole, both before and after the surveys have come back.
is_withheld() {
	local carrier

	for carrier in auto udp; do
		mark h1
		json_number "$(on h1 tpp add --json --carrier "$carrier" -e "$MAX")" id
		RULE=$VALUE
		wait_for -t 30 _is_withheld
		assert_contains "$(on h1 tpp list)" old_box
		on h1 tpp del "$RULE"
	done
}

an_old_switch_is_named() {
	old_lab_up line:2 --rate none
	upgrade h1
	upgrade s1
	is_withheld
	# Today's switch runs it, and the old one and the old receiver pass it back.
	assert_status 1 probe -e "$MAX"
	assert_contains "$ERR" 'the switch at hop 1 towards 10.0.0.2 is too old for wire version 2'
	assert_json "$OUT" '.hops == []'
	assert_status 1 probe --app lab -e "ADD $REG, 1"
	assert_contains "$ERR" 'nothing was written'
	assert_json "$(probe --app lab --switch 1 -e "ADD $REG, 1")" '.write == "done" and [.hops[][]] == [0]'

	upgrade s2
	assert_json "$(probe -e "$MAX")" '[.hops[][]] == [2] and .flags == []'
	forget_peers h1
	is_withheld
}

_forgery_is_stopped() {
	on h1 datagram -x "$1" "$H2" "$TPP_PORT" && has_risen s1 drop_untrusted 1
}

an_old_edge_keeps_it_out() {
	old_lab_up line:2 --rate none --edge --switch bridge
	upgrade s2
	mark s1
	wait_for _forgery_is_stopped "$(tpp asm --hex --app 1 -e "ADD [Stage0:Reg0], 1")"
	assert_eq "$(counter s2 behind_old_switch)" 0
	assert_eq "$(counter s2 answered)" 0
}

require_root
need_release
make_file 0
test_case "programs of version 1 keep their bytes" version_1_keeps_its_bytes
test_case "an old switch or receiver harms nothing, and is named" an_old_switch_is_named
test_case "an old edge keeps a guest's version 2 out" an_old_edge_keeps_it_out
test_done
