#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# What every datapath must do on every kernel:  h1 - s1 - s2 - h2

# shellcheck source=selftests/connections.sh
. "$(dirname "$0")/../connections.sh"

reports_the_queue() {
	on s2 tc qdisc replace dev eth2 root "${STALLED[@]}"
	defer on s2 tc qdisc del dev eth2 root
	on h1 datagram -n 40 -s 1000 "$H2" "$PORT"
	queue_agrees_with_tc 2 eth2
}

# files WHERE CARRIER [STAMPER STRIPPER]
files() {
	for_both "a file crosses $1, $2 carrier" file_crosses_stamped "${@:2}"
}

make_file 1000000

lab_up line:2 --rate none
test_case "the reported queue is tc's" reports_the_queue
files "routers with offloads" udp
TO=$H2_6 test_case "a file crosses with a long program" file_crosses_with_long_program
collect_options_at h2
for_both "a file crosses routers with offloads, in the TCP option by default" file_takes_the_option
lab_down

lab_up line:2 --rate none --switch bridge
files "bridges with offloads" ethernet
lab_down

lab_up line:2 --rate none --switch bridge --offloads off
files "bridges without offloads" udp
files "bridges without offloads" ethernet
collect_options_at h2
for_both "a file crosses bridges without offloads, in the TCP option" file_takes_the_option
lab_down

lab_up line:2 --rate none --edge
files "between edge ports" udp s1 s2
test_done
