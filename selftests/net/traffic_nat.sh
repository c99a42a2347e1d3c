#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Containers behind masquerade, and service addresses:  c1 - h1 - s1 - s2 - h2 - c2
# guest: 6.1 edge.*IPv4

# shellcheck source=selftests/containers.sh
. "$(dirname "$0")/../containers.sh"
# shellcheck source=selftests/collector.sh
. "$ROOT/selftests/collector.sh"

readonly ROUNDS=50

# Sets OWN to c1's address, and CALLED to a service's, of TO's IP version.
choose_addresses() {
	OWN=$C1 CALLED=10.96.0.10
	[[ $TO != *:* ]] || OWN=$C1_6 CALLED=fd96::10
	choose_service
}

_echoes_arrive() {
	mark h1
	call -n "$ROUNDS" "$1"
	has_risen h1 notices $((ROUNDS * 9 / 10))
}

# echoes_name ADDRESS: c1 calls it, and h1 shows the ends that its socket has.
echoes_name() {
	wait_for _echoes_arrive "$1"
	results_hold h1 "all(.kind == \"echo\" and .src == \"$OWN\" and .dst == \"$1\") and
		(map(select(.sport == $OUT and .switches >= 2)) | length >= $ROUNDS * 0.9)"
}

# as_docker EDGE_DEVICE UPLINK_ROLE
as_docker() {
	choose_addresses
	translate postrouting "$(nft_ip) saddr $OWN meta l4proto { tcp, udp } masquerade to :2000-2999"
	on h1 tpp port set "$1" --role edge --number 2
	defer on h1 tpp port del "$1"
	role h1 eth0 "$2" host
}

# masqueraded EDGE_DEVICE UPLINK_ROLE: the rule knows only the container's address.
masqueraded() {
	as_docker "$@"
	add_rule h1 --echo --filter "-s $OWN" -e "$ROUTE_PROGRAM"
	answer_at h2
	echoes_name "$TO"
	stop "$JOB"
	results_hold h2 "length >= $ROUNDS * 0.9 and all(.src == \"$FROM\" and .sport < 3000)"
	mark h1
	send_from_c1 "$TO" h2
	measure h1
	rose h1 stamped '>=' $((FILE_SIZE / 65536))
	rose h1 skip_no_room == 0
}

# The answers are the container's own data, which has no room from its socket.
echoes_through_a_published_port() {
	as_docker veth0 fabric
	translate prerouting "tcp dport $SERVICE dnat $(nft_ip) to $OWN"
	add_rule h2 --echo --carrier tcp -e "$ROUTE_PROGRAM"
	serve_inside c1 exchange -l "$TO" "$SERVICE"
	assert_status 0 on h2 exchange -n "$ROUNDS" -s 200 "$FROM" "$SERVICE"
	results_hold h2 "map(select(.kind == \"echo\" and .switches == 3)) | length >= $ROUNDS * 0.9"
	checksums_were_right h2
}

# The wrapper is addressed to h1 itself, which must strip it and run the last hop.
wrappers_through_a_published_port() {
	as_docker veth0 fabric
	translate prerouting "udp dport $SERVICE dnat $(nft_ip) to $OWN"
	add_rule h2 --carrier udp --filter "-p udp --dport $SERVICE" -e "$ROUTE_PROGRAM"
	serve_inside c1 datagram "$SERVICE"
	wait_for _is_wrapped_to_the_guest
	wait_for has_received 20
}

_is_wrapped_to_the_guest() {
	on h2 datagram -n 20 -i 5000 -p 4000 "$FROM" "$SERVICE"
	_results_hold h1 'any(.copy != true and [.hops[]."Switch:ID"] == [2, 1, 9])'
}

datagrams_to_a_service() {
	as_docker veth0 host
	translate prerouting "$(nft_ip) daddr $CALLED dnat to $TO"
	add_rule h1 --echo --filter "-p udp -d $CALLED" -e "$ROUTE_PROGRAM"
	serve h2 datagram "$SERVICE"
	wait_for _datagram_is_echoed
}

_datagram_is_echoed() {
	inside c1 datagram -n 5 -i 10000 -p 4000 "$CALLED" "$SERVICE"
	_results_hold h1 "length > 0 and
		all(.src == \"$OWN\" and .sport == 4000 and .dst == \"$CALLED\")"
}

a_service_in_an_overlay() {
	local pod=$C2

	choose_addresses
	[[ $TO != *:* ]] || pod=$C2_6
	overlay vxlan dstport 8472
	translate prerouting "$(nft_ip) daddr $CALLED dnat to $pod"
	agree
	stamp h1 --echo
	serve_inside c2 exchange -l "$OWN" "$SERVICE"
	echoes_name "$CALLED"
	results_hold h2 "length >= $ROUNDS * 0.9 and all(.src == \"$OWN\" and .dst == \"$pod\")"
	spawn on h1 tpp watch --json --count 1 --filter "-d $CALLED" >"$TMP/result"
	call -n 5 "$pod"
	wait_for _brings_result call -n 5 "$CALLED"
	await "$JOB"
	assert_json "$(<"$TMP/result")" ".dst == \"$CALLED\""
}

_is_stored() {
	call -n 5 "$CALLED"
	OUT=$(tpp history --json --store "$TMP/calls.db" --filter "-p tcp -d $CALLED --dport $SERVICE")
	[[ $OUT ]]
}

# No echo is asked for: h2 reports the packets, and h1 what they were sent to.
histories_are_found_by_the_service() {
	start_collector calls "store: $TMP/calls.db"
	join_collector h1 "$TMP/calls.sock"
	join_collector h2 "$TMP/calls.sock"
	choose_addresses
	overlay vxlan dstport 8472
	translate prerouting "ip daddr $CALLED dnat to $C2"
	stamp h1
	serve_inside c2 exchange -l "$OWN" "$SERVICE"
	wait_for -t 30 _is_stored
	assert_json "$(jq -s . <<<"$OUT")" \
		"all(.dst == \"$C2\" and .called.dst == \"$CALLED\" and .path == [1, 2])"
}

require_command nft nsenter
make_file 1000000
lab_up line:2 --rate none
on h1 tpp switch set --id 9
container 1
container 2
collect_options_at h1
collect_options_at h2
FROM=$H1 TO=$H2 IP_HEADER=20
for_both "an edge port with masquerade" masqueraded veth0 fabric
test_case "the same with the role on the bridge" masqueraded cni0 fabric
test_case "the same with a host port as the uplink" masqueraded veth0 host
test_case "echoes through a published port" echoes_through_a_published_port
for_both "wrappers through one" wrappers_through_a_published_port
for_both "datagrams to a service address" datagrams_to_a_service
for_both "a service address in an overlay" a_service_in_an_overlay
test_case "histories are found by the address that was called" histories_are_found_by_the_service
test_done
