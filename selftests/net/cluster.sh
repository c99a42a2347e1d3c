#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# Deployments and applications, with one broker.
#
#	h1, h2 - s1 - s2 - h3, h4
#
# guest: 6.1 deploying twice|summaries reach

# shellcheck source=selftests/cluster.sh
. "$(dirname "$0")/../cluster.sh"

readonly H3=10.0.0.3 H3_6=fd00::3
readonly ALL='["h1", "h2", "h3", "h4", "s1", "s2"]'

# aggregator NAME LINE...: installs a script. /run may forbid running one.
aggregator() {
	printf '%s\n' '#!/bin/bash' "${@:2}" >"$PROGRAMS/$1"
	chmod 755 "$PROGRAMS/$1"
	ln -sf "$PROGRAMS/$1" "$(lab_query .cluster.aggregators)"
}

# sums_to FILTER TOTAL FILE...: over the messages; a condition for wait_for.
sums_to() {
	[[ $(jq -s "map($1) | add" "${@:3}" | tee /dev/stderr) == "$2" ]]
}

# send COUNT [ADDRESS]: from h1 to h3.
send() {
	on h1 datagram -n "$1" -i 200 "${2:-$H3}" "$PORT"
}

has_lines() {
	(($(cat "${@:2}" | wc -l) >= $1))
}

# Until both families are stamped. The results come from port 9, to be told apart.
wake() {
	warm_up h1 stamped -p 9 "$H3"
	warm_up h1 stamped -p 9 "$H3_6"
}

every_switch_has_an_id() {
	ctl cluster topology --json | jq -e 'all(.nodes[] | select(.switch); .id)'
}

topology_is_discovered() {
	local ends='[.links[] | [[.a, .a_dev, .a_port], [.b, .b_dev, .b_port]] | sort] | sort'

	wait_for every_switch_has_an_id
	run ctl cluster topology --json
	assert_eq "$(jq -c "$ends" <<<"$OUT")" "$(lab_query -c "$ends")"
	assert_json "$OUT" '.nodes[] | select(.name == "s2") |
		.id == 2 and .switch and .addresses == ["10.1.0.2", "fd00:1::2"]'
	assert_json "$OUT" '.links[] | select(.a == "s1") | .a_capacity == 100000000'
}

deploys_once_and_undeploys_all() {
	local node rules

	deploy queues
	assert_succeeded
	assert_json "$OUT" ".changed and .done == $ALL and .failed == []"
	holds '.rules == []' s1 list
	holds 'any(.apps[]; .name == "queues" and .source == "cluster")' s1 app list
	rules=$(on h4 tpp list --json)
	assert_json "$rules" '.rules | length == 1'

	local first=$OUT
	# The same, as another editor would save it.
	{ printf '\xef\xbb\xbf' && tac "$TMP/queues.yaml" && echo "Sample: 1"; } |
		sed 's/$/\r/' >"$TMP/again.yaml"
	assert_status 0 ctl deploy "$TMP/again.yaml" --json
	assert_json "$OUT" "(.changed | not) and .revision == $(jq .revision <<<"$first")"
	assert_eq "$(on h4 tpp list --json)" "$rules"

	on h1 tpp add --app queues -e 'PUSH [Switch:ID]'
	assert_status 0 ctl undeploy queues
	assert_contains "$OUT" "queues is removed: 6 of 6 nodes"
	for node in h1 h4 s2; do
		holds '.rules == []' "$node" list
		holds 'all(.apps[]; .name != "queues")' "$node" app list
	done
	holds '.apps == {} and .deployments == {}' mgmt cluster status
	assert_status 0 ctl undeploy queues
	assert_contains "$OUT" "was not deployed"
}

only_chosen_hosts_stamp() {
	deploy few 'hosts: [h1, "h[2]"]' 'aggregator: {hosts: h3}'
	assert_json "$OUT" '.done == ["h1", "h2", "h3", "s1", "s2"]'
	holds '.rules | length == 1' h2 list
	holds '.rules == []' h3 list
	deploy few 'hosts: h3'
	holds '.rules == []' h2 list
	holds '.rules | length == 1' h3 list
	deploy few 'hosts: [h1, h9]'
	assert_contains "$ERR" "no host of the cluster matches 'h9'"
}

