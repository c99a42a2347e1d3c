#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tppd with stamped traffic: the log application, reload and draining.
#
#	h1 --- s1 --- h2
# guest: 6.12 a receiver that stops

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

# pings COUNT: from h1 to h2, a few hundred a second.
pings() {
	on h1 ping -q -c "$1" -i 0.004 -W 5 "$(addr h2)"
}

is_stamping() {
	pings 2 && counter_reaches h2 stripped 1
}

stamping_lab() {
	require_command ping
	lab_up line:1
	on h1 tpp add -e 'PUSH [Switch:ID]' --filter '-p icmp'
	wait_for is_stamping
}

logs_a_name() {
	pings 2
	grep -F '"hop_names": ["s1"]' "$1"
}

logs_results_within_its_rate() {
	local file=$TMP/results.json began=$EPOCHSECONDS

	stamping_lab
	echo "log: {path: $file, rate: 5}" >>"$(node_field h2 config)"
	kill -s HUP "$(node_field h2 pid)"
	wait_for grep reloaded "$(node_field h2 log)"
	pings 100
	wait_for grep skipped "$file"
	assert_json "$(head -n 1 "$file")" \
		".dst == \"$(addr h2)\" and .hops == [{\"Switch:ID\": 1}]"
	assert_json "$(jq -s 'map(select(.hops))' "$file")" \
		'group_by(.time_us / 1e6 | floor) | map(length) | max <= 10'
	wait_for logs_a_name "$file"
	# Every line has the time of day.
	assert_json "$(jq -s . "$file")" "all(.timestamp | test(\"[.][0-9]{6}Z$\") and
		(.[:19] + \"Z\" | fromdate | . >= $began - 1 and . <= now + 1))"
}

# signal_amid_pings SIGNAL NODE...: every ping must be answered.
signal_amid_pings() {
	local before node

	before=$(counter h2 stripped)
	spawn on h1 ping -q -c 500 -i 0.004 -W 5 "$(addr h2)" >"$TMP/ping"
	wait_for counter_reaches h2 stripped $((before + 10))
	for node in "${@:2}"; do
		kill -s "$1" "$(node_field "$node" pid)"
	done
	await "$JOB"
	assert_contains "$(<"$TMP/ping")" " 500 received"
}

reload_loses_nothing() {
	stamping_lab
	signal_amid_pings HUP h1 s1 h2
	counter_reaches h2 stripped 500
	counter_reaches h2 probes_answered 1
	assert_eq "$(counter h2 answered)" 0 "liveness probes are counted apart"
}

stopping_loses_nothing() {
	stamping_lab
	signal_amid_pings TERM h2
	wait_for has_ended "$(node_field h2 pid)"
	assert_contains "$(<"$(node_field h2 log)")" draining
}

test_case "the log holds results, within its rate" logs_results_within_its_rate
test_case "a reload loses no packet" reload_loses_nothing
test_case "a receiver that stops loses no packet" stopping_loses_nothing
test_done
