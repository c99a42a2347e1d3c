# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# Release 0.1 beside today's programs, on top of faults.sh. OLD is its source
# tree, and OLD_BIN holds its programs.

# shellcheck source=selftests/faults.sh
. "$(dirname "${BASH_SOURCE[0]}")/faults.sh"

readonly OLD=$BUILD/release/0.1
readonly OLD_BIN=$OLD/build/bin
# The keys of a lab's configuration files in release 0.1, which refuses others.
readonly OLD_KEYS='version|switch_id|datapath|prefixes|multipath|writes|bridges|ports|apps|cluster'

# Builds it if need be, and skips where git does not have it.
need_release() {
	run "$ROOT/selftests/release/build"
	((STATUS != 77)) || skip "$ERR"
	((STATUS == 0)) || fail "release 0.1 does not build: $OUT$ERR"
}

# old_lab_up TOPOLOGY [OPTION...]: today's lab, with 0.1's agents and controller.
# A lab runs the programs that lie beside tpp.
old_lab_up() {
	local bin

	bin=$(mktemp -dp "$TMP")
	cp "$BUILD/bin/tpp" "$bin"
	ln -s "$OLD_BIN"/tpp-{cluster,controller} "$bin"
	cat >"$bin/tppd" <<-END
		#!/bin/bash
		awk '/^[a-z]/ { known = /^($OLD_KEYS):/ } { sub(/, delay: [0-9]+ns/, "") } known' "\$2" >"\$2.old"
		exec ${OLD_BIN@Q}/tppd --config "\$2.old"
	END
	chmod +x "$bin/tppd"
	PATH=$bin:$PATH lab_up "$@"
}

# old NODE ARGUMENT...: 0.1's tpp.
old() {
	on "$1" "$OLD_BIN/tpp" "${@:2}"
}

_has_reloaded() {
	(($(grep -c 'reloaded' "$1") > $2))
}

# add_config NODE LINE...: for the agent that the lab started, and the next one.
add_config() {
	local config log before

	config=$(node_field "$1" config) log=$(node_field "$1" log)
	before=$(grep -c 'reloaded' "$log" || true)
	printf '%s\n' "${@:2}" | tee -a "$config.old" >>"$config"
	kill -s HUP "$(pid_of "$1")"
	wait_for _has_reloaded "$log" "$before"
}

# assert_runs NODE PROGRAM: as its agent.
assert_runs() {
	[[ /proc/$(pid_of "$1")/exe -ef $2 ]] || fail "$1 does not run $2"
}

# upgrade NODE: 0.1's agent hands over to today's.
upgrade() {
	assert_runs "$1" "$OLD_BIN/tppd"
	stop_agent "$1" USR2
	start_agent "$1"
	assert_runs "$1" "$BUILD/bin/tppd"
}

# assert_kept LEAST OLD_LINES NEW_LINES: each of the first is among the second.
# There must be LEAST, so that a list that was not read cannot pass.
assert_kept() {
	local lost

	assert_ge "$(sort -u <<<"$2" | grep -c .)" "$1" "lines from release 0.1"
	lost=$(comm -23 <(sort -u <<<"$2") <(sort -u <<<"$3"))
	[[ -z $lost ]] || fail "release 0.1 had these:"$'\n'"$lost"
}

# Each value and each array's length in some JSON, after its path.
_values() {
	jq -sc 'path(..) as $path | getpath($path) |
		[$path, (scalars, (arrays | {length: length}))] | select(length == 2)' <<<"$1"
}

# assert_same_values LEAST OLD_JSON NEW_JSON: but objects may have gained keys.
assert_same_values() {
	assert_kept "$1" "$(_values "$2")" "$(_values "$3")"
}
