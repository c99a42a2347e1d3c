#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# tpp top on a switch, with no rule anywhere:  h1 - s1 - s2 - h2
# guest: long

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

# flood OPTION...: at several times the link's rate.
flood() {
	spawn tpp lab traffic --name "$LAB" udp --pairs h1:h2 --port 7000 --rate 8mbit \
		--duration 120 "$@" >/dev/null
}

# shows CONDITION: of some update so far; for wait_for.
shows() {
	jq -enR "[inputs | fromjson?] | map($1) | any" "$TMP/top"
}

watch_s1() {
	spawn on s1 tpp top --json --interval 300ms "$@" >"$TMP/top"
}

an_idle_switch_lists_its_ports() {
	assert_json "$(on s1 tpp top --count 1 --interval 100ms --json)" '.results == 0 and
		([.queues[].name] | sort) == ["s1:eth1", "s1:eth2"] and all(.queues[]; .polled and .samples > 0)'
	assert_json "$(on s1 tpp top --count 1 --interval 100ms --json --numeric)" 'all(.queues[]; .name == null)'
}

# names_the_full_queue SOURCE [TRAFFIC_OPTION]
names_the_full_queue() {
	watch_s1
	flood "${@:2}"
	wait_for -t 60 shows ".queues[0] | .name == \"s1:eth2\" and .switch == 1 and .port == 2 and
		.peak > 16384 and .peak <= 32768 and .drops > 0 and .load > 0.5 and .load < 1.5 and
		(.flows[0] | .src == \"$1\" and .dport == 7000 and .share > 0.9)"
	stop "$JOB"
	wait_for -t 60 shows '.bursts[] | .name == "s1:eth2" and .flows[0].dport == 7000'
}

# Each starts as a Geneve header does, and holds no packet.
a_flow_that_resembles_a_tunnel_is_named() {
	watch_s1
	spawn on h1 python3 -c 'import socket, sys, time
out = socket.socket(type=socket.SOCK_DGRAM)
for n in range(100000):
    out.sendto(bytes.fromhex("00000800") + bytes(1000), (sys.argv[1], 7001))
    time.sleep(0 if n % 20 else 0.02)' "$(addr h2)"
	wait_for -t 60 shows '.queues[0].flows[0] | .dport == 7001 and .proto == "udp"'
}

sampling_can_be_turned_off() {
	flood
	watch_s1 --no-sampling
	wait_for -t 60 shows '.queues[0] | .peak > 16384 and .drops > 0'
	assert_fails shows '.queues[].flows != []'
}

lab_up line:2 --rate 2mbit --queue 32kb
test_case "an idle switch lists its ports" an_idle_switch_lists_its_ports
test_case "a full queue is shown with its drops, load, flow and burst" names_the_full_queue "$(addr h1)"
test_case "the same over IPv6" names_the_full_queue "$(addr6 h1)" --ipv6
test_case "a flow that resembles a tunnel is named" a_flow_that_resembles_a_tunnel_is_named
test_case "sampling can be turned off" sampling_can_be_turned_off
test_done
