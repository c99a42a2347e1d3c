#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# A switch reports the stamped packets that its kernel drops, with the reason.
#
#	h1 - s1 - s2 - h2
# guest: 6.1

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

readonly DROPS=$TMP/drops

# Each case has a port of its own, so all can share one watcher.
# _reported PORT DATAGRAM_ARGUMENT...
_reported() {
	on h1 datagram -s 1200 "${@:2}" "$1" && grep -m1 "\"dport\": $1," "$DROPS" >"$TMP/drop"
}

# assert_drop PORT JQ_CONDITION DATAGRAM_ARGUMENT...
assert_drop() {
	wait_for _reported "$1" "${@:3}"
	assert_json "$(<"$TMP/drop")" ".kind == \"dropped\" and .proto == \"udp\" and $2"
}

# Probes have no program, so they pass, and the peer stays alive.
firewall() {
	on s2 nft "add table inet t; add chain inet t c { type filter hook forward priority 0; };
		add rule inet t c udp dport 0x6666 @th,68,4 != 0 drop"
	defer on s2 nft delete table inet t
	assert_drop 7001 ".src == \"$H1\" and .length == 1228 and [.hops[].\"Switch:ID\"] == [1] and
		.drop == {switch: 2, in_port: 1, out_port: null, reason: \"NETFILTER_DROP\"}" "$H2"
}

full_queue() {
	on s2 tc qdisc replace dev eth2 root tbf rate 1mbit burst 3000 limit 3000
	assert_drop 7002 ".dst == \"$H2_6\" and [.hops[].\"Switch:ID\"] == [1, 2] and
		.drop == {switch: 2, in_port: 1, out_port: 2, reason: \"QDISC_DROP\"}" -n 40 "$H2_6"
}

from_outside() {
	on s2 tpp port set eth1 --role untrusted
	defer on s2 tpp port set eth1 --role fabric
	mark s2
	assert_fails on h1 tpp exec "$H2" --wait 20ms -e 'PUSH [Switch:ID]'
	measure s2
	assert_gt "$(rise s2 drop_untrusted)" 0
	assert_eq "$(rise s2 drops_reported)" 0
}

rate_limit() {
	on s2 tpp switch set --drop-rate 2
	mark s2
	on h1 datagram -n 300 -s 1200 "$H2_6" 7003
	measure s2
	assert_gt "$(rise s2 drops_limited)" $((10 * $(rise s2 drops_reported)))
}

# The peer's lease outlasts its route by a second, so the route comes and goes.
_reported_without_route() {
	on s2 sh -c "ip route del $H2/32; ip netns exec $SENDER datagram -n 3 $H2 7004
		ip route replace $ROUTE" && grep -m1 '"dport": 7004,' "$DROPS" >"$TMP/drop"
}

no_route() {
	ROUTE=$(on s2 ip route show "$H2") SENDER=$(netns h1)
	wait_for _reported_without_route
	assert_json "$(<"$TMP/drop")" '.drop.switch == 2 and .drop.reason == "IP_INNOROUTES"'
}

off() {
	on s2 tpp switch set --drop-rate 0
	mark s2
	on h1 datagram -n 50 -s 1200 "$H2_6" 7005
	measure s2
	assert_eq "$(($(rise s2 drops_reported) + $(rise s2 drops_limited)))" 0
}

require_command nft
lab_up line:2
add_rule h1 -e "$PROGRAM"
on s2 tpp switch set --drop-rate 1000 || fail "cannot turn drop reports on"
spawn on s2 tpp watch --numeric --json >"$DROPS"
test_case "a firewall's drop names its switch, before the program ran there" firewall
# These try only the core, so the slow guests leave them out.
if [[ ! ${TPP_TEST_GUEST-} ]]; then
	test_case "a packet without a route is reported" no_route
	test_case "a TPP from an untrusted port makes no history" from_outside
fi
test_case "a full queue's drop names its port, over IPv6" full_queue
test_case "reports past drop_rate are only counted" rate_limit
test_case "nothing is reported or counted while it is off" off
test_done
