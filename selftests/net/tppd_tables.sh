#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tppd follows policy rules and next-hop objects, or says that it cannot:  h1 - s1 - h2
# guest: long

# shellcheck source=selftests/connections.sh
. "$(dirname "$0")/../connections.sh"

# matches PATTERN: the entry that a probe to TO matches at s1; "none" for no entry.
matches() {
	local id text=none

	id=$(on h1 tpp exec "$TO" --wide --json -e 'PUSH [PacketMetadata:MatchedEntryID]' |
		jq -e '.hops[0][]') || return
	((id == 0)) || text=$(on s1 tpp entries "$id" --json | jq -r '.entries[].entry')
	echo "$text"
	[[ $text =~ $1 ]]
}

in_main() {
	matches "^$TO(/[0-9]+)? (metric|via|dev)"
}

in_table() {
	matches "table 7"
}

# rule ARGUMENT...: until the case ends.
rule() {
	ip_of s1 rule add "$@"
	defer ip_of s1 rule del "$@"
}

# Table 7 has a default route to h2.
other_table() {
	ip_of s1 route add default via "$TO" dev eth2 onlink table 7
	defer ip_of s1 route flush table 7
}

has_said() {
	grep -- "$1" "$(node_field s1 log)"
}

rules_choose_the_table() {
	local each test

	other_table
	for each in "from $FROM" "to $TO" 'iif eth1' "to $TO ipproto udp dport $TPP_PORT" "not to $FROM"; do
		read -ra test <<<"$each"
		ip_of s1 rule add pref 10 "${test[@]}" table 7
		wait_for in_table
		ip_of s1 rule del pref 10
		wait_for in_main
	done
}

passed_over() {
	other_table
	rule pref 20 iif eth1 table 7
	wait_for in_table
	ip_of s1 route add throw "$TO" table 7
	wait_for in_main
	ip_of s1 route del throw "$TO" table 7
	wait_for in_table
	rule pref 10 table main suppress_prefixlength 0
	wait_for in_main
}

what_it_cannot_follow_is_said() {
	rule pref 10 from "$FROM" goto 32766
	wait_for matches '^none$'
	has_said "cannot follow IPv. policy rule 10, which uses goto"
}

a_rule_for_users_spares_forwarded_packets() {
	other_table
	rule pref 11 uidrange 1000-1001 table 7
	wait_for has_said "rule 11, which uses uidrange; this node's own packets"
	in_main
}

objects_are_followed() {
	on s1 sysctl -qw net.ipv4.nexthop_compat_mode=0
	defer on s1 ip nexthop flush
	ip_of s1 nexthop add id 1 via "$TO" dev eth2 onlink
	ip_of s1 nexthop add id 2 via "$FROM" dev eth1 onlink
	on s1 ip nexthop add id 3 group 1
	ip_of s1 route add "$(virtual_address)" nhid 3
	wait_for lists "nhid 3 via $TO dev eth2\$"
	on s1 ip nexthop replace id 3 group 1/2,4
	wait_for lists "nhid 3 nexthop via $TO dev eth2 nexthop via $FROM dev eth1 weight 4\$"
	on s1 ip nexthop del id 1
	wait_for lists "nhid 3 via $FROM dev eth1 weight 4\$"
}

lists() {
	on s1 tpp entries --json | jq -r '.entries[].entry' | grep -- "$1"
}

an_uplink_that_is_no_port_is_named() {
	on s1 ip link add upper link eth2 up type macvlan
	defer on s1 ip link del upper
	on s1 ip route add 10.7.0.0/16 nexthop via "$H2" dev upper onlink nexthop via "$H1" dev eth1 onlink
	on s1 tpp te set --policy letflow
	defer on s1 tpp te set --policy ecmp
	wait_for has_said "cannot choose upper for a multipath route, as it is no fabric port"
}

lab_up line:1 --rate none
for_both "policy rules choose the table" rules_choose_the_table
for_both "a throw route and a suppressed one are passed over" passed_over
for_both "a rule that tppd cannot follow is named" what_it_cannot_follow_is_said
TO=$H2 test_case "a rule for users spares forwarded packets" a_rule_for_users_spares_forwarded_packets
for_both "next-hop objects are followed" objects_are_followed
test_case "an uplink that is no port is named" an_uplink_that_is_no_port_is_named
test_done
