#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Every carrier across a bridge's NICs, and then on a VLAN over bonds of two:
#
#	h1 eth0 ---- eth1 s1 eth2 ---- eth0 h2
#	   nic3a --- nic3b   nic4a --- nic4b

# shellcheck source=selftests/nics.sh
. "$(dirname "$0")/../nics.sh"

readonly TAGGED=10.9.0.2 TAGGED_6=fd00:9::2

# bond NODE BOND PORT SPARE: both members carry traffic.
bond() {
	ip link set "$4" netns "$(netns "$1")"
	defer on "$1" ip link set "$4" netns $$
	on "$1" ip -batch - <<-END
		link add $2 type bond mode balance-xor xmit_hash_policy layer3+4
		link set $3 down
		link set $3 master $2
		link set $4 master $2
		link set $2 up
	END
}

# tag NUMBER: that host's VLAN, and its addresses there.
tag() {
	on "h$1" ip -batch - <<-END
		link add vlan9 link bond0 up type vlan id 9
		address add 10.9.0.$1/24 dev vlan9
		address add fd00:9::$1/64 dev vlan9 nodad
	END
}

has_carriers() {
	local node

	for node in h1 s1 h2; do
		[[ $(on "$node" ip -br link) != *NO-CARRIER* ]] || return
	done
}

bonds_up() {
	bond h1 bond0 eth0 nic3a
	bond s1 bond1 eth1 nic3b
	bond s1 bond2 eth2 nic4a
	bond h2 bond0 eth0 nic4b
	on s1 ip link set bond1 master br0
	on s1 ip link set bond2 master br0
	tag 1
	tag 2
	wait_for has_carriers
	wait_for on h1 ping -c 1 -W 1 "$TAGGED"
	wait_for on h1 ping -c 1 -W 1 "$TAGGED_6"
}

# roles set|del NODE:DEVICE...
roles() {
	local place

	for place in "${@:2}"; do
		set -- "$1" "${place%:*}" "${place#*:}"
		case $1:$2 in
		del:*) on "$2" tpp port del "$3" ;;
		set:s1) on s1 tpp port set "$3" --role fabric ;;
		set:*) on "$2" tpp port set "$3" --role host ;;
		esac
	done >/dev/null
}

doctor_looks_below() {
	assert_json "$(on h1 tpp doctor --json)" '[.checks[] | select(.check == "nics").detail |
		split(" ")[0]] | unique == ["eth0", "nic3a"]'
}

make_file 30000000
lab_up line:1 --rate none --switch bridge
collect_options_at h2
for_each_carrier "bridges" traffic_crosses "$H2" "$H2_6"

bonds_up
roles set h1:nic3a s1:nic3b s1:nic4a h2:nic4b
for_each_carrier "roles under a VLAN and a bond" traffic_crosses "$TAGGED" "$TAGGED_6"

roles del h1:{eth0,nic3a} s1:{eth1,nic3b,eth2,nic4a} h2:{eth0,nic4b}
roles set h1:vlan9 s1:bond{1,2} h2:vlan9
for_each_carrier "roles on a VLAN over a bond" traffic_crosses "$TAGGED" "$TAGGED_6"
test_case "doctor finds the NICs under a VLAN and a bond" doctor_looks_below
test_done
