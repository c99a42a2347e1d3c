#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# What the tools show of real traffic with the TCP option, whole and partial.
# The link out of s4 is the slow one.
#
#	h1 - s1 - s2 - s3 - s4 - s5 - h2
# guest: 6.12 watch and list show|drops are reported

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"
# shellcheck source=selftests/collector.sh
. "$ROOT/selftests/collector.sh"

# The option holds all five hops of the first, and three of $PROGRAM.
readonly SHORT='PUSH [Switch:ID]; PUSH [Queue:QueueOccupancy]'
readonly WHOLE=5201 PARTIAL=5202

# flow PORT [ADDRESS]: until the case ends. Two such windows fit s4's queue. Losses
# could be taken for a stall, which keeps the option off later connections too.
flow() {
	spawn on h2 iperf3 --server --one-off --port "$1" >/dev/null 2>&1
	wait_for listening h2 "$1"
	spawn on h1 iperf3 --client "${2:-$H2}" --port "$1" --congestion cubic --window 40k \
		--time "$(scaled 60)" >/dev/null 2>&1
}

# watched NODE ARGUMENT...: 200 results, as a list.
watched() {
	on "$1" tpp watch --json --count 200 --timeout "$(scaled 20)" "${@:2}" | jq -cs .
}

# An earlier case's last packets may still be on their way.
only() {
	echo "map(select(.dport == $1)) | length > 100 and"
}

watch_shows_whole_paths() {
	flow "$WHOLE" "$H2_6"
	assert_json "$(watched h2)" "$(only "$WHOLE") all(.carrier == \"tcp\" and .flags == [] and
		.dst == \"$H2_6\" and .length > 0 and [.hops[].\"Switch:ID\"] == [1, 2, 3, 4, 5])"
	assert_json "$(on h1 tpp list --json)" '.rules[0] | .carrier == "auto" and
		.carriers.tcp > 0 and .carriers.udp == 0'
	assert_match "$(on h1 tpp list)" ' auto +tcp:[0-9]+ '
}

watch_shows_windows() {
	flow "$PARTIAL"
	assert_json "$(watched h2)" "$(only "$PARTIAL") all(.carrier == \"tcp\" and .switches == 5 and
		.flags == [\"partial\"] and [.hops[].\"Switch:ID\" - 1] == .hop_indexes) and
		(map(.hop_indexes[]) | unique) == [0, 1, 2, 3, 4]"
	assert_json "$(watched h2 --summary)" '.[0].summary | map(.switch) == [1, 2, 3, 4, 5] and
		max_by(.mean).switch == 4'
}

# top_names_the_queue NODE PORT
top_names_the_queue() {
	flow "$2"
	wait_for _top_shows "$@"
}

_top_shows() {
	on "$1" tpp top --json --count 1 --interval 500ms | tee /dev/stderr |
		jq -e "(.queues | map(.switch) | sort) == [1, 2, 3, 4, 5] and (.queues[0] |
			.switch == 4 and .peak > 16384 and .flows[0].dport == $2 and .flows[0].share > 0.9)"
}

report_draws_the_line() {
	flow "$PARTIAL"
	assert_json "$(on h2 tpp report --json --duration 1s --capacity 100mbit --output "$TMP/report.html")" \
		'.queues | length == 5 and .[0].switch == 4 and all(.load == null)'
	assert_eq "$(grep -o 's[0-9]:eth2 to s[0-9]' "$TMP/report.html" | sort -u | xargs)" \
		"s1:eth2 to s2 s2:eth2 to s3 s3:eth2 to s4 s4:eth2 to s5"
}

histories_have_true_hops() {
	flow "$WHOLE"
	flow "$PARTIAL"
	wait_for holds 'length > 0 and all(.carrier == "tcp" and .flags == [])' --path '1 2 3 4 5' --last 3
	wait_for holds 'length > 0 and all(.flags == ["partial"])' --path '. . 3:2 4:2 5:2' --last 3
	assert_eq "$(sql 'SELECT count(*) FROM hops WHERE switch != hop + 1')" 0
	holds 'length == 0' --alerts
	holds '.[0].changes == []' --changes
}

