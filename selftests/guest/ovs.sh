#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Open vSwitch under each datapath: first as the fabric, then as two hypervisors
# whose guests know nothing of TPP. A lab is slow to build, so there is one.
#
#	h1 ---- s1 ---- s2 ---- h2
#	eBPF    eBPF    module  module
#
# timeout: 900
# guest: 6.12

# shellcheck source=selftests/mixed.sh
. "$(dirname "$0")/../mixed.sh"

readonly PATH_PROGRAM='PUSH [Switch:ID]; PUSH [PacketMetadata:InputPort]
	PUSH [PacketMetadata:OutputPort]; PUSH [PacketMetadata:MatchedEntryID]'
# The lab marks the rule towards hN with N.
readonly THERE='{1, 1, 2, 2}, {2, 1, 2, 2}' BACK='{2, 2, 1, 1}, {1, 2, 1, 1}'
readonly S1_6=fd00:1::1 S2=10.1.0.2

# add_flows SWITCH FLOW...: in force on return, as no cached flow is left.
add_flows() {
	printf '%s\n' "${@:2}" | on "$1" ovs-ofctl add-flows br0 -
	on "$1" ovs-appctl revalidator/purge
}

# The fabric

probes_name_ports_and_rules() {
	probe_reads "$THERE" h1 "$H2"
	probe_reads "$BACK" h2 "$H1_6"
}

# No socket is given a port as low as these unless it asks.
the_mark_is_the_entry() {
	local marked="udp,tp_src=4000,actions=set_field:77->pkt_mark,output:2"
	local unmarked="udp,tp_src=4001,actions=output:2"

	add_flows s1 "$marked" "$unmarked"
	add_flows s2 "${marked/77/78}" "$unmarked"
	probe_reads '{1, 1, 2, 77}, {2, 1, 2, 78}' h1 "$H2" --sport 4000
	probe_reads '{1, 1, 2, null}, {2, 1, 2, null}' h1 "$H2" --sport 4001
}

# carries FROM TO ADDRESS HOPS STRIPPER
carries() {
	traffic_reads "$4" "$1" "$3" "$5"
	file_crosses_to_be_stripped "$1" "$2" "$3" "$5"
}

carries_udp() {
	add_rule h1 --carrier udp -e "$PATH_PROGRAM"
	carries h1 h2 "$1" "$THERE" h2
}

carries_ethernet() {
	add_rule h2 --carrier ethernet -e "$PATH_PROGRAM"
	mark h2
	carries h2 h1 "$H1" "$BACK" h1
	has_risen h2 stamped_ethernet 1
}

# has_ports SWITCH "NUMBER:NAME...": a condition for wait_for.
has_ports() {
	on "$1" tpp port list | awk 'NR > 1 { print $1 ":" $2 }' | sort -n | tr '\n' ' ' >"$TMP/ports"
	cat "$TMP/ports"
	[[ $(<"$TMP/ports") == "$2 " ]]
}

outlives_the_database() {
	local folder=/run/tpp/lab/$LAB pid

	pid=$(<"$folder/s2.ovs/ovsdb-server.pid")
	kill "$pid"
	wait_for grep "cannot follow Open vSwitch" "$folder/s2.log"
	probe_reads "$THERE" h1 "$H2"
	wait_for has_ended "$pid"
	on s2 ovsdb-server --remote=punix:db.sock --detach --pidfile -vsyslog:off
	wait_for grep "following Open vSwitch again" "$folder/s2.log"
	assert_lacks "$(<"$folder/s2.log")" detached
}

follows_the_bridge() {
	on "$1" ip link add va type veth peer name vb
	on "$1" ovs-vsctl add-br other -- add-port other vb -- \
		add-port br0 va -- set interface va ofport_request=40
	wait_for has_ports "$1" "1:eth1 2:eth2 40:va"
	on "$1" ovs-vsctl set interface va ofport_request=9
	wait_for has_ports "$1" "1:eth1 2:eth2 9:va"
	on "$1" ovs-vsctl del-port va
	wait_for has_ports "$1" "1:eth1 2:eth2"
}

# Packets that go by way of ovs-vswitchd

has_flow_limit() {
	[[ $(on "$1" ovs-appctl upcall/show) == *"(limit $2)"* ]]
}

# limit_flows COUNT: how many each kernel may cache.
limit_flows() {
	local switch

	for switch in s1 s2; do
		on "$switch" ovs-vsctl set open_vswitch . "other-config:flow-limit=$1"
	done
	for switch in s1 s2; do
		wait_for has_flow_limit "$switch" "$1"
		(($1)) || on "$switch" ovs-appctl revalidator/purge
	done
}

