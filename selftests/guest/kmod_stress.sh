#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The module under traffic: churn, failed allocations, and unloading.
# guest: 6.1

# shellcheck source=selftests/kmod.sh
. "$(dirname "$0")/../kmod.sh"

# Flows follow each other until stop_traffic, which fails if any did.
start_traffic() {
	rm -f "$TMP/enough"
	# shellcheck disable=SC2016
	spawn_at a bash -ec 'until [[ -e $1 ]]; do
		kmod_flow tcp "$2" 10.0.0.2 1000000
		kmod_flow tcp "$2" fd00::2 1000000
	done' traffic "$TMP/enough" "$NS-b"
	TRAFFIC=$JOB
}

stop_traffic() {
	touch "$TMP/enough"
	await "$TRAFFIC" 60
}

# add_rules OPTION...: IPv4 takes the wrapper, and IPv6 the TCP option.
add_rules() {
	add_rule a --filter -4 --carrier udp "$@"
	add_rule a --filter -6 --carrier tcp "$@"
}

rules_churn() {
	local churn

	add_rules --echo
	start_watch b --summary
	start_traffic
	wait_for passes b stripped 0
	spawn_at s kmod_churn 500
	churn=$JOB
	at a kmod_churn 1000
	await "$churn" 60
	stop_traffic
	assert_eq "$(counts b malformed drop_mismatch drop_strip_failed)" "0 0 0"
	assert_eq "$(number_in "$(at a tpp status --json)" rules)" 2
}

ports_churn() {
	local role

	add_rules
	start_traffic
	for role in edge untrusted fabric; do
		at s tpp port del eth2
		at s tpp port set eth2 --role "$role"
	done
	stop_traffic
}

failed_allocations_cost_no_packet() {
	local failslab=/sys/kernel/debug/failslab before

	[[ -d $failslab ]] || skip "the kernel cannot inject faults"
	# Too large for any packet's headroom, so that stamping allocates.
	add_rule a --wide --hops 50
	wait_for stamps 10.0.0.2
	before=$(counts a skip_no_memory)
	echo 0 >"$failslab/verbose"
	echo -1 >"$failslab/times"
	echo Y >"$failslab/task-filter"
	echo 100 >"$failslab/probability"
	defer bash -c "echo 0 >$failslab/probability"
	# Only the sender's allocations that cannot sleep, and of those, ours.
	# shellcheck disable=SC2016
	at a bash -c 'echo 1 >/proc/self/make-it-fail && exec "$@"' fail \
		kmod_flow udp "$NS-b" 10.0.0.2 10000
	passes a skip_no_memory $((before + 9))
}

reloading() {
	start_traffic
	for _ in 1 2; do
		at a tpp add -e 'PUSH [Switch:ID]' --echo --filter -4 --carrier udp
		at a tpp add -e 'PUSH [Switch:ID]' --echo
		wait_for passes b stripped 100
		rmmod tpp
		insmod "$TPP_MODULE"
		assert_eq "$(number_in "$(at a tpp status --json)" rules)" 0
		give_roles
	done
	stop_traffic
}

require_command ethtool rmmod insmod
wire_up && give_roles
at s ethtool -K eth2 tso off >/dev/null
at b ethtool -K eth0 gro on
test_case "rules, applications and entries churn under traffic" rules_churn
test_case "ports come and go under traffic" ports_churn
test_case "a failed allocation leaves the packet unstamped" failed_allocations_cost_no_packet
test_case "the module unloads and loads under traffic" reloading
test_done
