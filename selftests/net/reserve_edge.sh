#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# A reservation between hosts that run nothing. With the module, the slotted
# qdisc does the shaping too.
#
#	h1 - s1 - s2 - h2
#
# guest: 6.12 is shaped at its edge

# shellcheck source=selftests/reserve.sh
. "$(dirname "$0")/../reserve.sh"

is_enforced() {
	local shaper start

	shaper=$(root_of s1 eth2)
	reserve_datagrams s1:1 s2:2 "$@"
	assert_succeeded
	is_divided s1 eth2
	is_divided s2 eth2
	await_route s1 "$H2"

	serve h2 datagram "$PORT"
	start=${EPOCHREALTIME/./}
	on h1 datagram -n 60 -s "$SIZE" "$H2" "$PORT"
	wait_for has_received 60
	assert_ge $((${EPOCHREALTIME/./} - start)) $((${SHAPED:-55} * $(gap_for 4))) microseconds
	stop "$JOB"

	# Now the last port is the one that overflows.
	on s2 tc qdisc replace dev eth2 root tbf rate "$((LINK_RATE / 2))bit" burst 4000 limit 16000
	wait_for is_divided s2 eth2
	keeps_its_packets s1 "$H2" s2 eth2
	ctl reserve release call
	wait_for has_root s1 eth2 "$shaper"
}

reserve_lab line:2 --edge
test_case "a guest's flow is shaped at its edge, and protected up to the last port" is_enforced
lab_down
reserve_lab line:2 --edge
DELAY=$TIGHT SHAPED=45 test_case "so is one with a fixed bound" is_enforced --bound fixed
test_done
