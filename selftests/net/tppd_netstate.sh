#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tppd follows the kernel's devices, shapers, routes and bridge entries.
# guest: 6.12 ports follow devices|routes keep their IDs|bridge entries

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/tppd.sh
. "$ROOT/selftests/tppd.sh"

PORTS='[.ports[] | "\(.name):\(.number)"] | sort | join(" ")'

follows_devices() {
	box_up
	start_tppd "ports: [{name: 'a*', role: fabric}, {name: late, role: host, number: 1}]"
	assert_eq "$(ask status "$PORTS")" "a1:2 a2:3"
	add_pair late b3
	wait_for says status "$PORTS" "a1:2 a2:3 late:1"
	inside ip link del a1
	wait_for says status "$PORTS" "a2:3 late:1"
	add_pair a1 b1
	wait_for says status "$PORTS" "a1:2 a2:3 late:1"
	inside ip link set a2 down
	inside ip link set a2 name other
	wait_for says status "$PORTS" "a1:2 late:1"
	inside ip link set other name a9
	wait_for says status "$PORTS" "a1:2 a9:3 late:1"
	assert_lacks "$(<"$LOG")" warning
}

stays_through_a_bridge() {
	box_up
	start_tppd "ports: [{name: a1, role: fabric}]"
	inside ip link add br0 type bridge
	inside ip link set a1 master br0
	inside ip link set a1 nomaster
	inside ip link set a1 mtu 1400
	wait_for says status '.ports[0].mtu' 1400
	assert_lacks "$(<"$LOG")" detached
}

follows_a_bridge() {
	box_up
	start_tppd "bridges: [{name: br0, role: edge}]" "ports: [{name: a2, role: fabric}]"
	inside ip link add br1 type bridge
	inside ip link set a1 master br1
	inside ip link set a2 master br1
	inside ip link set br1 name br0
	wait_for says status '[.ports[] | .name, .role] | join(" ")' "a2 fabric a1 edge"
	inside ip link set a1 nomaster
	wait_for says status "$PORTS" a2:1
	reload "bridges: [{name: b1, role: edge}]"
	assert_contains "$(<"$LOG")" "b1 is not a bridge"
}

refuses_an_ingress_qdisc() {
	[[ $TPP_TEST_DATAPATH == bpf ]] || skip "the module needs no qdisc"
	box_up
	start_tppd
	inside tc qdisc add dev a1 ingress
	assert_fails inside tpp port set a1 --role host
	assert_contains "$ERR" "a1 has an ingress qdisc"
	assert_eq "$(inside tc filter show dev a1 ingress)" ""
	inside tc qdisc add dev a2 clsact
	inside tpp port set a2 --role host
}

follows_capacity() {
	local rate='.ports[] | select(.name == "a1") | .capacity'

	box_up
	start_tppd "ports: [{name: a1, role: fabric}, {name: a2, role: fabric, capacity: 7mbit}]"
	assert_eq "$(ask status "$rate")" 10000000000 "a veth's speed"
	inside tc qdisc add dev a2 root tbf rate 100mbit burst 32kb limit 64kb
	inside tc qdisc add dev a1 root tbf rate 100mbit burst 32kb limit 64kb
	wait_for says status "$rate" 100000000
	assert_eq "$(ask status "${rate/a1/a2}")" 7000000
	inside tc qdisc change dev a1 root tbf rate 40gbit burst 1mb limit 2mb
	wait_for says status "$rate" 40000000000
	inside tc qdisc del dev a1 root
	wait_for says status "$rate" 10000000000
	inside tc qdisc add dev a1 root handle 1: htb || skip "the kernel lacks HTB"
	inside tc class add dev a1 parent 1: classid 1:1 htb rate 50mbit
	inside tc class add dev a1 parent 1:1 classid 1:2 htb rate 10mbit
	wait_for says status "$rate" 50000000
}

rules_follow_their_device() {
	box_up
	start_tppd "rules: [{program: 'PUSH [Switch:ID]', filter: -o late}]"
	assert_eq "$(ask status .rules)" 0
	for _ in 1 2; do
		add_pair late b3
		wait_for says list '.rules[].filter' "-o late"
		inside ip link del late
		wait_for says status .rules 0
	done
}

