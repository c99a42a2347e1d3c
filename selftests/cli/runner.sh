#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The runner and the shell library never report a failure as a pass.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

# totals TOTALS SCRIPT
totals() {
	printf '%s\n' "${2//LIB/". '$ROOT/selftests/lib.sh'"}" >"$TMP/sample.sh"
	run env TPP_TEST_SLOW=1 "$ROOT/selftests/run" "$TMP/sample.sh"
	assert_eq "${OUT##*$'\n'}" "$1"
	if [[ $1 == *' 0 failed'* ]]; then
		assert_eq "$STATUS" 0
	else
		assert_eq "$STATUS" 1
	fi
}

jobs_end_with_their_case() {
	totals "0 passed, 1 failed, 0 skipped" \
		"LIB; f() { spawn sleep 60; echo \$JOB >$TMP/pid; false; }; test_case f f; test_done"
	has_ended "$(<"$TMP/pid")"
}

test_case "passes, failures and skips are told apart" totals "1 passed, 1 failed, 1 skipped" \
	'LIB; test_case a true; test_case b false; test_case c skip why; test_done'
test_case "a skip is no failure" totals "0 passed, 0 failed, 1 skipped" 'LIB; skip why'
test_case "a command that fails ends its case" totals "0 passed, 1 failed, 0 skipped" \
	'LIB; f() { false; true; }; test_case f f; test_done'
test_case "each assertion can fail" totals "0 passed, 10 failed, 0 skipped" 'LIB
	test_case a assert_eq 1 2; test_case b assert_ne 1 1; test_case c assert_lt 2 1.5
	test_case d assert_ge "" 0; test_case e assert_contains abc x
	test_case f assert_lacks abc b; test_case g assert_json "" true
	test_case h assert_status 1 true; test_case i assert_fails true
	test_case j wait_for -t 0 false; test_done'
test_case "a missing plan fails" totals "1 passed, 1 failed, 0 skipped" 'echo ok 1'
test_case "a short run fails" totals "1 passed, 1 failed, 0 skipped" 'echo 1..2; echo ok 1'
test_case "a crash after the plan fails" totals "1 passed, 1 failed, 0 skipped" \
	'echo 1..1; echo ok 1; kill -KILL $$'
test_case "a hang fails" totals "0 passed, 1 failed, 0 skipped" $'# timeout: 1\nsleep 60'
test_case "jobs end with their case" jobs_end_with_their_case
test_done
