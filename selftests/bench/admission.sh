#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# How much fixed bounds admit on TataNld, beside admission by bandwidth alone, among
# the requests that an idle network could serve. Each figure is the mean of five
# seeds, and is the same on every machine.
#
#	admission.sh [MIX:LOAD...]

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"

readonly TATA=$ROOT/../shared/data/topologies/TataNld.gml

if [[ ! -f $TATA ]]; then
	echo "Admission is left out: there is no ../shared/data/topologies/TataNld.gml"
	exit
fi
taskset -pc "0-$CPU" $$ >/dev/null

# mean JQ_EXPRESSION
mean() {
	jq -s "map($1) | add / length" "$TMP/plans"
}

# At these loads swan-like refuses about 15% of the requests.
(($#)) || set -- M1:1.4 M4:3
for workload; do
	for seed in 1 2 3 4 5; do
		tpp plan "$TATA" --mix "${workload%:*}" --load "${workload#*:}" --seed $seed \
			--servable --json --scheme fixed-bounds,bandwidth-only,swan-like ||
			fail "$workload: the plan has faults"
	done >"$TMP/plans"
	for baseline in bandwidth-only swan-like; do
		ours='.results."fixed-bounds"' theirs=".results.\"$baseline\""
		row "$workload: share that $baseline refuses" "$(mean "$theirs.refused / .requests")"
		row "  fixed-bounds' bandwidth, as a share of that one's" \
			"$(mean "$ours.bandwidth / $theirs.bandwidth")" 0.8
		row "  its refusals, likewise" "$(mean "$ours.refused / $theirs.refused")" "a third"
	done
done
