# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# What the scripts on rating, balancing, routing and engineering share.

# shellcheck source=selftests/traffic.sh
. "$(dirname "${BASH_SOURCE[0]}")/traffic.sh"

# add_action rate|balance|route OPTION...: on h1, until the case ends. Sets RULE.
add_action() {
	json_number "$(on h1 tpp "$1" add --json "${@:2}")" id
	RULE=$VALUE
	defer on h1 tpp "$1" del "$RULE"
}

# trickle ADDRESS: a datagram every 20 ms, to nobody, until the case ends.
trickle() {
	spawn on h1 datagram -n 30000 -i 20000 "$1" 9
}

# shows rate|balance|route JQ_CONDITION: a condition for wait_for.
shows() {
	OUT=$(on h1 tpp "$1" list --numeric --json) && echo "$OUT" && jq -e "$2" <<<"$OUT"
}

# paths_up COUNT: to TO; a condition for wait_for.
paths_up() {
	shows balance "[.paths[] | select(.dst == \"$TO\" and .state == \"up\")] | length == $1"
}

# takes SPINE PORT: the flow to that port does; a condition for wait_for.
takes() {
	on h1 tpp balance list --flows --numeric --json |
		jq -e --arg link "${1#s}:2" --argjson port "$2" '
			first(.flows[] | select(.dport == $port)).path as $path |
			any(.paths[]; .path == $path and .links[1] == $link)'
}

# datagrams_arrive COUNT OPTION...: every one of them, at TO.
datagrams_arrive() {
	serve h2 datagram "$PORT"
	on h1 datagram -n "$1" -s 1200 "${@:2}" "$TO" "$PORT"
	wait_for -t 4 has_received "$1"
	assert_eq "$(grep -c intact "$TMP/received")" "$1"
	stop "$JOB"
}

# sent_by NODE DEVICE: bytes, by its qdisc.
sent_by() {
	json_number "$(on "$1" tc -s -j qdisc show dev "$2" root)" bytes
	echo "$VALUE"
}

# spreads_over SPINE SPINE: one flow to TO, with pauses, crosses both.
spreads_over() {
	local first second

	first=$(sent_by "$1" eth2) second=$(sent_by "$2" eth2)
	datagrams_arrive 100 -i 5000
	assert_gt "$(sent_by "$1" eth2)" $((first + 24000)) "bytes through $1"
	assert_gt "$(sent_by "$2" eth2)" $((second + 24000)) "bytes through $2"
}

# The lab's tree goes by s4, and leaves out one of s3's links.
blocked_ports() {
	lab_query '.links[] | select(.blocked) | "\(.a) \(.a_dev)", "\(.b) \(.b_dev)"'
}

# In an Open vSwitch lab. s3 then floods nothing, so there is still no loop.
join_both_spines() {
	local node dev

	on s3 ovs-ofctl --strict del-flows br0 priority=0
	while read -r node dev; do
		on "$node" ovs-vsctl add-port br0 "$dev" -- set interface "$dev" \
			"ofport_request=${dev#eth}" -- set port "$dev" qos=@keep -- \
			--id=@keep create qos type=linux-noop
	done < <(blocked_ports)
}

# engineer NODE OPTION...: until the case ends.
engineer() {
	on "$1" tpp te set "${@:2}"
	defer on "$1" tpp te set --policy ecmp --facks off --monitor off
}
