#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# A program's own rules and results, on the module with no tppd.
# guest: 6.12

# shellcheck source=selftests/kmod.sh
. "$(dirname "$0")/../kmod.sh"
# shellcheck source=selftests/control.sh
. "$ROOT/selftests/control.sh"

# rules_number COUNT: a condition for wait_for.
rules_number() {
	(($(number_in "$(at a tpp status --json)" rules) == $1))
}

a_program_has_its_own() {
	local name

	for name in one two; do
		sender "$name" "$NS-a"
		tell "$name" connect udp 10.0.0.2 9
		tell "$name" stamp 0 'PUSH [Switch:ID]'
		tell "$name" rule -p tcp
		tell "$name" watch
		tell "$name" send
	done
	for name in one two one; do
		wait_for hears "$name" 'all > 0 && named == all'
	done
	heard_nothing_foreign
	is_refused "start tppd" one lease 1000 0 1000000
	rules_number 4
	stop "$JOB" KILL
	wait_for rules_number 2
	tell one leave
	wait_for rules_number 1
	tell one close
	wait_for rules_number 0
	tell one become 60001
	tell one connect udp 10.0.0.2 9
	is_refused "root" one stamp 0 'PUSH [Switch:ID]'
	is_refused "root" one watch
}

wire_up
give_roles
test_case "rules end with their owners, and a watch has one socket's results" a_program_has_its_own
test_done