summaries_reach_the_collector() {
	collect "$TMP/out" depot
	deploy sums 'aggregator: {interval: 50ms}' 'collector: depot'
	mark h3
	wake
	send 50
	send 50 "$H3_6"
	measure h3
	assert_ge "$(rise h3 stripped)" 100
	wait_for sums_to .data.results "$(rise h3 reported)" "$TMP/out"
	# shellcheck disable=SC2016
	assert_json "$(jq -s . "$TMP/out")" 'map(.sequence) == [range(1; length + 1)] and
		all(.host == "h3" and .deployment == "sums" and .lost == 0 and
			(.data | .results as $n | [.places[].switch] == [1, 2] and
				all(.places[]; .values."Queue:QueueOccupancy".count == $n)))'
}

a_group_shares_the_messages() {
	local ours='select(.data.sport != 9) | 1'

	deploy raw 'aggregator: results'
	wake
	collect "$TMP/a" raw --group pair
	collect "$TMP/b" raw --group pair
	collect "$TMP/all" raw
	send 100
	wait_for sums_to "$ours" 100 "$TMP/all"
	wait_for sums_to "$ours" 100 "$TMP/a" "$TMP/b"
	has_lines 1 "$TMP/a"
	has_lines 1 "$TMP/b"
	assert_json "$(tail -n 1 "$TMP/all")" '[.data.hops[]."Switch:ID"] == [1, 2]'
}

a_users_program_aggregates() {
	local pid

	# shellcheck disable=SC2016
	aggregator own 'echo "$(id -u) $(id -G) $1 $(grep -c "NoNewPrivs:.1\|CapEff:.0*$" /proc/$$/status)"' \
		'exec jq --unbuffered -c "{last: .hops[-1].\"Switch:ID\"}"'
	collect "$TMP/out" mine
	# shellcheck disable=SC2016
	deploy mine 'aggregator: {command: [own, "$HOME; a b"], hosts: h3}'
	assert_succeeded
	wake
	wait_for has_lines 3 "$TMP/out"
	assert_json "$(jq -s 'map(.data)' "$TMP/out")" \
		".[0] == \"$(id -u nobody) $(id -g nobody) \$HOME; a b 2\" and .[1] == {last: 2}"

	pid=$(child_of "$(node_field h3 pid)" jq)
	register other
	assert_eq "$(child_of "$(node_field h3 pid)" jq)" "$pid" "after another change"
	ctl undeploy mine
	wait_for test ! -e "/proc/$pid"
}

failed_hosts_are_named() {
	deploy late 'aggregator: {command: later, hosts: [h2, h4]}'
	assert_eq "$STATUS" 1
	assert_json "$OUT" '[.failed[].node] == ["h2", "h4"] and (.done | length) == 4'
	assert_contains "$ERR" "h4: cannot run aggregator"

	aggregator later 'echo "no database" >&2' 'exit 3'
	wait_for holds '.nodes[1].problems == ["late: aggregator later ended with status 3: no database"]' \
		mgmt cluster status
	aggregator later 'exec cat'
	wait_for ctl deploy "$TMP/late.yaml"
}

a_stuck_aggregator_costs_only_results() {
	local pid

	aggregator stuck 'exec jq --unbuffered -c "select(.sport == 11)"'
	deploy slow 'aggregator: {command: stuck, hosts: h3}'
	wake
	wait_for child_of "$(node_field h3 pid)" jq
	pid=$(child_of "$(node_field h3 pid)" jq)
	freeze "$pid"
	serve h3 datagram "$PORT"
	on h1 datagram -n 6000 -i 50 -s 100 "$H3" "$PORT"
	wait_for has_received 6000
	collect "$TMP/out" slow
	kill -s CONT "$pid"
	is_heard() {
		on h1 datagram -p 11 "$H3" "$PORT" && has_lines 1 "$TMP/out"
	}
	wait_for is_heard
	assert_json "$(head -n 1 "$TMP/out")" '.lost > 1000'
}

