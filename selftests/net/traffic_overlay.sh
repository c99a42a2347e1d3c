#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# TCP inside VXLAN and Geneve:  c1 - h1 - s1 - s2 - h2 - c2
# guest: 6.12 Geneve, IPv6

# shellcheck source=selftests/containers.sh
. "$(dirname "$0")/../containers.sh"
# shellcheck source=selftests/release.sh
. "$ROOT/selftests/release.sh"

readonly VXLAN=(vxlan dstport 4789) ROUNDS=50
readonly INNER="$IN_OPTION and $WHOLE and .src == \"$C1\" and .dst == \"$C2\""

# offload NODE DEVICE FEATURE on|off USUAL: until the case ends.
offload() {
	on "$1" ethtool -K "$2" "$3" "$4" >/dev/null
	defer on "$1" ethtool -K "$2" "$3" "$5"
}

# Each checksum is finished and checked, and the receiver merges what it gets.
on_a_wire() {
	offload h1 eth0 tx off on
	offload s2 eth2 tx off on
	offload s2 eth2 rx off on
	offload h2 eth0 rx off on
	offload h2 eth0 gro on off
	carries_inner_flows "$@"
}

# The inner checksum is finished before the tunnel, and the outer one after our hook.
summed_inside() {
	offload c1 eth0 tx off on
	on_a_wire "$@"
}

echoes_come_back() {
	overlay "${VXLAN[@]}" udpcsum
	offload h2 eth0 tx off on
	offload h1 eth0 rx off on
	agree
	watch_tenant c1
	stamp h1 --echo
	serve_inside c2 exchange -l "$C1" "$SERVICE"
	# The module finds no room for an echo in a larger response.
	call -n "$ROUNDS" -s "$([[ $TPP_TEST_DATAPATH == kmod ]] && echo 400 || echo 1000)" "$C2"
	results_hold h1 "length >= $ROUNDS * 0.9 and all(.kind == \"echo\" and $INNER)"
	stop "$JOB"
	send_from_c1 "$C2" c2
	results_hold h1 "length >= 5 and all(.kind == \"echo\" and $INNER)"
	tenant_saw_nothing c1
	underlay_was_sound
}

# As a virtual machine's are. eBPF can grow only a segment whose checksum is finished.
# Requests of one size show nothing of the path, so these fit the least MTU.
sockets_out_of_reach() {
	overlay "${VXLAN[@]}" udpcsum
	[[ $TPP_TEST_DATAPATH == kmod ]] || offload c1 eth0 tx off on
	offload h1 eth0 tx off on
	offload s1 eth1 rx off on
	agree
	stamp h1
	serve c2 exchange -l "$C1" "$SERVICE"
	assert_status 0 on c1 exchange -n "$ROUNDS" -s 400 "$C2" "$SERVICE"
	results_hold h2 "bytes >= $ROUNDS * 360 and all($INNER)"
	checksums_were_right c2
	underlay_was_sound
}

captures_show_the_inner_flow() {
	overlay vxlan dstport 8472
	agree
	stamp h1
	serve_inside c2 exchange -l "$C1" "$SERVICE"
	spawn on s2 tcpdump --immediate-mode -U -i eth2 -w - udp port 8472 >"$TMP/pcap" 2>/dev/null
	wait_for _is_decoded
	assert_json "$OUT" "$INNER and .dport == $SERVICE"
	stop "$JOB"
	assert_eq "$(tshark -n -X "lua_script:$BUILD/share/tpp.lua" -r "$TMP/pcap" \
		-Y "tpp.switch.id && tcp.dstport == $SERVICE" -T fields -e tpp.switch.id | sort -u)" 1,2
}

_is_decoded() {
	call -n 5 "$C2"
	OUT=$(tpp decode --json "$TMP/pcap" | head -n 1) && [[ $OUT ]]
}

filters_see_the_inner_flow() {
	overlay "${VXLAN[@]}"
	agree
	stamp h1 --filter "-p tcp -s $C1 -d $C2_NEIGHBOUR"
	serve_inside c2 exchange -l "$C1" "$SERVICE"
	call -n 5 "$C2"
	assert_json "$(on h1 tpp list --json)" ".rules[] | select(.id == $RULE) | .stamped == 0"
	stamp h1 --filter "-p tcp -s $C1 -d $C2"
	call -n "$ROUNDS" "$C2"
	results_hold h2 "length >= $ROUNDS * 0.9 and all($INNER)"
}

# Switch:ID and OutputPort, which two switches seem to have filled in.
readonly FORGERY="fd1c6666 0502 0089 00630063 00630063 00000000 00000000 00000000"

