#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Runs tests on the module, in a guest for each of TPP_VM_KERNELS at once.
# They are TPP_VM_TESTS or else selftests/guest and selftests/net. Emulation is
# slow, so a script's line "# guest: ..." may say how much of it to run:
#
#	KERNEL		it is left to that guest, if that is among them
#	KERNEL REGEX	so too, and only the cases whose names match
#	long		nothing, since other scripts cover the same of the datapath
#	no		nothing ever, since it is about eBPF alone or needs a writable tree
#
# With TPP_VM_ALL=1 every case is run, and the guests share the long scripts.
# With TPP_VM_DATAPATH=bpf the labs use eBPF instead.
# timeout: 7200
# background: 0

# Unstable changes from day to day, and must not fail a commit that has not.
((!${TPP_VM_ALL:-0})) || : "${TPP_VM_KERNELS:=6.1 6.12 sid}"

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/guests.sh
. "$(dirname "$0")/../guests.sh"

: "${TPP_VM_DATAPATH:=kmod}"
export TPP_TEST_BRIEF=$((!${TPP_VM_ALL:-0}))

tests_for() {
	local file only turn=0

	for file in selftests/guest/*.sh selftests/net/*.sh; do
		# Those choose their own datapaths.
		[[ $TPP_VM_DATAPATH == kmod || $file != */guest/* ]] || continue
		only=$(sed -n 's/^# guest: \([^ ]*\).*/\1/p' "$file")
		[[ $only != no ]] || continue
		if [[ $only == long ]]; then
			((!TPP_TEST_BRIEF)) || continue
			only=${kernels[turn++ % ${#kernels[@]}]}
		fi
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

# A guest has no network. If this fails, the case that needs it says so.
selftests/vm/fetch promtool 2>/dev/null
run_guests --datapath "$TPP_VM_DATAPATH"
test_done
