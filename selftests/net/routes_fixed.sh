#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Routes that a rule gives, at a host and at an edge port.
#
#	h1 -- s1 -- s2, s3 or s4 -- s5 -- h2
# guest: 6.1

# shellcheck source=selftests/routes.sh
. "$(dirname "$0")/../routes.sh"

# On s1, port N leads to sN.
each_path_can_be_chosen() {
	local port

	for port in 2 4; do
		add_route "$INGRESS" --ports "$port" --priority "$port"
		warm_up "$INGRESS" routed "$TO"
		crosses "s$port" eth2
	done
	trickle "$TO"
	wait_for routes_show "$INGRESS" 'any(.flows[]; .dport == 9 and .ports == [4])'
}

a_file_takes_a_longer_way_and_is_stamped() {
	local before

	add_route "$INGRESS" --ports 2,1,3,0
	add_rule "$INGRESS" --filter "-p tcp" -e 'PUSH [Switch:ID]'
	warm_up "$INGRESS" routed "$TO"
	before=$(sent_by s2 eth1)
	watch_one "$EGRESS" send_file "$TO"
	assert_json "$OUT" '[.hops[]."Switch:ID"] == [1, 2, 1, 3, 5]'
	assert_gt "$(sent_by s2 eth1)" $((before + $(stat -c %s "$TMP/file")))
}

# One of the two is not the port that the kernel chose.
udp_gso_arrives_whole() {
	local port

	for port in 2 4; do
		add_route s1 --ports "$port" --priority "$port"
		warm_up s1 routed "$TO"
		serve h2 datagram "$PORT"
		on h1 datagram -p 9000 -s 10000 -g 1000 "$TO" "$PORT"
		wait_for has_received 10
		assert_eq "$(grep -c intact "$TMP/received")" 10
		stop "$JOB"
	done
}

a_port_that_is_down_is_passed_over() {
	add_route h1 --ports 3,2
	warm_up h1 routed "$TO"
	# So that neither the kernel's hash nor the answers to probes choose it.
	on s1 sysctl -qw net.ipv{4,6}.conf.eth3.ignore_routes_with_linkdown=1
	on s5 sysctl -qw net.ipv{4,6}.conf.eth3.ignore_routes_with_linkdown=1
	on s3 ip link set eth1 down
	on s3 ip link set eth2 down
	mark s1
	wait_for passes_over
	datagrams_arrive 40 -i 1000
}

passes_over() {
	on h1 datagram "$TO" 9
	has_risen s1 route_broken 1
}

reload_with_route() {
	cat "$TMP/config" - >"$(node_field h1 config)" <<<"rules: [{app: lab, route: {ports: [$1]}}]"
	kill -s HUP "$(node_field h1 pid)"
	wait_for routes_show h1 "[.rules[].tuning.ports] == [\"$1\"] and any(.flows[]; .ports == [$1])"
}

# Were the old route gone first, s1 would see datagrams with no wrapper.
a_reload_makes_before_it_breaks() {
	local port

	cp "$(node_field h1 config)" "$TMP/config"
	defer kill -s HUP "$(node_field h1 pid)"
	defer cp "$TMP/config" "$(node_field h1 config)"
	trickle "$TO"
	reload_with_route 2
	for port in {1..4}; do
		spawn on h1 datagram -n 100000 -i $((2000 * TPP_TEST_SLOW)) -s 1400 "$TO" "$((port + 10))"
	done
	wait_for routes_show h1 '[.flows[] | select(.ports == [2])] | length == 5'
	firewall s1 inet forward "udp dport 11-14 counter"
	for port in 3 2 3; do
		reload_with_route "$port"
	done
	assert_contains "$(on s1 nft list table inet test)" "packets 0 "
}

routes_need_a_grant_and_keep_needing_it() {
	on h1 tpp app set reader --id 7 --read standard
	defer on h1 tpp app del reader
	assert_fails on h1 tpp route add --ports 2 --app reader
	assert_contains "$ERR" "no write grant on PacketMetadata:OutputPort"
	on h1 tpp app set reader --write PacketMetadata:OutputPort
	assert_fails on h1 tpp route add --ports 2
	assert_contains "$ERR" "name one with --app"
	add_route h1 --ports 2 --app reader
	trickle "$TO"
	wait_for routes_show h1 'any(.flows[]; .ports == [2])'
	on h1 tpp app set reader --read standard --write ""
	wait_for routes_show h1 'any(.flows[]; .dport == 9 and .ports == [])'
}

a_lease_ends_without_the_agent() {
	local pid

	pid=$(node_field h1 pid)
	add_route h1 --ports 2,1,3
	trickle "$TO"
	wait_for goes_back
	defer kill -s CONT "$pid"
	kill -s STOP "$pid"
	wait_for goes_straight
	datagrams_arrive 10
}

# Only a routed datagram goes from s2 back to s1.
sent_back() {
	local before

	before=$(sent_by s2 eth1)
	on h1 datagram -n 5 -s 1200 "$TO" 9
	echo $(($(sent_by s2 eth1) - before))
}

goes_back() {
	(($(sent_back) >= 6000))
}

goes_straight() {
	(($(sent_back) < 1200))
}

the_controllers_policies_need_a_cluster() {
	assert_fails on h1 tpp route add --policy pfr
	assert_contains "$ERR" "give tppd a 'cluster' section"
	routes_show h1 '.rules == []'
}

both_ways_round() {
	for_both "each path can be chosen at $1" each_path_can_be_chosen
	for_both "a file takes a longer way from $1, stamped" a_file_takes_a_longer_way_and_is_stamped
}

make_file 2000000
# Each datagram here must take its route, even a flow's first.
lab_up parallel:3 --edge --proof off
INGRESS=s1 EGRESS=s5 both_ways_round "an edge port"
for_both "a guest's UDP GSO arrives whole" udp_gso_arrives_whole
lab_down

lab_up parallel:3 --proof off
INGRESS=h1 EGRESS=h2 both_ways_round "a host"
TO=$H2
test_case "a reload makes before it breaks" a_reload_makes_before_it_breaks
test_case "routes need a grant, and keep needing it" routes_need_a_grant_and_keep_needing_it
test_case "a lease ends without the agent" a_lease_ends_without_the_agent
test_case "the controller's policies need a cluster" the_controllers_policies_need_a_cluster
test_case "a port that is down is passed over" a_port_that_is_down_is_passed_over
test_done
