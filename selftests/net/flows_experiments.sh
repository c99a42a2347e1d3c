#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The experiments on rating, balancing and engineering run, briefly. Their
# figures are not judged here.
# guest: no

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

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
test_done
