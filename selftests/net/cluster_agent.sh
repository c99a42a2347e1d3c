#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# Agents that come and go, and a broker that does. Each case builds on the last.
#
#	h1 - s1 - s2 - h2, as bridges
#
# guest: long

# shellcheck source=selftests/cluster.sh
. "$(dirname "$0")/../cluster.sh"

switch_ids_are_handed_out() {
	sed -i 's/^switch_id: 1/switch_id: 2/' "$(node_field s1 config)"
	kill -s HUP "$(pid_of s1)"
	wait_for holds '.nodes[2].problems[0] | test("switch_id 2 is in the file of s2")' mgmt cluster status

	sed -i '/^switch_id/d' "$(node_field s2 config)"
	kill -s HUP "$(pid_of s2)"
	wait_for holds '[.hops[]."Switch:ID"] == [2, 1]' h1 exec "$H2" -e 'PUSH [Switch:ID]'
	wait_for holds '[.nodes[] | .id, .problems[]] == [null, null, 2, 1]' mgmt cluster status
}

a_dead_link_is_dropped() {
	on s1 ip link set eth2 down
	wait_for holds '.links | length == 1' mgmt cluster topology
	on s1 ip link set eth2 up
	ctl cluster wait --links 2
}

a_silent_host_is_named() {
	local relay

	relay=$(child_of "$(pid_of h2)" tpp-relay)
	assert_match "$(grep CapEff "/proc/$relay/status")" ':.0*$'
	freeze "$relay"
	deployment kept 'aggregator: results'
	assert_status 1 ctl deploy "$TMP/kept.yaml" --timeout 500ms
	assert_contains "$ERR" "h2: no answer in time"
	end "$relay"
	assert_status 0 ctl deploy "$TMP/kept.yaml"
	assert_contains "$OUT" "is unchanged: 4 of 4 nodes"
}

a_hung_broker_blocks_nothing() {
	freeze "$(lab_query '.cluster.servers[0].pid')"
	warm_up h1 stamped "$H2"
	serve h2 datagram "$PORT"
	on h1 datagram -n 8000 -i 50 -s 100 "$H2" "$PORT"
	wait_for has_received 8000
	holds '.rules | length == 1' h2 list
}

agents_start_with_the_broker_down() {
	local state=${CONFIG_H2%.yaml}.state

	wait_for jq -e .registry.deployments.kept "$state"
	end "$(lab_query '.cluster.servers[0].pid')"
	restart h1 KILL
	restart s2
	holds '.rules | length == 1' h1 list
	holds '[.hops[]."Switch:ID"] == [2, 1]' h1 exec "$H2" --app kept -e 'PUSH [Switch:ID]'

	sed -i 's/^{"version":1/{"version":2/' "$state"
	restart h2
	holds '.rules == []' h2 list
	grep "not of version 1" "$TMP/h2.log"
	truncate -s 40 "$state"
	restart h2
	grep "ignoring the saved state" "$TMP/h2.log"

	detach mgmt nats-server --config "$(lab_query '.cluster.servers[0].config')" --pid "$TMP/nats.pid"
	wait_for -t 30 holds '.rules | length == 1' h2 list
	wait_for jq -e .registry.deployments.kept "$state"
}

without_a_broker_the_file_is_all() {
	local pid

	sed -i '/^cluster:/,$d' "$CONFIG_H2"
	kill -s HUP "$(pid_of h2)"
	wait_for holds '[.apps[].name] - ["builtin"] == ["lab"]' h2 app list
	holds '.rules == []' h2 list
	restart h2
	pid=$(pid_of h2)
	assert_fails pgrep -P "$pid"
	assert_lacks "$(<"/proc/$pid/maps")" libnats
	assert_lt "$(awk '$1 == "VmRSS:" { print $2 * 1024 }' "/proc/$pid/status")" 15000000
}

a_node_is_forgotten() {
	wait_for -t 20 holds '.nodes[0].up' mgmt cluster status
	assert_status 1 ctl cluster forget h1
	assert_contains "$ERR" "node 'h1' is up"
	wait_for -t 20 ctl cluster forget h2
	wait_for holds '[.nodes[].name] == ["h1", "s1", "s2"]' mgmt cluster topology
	assert_status 0 ctl undeploy kept
	assert_contains "$OUT" "3 of 3 nodes"
}

an_emptied_store_is_filled_again() {
	local config

	config=$(lab_query '.cluster.servers[0].config')
	ctl deploy "$TMP/kept.yaml"
	end "$(<"$TMP/nats.pid")"
	rm -r "${config%.conf}"
	detach mgmt nats-server --config "$config"
	wait_for -t 30 holds '.rules == []' h1 list
	ctl cluster wait --nodes 3 --links 2
	ctl deploy "$TMP/kept.yaml"
}

lab_up line:2 --switch bridge --brokers 1
CONFIG_H2=$(node_field h2 config)

test_case "switch IDs are handed out, and a clash is reported" switch_ids_are_handed_out
test_case "a silent host is named, and follows when it is back" a_silent_host_is_named
test_case "a hung broker blocks neither tppd nor packets" a_hung_broker_blocks_nothing
test_case "agents start with the broker down" agents_start_with_the_broker_down
test_case "without a broker, the file is the whole control plane" without_a_broker_the_file_is_all
test_case "a node that is gone can be forgotten" a_node_is_forgotten
test_case "a dead link leaves the topology" a_dead_link_is_dropped
test_case "servers that lost their store are filled again" an_emptied_store_is_filled_again
test_done
