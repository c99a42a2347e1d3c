#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Others' tc filters, stacked devices and our own packets:  h1 - s1 - s2 - h2
# guest: 6.12

# shellcheck source=selftests/connections.sh
. "$(dirname "$0")/../connections.sh"

readonly SIZE=333 COUNT=5

# spy NODE DEVICE ingress|egress PRIORITY: a filter that copies all of TO's IP
# version to the device `spy`, and lets the next one run.
spy() {
	local protocol=ip

	[[ $TO != *:* ]] || protocol=ipv6
	on "$1" tc qdisc replace dev "$2" clsact
	on "$1" tc filter add dev "$2" "$3" prio "$4" protocol "$protocol" u32 match u32 0 0 \
		action mirred egress mirror dev spy continue
	defer on "$1" tc filter del dev "$2" "$3" prio "$4"
}

# copies NODE DEVICE ingress|egress: the fewest that any filter there has made.
copies() {
	on "$1" tc -s filter show dev "$2" "$3" | awk '$1 == "Sent" { print $4 }' | sort -n | head -n 1
}

# arrive_stamped: each datagram is stamped once, and comes out whole.
arrive_stamped() {
	warm_up h2 stripped "$TO"
	mark h1 h2
	serve h2 datagram "$PORT"
	on h1 datagram -n "$COUNT" -s "$SIZE" "$TO" "$PORT"
	wait_for has_received "$COUNT"
	assert_rise h1 stamped "$COUNT"
	stop "$JOB"
}

filters_run_and_stay() {
	local -a hooks=("h1 eth0 egress" "s1 eth1 ingress" "s1 eth2 egress" "h2 eth0 ingress") hook
	local -A before
	local each

	add_rule h1 --filter "-p udp -d $TO" -e "$PROGRAM"
	warm_up h2 stripped "$TO"
	for each in "${hooks[@]}"; do
		read -ra hook <<<"$each"
		spy "${hook[@]}" 2
		spy "${hook[@]}" 65530
	done
	arrive_stamped
	for each in "${hooks[@]}"; do
		read -ra hook <<<"$each"
		before[$each]=$(copies "${hook[@]}")
		assert_ge "${before[$each]}" "$COUNT" "copies at $each"
	done
	role h1 eth0 none host
	role s1 eth1 none fabric
	role s1 eth2 none fabric
	role h2 eth0 none host
	pings "$COUNT" "$TO"
	for each in "${hooks[@]}"; do
		read -ra hook <<<"$each"
		assert_ge "$(copies "${hook[@]}")" $((${before[$each]} + COUNT)) "later copies at $each"
	done
}

# h1 sends through a macvlan on eth0, and both are host ports.
a_device_and_its_parent() {
	local from=$FROM length=32 route

	forget_peers h1
	[[ $TO != *:* ]] || length=128
	read -ra route < <(on h1 ip route get "$TO")
	on h1 ip link add child link eth0 up type macvlan
	defer on h1 ip link del child
	on h1 tpp port set child --role host
	on h1 ip route add "$TO/$length" via "$(grep -oP '(?<=via )\S+' <<<"${route[*]}")" \
		dev child onlink src "$from"
	add_rule h1 --filter "-p udp -d $TO" -e "$PROGRAM"
	arrive_stamped
	pings "$COUNT" "$TO"
}

# queue_above bridge|macvlan ROLE: s1 sends to TO through such a device on eth2. Its
# queue parts a packet's two hooks, so that other packets come between them.
queue_above() {
	local gateway

	[[ $(on s1 ip route get "$TO") =~ via\ ([^ ]+) ]]
	gateway=${BASH_REMATCH[1]}
	defer on s1 ip link del upper
	if [[ $1 == bridge ]]; then
		on s1 ip link add upper address "$(mac s1 eth2)" up type bridge
		on s1 ip link set eth2 master upper
	else
		on s1 ip link add upper link eth2 up type macvlan
	fi
	on s1 tc qdisc add dev upper root tbf rate "$((10000 / TPP_TEST_SLOW))kbit" burst 4kb limit 1mb
	on s1 tpp port set upper --role "$2" --number 3
	on s1 ip neigh add "$gateway" lladdr "$(mac s2 eth1)" dev upper
	ip_of s1 route add "$TO" via "$gateway" dev upper onlink table 7
	ip_of s1 rule add table 7
	defer ip_of s1 rule del table 7
}

has_queued() {
	json_number "$(on s1 tc -s -j qdisc show dev upper root)" overlimits
	assert_gt "$VALUE" 0 "waits in the queue"
}

# s1 is a container host here, and h1 its guest.
stamped_above_a_queue() {
	local prefix

	# Or it would go on probing its peers, through a port that drops probes.
	for prefix in 10.0.0.0/8 fd00::/16; do
		on h1 tpp prefix del "$prefix"
		defer on h1 tpp prefix add "$prefix"
	done
	forget_peers s1
	role h1 eth0 none host
	role s1 eth1 none fabric
	role s1 eth2 host fabric
	queue_above "$1" host
	add_rule s1 --carrier udp --filter "-p udp -d $TO" -e "$PROGRAM"
	warm_up h2 stripped "$TO"
	mark s1
	serve h2 datagram "$PORT"
	on h1 datagram -n 50 -s 1000 "$TO" "$PORT"
	assert_received 50 '1000 0 62 intact'
	assert_rise s1 stamped 50
	rose s1 drop_untrusted == 0
	has_queued
}

run_above_a_queue() {
	local carrier

	queue_above "$1" fabric
	stamp h1 --carrier udp --filter "-d $TO"
	collect_at h2 on h1 datagram -s 1200 "$TO" "$PORT"
	answer_at h2
	for carrier in udp tcp; do
		[[ $carrier == udp ]] || stamp h1 --carrier tcp --priority 1
		ask -s 50000 "$TO"
		results_hold h2 "(map(select(.carrier == \"$carrier\")) | bytes >= 25000) and
			all([.hops[].\"Switch:ID\"] == [1, 2])"
	done
	has_queued
}

our_own_packets_stay_bare() {
	forget_peers h1
	add_rule h1 --echo --filter "-p udp -d $TO" -e "$PROGRAM"
	add_rule h2 --filter "-p udp -d $FROM" -e "$PROGRAM"
	watch_one h1 on h1 datagram "$TO" "$PORT"
	arrive_stamped
	measure h2
	rose h2 stamped == 0
}

two_switches_with_one_id() {
	on s2 tpp switch set --id 1
	defer on s2 tpp switch set --id 2
	add_rule h1 --filter "-p udp -d $TO" -e "$PROGRAM"
	watch_one h2 on h1 datagram "$TO" "$PORT"
	assert_json "$OUT" '[.hops[]."Switch:ID"] == [1, 1]'
}

require_command ping
lab_up line:2 --rate none
no_tail_probes h1 h2
for node in h1 s1 h2; do
	on $node ip link add spy up type veth peer name nowhere
	on $node ip link set nowhere up arp off
done
for_both "others' filters run before and after ours, and outlast the ports" filters_run_and_stay
for_both "a device and its parent stamp a packet once" a_device_and_its_parent
for_both "echoes and probes are not stamped" our_own_packets_stay_bare
for_both "two switches with one ID both run it" two_switches_with_one_id
for upper in bridge macvlan; do
	for_both "a queue between a $upper and its port costs no stamped packet" stamped_above_a_queue $upper
	for_both "nor does it make a hop run twice, on a $upper" run_above_a_queue $upper
done
test_done
