#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# What an uplink policy adds to a switch's cost for each packet: 64-byte UDP over
# a leaf-spine fabric, with the policy on the leaf that has the choice. A switch's
# cost is a quarter of the difference between lines of five and of one.
#
# TPP_BENCH_PACKETS	in each run (10000)

TPP_BENCH_ROUNDS=${TPP_BENCH_ROUNDS:-61}
# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"

: "${TPP_BENCH_PACKETS:=10000}"
readonly POLICIES=(letflow least-loaded p4te)

# Each run is a new flow, on an uplink of its own.
nanoseconds() {
	case $1 in
	one | five) ;;
	again) on s1 tpp te set --policy ecmp --facks off ;;
	facks) on s1 tpp te set --policy p4te --facks on ;;
	*) on s1 tpp te set --policy "$1" --facks off ;;
	esac >/dev/null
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
# Labs differ from each other by more than a policy costs, so these share one.
variant ecmp leafspine:2,4,1 "$datapath"
for name in again facks "${POLICIES[@]}"; do
	LABS[$name]=$LAB
	VARIANTS+=("$name")
done

rounds te nanoseconds
row "te: a switch on $datapath, ns a packet" \
	"$(paste "$TMP"/te.{five,one} | awk '{ print ($1 - $2) / 4 }' | median)"
row "te: added by a second run with ecmp, which shows the noise" "$(added again)"
for policy in "${POLICIES[@]}"; do
	row "te: added by $policy" "$(added "$policy")" "at most 0.15"
done
row "te: added by p4te with FACKs" "$(added facks)"
