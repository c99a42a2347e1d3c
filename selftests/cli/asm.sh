#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tpp asm, disasm and map, and the manual's copy of the memory map.
# `asm.sh --table` prints that copy, for when the map has changed.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

readonly THREE='PUSH [Switch:ID]; PUSH [Link:ID]; PUSH [Link:QueueSize]'

# Leaves out the rows that repeat others: the manual's prose covers those.
map_table() {
	local address row

	echo '| address | name | other names | access | unit | meaning |'
	echo '| --- | --- | --- | --- | --- | --- |'
	tpp map --json | jq -r '.map[] |
		select(.name | test("^(InputLink:|Link<|Queue<)|:Name[1-9]") | not) |
		"\(.address) | `\(.name)` | " +
		([(.aliases | join(", ")), .access, .unit, .description] | join(" | "))' |
		while read -r address row; do
			printf '| 0x%04x %s |\n' "$address" "$row"
		done
}

sizes_are_the_papers() {
	assert_match "$(tpp asm -e "$THREE" --hops 5 --hex)" '^13[0-9a-f]{106}$'
	assert_json "$(tpp asm -e "$THREE" --hops 10 --json)" '.length == 84'
	assert_json "$(tpp asm -e "$THREE" --wide --json)" '.length == 120'
}

disassembly_reassembles() {
	local hex

	hex=$(tpp asm -e 'CSTORE [Stage0:Reg0], V, V+1' -D V=7 --switch 2 --hex)
	assert_contains "$hex" 0002fffe00070008
	assert_eq "$(tpp disasm "$hex" | tpp asm - --hex)" "$hex"
	assert_eq "$(tpp disasm <<<"${hex^^}" | tpp asm - --hex)" "$hex"
	assert_contains "$(tpp asm -e "$THREE" --binary | tpp disasm -)" 'PUSH [Link:ID]'
	assert_status 1 tpp disasm "${hex%??}ff"
	assert_contains "$ERR" checksum
}

saved_files_read_alike() {
	local encoding

	for encoding in UTF-16LE UTF-16BE UTF-8; do
		printf '\ufeff%s # caf\u00e9\r\n' "$THREE" | iconv -t "$encoding" >"$TMP/p.tpp"
		assert_eq "$(tpp asm "$TMP/p.tpp" --hex)" "$(tpp asm -e "$THREE" --hex)"
	done
}

errors_name_the_place() {
	printf '\nPUSH [Swich:ID]\n' >"$TMP/bad.tpp"
	assert_status 1 tpp asm "$TMP/bad.tpp"
	assert_contains "$ERR" "bad.tpp:2:7: unknown address 'Swich:ID'; did you mean Switch:ID?"
}

manual_has_the_map() {
	diff <(sed -n '/^| address | name /,$p' "$ROOT/docs/reference/language.md") <(map_table) ||
		fail "replace the table in docs/reference/language.md with what '$0 --table' prints"
}

if [[ ${1-} == --table ]]; then
	map_table
	exit
fi

test_case "sizes are the paper's" sizes_are_the_papers
test_case "disassembly reassembles" disassembly_reassembles
test_case "files read alike however they were saved" saved_files_read_alike
test_case "errors name the place and the mend" errors_name_the_place
test_case "the manual has the memory map" manual_has_the_map
test_done
