#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# Stored histories keep what their numbers meant, in SQLite and in ClickHouse.
#
#	h1 - s1 - s3, s4 - s2 - h2
#
# Only h2, s1 and s3 send to the collector.

# shellcheck source=selftests/faults.sh
. "$(dirname "$0")/../faults.sh"
# shellcheck source=selftests/collector.sh
. "$ROOT/selftests/collector.sh"
# shellcheck source=selftests/clickhouse.sh
. "$ROOT/selftests/clickhouse.sh"

readonly HISTORY='PUSH [Switch:ID]; PUSH [PacketMetadata:InputPort]; PUSH [PacketMetadata:OutputPort]
	PUSH [PacketMetadata:MatchedEntryID]; PUSH [Queue:QueueOccupancy]'

route() {
	on s1 ip route replace "$H2" via "$(addr "$1")" dev "$(dev s1 "$1")" onlink
}

_seen() {
	on h1 datagram -p 4000 -n 5 -i 10000 "$H2" "$1"
	holds "any($2)" --filter "-p udp --dport $1" "${@:3}"
}

# seen PORT JQ_CONDITION [OPTION...]: send until some history is like that.
seen() {
	wait_for -t 30 _seen "$@"
}

history() {
	"${COLLECTOR_PREFIX[@]}" tpp history "$@"
}

tpp_report() {
	"${COLLECTOR_PREFIX[@]}" tpp report --json --since 1h --output "$TMP/report.html"
}

# The agents knew all this before the collector was there.
numbers_have_their_meanings() {
	seen 7001 "[.path_names[].name] == [\"s1:$UP3\", \"s3:$(dev s3 s2)\", \"s2:$(dev s2 h2)\"] and
		.path_names[0].in == \"$(dev s1 h1)\" and .path == [1, 3, 2] and
		.path_names[0].entry == \"$H2/32 via $(addr s3) dev $UP3\" and
		.path_names[2].entry == null and .hop_names == [.path_names[].name]"
	assert_contains "$(history --last 1)" " at s1:$UP3 ($H2/32 via $(addr s3) dev $UP3) | "
	assert_json "$(tpp_report)" "any(.queues[]; .name == \"s1:$UP3\")"
	assert_eq "$(sql "SELECT max(name) FROM names WHERE kind = 'switch' AND switch = 3")" s3
}

a_flow_has_its_process() {
	spawn on h2 "$ROOT/selftests/net/names_flow.py" serve 7002
	wait_for listening h2 7002
	seen 7002 ".receiver | .pid == $JOB and .command == \"names_flow.py\" and .box == \"h2\""
	assert_eq "$(sql 'SELECT max(pid) FROM flows WHERE dport = 7002')" "$JOB"
}

events_lie_beside_them() {
	seen 7003 '.path == [1, 3, 2]'
	route s4
	defer route s3
	seen 7003 ".path == [1, 4, 2] and (.path_names[0].entry | test(\"$UP4$\"))"
	holds "any(.path_names[0].entry | test(\"$UP3$\"))" --filter '-p udp --dport 7003' --all
	holds ".[0].changes[0] | .name == \"s1\" and (.event | test(\"$H2/32\")) and
		(.from_names | startswith(\"s1:$UP3 s3:\"))" --changes --filter '-p udp --dport 7003'
	route s3
	on s3 ip link set "$(dev s3 s2)" mtu 1400
	defer on s3 ip link set "$(dev s3 s2)" mtu 1500
	wait_for holds "any(.[0].events[]; .name == \"s3:$(dev s3 s2)\" and .kind == \"link\" and
		(.event | test(\"mtu 1400, was 1500\")))" --events
	holds ".[0].events | all(.switch == 1) and
		any(.event == \"added $H2/32 via $(addr s4) dev $UP4\")" --events --switch s1
	holds '.[0].events == []' --events --until 1h
}

# s3 changes its name, and then its ID.
a_name_means_what_it_did_then() {
	local mine='-p udp --dport 7004:7005'

	seen 7004 '.path == [1, 3, 2]'
	on s3 tpp switch set --name old-spine
	defer on s3 tpp switch set --id 3 --name s3
	seen 7004 '.path_names[1].name | test("^old-spine:")'
	on s3 tpp switch set --id 7
	seen 7005 '.path == [1, 7, 2] and (.path_names[1].name | test("^old-spine:"))'
	holds '([.[].path[1]] | unique) == [3, 7] and all(.path_names[1].name | test("^old-spine:"))' \
		--switch old-spine --filter "$mine" --all
	holds 'length > 0 and all(.path_names[1].name | test("^s3:"))' --switch s3 --filter "$mine" --all
	holds 'length == 1 and .[0].path[1] == 3' --switch s3 --filter "$mine" --last 1
	holds 'any(.path[1] == 7)' --link s1-old-spine --filter "$mine"
	holds 'length > 0 and all(.path[0] == 1)' --link "s1:$UP3"
	holds 'any(.path[1] == 7)' --path "s1:$UP3 old-spine|s4 s2"
	assert_status 2 history --switch "nowhere'--"
	assert_contains "$ERR" "nor a name that the store knows"
	assert_status 2 history --link s1:swp9
	assert_contains "$ERR" "nor the name of a port of s1"
}

a_lost_link_is_an_event() {
	on s4 ip link set "$(dev s4 s1)" down
	wait_for holds "any(.[0].events[]; .event == \"$UP4 down, no carrier\")" --events --switch "s1:$UP4"
}

# Each store gets the agents' socket in turn.
with_sqlite() {
	start_collector main
	numbers_have_their_meanings
	a_flow_has_its_process
	events_lie_beside_them
}

with_clickhouse() {
	clickhouse_up
	TPP_STORE=$URL COLLECTOR_PREFIX=(ip netns exec "$NS")
	start_collector main
	numbers_have_their_meanings
	events_lie_beside_them
	a_name_means_what_it_did_then
	a_lost_link_is_an_event
}

lab_up leafspine:2,2,1 --rate none
UP3=$(dev s1 s3) UP4=$(dev s1 s4)
route s3
for node in h2 s1 s3; do
	join_collector $node "$TMP/main.sock"
done
add_rule h1 --filter '-p udp' -e "$HISTORY"
test_case "SQLite keeps names, routes, processes and events" with_sqlite
test_case "so does ClickHouse, and a name finds what had it at the time" with_clickhouse
test_done
