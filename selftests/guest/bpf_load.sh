#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# This kernel's verifier accepts the eBPF datapath, and it then works.
#
#	h1 -- s1 -- h2

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

programs_load_and_run() {
	[[ -e /sys/kernel/btf/vmlinux ]] || skip "this kernel has no BTF"
	lab_up line:1 --datapath bpf
	assert_contains "$(on h1 tc filter show dev eth0 egress)" bpf
	assert_json "$(on h1 tpp exec "$(addr h2)" -e 'PUSH [Switch:ID]' --json)" \
		'[.hops[]."Switch:ID"] == [1]'
}

test_case "the eBPF programs load, and run a TPP" programs_load_and_run
test_done
