#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tppd puts back eBPF hooks that others take, and doctor names what it cannot mend.
# guest: no

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

readonly COUNT=5 CONTINUE=-1 PASS=0 OUR_FILTER="prio 65520 handle 0x6666"

# Each case has a lab of its own, h1 - s1 - h2, where h1 stamps.
stamping_lab() {
	lab_up line:1 --rate none --datapath bpf
	add_rule h1 --filter "-p udp -d $H2" -e 'PUSH [Switch:ID]'
	warm_up h2 stripped "$H2"
}

require_tcx() {
	run on s1 meddle eth1 ingress list
	((STATUS != 3)) || skip "this kernel has no tcx"
}

# logged NODE TEXT: a condition for wait_for.
logged() {
	grep -F "$2" "$(node_field "$1" log)"
}

# Every datagram is stamped, runs on s1 and is stripped.
all_is_well() {
	warm_up h2 stripped "$H2"
	watch_one h2 on h1 datagram "$H2" "$PORT"
	assert_json "$OUT" '[.hops[]."Switch:ID"] == [1]'
	mark h1
	on h1 datagram -n "$COUNT" "$H2" "$PORT"
	assert_rise h1 stamped "$COUNT"
}

# verdicts NODE: set OUT to doctor's findings on the hooks.
verdicts() {
	OUT=$(on "$1" tpp doctor --json | jq '[.checks[] | select(.check == "attached")]')
}

is_content() {
	verdicts "$1"
	assert_json "$OUT" '[.[].status] == ["ok"]'
}

# warns NODE DETAIL MEND: of that, and of nothing else.
warns() {
	verdicts "$1"
	assert_json "$OUT" '[.[].status] == ["warn"]'
	assert_contains "$(jq -r '.[0].detail' <<<"$OUT")" "$2"
	assert_contains "$(jq -r '.[0].mend' <<<"$OUT")" "$3"
}

# comes_back NODE PORT COMMAND...: after COMMAND has taken a hook, with one line.
comes_back() {
	on "$1" "${@:3}"
	wait_for logged "$1" "to another tool; restored"
	all_is_well
	is_content "$1"
	assert_eq "$(logged "$1" "port $2 lost its" | wc -l)" 1
}

a_filter_comes_back() {
	stamping_lab
	comes_back h1 eth0 sh -c "$1"
}

# a_program_comes_back NODE PORT SIDE PROGRAMS_AFTERWARDS VERB...
a_program_comes_back() {
	stamping_lab
	require_tcx
	comes_back "$1" "$2" meddle "$2" "$3" "${@:5}"
	logged "$1" "port $2 lost its $3 hook"
	assert_eq "$(on "$1" meddle "$2" "$3" list | xargs)" "$4"
}

# while_stopped NODE COMMAND...: so that tppd finds all of it done.
while_stopped() {
	local pid

	pid=$(node_field "$1" pid)
	defer kill -s CONT "$pid"
	kill -s STOP "$pid"
	on "$@"
	kill -s CONT "$pid"
}

a_blocked_hook_is_reported_and_retried() {
	stamping_lab
	while_stopped h1 sh -c 'tc filter del dev eth0 egress &&
		tc filter add dev eth0 egress prio 65520 protocol arp u32 match u32 0 0'
	wait_for logged h1 "trying again each second: cannot add a tc filter to eth0"
	warns h1 "eth0 has lost our egress program" "its log says"
	on h1 tc filter del dev eth0 egress prio 65520
	wait_for logged h1 restored
	all_is_well
	assert_eq "$(logged h1 "trying again" | wc -l)" 1
}

# The loss on the other port shows that tppd has looked at both.
a_former_port_is_left_alone() {
	stamping_lab
	require_tcx
	on s1 tpp port del eth1
	on s1 meddle eth2 egress clear
	wait_for logged s1 "port eth2 lost"
	assert_eq "$(on s1 meddle eth1 ingress list)$(on s1 meddle eth1 egress list)" ""
}

# stamps COUNT: so many of the datagrams that h1 sends.
stamps() {
	mark h1
	on h1 datagram -n "$COUNT" "$H2" "$PORT"
	assert_rise h1 stamped "$1"
}

an_earlier_filter_is_named() {
	local all="protocol ip u32 match u32 0 0"

	stamping_lab
	on h1 sh -ec "ip link add spy up type veth peer name nowhere
		ip link set nowhere up
		tc filter add dev eth0 egress prio 5 $all action mirred egress mirror dev spy continue
		tc filter add dev eth0 egress prio 6 chain 1 $all classid 1:1
		tc filter add dev eth0 egress prio 65530 $all classid 1:1"
	stamps "$COUNT"
	is_content h1
	on h1 sh -c "tc filter add dev eth0 egress prio 7 $all action mirred egress mirror dev spy"
	stamps 0
	warns h1 "on the egress of eth0, the u32 filter of priority 7" \
		"tc filter del dev eth0 egress prio 7"
	on h1 tc filter del dev eth0 egress prio 7
	all_is_well
	is_content h1
}

an_earlier_program_is_named() {
	stamping_lab
	require_tcx
	on h1 meddle eth0 egress first "$CONTINUE"
	stamps "$COUNT"
	is_content h1
	on h1 meddle eth0 egress first "$PASS"
	stamps 0
	warns h1 "on the egress of eth0, the tcx program 'meddler'" TCX_NEXT
	on s1 meddle eth2 ingress first "$PASS"
	warns s1 "on the ingress of eth2, the tcx program 'meddler'" TCX_NEXT
}

a_killed_agents_hooks_are_named() {
	local pid

	stamping_lab
	pid=$(node_field s1 pid)
	kill -s KILL "$pid"
	wait_for has_ended "$pid"
	warns s1 "left its eBPF programs on 2 devices, such as eth" "start tppd"
	spawn tpp lab exec --name "$LAB" s1 tppd --config "$(node_field s1 config)"
	wait_for -t 30 on s1 tpp status
	is_content s1
	stop "$JOB"
	verdicts s1
	assert_json "$OUT" '. == []'
}

test_case "a deleted clsact qdisc comes back" a_filter_comes_back "tc qdisc del dev eth0 clsact"
test_case "a deleted filter comes back" a_filter_comes_back "tc filter del dev eth0 egress"
test_case "a replaced filter comes back" a_filter_comes_back \
	"tc filter replace dev eth0 egress $OUR_FILTER bpf bytecode '1,6 0 0 0'"
test_case "a detached tcx program comes back" a_program_comes_back s1 eth2 egress tpp_out clear
test_case "a replaced one comes back in front" \
	a_program_comes_back h2 eth0 ingress "tpp_in meddler" replace "$PASS"
test_case "one that cannot come back is reported, and tried again" \
	a_blocked_hook_is_reported_and_retried
test_case "a device that is a port no longer is left alone" a_former_port_is_left_alone
test_case "doctor names a filter that keeps ours from running" an_earlier_filter_is_named
test_case "doctor names a tcx program that does" an_earlier_program_is_named
test_case "doctor names the hooks of a killed agent" a_killed_agents_hooks_are_named
test_done
