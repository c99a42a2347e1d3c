#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Prediction-based routing behind Open vSwitch, where nothing can be held.
# guest: 6.12

# shellcheck source=selftests/cluster.sh
. "$(dirname "$0")/../cluster.sh"
# shellcheck source=selftests/routes.sh
. "$(dirname "$0")/../routes.sh"

a_flow_starts_unrouted_and_moves_at_a_gap() {
	add_route s1 --policy pfr --period 1s
	trickle "$TO"
	wait_for routes_show s1 'any(.flows[]; .dport == 9 and .ports == [2] and .moves > 0)'
	datagrams_arrive 20 -i 20000
}

lab_up line:2 --switch ovs --edge --brokers 1
TO=$H2 test_case "a flow starts unrouted, and moves at a gap" a_flow_starts_unrouted_and_moves_at_a_gap
test_done
