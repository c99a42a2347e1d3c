#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Queues and loads are those that tc and iperf3 report:  h1 - s1 - h2
# guest: 6.12 backlog and drops|under mq

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

# qdisc DEVICE QDISC...: on s1, until the case ends.
qdisc() {
	on s1 tc qdisc replace dev "$1" root handle 1: "${@:2}"
	defer on s1 tc qdisc del dev "$1" root
}

# tc_says DEVICE KEY [SELECTOR...]: a figure of the root qdisc, or of another.
tc_says() {
	on s1 tc -s -j qdisc show dev "$1" | jq -e ".[] | select(${3:-.root}) | .$2"
}

# Moves the traffic for h2 to a link with four queues, port 3.
use_four_queues() {
	on s1 ip link add many up numtxqueues 4 type veth peer name many netns "$(netns h2)"
	defer on s1 ip link del many
	on h2 ip link set many up
	on s1 tpp port set many --role fabric --number 3
	on s1 ip neigh add "$H2" lladdr "$(mac h2 many)" dev many
	on s1 ip route prepend "$H2" dev many
}

send_flows() {
	local port

	for port in {7001..7024}; do
		on h1 datagram -n 5 -s 1000 "$H2" "$port"
	done
}

shaped_queue() {
	qdisc eth2 "${STALLED[@]}"
	on h1 datagram -n 150 -s 1000 "$H2" "$PORT"
	queue_agrees_with_tc 1 eth2
	assert_gt "$(tc_says eth2 drops)" 0
	read_at 1 'PUSH [Queue:Drops]; PUSH [Link:Drops]; PUSH [Queue:TX-Bytes]'
	assert_read Queue:Drop-Packets "$(tc_says eth2 drops)"
	assert_read Link:Drop-Packets "$(tc_says eth2 drops)"
	assert_read Queue:TX-Bytes "$(tc_says eth2 bytes)"
	assert_json "$(on h1 tpp exec "$H2" --reflect --json -e 'PUSH [Queue:Occupancy]')" \
		".hops[0][] - $BACKLOG | fabs < 64"
}

queues_are_summed() {
	local queue

	use_four_queues
	qdisc many mq
	for queue in 1 2 3 4; do
		on s1 tc qdisc add dev many parent "1:$queue" "${STALLED[@]}"
	done
	send_flows
	_poll 10 _read_while_still 1 many 'PUSH [Link:Queued-Bytes]; PUSH [Link:Queued-Packets]'
	assert_read Link:Queued-Bytes "$BACKLOG"
	assert_read Link:Queued-Packets "$QUEUED"
	for queue in 1 2 3 4; do
		read_at 1 "PUSH [Queue3.$((queue - 1)):QueueOccupancy]"
		assert_json "$OUT" ".hops[0][] < $BACKLOG and
			.hops[0][] == $(tc_says many backlog ".parent == \"1:$queue\"")"
	done
}

# A veth never pushes back, so pfifo_fast stays empty and only its totals move.
per_cpu_counters_are_summed() {
	local cpu packets bytes

	use_four_queues
	qdisc many "$@"
	# The first and the last that we may run on.
	[[ $(</proc/self/status) =~ Cpus_allowed_list:.(([0-9]+)[-,0-9]*) ]]
	for cpu in "${BASH_REMATCH[2]}" "${BASH_REMATCH[1]##*[-,]}"; do
		on h1 taskset -c "$cpu" datagram -n 50 -s 1000 "$H2" $((PORT + cpu))
	done
	packets=$(tc_says many packets) bytes=$(tc_says many bytes)
	assert_ge "$packets" 50
	read_at 1 'PUSH [Queue:TX-Packets]; PUSH [Queue:TX-Bytes]; PUSH [Queue:Occupancy]'
	assert_json "$OUT" ".hops[0] | .\"Queue:QueueOccupancy\" == 0 and
		.\"Queue:TX-Packets\" >= $packets and .\"Queue:TX-Bytes\" >= $bytes and
		.\"Queue:TX-Packets\" <= $(tc_says many packets) and
		.\"Queue:TX-Bytes\" <= $(tc_says many bytes)"
}

# median VALUE: from the summary in OUT.
median() {
	jq -e ".summary[] | select(.value == \"$1\") | .median" <<<"$OUT"
}

# assert_near ACTUAL EXPECTED LABEL: within 15%.
assert_near() {
	assert_json "[$1, $2]" '.[0] / .[1] | . > 0.85 and . < 1.15'
	note "$(printf '%s: %.2f, expected %.2f' "$3" "$1" "$2")"
}

# iperf_load sum_sent|sum_received: as a share of the link, headers included.
iperf_load() {
	jq -e ".end.$1.bits_per_second / 5e6 * (1200 + 42 + 52) / 1200" "$TMP/iperf"
}

# loads_agree RATE: of iperf3, on a link of 5 Mbit/s.
loads_agree() {
	local client

	qdisc eth2 tbf rate 5mbit burst 30000 limit 60000
	add_rule h1 --hops 1 --wide -e 'PUSH [Link:RX-Utilization]; PUSH [Link:TX-Utilization]
		PUSH [Queue:QueueOccupancy]'
	warm_up h1 stamped "$H2"
	spawn on h2 iperf3 --server --one-off
	wait_for listening h2 5201
	mark h2
	spawn on h1 iperf3 --client "$H2" --udp --bitrate "$1" --length 1200 --time 4 \
		--json >"$TMP/iperf"
	client=$JOB
	wait_for has_risen h2 stripped 150
	assert_status 0 on h2 tpp watch --summary --json --timeout 2.5
	await "$client"
	assert_near "$(median Link:RX-Utilization)" "$(iperf_load sum_sent)" offered
	assert_near "$(median Link:TX-Utilization)" "$(iperf_load sum_received)" sent
}

overload_fills_the_queue() {
	loads_agree 7M
	assert_near "$(median Queue:QueueOccupancy)" 60000 queue
}

require_command iperf3
lab_up line:1 --rate none
# Or its MLD reports would join a queue between two readings.
on s1 sysctl -qw net.ipv6.conf.all.disable_ipv6=1
test_case "backlog and drops of a shaped link" shaped_queue
test_case "the queues under mq, together and singly" queues_are_summed
test_case "the per-CPU counters of pfifo_fast" per_cpu_counters_are_summed pfifo_fast
test_case "the same under mq" per_cpu_counters_are_summed mq
test_case "load on a link half full" loads_agree 2.5M
test_case "load and queue on a link overfull" overload_fills_the_queue
test_done
