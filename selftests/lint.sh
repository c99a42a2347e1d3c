#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The linters, over the product and its tests alike.
# timeout: 1800
# background: 19

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
cd "$ROOT" || exit

# sources FIND_TEST...
sources() {
	find .ci agent kmod libtpp selftests tools -type f \( "$@" \) | sort
}

c_files() {
	sources -name '*.[ch]'
}

shell_scripts() {
	{
		sources -name '*.sh' -o -name '*.bash'
		sources -perm -u+x | xargs grep -lE '^#!/bin/(ba)?sh'
	} | sort -u
}

python_programs() {
	{
		sources -name '*.py'
		sources -perm -u+x | xargs grep -lE '^#!/usr/bin/(env )?python3'
	} | sort -u
}

c_is_formatted() {
	c_files | xargs -P "$(nproc)" -n 20 clang-format --dry-run -Werror --ferror-limit=1 2>&1 |
		{ grep error: || true; } || fail "run clang-format -i on those"
}

c_is_tidy() {
	[[ -d $BUILD/obj ]] || fail "nothing is built: run make lint"
	MAKEFLAGS='' make -sk -j "$(nproc)" "B=$(realpath --relative-base . "$BUILD")" tidy 2>&1 |
		{ grep -E 'error:|\*\*\* No' || true; } | sort -u ||
		fail "make -k tidy shows the reasoning"
}

scripts_are_sound() {
	shell_scripts | xargs -P "$(nproc)" -n 5 shellcheck -f gcc
}

python_is_sound() {
	python_programs | xargs pyflakes3
}

module_is_sparse_clean() {
	selftests/vm/module 6.1 C=2 CF=-Wsparse-error
}

# may_not_include FOLDER PATTERN
may_not_include() {
	assert_fails grep -rnE --include='*.[ch]' "^#include [<\"](\.\./)*($2)" "$1"
}

# The Makefile's include paths stop the rest.
dependencies_run_one_way() {
	local layers='base|packet|carrier|steer|tcpu|host|te|roles'

	may_not_include kmod/uapi 'core/|bpf/|module/'
	may_not_include kmod/core 'bpf/|module/'
	while [[ $layers == *'|'* ]]; do
		may_not_include "kmod/core/${layers%%|*}" "(${layers#*|})/"
		layers=${layers#*|}
	done
	assert_eq "$(grep -rl '"state/agent.h"' agent)" agent/tppd/daemon.c "who has the whole agent"
	# The congestion controls include their own header by its installed name.
	may_not_include kmod 'tpp/[^c]|tpp/c[^c]|libtpp/|agent/|tools/|selftests/'
	assert_fails grep -rn --include='*.[ch]' '^#include .*\.\./' libtpp agent tools
}

# Prints "FOLDER FOLDER" for each include of another folder of the same layer.
includes_within() {
	local file header

	grep -rPo --include='*.[ch]' '^#include "\K[^"]+/[^"]+' "$1" |
		while IFS=: read -r file header; do
			[[ ! -e $1/$header ]] || echo "${file%/*} $1/${header%/*}"
		done
}

folders_form_no_circle() {
	local layer

	for layer in libtpp agent/lib agent/tppd tools; do
		includes_within "$layer" >"$TMP/includes"
		[[ -s $TMP/includes ]] || fail "found no includes in $layer"
		tsort "$TMP/includes" >/dev/null
	done
}

# A module is a source with its header, or either alone.
folders_are_small() {
	assert_eq "$(find agent libtpp tools -name '*.[ch]' | sed 's/\.[ch]$//' | sort -u |
		xargs dirname | sort | uniq -c | awk '$1 > 21')" "" "folders of over 21 modules"
}

files_state_their_licence() {
	local file

	for file in $(c_files) $(shell_scripts) $(python_programs) $(sources -name '*.mk'); do
		grep -q -m 1 'SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later' "$file" ||
			fail "$file has no SPDX line"
	done
}

test_case "clang-format" c_is_formatted
test_case "clang-tidy" c_is_tidy
test_case "shellcheck" scripts_are_sound
test_case "pyflakes" python_is_sound
test_case "sparse" module_is_sparse_clean
test_case "dependencies run one way" dependencies_run_one_way
test_case "no folders include each other" folders_form_no_circle
test_case "no folder is large" folders_are_small
test_case "every source states its licence" files_state_their_licence
test_done
