#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# A large file crosses stamped, however it is cut up:  h1 - s1 - s2 - h2
# guest: 6.1

# shellcheck source=selftests/connections.sh
. "$(dirname "$0")/../connections.sh"

# TCP would mend a bad checksum by sending again.
crosses() {
	# A NIC may reset its link to change an offload, and a lease then lapses.
	if [[ -n ${TPP_TEST_CABLES-} ]]; then
		wait_for on h1 ping -c 1 -W 1 "$TO"
		forget_peers "${2:-h1}"
	fi
	file_crosses_stamped "$@"
	assert_match "$(on h2 nstat -asz TcpInCsumErrors)" 'Errors +0 '
}

# offloads NODE DEVICE FEATURE on|off...
offloads() {
	on "$1" ethtool -K "${@:2}" >/dev/null
}

# eBPF cannot put our ethertype on a GSO packet, and uses UDP for those.
crosses_wholly_on_ethernet() {
	on h1 ip link set eth0 gso_max_segs 1
	crosses ethernet
	assert_eq "$(rise h1 stamped_ethernet)" "$(rise h1 stamped)"
}

# s2 strips each segment, and GRO may merge them before they reach the edge port.
gro_keeps_the_last_hop() {
	make_file 3000000
	stamp s1 --carrier udp --filter "-d $TO"
	warm_up s2 stripped "$TO"
	collect_at s2 on h1 datagram "$TO" "$PORT"
	mark s2
	upload
	file_was_seen s2 ".carrier == \"udp\" and $WHOLE"
	assert_rise s2 last_hop_missed 0
}

require_command ethtool
make_file 20000000

lab_up line:2 --rate none
for_both "routers with offloads" crosses udp
offloads s1 eth2 tx off
offloads s2 eth1 rx off
offloads h2 eth0 rx off
for_both "segmented by a router" crosses udp
offloads s2 eth1 rx on gro on rx-udp-gro-forwarding on
offloads s2 eth2 tx off
offloads h2 eth0 rx on gro on
for_both "segmented, then offered to GRO" crosses udp
lab_down

lab_up line:2 --rate none --offloads off
for_both "routers without offloads" crosses udp
lab_down

lab_up line:2 --rate none --switch bridge
for_both "bridges with offloads, udp carrier" crosses udp
for_both "bridges with offloads, ethernet carrier" crosses ethernet
lab_down

lab_up line:2 --rate none --switch bridge --offloads off
for_both "bridges without offloads, ethernet carrier" crosses_wholly_on_ethernet
lab_down

lab_up line:2 --rate none --edge
for_both "edge ports with offloads" crosses udp s1 s2
offloads s2 eth2 tx off
offloads h2 eth0 rx off
for_both "segmented after an edge box has stripped it" crosses udp s1 s2
offloads s1 eth2 tx off
offloads s2 eth1 gro on
for_both "GRO at a routing edge box costs no result its last hop" gro_keeps_the_last_hop
test_done
