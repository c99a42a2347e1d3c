#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tpp exec through real switches:  h1 - s1 - s2 - s3 - h2
# guest: 6.1

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

ID='PUSH [Switch:ID]'
REG='[Link:AppSpecific_0]'

# probe STATUS ARGUMENT...
probe() {
	assert_status "$1" on h1 tpp exec --json --wait "$(scaled 50)ms" "${@:2}"
}

reads_each_hop() {
	local dst

	for dst in "$H2" "$(addr6 h2)"; do
		probe 0 "$dst" -e "$ID; PUSH [Link:QueueSize]"
		assert_json "$OUT" '.hops == [range(1; 4) |
			{"Switch:ID": ., "Queue:QueueOccupancy": 0}]'
		assert_json "$OUT" ".dst == \"$dst\" and .flags == [] and .app == 0"
	done
	assert_match "$(on h1 tpp exec "$H2" -e "$ID")" $'HOP +NAME +Switch:ID\n +0 +s1 +1\n'
}

shows_overflow_and_absence() {
	probe 0 "$H2" --hops 2 -e "$ID"
	assert_json "$OUT" '.flags == ["overflow"] and (.hops | length) == 2'
	probe 0 "$H2" -e 'PUSH [0xf000]'
	assert_json "$OUT" '.flags == ["fault"] and .hops[0] == {"0xf000": null}'
}

gathers_from_switches() {
	probe 0 "$H2" --switch 3,1 --sport 40000 -e "$ID"
	assert_json "$OUT" '[.hops[]["Switch:ID"]] == [3, 1] and .sport == 40000'
	probe 1 "$H2" --switch 2,9 -e "$ID"
	assert_json "$OUT" '.hops == [{"Switch:ID": 2}] and .unanswered == [9]'
	assert_contains "$ERR" "switch 9"
	probe 0 "$H2,$(addr6 h2)" -e "$ID"
	assert_eq "$(wc -l <<<"$OUT")" 2
}

reflects() {
	local answered

	answered=$(counter h2 answered)
	probe 0 "$H2" --reflect --switch 2 -e "$ID"
	assert_json "$OUT" '.hops == [{"Switch:ID": 2}] and .switches == 2'
	assert_eq "$(counter h2 answered)" "$answered"
}

reaches_a_switch_by_address() {
	local address

	address=$(on s2 ip -j -4 address show "$(dev s2 s1)" |
		jq -r '.[0].addr_info[0].local')
	probe 0 "$address" -e "$ID"
	assert_json "$OUT" '[.hops[]["Switch:ID"]] == [1, 2]'
	probe 0 "$(addr6 s2)" --switch 2 -e "$ID"
	assert_json "$OUT" '.hops == [{"Switch:ID": 2}]'
}

splits_a_long_program() {
	probe 0 "$H2" --wide -e "$ID; PUSH [PacketMetadata:InputPort]
		PUSH [PacketMetadata:OutputPort]; PUSH [PacketMetadata:Hop]
		PUSH [Link:MTU]; PUSH [Link:Status]; PUSH [Link:Capacity]"
	assert_json "$OUT" '.probes >= 2 and (.hops[2] | length == 7 and
		.["Switch:ID"] == 3 and .["Link:Capacity"] == 100000000)'
}

assert_registers() {
	probe 0 "$H2" --app lab -e "PUSH $REG"
	assert_json "$OUT" "[.hops[][]] == $1"
}

writes() {
	probe 0 "$H2" --app lab -e "STORE $REG, 5"
	assert_json "$OUT" '.write == "done" and .app == 1'
	probe 0 "$H2" --app lab --switch 2 -e "CSTORE $REG, 5, 6"
	probe 1 "$H2" --app lab --switch 2 -e "CSTORE $REG, 5, 7"
	assert_json "$OUT" '.write == "failed" and [.hops[][]] == [6]'
	defer on s3 tpp switch set --writes on
	on s3 tpp switch set --writes off
	probe 1 "$H2" --app lab --switch 3 -e "STORE $REG, 9"
	assert_json "$OUT" '.write == "failed"'
	assert_contains "$ERR" "refused"
	assert_registers '[5, 6, 5]'
	on h1 tpp app set reader --id 7 --read standard
	probe 1 "$H2" --app reader -e "STORE $REG, 1"
	assert_contains "$ERR" "no write grant"
}

writes_survive_lost_replies() {
	require_command nft
	defer on h1 nft delete table inet loss
	on h1 nft -f - <<-EOF
		table inet loss {
			chain in {
				type filter hook input priority 0
				udp sport 26214 numgen inc mod 3 == 1 drop
			}
		}
	EOF
	probe 0 "$H2" --app lab -e "STORE $REG, 1"
	assert_json "$OUT" '.write == "done" and .probes == 3'
	probe 1 "$H2" --app lab -e "CSTORE $REG, 1, 2"
	assert_json "$OUT" '.write == "unknown"'
	assert_registers '[2, 2, 2]'
}

explains_itself() {
	probe 1 "$(addr h1)" --attempts 1 -e "$ID"
	assert_contains "$ERR" "that address is this node"
	assert_status 0 on h1 tpp exec "$H2" --wait "$(scaled 50)ms" -e "PUSH $REG"
	assert_contains "$ERR" "denies it to this application"
}

reports_silence() {
	on h2 tpp port del "$(dev h2 s3)"
	probe 1 "$H2" --attempts 2 -e "$ID"
	assert_json "$OUT" '.status == "no_answer" and .probes == 2'
	assert_contains "$ERR" "start tppd"
}

reads_a_path_deeper_than_the_default() {
	lab_up line:10
	probe 0 "$(addr h2)" -e "$ID"
	assert_json "$OUT" '[.hops[][]] == [range(1; 11)] and .flags == []'
}

lab_up line:3
H2=$(addr h2)
test_case "reads each hop, over IPv4 and IPv6" reads_each_hop
test_case "shows overflow and absent values" shows_overflow_and_absence
test_case "gathers from switches and destinations" gathers_from_switches
test_case "reflects in mid-path" reflects
test_case "reaches a switch by its address" reaches_a_switch_by_address
test_case "splits a long program" splits_a_long_program
test_case "writes are done, failed or refused" writes
test_case "writes survive lost replies" writes_survive_lost_replies
test_case "explains its own address, and a fault" explains_itself
test_case "reports a silent destination" reports_silence
test_case "reads a path deeper than the default" reads_a_path_deeper_than_the_default
test_done
