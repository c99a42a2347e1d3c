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
	if [[ $1 == [1-9]*' 0 failed'* ]]; then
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

a_guest_runs_only_the_chosen_cases() {
	local cases='LIB; test_case "one good" true; test_case bad false; test_done'

	TPP_TEST_BRIEF=1 totals "1 passed, 0 failed, 0 skipped" $'# guest: 6.1 e g|x\n'"$cases"
	TPP_TEST_BRIEF=1 totals "1 passed, 1 failed, 0 skipped" $'# guest: 6.1\n'"$cases"
	TPP_TEST_BRIEF=1 totals "0 passed, 1 failed, 0 skipped" $'# guest: 6.1 renamed\n'"$cases"
	totals "1 passed, 1 failed, 0 skipped" $'# guest: 6.1 good\n'"$cases"
}

skipping_everything_fails() {
	totals "0 passed, 0 failed, 1 skipped" 'LIB; skip why'
	assert_contains "$OUT" "no test ran"
	assert_status 1 "$ROOT/selftests/run" --tap "$TMP/sample.sh"
	assert_eq "${OUT##*$'\n'}" 1..1
	# One script may skip everything while another passes.
	echo 'echo 1..1; echo ok 1' >"$TMP/passes.sh"
	assert_status 0 "$ROOT/selftests/run" "$TMP/sample.sh" "$TMP/passes.sh"
}

# offline MUST_FETCH TOTALS SCRIPT: with an empty cache, and an apt-get that fails.
offline() {
	mkdir -p "$TMP/offline"
	printf '#!/bin/sh\nexit 100\n' >"$TMP/offline/apt-get"
	chmod +x "$TMP/offline/apt-get"
	PATH=$TMP/offline:$PATH TPP_BUILD=$TMP/build TPP_VM_CACHE=$TMP/cache \
		TPP_TEST_MUST_FETCH=$1 totals "$2" "$3; test_done"
	assert_contains "$OUT" "cannot download"
}

# only_ci_needs SCRIPT
only_ci_needs() {
	require_root
	offline 0 "0 passed, 0 failed, 1 skipped" "$1"
	offline 1 "0 passed, 1 failed, 0 skipped" "$1"
}

only_ci_needs_nats() {
	PATH=${PATH//"$BUILD/bin:"/}
	! command -v nats-server || skip "nats-server is installed"
	only_ci_needs ". '$ROOT/selftests/cluster.sh'"
}

# ci STATUS TOTALS SCRIPT: .ci/run in a tree whose `make check` runs only SCRIPT.
ci() {
	mkdir -p "$TMP"/tree/{.ci,tools}
	cp "$ROOT/.ci/run" "$TMP/tree/.ci"
	ln -sf /bin/true "$TMP/tree/tools/install-packages"
	printf 'check:\n\t%q sample.sh\n' "$ROOT/selftests/run" >"$TMP/tree/Makefile"
	echo ". '$ROOT/selftests/lib.sh'; $3; test_done" >"$TMP/tree/sample.sh"
	assert_status "$1" env -u TPP_TEST_MUST_FETCH -u MAKEFLAGS -u MAKELEVEL "$TMP/tree/.ci/run"
	assert_eq "${OUT##*$'\n'}" "$2"
}

test_case "passes, failures and skips are told apart" totals "1 passed, 1 failed, 1 skipped" \
	'LIB; test_case a true; test_case b false; test_case c skip why; test_done'
test_case "a skip is no failure" totals "1 passed, 0 failed, 1 skipped" \
	'LIB; test_case a true; skip why'
test_case "a run that skips everything fails" skipping_everything_fails
test_case "a failed download of NATS skips, unless it must be fetched" only_ci_needs_nats
test_case "so does one of ClickHouse" only_ci_needs \
	"LIB; . '$ROOT/selftests/clickhouse.sh'; test_case b clickhouse_up"
test_case "CI passes when a download works" ci 0 "1 passed, 0 failed, 0 skipped" \
	'test_case a require_download it true'
test_case "CI fails when it does not" ci 2 "1 passed, 1 failed, 0 skipped" \
	'test_case a true; test_case b require_download it false'
test_case "CI fails when everything skips" ci 2 "0 passed, 1 failed, 0 skipped" 'skip why'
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
test_case "a guest runs only the cases that are chosen for it" a_guest_runs_only_the_chosen_cases
test_done
