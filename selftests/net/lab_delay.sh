#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# Links that have delay, by netem or by the delay line: h1 -- s1 -- h2. A busy
# machine can only add to a delay, so none is held to an upper bound.
#
# guest: 6.12 round trip

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

# quickest_ms NODE PING_OPTION...
quickest_ms() {
	on "$1" ping -q -c 3 -i 0.01 -w "$(scaled 20)" "${@:2}" |
		awk -F '[=/]' '/^rtt/ { print int($5) }'
}

frames() {
	on "$1" python3 "$ROOT/selftests/packet/numbered_frames.py" "${@:2}"
}

a_round_trip_takes_four_delays() {
	assert_json "$(tpp lab show --name "$LAB" --json)" \
		'.delay_ns == 10000000 and all(.links[]; .delay_ns == 10000000) and .delay_by'
	assert_ge "$(quickest_ms h1 "$(addr h2)")" 40
	assert_ge "$(quickest_ms h1 "$(addr6 h2)")" 40
	assert_json "$(on h1 tpp exec "$(addr h2)" -e 'PUSH [Switch:ID]' --json)" \
		'[.hops[]."Switch:ID"] == [1]'
}

# With 1,000 packets a second, ten are on each wire at any time.
the_queue_leaves_out_the_wire() {
	spawn tpp lab traffic --name "$LAB" udp --pairs h1:h2 --rate 10mbit --duration "$(scaled 60)" \
		>/dev/null 2>&1
	wait_for carried_some
	wait_for -t 30 meets_no_queue
}

carried_some() {
	(($(on h2 cat /sys/class/net/eth0/statistics/rx_bytes) > 200000))
}

meets_no_queue() {
	on h1 tpp exec "$(addr h2)" -e 'PUSH [Queue:QueueOccupancy]' --json |
		jq -e '.hops[0]."Queue:QueueOccupancy" == 0'
}

# frames_keep_their_order FROM DEV TO DEV
frames_keep_their_order() {
	local heard=$TMP/heard-$1

	spawn on "$3" python3 "$ROOT/selftests/packet/numbered_frames.py" receive "$4" 600 >"$heard"
	wait_for grep -q ready "$heard"
	frames "$1" send "$2" 600
	await "$JOB"
	assert_json "$(tail -n 1 "$heard")" '.whole and .in_order and .least_ms >= 10'
}

# The datagram is ten seconds from its next node, and soon no longer the socket's.
a_sender_is_not_charged_for_the_wire() {
	lab_up line:1 --delay 10s --datapath none
	on h1 python3 - "$(addr h2)" <<-END
		import fcntl, socket, sys, termios, time
		s = socket.socket(type=socket.SOCK_DGRAM)
		deadline = time.monotonic() + 9
		s.sendto(bytes(1000), (sys.argv[1], 9))
		while any(fcntl.ioctl(s, termios.TIOCOUTQ, bytes(4))):
		    assert time.monotonic() < deadline
		    time.sleep(0.01)
	END
}

# Without netem these frames are copied, and their checksums are still to be made.
our_ethertype_crosses_bridges() {
	lab_up line:2 --switch bridge --delay 1ms --proof off
	on h1 tpp add --carrier ethernet -e 'PUSH [Switch:ID]' >/dev/null
	spawn on h2 tpp watch --json >"$TMP/results"
	wait_for -t 30 datagrams_arrive_stamped
}

datagrams_arrive_stamped() {
	tpp lab traffic --name "$LAB" udp --pairs h1:h2 --rate 1mbit --duration 100ms --json |
		jq -e '.received == .sent and .sent > 0' &&
		jq -se '.[-1] | .carrier == "ethernet" and [.hops[]."Switch:ID"] == [1, 2]' "$TMP/results"
}

has_carrier() {
	[[ $(on "$1" cat "/sys/class/net/$2/carrier") == "$3" ]]
}

carrier_follows_the_far_end() {
	lab_up line:1 --delay 1ms --datapath none
	on s1 ip link set eth2 down
	wait_for has_carrier h2 eth0 0
	on h2 ip link set eth0 down
	on s1 ip link set eth2 up
	wait_for has_carrier s1 eth2 0
	on h2 ip link set eth0 up
	wait_for has_carrier s1 eth2 1
	wait_for has_carrier h2 eth0 1
}

offloads_and_mtu_are_the_ports_own() {
	lab_up line:1 --delay 1ms --datapath none --rate none --mtu 9000
	assert_json "$(tpp lab traffic --name "$LAB" incast --pairs h1:h2 --sizes 2mb --json)" \
		'.received == 2097152'
	# Fewer packets came than frames of the MTU would have been.
	assert_lt "$(on h2 cat /sys/class/net/eth0/statistics/rx_packets)" $((2097152 / 9000))
	assert_ge "$(quickest_ms h1 -M 'do' -s 8972 "$(addr h2)")" 4
	on h2 ip link set eth0 mtu 1500
	assert_fails on h1 ping -c 1 -W 0.2 -M 'do' -s 2000 "$(addr h2)"
	assert_ge "$(quickest_ms h1 -M 'do' -s 1472 "$(addr h2)")" 4
}

