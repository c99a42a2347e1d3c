#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# What the datapath refuses, and how it shares registers:  h1 - s1 - h2, bridged
# guest: 6.1

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/access.sh
. "$ROOT/selftests/access.sh"

REG='[Link:AppSpecific_0]'
FAR_REG='[Stage2:Reg7]'

sum_of_both() {
	echo $(($("$@" "$H1" "$H2") + $("$@" "$H1_6" "$H2_6")))
}

probe() {
	on h1 tpp exec --json --wait $((50 * TPP_TEST_SLOW))ms "$@"
}

users_cannot_send_ours() {
	local sent

	mark h1 s1 h2
	sent=$(sum_of_both as "$EVE" h1 forge every)
	wait_for rose_alone h1 drop_unprivileged "$sent"
	rose s1 'all == 0'
	rose h2 'all == 0'
	both on h1 forge every
	wait_for rose s1 'executed >= 12'
}

# The kernel keeps a packet while it looks for the neighbour, and meanwhile the
# socket can give up its port.
closing_the_socket_does_not_help() {
	local dst

	mark h1 s1
	for dst in 10.0.0.77 fd00::77; do
		as "$EVE" h1 forge one "$dst"
		on h1 ip neighbour replace "$dst" dev eth0 lladdr "$H2_MAC"
	done
	wait_for rose_alone h1 drop_unprivileged 2
	rose s1 'all == 0'
}

translation_does_not_help() {
	require_command nft
	defer on h1 nft delete table inet hide
	on h1 nft -f - <<-EOF
		table inet hide {
			chain out {
				type nat hook postrouting priority 100
				udp dport 26214 masquerade to :20000-20009
			}
		}
	EOF
	mark h1
	as "$EVE" h1 forge one "$H2"
	as "$EVE" h1 forge one "$H2_6"
	wait_for rose_alone h1 drop_unprivileged 2
}

# Its packets meet the guard at eth0 with our wrapper on them.
stamped_from_above() {
	as "$EVE" h1 forge plain "$H2" 9009 9
	rose h2 'stripped > 0'
}

users_own_traffic_passes() {
	local rule

	mark h1 h2
	as "$EVE" h1 forge plain "$H2" 26214 9
	as "$EVE" h1 forge plain "$H2_6" 26214 9
	on h1 ip link add upper link eth0 up type macvlan
	defer on h1 ip link del upper
	on h1 ip address add 10.0.0.99/32 dev upper
	on h1 ip route add "$H2" dev upper
	on h1 tpp port set upper --role host
	rule=$(on h1 tpp add -e 'PUSH [Switch:ID]' --filter '-p udp --dport 9' --json | jq .id)
	defer on h1 tpp del "$rule"
	wait_for -t 20 stamped_from_above
	rose h1 'drop_unprivileged == 0'
}

outsiders_cannot_send_ours() {
	local role sent packets

	defer on s1 tpp port set eth1 --role fabric
	on h1 tpp port del eth0
	defer on h1 tpp port set eth0 --role host
	for role in untrusted edge; do
		on s1 tpp port set eth1 --role "$role"
		mark s1 h2
		packets=$(received_by_h2)
		sent=$(sum_of_both on h1 frames ours eth0 "$H2_MAC")
		wait_for rose_alone s1 drop_untrusted "$sent"
		rose h2 'all == 0'
		sent=$(sum_of_both on h1 frames plain eth0 "$H2_MAC")
		wait_for h2_has_received $((packets + sent))
	done
	on s1 tpp port set eth1 --role fabric
	mark s1
	both on h1 frames ours eth0 "$H2_MAC"
	wait_for rose s1 'executed >= 40 && drop_untrusted == 0'
}

received_by_h2() {
	on h2 cat /sys/class/net/eth0/statistics/rx_packets
}

h2_has_received() {
	(($(received_by_h2) >= $1))
}