a_babbling_aggregator_is_paced() {
	aggregator babbler 'exec yes'
	deploy noise 'aggregator: {command: babbler, hosts: h3}'
	assert_succeeded
	assert_status 0 ctl collect noise --count 1 --timeout 20s
	assert_eq "$OUT" 'h3 "y"'
	ctl undeploy noise
}

# refused MESSAGE LINE...: as the application `tenant`.
refused() {
	printf '%s\n' "name: tenant" "${@:2}" >"$TMP/bad.yaml"
	assert_status 1 ctl deploy "$TMP/bad.yaml"
	assert_contains "$ERR" "$1"
}

permissions_are_checked() {
	local read='program: PUSH [Switch:ID]' write='program: STORE [Link:AppSpecific_0], 7'

	refused "Link:AppSpecific_0" "$write"
	refused "priority 0 at most" "$read" "priority: 1"
	refused "bad.yaml:2:" 'program: PUSH [Swich:ID]'
	refused "not a path" "$read" 'aggregator: {command: /bin/true}'
	holds '.apps == {}' mgmt cluster status

	register tenant 'read: standard' 'registers: 1' "traffic: -p udp --dport $PORT"
	refused "claims more than the 'traffic'" "$read" "filter: -p udp"
	refused "Link:AppSpecific_1" "${write/_0/_1}" "filter: -p udp --dport $PORT"
	printf '%s\n' "name: tenant" "$write" "filter: -p udp --dport $PORT" >"$TMP/good.yaml"
	defer ctl undeploy tenant
	ctl deploy "$TMP/good.yaml"
	wake
	wait_for holds '.hops[0]."Link:AppSpecific_0" == 7' \
		h1 exec "$H3" --app tenant -e 'PUSH [Link:AppSpecific_0]'

	assert_status 1 ctl cluster del tenant
	assert_contains "$ERR" "tpp undeploy tenant"
	ctl undeploy tenant
	ctl cluster del tenant
	register heir 'registers: 1'
	holds '[.hops[]."Link:AppSpecific_0"] == [0, 0]' \
		h1 exec "$H3" --app heir -e 'PUSH [Link:AppSpecific_0]'
}

a_nodes_file_wins() {
	local config

	config=$(node_field s1 config)
	register first 'registers: 1'
	cp "$config" "$TMP/s1.yaml"
	defer kill -s HUP "$(node_field s1 pid)"
	defer cp "$TMP/s1.yaml" "$config"
	sed -i 's/write: \[standard/&, "Link:AppSpecific_0..Link:AppSpecific_1"/' "$config"
	kill -s HUP "$(node_field s1 pid)"
	wait_for holds '.nodes[4].problems[0] | test("first: .*belongs to application .lab.")' \
		mgmt cluster status

	# An edit that is not reloaded plays no part.
	echo "nonsense" >>"$config"
	register second 'registers: 1'
	assert_succeeded
	assert_json "$OUT" '.app.registers.first == 2'
}

PROGRAMS=$(mktemp -d)
defer rm -r "$PROGRAMS"
chmod 755 "$PROGRAMS"
lab_up dumbbell:2 --brokers 1

test_case "the topology is discovered" topology_is_discovered
test_case "deploying twice changes nothing, and undeploy removes all" deploys_once_and_undeploys_all
test_case "only chosen hosts stamp" only_chosen_hosts_stamp
test_case "summaries reach the named collector" summaries_reach_the_collector
test_case "a queue group shares the messages" a_group_shares_the_messages
test_case "a user's program aggregates, without root or a shell" a_users_program_aggregates
test_case "hosts that fail are named, and recover" failed_hosts_are_named
test_case "a stuck aggregator costs only results" a_stuck_aggregator_costs_only_results
test_case "a babbling aggregator leaves tppd in charge" a_babbling_aggregator_is_paced
test_case "permissions are checked, and registers zeroed" permissions_are_checked
test_case "a node's own file wins" a_nodes_file_wins
test_done
