#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# A lab of Open vSwitch bridges, with a loop for the lab to break.
#
#	h1 -- s1 -- s3 or s4 -- s2 -- h2
# guest: 6.1

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

carries_both_families() {
	local address

	for address in "$(addr h2)" "$(addr6 h2)" "$(addr s3)"; do
		on h1 ping -c 1 -W "$(scaled 2)" "$address"
	done
}

uses_the_kernel_datapath() {
	assert_contains "$(on s1 ovs-dpctl show)" "eth1"
}

keeps_our_queues() {
	assert_contains "$(on s1 tc qdisc show dev eth1)" tbf
	assert_eq "$(on s1 ovs-vsctl --bare --columns type list qos)" linux-noop
}

init_finds_the_bridge() {
	assert_match "$(on s1 tpp init)" 'bridges:[^{]*[{]name: "br0", role: fabric, openflow_numbers: true[}]'
}

down_ends_the_servers() {
	local pids pid

	pids=$(cat "/run/tpp/lab/$LAB"/*.ovs/*.pid)
	assert_eq "$(wc -l <<<"$pids")" 8 servers
	lab_down
	for pid in $pids; do
		wait_for has_ended "$pid"
	done
}

lab_up leafspine:2,2,1 --switch ovs --datapath none
test_case "it carries IPv4 and IPv6" carries_both_families
test_case "it uses the kernel datapath" uses_the_kernel_datapath
test_case "it leaves the lab's queues in place" keeps_our_queues
test_case "tpp init finds its bridge" init_finds_the_bridge
test_case "down ends each switch's two servers" down_ends_the_servers
test_done
