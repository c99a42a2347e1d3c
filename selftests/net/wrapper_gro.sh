#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# With `wrapper_gro`, eBPF merges wrapped segments:  h1 - s1 - s2 - h2
# guest: no

# shellcheck source=selftests/connections.sh
. "$(dirname "$0")/../connections.sh"
# shellcheck source=selftests/faults.sh
. "$(dirname "$0")/../faults.sh"

# configure LINE: h2's file, as the lab wrote it, with that added.
configure() {
	{ cat "$TMP/config" && echo "$1"; } >"$(node_field h2 config)"
	kill -s HUP "$(pid_of h2)"
}

has_merger() {
	on h2 ip link show tpp-gro0 | grep LOWER_UP
}

lacks_merger() {
	! on h2 ip link show tpp-gro0
}

merges() {
	stamp h1 --carrier udp --filter "-d $TO"
	warm_up h2 stripped "$TO"
	mark h2
	upload
	measure h2
	rose h2 gro_offered '>=' 1000
	rose h2 gro_packets '>=' 1
	assert_lt "$(rise h2 gro_packets)" $(($(rise h2 gro_offered) / 2)) "packets after merging"
	checksums_were_right h2
}

keeps_each_result() {
	stamp h1 --carrier udp --filter "-d $TO"
	warm_up h2 stripped "$TO"
	collect_at h2 on h1 datagram "$TO" "$PORT"
	upload
	file_was_seen h2 ".carrier == \"udp\" and $WHOLE and .segments == 1"
}

# outlives COMMAND...: which breaks the merger while tppd cannot mend it.
outlives() {
	local pid

	pid=$(pid_of h2)
	stamp h1 --carrier udp --filter "-d $TO"
	warm_up h2 stripped "$TO"
	mark h2
	kill -s STOP "$pid"
	defer kill -s CONT "$pid"
	on h2 "$@"
	upload
	kill -s CONT "$pid"
	wait_for has_merger
	wait_for on h2 sh -c 'tc filter show dev tpp-gro1 ingress | grep tpp_merged'
	measure h2
	rose h2 gro_busy '>=' 1
}

is_never_a_port() {
	sed -i 's/{name: eth0.*/{name: "[et]*", role: host}/' "$TMP/config"
	assert_contains "$(<"$TMP/config")" '[et]*'
	configure 'wrapper_gro: false'
	wait_for lacks_merger
	configure 'wrapper_gro: true'
	wait_for has_merger
	assert_json "$(on h2 tpp port list --json)" 'all(.. | .name? // ""; startswith("tpp") | not)'
	assert_eq "$(on h2 ip -o address show dev tpp-gro0)" ""
}

goes_with_tppd() {
	stop_agent h2 KILL
	has_merger
	cp "$TMP/config" "$(node_field h2 config)"
	start_agent h2
	lacks_merger
	configure 'wrapper_gro: true'
	wait_for has_merger
	stop_agent h2 TERM
	lacks_merger
}

require_command ethtool
make_file 3000000
lab_up line:2 --rate none --proof off --datapath bpf
no_tail_probes h1
on s2 ethtool -K eth2 tso off tx-udp_tnl-segmentation off >/dev/null
on h2 ethtool -K eth0 gro on
cp "$(node_field h2 config)" "$TMP/config"
configure 'wrapper_gro: true'
wait_for has_merger
for_both "segments are merged" merges
on s2 ethtool -K eth2 tx off >/dev/null
for_both "so are those with finished checksums" merges
FROM=$H1 TO=$H2
test_case "each keeps its result" keeps_each_result
test_case "a file crosses when the devices are deleted" outlives ip link del tpp-gro0
FROM=$H1_6 TO=$H2_6
test_case "and when their filter is" outlives tc qdisc del dev tpp-gro1 clsact
test_case "a reload turns it off and on, and no pattern makes it a port" is_never_a_port
test_case "the devices go with tppd, or with the next one" goes_with_tppd
test_done
