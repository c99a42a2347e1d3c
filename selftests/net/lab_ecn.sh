#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tpp lab up --ecn, the DCTCP that it supplies, and tpp lab run congestion.
#
#	h1 -- s1 -- h2, at 20mbit
# guest: long

# shellcheck source=selftests/congestion.sh
. "$(dirname "$0")/../congestion.sh"

# count NODE NAME: one of the kernel's.
count() {
	on "$1" nstat -asz "$2" | awk 'NR == 2 { print $2 }'
}

use_dctcp() {
	local node route

	for node in h1 h2; do
		while read -ra route; do
			on "$node" ip "$1" route replace "${route[@]}" congctl dctcp
		done < <(on "$node" ip "$1" route show | grep via)
	done
}

# The threshold is 10 segments. Reno would fill the queue, with 90, and lose some.
marks_hold_the_window() {
	local marked

	marked=$(count h1 TcpExtTCPDeliveredCE)
	use_dctcp "$1"
	connect "$TO"
	wait_for -t 30 sending_shows 'dctcp .* cwnd:([2-9]|[12][0-9]) .* bytes_acked:[0-9]{7}'
	hang_up
	assert_gt "$(count h1 TcpExtTCPDeliveredCE)" "$marked" "segments whose mark was echoed"
}

a_short_queue_is_not_marked() {
	local marked

	marked=$(count h2 IpExtInCEPkts)
	pings 5 -Q 2 "$H2"
	assert_eq "$(count h2 IpExtInCEPkts)" "$marked"
	assert_ge "$(count h2 IpExtInECT0Pkts)" 5
	assert_json "$(tpp lab show --name "$LAB" --json)" '.ecn == 15000'
}

labs_share_dctcp() {
	local first had=0

	! is_registered dctcp || had=1
	lab_up line:1 --ecn 9kb --datapath none
	first=$LAB
	lab_up line:1 --ecn 9kb --datapath none
	LAB=$first lab_down
	is_registered dctcp
	lab_down
	((had)) || [[ -d /sys/module/tcp_dctcp ]] || wait_for is_unregistered dctcp
}

bad_thresholds_are_refused() {
	assert_status 2 tpp lab up line:1 --name "$LAB-c" --ecn 0
	assert_contains "$ERR" "--ecn is out of range"
	assert_status 2 tpp lab up line:1 --name "$LAB-c" --ecn 1mb
	assert_status 2 tpp lab up line:1 --name "$LAB-c" --ecn 9kb --rate none
	assert_contains "$ERR" "nothing queues"
}

the_experiment_measures_each_part() {
	assert_status 0 tpp lab run congestion --schemes dctcp,hpcc --rate 20mbit --scale 0.01 \
		--duration 400ms --json --plot "$TMP/plot.svg"
	assert_json "$OUT" '.results | keys == ["dctcp", "hpcc"] and all(
		.goodput_mbit > 0 and .goodput_mbit < 40 and .rtt_ms > 0 and .jain > 0.3 and
		.short_p99_ms > 0 and .large_fct_ms > 0 and .incast_p99_ms > 0 and .unfinished == 0)'
}

require_command ss nstat ping
test_case "labs share DCTCP, and the last takes it away" labs_share_dctcp
lab_up line:1 --rate 20mbit --ecn 15000
test_case "a short queue is not marked" a_short_queue_is_not_marked
TO=$H2 test_case "DCTCP keeps near the threshold, IPv4" marks_hold_the_window -4
TO=$H2_6 test_case "DCTCP keeps near the threshold, IPv6" marks_hold_the_window -6
test_case "bad thresholds are refused" bad_thresholds_are_refused
test_case "the congestion experiment measures each part" the_experiment_measures_each_part
test_done
