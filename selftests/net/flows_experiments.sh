#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The experiments on rating, balancing, engineering and routing run, briefly.
# Their figures are not judged here.
# guest: no

# shellcheck source=selftests/cluster.sh
. "$(dirname "$0")/../cluster.sh"

# reports EXPERIMENT JQ_CONDITION OPTION...
reports() {
	require_root
	assert_status 0 tpp lab run "$1" --json --plot "$TMP/plot.svg" "${@:3}"
	assert_json "$OUT" ".results | $2"
	assert_contains "$(<"$TMP/plot.svg")" "<svg"
}

test_case "rcp" reports rcp 'all(.share_a > 0 and .control_share > 0) and length == 2' \
	--schemes maxmin,alpha1_udp --duration 1500ms
test_case "conga" reports conga '.conga | .max_util > 0 and .l1_met > 0 and .probe_share > 0' \
	--schemes conga --duration 500ms
test_case "asymmetry" reports asymmetry '.conga | .flows > 0 and .mean_fct_ms > 0' \
	--schemes conga --duration 500ms --load 0.2 --sizes 200kb
test_case "p4te" reports p4te '.p4te | .short_fct_ms > 0 and .large_fct_ms > 0 and .retransmits >= 0' \
	--schemes p4te --duration 500ms --load 0.2
test_case "incast" reports incast '.p4te | .flows == 32 and .unfinished == 0' --schemes p4te
test_case "baatdaat" reports baatdaat '.baatdaat | .mlu_p75 > 0 and .fct_ms > 0 and .fct_ms_4kb > 0' \
	--schemes baatdaat --fabric testbed --duration 2s
test_case "pfr" reports pfr '.pfr | .min_load > 0 and .max_load >= .min_load and .setup_ms > 0' \
	--schemes pfr --duration 1800ms
test_done
