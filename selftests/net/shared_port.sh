#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# An ordinary socket that has our UDP port works as any other:  h1 - s1 - h2
# guest: 6.12

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

# send OPTION...: from h1, as a user who may send no TPP.
send() {
	on h1 setpriv --reuid 65534 --regid 65534 --clear-groups \
		/proc/self/fd/3 "$@" 3<"$BUILD/selftests/packet/datagram"
}

# arrive FROM_PORT TO_PORT: a whole one, one in fragments, and three segments.
arrive() {
	serve h2 datagram "$2"
	mark h1 h2
	send -p "$1" -s 100 "$TO" "$2"
	send -p "$1" -s 4000 "$TO" "$2"
	send -p "$1" -s 3000 -g 1000 "$TO" "$2"
	wait_for has_received 5
	assert_eq "$(awk '{ print $1, $4 }' "$TMP/received" | sort -n | xargs)" \
		"100 intact 1000 intact 1000 intact 1000 intact 4000 intact"
	stop "$JOB"
}

both_ways() {
	arrive 4000 "$TPP_PORT"
	arrive "$TPP_PORT" "$PORT"
}

between_hosts() {
	both_ways
	assert_rise h1 not_ours 3
}

across_a_border() {
	role s1 eth1 "$1" fabric
	role s1 eth2 "$1" fabric
	both_ways
}

# The module meets these in GRO first, where they look like a piggyback TPP.
counted_once_behind_gro() {
	local spoilt

	spoilt=$(piggyback 00 1 2)
	spoilt=${spoilt:0:12}1234${spoilt:16}
	on h2 ethtool -K eth0 gro on
	defer on h2 ethtool -K eth0 gro off
	# Or veth would pass GRO by.
	on s1 ethtool -K eth2 tso off
	defer on s1 ethtool -K eth2 tso on
	serve h2 datagram -d "$TPP_PORT"
	mark h2
	send -n 3 -x "$spoilt" "$TO" "$TPP_PORT"
	assert_received 3 "$spoilt"
	assert_rise h2 not_ours 3
	assert_rise h2 malformed 3
}

lab_up line:1 --rate none
for_both "datagrams to and from our port cross between hosts" between_hosts
for_both "they cross edge ports" across_a_border edge
for_both "they cross untrusted ports" across_a_border untrusted
for_both "they are counted once behind GRO" counted_once_behind_gro
test_done
