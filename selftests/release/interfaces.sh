#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# What programs and scripts were written against in release 0.1 is still there.

# shellcheck source=selftests/release.sh
. "$(dirname "$0")/../release.sh"

# only_grew LEAST FUNCTION: of what it prints for a build folder.
only_grew() {
	local before now

	before=$("$2" "$OLD/build")
	now=$("$2" "$BUILD")
	assert_kept "$1" "$before" "$now"
}

symbols() {
	objdump -p "$1/lib/libtpp.so" | grep SONAME
	nm -D --defined-only "$1/lib/libtpp.so" | cut -d ' ' -f 2- | sed 's/@@/@/'
}

# Includes every header that release 0.1 installed.
every_header() {
	find "$OLD/build/include/tpp" -name '*.h' -printf '#include <tpp/%P>\n' | sort
}

prototypes() {
	every_header | gcc -I "$1/include" -fsyntax-only -aux-info "$TMP/prototypes" -xc -
	sed -n 's,^/\*.*\*/ \(extern .*tpp_\),\1,p' "$TMP/prototypes"
}

# Each member's offset and type, after its struct. Reserved ones are there to be taken.
# One may have moved into a union with its new name, and a struct may have a new tag.
layouts() {
	every_header |
		clang-19 -I "$1/include" -fsyntax-only -Xclang -fdump-record-layouts-complete -xc - |
		sed -E 's/\((unnamed|anonymous)[^)]*\)//; s/ +/ /g; s/\btpp_lane\b/tpp_plan_path/; s/\btpp_binding/tpp_route_plan/' |
		awk '/Dumping/ { getline; name = $4; next }
			name ~ /^tpp_/ && /\|/ && !/sizeof=|align=|reserved|pad/ { print name, $0 }'
}

# Enumerators, and macros that are plain numbers. Left out are the ends of lists,
# masks of all flags, and the counters, which clients know by name.
constants() {
	{
		every_header
		echo '#include <stdio.h>'
		echo 'int main(void) {'
		{
			every_header | gcc -I "$OLD/build/include" -E -P - | grep -oP '\b(TCA_)?TPP_\w+'
			every_header | gcc -I "$OLD/build/include" -E -dM - |
				grep -oP '^#define \KTPP_\w+(?= \(?[0-9])'
		} | grep -vE '^TPP_CNT_|_(COUNT|ALL)$' | sort -u |
			sed 's/.*/printf("& %lld\\n", (long long)&);/'
		echo '}'
	} | gcc -I "$1/include" -o "$TMP/constants" -xc -
	"$TMP/constants"
}

# options_of NAME COMMAND...: each option in its help, and each word that one takes.
options_of() {
	"${@:2}" --help | awk -v name="$1" '
		BEGIN { print name }
		/^  (-[a-zA-Z], |    )?--[a-z]/ {
			first = $1 ~ /,$/ ? 2 : 1
			print name, $1
			print name, $first
			if ($(first + 1) ~ /\|/)
				for (n = split($(first + 1), words, "|"); n; n--)
					print name, $first, words[n]
		}'
}

commands() {
	local name words

	for name in tppd tpp-collector tpp-controller; do
		options_of "$name" "$1/bin/$name"
	done
	while read -ra words; do
		options_of "tpp ${words[*]}" "$1/bin/tpp" "${words[@]}"
	done < <("$1/bin/tpp" --help | sed -nE 's/^  ([a-z]+( [a-z]+)?)  .*/\1/p')
}

addresses() {
	"$1/bin/tpp" map --json | jq -c '.. | objects | select(.name) | del(.description)'
}

programs_assemble_alike() {
	local text hex

	for text in "$PROGRAM" '.flags echo; PUSH [Link:TX-Utilization]' \
		'CEXEC [Switch:ID], 0xffff, 2; PUSH [Queue:QueueOccupancy]' \
		'CSTORE [Link:AppSpecific_0], 5, 6; STORE [Link:AppSpecific_1], 7'; do
		hex=$("$OLD_BIN/tpp" asm --app 1 --hex -e "$text")
		assert_eq "$(tpp asm --app 1 --hex -e "$text")" "$hex"
		assert_same_values 3 "$("$OLD_BIN/tpp" disasm --json "$hex")" "$(tpp disasm --json "$hex")"
	done
}

# files_pass LEAST PROGRAM OPTION: each sample of 0.1, and each piece of YAML in
# its documents, that its own PROGRAM accepts.
files_pass() {
	local folder file count=0

	folder=$(mktemp -dp "$TMP")
	cp "$OLD"/tools/system/examples/*.yaml "$folder"
	sed -E 's/^#([a-z]+:|  )/\1/' "$folder/tppd.yaml" >"$folder/uncommented.yaml"
	awk -v folder="$folder" '/^```/ { file = /yaml/ ? folder "/" NR ".yaml" : ""; next }
		file { print >file }' "$OLD"/docs/*.md
	for file in "$folder"/*; do
		"$OLD_BIN/$2" --check "$3" "$file" >/dev/null 2>&1 || continue
		# 0.1 passed a rule that rates with no application, but would not start with it.
		! grep -q 'rate: {' "$file" || grep -q '^apps:' "$file" ||
			echo 'apps: [{name: rcp, id: 1, read: [standard, "Link:AppSpecific_0..Link:AppSpecific_1"],
  write: ["Link:AppSpecific_0..Link:AppSpecific_1"]}]' >>"$file"
		assert_status 0 "$2" --check "$3" "$file"
		count=$((count + 1))
	done
	assert_ge "$count" "$1" files
}

need_release
test_case "libtpp exports every symbol, in the same version" only_grew 83 symbols
test_case "every function has the same prototype" only_grew 80 prototypes
test_case "every member of a struct is where it was" only_grew 400 layouts
test_case "netlink attributes, the wire's flags and other constants keep their values" \
	only_grew 400 constants
test_case "every command and option is there" only_grew 400 commands
test_case "the memory map keeps every name and address" only_grew 50 addresses
test_case "programs assemble to the same bytes" programs_assemble_alike
test_case "tppd accepts 0.1's files" files_pass 10 tppd --config
test_case "so does the collector" files_pass 2 tpp-collector --config
test_case "and the controller" files_pass 1 tpp-controller --broker
test_done
