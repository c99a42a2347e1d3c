#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# What the module refuses, and that a refusal changes nothing.
# guest: 6.12

# shellcheck source=selftests/kmod.sh
. "$(dirname "$0")/../kmod.sh"

state() {
	at a tpp status --json && at a tpp list --json && at a tpp app list --json
}

refused() {
	at a kmod_refusals "$1"
	assert_eq "$(state)" "$before"
}

set_up() {
	add_node a
	ip -n "$NS-a" link add eth0 index 10 type veth peer name eth1 index 11
	at a tpp port set eth0 --role host
	at a tpp prefix add 10.0.0.0/8
	at a tpp app set demo --id 1 --read Switch:ID
	at a tpp add -e 'PUSH [Switch:ID]' --app demo
} >/dev/null

set_up
before=$(state)
test_case "malformed and oversized requests are refused with a reason" refused malformed
test_case "changes and results need CAP_NET_ADMIN" refused unprivileged
test_case "full tables refuse more, dump whole, and mark a raced dump" at a kmod_refusals limits
test_done
