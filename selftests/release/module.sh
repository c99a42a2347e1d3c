#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Release 0.1's module with today's programs, as on a box that has been upgraded
# but not booted since; and the other way round. The script runs itself in a guest.
#
#	h1 - s1 - h2
#
# timeout: 900

# shellcheck source=selftests/release.sh
. "$(dirname "$0")/../release.sh"

readonly KERNEL=6.12

# load MODULE: until the case ends.
load() {
	insmod "$1"
	defer rmmod tpp
}

# stamps_tcp PROGRAM: a rule that names no carrier brings results.
stamps_tcp() {
	on h1 "$1" add --filter '-p tcp' -e 'PUSH [Switch:ID]; PUSH [PacketMetadata:OutputPort]'
	spawn on h1 witness "/run/netns/tpp.$LAB."h{1,2} 50000 "$(scaled 4)" "$H2" >"$TMP/witnessed"
	assert_json "$(on h2 "$1" watch --json --count 3 --timeout "$(scaled 10)" | jq -s .)" \
		'length == 3 and all(.hops == [{"Switch:ID": 1, "PacketMetadata:OutputPort": 2}])'
	kill "$JOB"
	await "$JOB"
	assert_json "$(<"$TMP/witnessed")" '.intact and .lost == 0'
	assert_json "$(on h1 "$1" list --json)" '.rules | length == 1 and .[0].stamped >= 3'
}

old_module() {
	load "$OLD/build/kmod/$KERNEL/tpp.ko"
	lab_up line:1 --rate none
	stamps_tcp "$BUILD/bin/tpp"
}

old_programs() {
	load "$BUILD/kmod/$KERNEL/tpp.ko"
	old_lab_up line:1 --rate none
	assert_runs h1 "$OLD_BIN/tppd"
	stamps_tcp "$OLD_BIN/tpp"
}

if [[ -n ${TPP_TEST_GUEST-} ]]; then
	test_case "today's agent and tpp drive 0.1's module" old_module
	test_case "0.1's drive today's" old_programs
	test_done
fi

# shellcheck source=selftests/guests.sh
TPP_VM_KERNELS=$KERNEL . "$ROOT/selftests/guests.sh"

[[ $(uname -m) == x86_64 ]] || skip "guests are x86-64 only"
require_command qemu-system-x86_64
need_release
selftests/release/build "$KERNEL" >&2 || fail "the module of release 0.1 does not build"
selftests/vm/module "$KERNEL" >&2 || fail "the module does not build"
TPP_VM_TESTS=selftests/release/module.sh run_guests --no-module
test_done
