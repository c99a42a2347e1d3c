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
cd "$ROOT" || exit

read -ra kernels <<<"${TPP_VM_KERNELS:-6.1 6.12}"
declare -A guests

tests_for() {
	local file only

	for file in selftests/guest/*.sh selftests/net/*.sh; do
		only=$(sed -n 's/^# guest: //p' "$file")
		[[ $only != no ]] || continue
		[[ $only != "$1" && " ${kernels[*]} " == *" $only "* ]] || echo "$file"
	done
}

# The guest's runner answers 1 for failed tests, which are counted already.
ended_cleanly() {
	cat "$TMP/$1.err"
	grep -q '^1\.\.' "$TMP/$1.tap"
	assert_le "$2" 1 "status of the guest"
	[[ $2 == 0 ]] || grep -q '^not ok' "$TMP/$1.tap"
}

a_warning_fails_the_run() {
	assert_status 99 selftests/vm/run --kernel "${kernels[0]}" --no-module \
		sh -c 'echo "<4>WARNING: put here by a test" >/dev/kmsg'
	assert_contains "$ERR" "put here by a test"
}

[[ $(uname -m) == x86_64 ]] || skip "guests are x86-64 only"

test_case "a kernel warning fails the run" a_warning_fails_the_run

# Emulated CPUs that share a core spend it waiting for each other.
cpus=$(($(nproc) >= 2 * ${#kernels[@]} ? 2 : 1))
[[ ${kernels[0]} != debug ]] || cpus=2

for kernel in "${kernels[@]}"; do
	read -ra tests <<<"${TPP_VM_TESTS:-$(tests_for "$kernel" | xargs)}"
	spawn selftests/vm/run --kernel "$kernel" --cpus "$cpus" \
		selftests/run --tap "${tests[@]}" >"$TMP/$kernel.tap" 2>"$TMP/$kernel.err"
	guests[$kernel]=$JOB
done

for kernel in "${kernels[@]}"; do
	relay_tap "$kernel" < <(tail -n +1 -f --pid "${guests[$kernel]}" "$TMP/$kernel.tap")
	await "${guests[$kernel]}"
	test_case "$kernel: the guest ran to the end with a quiet kernel" \
		ended_cleanly "$kernel" $?
done
test_done
