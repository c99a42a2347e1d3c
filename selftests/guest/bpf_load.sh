#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# This kernel's verifier accepts the eBPF datapath, and it then works.
#
#	h1 -- s1 -- s2 -- h2

# shellcheck source=selftests/connections.sh
. "$(dirname "$0")/../connections.sh"

programs_load_and_run() {
	assert_contains "$(on h1 tc filter show dev eth0 egress)" bpf
	assert_json "$(on h1 tpp exec "$(addr h2)" -e 'PUSH [Switch:ID]' --json)" \
		'[.hops[]."Switch:ID"] == [1, 2]'
}

[[ -e /sys/kernel/btf/vmlinux ]] || skip "this kernel has no BTF"
lab_up line:2 --datapath bpf --rate none
make_file 1000000
test_case "the eBPF programs load, and run a TPP" programs_load_and_run
TO=$H2 test_case "a file crosses with a long program" file_crosses_with_long_program
collect_options_at h2
for_both "a file crosses in the TCP option" file_takes_the_option
test_done