upcalls_keep_the_input_port() {
	probe_reads "$BACK" h2 "$H1_6"
	probe_reads "$THERE" h1 "$H2" --switch 1,2 --reflect
}

# Once rebuilt, such a packet looks like one of the switch's own.
upcalls_admit_no_stranger() {
	role "$1" eth1 none fabric
	mark "$1"
	on h1 datagram -x "$(tpp asm --hex -e "$PATH_PROGRAM")" "$H2" "$TPP_PORT"
	# h1's liveness probes count too.
	wait_for has_risen "$1" drop_untrusted 1
	assert_eq "$(rise "$1" executed)" 0
}

# The hypervisors

become_hypervisors() {
	local n

	for n in 1 2; do
		# Or it would go on probing its peers.
		on "h$n" tpp prefix del 10.0.0.0/8
		on "h$n" tpp prefix del fd00::/16
		on "h$n" tpp port del eth0
		on "s$n" tpp port set "eth$n" --role edge
		on "s$n" tpp add --carrier udp -e "$PATH_PROGRAM"
	done >/dev/null
}

stamps_its_own_traffic() {
	local switch

	for switch in s1 s2; do
		on "$switch" tpp port set br0 --role host
		defer on "$switch" tpp port del br0
	done
	traffic_reads '{1, 0, 2, 1002}' s1 "$S2" s2
	traffic_reads '{2, 0, 1, 1001}' s2 "$S1_6" s1
}

# Only the guests' connections to PORT get through, and so never our wrapper.
drop_by_default() {
	local v flows=()

	for v in "" 6; do
		flows+=("priority=9,udp$v,tp_dst=$PORT,actions=goto_table:2"
			"priority=9,tcp$v,actions=ct(table=1)"
			"table=1,tcp$v,tp_dst=$PORT,ct_state=+new,actions=ct(commit),goto_table:2")
	done
	add_flows "$1" "${flows[@]}" "priority=2,actions=drop" \
		"table=1,ct_state=+est,actions=goto_table:2" \
		"table=2,in_port=1,actions=set_field:2->pkt_mark,output:2" \
		"table=2,in_port=2,actions=set_field:1->pkt_mark,output:1"
}

guests_may_not_send_tpps() {
	local tpp

	tpp=$(tpp asm --hex -e "$PATH_PROGRAM")
	mark s1 s2
	on h1 datagram -x "$tpp" "$H2" "$TPP_PORT"
	on h2 datagram -x "$tpp" "$H1_6" "$TPP_PORT"
	assert_rise s1 drop_untrusted 1
	assert_rise s2 drop_untrusted 1
}

if [[ ! -e /sys/kernel/btf/vmlinux ]]; then
	note "this kernel has no BTF, so every node runs the module"
	TPP_TEST_MIX=kmod
fi
make_file 300000
lab_up line:2 --rate none --switch ovs --datapath "${TPP_TEST_MIX:-mixed}"
test_case "probes name ports and rules" probes_name_ports_and_rules
test_case "a rule's mark is its entry, and without one there is none" \
	the_mark_is_the_entry
test_case "a file crosses on the UDP carrier" carries_udp "$H2_6"
test_case "a file crosses back on the Ethernet carrier" carries_ethernet
test_case "a file crosses in the TCP option" option_reads "$THERE" h1 h2 "$H2"
test_case "a file crosses back in it" option_reads "$BACK" h2 h1 "$H1_6"
test_case "tppd outlives a restart of ovsdb-server" outlives_the_database

limit_flows 0
test_case "upcalls keep a TPP's input port" upcalls_keep_the_input_port
test_case "upcalls carry a stamped file" carries_udp "$H2"
test_case "upcalls carry the TCP option" option_reads "$THERE" h1 h2 "$H2_6"
for switch in s1 s2; do
	test_case "upcalls let out no TPP from a port without a role, $switch" \
		upcalls_admit_no_stranger "$switch"
done
become_hypervisors
test_case "upcalls carry a guest's file" file_crosses h1 h2 "$H2"
limit_flows 1000

test_case "a hypervisor stamps its own traffic too" stamps_its_own_traffic
drop_by_default s1
drop_by_default s2
test_case "guests cross both firewalls, IPv4" carries h1 h2 "$H2" "$THERE" s2
test_case "guests cross both firewalls, IPv6" carries h1 h2 "$H2_6" "$THERE" s2
test_case "guests cross them back, IPv4" carries h2 h1 "$H1" "$BACK" s1
test_case "guests cross them back, IPv6" carries h2 h1 "$H1_6" "$BACK" s1
test_case "a guest's own TPP is dropped" guests_may_not_send_tpps
for switch in s1 s2; do
	test_case "ports come, go and change their numbers, $switch" \
		follows_the_bridge "$switch"
done
test_done
