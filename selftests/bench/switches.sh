#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# 64-byte UDP over three switches, bare and stamped: what it costs that each switch
# also has an edge port, or an uplink policy, or is Open vSwitch. Where this kernel
# has no Open vSwitch, that part runs in a guest, whose time is good only for ratios.
#
# TPP_BENCH_PACKETS	in each run (10000)

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"

: "${TPP_BENCH_PACKETS:=$((10000 / TPP_TEST_SLOW))}"
readonly WHERE=${TPP_TEST_GUEST:+guest $TPP_TEST_GUEST, } DATAPATH=${TPP_BENCH_DATAPATHS##* }

add_edge_port() {
	on "$1" ip link add guest0 up type veth peer name guest1
	on "$1" tpp port set guest0 --role edge
}

add_policy() {
	on "$1" tpp te set --policy letflow
}

# switches NAME COMMAND [OPTION...]: COMMAND is given each switch in turn.
switches() {
	local node

	variant "$1" line:3 "$DATAPATH" "${@:3}"
	for node in s1 s2 s3; do
		"$2" "$node" >/dev/null || fail "$1: cannot set up $node"
	done
}

nanoseconds() {
	[[ $series == bare || $1 == plain ]] || wait_for wake_peer "$(addr6 h2)"
	taskset -c "$CPU" "$BUILD/selftests/bench/datagrams" "$(netns h1)" "$(netns h2)" \
		"$(addr6 h2)" "$TPP_BENCH_PACKETS"
}

# Of each variant but the first, which has no TPP.
measure() {
	local series name

	for series in bare stamped; do
		rounds "$series" nanoseconds
		for name in "${VARIANTS[@]:1}"; do
			row "${WHERE}$series: time with $name on $DATAPATH" "$(ratio "$series" "$name" plain)"
			if [[ $series == stamped ]]; then
				check_stamped "$name" ipv6
				continue
			fi
			LAB=${LABS[$name]}
			on h1 tpp add -e "$PROGRAM" --hops 3 --filter '-p udp --dport 5201' >/dev/null
			read_results
		done
	done
}

if [[ ${1-} == ovs ]]; then
	variant plain line:3 none --switch ovs
	switches ovs true --switch ovs
	measure
	exit
fi

variant plain line:3 none
switches routers true
switches edge-ports add_edge_port
switches uplink-policy add_policy
measure

if modprobe -qn openvswitch; then
	"$0" ovs
elif [[ $(uname -m) == x86_64 ]]; then
	"$(dirname "$0")/../vm/run" env "TPP_BENCH_ROUNDS=$((TPP_BENCH_ROUNDS / 2))" "$0" ovs
else
	echo "Open vSwitch is not measured: this kernel lacks it, and guests are x86-64 only."
fi
