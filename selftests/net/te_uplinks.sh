#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Uplink policies and P4TE's monitoring on routers, for hosts that run nothing.
#
#	h1 -- s1 -- s3 or s4 -- s2 -- h2
# guest: 6.12

# shellcheck source=selftests/flows.sh
. "$(dirname "$0")/../flows.sh"
# shellcheck source=selftests/faults.sh
. "$(dirname "$0")/../faults.sh"

flowlets_spread() {
	engineer s1 --policy letflow
	spreads_over s3 s4
	send_file "$TO"
}

# only_by SPINE OTHER OPTION...: so go 40 datagrams, at half of an uplink's rate.
# Any faster, they would make their own uplink a busy one.
only_by() {
	local used unused

	used=$(sent_by "$1" eth2) unused=$(sent_by "$2" eth2)
	datagrams_arrive 40 -i 10000 "${@:3}"
	assert_gt "$(sent_by "$1" eth2)" $((used + 48000)) "bytes through $1"
	assert_lt "$(sent_by "$2" eth2)" $((unused + 1200)) "bytes through $2"
}

is_red() {
	on s1 tpp exec "$(addr "$1")" --wide --json -e 'PUSH [Link:Colour]; PUSH [Link:QueueGroup]' |
		jq -e '.hops[0] == {"Link:Colour": 2, "Link:QueueGroup": 3}'
}

# flood SPINE: s1's own datagrams overfill its link to that, whatever else runs. They
# go ten at once, since a slow machine could not keep up singly.
flood() {
	spawn on s1 nice -n -20 datagram -n 100000 -i 10000 -s 14000 -g 1400 "$(addr "$1")" 9
	FLOOD=$JOB
	wait_for is_red "$1"
}

# Whichever way the hash goes, since each spine is flooded in turn.
a_busy_uplink_is_avoided() {
	engineer s1 --monitor on --interval 20ms --policy "$1"
	flood s3
	only_by s4 s3 -p 4000
	stop "$FLOOD"
	wait_for is_idle eth2
	flood s4
	only_by s3 s4 -p 4001
	stop "$FLOOD"
	wait_for is_idle eth3
}

# leaves_by DEVICE OTHER: so do ten flowlets of one flow; a condition for wait_for.
leaves_by() {
	local used unused

	used=$(sent_by s1 "$1") unused=$(sent_by s1 "$2")
	on h1 datagram -n 10 -s 1200 -i 30000 -p 4002 "$TO" 9
	(($(sent_by s1 "$1") > used + 12000 && $(sent_by s1 "$2") < unused + 3600))
}

# The load is on a spine's link to s2, where only a probe can see it.
hula_avoids_a_far_link() {
	local way spine good bad

	engineer s1 --policy hula --interval 100ms
	for way in 's3 eth3 eth2' 's4 eth2 eth3'; do
		read -r spine good bad <<<"$way"
		on "$spine" tc qdisc change dev eth2 root tbf rate "$(fillable 2000)" burst 4kb limit 32kb
		defer on "$spine" tc qdisc change dev eth2 root tbf rate 20mbit burst 4kb limit 128kb
		spawn on "$spine" nice -n -20 datagram -n 100000 -i 10000 -s 14000 -g 1400 "$(addr s2)" 9
		TO=$H2 wait_for leaves_by "$good" "$bad"
		TO=$H2_6 wait_for leaves_by "$good" "$bad"
		stop "$JOB"
	done
}

# Both spines have the address, so each path ends at a different switch.
hula_takes_either_of_two_leaves() {
	local way spine good

	for spine in s3 s4; do
		on "$spine" ip address add 10.8.0.1 dev lo
		defer on "$spine" ip address del 10.8.0.1/32 dev lo
	done
	on s1 ip route add 10.8.0.1 nexthop via 10.1.0.3 dev eth2 nexthop via 10.1.0.4 dev eth3
	defer on s1 ip route del 10.8.0.1
	engineer s1 --policy hula --interval 100ms
	for way in 's3 eth3' 's4 eth2'; do
		read -r spine good <<<"$way"
		spawn on s1 nice -n -20 datagram -n 100000 -i 10000 -s 14000 -g 1400 "$(addr "$spine")" 9
		TO=10.8.0.1 wait_for takes "$good"
		stop "$JOB"
		wait_for is_idle eth2
		wait_for is_idle eth3
	done
}

