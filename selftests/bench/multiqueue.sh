#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# 64-byte UDP over one router: the time that reading a backlog adds to each packet,
# with one queue and under mq with 64. Each is held against the same lab reading
# the switch's ID instead, since qdiscs differ in cost by themselves.
#
# TPP_BENCH_PACKETS	in each run (10000)

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"

: "${TPP_BENCH_PACKETS:=10000}"
declare -rA READS=([id]=Switch:ID [joined]=Queue:QueueOccupancy [sum]=Link:Queued-Bytes)

# queues COUNT QDISC: moves the traffic for h2 to a link with so many.
queues() {
	local h2 mac

	h2=$(addr6 h2)
	on s1 ip link add many up numtxqueues "$1" type veth peer name many netns "$(netns h2)"
	on h2 ip link set many up
	mac=$(on h2 ip -j link show many | jq -r '.[].address')
	on s1 ip neigh add "$h2" lladdr "$mac" dev many
	on s1 ip route add "$h2" dev many metric 1
	on s1 tpp port set many --role fabric
	on h2 tpp port set many --role host
	if (($1 == 1)); then
		on s1 tc qdisc add dev many root "$2"
	else
		on s1 tc qdisc add dev many root handle 1: mq
		# shellcheck disable=SC2046
		printf "qdisc replace dev many parent 1:%x $2\n" $(seq "$1") | on s1 tc -batch -
	fi
}

# time_reading VARIANT READ: in ns a packet.
time_reading() {
	local rule

	rule=$(on h1 tpp add --json -e "PUSH [${READS[$2]}]" --hops 1 --filter '-p udp --dport 5201' | jq -e .id)
	wait_for wake_peer "$(addr6 h2)"
	taskset -c "$CPU" "$BUILD/selftests/bench/datagrams" "$(netns h1)" "$(netns h2)" \
		"$(addr6 h2)" "$TPP_BENCH_PACKETS" || fail "$1: datagrams were lost"
	on h1 tpp del "$rule" >/dev/null
}

# nanoseconds VARIANT: what each of the two reads adds.
nanoseconds() {
	local -A took
	local read

	for read in $(shuf -e "${!READS[@]}"); do
		took[$read]=$(time_reading "$1" "$read") || return
	done
	awk "BEGIN { print ${took[joined]} - ${took[id]}, ${took[sum]} - ${took[id]} }"
}

for datapath in $TPP_BENCH_DATAPATHS; do
	for qdisc in pfifo pfifo_fast; do
		for count in 1 64; do
			variant "$datapath-$qdisc-$count" line:1 "$datapath"
			queues "$count" "$qdisc" || fail "cannot set up $count queues of $qdisc"
			read_results
		done
	done
done

rounds queues nanoseconds
for name in "${VARIANTS[@]}"; do
	LAB=${LABS[$name]}
	assert_gt "$(on s1 tc -s -j qdisc show dev many root | jq '.[0].packets')" "$TPP_BENCH_PACKETS" \
		"$name: packets through its queues"
	assert_gt "$(counter s1 executed)" "$TPP_BENCH_PACKETS" "$name: programs run"
	row "$name: ns for ${READS[joined]}" "$(cut -d ' ' -f 1 "$TMP/queues.$name" | median)"
	row "$name: ns for ${READS[sum]}" "$(cut -d ' ' -f 2 "$TMP/queues.$name" | median)"
done
