#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The TCP option beside other options, and from other hands:  h1 - s1 - s2 - h2
# guest: 6.12

# shellcheck source=selftests/connections.sh
. "$(dirname "$0")/../connections.sh"

# h1 has both data to stamp and holes to report. Four segments are lost each way, and
# none near the end, where it would take a timeout and look like a stall.
yields_to_sack() {
	local device

	stamp h1
	answer_at h2
	for device in eth1 eth2; do
		firewall s1 inet forward "iifname $device tcp doff > 5 meta length > 1000 \
			numgen inc mod 1000000 { 12, 37, 62, 87 } drop"
	done
	tally h2 input sacks "tcp option sack exists"
	mark h1
	ask -s "$FILE_SIZE" "$TO"
	measure h1
	rose h1 option_yielded '>=' 1
	rose h1 stamped_tcp '>=' 1
	tallied h2 sacks
	assert_gt "$VALUE" 0 "segments with SACK"
	results_hold h2 "length > 0 and all($IN_OPTION and $WHOLE)"
	checksums_were_right h2
}

# yields_to mptcp|md5|ao: which then takes the wrapper, unless that is ruled out.
yields_to() {
	choose_service
	run on h1 exchange -k "$1" -c 0 "$TO" "$SERVICE"
	((STATUS != 3)) || skip "the kernel lacks it: $ERR"
	answer_at h2 -k "$1"
	stamp h1 --carrier tcp
	mark h1
	ask -k "$1" -s "$FILE_SIZE" "$TO"
	measure h1
	rose h1 option_yielded '>=' $((FILE_SIZE / 65536))
	stamp h1 --priority 1
	warm_up h1 stamped "$TO"
	ask -k "$1" -n 50 "$TO"
	results_hold h2 "all($WHOLE) and (map(select($PROVEN)) | length >= 45)"
	checksums_were_right h2
}

# Switch:ID and OutputPort, with room for five hops.
readonly GOOD="fd1c6666 0500 0089 00000000 00000000 00000000 00000000 00000000"
readonly NOPS=0x01010101010101010101010101010101

# segment OPTIONS: a frame for a port of h2 that is closed, in hex.
segment() {
	local options=${1// /} addresses=0a0000010a000002 length tcp ip

	printf -v length %04x $((20 + ${#options} / 2))
	if [[ $TO == *:* ]]; then
		printf -v addresses 'fd00%028d' 1 2
		ip=86dd60000000${length}0640$addresses
	else
		printf -v ip '4500 %04x 0000 4000 4006' $((20 + 16#$length))
		ip=0800$(sealed "$ip" "$addresses")
	fi
	printf -v tcp '0fa0%04x0000000100000001%x010ffff' "$SERVICE" $((16#$length / 4))
	checksum "$addresses 0006 $length $tcp $options"
	echo "${MACS//:/}$ip$tcp${CHECKSUM}0000$options"
}

has_reset() {
	kernel_count h2 TcpOutRsts && ((VALUE == $1))
}

# is_delivered OPTIONS...: TCP answers each, which it does only if the sum is right.
is_delivered() {
	local options

	kernel_count h2 TcpOutRsts
	for options; do
		on h1 inject eth0 "$(segment "$options")"
	done
	wait_for has_reset $((VALUE + $#))
}

# It shows that the forgery below is a good one.
a_trusted_one_runs() {
	choose_service
	is_delivered "$GOOD"
	results_hold h2 "length == 1 and all($IN_OPTION and $WHOLE)"
}

# is_blanked ROLE: of the port that it comes in by.
is_blanked() {
	choose_service
	role s1 eth1 "$1" fabric
	tally h2 input blank "tcp dport $SERVICE @th,160,128 $NOPS @th,256,128 $NOPS"
	mark s1 s2
	is_delivered "$GOOD"
	assert_rise s1 option_blanked 1
	assert_rise s2 executed 0
	tallied h2 blank
	assert_eq "$VALUE" 1 "blank options"
}

# Too short, longer than the header, with no last code, and with no room for a hop.
malformed_ones_pass() {
	choose_service
	mark s1 h2
	is_delivered "fd086666 0500 0089" "fd1c6666 0500 0089" "${GOOD/0089/0009}" \
		"fd1c6666 8500 0000 00008000 00000000 00000000 00000000 00000000"
	assert_rise s1 option_malformed 4
	assert_rise h2 option_malformed 4
	rose s1 executed == 0
	rose h2 stripped == 0
}

require_command nft
make_file 300000
lab_up line:2 --rate none --offloads off
MACS=$(mac s1 eth1)$(mac h1 eth0)
collect_options_at h2
for_both "an option from a trusted port runs" a_trusted_one_runs
for_both "malformed options are counted and delivered" malformed_ones_pass
for_both "an edge port blanks a forged option" is_blanked edge
for_both "so does an untrusted port" is_blanked untrusted
for_both "and a port with no role" is_blanked none
for_both "it gives way to MPTCP" yields_to mptcp
for_both "it gives way to MD5" yields_to md5
for_both "it gives way to TCP-AO" yields_to ao
for_both "it gives way to SACK under loss both ways" yields_to_sack
test_done