# A frame from c1 to c2 with that option, in hex.
forged_frame() {
	local addresses=ac110102ac110202 tcp

	printf -v tcp '0fa0%04x 00000001 00000001 c010ffff' "$SERVICE"
	checksum "$addresses 0006 0030 $tcp 0000 $FORGERY"
	tcp+=" $CHECKSUM 0000 $FORGERY"
	echo "${1//:/}0200000017010800$(sealed '4500 0044 0000 4000 4006' "$addresses")${tcp// /}"
}

# forgeries_fail NODE: which is the first that can tell.
forgeries_fail() {
	local vxlan

	choose_service
	watch_tenant c2
	tally c2 prerouting arrived "tcp dport $SERVICE"
	vxlan=0800000000000700$(forged_frame 02:00:00:00:17:02)
	mark "$1" h2
	on c1 inject eth0 "$(forged_frame "$(mac h1 cni0)")"
	# Any user can send to the tunnel's port, also several datagrams at once.
	on h1 setpriv --reuid 65534 datagram -g $((${#vxlan} / 2)) -x "$vxlan$vxlan" "$TO" 4789
	wait_for has_arrived 3
	measure "$1" h2
	rose "$1" option_blanked == 3
	assert_eq "$(grep -c "\"dport\": *$SERVICE" "$TMP/results.h2")" 0 results
	tenant_saw_nothing c2
}

has_arrived() {
	tallied c2 arrived && echo "$VALUE arrived" && ((VALUE >= $1))
}

a_tenant_cannot_forge() {
	overlay "${VXLAN[@]}"
	agree
	forgeries_fail h1
}

# Its address has never agreed, so it is one that the others do not use.
nor_through_a_host_without_tpp() {
	on h1 ip address add 10.0.0.91/32 dev eth0
	defer on h1 ip address del 10.0.0.91/32 dev eth0
	overlay "${VXLAN[@]}"
	translate postrouting "udp dport 4789 snat ip to 10.0.0.91"
	role h1 eth0 none host
	forgeries_fail h2
}

# left_bare COUNTER: which says why, once the lease has ended.
left_bare() {
	stamp h1 --carrier tcp
	serve_inside c2 exchange -l "$C1" "$SERVICE"
	mark h1
	wait_for _is_left_bare "$1"
	stop "$JOB"
	watch_tenant c2
	send_from_c1 "$C2" c2
	tenant_saw_nothing c2
}

_is_left_bare() {
	call -n 2 "$C2" && has_risen h1 "$1" 1
}

a_receiver_without_tpp() {
	overlay "${VXLAN[@]}"
	role h2 eth0 none host
	forget_peers h1
	defer forget_peers h1
	left_bare skip_no_peer
}

# The tunnel's own port then stamps and reports, as on any other link.
a_role_on_the_tunnel() {
	local node

	overlay "${VXLAN[@]}"
	for node in h1 h2; do
		on "$node" tpp port set tunnel0 --role host
		on "$node" tpp prefix add 172.18.0.0/24
		defer on "$node" tpp prefix del 172.18.0.0/24
	done
	stamp h1 --carrier tcp
	upload 172.18.0.2
	file_was_seen h2 "$IN_OPTION and .dst == \"172.18.0.2\""
}

other_ports() {
	local node

	overlay vxlan dstport 4790
	for node in h1 s1 s2; do
		add_config "$node" "overlays: {vxlan: [4790, 4789]}"
	done
	forget_peers h1
	left_bare overlay_unagreed
	add_config h2 "overlays: {vxlan: [4789, 4790]}"
	agree
	send_from_c1 "$C2" c2
	file_was_seen h2 "$INNER"
}

readonly C2_NEIGHBOUR=172.17.2.3
require_command nft ethtool nsenter setpriv tcpdump tshark
make_file 1000000
lab_up line:2 --rate none
container 1
container 2
collect_options_at h1
collect_options_at h2
FROM=$H1 TO=$H2 IP_HEADER=20
for_both "VXLAN as Docker and Calico have it" carries_inner_flows "${VXLAN[@]}"
for_both "VXLAN with outer checksums, on a wire" on_a_wire vxlan dstport 8472 udpcsum gbp
test_case "VXLAN with none, on a wire" on_a_wire vxlan dstport 8472 noudpcsum
test_case "VXLAN from a container without offloads" summed_inside "${VXLAN[@]}" udpcsum
for_both "Geneve" on_a_wire geneve udpcsum
test_case "echoes reach the sender's host, and not its tenant" echoes_come_back
test_case "requests from sockets that are out of reach" sockets_out_of_reach
test_case "filters see the inner flow" filters_see_the_inner_flow
test_case "the decoder and the dissector see it" captures_show_the_inner_flow
test_case "a tenant cannot forge a result" a_tenant_cannot_forge
test_case "nor through a host without TPP" nor_through_a_host_without_tpp
test_case "a receiver without TPP gets no option" a_receiver_without_tpp
test_case "a role on the tunnel's device" a_role_on_the_tunnel
test_case "another port, once both ends have it" other_ports
test_done
