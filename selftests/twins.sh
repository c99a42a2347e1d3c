# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# Trials of selftests/twins/run as cases of a script, on top of lib.sh.

require_root
require_command python3 nft ethtool

# twins PREFIX ARGUMENT...
twins() {
	local status=0

	spawn "$ROOT/selftests/twins/run" --tap "${@:2}" >"$TMP/twins.tap"
	await "$JOB" 280 || status=$?
	relay_tap "$1" <"$TMP/twins.tap"
	grep -q '^1\.\.[1-9]' "$TMP/twins.tap" || fail "$1: ended early, with status $status"
}
