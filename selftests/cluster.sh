# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash disable=SC2034
#
# What the cluster's scripts share, on top of faults.sh.

# shellcheck source=selftests/faults.sh
. "$(dirname "${BASH_SOURCE[0]}")/faults.sh"

require_root
command -v nats-server >/dev/null ||
	require_download nats-server make -s -C "$ROOT" "B=$BUILD" nats-server

# ctl ARGUMENT...: tpp, on the management network.
ctl() {
	on mgmt tpp "$@"
}

# A case may have a lab of its own, which `defer ctl` would not see.
defer_ctl() {
	defer tpp lab exec --name "$LAB" mgmt tpp "$@"
}

# deployment NAME LINE...: writes $TMP/NAME.yaml, for UDP to PORT.
deployment() {
	printf '%s\n' "name: $1" "filter: -p udp --dport $PORT" \
		"program: PUSH [Switch:ID]; PUSH [Queue:QueueOccupancy]" \
		"${@:2}" >"$TMP/$1.yaml"
}

# deploy NAME LINE...: until the case ends. Sets STATUS, OUT and ERR.
deploy() {
	deployment "$@"
	defer ctl undeploy "$1"
	run ctl deploy "$TMP/$1.yaml" --json
}

# register NAME LINE...: an application, likewise.
register() {
	printf '%s\n' "name: $1" "${@:2}" >"$TMP/$1.app"
	defer_ctl cluster del "$1"
	run ctl cluster set "$TMP/$1.app" --json
}

assert_succeeded() {
	assert_eq "$STATUS" 0 "$OUT$ERR"
}

# holds CONDITION NODE ARGUMENT...: of what tpp says in JSON; for wait_for.
holds() {
	on "$2" tpp "${@:3}" --json | tee /dev/stderr | jq -e "$1" >/dev/null
}

# child_of PID NAME
child_of() {
	pgrep -P "$1" -x "$2"
}

# freeze PID: until the case ends.
freeze() {
	defer kill -s CONT "$1"
	kill -s STOP "$1"
}

# end PID [SIGNAL]: a process that the lab started.
end() {
	kill -s "${2:-KILL}" "$1"
	wait_for has_ended "$1"
}

# collect FILE ARGUMENT...: start a reader, and wait until it listens.
collect() {
	spawn on mgmt tpp collect --json "${@:2}" >"$1" 2>"$1.err"
	wait_for grep listening "$1.err"
}

# restart NODE [SIGNAL]
restart() {
	local pid relay

	pid=$(pid_of "$1")
	relay=$(child_of "$pid" tpp-relay) || relay=$pid
	end "$pid" "${2:-INT}"
	wait_for has_ended "$relay"
	start_agent "$1"
}
