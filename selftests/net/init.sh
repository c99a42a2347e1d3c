#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# What tpp init makes of boxes that are built by hand, one in each case.
# guest: 6.1 bonds

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

inside() {
	ip netns exec "$BOX" "$@"
}

# box FORWARDING CABLE...: each cable's other end lies in a namespace of its own.
box() {
	local cable ends=0

	BOX=$(unique_name)
	ip netns add "$BOX"
	ip netns add "$BOX-far"
	defer ip netns del "$BOX"
	defer ip netns del "$BOX-far"
	inside sysctl -qw "net.ipv4.ip_forward=$1" "net.ipv6.conf.all.forwarding=$1"
	ip -n "$BOX" link set lo up
	for cable in "${@:2}"; do
		ip -n "$BOX" link add "$cable" up type veth peer name "far$((++ends))" netns "$BOX-far"
		ip -n "$BOX-far" link set "far$ends" up
	done
}

# Reads commands of ip.
configure() {
	ip -n "$BOX" -batch -
}

# guesses EXPECTED [OPTION...]: every guess but the name, with ! on those to check.
# The file must also be one that tppd takes.
guesses() {
	assert_status 0 inside tpp init --json "${@:2}"
	jq -j .config <<<"$OUT" >"$TMP/tppd.yaml"
	tppd --check --config "$TMP/tppd.yaml"
	assert_eq "$(jq -r '.guesses | map(select(.what != "name") | (.what | sub("^device "; "")) + "=" +
		(if .what == "switch_id" and .check then "" else .value end) +
		(if .check then "!" else "" end)) | join(" ")' <<<"$OUT")" "$1"
}

a_plain_host() {
	box 0 eth0 eth1 mgmt0
	configure <<-END
		address add 10.1.1.2/24 dev eth0
		address add 192.168.0.7/24 dev mgmt0
		route add default via 10.1.1.1
	END
	guesses "box=host eth0=host eth1=none mgmt0=none prefixes=10.0.0.0/8"
	# Where process 1 is hidden, init cannot tell a container's host name from a box's own.
	[[ ! -e /proc/1/ns/uts && $(readlink /proc/self/ns/uts) != "uts:[4026531838]" ]] ||
		assert_contains "$(<"$TMP/tppd.yaml")" "name: \"$BOX\""
}

two_bgp_uplinks() {
	configure <<-END
		address add 10.1.3.3/32 dev lo
		route add 10.1.1.0/24 proto bgp via inet6 fe80::1 dev $1
		route add 10.1.2.0/24 proto bgp via inet6 fe80::1 dev $2
		route add 10.255.0.1 proto bgp nexthop via inet6 fe80::1 dev $1 nexthop via inet6 fe80::1 dev $2
	END
}

a_host_with_two_uplinks() {
	box 1 eth0 eth1
	two_bgp_uplinks eth0 eth1
	guesses "box=host! eth0=host eth1=host prefixes=10.0.0.0/8"
	guesses "box=switch switch_id=771 eth0=fabric eth1=fabric prefixes=10.0.0.0/8" --role switch
}

a_border_leaf() {
	box 1 eth0 swp1 swp2 swp3 swp4 swp5 swp6
	two_bgp_uplinks swp1 swp2
	configure <<-END
		address add 192.168.0.7/24 dev eth0
		route add default via 192.168.0.1 metric 100
		address add 172.16.1.1/24 dev swp3
		address add 203.0.113.2/30 dev swp4
		route add default via 203.0.113.1 metric 50
		route add 198.51.100.0/24 proto bgp via inet6 fe80::1 dev swp5
		route add default proto bgp via inet6 fe80::1 dev swp6
	END
	guesses "box=switch switch_id=771 eth0=untrusted! swp1=fabric swp2=fabric swp3=fabric\
 swp4=untrusted! swp5=untrusted! swp6=untrusted! prefixes=10.0.0.0/8, 172.16.0.0/12"
	assert_contains "$(<"$TMP/tppd.yaml")" '{name: "swp3", role: fabric, number: 3}'
	assert_status 0 inside tpp init
	assert_contains "$ERR" "check device swp4: untrusted, because it has a public address"
}

next_hop_objects_and_ipv6() {
	box 1 up0 up1 down0
	inside sysctl -qw net.ipv4.nexthop_compat_mode=0
	configure <<-END
		address add 2001:db8:7:ff::12/128 dev lo
		address add fd00:1::1/64 dev down0
		nexthop add id 1 via fe80::1 dev up0
		nexthop add id 2 via fe80::1 dev up1
		nexthop add id 3 group 1/2
		route add 2001:db8:7:2::/64 proto bgp nhid 3
	END
	guesses "box=switch switch_id=18 up0=fabric up1=fabric down0=fabric prefixes=2001:db8:7::/48, fc00::/7!"
}

id_of_box() {
	inside tpp init --json | jq -er '.guesses[] | select(.what == "switch_id" and .check).value'
}

ids_differ() {
	local ids=() pod

	for pod in 1 2; do
		box 1 swp1 swp2
		ip -n "$BOX" link set swp1 address "02:00:00:00:0$pod:01"
		ip -n "$BOX" link set swp2 address "02:00:00:00:0$pod:02"
		ids+=("$(id_of_box)")
		configure <<-END
			address add 10.$pod.0.1/32 dev lo
			route add 10.$((3 - pod)).0.1 proto bgp via inet6 fe80::1 dev swp1
		END
		ids+=("$(id_of_box)")
	done
	assert_json "$(printf '%s\n' "${ids[@]}" | jq -s .)" 'unique | length == 4 and max < 65535'
}

