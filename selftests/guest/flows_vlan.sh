#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# CONGA* by VLAN ID, through Linux bridges and through Open vSwitch. VLAN 3
# goes by s3 and VLAN 4 by s4; untagged frames keep to the lab's spanning tree.
#
#	h1 -- s1 -- s3 or s4 -- s2 -- h2
# guest: 6.12
# timeout: 900

# shellcheck source=selftests/flows.sh
. "$(dirname "$0")/../flows.sh"

# carry NODE VLAN IN OUT [untagged]
carry() {
	on "$1" bridge -batch - <<-END
		vlan add vid $2 dev $3
		vlan add vid $2 dev $4 ${5-}
	END
}

wire_bridges() {
	local node dev vlan

	for node in s1 s2 s3 s4; do
		on "$node" ip link set br0 type bridge vlan_filtering 1
	done
	while read -r node dev; do
		on "$node" ip link set "$dev" master br0 down
		on "$node" bridge vlan del vid 1 dev "$dev"
	done < <(blocked_ports)
	while read -r node dev; do
		on "$node" ip link set "$dev" up
	done < <(blocked_ports)
	for vlan in 3 4; do
		carry s1 "$vlan" eth1 "eth$((vlan - 1))"
		carry "s$vlan" "$vlan" eth1 eth2
		carry s2 "$vlan" "eth$((vlan - 1))" eth1 untagged
	done
}

wire_ovs() {
	local vlan

	join_both_spines
	on s1 ovs-ofctl add-flow br0 dl_vlan=5,actions=drop
	for vlan in 3 4; do
		on s1 ovs-ofctl add-flow br0 "dl_vlan=$vlan,actions=output:$((vlan - 1))"
		on "s$vlan" ovs-ofctl add-flow br0 "dl_vlan=$vlan,actions=output:2"
		on s2 ovs-ofctl add-flow br0 "dl_vlan=$vlan,actions=strip_vlan,output:1"
	done
}

# flowlets_move_between_vlans KIND DATAPATH WIRING
flowlets_move_between_vlans() {
	[[ -e /sys/kernel/btf/vmlinux ]] || set -- "$1" kmod "$3"
	lab_up leafspine:2,2,1 --switch "$1" --datapath "$2"
	"$3"
	add_action balance --policy letflow --vlans 3,4,5
	make_file 0
	for TO in "$H2" "$H2_6"; do
		trickle "$TO"
		wait_for paths_up 2
		spreads_over s3 s4
		send_file "$TO"
	done
	shows balance '[.paths[] | [.tag, .links[1]]] | unique == [[3, "3:2"], [4, "4:2"]]'
	assert_eq "$(counter h1 wrapped)" 0
}

# In a mixed lab h1 has eBPF.
test_case "flowlets move between a bridge's VLANs" flowlets_move_between_vlans bridge mixed wire_bridges
test_case "and between those of Open vSwitch" flowlets_move_between_vlans ovs kmod wire_ovs
test_done
