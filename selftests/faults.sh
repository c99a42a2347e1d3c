# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# What the scripts on faults share, on top of traffic.sh. The witnesses are
# numbered datagrams and a hashed TCP stream from h1 to h2, over IPv4 and IPv6.

# shellcheck source=selftests/traffic.sh
. "$(dirname "${BASH_SOURCE[0]}")/traffic.sh"

# They stay on the present CPU: over veth, a sender that moves can overtake itself.
start_witnesses() {
	serve h1 taskset -c "$(cut -d ' ' -f 39 /proc/self/stat)" \
		witness "/run/netns/tpp.$LAB."h{1,2} $((200 * TPP_TEST_SLOW ** 2)) \
		"$(scaled 4)" "$H2" "$H2_6"
	WITNESS=$JOB
}

# witnesses_say JQ_CONDITION: stops them. It must hold for both IP versions.
witnesses_say() {
	kill "$WITNESS"
	await "$WITNESS"
	assert_json "$(jq -s . "$TMP/received")" "length == 2 and all(.intact and $1)"
}

# flows_stamped NODE: until it has stripped some more.
flows_stamped() {
	mark "$1"
	wait_for has_risen "$1" stripped 20
}

pid_of() {
	tpp lab show --name "$LAB" --json | jq -e ".nodes[] | select(.name == \"$1\").pid"
}

# detach NODE PROGRAM...: it lasts until the lab goes.
detach() {
	on "$1" setsid -f "${@:2}" >>"$TMP/$1.log" 2>&1
}

# start_agent NODE [OPTION...]
start_agent() {
	detach "$1" tppd --config "$(node_field "$1" config)" "${@:2}"
	wait_for -t 30 agent_answers "$1"
}

# agent_answers NODE: the module would answer `tpp status` without one.
agent_answers() {
	[[ $(on "$1" tpp status --json) =~ \"agent\":\ ?true ]]
}

# stop_agent NODE SIGNAL
stop_agent() {
	local pid

	pid=$(pid_of "$1")
	kill -s "$2" "$pid"
	wait_for has_ended "$pid"
}
