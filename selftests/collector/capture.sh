#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# Captures of real stamped packets, as tpp decode and Wireshark read them, and
# histories exported as a capture.
#
#	h1 - s1 - s2 - h2

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"
# shellcheck source=selftests/collector.sh
. "$ROOT/selftests/collector.sh"

# capture NAME TCPDUMP_OPTION...: of what reaches h2, and h2's notices.
capture() {
	spawn on s2 tcpdump -Z root -U --immediate-mode -w "$TMP/$1" "${@:2}" 2>"$TMP/$1.log"
	wait_for grep listening "$TMP/$1.log"
	CAPTURES+=("$JOB")
}

decoded() {
	tpp decode --json "$1" | jq -cs "map(select(.switches == 2))"
}

_is_complete() {
	on h1 datagram "$H2" 7001 && on h1 datagram "$H2_6" 7002 || return
	for file in ethernet cooked cooked2; do
		decoded "$TMP/$file" | jq -e 'map([.dport, .kind]) |
			contains([[7001, "echo"], [7001, "received"], [7002, "received"]])' || return
	done
}

# shark FILE FILTER FIELD...: the last packet's fields.
shark() {
	local fields=("${@:3}")

	tshark -n -X "lua_script:$BUILD/share/tpp.lua" -r "$1" -Y "$2" -T fields -E separator=' ' \
		"${fields[@]/#/-e}" 2>"$TMP/shark.log" | tail -1
	assert_lacks "$(<"$TMP/shark.log")" Lua
}

decodes_each_format() {
	local file

	editcap -F pcapng "$TMP/ethernet" "$TMP/pcapng"
	editcap -F nsecpcap "$TMP/ethernet" "$TMP/nanoseconds"
	mergecap -w "$TMP/mixed" "$TMP/cooked" "$TMP/ethernet"
	for file in ethernet cooked cooked2 pcapng nanoseconds mixed; do
		assert_json "$(decoded "$TMP/$file")" "any(.dst == \"$H2_6\" and .dport == 7002 and
			.length == 148 and [.hops[].\"Switch:ID\"] == [1, 2] and
			(.time_us / 1e6 - now | fabs) < 300)"
	done
	assert_eq "$(tpp decode - <"$TMP/pcapng")" "$(tpp decode "$TMP/nanoseconds")"
}

# rewrap LINK_TYPE HEX [MAGIC EXTRA]: the IP packets of a capture, behind another header.
rewrap() {
	python3 -c '
import struct, sys
link, header = int(sys.argv[1]), bytes.fromhex(sys.argv[2])
magic, extra = int(sys.argv[3], 16), bytes(int(sys.argv[4]))
data, at, out = sys.stdin.buffer.read(), 24, sys.stdout.buffer
out.write(struct.pack("I", magic) + data[4:20] + struct.pack("I", link))
while at < len(data):
    size, = struct.unpack_from("I", data, at + 8)
    frame = data[at + 16:at + 16 + size]
    if frame[12:14] == b"\x08\x00":
        new = header + frame[14:]
        out.write(data[at:at + 8] + struct.pack("II", len(new), len(new)) + extra + new)
    at += 16 + size' "$1" "$2" "${3-a1b2c3d4}" "${4-0}" <"$TMP/ethernet"
}

