#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The process, unit and container at the ends of flows:  h1 - s1 - h2
# guest: long

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/access.sh
. "$ROOT/selftests/access.sh"

readonly ID=3f2a9c0d11e2aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa
readonly POD=0a1b2c3d-1111-2222-3333-444455556666
install -t "$TMP/bin" "$ROOT/selftests/net/names_flow.py"

# start_flow NODE CGROUP ARGUMENT...: below the node's own cgroup. Sets JOB.
start_flow() {
	local folder part

	folder=$(node_field "$1" cgroup)
	for part in ${2//\// }; do
		folder+=/$part
		[[ ! -d $folder ]] || continue
		mkdir "$folder"
		defer rmdir "$folder"
		echo threaded >"$folder/cgroup.type"
	done
	# shellcheck disable=SC2016 # the inner shell expands them
	spawn on "$1" sh -c 'echo 0 >"$0/cgroup.procs" && exec "$@"' "$folder" "${@:3}"
}

# watched NODE JQ_CONDITION: of some result. A condition for wait_for.
watched() {
	on "$1" tpp watch --json --count 5 --timeout "$(scaled 10)" | tee "$TMP/seen" |
		jq -se "any($2)" || ! cat "$TMP/seen"
}

# in_top PID
in_top() {
	on h2 tpp top --json --count 1 --interval 300ms | tee /dev/stderr |
		jq -e "any(.queues[].flows[]; .process.pid == $1)"
}

an_open_flow_has_its_process() {
	local server

	start_flow h2 system.slice/web@1.service names_flow.py serve 7001
	server=$JOB
	start_flow h1 "kubepods.slice/kubepods-pod${POD//-/_}.slice/cri-containerd-$ID.scope" \
		names_flow.py long "$H2_6" 7001
	wait_for -t 30 watched h2 ".dport == 7001 and .process == {pid: $server, uid: 0,
		command: \"names_flow.py\", unit: \"web@1.service\", runtime: null,
		container: null, pod: null}"
	wait_for watched h1 ".kind == \"echo\" and (.process | .pid == $JOB and .unit == null and
		.runtime == \"containerd\" and .container == \"$ID\" and .pod == \"$POD\")"
	assert_contains "$(on h2 tpp watch --count 1)" " | to names_flow.py[$server] web@1.service"
	wait_for in_top "$server"
	echo "log: {path: $TMP/log}" >>"$(node_field h2 config)"
	kill -s HUP "$(node_field h2 pid)"
	wait_for grep -m1 "\"pid\": *$server," "$TMP/log"
}

# The watcher is held until the flow's process has ended, so it cannot ask in time.
late_flow_seen() {
	kill -s STOP "$WATCHER"
	start_flow h1 "docker/$ID" names_flow.py "$1" "$H2" 7002
	await "$JOB" || true
	echo "$JOB" >>"$TMP/pids"
	kill -s CONT "$WATCHER"
	sleep 0.2
	jq -se --slurpfile pids "$TMP/pids" "any(.proto == \"$1\" and .dport == 7002 and
		.process.runtime == \"docker\" and (.process.pid | IN(\$pids[])))" "$TMP/results"
}

a_flow_that_has_ended_has_one() {
	start_flow h2 web.service names_flow.py serve 7002
	wait_for listening h2 7002
	spawn on h1 tpp watch --json >"$TMP/results"
	WATCHER=$JOB
	defer kill -s CONT "$WATCHER"
	spawn on h1 ping -q -i 0.1 -w "$(scaled 60)" "$H2"
	wait_for test -s "$TMP/results"
	wait_for -t 30 late_flow_seen tcp
	wait_for -t 30 late_flow_seen udp
}

# user_sees USER JQ_CONDITION: of a run of results.
user_sees() {
	as "$1" h2 tpp watch --json --count 20 --timeout "$(scaled 10)" | tee "$TMP/seen" |
		jq -se "$2" || ! cat "$TMP/seen"
}

a_user_sees_only_their_own() {
	on h2 tpp app set lab --users "$ALICE,$BOB"
	user "$ALICE" h2
	spawn "${USER_COMMAND[@]}" names_flow.py serve 7003
	spawn on h1 names_flow.py long "$H2" 7003
	wait_for -t 30 user_sees "$ALICE" "any(.dport == 7003 and .process.uid == $ALICE)"
	user_sees "$BOB" 'any(.dport == 7003) and all(has("process") | not)'
}

_listed() {
	on h1 tpp rate list --json | tee /dev/stderr | jq -e "any(.flows[]; $1)"
}

a_managed_flow_has_its_process() {
	local rule

	rule=$(on h1 tpp rate add --json --filter '-p tcp --dport 7005' | jq .id)
	defer on h1 tpp del "$rule"
	spawn on h2 names_flow.py serve 7005
	spawn on h1 names_flow.py long "$H2" 7005
	wait_for -t 30 _listed ".process.pid == $JOB and .bottleneck == \"1:2\" and
		.bottleneck_name == \"s1:$(dev s1 h2)\""
}

# The guests run nothing of ours, and their edge box names their processes.
a_guest_has_its_process() {
	lab_up line:2 --rate none --edge
	on s1 tpp add --filter '-p tcp' -e 'PUSH [Switch:ID]'
	start_flow h2 "machine.slice/libpod-$ID.scope/container" names_flow.py serve 7004
	spawn on h1 names_flow.py long "$(addr h2)" 7004
	wait_for -t 30 watched s2 ".dport == 7004 and .process.runtime == \"podman\""
}

bridged_lab_up
[[ $(node_field h1 cgroup) == /* ]] || skip "the lab has no cgroups here"
on h1 tpp add --app lab --echo -e 'PUSH [Switch:ID]; PUSH [Queue:QueueOccupancy]' >/dev/null
test_case "an open flow has its process, unit, container and pod" an_open_flow_has_its_process
test_case "so does a flow that has already ended" a_flow_that_has_ended_has_one
test_case "a user sees only their own processes" a_user_sees_only_their_own
test_case "a list of managed flows names processes and links" a_managed_flow_has_its_process
test_case "a guest behind an edge port has its process" a_guest_has_its_process
test_done
