#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# RCP*: natively with HTB's classes, and in a guest with fq's departure times.
#
#	h1 -- s1 -- s2 -- h2, where s1 sends at 8mbit and the rest at 20
# guest: 6.12

# shellcheck source=selftests/flows.sh
. "$(dirname "$0")/../flows.sh"

readonly RATED='any(.flows[]; .bottleneck == "1:2" and .rate > 4e6 and .rate < 8e6)'

rated_trickle() {
	add_action rate --filter "-d $TO" "$@"
	trickle "$TO"
	wait_for shows rate "$RATED"
}

# Unpaced, all but the 64 kB that the switch holds would be lost.
a_burst_waits_at_the_host() {
	((TPP_TEST_SLOW < 10)) || skip "a busy machine's emulated guest cannot keep time at 8mbit"
	rated_trickle
	mark h1
	datagrams_arrive 300
	measure h1
	rose h1 paced '>=' 300
	rose h1 wrapped == 0
}

a_file_arrives_with_telemetry_too() {
	rated_trickle --alpha 2
	add_rule h1 --filter "-p tcp" -e "$PROGRAM"
	warm_up h1 paced "$TO"
	mark h1 h2
	send_file "$TO"
	measure h1 h2
	rose h1 paced '>=' 4
	rose h2 stripped '>=' 4
}

register_is_set() {
	on h1 tpp exec "$H2" --app lab --wide --json \
		-e 'PUSH [Link:AppSpecific_0]; PUSH [Link:AppSpecific_1]' |
		jq -e '.hops[0] | ."Link:AppSpecific_0" > 0 and ."Link:AppSpecific_1" == 7760'
}

the_rate_is_kept_at_the_link() {
	rated_trickle
	wait_for register_is_set
}

a_changed_link_is_followed() {
	rated_trickle
	shape s2 2mbit
	defer shape s2 20mbit
	wait_for shows rate 'any(.flows[]; .bottleneck == "2:2" and .rate < 2e6)'
}

shape() {
	on "$1" tc qdisc change dev eth2 root tbf rate "$2" burst 4kb limit 64kb
}

a_switch_without_tpp_is_passed_over() {
	rated_trickle
	role s1 eth1 none fabric
	role s1 eth2 none fabric
	wait_for shows rate 'any(.flows[]; .bottleneck == "2:2" and .rate > 8e6)'
}

a_switch_that_allows_no_writes_still_counts() {
	on s1 tpp switch set --writes off
	defer on s1 tpp switch set --writes on
	rated_trickle
	datagrams_arrive 150
}

lost_probes_end_in_no_limit() {
	rated_trickle
	firewall s2 inet forward "udp dport $TPP_PORT drop"
	shows rate "$RATED"
	wait_for shows rate 'all(.flows[]; .rate == null) and (.flows | length > 0)'
	send_file "$TO"
}

has_root_qdisc() {
	[[ $(on h1 tc qdisc show dev eth0 root) == "qdisc $1"* ]]
}

the_qdisc_is_given_back_and_anothers_is_left() {
	wait_for has_root_qdisc noqueue
	on h1 tc qdisc add dev eth0 root tbf rate 1gbit burst 1mb limit 1mb
	defer on h1 tc qdisc del dev eth0 root
	assert_status 1 on h1 tpp rate add
	assert_contains "$ERR" "eth0, which has a tbf qdisc"
	assert_json "$(on h1 tpp list --json)" '.rules == []'
}

registers_are_needed() {
	on h1 tpp app set bare --id 9 --read standard
	assert_status 1 on h1 tpp rate add --app bare
	assert_contains "$ERR" "two Link:AppSpecific registers"
}

a_dead_agent_leaves_flows_running() {
	rated_trickle
	kill -s KILL "$(node_field h1 pid)"
	# eBPF's counters went with the agent, and a slow guest cannot overflow a link.
	if [[ $TPP_TEST_DATAPATH == kmod ]]; then
		wait_for is_unpaced
	else
		wait_for bursts_overflow
	fi
	send_file "$TO"
}

is_unpaced() {
	mark h1 && on h1 datagram -n 20 -s 1200 "$H2" 9 && measure h1 && (($(rise h1 paced) == 0))
}

drops() {
	json_number "$(on s1 tc -s -j qdisc show dev eth2 root)" drops
	echo "$VALUE"
}

bursts_overflow() {
	local before

	before=$(drops)
	on h1 datagram -n 1000 -s 1200 "$H2" 9
	(($(drops) > before))
}

require_command nft
lab_up line:2 --rate 20mbit
shape s1 8mbit
make_file 300000
for_both "a burst waits at the host, and none of it is lost" a_burst_waits_at_the_host
for_both "a file arrives whole, with telemetry too" a_file_arrives_with_telemetry_too
TO=$H2
test_case "the fair rate and its version are kept at the link" the_rate_is_kept_at_the_link
test_case "a link's new speed is followed" a_changed_link_is_followed
test_case "a switch without TPP is passed over" a_switch_without_tpp_is_passed_over
test_case "a switch that allows no writes still counts" a_switch_that_allows_no_writes_still_counts
test_case "lost probes keep the rate a while, and then lift it" lost_probes_end_in_no_limit
test_case "the qdisc is given back, and another's is left alone" the_qdisc_is_given_back_and_anothers_is_left
test_case "an application without registers is refused" registers_are_needed
test_case "a dead agent leaves flows running, unpaced" a_dead_agent_leaves_flows_running
test_done
