#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# The predictor's time for a flow, and the delay that holding adds to a first
# packet when tppd's stand-in answers at once.

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"

PATH=$BUILD/selftests/hold:$PATH
readonly FLOWS=1000

for classes in 3 10; do
	for ((round = 0; round < 3; round++)); do
		"$BUILD/selftests/bench/predict" "$(seq -s, -f %gkbit $((classes - 1)))" ||
			fail "the predictor failed"
	done >"$TMP/times"
	row "predictor, $classes classes: us to answer" "$(cut -d' ' -f1 "$TMP/times" | median)"
	row "predictor, $classes classes: us to learn" "$(cut -d' ' -f2 "$TMP/times" | median)"
done

# first_packets LABEL PORT
first_packets() {
	spawn on h2 numbered receive "$2" $FLOWS >"$TMP/delays"
	wait_for listening h2 "$2"
	on h1 taskset -c "$CPU" numbered send "$(addr h2)" "$2" $FLOWS 1 1 1000
	await "$JOB"
	row "first packet, $1: median us" "$(jq '.first_us[]' "$TMP/delays" | median)"
	row "first packet, $1: 99th percentile" \
		"$(jq '.first_us | sort[length * 0.99 | floor]' "$TMP/delays")"
}

variant plain line:1 none
wait_for on h1 ping -c1 "$(addr h2)"
first_packets "not held" 7000
spawn on h1 parent "$BUILD/bin/tpp-hold" 0 0 "host:$(dev h1 s1)" >"$TMP/log"
wait_for grep -q '"ready": 1' "$TMP/log"
first_packets held 7001
assert_eq "$(grep -c proto "$TMP/log")" $FLOWS "flows held"
