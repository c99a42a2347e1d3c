#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The packages of `make deb`, and an installation from a fresh clone.
# timeout: 900

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

lintian_is_silent() {
	assert_status 0 lintian --allow-root --fail-on error,warning "$BUILD"/deb/*.changes
	assert_eq "$OUT" ""
}

# demo_runs PROGRAM: with nothing of the build on its PATH.
demo_runs() {
	cd /
	assert_status 0 env -i PATH=/usr/bin:/bin "$1"
	assert_match "$OUT" 'Queue:QueueOccupancy +2 [0-9 ]+####'
}

installs_from_a_clone() {
	git clone -q "file://$ROOT" "$TMP/clone"
	env -u MAKEFLAGS -u TPP_BUILD make -s -j "$(nproc)" -C "$TMP/clone" install PREFIX="$TMP/prefix"
	rm -r "$TMP/clone"
	demo_runs "$TMP/prefix/bin/tpp-demo"
}

require_root
require_command lintian git
test_case "lintian has nothing to say" lintian_is_silent
test_case "installed from a clone that is then removed, the demo runs" installs_from_a_clone
test_done