a_container_host() {
	box 1 eth0 veth1a2b cali77
	configure <<-END
		address add 10.1.1.2/24 dev eth0
		route add default via 10.1.1.1
		link add docker0 up type bridge
		link set veth1a2b master docker0
		address add 172.17.0.1/16 dev docker0
		route add 10.244.0.5 dev cali77
		link add flannel.1 up type vxlan id 1 dstport 8472
		address add 10.244.0.0/32 dev flannel.1
	END
	guesses "box=host eth0=host docker0=none flannel.1=none prefixes=10.0.0.0/8"
}

a_hypervisor() {
	box 0 eth0 vnet0
	configure <<-END
		link add br0 up type bridge
		link set eth0 master br0
		link set vnet0 master br0
		address add 10.1.1.2/24 dev br0
		route add default via 10.1.1.1
	END
	guesses "box=host switch_id=! eth0=fabric bridge br0=edge prefixes=10.0.0.0/8"
	assert_contains "$(<"$TMP/tppd.yaml")" '{name: "br0", role: host}'
}

a_bridge_of_cables() {
	box 0 eth0 eth1 wan0
	configure <<-END
		link add br0 up type bridge
		link set eth0 master br0
		link set eth1 master br0
		link set wan0 master br0
		address add 10.1.1.9/24 dev br0
	END
	guesses "box=switch switch_id=7 wan0=untrusted bridge br0=fabric prefixes=10.0.0.0/8" --switch-id 7
	ip -n "$BOX" link add vx0 master br0 type vxlan id 1 dstport 4789
	guesses "box=switch switch_id=7 eth0=fabric eth1=fabric wan0=untrusted br0=none prefixes=10.0.0.0/8" \
		--switch-id 7
}

bonds_vlans_and_vrfs() {
	box 1 eth0 swp1 swp2 swp3
	ip -n "$BOX" link add bond0 up type bond || skip "this kernel has no bonds"
	ip -n "$BOX" link add mgmt up type vrf table 10 || skip "this kernel has no VRFs"
	configure <<-END
		address add 10.255.0.4/32 dev lo
		link set eth0 master mgmt
		address add 10.9.0.1/24 dev eth0
		link set swp1 down
		link set swp2 down
		link set swp1 master bond0
		link set swp2 master bond0
		address add 10.1.1.1/24 dev bond0
		link add link swp3 name swp3.10 up type vlan id 10
		link add link swp3 name swp3.20 up type vlan id 20
		address add 10.1.2.1/24 dev swp3.10
		address add 203.0.113.2/30 dev swp3.20
	END
	guesses "box=switch switch_id=4 eth0=untrusted swp1=fabric swp2=fabric swp3=none bond0=none\
 swp3.10=fabric swp3.20=untrusted! prefixes=10.0.0.0/8"
}

odd_names_stay_out_of_the_file() {
	box 0 eth0 $'a\e[2J"\xff' 'e*'
	ip -n "$BOX" address add 10.1.1.2/24 dev eth0
	ip -n "$BOX" address add 10.1.2.2/24 dev $'a\e[2J"\xff'
	ip -n "$BOX" address add 10.1.3.2/24 dev 'e*'
	guesses 'box=host eth0=host a?[2J"?=none! e*=none! prefixes=10.0.0.0/8'
}

no_file_is_replaced_unasked() {
	local file=$TMP/etc/tppd.yaml

	box 0 eth0
	assert_status 1 inside tpp init --write "$file"
	assert_contains "$ERR" "no Ethernet device"
	[[ ! -e $file ]]
	ip -n "$BOX" address add 10.1.1.2/24 dev eth0
	assert_contains "$(inside tpp init --write "$file")" "it is in a private subnet"
	assert_eq "$(<"$file")" "$(inside tpp init)"
	assert_json "$(inside tpp init --write "$file" --json)" '.changed == false'
	echo "# mine" >>"$file"
	assert_status 1 inside tpp init --write "$file"
	assert_contains "$ERR" --force
	assert_eq "$(tail -n 1 "$file")" "# mine"
	inside tpp init --write "$file" --force --name leaf2
	assert_lacks "$(<"$file")" "# mine"
	assert_contains "$(<"$file")" 'name: "leaf2"'
	assert_status 2 inside tpp init --name $'a\nwrites: true'
	assert_status 1 inside tpp init --write "$TMP/no/such/folder"
}

a_lab_without_tpp_gets_it() {
	local node

	lab_up leafspine:2,2,1 --datapath none
	for node in s1 s2 s3 s4 h1 h2; do
		on "$node" tpp init --name "$node" --write "$TMP/$node.yaml"
		spawn on "$node" tppd --config "$TMP/$node.yaml"
	done
	wait_for -t 60 both_paths_are_seen
}

both_paths_are_seen() {
	on h1 tpp trace "$(addr h2)" --count 1 --json | tee /dev/stderr |
		jq -e '(.paths | length) == 2 and ([.paths[].hops[]."Switch:ID"] | unique | length) == 4'
}

require_root
test_case "a host's unused and management ports get no role" a_plain_host
test_case "a host with two BGP uplinks is no switch" a_host_with_two_uplinks
test_case "a switch's management and Internet ports are not trusted" a_border_leaf
test_case "next-hop objects and IPv6 are read" next_hop_objects_and_ipv6
test_case "switch IDs differ with no loopback, and where loopbacks end alike" ids_differ
test_case "a container host is a host" a_container_host
test_case "a hypervisor's guests are behind edge ports" a_hypervisor
test_case "a bridge of cables is a switch, and its tunnel gets no role" a_bridge_of_cables
test_case "bonds, VLANs and the management VRF" bonds_vlans_and_vrfs
test_case "odd device names stay out of the file" odd_names_stay_out_of_the_file
test_case "no file is replaced unasked" no_file_is_replaced_unasked
test_case "a fabric of static routes needs only init and tppd" a_lab_without_tpp_gets_it
test_done
