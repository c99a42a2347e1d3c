#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Which packets a rule stamps, and what becomes of their results.
#
#	         2 - s3 -
#	h1 - 1 s1        s2 - h2
#	         3 - s4 -
# guest: 6.1 IPv4

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

readonly SHORT='PUSH [Switch:ID]'

# meet: have h1 know that TO is alive.
meet() {
	add_rule h1 -e "$SHORT"
	warm_up h1 stamped "$TO"
	on h1 tpp del "$RULE"
}

# stamped_by RULE...: set COUNTS to how many packets each has stamped.
stamped_by() {
	local IFS=,

	COUNTS=$(on h1 tpp list --json | jq -c "[($*) as \$id | .rules[] |
		select(.id == \$id).stamped]")
}

# Each kind of packet comes in a different power of two, so the sum names them.
readonly KINDS="
	datagram -n 1 -p 4000 \$1 7000
	datagram -n 2 -p 4001 \$1 7010
	datagram -n 4 -p 4002 -q $((46 << 2)) \$1 7011
	datagram -n 8 -p 4003 \$1 6999
	ping -q -c 16 -l 16 \$1"

# selects SUM FILTER
selects() {
	add_rule h1 --filter "$2" -e "$SHORT"
	on h1 sh -ec "$KINDS" - "$TO" >/dev/null
	json_number "$(on h1 tpp list --json)" stamped
	assert_eq "$VALUE" "$1" "$2"
	on h1 tpp del "$RULE"
}

filters() {
	local icmp=icmp all=10.0.0.0/8 other=10.0.0.4/30 version=-6

	[[ $TO == "$H2" ]] || icmp=ipv6-icmp all=fd00::/16 other=fd00::4/126 version=-4
	meet
	selects 16 "-p $icmp"
	selects 15 "-p udp -s $FROM -d $all -o eth0"
	selects 0 "-d $other"
	selects 0 "-s $TO"
	selects 0 "$version"
	selects 0 '-o lo'
	selects 3 '-p udp --dport 7000:7010'
	selects 9 '-p udp ! --sport 4001:4002'
	selects 4 "! -d $other -m dscp --dscp-class EF"
}

nftables_mark() {
	meet
	firewall h1 inet output 'udp dport { 7010, 6999 } meta mark set 0x17'
	selects 10 '-m mark --mark 0x17'
	selects 21 '-m mark ! --mark 7/0xf'
}

iptables_mark() {
	local iptables=iptables rule=(OUTPUT -t mangle -p udp --dport 7011 -j MARK --set-mark 7)

	[[ $TO == "$H2" ]] || iptables=ip6tables
	meet
	run on h1 "$iptables" -A "${rule[@]}"
	((STATUS == 0)) || skip "this kernel cannot run the rule: ${ERR%%$'\n'*}"
	defer on h1 "$iptables" -D "${rule[@]}"
	selects 4 '-m mark --mark 7'
}

# The bounds are six standard deviations wide.
rules_share_traffic() {
	local low middle younger high

	meet
	add_rule h1 --filter '-p udp' -e "$SHORT" && low=$RULE
	add_rule h1 --priority 5 --sample 2 --filter "-d $TO" -e "$SHORT" && middle=$RULE
	add_rule h1 --filter "-p udp --dport $PORT" -e "$SHORT" && younger=$RULE
	add_rule h1 --priority 9 --sample 4 -e "$SHORT" && high=$RULE
	on h1 datagram -n 2000 "$TO" "$PORT"
	stamped_by "$high" "$middle" "$low" "$younger"
	assert_json "$COUNTS" 'add == 2000 and .[3] == 0 and (.[0] - 500 | fabs) < 120 and
		(.[1] - 750 | fabs) < 130 and (.[2] - 750 | fabs) < 130'
}

# spread: for each of 24 flows, how many packets s1 sent to s3 and to s4.
spread() {
	# shellcheck disable=SC2016
	on h1 bash -ec 'sent() {
			while read -ra field; do
				case ${field[0]} in
				eth2:) left=${field[10]} ;;
				eth3:) right=${field[10]} ;;
				esac
			done <"/proc/$1/net/dev"
		}
		for port in {4001..4024}; do
			sent "$1" && was=("$left" "$right")
			datagram -n 100 -p "$port" "$2" "$3"
			sent "$1" && echo "[$((left - was[0])), $((right - was[1]))]"
		done' - "$(node_field s1 pid)" "$TO" "$PORT" | jq -cs
}

# Without the empty wrappers, the same flows show that the test can fail.
sampled_flows_keep_their_paths() {
	meet
	# A proof needs some packets bare, and those take the bare path.
	on h1 tpp switch set --proof off
	defer on h1 tpp switch set --proof on
	add_rule h1 --sample 2 -e "$SHORT"
	mark h1
	assert_json "$(spread)" 'all(max >= 100) and any(.[0] >= 100) and any(.[1] >= 100)'
	measure h1
	assert_eq $(($(rise h1 stamped) + $(rise h1 wrapped))) 2400
	assert_gt "$(rise h1 wrapped)" 1000
	on h1 tpp switch set --multipath off
	defer on h1 tpp switch set --multipath on
	assert_json "$(spread)" 'any(max < 100)'
}

is_told_of_losses() {
	on h1 datagram "$TO" "$PORT"
	grep -q 'lost [0-9]' "$TMP/complaints"
}

is_accounted_for() {
	measure h2
	(($(rise h2 reported) + $(rise h2 results_lost) == $(rise h2 stripped)))
}

# Nothing on h2 reads results while more arrive than any buffer holds.
losses_are_counted() {
	local readers

	add_rule h1 --hops 255 --wide -e "$SHORT"
	warm_up h1 stamped -s 100 "$TO"
	spawn on h2 tpp watch --numeric --summary >/dev/null 2>"$TMP/complaints"
	readers=("$JOB" "$(node_field h2 pid)")
	warm_up h2 reported -s 100 "$TO"
	mark h2
	defer kill -s CONT "${readers[@]}"
	kill -s STOP "${readers[@]}"
	on h1 datagram -n 20000 "$TO" "$PORT"
	kill -s CONT "${readers[@]}"
	assert_rise h2 stripped 20000
	wait_for is_accounted_for
	assert_gt "$(rise h2 results_lost)" 0
	wait_for is_told_of_losses
}

require_command nft iptables ping
lab_up leafspine:2,2,1 --rate none
for_both "protocol, prefixes, interface, ports and DSCP" filters
for_both "a mark set by nftables" nftables_mark
for_both "a mark set by iptables" iptables_mark
for_both "rules draw by priority, then age" rules_share_traffic
for_both "a sampled flow keeps to one path" sampled_flows_keep_their_paths
TO=$H2 test_case "lost results are counted, and cost no packet" losses_are_counted
test_done
