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

# plan ARGUMENT...: of this workload and seed.
plan() {
	tpp plan "$TATA" --mix "${workload%:*}" --load "${workload#*:}" --seed "$seed" \
		--servable --json "$@" || fail "$workload: the plan has faults"
}

# mean JQ_EXPRESSION: over the seeds. The expression sees each scheme under its name.
mean() {
	jq -s "map(. + .results | $1) | add / length" "$TMP/plans"
}

# At this load swan-like refuses 15% of the requests.
(($#)) || set -- M1:1.53
for workload; do
	for seed in 1 2 3 4 5; do
		plan --scheme fixed-bounds,bandwidth-only,swan-like --least >"$TMP/in-order"
		plan --scheme fixed-bounds --by-qos >"$TMP/by-qos"
		jq -s '.[0] + {"fixed-bounds --by-qos": .[1].results."fixed-bounds"}' \
			"$TMP/in-order" "$TMP/by-qos"
	done >"$TMP/plans"
	row "$workload: requests" "$(mean .requests)"
	row "  share that swan-like refuses" "$(mean '."swan-like".refused / .requests')"
	row "  fewest possible refusals / swan-like's" "$(mean '.least_refused / ."swan-like".refused')"
	for scheme in bandwidth-only swan-like fixed-bounds "fixed-bounds --by-qos"; do
		it=".\"$scheme\""
		row "$scheme: Gbit/s admitted" "$(mean "$it.bandwidth / 1e9")"
		row "  requests refused" "$(mean "$it.refused")"
		[[ $scheme == fixed-bounds* ]] || continue
		row "  bandwidth / bandwidth-only's" "$(mean "$it.bandwidth / .\"bandwidth-only\".bandwidth")" 0.8
		row "  refusals / swan-like's" "$(mean "$it.refused / .\"swan-like\".refused")" "a third"
	done
done