a_dead_wire_process_is_named() {
	local pid

	lab_up line:1 --delay 1ms --datapath none
	pid=$(ip netns pids "tpp.$LAB.wire")
	kill -s KILL "$pid"
	wait_for has_ended "$pid"
	wait_for says_it_has_ended
}

says_it_has_ended() {
	run tpp lab traffic --name "$LAB" udp --rate 1mbit --duration 10ms
	[[ $STATUS == 1 && $ERR == *"tpp-wire"*"has ended"* ]]
}

a_file_gives_rates_delays_mtus_and_names() {
	cat >"$TMP/net.yaml" <<-END
		rate: 40mbit
		hosts: [clinic, New York, h1]
		switches: [s0, s1]
		links:
		  - {a: clinic, b: s0, mtu: 9000}
		  - {a: s0, b: s1, delay: 7ms, mtu: 4000}
		  - [s1, New York]
		  - {a: h1, b: s1, rate: 10mbit}
	END
	lab_up "$TMP/net.yaml" --datapath none
	assert_eq "$(lab_query '[.nodes[] | .name + "=" + .label] | join(" ")')" \
		"h1=h1 h2=clinic h3=New York s1=s1 s2=s0"
	assert_ge "$(quickest_ms clinic New-York)" 14
	assert_eq "$(on 'new york' cat /sys/class/net/eth0/mtu) $(on s0 cat /sys/class/net/eth{1,2}/mtu | xargs)" \
		"1500 9000 4000"
	assert_contains "$(on h1 tc qdisc show dev eth0)" "rate 10Mbit"
	# Half of 40 and of 10 Mbit/s for 200 ms are 403 and 101 frames of 1,242 bytes.
	assert_json "$(tpp lab traffic --name "$LAB" udp --pairs 'clinic:New York,h1:clinic' --load 0.5 \
		--duration 200ms --list --json)" \
		'[.list[] | .src_label, (.sent / 1200)] | .[0] == "clinic" and .[2] == "h1" and
		(.[1] - 353 | fabs) <= 50 and (.[3] - 81 | fabs) <= 20'
	assert_json "$(tpp lab traffic --name "$LAB" poisson --pairs 'clinic:h1,h1:clinic' --load 0.5 \
		--sizes 25000 --duration 100 --dry-run --json)" \
		'.list | group_by(.src) | map(length) | (.[0] - 2500 | fabs) < 200 and (.[1] - 10000 | fabs) < 400'
	lab_down
	lab_up "$TMP/net.yaml" --datapath none --delay 0 --mtu 2000
	assert_eq "$(lab_query '[.delay_by, (.links[] | .delay_ns, .mtu)] | unique | tojson')" '[null,0,2000]'
}

hosts_may_have_another_delay() {
	lab_up line:2 --datapath none --delay 3ms --host-delay 0
	assert_eq "$(lab_query '[.links[].delay_ns] | sort | tojson')" '[0,0,3000000]'
	assert_ge "$(quickest_ms h1 h2)" 6
}

a_map_gives_its_distances() {
	echo 'graph [ node [ id 0 label "A" lon 0 lat 0 ] node [ id 1 label "B" lon 9 lat 0 ]
		edge [ source 0 target 1 LinkSpeedRaw 40000000 ] ]' >"$TMP/map.gml"
	lab_up "$TMP/map.gml" --datapath none
	assert_eq "$(lab_query .rate)" 40000000
	assert_ge "$(quickest_ms A B)" 10
}

lab_up line:1 --delay 10ms
test_case "a round trip takes four delays" a_round_trip_takes_four_delays
test_case "the queue that TPP reads leaves out the wire" the_queue_leaves_out_the_wire
test_case "frames of every kind keep their order" frames_keep_their_order h1 eth0 s1 eth1
test_case "and so they do the other way" frames_keep_their_order s1 eth1 h1 eth0
test_case "a sender is not charged for the wire" a_sender_is_not_charged_for_the_wire
test_case "our ethertype crosses bridges" our_ethertype_crosses_bridges
test_case "a carrier follows the far end" carrier_follows_the_far_end
test_case "offloads and the MTU are the ports' own" offloads_and_mtu_are_the_ports_own
test_case "a dead wire process is named" a_dead_wire_process_is_named
test_case "a file gives rates, delays, MTUs and names" a_file_gives_rates_delays_mtus_and_names
test_case "hosts may have another delay" hosts_may_have_another_delay
test_case "a map gives its distances" a_map_gives_its_distances
test_done