# takes DEVICE: ten flowlets leave by this uplink, which is otherwise idle.
takes() {
	local before

	before=$(sent_by s1 "$1")
	on h1 datagram -n 10 -s 1200 -i 30000 -p 4002 "$TO" 9
	(($(sent_by s1 "$1") > before + 12000))
}

hula_names_a_route_with_no_leaf() {
	on s1 ip route add 10.9.0.0/24 nexthop via 10.1.0.3 dev eth2 nexthop via 10.1.0.4 dev eth3
	defer on s1 ip route del 10.9.0.0/24
	engineer s1 --policy hula --interval 100ms
	wait_for grep -q 'no known leaf keep to ECMP: 1, such as 10.9.0.0/24' "$(node_field s1 log)"
}

# With a gap this long, no flowlet would ever end.
one_connection_uses_both_uplinks() {
	local first second

	engineer s1 --policy shortest-queue --gap 500ms
	defer on s1 tpp te set --gap 500us
	first=$(sent_by s1 eth2) second=$(sent_by s1 eth3)
	send_file "$TO"
	assert_gt "$(sent_by s1 eth2)" $((first + 10000)) "bytes by eth2"
	assert_gt "$(sent_by s1 eth3)" $((second + 10000)) "bytes by eth3"
}

is_idle() {
	backlog s1 "$1"
	((BACKLOG == 0))
}

events_are_watched_and_counted() {
	engineer s1 --monitor on
	spawn on s1 tpp watch --json >"$TMP/events"
	mark s1
	wait_for bursts_bring '.kind == "queue_up" and .hops[0]."Queue:QueueOccupancy" >= 16384'
	wait_for bursts_bring '.kind == "load_up" and .hops[0] == (.hops[0] + {"Switch:ID": 1, "Link:Colour": 2})'
	wait_for is_idle eth2
	wait_for is_idle eth3
	on h1 datagram -p 4000 "$H2" 9
	wait_for has_risen s1 queue_down 1
	wait_for has_risen s1 load_down 1
}

# Events tell of changes, and the first burst may come before `tpp watch` listens.
# So each burst starts from empty queues.
bursts_bring() {
	is_idle eth2 && is_idle eth3 || return
	on h1 datagram -n 100 -s 1400 -p 4000 "$H2" 9
	jq -es "any($1)" "$TMP/events"
}

# An earlier case left its next hop to ARP, which forgets it with the carrier.
a_link_that_goes_down_is_left() {
	engineer s1 --policy least-loaded
	on s3 ip link set eth1 down
	wait_for has_no_carrier
	for port in 4010 4011 4012 4013; do
		datagrams_arrive 5 -p "$port"
	done
	on s1 tpp te set --policy ecmp
	assert_eq "$(on s1 sysctl -n net.ipv4.conf.eth2.ignore_routes_with_linkdown)" 0
}

has_no_carrier() {
	on s1 tpp port list --json | jq -e 'any(.ports[]; .state == "no-carrier")'
}

routes_and_neighbours_are_followed() {
	engineer s1 --policy letflow
	on s1 ip route replace "$H2" via 10.1.0.4 dev eth3
	wait_for knows_route "$H2/32 via 10.1.0.4 dev eth3"
	only_by s4 s3
	on s1 ip neigh flush dev eth2 nud permanent to 10.1.0.3
	on s1 ip route replace "$H2" nexthop via 10.1.0.3 dev eth2 nexthop via 10.1.0.4 dev eth3
	wait_for knows_route "$H2/32 nexthop"
	wait_for is_resolved
	spreads_over s3 s4
}

