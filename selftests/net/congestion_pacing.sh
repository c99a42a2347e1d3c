#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# RCP* gives a TCP socket its rate, and takes that back whatever becomes of tppd.
#
#	h1 -- s1 -- s2 -- h2, at 8mbit
# guest: long

# shellcheck source=selftests/congestion.sh
. "$(dirname "$0")/../congestion.sh"

# Only eBPF sets the socket's limit, which ss shows behind a slash.
readonly LIMITED='pacing_rate [0-9]+bps/[0-9]{6,7}bps ' FREE='pacing_rate [0-9]+bps '

# CUBIC would keep 90 segments in the switch's queue, or in the host's.
rate_and_send() {
	json_number "$(on h1 tpp rate add --json "$@")" id
	RULE=$VALUE
	defer forget_rule h1 "$RULE"
	connect "$H2"
	wait_for -t 30 little_is_in_flight
}

little_is_in_flight() {
	feed 500000
	socket_shows h1 'cubic .* bytes_acked:([3-9][0-9]{5}|[0-9]{7,}) .* unacked:[1-9] .*notsent:'
}

data_waits_in_the_socket() {
	mark h1
	rate_and_send
	hang_up
	measure h1
	rose h1 paced '>=' 1
	rose h1 unpaced == 0
}

anothers_qdisc_is_no_obstacle() {
	on h1 tc qdisc replace dev eth0 root tbf rate 1gbit burst 1mb limit 1mb
	defer on h1 tc qdisc del dev eth0 root
	rate_and_send --filter "-p tcp"
	hang_up
	assert_contains "$(on h1 tc qdisc show dev eth0 root)" tbf
}

is_free() {
	feed 1000
	socket_shows h1 "$FREE"
}

is_freed_after() {
	[[ $TPP_TEST_DATAPATH == bpf ]] || skip "the module sets no limit that lasts"
	rate_and_send
	wait_for socket_shows h1 "$LIMITED"
	"$@"
	wait_for -t 30 is_free
	hang_up
}

delete_the_rule() {
	on h1 tpp rate del "$RULE"
}

# restart SIGNAL: without the rule.
restart() {
	stop_agent h1 "$1"
	start_agent h1 --fresh {FEED}>&-
}

stop_for_a_while() {
	stop_agent h1 "$1"
	defer start_agent h1 --fresh
}

require_command ss
lab_up line:2 --rate 8mbit
read -ra route < <(on h1 ip route show "$H2/32" | grep . || on h1 ip route show match "$H2")
on h1 ip route replace "${route[@]}" congctl cubic
test_case "another's qdisc is no obstacle to a rule for TCP" anothers_qdisc_is_no_obstacle
test_case "data waits in the socket, and not in a queue" data_waits_in_the_socket
test_case "the limit goes with the rule" is_freed_after delete_the_rule
test_case "and with an agent that stops" is_freed_after stop_for_a_while INT
test_case "and with one that is replaced" is_freed_after restart USR2
test_case "and with one that is killed" is_freed_after stop_agent h1 KILL
test_done