# entry START FIELD: a filter for the entry whose text starts so.
entry() {
	echo ".entries[] | select(.entry | startswith(\"$1\")) | .$2"
}

numbers_routes() {
	local net=10.9.0.0/16 first second

	box_up
	inside ip address add 10.0.1.1/24 dev a1
	inside ip route add "$net" via 10.0.1.2 metric 20
	start_tppd
	first=$(ask entries "$(entry "$net" id)")
	inside ip route add "$net" via 10.0.1.3 metric 10
	wait_for says entries "$(entry "$net" entry)" "$net metric 10 via 10.0.1.3 dev a1"
	second=$(ask entries "$(entry "$net" id)")
	inside ip route replace "$net" via 10.0.1.4 metric 10
	wait_for says entries "$(entry "$net" entry)" "$net metric 10 via 10.0.1.4 dev a1"
	assert_gt "$(ask entries "$(entry "$net" id)")" "$second"
	inside ip route del "$net" metric 10
	wait_for says entries "$(entry "$net" id)" "$first"
	inside ip route append "$net" via 10.0.1.5 metric 20
	inside ip route del "$net" via 10.0.1.2
	wait_for says entries "$(entry "$net" entry)" "$net metric 20 via 10.0.1.5 dev a1"
	# The kernel does not announce the routes that go with a device.
	inside ip link set a1 down
	wait_for says entries "$(entry "$net" id)" ""
}

follows_ipv6_paths() {
	local net=fd09::/64 text

	text=$(entry "$net" entry)
	box_up
	start_tppd
	inside ip route add "$net" via fe80::1 dev a1
	inside ip route append "$net" via fe80::2 dev a2
	wait_for says entries "$text" \
		"$net metric 1024 nexthop via fe80::1 dev a1 nexthop via fe80::2 dev a2"
	inside ip route del "$net" via fe80::1 dev a1
	wait_for says entries "$text" "$net metric 1024 via fe80::2 dev a2"
}

numbers_bridge_entries() {
	local mac=02:00:00:00:00:09

	box_up
	inside ip link add br0 up type bridge
	inside ip link set a1 master br0
	inside ip link set a2 master br0
	inside bridge fdb add "$mac" dev a1 master static
	start_tppd
	wait_for says entries "$(entry "$mac master" entry)" "$mac master br0 dev a1"
	inside bridge fdb replace "$mac" dev a2 master static
	wait_for says entries "$(entry "$mac master" entry)" "$mac master br0 dev a2"
	inside ip link del br0
	wait_for says entries "$(entry "$mac" id)" ""
}

survives_lost_events() {
	local kept

	box_up
	inside ip route add 10.8.0.0/16 dev a1
	inside ip route add 10.9.0.0/16 dev a1
	start_tppd "ports: [{name: 'a*', role: fabric}]"
	kept=$(ask entries "$(entry 10.8.0.0/16 id)")
	kill -s STOP "$TPPD"
	defer kill -s CONT "$TPPD"
	seq 0 29999 |
		awk '{ print "route add 11.0." int($1 / 256) "." $1 % 256 " dev a1" }' |
		inside ip -batch -
	inside ip route del 10.9.0.0/16
	inside ip link del a2
	add_pair a3 b3
	kill -s CONT "$TPPD"
	wait_for says status "$PORTS" "a1:1 a3:2"
	wait_for -t 30 says entries '.entries | length' 30001
	assert_eq "$(ask entries "$(entry 10.8.0.0/16 id)")" "$kept"
	assert_contains "$(<"$LOG")" "missed some"
}

test_case "ports follow devices that come, go and are renamed" follows_devices
test_case "a port stays through joining and leaving a bridge" stays_through_a_bridge
test_case "a listed bridge's members are ports" follows_a_bridge
test_case "a host port with an ingress qdisc is refused" refuses_an_ingress_qdisc
test_case "capacity follows the shaper" follows_capacity
test_case "a rule follows the device in its filter" rules_follow_their_device
test_case "routes keep their IDs, and the lowest metric wins" numbers_routes
test_case "an IPv6 route's paths come and go singly" follows_ipv6_paths
test_case "bridge entries are numbered" numbers_bridge_entries
test_case "lost events are made good" survives_lost_events
test_done
