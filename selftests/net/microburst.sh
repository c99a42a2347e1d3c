#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# tpp top and tpp lab run microburst:  h1, h2 - s1 - s2 - h3, h4
# h2 pings h3 all the while, and h1 sends the bursts.
# guest: 6.1 a 2 ms burst

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

# 30 frames at once: TBF's bucket passes 10, and the rest take 2 ms.
inject() {
	tpp lab traffic --name "$LAB" udp --pairs h1:h3 --rate 10mbit --burst 30 --sizes 36000 \
		--port 7000 "$@" >/dev/null
}

stamps() {
	inject "$@"
	on h1 tpp peers --json | grep -q "\"$(if (($#)); then addr6 h3; else addr h3; fi)\".*udp"
}

backlog() {
	on s1 tc -s -j qdisc show dev "$(dev s1 s2)" root | jq '.[0].backlog'
}

has_burst() {
	jq -se 'any(.[].bursts[]; .switch == 1)' "$TMP/top"
}

# A starved sender lets the queue drain between frames, so it may take another.
inject_until_seen() {
	inject "$@"
	_poll 1 has_burst
}

# burst_is_found SOURCE TOP_COMMAND [TRAFFIC_OPTION]
burst_is_found() {
	local before top

	read -ra top <<<"$2"
	wait_for stamps "${@:3}"
	spawn "${top[@]}" --json --interval 100ms --gap 500ms >"$TMP/top"
	wait_for grep -q '"switch"' "$TMP/top"
	before=$(backlog)
	wait_for inject_until_seen "${@:3}"
	assert_lt $((before + $(backlog))) 1500 "what polling sees on either side"
	stop "$JOB"
	assert_eq "$STATUS" 0
	assert_json "$(jq -s '[.[].bursts[] | select(.switch == 1)][0]' "$TMP/top")" "
		.port == 3 and .peak >= 16384 and .peak < 42000 and .length_us > 300 and
		(.flows[0] | .src == \"$1\" and .proto == \"udp\" and .dport == 7000 and .share > 0.9)"
	note "$(jq -rs '[.[].bursts[]][0] | "s\(.switch):\(.port) \(.length_us) us \(.peak) bytes"' "$TMP/top")"
}

screen_shows() {
	grep -aq "$1" "$TMP/screen"
}

burst_is_on_screen() {
	inject
	screen_shows "udp $(addr h1):"
}

draws_on_a_terminal() {
	require_command script
	mkfifo "$TMP/keys"
	exec 3<>"$TMP/keys"
	spawn env TERM=vt100 bash -c "exec script -qefc 'stty rows 30 cols 100
		tpp top --lab $LAB --interval 100ms; stty -a' /dev/null <$TMP/keys" >"$TMP/screen"
	wait_for screen_shows "FLOWS THROUGH s[12]:"
	wait_for burst_is_on_screen
	printf 'jp' >&3
	wait_for screen_shows PAUSED
	printf 'q' >&3
	await "$JOB"
	assert_contains "$(tail -n 8 "$TMP/screen")" " icanon" "the terminal's mode afterwards"
}

says_what_to_do_without_results() {
	assert_contains "$(on h4 tpp top --count 1 --interval 50ms)" "tpp add -e"
	assert_status 2 tpp top --threshold 0
	assert_status 1 tpp top --lab "$(unique_name)"
}

experiment_runs_both_schemes_on_the_same_flows() {
	assert_status 0 tpp lab run microburst --duration 1s --load 0.05 --json --plot "$TMP/plot.svg"
	assert_json "$OUT" '.results | .tpp.messages == .polling.messages and .tpp.messages > 50 and
		.tpp.queues == 8 and .tpp.samples > .polling.samples and .tpp.unfinished == 0'
	python3 -c 'import sys, xml.dom.minidom as m; m.parse(sys.argv[1])' "$TMP/plot.svg"
	assert_contains "$(<"$TMP/plot.svg")" ">s1:4<"
}

interrupted_experiment_leaves_nothing() {
	spawn tpp lab run microburst --duration 60 --load 0.01 --plot "$TMP/none.svg"
	wait_for -t 60 tpp lab exec --name "run-$JOB" h6 sh -c 'tpp stats | grep -q stripped'
	kill -s INT "$JOB"
	assert_status 130 await "$JOB"
	assert_lacks "$(tpp lab list; ip netns list)" "run-$JOB"
	[[ ! -e $TMP/none.svg ]]
}

experiments_refuse_misuse() {
	assert_json "$(tpp lab run --json)" 'any(.experiments[]; .name == "microburst")'
	assert_status 2 tpp lab run microbust
	assert_contains "$ERR" "did you mean 'microburst'"
	assert_status 2 tpp lab run microburst --schemes tpp,snmp
	assert_contains "$ERR" "tpp or polling"
	assert_status 1 tpp lab run microburst --plot "$TMP/missing/plot.svg"
	assert_status 0 tpp lab run microburst --help
	assert_contains "$OUT" "--poll"
}

# An emulated CPU sends no faster than the usual link would.
lab_up dumbbell:2 --rate "$((TPP_TEST_SLOW > 2 ? 20 : 100))mbit"
for host in h1 h2; do
	on "$host" tpp add -e 'PUSH [Switch:ID]; PUSH [PacketMetadata:OutputPort]
		PUSH [Queue:QueueOccupancy]' >/dev/null
done
spawn on h2 ping -q -i 0.01 -w 300 "$(addr h3)" >/dev/null
test_case "a 2 ms burst is found with its port and flow, and polling misses it" \
	burst_is_found "$(addr h1)" "on h3 tpp top"
test_case "the same over IPv6, watching the whole lab" \
	burst_is_found "$(addr6 h1)" "tpp top --lab $LAB" --ipv6
test_case "top draws on a terminal, obeys keys and restores it" draws_on_a_terminal
test_case "top says what to do without results" says_what_to_do_without_results
test_case "the experiment runs both schemes on the same flows" \
	experiment_runs_both_schemes_on_the_same_flows
test_case "an interrupted experiment leaves nothing" interrupted_experiment_leaves_nothing
test_case "experiments refuse misuse" experiments_refuse_misuse
test_done
