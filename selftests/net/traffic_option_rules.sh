#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Which segments a rule gives the TCP option, and when auto prefers the wrapper.
#
#	h1 - s1 - s2 - s3 - s4 - s5 - h2
# guest: 6.1 IPv6

# shellcheck source=selftests/connections.sh
. "$(dirname "$0")/../connections.sh"

# rules_say JQ_CONDITION: of the list of h1's rules, oldest first.
rules_say() {
	assert_json "$(on h1 tpp list --json)" ".rules | sort_by(.id) | $1"
}

# ACKs add to the requests, more so on a slow machine. The bounds are six standard
# deviations wide.
rules_share_segments() {
	stamp h1
	stamp h1 --priority 5 --sample 2
	stamp h1
	stamp h1 --priority 9 --sample 4
	answer_at h2
	ask -n 2000 "$TO"
	rules_say 'all(.stamped == .carriers.tcp) and (map(.stamped) |
		add >= 2000 and add < 4000 and .[2] == 0 and (.[3] / add - 0.25 | fabs) < 0.06 and
		(.[1] / add - 0.375 | fabs) < 0.065 and (.[0] / add - 0.375 | fabs) < 0.065)'
}

asks_until_stamped() {
	ask -n 200 "$TO"
	json_number "$(on h1 tpp list --json)" tcp
	((VALUE >= $1))
}

# The draw all but never wins. The clock that it goes by is coarse.
an_interval_stamps() {
	local start=${EPOCHREALTIME/./}

	stamp h1 --carrier tcp --sample 1000000000 --interval 100ms
	answer_at h2
	wait_for asks_until_stamped 3
	assert_le "$VALUE" $(((${EPOCHREALTIME/./} - start) / 90000 + 1))
}

# selects FILTER COMMAND...: nothing at first, and then what COMMAND sends.
selects() {
	stamp h1 --filter "-p tcp $1"
	answer_at h2
	ask -n 100 "$TO"
	rules_say '.[0].stamped == 0'
	"${@:2}" -n 100 "$TO"
	rules_say '.[0] | .carriers.tcp >= 100 and .stamped == .carriers.tcp'
}

ask_with_a_mark() {
	firewall h1 inet output "tcp dport $SERVICE meta mark set 0x17"
	ask "$@"
}

list_shows_the_carriers() {
	local wrapped

	stamp h1 --filter "-d $TO"
	warm_up h1 stamped "$TO"
	answer_at h2
	ask -n 100 "$TO"
	measure h1
	wrapped=$(($(rise h1 stamped) - $(rise h1 stamped_tcp) - $(rise h1 stamped_ipv6)))
	rules_say ".[0] | .carrier == \"auto\" and .carriers.tcp >= 100 and
		.carriers.udp == $wrapped and $wrapped > 0 and .carriers.ethernet == 0"
	assert_match "$(on h1 tpp list)" "auto .*tcp:[0-9]{3},(ipv6:[0-9]+,)?udp:$wrapped"
}

is_surveyed() {
	on h1 datagram "$TO" "$PORT"
	on h1 tpp peers --json | jq -e ".peers | any(.hops == 5 and .carriers != [] and
		(tostring | contains(\"\\\"$TO\\\"\")))"
}

# The option holds three hops of PROGRAM.
a_long_path_is_wrapped() {
	choose_service
	add_rule h1 --filter "-d $TO" -e "$PROGRAM"
	warm_up h1 stamped "$TO"
	wait_for is_surveyed
	upload
	file_was_seen h2 "$PROVEN and .flags == [] and [.hops[].\"Switch:ID\"] == [1, 2, 3, 4, 5]"
}

a_long_path_is_seen_in_parts() {
	choose_service
	add_rule h1 --carrier tcp -e "$PROGRAM"
	answer_at h2
	ask -n 100 "$TO"
	results_hold h2 "length >= 100 and ([.[].hop_indexes[]] | unique) == [0, 1, 2, 3, 4] and
		all($IN_OPTION and .flags == [\"partial\"] and .switches == 5 and
			[.hops[].\"Switch:ID\" - 1] == .hop_indexes and
			all(.hops[]; .\"PacketMetadata:OutputPort\" == 2))"
}

require_command nft
make_file 1000000
lab_up line:5 --rate none
collect_options_at h2
for_both "rules draw by priority, then age" rules_share_segments
for_both "an interval stamps what sampling leaves" an_interval_stamps
for_both "a filter by mark" selects '-m mark --mark 0x17' ask_with_a_mark
for_both "a filter by DSCP" selects '-m dscp --dscp-class EF' ask -q $((46 << 2))
for_both "tpp list shows the carriers that were taken" list_shows_the_carriers
for_both "a long path gives whole results on the wrapper" a_long_path_is_wrapped
for_both "or, in the option, partial ones that cover it" a_long_path_is_seen_in_parts
test_done
