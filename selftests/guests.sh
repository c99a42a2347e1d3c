# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# Runs tests in a guest for each of TPP_VM_KERNELS at once. Source lib.sh first.

cd "$ROOT" || exit
read -ra kernels <<<"${TPP_VM_KERNELS:-6.1 6.12}"

# The guest's runner answers 1 for failed tests, which are counted already.
ended_cleanly() {
	cat "$TMP/$1.err"
	grep -q '^1\.\.' "$TMP/$1.tap"
	assert_le "$2" 1 "status of the guest"
	[[ $2 == 0 ]] || grep -q '^not ok' "$TMP/$1.tap" || fail "no test ran in the guest"
}

# run_guests OPTION...: each runs TPP_VM_TESTS, or what `tests_for KERNEL` prints.
# GUEST_LABEL follows the kernel in the names of its cases.
run_guests() {
	local -A guests
	local kernel tests

	for kernel in "${kernels[@]}"; do
		read -ra tests <<<"${TPP_VM_TESTS:-$(tests_for "$kernel" | xargs)}"
		spawn selftests/vm/run --kernel "$kernel" ${TPP_VM_CPUS:+--cpus "$TPP_VM_CPUS"} "$@" \
			selftests/run --tap "${tests[@]}" >"$TMP/$kernel.tap" 2>"$TMP/$kernel.err"
		guests[$kernel]=$JOB
	done

	for kernel in "${kernels[@]}"; do
		relay_tap "$kernel${GUEST_LABEL-}" < <(tail -n +1 -f --pid "${guests[$kernel]}" "$TMP/$kernel.tap")
		await "${guests[$kernel]}"
		test_case "$kernel${GUEST_LABEL-}: the guest ran to the end with a quiet kernel" \
			ended_cleanly "$kernel" $?
	done
}
