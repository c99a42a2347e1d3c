#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Captured traffic comes out of stamp, execute and strip as it went in.
# guest: 6.12

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

readonly CAPTURES=$ROOT/../shared/data/pcaps

# Bridges pass every frame as it is, and the nodes stamp to any address.
open_fabric() {
	local node

	for node in s1 s2; do
		transparent_bridge "$node"
	done
	for node; do
		on "$node" tpp prefix add 0.0.0.0/0
		on "$node" tpp prefix add ::/0
	done
	MACS=$(mac h2 eth0)$(mac h1 eth0)
	# Whatever comes from h1 is taken for a replayed frame.
	on h1 sysctl -q net.ipv6.conf.eth0.disable_ipv6=1
}

transparent_bridge() {
	# The bit of the mask is LLDP's.
	on "$1" ip link set br0 type bridge mcast_snooping 0 group_fwd_mask 0x4000
	on "$1" sysctl -qe net.bridge.bridge-nf-call-{ip,ip6,arp}tables=0
}

# send due|rest: sets SENT to the number of frames.
send() {
	SENT=$(on h1 replay "$1" $((MTU - 40 - WRAPPER)) eth0 "/run/netns/tpp.$LAB.h2" \
		"$FAR_DEVICE" "${MACS//:/}" "$CAPTURES"/*)
}

# all_due_are_stamped STAMPER CARRIER: each pair of addresses is a peer, which must
# first answer its probes. Until it has on Ethernet, it takes the UDP carrier.
all_due_are_stamped() {
	mark "$1"
	send due || return
	measure "$1"
	echo "$(rise "$1" stamped) of $SENT stamped, $(rise "$1" stamped_ethernet) on Ethernet"
	(($(rise "$1" stamped) == SENT)) || return
	[[ $2 == udp ]] || (($(rise "$1" stamped_ethernet) > SENT / 2))
}

# captures_cross CARRIER STAMPER STRIPPER
captures_cross() {
	local due

	add_rule "$2" --carrier "$1" -e "$PROGRAM"
	send rest
	wait_for all_due_are_stamped "$2" "$1"
	mark s1 "$3"
	all_due_are_stamped "$2" "$1"
	due=$SENT
	assert_gt "$due" 0
	send rest
	measure "$2" s1 "$3"
	assert_eq "$(rise "$3" stripped)" "$(rise "$2" stamped)" stripped
	assert_ge "$(rise s1 executed)" "$(rise "$2" stamped)" executed
	note "$((due + SENT)) frames, $(rise "$2" stamped) stamped," \
		"among them all $due of unicast TCP and UDP with room"
}

[[ -d $CAPTURES ]] || skip "there are no captures in ../shared/data/pcaps"

MTU=9000 FAR_DEVICE=br0
# These are about the wrapper, which a flow's first packets would not get with proof.
lab_up line:2 --switch bridge --rate none --mtu $MTU --proof off
open_fabric h1 h2
# A capture on eth0 would see frames before they are stripped.
on h2 ip link add br0 up type bridge
on h2 ip link set eth0 master br0
transparent_bridge h2
test_case "between hosts, udp carrier" captures_cross udp h1 h2
test_case "between hosts, ethernet carrier" captures_cross ethernet h1 h2
lab_down

MTU=1500 FAR_DEVICE=eth0
lab_up line:2 --switch bridge --rate none --edge --proof off
open_fabric s1 s2
test_case "between edge ports, udp carrier" captures_cross udp s1 s2
test_case "between edge ports, ethernet carrier" captures_cross ethernet s1 s2
test_done
