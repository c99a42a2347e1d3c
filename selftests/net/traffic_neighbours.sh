#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Others' tc filters, stacked devices and our own packets:  h1 - s1 - s2 - h2
# guest: 6.12

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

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

our_own_packets_stay_bare() {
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
for node in h1 s1 h2; do
	on $node ip link add spy up type veth peer name nowhere
	on $node ip link set nowhere up arp off
done
for_both "others' filters run before and after ours, and outlast the ports" filters_run_and_stay
for_both "a device and its parent stamp a packet once" a_device_and_its_parent
for_both "echoes and probes are not stamped" our_own_packets_stay_bare
for_both "two switches with one ID both run it" two_switches_with_one_id
test_done
