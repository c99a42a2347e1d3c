#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# make install, and what it installs.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

readonly STAGE="$TMP/a stage" PREFIX=/opt/tpp
readonly TOP=$STAGE$PREFIX

installs_under_the_prefix() {
	MAKEFLAGS='' make -s -C "$ROOT" "B=$(realpath --relative-base "$ROOT" "$BUILD")" install \
		DESTDIR="$STAGE" PREFIX="$PREFIX"
	assert_eq "$(find "$STAGE" ! -type d ! -path "$TOP/*")" ""
	assert_contains "$(<"$TOP/lib/systemd/system/tppd.service")" "ExecStart=$PREFIX/bin/tppd"
	assert_fails grep -rIlE "@[A-Z]+@|$TMP" "$TOP"
	diff -r "$ROOT/tools/system/monitoring" "$TOP/share/tpp/monitoring"
	assert_json "$("$TOP/bin/tpp" plan powerlaw:10 --json)" '.nodes == 10'
}

the_library_serves() {
	local flags

	ln -s "$STAGE" "$TMP/stage"
	read -ra flags < <(PKG_CONFIG_PATH=$TMP/stage$PREFIX/lib/pkgconfig \
		PKG_CONFIG_SYSROOT_DIR=$TMP/stage pkg-config --cflags --libs libtpp)
	cc -Wall -Werror -o "$TMP/queues" "$TOP/share/doc/tpp/examples/queues.c" "${flags[@]}"
	cc -Wall -Werror -o "$TMP/pace" "$TOP/share/doc/tpp/examples/pace.c" "${flags[@]}"
}

manual() {
	MANWIDTH=200 man --warnings -M "$TOP/share/man" "$1"
}

# From the installed sources, with no header but the installed one.
congestion_controls_build() {
	local name source

	for name in hpcc poseidon; do
		source=$TOP/share/doc/tpp/examples/$name.c
		assert_lt "$(wc -l <"$source")" 300 "lines of $name.c"
		assert_eq "$(grep '#include' "$source")" '#include <tpp/cc.h>'
		clang-19 -target bpf -O2 -g -Wall -Werror -I "$TOP/include" -c "$source" -o "$TMP/$name.o"
		chmod 644 "$TMP/$name.o"
		printf 'version: 1\nrules: [{cc: %s}]\n' "$TMP/$name.o" >"$TMP/cc.yaml"
		((EUID)) || "$TOP/bin/tppd" --check --config "$TMP/cc.yaml"
	done
}

everything_has_a_manual() {
	local name

	for name in "$TOP"/bin/* tppd.yaml tpp-language libtpp; do
		assert_status 0 manual "${name##*/}"
		assert_eq "$ERR" ""
		assert_contains "$OUT" "SEE ALSO"
	done
	assert_contains "$(manual tpp)" "Usage: tpp reserve add"
	assert_contains "$(manual tpp-language)" "Queue:QueueOccupancy"
	assert_contains "$(manual tppd.yaml)" "reply_rate"
}

# completes EXPECTED WORD...
completes() {
	# shellcheck disable=SC2034
	local COMP_WORDS=("${@:2}") COMP_CWORD=$(($# - 2)) COMPREPLY

	_tpp
	assert_eq "${COMPREPLY[*]}" "$1"
}

bash_completes() {
	set +e
	# shellcheck source=/dev/null
	. "$TOP/share/bash-completion/completions/tppd"
	completes "rate report reserve route" tpp r
	completes "del list set" tpp port ""
	completes "--sample" tpp add --sa
	completes "--delay" tpp reserve add x --del
	completes "--config --check" tppd --c
	completes "" tpp add ""
	completes "tcp" tpp add --carrier t
}

samples_are_valid() {
	cd "$TOP/share/doc/tpp/examples"
	assert_contains "$(tppd --check --config tppd.yaml)" "ports 0"
	sed -E 's/^#([a-z]|  )/\1/' tppd.yaml >"$TMP/all.yaml"
	assert_contains "$(tppd --check --config "$TMP/all.yaml")" "ports 3"
	tpp-collector --check --config collector.yaml
	tpp-controller --check --broker broker.yaml
}

require_command lowdown man cc pkg-config
test_case "it honours DESTDIR and PREFIX" installs_under_the_prefix
test_case "a program builds against the installed library" the_library_serves
test_case "the congestion controls build on the installed header" congestion_controls_build
test_case "everything has a manual page" everything_has_a_manual
test_case "bash completes commands, verbs and options" bash_completes
test_case "the sample configurations are valid" samples_are_valid
test_done
