#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# Three brokers, while one of them or the controller is killed.
#
#	h1 - s1 - s2 - h2
#
# guest: long

# shellcheck source=selftests/cluster.sh
. "$(dirname "$0")/../cluster.sh"

readonly BURST=100

# The registry, and what each node has in force.
state() {
	local node

	ctl cluster status --json | jq -Sc '{apps, deployments}'
	for node in h1 s1 s2 h2; do
		on "$node" tpp app list --json | jq -c '.apps | map(select(.source != "file"))'
		on "$node" tpp list --json | jq -c '.rules | map(del(.id, .stamped, .unstamped, .why, .carriers))'
	done
}

# Datagrams of both families, which go on until assert_none_dropped.
start_witness() {
	serve h2 datagram "$PORT"
	mark h1
	: >"$TMP/sent"
	touch "$TMP/go"
	# shellcheck disable=SC2016
	spawn on h1 bash -ec 'while [[ -e $0/go ]] && ((SECONDS < 200)); do
		datagram -n $1 -i 1000 -s 1000 $2 $4
		datagram -n $1 -i 1000 -s 1000 $3 $4
		echo >>"$0/sent"
	done' "$TMP" "$BURST" "$H2" "$H2_6" "$PORT"
	WITNESS=$JOB
	wait_for has_received 1
}

assert_none_dropped() {
	wait_for has_risen h1 stamped "$BURST"
	rm "$TMP/go"
	await "$WITNESS"
	assert_received $((2 * BURST * $(wc -l <"$TMP/sent"))) '1000 0 62 intact'
	note "$(wc -l <"$TMP/received") datagrams, none lost"
}

start_controller() {
	spawn on mgmt tpp-controller 2>"$TMP/controller$1.log"
	CONTROLLER=$JOB
	wait_for -t 60 grep ready: "$TMP/controller$1.log"
}

start_deploy() {
	spawn on mgmt tpp deploy "$TMP/queues.yaml" --timeout 90s
	DEPLOY=$JOB
}

# Holds a deploy half way, by keeping h2 from following.
start_half_a_deploy() {
	RELAY=$(child_of "$(node_field h2 pid)" tpp-relay)
	freeze "$RELAY"
	start_deploy
	wait_for holds '.rules | length == 1' h1 list
	holds '.rules == []' h2 list
}

assert_deployed() {
	await "$DEPLOY" 100
	assert_eq "$(state)" "$DEPLOYED"
}

killing_the_controller() {
	local first

	start_witness
	first=$(lab_query .cluster.controller.pid)
	kill -s STOP "$first"
	start_deploy
	end "$first"
	start_controller 1
	assert_deployed
	ctl undeploy queues

	start_half_a_deploy
	stop "$CONTROLLER" KILL
	kill -s CONT "$RELAY"
	wait_for holds '.rules | length == 1' h2 list
	start_controller 2
	assert_deployed
	assert_none_dropped
	ctl undeploy queues
	assert_eq "$(state)" "$UNDEPLOYED"
}

# The server that last logged having become the registry's leader.
leader() {
	lab_query '.cluster.servers[].log' |
		xargs grep -h "new stream leader for .* KV_tpp-registry" |
		sort -k 2,3 | tail -n 1 | grep -oP '^\[\K\d+'
}

# Seventeen applications want two each of the 32 registers, all at once.
start_race() {
	local i

	RACERS=()
	for i in {1..17}; do
		printf 'name: app%d\nregisters: 2\n' "$i" >"$TMP/app$i.yaml"
		spawn on mgmt tpp cluster set "$TMP/app$i.yaml" --json --timeout 90s \
			>"$TMP/app$i.json" 2>"$TMP/app$i.err"
		RACERS+=("$JOB")
	done
}

assert_race_was_fair() {
	local pid told

	for pid in "${RACERS[@]}"; do
		await "$pid" 100 || true
	done
	told=$(jq -Ssc 'map({(.name): .app}) | add' "$TMP"/app*.json)
	assert_json "$told" '[.[].registers.first] | sort == [range(0; 32; 2)]'
	assert_eq "$(cat "$TMP"/app*.err | grep -c "no run of 2 free registers")" 1
	assert_eq "$(ctl cluster status --json | jq -Sc '.apps | del(.queues)')" "$told"
	assert_json "$(on s1 tpp app list --json)" '[.apps[].name | select(test("^app"))] | length == 16'
}

end_race() {
	local i

	RACERS=()
	for i in {1..17}; do
		spawn on mgmt tpp cluster del "app$i" --timeout 90s --json >/dev/null
		RACERS+=("$JOB")
	done
	for i in "${RACERS[@]}"; do
		await "$i" 100
	done
}

# Writes must meet within a millisecond or two, which takes a few tries.
controllers_race() {
	local i

	for i in 1 2 3 4; do
		start_controller "$i"
	done
	for i in 1 2; do
		start_race
		assert_race_was_fair
		end_race
		assert_eq "$(state)" "$UNDEPLOYED"
	done
	assert_ge "$(grep -l 'set app' "$TMP"/controller?.log | wc -l)" 2 "controllers that took part"
}

killing_a_server() {
	local victim

	start_controller 1
	start_controller 2
	start_witness
	start_half_a_deploy
	victim=$(leader)
	start_race
	end "$victim"
	kill -s CONT "$RELAY"
	assert_race_was_fair
	end_race
	assert_deployed
	assert_none_dropped
	assert_ne "$(leader)" "$victim"
	ctl undeploy queues
	assert_eq "$(state)" "$UNDEPLOYED"
}

lab_up line:2 --brokers 3
deployment queues
UNDEPLOYED=$(state)
ctl deploy "$TMP/queues.yaml" --json >/dev/null || fail "cannot deploy"
DEPLOYED=$(state)
ctl undeploy queues --json >/dev/null || fail "cannot undeploy"

test_case "killing the controller mid-deploy ends the same, and drops nothing" killing_the_controller
test_case "controllers never hand out the same register" controllers_race
test_case "killing the leading server mid-deploy ends the same, and drops nothing" killing_a_server
test_done
