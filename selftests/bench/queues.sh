#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# How many results one core decodes and aggregates.

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"

for hops in 3 5; do
	for flows in 4 10000; do
		for ((round = 0; round < 5; round++)); do
			"$BUILD/selftests/bench/aggregate" "$hops" "$flows" ||
				fail "samples went missing"
		done >"$TMP/rates"
		row "aggregating $hops hops, $flows flows, million results/s" \
			"$(median <"$TMP/rates")" "at least 1"
	done
done
