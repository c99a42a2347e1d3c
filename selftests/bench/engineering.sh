#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# What an uplink policy adds to a switch's cost for each packet: 64-byte UDP over
# a leaf-spine fabric, with the policy on the leaf that has the choice. A switch's
# cost is a quarter of the difference between lines of five and of one.
#
# TPP_BENCH_PACKETS	in each run (10000)

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"

: "${TPP_BENCH_PACKETS:=10000}"
readonly POLICIES=(letflow least-loaded p4te)

# Each run is a new flow, on an uplink of its own.
nanoseconds() {
	taskset -c "$CPU" "$BUILD/selftests/bench/datagrams" "$(netns h1)" "$(netns h2)" \
		"$(addr6 h2)" "$TPP_BENCH_PACKETS"
}

# added VARIANT: its time beyond ECMP's, as a share of one switch's.
added() {
	paste "$TMP"/te.{"$1",ecmp,five,one} | awk '{ print 4 * ($1 - $2) / ($3 - $4) }' | median
}

datapath=${TPP_BENCH_DATAPATHS##* }
variant one line:1 "$datapath"
variant five line:5 "$datapath"
variant ecmp leafspine:2,4,1 "$datapath"
variant again leafspine:2,4,1 "$datapath"
for policy in "${POLICIES[@]}"; do
	variant "$policy" leafspine:2,4,1 "$datapath"
	on s1 tpp te set --policy "$policy"
done
variant facks leafspine:2,4,1 "$datapath"
on s1 tpp te set --policy p4te --facks on

rounds te nanoseconds
row "te: a switch on $datapath, ns a packet" \
	"$(paste "$TMP"/te.{five,one} | awk '{ print ($1 - $2) / 4 }' | median)"
row "te: added by a second lab with ecmp, which shows the noise" "$(added again)"
for policy in "${POLICIES[@]}"; do
	row "te: added by $policy" "$(added "$policy")" "under 0.10"
done
row "te: added by p4te with FACKs" "$(added facks)"
