#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# A cluster that release 0.1 set up, taken over by today's controller and agents.
#
#	h1 - s1 - s2 - h2

# shellcheck source=selftests/release.sh
. "$(dirname "$0")/../release.sh"
# shellcheck source=selftests/cluster.sh
. "$(dirname "$0")/../cluster.sh"

# registry PROGRAM: what the broker stores.
registry() {
	on mgmt "$1" cluster status --json | jq '{apps, deployments}'
	on mgmt "$1" cluster topology --json | jq '{nodes, links}'
	on mgmt "$1" reserve list --json
}

# in_force PROGRAM NODE: a deployment names no carrier, so it takes the default.
in_force() {
	on "$2" "$1" app list --json
	on "$2" "$1" list --json | jq '.rules | map(del(.id, .stamped, .unstamped, .why, .carrier, .carriers)) | sort'
}

set_up() {
	old mgmt cluster set - <<<'{name: tenant, read: standard, registers: 2, traffic: -p udp}'
	old mgmt cluster set - <<<'{name: video, write: PacketMetadata:OutputPort}'
	deployment queues 'aggregator: results' 'collector: depot'
	old mgmt deploy "$TMP/queues.yaml"
	old mgmt reserve add video --from h1 --to h2 --filter '-p tcp --dport 554' \
		--rate 10mbit --delay 50ms
	registry "$OLD_BIN/tpp" >"$TMP/registry"
	in_force "$OLD_BIN/tpp" h1 >"$TMP/h1"
	assert_json "$(jq -s . "$TMP/registry")" '(.[0].apps | keys) == ["queues", "tenant", "video"]
		and (.[1].links | length) == 3 and (.[2].reservations | length) == 1'
}

_brings_a_message() {
	on h1 datagram -n 5 -i 1000 "$H2" "$PORT" && [[ -s $TMP/messages ]]
}

results_are_collected() {
	collect "$TMP/messages" depot --count 1
	wait_for _brings_a_message
	await "$JOB"
	assert_json "$(<"$TMP/messages")" '.deployment == "queues" and .host == "h2" and
		[.data.hops[]."Switch:ID"] == [1, 2]'
}

the_controller_takes_over() {
	local pid

	pid=$(lab_query .cluster.controller.pid)
	[[ /proc/$pid/exe -ef $OLD_BIN/tpp-controller ]]
	end "$pid" TERM
	detach mgmt tpp-controller
	wait_for -t 30 grep ready: "$TMP/mgmt.log"
	assert_same_values 60 "$(<"$TMP/registry")" "$(registry tpp)"
	assert_same_values 60 "$(<"$TMP/registry")" "$(registry "$OLD_BIN/tpp")"

	assert_json "$(ctl deploy "$TMP/queues.yaml" --json)" '.changed == false and .failed == []'
	# Agents of 0.1 must follow what today's controller writes.
	register heir 'registers: 1'
	assert_json "$OUT" '.app.registers.first == 2 and .done == ["h1", "h2", "s1", "s2"]'
	results_are_collected
}

# With the broker frozen, the file is all that the agent has.
an_agent_starts_from_its_file() {
	wait_for _is_saved
	freeze "$(lab_query '.cluster.servers[0].pid')"
	upgrade h1
	# The reservation's rule comes a moment after the deployment's.
	wait_for holds '.rules | length == 2' h1 list
	assert_same_values 30 "$(<"$TMP/h1")" "$(in_force tpp h1)"
}

_is_saved() {
	local state

	state=$(<"/run/tpp/lab/$LAB/h1.state")
	[[ $state == *queues* && $state != *heir* ]]
}

the_rest_follow() {
	local node

	for node in s1 s2 h2; do
		upgrade "$node"
	done
	ctl cluster wait --nodes 4 --links 3
	wait_for _is_as_before
	wait_for holds 'all(.nodes[]; .problems == [])' mgmt cluster status
	results_are_collected
	assert_json "$(old mgmt undeploy queues --json)" '.changed and (.done | length) == 4'
}

# Links are discovered anew. The subshell keeps a failure from ending the case.
_is_as_before() (
	assert_same_values 60 "$(<"$TMP/registry")" "$(registry tpp)"
)

need_release
old_lab_up line:2 --brokers 1
test_case "0.1 stores applications, a deployment and a reservation" set_up
test_case "today's controller has them all, and leads 0.1's agents" the_controller_takes_over
test_case "today's agent starts from the state that 0.1 saved" an_agent_starts_from_its_file
test_case "with every box upgraded, all is still in force" the_rest_follow
test_done
