#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Forwarding entries that a probe writes, and that bare packets follow.
#
#	h1 -- s1 -- s2, s3 or s4 -- s5 -- h2
#
# On s1 and s5, port N leads to sN. On the others port 1 leads to s1, and 2 to s5.
# guest: 6.12 IPv4

# shellcheck source=selftests/routes.sh
. "$(dirname "$0")/../routes.sh"

readonly GRANT=Override:PrefixLength..Override:Lease

# override PORTS [OPTION...]: to TO, until the case ends.
override() {
	defer on h1 tpp override del "$TO" --app paths --ports "$1"
	on h1 tpp override add "$TO" --app paths --lease 60 --ports "$@"
}

has_none() {
	on "$1" tpp override list --json | jq -e '.overrides == []'
}

bare_packets_take_each_path() {
	local port

	# One of the two is not the port that the kernel chooses for this flow.
	mark s1
	for port in 2 4; do
		assert_json "$(override "$port,2" --json)" "[.hops[].switch] == [1, $port]"
		crosses "s$port" eth2 -p 9000
	done
	wait_for has_risen s1 overridden 40
	assert_json "$(on s1 tpp override list --json)" \
		".overrides | length == 1 and (.[0] | .dev == \"eth4\" and .app == 9 and (.prefix | startswith(\"$TO\")))"
	for port in 2 4; do
		override "$port"
		send_file "$TO"
	done
	assert_eq "$(counter h1 stamped)" 0
	on h1 tpp override del "$TO" --app paths --ports 2,2
	on h1 tpp override del "$TO" --app paths --ports 4,2
	has_none s1
	has_none s2
	has_none s4
}

# The entries run s1, s2, s5, s3 and s1 again.
a_ring_of_entries_delivers() {
	mark s5
	override 2,2,3,1
	datagrams_arrive 40 -i 1000
	wait_for has_risen s5 override_came_back 1
	send_file "$TO"
}

stamped_packets_follow_and_say_so() {
	override 3,2
	add_rule h1 --filter "-p tcp" -e 'PUSH [Switch:ID]'
	watch_one h2 send_file "$TO"
	assert_json "$OUT" '[.hops[]."Switch:ID"] == [1, 3, 5]'
	assert_json "$(on h1 tpp exec "$TO" -e 'PUSH [Override:Port]' --json)" \
		'[.hops[]."Override:Port"] == [3, 2, 0]'
}

an_uplink_policy_leaves_them_alone() {
	local port

	engineer s1 --policy letflow --gap 100us
	for port in 2 4; do
		override "$port"
		crosses "s$port" eth2
	done
}

a_lease_ends_by_itself() {
	local pid

	pid=$(node_field s1 pid)
	on h1 tpp override add "$TO/16" --app paths --ports 2,2 --lease 200ms
	defer kill -s CONT "$pid"
	kill -s STOP "$pid"
	wait_for has_none s2
	kill -s CONT "$pid"
	has_none s1
	mark s1
	datagrams_arrive 10
	assert_rise s1 overridden 0
}

# s1's own link stays up, so only the lost renewal can tell it.
a_kept_path_ends_with_its_far_link() {
	spawn on h1 tpp override add "$TO" --app paths --ports 2,2 --lease 60 --duration 10min \
		2>"$TMP/why"
	wait_for eval '! has_none s2'
	defer on h1 tpp override del "$TO" --app paths --ports 2,2
	firewall s2 inet forward drop
	wait_for has_ended "$JOB"
	assert_contains "$(<"$TMP/why")" "the path has been removed"
	has_none s1
}

# refused WORDS OPTION...
refused() {
	assert_fails on h1 tpp override add "$TO" --lease 60 "${@:2}"
	assert_contains "$ERR" "$1"
	has_none s1
}

a_path_is_written_whole_or_not_at_all() {
	refused "switch 2 of the path (ID 2) cannot use its port 7" --app paths --ports 2,7
	refused "passed only 3 switches" --app paths --ports 2,2,0,1
	refused "built-in application may not write" --app builtin --ports 2
	refused "give --ports and --app" --ports 2
	on s2 tpp app set paths --read standard --write standard
	defer on s2 tpp app set paths --read standard --write "$GRANT"
	refused "switch 2 of the path (ID 2) refused the write" --app paths --ports 2,2
}

users_need_the_grants() {
	local tpp=$TMP/bin/tpp as_user=(setpriv --reuid 65534 --regid 65534 --clear-groups)

	# A copy, since the build may be in a folder that is closed to them.
	install -D "$BUILD/bin/tpp" "$tpp"
	chmod a+rx "$TMP" "$TMP/bin"
	assert_fails on h1 "${as_user[@]}" "$tpp" override add "$TO" --app paths --ports 2
	has_none s1
	on h1 tpp app set paths --users 65534 --read standard --write standard
	assert_fails on h1 "${as_user[@]}" "$tpp" override add "$TO" --app paths --ports 2
	assert_contains "$ERR" "no write grant on Override:PrefixLength"
	on h1 tpp app set paths --read standard --write "PacketMetadata:OutputPort,$GRANT"
	assert_fails on h1 "${as_user[@]}" "$tpp" exec "$TO" --app paths -e '.route 2, 0xfff0, 0xff00; PUSH [Switch:ID]'
	assert_contains "$OUT$ERR" "a route's ports must be"
	defer on h1 tpp override del "$TO" --app paths --ports 2
	on h1 "${as_user[@]}" "$tpp" override add "$TO" --app paths --ports 2 --lease 60
	crosses s2 eth2
}

make_file 500000
lab_up parallel:3
for node in h1 s{1..5}; do
	on "$node" tpp app set paths --id 9 --read standard --write "$GRANT"
done
for_both "bare packets take each path" bare_packets_take_each_path
for_both "a ring of entries delivers" a_ring_of_entries_delivers
TO=$H2
test_case "stamped packets follow, and say so" stamped_packets_follow_and_say_so
test_case "an uplink policy leaves them alone" an_uplink_policy_leaves_them_alone
test_case "a lease ends by itself" a_lease_ends_by_itself
test_case "a path that is kept up ends when it fails further on" a_kept_path_ends_with_its_far_link
test_case "a path is written whole or not at all" a_path_is_written_whole_or_not_at_all
test_case "users need the grants" users_need_the_grants
test_done
