#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The module with no tppd: results, peers, neighbours, and devices that change.

# shellcheck source=selftests/kmod.sh
. "$(dirname "$0")/../kmod.sh"

results_arrive() {
	start_watch a --count 1
	flow_to 10.0.0.2 udp 1000
	await "$JOB"
	assert_json "$(<"$TMP/results")" '.kind == "echo" and
		.hops == [{"Switch:ID": 7, "PacketMetadata:OutputPort": 2}]'
}

# Netlink tells only whether some namespace has a listener.
nothing_is_lost_unwatched() {
	start_watch a --summary
	flow_to 10.0.0.2 udp 500000
	assert_eq "$(counts b reported results_lost)" "0 0"
}

probes_are_answered() {
	local to

	for to in 10.0.0.2 fd00::2 10.0.0.9; do
		assert_eq "$(number_in "$(at a tpp exec "$to" -e 'PUSH [Switch:ID]' \
			--wait "$(scaled 1)s" --json)" Switch:ID)" 7
	done
}

# all_are_counted UNWATCHED: a condition on b's stripped packets.
all_are_counted() {
	local stripped reported lost

	read -r stripped reported lost < <(counts b stripped reported results_lost)
	echo "$stripped stripped, $1 unwatched, $reported reported, $lost lost"
	((lost > 0 && $1 + reported + lost == stripped))
}

losses_are_counted() {
	local unwatched

	# Large results, so that few fill the watcher's socket.
	add_rule a --wide --hops 127 --priority 1
	unwatched=$(counts b stripped)
	start_watch b --summary
	kill -STOP "$JOB"
	defer kill -CONT "$JOB"
	at a kmod_bypass 9000
	wait_for -t 2 all_are_counted "$unwatched"
}

# The debug kernel complains if these meet the hook with preemption on.
the_qdisc_can_be_bypassed() {
	local before

	wait_for stamps 10.0.0.2
	before=$(counts b stripped)
	at a kmod_bypass 10
	wait_for passes b stripped $((before + 9))
}

deleting_a_prefix_forgets_its_peers() {
	at a tpp prefix add fd00::2/128
	wait_for stamps fd00::2
	at a tpp prefix del 10.0.0.0/24
	at a tpp prefix del fd00::/64
	defer allow a
	run at a tpp peers
	assert_contains "$OUT" fd00::2
	assert_lacks "$OUT" 10.0.0.2
	assert_fails stamps 10.0.0.2
}

port_is() {
	assert_json "$(at "$1" tpp port list --json)" "$2"
}

# lacks_port NODE DEVICE
lacks_port() {
	[[ $(at "$1" tpp port list --json) != *\"$2\"* ]]
}

ports_follow_devices() {
	add_node x && add_node y
	ip -n "$NS-x" link add p type veth peer name q
	at x tpp port set p --role edge
	at x tpp port set q --role fabric --capacity 1mbit
	ip -n "$NS-x" -batch - <<-END
		link set p name r mtu 9000
		link set r up
		link set q up
	END
	port_is x '[.ports[] | .number, .name, .mtu, .capacity] ==
		[1, "r", 9000, 1e10, 2, "q", 1500, 1e6]'
	ip -n "$NS-x" link set r netns "$NS-y"
	port_is x '[.ports[] | .name, .state] == ["q", "no-carrier"]'
	lacks_port y r
	at y tpp port set r --role host
	ip -n "$NS-x" link del q
	lacks_port x q
	lacks_port y r
}

# From Linux 6.15 a dummy has the lock that mlx5 has, and holds it as it comes up.
locked_devices_come_up() {
	add_node z
	ip -n "$NS-z" -batch - <<-END
		link add low type dummy
		link add high link low type vlan id 5
	END
	at z tpp port set low --role fabric
	at z tpp port set high --role fabric
	ip -n "$NS-z" -batch - <<-END
		link set low up
		link set high up
		link set low down
		link set low up
		link set low mtu 1400
	END
	port_is z '[.ports[] | .state, .mtu] == ["up", 1400, "up", 1400]'
}

# Its large packets have a type of GSO of their own.
accurate_ecn_is_stamped() {
	local node before

	[[ -e /proc/sys/net/ipv4/tcp_ecn_option ]] || skip "this kernel has no accurate ECN"
	for node in a b; do
		at "$node" sysctl -qw net.ipv4.tcp_ecn=3
		defer at "$node" sysctl -qw net.ipv4.tcp_ecn=2
	done
	wait_for stamps 10.0.0.2
	before=$(counts a stamped)
	flow_to 10.0.0.2 tcp 1000000
	assert_eq "$(counts a skip_offload)" 0
	assert_gt "$(counts a stamped)" "$before"
}

# The harness fails the run if this leaks a device or touches freed memory.
namespaces_go_with_live_peers() {
	wait_for stamps 10.0.0.2
	ip netns del "$NS-a"
	wait_for lacks_port s eth1
}

neighbours_are_undisturbed() {
	require_command nft
	wait_for stamps 10.0.0.2
	at b nft -f - <<-END
		table netdev t {
			chain in {
				type filter hook ingress device eth0 priority 0
				udp dport 7070 counter
			}
		}
	END
	at a tc -batch - <<-END
		qdisc add dev eth0 clsact
		filter add dev eth0 egress protocol ip u32 match ip dport 0x6666 0xffff \
			match u8 0x12 0xff at 28 action pass
	END
	flow_to 10.0.0.2 udp 5000
	at a tpp port del eth0
	at b tpp port del eth0
	flow_to 10.0.0.2 udp 2000
	at a tpp port set eth0 --role host
	at b tpp port set eth0 --role host
	assert_contains "$(at b nft list table netdev t)" "packets 7 "
	assert_contains "$(at a tc -s filter show dev eth0 egress)" " 5 pkt"
}

wire_up && give_roles
add_rule a --carrier udp --echo
wait_for stamps 10.0.0.2
test_case "a rule's results come back" results_arrive
test_case "a watcher elsewhere makes no result count as lost" nothing_is_lost_unwatched
test_case "hosts and switches answer standalone probes" probes_are_answered
test_case "packets that bypass the qdisc are stamped" the_qdisc_can_be_bypassed
test_case "TCP with accurate ECN is stamped" accurate_ecn_is_stamped
test_case "results that a listener has no room for are counted" losses_are_counted
test_case "netfilter sees bare packets, tc stamped ones, and both outlast a port" \
	neighbours_are_undisturbed
test_case "deleting a prefix forgets the peers that it alone covered" \
	deleting_a_prefix_forgets_its_peers
test_case "ports follow devices that change, move and go" ports_follow_devices
test_case "a port comes up under its device's lock" locked_devices_come_up
test_case "a namespace can go while its peers are probed" namespaces_go_with_live_peers
test_done
