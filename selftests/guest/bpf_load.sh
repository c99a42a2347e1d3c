#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# This kernel's verifier accepts the eBPF datapath, and it then works.
#
#	h1 -- s1 -- h2

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

programs_load_and_run() {
	assert_contains "$(on h1 tc filter show dev eth0 egress)" bpf
	assert_json "$(on h1 tpp exec "$(addr h2)" -e 'PUSH [Switch:ID]' --json)" \
		'[.hops[]."Switch:ID"] == [1]'
}

[[ -e /sys/kernel/btf/vmlinux ]] || skip "this kernel has no BTF"
lab_up line:1 --datapath bpf --rate none
make_file 1000000
test_case "the eBPF programs load, and run a TPP" programs_load_and_run
TO=$H2 test_case "a file crosses with a long program" file_crosses_with_long_program
test_done
