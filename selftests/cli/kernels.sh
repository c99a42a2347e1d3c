#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# What doctor and tppd make of other kernels, as told by a made-up /sys/kernel.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

make_kernel() {
	KERNEL=$(mktemp -d -p "$TMP")
	mkdir "$KERNEL/btf"
	cat /sys/kernel/btf/vmlinux >"$KERNEL/btf/vmlinux"
}

on_it() {
	# shellcheck disable=SC2016 # for the shell inside
	unshare --net --mount sh -c 'mount --bind "$0" /sys/kernel && exec "$@"' "$KERNEL" "$@"
}

# verdict_is JQ_CONDITION, after a run of doctor.
verdict_is() {
	assert_json "$OUT" ".checks[] | select(.check == \"kernel\") | $1"
}

an_old_number_passes() {
	make_kernel
	run on_it setarch --uname-2.6 tpp doctor --json
	verdict_is '.status == "ok" and (.detail | startswith("Linux 2.6."))'
}

a_missing_helper_fails() {
	make_kernel
	LC_ALL=C sed -i 's/BPF_FUNC_loop/BPF_FUNC_pool/' "$KERNEL/btf/vmlinux"
	assert_status 1 on_it tpp doctor --json
	verdict_is '.status == "fail" and (.detail | contains("lacks BPF_FUNC_loop"))'
}

no_btf_is_no_verdict() {
	make_kernel
	rm "$KERNEL/btf/vmlinux"
	assert_status 1 on_it tpp doctor --json
	verdict_is '.status == "skip"'
	assert_json "$OUT" '.checks[] | select(.check == "btf") | .status == "fail"'
}

realtime_is_refused() {
	make_kernel
	echo 1 >"$KERNEL/realtime"
	assert_status 1 on_it tpp doctor --json
	verdict_is '.status == "fail" and (.mend | contains("without PREEMPT_RT"))'
	echo "datapath: bpf" >"$TMP/tppd.yaml"
	assert_status 1 on_it timeout "$(scaled 20)" tppd --config "$TMP/tppd.yaml"
	assert_contains "$ERR" "without PREEMPT_RT"
}

require_root
[[ -e /sys/kernel/btf/vmlinux ]] || skip "this kernel has no BTF"
[[ ! -e /sys/module/tpp ]] || skip "the module is loaded"
test_case "doctor does not fail a kernel for its number" an_old_number_passes
test_case "doctor names what a kernel lacks" a_missing_helper_fails
test_case "doctor does not guess at a kernel without BTF" no_btf_is_no_verdict
test_case "doctor and tppd refuse PREEMPT_RT" realtime_is_refused
test_done
