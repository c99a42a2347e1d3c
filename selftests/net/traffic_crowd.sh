#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# More peers than the table holds:  h1 - s1 - h2
# guest: 6.12

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

a_full_table_of_peers_costs_no_packet() {
	on s1 ip route add blackhole 10.8.0.0/16
	add_rule h1 -e "$PROGRAM"
	mark h1
	on h1 scatter 10.8.0.1 17000 1 1
	wait_for has_risen h1 skip_no_memory 1
	serve h2 datagram "$PORT"
	on h1 datagram -n 20 "$H2" "$PORT"
	assert_received 20 '100 0 63 intact'
	on h1 tpp prefix del 10.0.0.0/8
	on h1 tpp prefix add 10.0.0.0/8
	warm_up h1 stamped "$H2"
}

lab_up line:1 --rate none
test_case "a full table of peers costs no packet, and can be emptied" a_full_table_of_peers_costs_no_packet
test_done
