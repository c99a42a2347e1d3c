#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Runs tests on the module, in a guest for each of TPP_VM_KERNELS at once.
# They are TPP_VM_TESTS or else selftests/guest and selftests/net, less those
# with a line "# guest: no". Emulation is slow, so one with "# guest: KERNEL"
# is left to that guest if it is among them.
# timeout: 3600
# background: 0

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/guests.sh
. "$(dirname "$0")/../guests.sh"

tests_for() {
	local file only

	for file in selftests/guest/*.sh selftests/net/*.sh; do
		only=$(sed -n 's/^# guest: //p' "$file")
		[[ $only != no ]] || continue
		[[ $only != "$1" && " ${kernels[*]} " == *" $only "* ]] || echo "$file"
	done
}

a_warning_fails_the_run() {
	assert_status 99 selftests/vm/run --kernel "${kernels[0]}" --no-module \
		sh -c 'echo "<4>WARNING: put here by a test" >/dev/kmsg'
	assert_contains "$ERR" "put here by a test"
}

[[ $(uname -m) == x86_64 ]] || skip "guests are x86-64 only"

test_case "a kernel warning fails the run" a_warning_fails_the_run

run_guests --datapath kmod
test_done