# reads VALUES PROBE_ARGUMENT...: those of the first hop, null if denied.
reads() {
	local json values=()

	json=$(probe "${@:2}")
	json=${json#*\"hops\": [\{}
	json=${json%%\}*},
	while [[ $json =~ \":\ ([^,]*),(.*) ]]; do
		values+=("${BASH_REMATCH[1]}")
		json=${BASH_REMATCH[2]}
	done
	assert_eq "${values[*]}" "$1" "${*:2}"
}

# holds APP ADDRESS VALUES
holds() {
	reads "$3" "$H2" --app "$1" -e "PUSH $2"
}

# faults PROBE_ARGUMENT...
faults() {
	run probe "$@"
	assert_contains "$OUT" '"flags": ["fault"]'
	assert_lacks "$OUT" '"write": "done"'
}

# The host lets `lab` do anything, so each refusal here is the switch's.
switches_check_at_run_time() {
	local dst indirect='LOAD [[Packet:Hop[0]]], [Packet:Hop[1]]; PacketMemory:; Hop1:'

	probe "$H2" --app lab -e "STORE $REG, 5"
	defer on s1 tpp app set lab --read 0..0xffff --write 0..0xffff
	on s1 tpp app set lab --read Link:MTU,Link:AppSpecific_1 --write Link:AppSpecific_1
	on s1 tpp app set other --id 2 --read Link:AppSpecific_0 --write Link:AppSpecific_0
	defer on s1 tpp app del other
	probe "$H2" --app 2 -e "STORE $REG, 6"
	for dst in "$H2" "$H2_6"; do
		reads 1500 "$dst" --app lab -e "$indirect [Link:MTU]"
		reads null "$dst" --app lab -e "$indirect $REG"
		# The address is made on the way: 0x2100 is the other's register.
		probe "$dst" --app lab -e "STORE [Link:AppSpecific_1], 0x2100"
		faults "$dst" --app lab \
			-e 'LOAD [Link:AppSpecific_1], [Packet:Hop[0]]; STORE [[Packet:Hop[0]]], 9'
	done
	holds 0 "$REG" null
	holds 77 '[Switch:ID]' null
	holds 2 "$REG" 6
}

one_setting_stops_all_writes() {
	local program

	probe "$H2" --app lab -e "STORE $REG, 5"
	defer on s1 tpp switch set --writes on
	on s1 tpp switch set --writes off
	for program in "STORE $REG, 6" "CSTORE $REG, 5, 6" "PUSH [Link:MTU]; POP $REG" \
		'STORE [PacketMetadata:OutputPort], 2'; do
		faults "$H2_6" --app lab -e "$program"
	done
	holds lab "$REG" 5
}

registers_change_hands_zeroed() {
	local kept='[Link:AppSpecific_31]' both=Link:AppSpecific_0,Stage2:Reg7

	probe "$H2" --app lab -e "STORE $REG, 5; STORE $FAR_REG, 6; STORE $kept, 7"
	refused "belongs to application 'lab'" on s1 tpp app set heir --id 2 --read Stage2:Reg7
	defer on s1 tpp app set lab --read 0..0xffff --write 0..0xffff
	on s1 tpp app set lab --read Link:AppSpecific_31
	holds 0 "$REG; PUSH $FAR_REG" '0 0'
	on s1 tpp app set heir --id 2 --read "$both" --write "$both"
	probe "$H2" --app 2 -e "CSTORE $REG, 0, 8; CSTORE $FAR_REG, 0, 9"
	on s1 tpp app del heir
	on s1 tpp app set next --id 3 --read "$both"
	defer on s1 tpp app del next
	holds 3 "$REG; PUSH $FAR_REG" '0 0'
	holds lab "$kept" 7
}

the_module_keeps_registers_apart() {
	[[ $TPP_TEST_DATAPATH == kmod ]] || skip "eBPF is never without tppd"
	NS=$(unique_name)
	ip netns add "$NS"
	defer ip netns del "$NS"
	ip netns exec "$NS" tpp app set one --id 1 --write Link:AppSpecific_3
	refused "another application has a grant" \
		ip netns exec "$NS" tpp app set two --id 2 --read 0x2100..0x211f
	refused "needs root" ip netns exec "$NS" setpriv --reuid "$EVE" tpp trace 127.0.0.1
}

bridged_lab_up
H2_MAC=$(on h2 cat /sys/class/net/eth0/address)
test_case "a user's socket sends no TPP, reply or notice" users_cannot_send_ours
test_case "nor by closing the socket before the packet leaves" closing_the_socket_does_not_help
test_case "nor through NAT" translation_does_not_help
test_case "untrusted and edge ports admit none, in any wrapping" outsiders_cannot_send_ours
test_case "switches check grants at run time, also when indirect" switches_check_at_run_time
test_case "one setting stops all writes" one_setting_stops_all_writes
test_case "registers are exclusive, and zeroed when reassigned" registers_change_hands_zeroed
test_case "the module alone keeps registers apart" the_module_keeps_registers_apart
test_case "a user's own traffic passes, also through stacked ports" users_own_traffic_passes
test_done
