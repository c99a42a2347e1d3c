#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# CONGA* keeps a TCP flow in order across paths of unequal delay.
#
#	h1 -- s1 -- s3 (60 ms further) or s4 -- s2 -- h2
# guest: long

# shellcheck source=selftests/flows.sh
. "$(dirname "$0")/../flows.sh"

# It sends a line in each segment, as many seconds apart as a file says.
readonly SENDER='
import pathlib, socket, sys, time
s = socket.create_connection((sys.argv[1], int(sys.argv[2])))
s.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
for _ in range(10000):
    s.send(b"line\n")
    time.sleep(float(pathlib.Path(sys.argv[3]).read_text()))
'

pause_for() {
	echo "$1" >"$TMP/pause.new"
	mv "$TMP/pause.new" "$TMP/pause"
}

# load SPINE: its own datagrams fill much of its link to s2, and no other's do.
load() {
	[[ ! ${LOADER-} ]] || stop "$LOADER"
	spawn on "$1" datagram -n 100000 -i 1500 -s 1400 10.1.0.2 9
	LOADER=$JOB
}

out_of_order() {
	on h2 nstat -asz TcpExtTCPOFOQueue | awk '/OFO/ { print $2 }'
}

is_reordered() {
	(($(out_of_order) > BEFORE))
}

has_lines() {
	(($(wc -l <"$TMP/received") >= $1))
}

# lines_pass COUNT
lines_pass() {
	wait_for -t 60 has_lines $(($(wc -l <"$TMP/received") + $1))
}

start_flow() {
	add_action balance "$@"
	pause_for 0.15
	serve h2 stream "$PORT"
	spawn on h1 python3 -c "$SENDER" "$H2" "$PORT" "$TMP/pause"
	lines_pass 1
}

# The flow is drawn to the slow path, and then wants the fast one while it pauses
# for a quarter of their difference.
tempt() {
	pause_for 0.15
	load s4
	wait_for -t 60 takes s3 "$PORT"
	pause_for 0.015
	lines_pass 4
	BEFORE=$(out_of_order)
	load s3
}

# A tppd that is stalled for a second lets its plan lapse, so there are three tries.
a_measured_gap_keeps_the_order() {
	local try

	start_flow
	for try in 1 2 3; do
		tempt
		wait_for -t 60 shows balance '.paths | length == 2 and
			(max_by(.load).links[1] == "3:2") and all(.gap_ms >= 60 and .gap_ms < 500)'
		lines_pass 60
		pause_for 0.15
		wait_for -t 60 takes s4 "$PORT"
		lines_pass 1
		is_reordered || return 0
	done
	fail "the flow was reordered in each of $try tries"
}

# A stalled sender may make a move harmless, so this too has several tries.
a_fixed_gap_does_not() {
	local try

	start_flow --gap 500us
	for try in {1..10}; do
		tempt
		wait_for -t 60 takes s4 "$PORT"
		lines_pass 4
		! is_reordered || return 0
	done
	fail "the flow kept its order in each of $try tries"
}

require_command python3 nstat
cat >"$TMP/unequal.yaml" <<-END
	version: 1
	rate: 10mbit
	delay: 0ms
	hosts: [h1, h2]
	switches: [s1, s2, s3, s4]
	links:
	  - [h1, s1]
	  - [h2, s2]
	  - {a: s1, b: s3, delay: 60ms}
	  - [s1, s4]
	  - [s2, s3]
	  - [s2, s4]
END
lab_up "$TMP/unequal.yaml" --proof off
test_case "a flow moves only after a pause that covers the difference" a_measured_gap_keeps_the_order
test_case "with the paper's gap the same flow is reordered" a_fixed_gap_does_not
test_done
