#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# TPPs written out by hand, without the assembler, fare as docs/design/wire.md says.
#
#	         2 - s3 - 2
#	h1 - 1 s1          s2 1 - h2
#	         3 - s4 - 3
# guest: 6.1

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

readonly OPAQUE=c0ffee

# probe FLAGS HOP MEMORY [ROUTE]: a standalone PUSH [Switch:ID], for three hops.
probe() {
	sealed "11 $1 03 00 $2 $2" "0000 0000 $PUSH_ID $3 ${4-}"
}

# assert_reply SENT EXPECTED...: any of those comes back, with the opaque bytes.
assert_reply() {
	assert_status 0 on h1 datagram -w "$(scaled 5)" -x "$1$OPAQUE" "$TO" "$TPP_PORT"
	shift
	assert_match "$OUT" "^($(IFS='|' && echo "$*"))$OPAQUE\$"
}

# The reserved flag is set, and must be ignored.
standalone() {
	assert_reply "$(probe 80 00 "$EMPTY")" \
		"$(probe 82 03 '0001 0003 0002')" "$(probe 82 03 '0001 0004 0002')"
}

# CEXEC [Switch:ID], 2 guards a LOAD of Hop, and stops it at two switches.
reflect() {
	local program='0000 0000 6fc00000 10401003'

	assert_reply "$(probe 08 00 "$EMPTY")" "$(probe 0a 01 '0001 0000 0000')"
	mark h2
	assert_reply "$(sealed '12 08 02 00 00 00' "$program 0002 ffff")" \
		"$(sealed '12 0a 02 00 03 00' "$program 0002 0002")"
	assert_rise h2 answered 0
}

# One flow, which left to itself would keep to one path.
route() {
	assert_reply "$(probe 40 00 "$EMPTY" '0001 0002')" \
		"$(probe 42 03 '0001 0003 0002' '0001 0002')"
	assert_reply "$(probe 40 00 "$EMPTY" '0003 0003 0000 0001')" \
		"$(probe 42 03 '0001 0004 0002' '0003 0003 0000 0001')"
}

broken_route() {
	mark s3
	assert_reply "$(probe 40 00 "$EMPTY" '0003 0002 0009 0001')" \
		"$(probe 42 03 '0001 0003 0002' '0003 0002 0000 0000')"
	assert_rise s3 route_broken 1
}

route_to_an_untrusted_port() {
	on s1 ip link add side up type veth peer name far
	defer on s1 ip link del side
	on s1 ip link set far up
	on s1 tpp port set side --role untrusted --number 9
	assert_reply "$(probe 48 00 "$EMPTY" '0001 0009')" \
		"$(probe 4a 01 '0001 0000 0000' '0001 0000')"
}

piggyback_route() {
	local spine

	for spine in 3 4; do
		watch_one h2 on h1 datagram -p 4000 \
			-x "$(piggyback 40 1 2 "0001 000$((spine - 1))")" "$TO" "$TPP_PORT"
		assert_json "$OUT" "[.hops[][]] == [1, $spine, 2]"
	done
}

done_is_left_alone() {
	local tpp

	tpp=$(probe 02 00 "$EMPTY")$OPAQUE
	serve h2 datagram -d "$TPP_PORT"
	mark h2
	on h1 datagram -x "$tpp" "$TO" "$TPP_PORT"
	assert_received 1 "$tpp"
	assert_rise h2 answered 0
}

echo_returns() {
	add_rule h1 --echo --filter '-p udp' -e 'PUSH [Switch:ID]'
	add_rule h2 -e "$PROGRAM"
	mark h2
	watch_one h1 on h1 datagram -p 4000 "$TO" "$PORT"
	assert_json "$OUT" ".kind == \"echo\" and .src == \"$FROM\" and .dst == \"$TO\" and
		.proto == \"udp\" and .sport == 4000 and .dport == $PORT and
		([.hops[][]] | . == [1, 3, 2] or . == [1, 4, 2])"
	wait_for has_risen h2 echoed 1
	assert_eq "$(rise h2 stamped)" 0 "notices stamped"
}

# The last is good, and has REFLECT, which means nothing on a piggyback TPP.
no_open_tunnel() {
	local tpp

	serve h2 datagram "$PORT"
	mark h2
	for tpp in "$(piggyback 00 9 2)" "$(piggyback 00 1 9)" "$(piggyback 08 1 2)"; do
		on h1 datagram -x "$tpp" "$TO" "$TPP_PORT"
	done
	assert_received 1 '4 0 61 intact'
	assert_rise h2 drop_mismatch 2
}

