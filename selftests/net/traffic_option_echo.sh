#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Results come back in the option of an ACK:  h1 - s1 - s2 - h2
# guest: 6.1

# shellcheck source=selftests/connections.sh
. "$(dirname "$0")/../connections.sh"
# shellcheck source=selftests/faults.sh
. "$ROOT/selftests/faults.sh"

readonly ROUNDS=50

# echoes_name COUNT ADDRESS [JQ_CONDITION]: as h1's socket knows the connection.
echoes_name() {
	results_hold h1 "length >= $1 and all(.kind == \"echo\" and $IN_OPTION and $WHOLE and
		.src == \"$FROM\" and .dst == \"$2\" and .dport == $SERVICE and ${3:-true})"
}

only_tcp_has_sent() {
	local forwarded

	tallied s1 back
	forwarded=$VALUE
	kernel_count h2 TcpOutSegs
	echo "$forwarded packets, $((VALUE - $1)) segments"
	((forwarded == VALUE - $1))
}

acks_bring_echoes() {
	local before

	stamp h1 --carrier tcp --echo
	tally s1 forward back "iifname eth2"
	kernel_count h2 TcpOutSegs
	before=$VALUE
	upload
	echoes_name $((FILE_SIZE / 200000 + 2)) "$TO"
	wait_for only_tcp_has_sent "$before"
	checksums_were_right h1
}

# responses_bring_echoes [ADDRESS]: here no ACK travels alone.
responses_bring_echoes() {
	stamp h1 --carrier tcp --echo
	answer_at h2
	ask -n "$ROUNDS" "${1:-$TO}"
	echoes_name $((ROUNDS * 9 / 10)) "${1:-$TO}" ".sport == $OUT"
}

# translated NODE HOOK: both addresses and the client's port change there.
translated() {
	local public

	public=$(virtual_address)
	firewall "$1" inet "$2" "$(nft_ip) daddr $public dnat to $TO" nat
	firewall "$1" inet postrouting "meta l4proto tcp masquerade to :2000-2999" nat
	responses_bring_echoes "$public"
}

while_stopped() {
	local agent

	agent=$(node_field h2 pid)
	defer kill -s CONT "$agent"
	kill -s STOP "$agent"
	"$@"
}

from_an_edge_box() {
	role h2 eth0 none host
	role s2 eth2 edge fabric
	acks_bring_echoes
}

require_command nft
make_file 1000000
lab_up line:2 --rate none --offloads off
collect_options_at h1
for_both "with no extra packet, while the receiver's tppd is stopped" while_stopped acks_bring_echoes
for_both "in responses to requests, while it is stopped" while_stopped responses_bring_echoes
for_both "under NAT at a router" translated s1 prerouting
for_both "under NAT at the sender itself" translated h1 output
for_both "from an edge box" from_an_edge_box
stop_agent h2 KILL
for_both "with no extra packet, once that tppd is killed" acks_bring_echoes
for_both "in responses to requests, still without it" responses_bring_echoes
test_done