drops_have_their_place() {
	on s4 tc qdisc change dev eth2 root tbf rate 20mbit burst 4k limit 8k
	defer slow_down
	on s5 nft "add table inet t; add chain inet t c { type filter hook forward priority 0; };
		add rule inet t c tcp dport $WHOLE meta length gt 1000 numgen inc mod 50 == 0 drop"
	defer on s5 nft delete table inet t
	# To two peers, so that one flow's losses do not keep the option off the other.
	flow "$WHOLE" "$H2_6"
	flow "$PARTIAL"
	wait_for -t 30 holds 'any(.carrier == "tcp" and .path == [1, 2, 3, 4, 5] and .switches == 4 and
		.drop.switch == 5 and .drop.reason == "NETFILTER_DROP")' --drops --filter "-p tcp --dport $WHOLE"
	wait_for -t 30 holds 'any(.path == [1, 2, 3, 4] and .hop_indexes == [0, 1, 2] and .flags == ["partial"] and
		.drop.switch == 4 and .drop.out_port == 2)' --drops --filter "-p tcp --dport $PARTIAL"
	assert_eq "$(sql 'SELECT count(*) FROM hops WHERE switch != hop + 1')" 0
	holds 'length == 0' --alerts
}

# metric NODE SERIES
metric() {
	on "$1" curl --silent --fail --noproxy '*' http://127.0.0.1:9666/metrics |
		awk -v name="$2" '$1 == name { print $2 }'
}

_every_queue_has_samples() {
	local id

	for id in 1 2 3 4 5; do
		(($(metric h2 "tpp_queue_depth_bytes_count{switch=\"$id\",port=\"2\"}") + 0 > 0)) || return
	done
}

metrics_count_windows() {
	flow "$PARTIAL"
	wait_for _every_queue_has_samples
	assert_gt "$(metric h2 'tpp_queue_peak_bytes{switch="4",port="2"}')" 16384
	assert_eq "$(metric h2 tpp_results_unusable_total)" 0
	assert_gt "$(metric h1 'tpp_datapath_events_total{event="stamped_tcp"}')" 0
}

# captures_agree PORT JQ_CONDITION
captures_agree() {
	local ours

	flow "$1"
	# The handshake and some of the ACKs have no option.
	on s5 timeout "$(scaled 30)" tcpdump -Z root -c 100 -s 200 -i eth2 -w "$TMP/pcap" \
		"tcp port $1 and tcp[12] >= 0xf0 and tcp[32] = 253"
	ours=$(tpp decode --json "$TMP/pcap")
	assert_json "$(jq -cs . <<<"$ours")" "all(.carrier == \"tcp\" and .dport == $1 and .switches == 5 and
		[.hops[].\"Switch:ID\" - 1] == .hop_indexes) and $2"
	assert_eq "$(tshark -n -X "lua_script:$BUILD/share/tpp.lua" -r "$TMP/pcap" -Y tpp -T fields \
		-e tpp.switch.id -e tpp.queue.queueoccupancy -e tpp.malformed -E separator=';')" \
		"$(jq -r '[[.hops[]."Switch:ID"], [.hops[]."Queue:QueueOccupancy"], []] |
			map(join(",")) | join(";")' <<<"$ours")"
}

slow_down() {
	on s4 tc qdisc replace dev eth2 root tbf rate 20mbit burst 4k limit 250k
}

require_command iperf3 curl nft tcpdump tshark
start_collector main "watch: [{name: line, check: path, path: 1 2 3 4 5}, {name: loops, check: loop}]"
lab_up line:5
slow_down
for node in h1 h2; do
	echo "metrics: {}" >>"$(node_field "$node" config)"
done
for node in s4 s5; do
	echo "drop_rate: 1000" >>"$(node_field "$node" config)"
done
for node in h1 h2 s4 s5; do
	join_collector "$node" "$TMP/main.sock"
done
add_rule h1 --filter "-p tcp --dport $WHOLE" --echo -e "$SHORT"
add_rule h1 --filter "-p tcp --dport $PARTIAL" --carrier tcp -e "$PROGRAM" 2>/dev/null
test_case "watch and list show the option, over IPv6" watch_shows_whole_paths
test_case "watch shows each window in its place, and together they cover the path" watch_shows_windows
test_case "top finds the queue in whole results" top_names_the_queue h2 "$WHOLE"
test_case "top finds it in echoes at the sender" top_names_the_queue h1 "$WHOLE"
test_case "top finds it in partial results" top_names_the_queue h2 "$PARTIAL"
test_case "a report puts the windows together" report_draws_the_line
test_case "histories have true hops, and a window breaks no rule" histories_have_true_hops
test_case "metrics count each queue that a window holds" metrics_count_windows
test_case "decode and Wireshark agree on whole results and echoes" \
	captures_agree "$WHOLE" '(map(.kind) | unique) == ["echo", "received"] and all(.flags == [])'
test_case "decode and Wireshark agree on partial results" \
	captures_agree "$PARTIAL" 'length > 0 and all(.flags == ["partial"])'
# Last, since connections may go without the option for a while afterwards.
test_case "drops are reported in their place" drops_have_their_place
test_done
