#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The module with no tppd: results, peers, queues, and devices that change.

# shellcheck source=selftests/kmod.sh
. "$(dirname "$0")/../kmod.sh"

results_arrive() {
	add_rule a --echo
	wait_for stamps 10.0.0.2
	start_watch a --count 1
	flow_to 10.0.0.2 udp 1000
	await "$JOB"
	assert_json "$(<"$TMP/results")" '.kind == "echo" and
		.hops == [{"Switch:ID": 7, "PacketMetadata:OutputPort": 2}]'
}

probes_are_answered() {
	local to

	for to in 10.0.0.2 fd00::2 10.0.0.9; do
		assert_json "$(at a tpp exec "$to" -e 'PUSH [Switch:ID]' --wait 1s --json)" \
			'.hops[0]."Switch:ID" == 7'
	done
}

# all_are_counted UNWATCHED: a condition on b's stripped packets.
all_are_counted() {
	local stripped reported lost

	read -r stripped reported lost < <(counts b stripped reported results_lost)
	echo "$stripped stripped, $1 unwatched, $reported reported, $lost lost"
	((lost > 0 && $1 + reported + lost == stripped))
}

pings_are_stamped() {
	at a ping -c 1 10.0.0.2 && at a tpp list --json | jq -e '.rules[0].stamped > 0'
}

losses_are_told() {
	local unwatched

	# Large results, so that few fill the watcher's socket.
	add_rule a --wide --hops 127
	wait_for pings_are_stamped
	unwatched=$(($(counts b stripped) - $(counts b reported)))
	start_watch b --summary
	kill -STOP "$JOB"
	defer kill -CONT "$JOB"
	at a ping -qf -c 9000 10.0.0.2
	wait_for -t 2 all_are_counted "$unwatched"
}

deleting_a_prefix_forgets_its_peers() {
	add_rule a
	at a tpp prefix add fd00::2/128
	wait_for stamps 10.0.0.2
	wait_for stamps fd00::2
	at a tpp prefix del 10.0.0.0/24
	at a tpp prefix del fd00::/64
	defer allow a
	assert_json "$(at a tpp peers --json)" '[.peers[].remote] == ["fd00::2"]'
	assert_fails stamps 10.0.0.2
}

# s_reads NAME: what the switch reports on the way from a to b.
s_reads() {
	at a tpp exec 10.0.0.2 --reflect --wait 1s --wide -e "PUSH [$1]" --json |
		jq -e '.hops[0][]'
}

# queues_are_read QDISC QUEUE
queues_are_read() {
	local before

	at s tc qdisc replace dev eth2 root "$1" 2>/dev/null || skip "the kernel has no $1"
	defer at s tc qdisc del dev eth2 root
	before=$(s_reads "$2:TX-Packets")
	flow_to 10.0.0.2 udp 100000
	assert_ge "$(s_reads "$2:TX-Packets")" $((before + 100))
}

port_is() {
	assert_json "$(at "$1" tpp port list --json)" "$2"
}

ports_follow_devices() {
	add_node x && add_node y
	ip -n "$NS-x" link add p type veth peer name q
	at x tpp port set p --role edge
	at x tpp port set q --role fabric --capacity 1mbit
	port_is x '[.ports[] | .number, .state] == [1, "down", 2, "down"]'
	ip -n "$NS-x" -batch - <<-END
		link set p name r mtu 9000
		link set r up
		link set q up
	END
	port_is x '.ports[0] | .name == "r" and .mtu == 9000 and .capacity == 1e10'
	ip -n "$NS-x" link set r netns "$NS-y"
	port_is x '[.ports[] | .name, .capacity] == ["q", 1e6]'
	port_is y '.ports == []'
	at y tpp port set r --role host
	ip -n "$NS-x" link del q
	port_is x '.ports == []'
	port_is y '.ports == []'
}

# The harness fails the run if this leaks a device or touches freed memory.
namespaces_go_with_live_peers() {
	NS=$(unique_name)
	wire_up && give_roles
	add_rule a
	wait_for stamps 10.0.0.2
	ip netns del "$NS-a"
	wait_for port_is s '[.ports[].name] == ["eth2"]'
}

other_hooks_see_bare_packets() {
	require_command nft
	at b nft -f - <<-END
		table netdev t {
			chain in {
				type filter hook ingress device eth0 priority 0
				udp dport 7070 counter
			}
		}
	END
	defer at b nft delete table netdev t
	add_rule a
	wait_for stamps 10.0.0.2
	at b nft flush chain netdev t in \; add rule netdev t in udp dport 7070 counter
	flow_to 10.0.0.2 udp 5000
	assert_contains "$(at b nft list table netdev t)" "packets 5 "
}

wire_up && give_roles
test_case "a rule's results come back" results_arrive
test_case "hosts and switches answer standalone probes" probes_are_answered
test_case "results that a listener has no room for are counted" losses_are_told
test_case "a per-CPU qdisc is read" queues_are_read pfifo_fast Queue
test_case "each queue under mq is read" queues_are_read mq Queue
test_case "other netdev chains see bare packets" other_hooks_see_bare_packets
test_case "deleting a prefix forgets the peers that it alone covered" \
	deleting_a_prefix_forgets_its_peers
test_case "ports follow devices that change, move and go" ports_follow_devices
test_case "a namespace can go while its peers are probed" namespaces_go_with_live_peers
test_done
