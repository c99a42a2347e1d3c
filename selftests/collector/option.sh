#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# The TCP option without a fabric: written out byte by byte for tpp decode and
# Wireshark, and as made-up partial results for a store and its readers.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/collector.sh
. "$ROOT/selftests/collector.sh"

# Switch:ID and Queue:QueueOccupancy, which leave room for five hops.
readonly OURS=fd1c6666 CODES=00d0 EMPTY=000000000000000000000000
readonly WHOLE="$OURS 0502 $CODES 00010000 00020064 $EMPTY"
# Switches 3 to 7 of 9. The ring has gone round, so 6 and 7 come first.
readonly PARTIAL="$OURS 0709 $CODES 00060006 00070007 00030003 00040004 00050005"
readonly STAMPS=0101080a0000000100000002

# capture IP_VERSION OPTIONS: writes $TMP/pcap, of a segment with 100 bytes.
capture() {
	local options=${2// /} ends=10.0.0.1,10.0.0.2 tcp

	[[ $1 == 4 ]] || ends=fd00::1,fd00::2
	printf -v tcp '9c4014510000000100000001%x010ffff00000000%s%0200d' \
		$((5 + ${#options} / 8)) "$options" 0
	echo "0 $(fold -w 2 <<<"$tcp" | xargs)" | text2pcap -q "-$1" "$ends" -i 6 - "$TMP/pcap" &>/dev/null
}

decoded() {
	tpp decode --json "$TMP/pcap"
}

# shark FIELD...: of the last packet.
shark() {
	tshark -n -X "lua_script:$BUILD/share/tpp.lua" -r "$TMP/pcap" -T fields -E separator=' ' \
		"${@/#/-e}" -e _ws.lua.error 2>"$TMP/shark.log" | tail -1 | xargs
	assert_lacks "$(<"$TMP/shark.log")" Lua
}

is_found_at_any_place() {
	local options

	for options in "$WHOLE" "$STAMPS $WHOLE" "$WHOLE $STAMPS" "01 $WHOLE 030307" "fd04f989 $WHOLE"; do
		capture 4 "$options"
		options=${options// /}
		assert_json "$(decoded)" ".carrier == \"tcp\" and .kind == \"received\" and .flags == [] and
			.src == \"10.0.0.1\" and .sport == 40000 and .dport == 5201 and .switches == 2 and
			.length == 140 + ${#options} / 2 - 28 and .hop_indexes == [0, 1] and
			[.hops[][]] == [1, 0, 2, 6400]"
		assert_eq "$(shark tpp.switch.id tpp.queue.queueoccupancy tpp.flags.partial tcp.len)" "1,2 0,6400 0 100"
	done
}

a_window_has_its_true_hops() {
	capture 6 "$STAMPS $PARTIAL"
	assert_json "$(decoded)" '.dst == "fd00::2" and .flags == ["partial"] and .switches == 9 and
		.hop_indexes == [2, 3, 4, 5, 6] and [.hops[]."Switch:ID"] == [3, 4, 5, 6, 7]'
	assert_match "$(tpp decode "$TMP/pcap")" 'partial \| \? \| \? \| Switch:ID=3 .*=448 \| \? \| \?$'
	assert_eq "$(shark tpp.switch.id tpp.first_hop tpp.hop tpp.flags.partial tpp.option.limit)" "3,4,5,6,7 2 9 1 7"
}

flags_are_read() {
	# Wide, with a fault, and a limit of one hop.
	capture 4 "$OURS 8143 $CODES 00012345 ffffffff $EMPTY"
	assert_json "$(decoded)" '.flags == ["overflow", "fault"] and .switches == 3 and
		.hops == [{"Switch:ID": 74565, "Queue:QueueOccupancy": null}]'
	assert_eq "$(shark tpp.switch.id tpp.flags.overflow tpp.flags.fault tpp.flags.wide)" "74565 1 1 1"
	capture 4 "${WHOLE/0502/4582}"
	assert_json "$(decoded)" '.kind == "echo" and .src == "10.0.0.2" and .dport == 40000 and .length == 0'
	assert_eq "$(shark tpp.flags.done tpp.flags.echo tpp.switch.id)" "1 1 1,2"
}

others_are_padding() {
	local options

	for options in "${WHOLE/0502/0002}" "${WHOLE/6666/6667}" "00000000 $WHOLE" "$STAMPS"; do
		capture 4 "$options"
		assert_status 0 decoded
		assert_contains "$ERR" "none of the 1 packets"
		assert_eq "$(shark tpp.option tpp.malformed tcp.dstport)" 5201
	done
}

malformed_ones_are_named() {
	local options

	# A wrong length, no last code, no room for a hop, and longer than the header.
	for options in "fd086666 0502 $CODES" "${WHOLE/$CODES/0050}" \
		"$OURS 8501 0000000080 00 00000000 $EMPTY" "$OURS 0502 $CODES"; do
		capture 4 "$options"
		assert_status 0 decoded
		assert_eq "$OUT" ""
		assert_contains "$ERR" "skipped 1 TPPs that are malformed"
		assert_eq "$(shark tpp.malformed tpp.switch.id)" 1
	done
}

count() {
	tpp history --all "$@" 2>/dev/null | wc -l
}

windows_keep_their_place() {
	holds '[.[0, 4, 8, 12]] |
		map(.path) == [[1, 2, 3, null, null], [null, 2, 3, 4, null], [null, null, 3, 4, 5], [1, 2, 3, null, 5]] and
		map(.hop_indexes[0]) == [0, 1, 2, 0] and all(.carrier == "tcp" and .flags == ["partial"])' --all
}

windows_are_no_paths() {
	assert_eq "$(sql 'SELECT count(*) FROM hops WHERE switch != hop + 1')" 0
	assert_eq "$(sql 'SELECT count(*) FROM hops WHERE switch = 4')" 8
	assert_eq "$(count --path '1 2 3')" 0
	assert_eq "$(count --path '. 2 3 4 .')" 4
	assert_eq "$(count --link 3-4)" 8
	assert_eq "$(count --link 3-5)" 0
	assert_eq "$(count --alerts)" 0
	assert_match "$(tpp history --drops --last 1)" 'queue 192 \| \? \| switch 5 in 9 out 2 DROPPED QDISC_DROP$'
}

a_report_joins_only_neighbours() {
	tpp report --store "$TPP_STORE" --since 1h --capacity 1gbit --output "$TMP/report.html" --json >"$TMP/report.json"
	assert_json "$(<"$TMP/report.json")" '[.queues[] | [.switch, .samples, .peak, .load]] ==
		[[5, 4, 320, null], [4, 8, 256, null], [3, 12, 192, null], [2, 8, 128, null], [1, 4, 64, null]]'
	assert_eq "$(grep -o 's[0-9]:2 to [^:]*: load' "$TMP/report.html" | cut -d ' ' -f 1,3 | sort -u | grep ' s' | xargs)" \
		"s1:2 s2: s2:2 s3: s3:2 s4: s4:2 s5:"
}

windows_are_exported_as_options() {
	local keys='[.src, .dport, .length, .carrier, .flags, .switches, .hop_indexes, .hops]'

	tpp history --pcapng "$TMP/pcap"
	assert_eq "$(decoded | jq -c "$keys")" "$(tpp history --json | jq -c "$keys")"
	assert_eq "$(shark tpp.switch.id tpp.hop tcp.dstport udp.dstport)" "1,2,3 5 5015"
}

require_command text2pcap tshark
test_case "the option is found at any place among the others" is_found_at_any_place
test_case "a partial result has its true hops" a_window_has_its_true_hops
test_case "wide, fault, overflow and echo are read" flags_are_read
test_case "spent options and others' are passed over" others_are_padding
test_case "malformed options are named" malformed_ones_are_named
start_collector main "watch: [{name: intended, check: path, path: 1 2 3 4 5}, {name: loops, check: loop},
  {name: via, check: waypoint, via: 4}]"
feed --windows "$TMP/main.sock" made-up 16 16
wait_for sender_holds made-up '.stored == 16'
test_case "stored windows keep their place on the path" windows_keep_their_place
test_case "a window is not taken for a whole path" windows_are_no_paths
test_case "a report joins only switches that are neighbours" a_report_joins_only_neighbours
test_case "histories of the option are exported as the option" windows_are_exported_as_options
test_done
