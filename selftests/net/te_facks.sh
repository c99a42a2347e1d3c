#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# FACKs for stock TCP, obeyed at its leaf and at its own host. With offloads
# off, every checksum is really checked.
#
#	h1 -- s1 -- s2 -- h2, where s2 sends at 4mbit and the rest at 20
# guest: 6.1

# shellcheck source=selftests/flows.sh
. "$(dirname "$0")/../flows.sh"

# All links are slowed alike, since a flow's safe rate is a share of its input's.
LINK_RATE=$(fillable 20000)

# lab_with_facks OPTION...
lab_with_facks() {
	local node

	lab_up line:2 --rate "$LINK_RATE" "$@"
	on s2 tc qdisc change dev eth2 root tbf rate "$(fillable 4000)" burst 4kb limit 128kb
	for node in s1 s2 "$FIRST_HOP"; do
		on "$node" tpp te set --facks on --large-after 10kb --burst 8kb --window 8kb
	done
	# Between two CPUs veth reorders ACKs, and the late ones would fail PAWS.
	for node in h1 s1 s2 h2; do
		on "$node" sh -c 'echo 1 | tee /sys/class/net/eth*/queues/rx-*/rps_cpus' >/dev/null
	done
	on h1 sysctl -qw net.ipv4.tcp_congestion_control=reno
	on h2 sysctl -qw net.ipv4.tcp_rmem='4096 1000000 4000000'
}

# window_is '<'|'>' BYTES: as the sender's own kernel has it.
window_is() {
	[[ $(on h1 ss -Htin state established "dport = $PORT") =~ snd_wnd:([0-9]+) ]] &&
		echo "${BASH_REMATCH[0]}" && (("${BASH_REMATCH[1]} $1 $2"))
}

set_burst() {
	on s1 tpp te set --burst "$1"
	on s2 tpp te set --burst "$1"
}

the_window_falls_and_recovers() {
	# An early ACK repeats a real one, so no FACK may come before the first.
	set_burst 10mb
	defer set_burst 8kb
	spawn on h2 stream "$PORT" >/dev/null
	wait_for listening h2 "$PORT"
	mark "$FIRST_HOP"
	spawn on h1 sh -c "exec stream $TO $PORT </dev/zero"
	wait_for window_is '>' 100000
	set_burst 8kb
	wait_for window_is '<' 10000
	wait_for has_risen "$FIRST_HOP" early_acks 1
	on s2 tpp te set --facks off
	defer on s2 tpp te set --facks on
	# s1 may have to obey FACKs, but must send none. At any rate, one GSO packet
	# could pass its burst.
	set_burst 10mb
	wait_for window_is '>' 30000
}

errors() {
	local node

	for node in h1 h2; do
		on "$node" nstat -asz | awk '/PAWS|Csum|HdrErr|TcpInErrs/ { sum += $2 } END { print sum }'
	done | xargs
}

# crosses_limited [wrap]: whole, with its window lowered, and no error counted.
# shellcheck disable=SC2120 # test_case passes it
crosses_limited() {
	local before

	before=$(errors)
	mark "$FIRST_HOP"
	send_file "$TO" "$@"
	measure "$FIRST_HOP"
	rose "$FIRST_HOP" facks_obeyed '>=' 1
	rose "$FIRST_HOP" windows_lowered '>=' 1
	assert_eq "$(errors)" "$before" "PAWS and checksum errors"
}

# under_loss SACK TIMESTAMPS
under_loss() {
	on h1 sysctl -qw "net.ipv4.tcp_sack=$1" "net.ipv4.tcp_timestamps=$2"
	defer on h1 sysctl -qw net.ipv4.tcp_sack=1 net.ipv4.tcp_timestamps=1
	firewall s2 inet forward "meta l4proto tcp meta length gt 200 numgen inc mod 50 49 drop"
	crosses_limited
	assert_gt "$RETRANSMITTED" 0
}

through_nat() {
	firewall s2 ip postrouting "ip saddr $H1 meta l4proto tcp masquerade" nat
	on s1 tc qdisc change dev eth2 root tbf rate "$(fillable 3000)" burst 4kb limit 128kb
	defer on s1 tc qdisc change dev eth2 root tbf rate "$LINK_RATE" burst 4kb limit 128kb
	crosses_limited
}

# With this burst every port stays green, so only its queue can cause a FACK.
by_queue() {
	local node

	for node in s1 s2; do
		on "$node" tpp te set --facks queue --burst 10mb --delta 2kb
		defer on "$node" tpp te set --facks on --burst 8kb --delta auto
	done
	crosses_limited
}

stamped_too() {
	add_rule h1 --filter "-d $TO" -e "$PROGRAM"
	warm_up h1 stamped "$TO"
	crosses_limited
	rose h1 stamped '>=' 4
}

a_forged_fack_does_nothing() {
	local quote='4500 0028 0000 4000 4006 0000 0a000001 0a000002 1000 1b58 00000001 00000001 5010 ffff 0000 0000'
	local fack

	fack=$(sealed '1002 0000 0000' '0000 0000')02000000${quote// /}
	mark s1 s2
	on h2 datagram -x "$fack" "$H1" "$TPP_PORT"
	assert_rise s2 drop_untrusted 1
	role s2 eth2 untrusted edge
	on h2 datagram -x "$fack" "$H1" "$TPP_PORT"
	assert_rise s2 drop_untrusted 2
	assert_rise s1 facks_ignored 0
	# From a trusted port the same bytes are read, and found to name no connection.
	on s2 datagram -x "$fack" "$H1" "$TPP_PORT"
	assert_rise s1 facks_ignored 1
}

require_command nft
make_file 0
FIRST_HOP=s1
lab_with_facks --edge --offloads off
for_both "at a leaf: the window falls and recovers" the_window_falls_and_recovers
TO=$H2 test_case "2% loss, with SACK and timestamps" under_loss 1 1
TO=$H2_6 test_case "2% loss, with SACK alone" under_loss 1 0
TO=$H2_6 test_case "2% loss, with timestamps alone" under_loss 0 1
TO=$H2 test_case "2% loss, with neither" under_loss 0 0
TO=$H2 test_case "through NAT" through_nat
TO=$H2 test_case "across the sequence numbers' wrap" crosses_limited wrap
TO=$H2_6 test_case "by the queue, and not the load" by_queue
test_case "a forged FACK does nothing" a_forged_fack_does_nothing
lab_down

FIRST_HOP=h1
lab_with_facks
for_both "at a host: the window falls and recovers" the_window_falls_and_recovers
for_both "a stamped flow is limited too" stamped_too
test_done
