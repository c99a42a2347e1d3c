#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Every topology has its stated shape and settings, and carries traffic at once.
# guest: long

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
require_root

links() {
	lab_query '[.links[] | "\(.a)-\(.b)"] | join(" ")'
}

# One try each, since a lab is ready when `up` returns.
all_pairs_ping() {
	local addresses

	mapfile -t addresses < <(lab_query '.nodes[] | .addr, .addr6')
	lab_query '.nodes[].name' |
		xargs -t -P 6 -I NODE tpp lab exec --name "$LAB" NODE \
			fping -u -r 0 -i 1 -t "$(scaled 3000)" "${addresses[@]}"
}

# connects KIND TOPOLOGY NODES LINKS
connects() {
	lab_up "$2" --switch "$1" --datapath none
	assert_eq "$(lab_query '.nodes | length')" "$3" nodes
	assert_eq "$(lab_query '.links | length')" "$4" links
	all_pairs_ping
}

has_links() {
	lab_up "$1" --datapath none
	assert_eq "$(links)" "$2"
}

a_file_is_built() {
	cat >"$TMP/map.gml" <<-END
		graph [
		  node [ id 7 label "Pune" ] node [ id 8 label "Goa" ] node [ id 9 label "Agra" ]
		  edge [ source 7 target 8 LinkSpeedRaw 2000000 ]
		  edge [ source 8 target 7 LinkSpeedRaw 3000000 ]
		  edge [ source 8 target 9 ]
		]
	END
	connects router "$TMP/map.gml" 6 5
	assert_eq "$(links)" "h1-s1 h2-s2 h3-s3 s2-s1 s3-s2"
	assert_eq "$(node_field s2 label)" Goa
	assert_contains "$(on s1 tc qdisc show dev eth2)" "rate 5Mbit"
	assert_contains "$(on s3 tc qdisc show dev eth2)" "rate 100Mbit"
}

broadcast_arrives_once() {
	lab_up fattree:4 --switch bridge --datapath none
	assert_eq "$(lab_query '[.links[] | select(.blocked | not)] | length')" 35
	# The second request ends the count of answers to the first.
	run on h1 ping -6 -n -L -c 2 -i 0.5 ff02::1%eth0
	assert_eq "$(grep -c 'icmp_seq=1 ' <<<"$OUT")" 35 "answers from the other nodes"
}

defaults_are_as_documented() {
	lab_up line:1 --datapath none
	assert_json "$(on s1 tc -j -raw qdisc show dev eth2)" \
		'.[0] | .kind == "tbf" and .options.rate == 12500000 and .options.limit == 250000'
	assert_json "$(on h1 tc -j qdisc show dev eth0)" '.[0].kind == "noqueue"'
	assert_eq "$(on h1 cat /sys/class/net/eth0/mtu)" 1500
	assert_contains "$(on h1 ethtool -k eth0)" "tx-tcp-segmentation: on"
	assert_eq "$(on s1 cat /proc/sys/net/ipv4/ip_forward)" 1
}

settings_take_effect() {
	lab_up line:2 --datapath none --switch "$1" --rate 10mbit --queue 64kb \
		--mtu 9000 --offloads off
	assert_json "$(on s2 tc -j -raw qdisc show dev eth1)" \
		'.[0].options | .rate == 1250000 and .limit == 65536'
	assert_contains "$(on h1 ethtool -k eth0)" "tx-tcp-segmentation: off"
	assert_contains "$(on s1 ethtool -k eth2)" "tx-checksumming: off"
	on h1 ping -c 1 -M 'do' -s 8972 "$(addr h2)"
	on h1 ping -c 1 -M 'do' -s 8952 "$(addr6 s2)"
}

rate_none_shapes_nothing() {
	lab_up line:1 --datapath none --rate none
	assert_lacks "$(on s1 tc qdisc show)" tbf
}

has_no_way_out() {
	local node

	lab_up line:1 --datapath none
	for node in h1 s1; do
		assert_eq "$(on "$node" ip route show default)$(on "$node" ip -6 route show default)" ""
	done
}

# The limit on other entries is shared by the whole machine.
neighbours_are_permanent() {
	local node

	lab_up line:2 --datapath none --switch "$1"
	all_pairs_ping
	for node in h1 s1; do
		assert_json "$(on "$node" ip -j neigh)" 'length > 0 and all(.state == ["PERMANENT"])'
	done
}

for kind in router bridge; do
	test_case "$kind: line:3 connects all pairs" connects $kind line:3 5 4
	test_case "$kind: dumbbell:2 connects all pairs" connects $kind dumbbell:2 6 5
	test_case "$kind: parkinglot connects all pairs" connects $kind parkinglot 9 8
	test_case "$kind: leafspine:3,2,2 connects all pairs" connects $kind leafspine:3,2,2 11 12
	test_case "$kind: fattree:4 connects all pairs" connects $kind fattree:4 36 48
	test_case "$kind: rate, queue, MTU and offloads take effect" settings_take_effect $kind
	test_case "$kind: neighbours are permanent" neighbours_are_permanent $kind
done
test_case "the widest ECMP group works" connects router leafspine:2,16,1 20 34
test_case "line is wired as documented" has_links line:2 "h1-s1 s1-s2 s2-h2"
test_case "dumbbell is wired as documented" has_links dumbbell:2 \
	"h1-s1 h2-s1 h3-s2 h4-s2 s1-s2"
test_case "parkinglot is wired as documented" has_links parkinglot \
	"h1-s1 h2-s3 h3-s1 h4-s2 h5-s2 h6-s3 s1-s2 s2-s3"
test_case "leafspine is wired as documented" has_links leafspine:2,2,1 \
	"h1-s1 h2-s2 s1-s3 s1-s4 s2-s3 s2-s4"
test_case "parallel is wired as documented" has_links parallel:2 \
	"h1-s1 h2-s4 s1-s2 s2-s4 s1-s3 s3-s4"
test_case "a file is built, with its names and speeds" a_file_is_built
test_case "a multicast crosses a bridged fat tree once" broadcast_arrives_once
test_case "the defaults are as documented" defaults_are_as_documented
test_case "--rate none shapes nothing" rate_none_shapes_nothing
test_case "a lab has no default route" has_no_way_out
test_done