# knows_route TEXT: s1's agent has an entry that starts so.
knows_route() {
	OUT=$(on s1 tpp entries --json) && echo "$OUT" && [[ $OUT == *\""$1"* ]]
}

is_resolved() {
	[[ $(on s1 ip neigh show 10.1.0.3) == *lladdr* ]]
}

# The main table is left with one path, and the route does not repeat its group's.
tables_and_objects_are_followed() {
	engineer s1 --policy letflow
	defer on s1 ip route replace "$H2" nexthop via 10.1.0.3 dev eth2 nexthop via 10.1.0.4 dev eth3
	defer on s1 ip nexthop flush
	defer on s1 ip rule del table 7
	on s1 sysctl -qw net.ipv4.nexthop_compat_mode=0
	on s1 ip -batch - <<-END
		route replace $H2 via 10.1.0.4 dev eth3
		nexthop add id 3 via 10.1.0.3 dev eth2
		nexthop add id 4 via 10.1.0.4 dev eth3
		nexthop add id 5 group 3/4
		route add $H2 nhid 5 table 7
		rule add iif eth1 table 7
	END
	wait_for has_entry 'table 7 nhid 5 nexthop'
	spreads_over s3 s4
}

has_entry() {
	[[ $(on s1 tpp entries --json) == *"$1"* ]]
}

the_file_sets_it_too() {
	local config

	config=$(node_field s2 config)
	echo 'te: {policy: p4te, peak: 90%, large_dscp: [8, 10]}' >>"$config"
	kill -s HUP "$(node_field s2 pid)"
	wait_for has_policy p4te
	assert_json "$(on s2 tpp te show --json)" '.peak == "0.9" and .large_dscp == "8,10"'
	assert_status 1 on s2 tpp te set --committed 0.95
	assert_contains "$ERR" "committed must not be above peak"
	sed -i '/^te:/d' "$config"
	kill -s HUP "$(node_field s2 pid)"
	wait_for has_policy ecmp
}

ignores_dead_links() {
	[[ $(on s2 sysctl -n net.ipv{4,6}.conf.eth2.ignore_routes_with_linkdown | xargs) == "$1 $1" ]]
}

the_next_agent_puts_sysctls_back() {
	echo 'te: {policy: letflow}' >>"$(node_field s2 config)"
	kill -s HUP "$(pid_of s2)"
	wait_for ignores_dead_links 2
	stop_agent s2 USR2
	ignores_dead_links 2
	start_agent s2
	on s2 tpp te set --policy ecmp
	ignores_dead_links 0
}

has_policy() {
	on s2 tpp te show --json | jq -e ".policy == \"$1\""
}

lab_up leafspine:2,2,1 --rate 20mbit --edge
for dev in eth2 eth3; do
	on s1 tc qdisc change dev $dev root tbf rate "$(fillable 2000)" burst 4kb limit 128kb
done
make_file 0
for_both "letflow spreads one flow over both uplinks" flowlets_spread
TO=$H2 test_case "least-loaded avoids a busy uplink" a_busy_uplink_is_avoided least-loaded
TO=$H2_6 test_case "p4te avoids a busy uplink" a_busy_uplink_is_avoided p4te
TO=$H2
test_case "hula avoids a busy link beyond the uplink" hula_avoids_a_far_link
test_case "hula takes either of two leaves" hula_takes_either_of_two_leaves
test_case "hula names a route that has no leaf" hula_names_a_route_with_no_leaf
test_case "shortest-queue spreads one connection" one_connection_uses_both_uplinks
test_case "events are watched and counted" events_are_watched_and_counted
test_case "routes and neighbours are followed" routes_and_neighbours_are_followed
test_case "so are policy rules and next-hop objects" tables_and_objects_are_followed
test_case "the file sets it too" the_file_sets_it_too
test_case "the next agent puts sysctls back" the_next_agent_puts_sysctls_back
test_case "a link that goes down is left" a_link_that_goes_down_is_left
test_done