decodes_other_makers() {
	local plain form macs=000000000000000000000000

	plain=$(rewrap 1 "${macs}0800" | tpp decode -)
	assert_contains "$plain" "Switch:ID=2"
	for form in "0 02000000" "108 00000002" "9 ff030021" "9 21" "50 ff030021" "12 " "14 " "104 0f000800" \
		"239 02000000050001000800000000010900" "1 ${macs}910000070800" "1 ${macs}88470000104000002140"; do
		assert_eq "$(rewrap "${form% *}" "${form#* }" | tpp decode -)" "$plain" "link type $form"
	done
	assert_eq "$(rewrap 101 "" a1b2cd34 8 | tpp decode -)" "$plain" "the patched format"
	assert_eq "$({ echo "tcpdump: listening on eth0" && rewrap 101 ""; } | tpp decode -)" "$plain" "a title"
	assert_eq "$(rewrap 101 "" | gzip | tpp decode -)" "$plain" gzip
	rewrap 101 "" | gzip | head -c -4 >"$TMP/cut.gz"
	assert_status 1 tpp decode "$TMP/cut.gz"
	rewrap 105 "" >"$TMP/wireless"
	assert_status 1 tpp decode "$TMP/wireless"
	assert_contains "$ERR" "the types that are read are Ethernet"
}

refuses_damage() {
	head -c -3 "$TMP/ethernet" >"$TMP/cut"
	assert_status 1 tpp decode "$TMP/cut"
	assert_contains "$ERR" "cut short after packet"
	assert_contains "$OUT" "Switch:ID=2"
	assert_status 1 tpp decode "$0"
	assert_contains "$ERR" "neither pcap nor pcapng"
	editcap -s 60 "$TMP/ethernet" "$TMP/snapped"
	assert_status 0 tpp decode "$TMP/snapped"
	assert_contains "$ERR" "cut short"
}

wireshark_reads_both_carriers() {
	assert_eq "$(shark "$TMP/ethernet" 'udp.dstport == 7001 && !tpp.notice && !icmp' tpp.switch.id \
		tpp.packetmetadata.outputport tpp.flags.echo udp.dstport)" "1,2 2,2 1 26214,7001"
	assert_eq "$(shark "$TMP/ethernet" 'eth.type == 0x6666 && udp.dstport == 7002' tpp.switch.id \
		tpp.link.capacity ipv6.dst)" "1,2 100000000,100000000 $H2_6"
	assert_eq "$(shark "$TMP/ethernet" 'tpp.notice || _ws.lua.error || tpp.malformed' tpp.notice tpp.hop)" "1 2"
}

exports_histories() {
	wait_for holds 'any(.dport == 7002)'
	feed "$TMP/main.sock" made-up 16 16
	wait_for sender_holds made-up '.stored == 16'
	tpp history --pcapng "$TMP/export"
	assert_eq "$(tpp decode --json "$TMP/export" | jq -c '[.time_us, .src, .sport, .dport, .length, .hops]')" \
		"$(tpp history --all --json | jq -c '[.time_us, .src, .sport, .dport, .length, .hops]')"
	assert_eq "$(shark "$TMP/export" 'tcp.dstport == 5012' tpp.queue.queueoccupancy frame.len frame.comment)" \
		"6400,6400 1154 | switch 1 in 9 out 2 entry 7 queue 6400 | switch 3 in 9 out 1 entry 7 queue 6400 DROPPED QDISC_DROP"
}

_has_copies() {
	on h1 datagram "$H2" 7001 &&
		decoded "$TMP/copies" | jq -e 'map(select(.copy) | [.dport, .length, .kind]) |
			contains([[7001, 128, "echo"], [7001, 128, "received"]])'
}

a_copy_stands_for_its_packet() {
	on h1 tpp switch set --proof on
	defer on h1 tpp switch set --proof off
	capture copies -i eth2
	wait_for _has_copies
	stop "$JOB"
	assert_eq "$(shark "$TMP/copies" "tpp.copy && udp.dstport == 7001" tpp.copy tpp.switch.id)" "128 1,2"
	assert_eq "$(shark "$TMP/ethernet" _ws.lua.error frame.number)" "" "a frame with a Lua error"
}

_has_ipv6_options() {
	on h1 datagram -n 20 -i 5000 "$H2_6" 7003 &&
		decoded "$TMP/ipv6" | jq -e 'map(select(.carrier == "ipv6" and .kind == "received") |
			[.dport, .length, .copy == true]) | index([[7003, 148, true]]) and index([[7003, 148, false]])'
}

the_ipv6_option_is_read_and_exported() {
	on h1 tpp switch set --proof on
	defer on h1 tpp switch set --proof off
	add_rule h1 --filter "-p udp --dport 7003" --carrier ipv6 -e "$PROGRAM"
	capture ipv6 -i eth2
	wait_for _has_ipv6_options
	stop "$JOB"
	assert_eq "$(shark "$TMP/ipv6" "ipv6.hopopts && udp.dstport == 7003 && !icmpv6" tpp.switch.id)" 1,2
	wait_for holds 'any(.dport == 7003)'
	tpp history --pcapng "$TMP/ipv6.export"
	assert_json "$(decoded "$TMP/ipv6.export")" 'any(.carrier == "ipv6" and .dport == 7003 and .length == 148)'
}

require_command tcpdump tshark editcap mergecap
start_collector main
lab_up line:2 --switch bridge --proof off
join_collector h2 "$TMP/main.sock"
add_rule h1 --filter "-p udp --dport 7001" --echo -e "$PROGRAM"
add_rule h1 --filter "-p udp --dport 7002" --carrier ethernet --wide -e 'PUSH [Switch:ID]; PUSH [Link:Capacity]'
_takes_ethernet() {
	on h1 datagram "$H2_6" 7002 && counter_reaches h1 stamped_ethernet 1
}

wait_for _takes_ethernet
CAPTURES=()
capture ethernet -i eth2
capture cooked -i any -y LINUX_SLL
capture cooked2 -i any -y LINUX_SLL2
wait_for _is_complete
for job in "${CAPTURES[@]}"; do
	stop "$job"
done
test_case "tpp decode reads pcap, pcapng and Linux cooked captures" decodes_each_format
test_case "other link types and forms of file decode alike" decodes_other_makers
test_case "a damaged capture is read as far as it goes" refuses_damage
test_case "Wireshark dissects both carriers, and notices" wireshark_reads_both_carriers
test_case "exported histories read back the same" exports_histories
test_case "a copy stands for its packet" a_copy_stands_for_its_packet
test_case "the IPv6 option is read and exported" the_ipv6_option_is_read_and_exported
test_done
