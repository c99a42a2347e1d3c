#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The experiments on rating, balancing, engineering and routing run, briefly.
# Their figures are held to what is so on any machine: the flows that the seed
# draws, the least time that shaped links need, and how one figure follows from
# others. Whether a scheme meets its target depends on the load, and is not judged.
# guest: long

# shellcheck source=selftests/cluster.sh
. "$(dirname "$0")/../cluster.sh"

# experiment NAME SCHEMES OPTION...
experiment() {
	assert_status 0 tpp lab run "$1" --json --plot "$TMP/plot.svg" --seed 1 --schemes "${@:2}"
	assert_eq "$(jq -r '.results | keys_unsorted | join(",")' <<<"$OUT")" "$2"
	assert_contains "$(<"$TMP/plot.svg")" "<svg"
}

# each JQ_CONDITION: of every scheme's figures. `least_ms` is how long some bytes
# take through a shaper, whose bucket passes a millisecond's worth or two frames.
each() {
	# shellcheck disable=SC2016
	assert_json "$OUT" '
		def near($value): (. - $value | fabs) <= 1e-9 * $value;
		def least_ms($bytes; $mbit):
			($bytes - ([125 * $mbit, 3100] | max)) / (125 * $mbit);
		.results | all('"$1)"
}

rcp() {
	experiment rcp maxmin,alpha1_udp --duration 2500ms
	each '[.share_a, .share_b, .share_c, .min_util, .control_share] | min > 0'
	# shellcheck disable=SC2016
	each '[.share_a, .share_b, .share_c] as $shares |
		.jain | near(pow($shares | add; 2) / (3 * ($shares | map(. * .) | add)))'
	each '.settle_join_s >= 0 and .settle_leave_s >= 0'
}

conga() {
	experiment conga ecmp,conga --duration 1500ms --rate 25mbit
	each '.max_util > 0 and all(.l0_met, .l1_met; . > 0 and . <= 1)'
	assert_json "$OUT" '.results | .ecmp.probe_share == 0 and .conga.probe_share > 0'
}

# Sixteen hosts that offer 5mbit for 500 ms start 250 flows of 20 kB on average.
asymmetry() {
	tpp lab run symmetry --check
	experiment asymmetry ecmp,conga --duration 500ms --load 0.2 --sizes 200kb --rate 25mbit --delay 0
	each '.flows == 249'
	each '.mean_fct_ms >= least_ms(20000; 25)'
	each '.large_fct_ms == .mean_fct_ms and (has("short_fct_ms") | not)'
}

# The load asks for 19 flows, of which two lie past the 90th percentile. The uplinks
# carry at least their payload, which is nine tenths of what was offered.
p4te() {
	experiment p4te p4te --duration 500ms --load 0.2 --scale 0.028
	each '.flows == 19 and .unfinished == 0'
	each '.short_flows == 17 and .short_max_bytes == 140000'
	each '(17 * .short_fct_ms + 2 * .large_fct_ms) / 19 / .mean_fct_ms | near(1)'
	each '.large_fct_ms >= least_ms(140000; 10) and .p99_fct_ms >= .large_fct_ms'
	each '.offered_load > 0.17 and .offered_load < 0.22 and .wire_load > 0.9 * .offered_load'
	each '.uplink_stddev_min <= .uplink_stddev and .uplink_stddev <= .uplink_stddev_max'
	assert_contains "$(<"$TMP/plot.svg")" "Standard deviation"
}

# All start at once and cross one link, where shortest first has the least mean.
# A flow is timed from its true start, which is within 10 ms unless we are warned.
incast() {
	local late=10

	experiment incast p4te_queue
	[[ ! $ERR =~ over\ ([0-9]+)\ ms\ late ]] || late=$((BASH_REMATCH[1] + 1))
	each '.flows == 32 and .unfinished == 0'
	each '(24 * .short_fct_ms + 8 * .large_fct_ms) / 32 / .mean_fct_ms | near(1)'
	each ".p99_fct_ms + $late >= least_ms(40 * 524288; 40)"
	each ".mean_fct_ms + $late >=
		([range(1; 25), range(26; 41; 2) | least_ms(. * 524288; 40)] | add / 32)"
}

# At best a flow has half of its bytes on each of its rack's two uplinks.
baatdaat() {
	experiment baatdaat baatdaat --fabric testbed --duration 2s
	each '.fct_ms >= least_ms(100000 / 2; 4) and .p99_fct_ms >= .fct_ms'
	each '.fct_ms_8kb >= least_ms(8000 / 2; 4) and .p99_fct_ms_8kb >= .fct_ms_8kb'
	each '.fct_ms_4kb > 0 and .mlu_p75 > 0'
}

# The three other paths lie between the least and the most loaded.
pfr() {
	experiment pfr pfr_learnt_packed --duration 1800ms
	each '5 * .mean_load >= 4 * .min_load + .max_load - 1e-9'
	each '5 * .mean_load <= .min_load + 4 * .max_load + 1e-9'
	each '(.spread - .max_load + .min_load | fabs) < 1e-9'
	each '.max_load == ([.load_1, .load_2, .load_3, .load_4, .load_5] | max)'
	each '.mean_load > 0 and .setup_ms > 0 and .told_by_port < 0.5'
}

for name in rcp conga asymmetry p4te incast baatdaat pfr; do
	test_case "$name" "$name"
done
test_done
