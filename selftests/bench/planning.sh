#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# How long Tuneman takes over a port's schedule and over an admission, each the
# median of five runs at full load. An admission includes finding its paths.

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"

readonly TATA=$ROOT/../shared/data/topologies/TataNld.gml

# admissions LABEL ARGUMENT...
admissions() {
	local seed

	for seed in 1 2 3 4 5; do
		tpp plan "${@:2}" --scheme tuneman --seed $seed --timing --json |
			jq -r '.results.tuneman | "\(.median_ns / 1e6) \(.p99_ns / 1e6)"'
	done >"$TMP/ms"
	row "an admission on $1, median ms" "$(cut -d ' ' -f 1 "$TMP/ms" | median)"
	row "  at the 99th percentile" "$(cut -d ' ' -f 2 "$TMP/ms" | median)" "under 10"
}

row "a schedule for 128 inputs, microseconds" \
	"$(for _ in 1 2 3 4 5; do "$BUILD/selftests/bench/schedule"; done | median)" "under 25"
admissions powerlaw:200 powerlaw:200 --mix levels
if [[ -f $TATA ]]; then
	admissions "TataNld with M2" "$TATA" --mix M2
else
	echo "TataNld is left out: there is no ../shared/data/topologies/TataNld.gml"
fi