# Version, count, two opcodes, memory and route past the end, checksum, header.
malformed_tpps() {
	local rest="0000 0000 $PUSH_ID $EMPTY"

	sealed '21 00 03 00 00 00' "$rest"
	sealed '16 00 00 00 00 00' "0000 0000 $(printf "$PUSH_ID%.0s" {1..6})"
	sealed '11 00 03 00 00 00' "${rest/$PUSH_ID/00000000}"
	sealed '11 00 03 00 00 00' "${rest/$PUSH_ID/70000000}"
	sealed '11 00 04 00 00 00' "$rest"
	sealed '11 40 03 00 00 00' "$rest 0002 0002"
	echo "1100030000001234${rest// /}"
	echo 11000300
}

send_malformed() {
	on h1 xargs -I % datagram -p 4000 -x % "$TO" "$TPP_PORT" <"$TMP/malformed"
}

malformed() {
	malformed_tpps >"$TMP/malformed"
	serve h2 datagram -d "$TPP_PORT"
	mark s1 h2
	send_malformed
	assert_rise s1 malformed 8
	assert_rise h2 malformed 8
	wait_for has_received 8
	diff "$TMP/malformed" "$TMP/received"
}

# The label puts TCP's header among the bytes that stripping removes, where the
# route passes for its length. The module can move it; eBPF cannot, and must drop
# the packet. Whether the send then fails is not the point.
mislabelled() {
	local inside frame udp_len addresses=0a0000010a000002 tcp=54

	inside=$(piggyback 40 1 2 '0001 5000')
	udp_len=$((8 + ${#inside} / 2))
	if [[ $TO == *:* ]]; then
		printf -v frame '86dd60000000%04x1140fd00%028dfd00%028d' "$udp_len" 1 2
		tcp=74
	else
		frame=0800$(sealed "$(printf '4500%04x' $((20 + udp_len))) 0000 4000 4011" "$addresses")
	fi
	printf -v frame '020000000002020000000001%sc0006666%04x0000%s' "$frame" "$udp_len" "$inside"
	on s1 ip link add side up type veth peer name far
	defer on s1 ip link del side
	on s1 ip link set far up
	on s1 tpp port set side --role edge --number 9
	mark s1
	on s1 inject side "$frame"
	assert_rise s1 stripped 1
	run on s1 inject -t "$tcp" side "$frame"
	if [[ $TPP_TEST_DATAPATH == bpf ]]; then
		assert_rise s1 drop_strip_failed 1
	else
		assert_rise s1 stripped 2
	fi
}

# The frame is padded, as a real link would leave it.
on_ethernet() {
	local near far padding

	near=$(mac h1 eth0) far=$(mac h2 eth0)
	near=${near//:/} far=${far//:/}
	printf -v padding %048d 0
	assert_status 0 on h1 inject eth0 \
		"$far${near}6666$(probe 00 00 "$EMPTY")$padding" "$(scaled 5)"
	assert_eq "$OUT" "$near${far}6666$(probe 02 02 '0001 0002 0000')$padding"
	assert_status 0 on h1 inject eth0 \
		"$far${near}6666$(probe 08 00 "$EMPTY")$padding" "$(scaled 5)"
	assert_eq "$OUT" "$near${far}6666$(probe 0a 01 '0001 0000 0000')$padding"
	mark s2 h2
	on h1 inject eth0 "$far${near}66661100030000001234$padding"
	assert_rise s2 malformed 1
	assert_rise h2 malformed 1
}

# These are about the wrapper, which a flow's first packets would not get with proof.
lab_up leafspine:2,2,1 --rate none --proof off
for_both "a standalone TPP returns with its opaque bytes" standalone
for_both "REFLECT turns back at the first switch to run it all" reflect
for_both "ROUTE chooses the path" route
for_both "a route that cannot be followed is zeroed" broken_route
TO=$H2 test_case "a route selects only fabric ports" route_to_an_untrusted_port
for_both "a piggyback TPP follows its route" piggyback_route
for_both "DONE is neither run nor answered" done_is_left_alone
for_both "inner addresses must be the outer ones" no_open_tunnel
for_both "switches forward malformed TPPs, and hosts pass them up" malformed
for_both "a wrapper that is labelled as plain TCP does no harm" mislabelled
# Last, because the cases above would take its liveness probes for theirs.
for_both "ECHO returns the result to the sender" echo_returns
lab_down

lab_up line:2 --rate none --switch bridge --proof off
test_case "standalone, REFLECT and malformed on the Ethernet carrier" on_ethernet
test_done
