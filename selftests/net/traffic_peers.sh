#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Only a receiver that will strip is stamped to:  h1 - s1 - h2
# guest: 6.1

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

# stays_unstamped ADDRESS COUNTER: over several rounds of probes.
stays_unstamped() {
	serve h2 datagram "$PORT"
	mark h1
	on h1 datagram -n 60 -i 10000 "$1" "$PORT"
	assert_received 60 '100 0 63 intact'
	assert_rise h1 "$2" 60
	assert_rise h1 stamped 0
}

prefix_of() {
	if [[ $1 == *:* ]]; then echo fd00::/16; else echo 10.0.0.0/8; fi
}

# forget NODE: the prefix that holds TO, and its peers, until the case ends.
forget() {
	on "$1" tpp prefix del "$(prefix_of "$TO")"
	defer on "$1" tpp prefix add "$(prefix_of "$TO")"
}

# as_strangers COMMAND...: with h1 as if it had never met h2.
as_strangers() {
	forget h1
	on h1 tpp prefix add "$(prefix_of "$TO")"
	"$@"
}

outside_the_prefixes() {
	warm_up h1 stamped "$TO"
	forget h1
	stays_unstamped "$TO" skip_no_prefix
	assert_json "$(on h1 tpp peers --json)" "tostring | contains(\"$TO\") | not"
}

without_tpp() {
	role h2 eth0 none host
	stays_unstamped "$TO" skip_no_peer
	on h2 tpp port set eth0 --role host
	warm_up h1 stamped "$TO"
}

not_in_the_receivers_prefixes() {
	forget h2
	mark h2
	stays_unstamped "$TO" skip_no_peer
	wait_for has_risen h2 reply_refused 1
}

# behind_nat HOOK RULE ADDRESS
behind_nat() {
	firewall s1 ip "$1" "$2" nat
	mark h2
	stays_unstamped "$3" skip_no_peer
	wait_for has_risen h2 drop_mismatch 1
}

# Datagrams leave at least 10 ms apart, so a second holds at most 100.
vanishes() {
	warm_up h1 stamped "$TO"
	serve h2 datagram "$PORT"
	mark h1
	spawn on h1 datagram -n 250 -i 10000 "$TO" "$PORT"
	wait_for has_received 5
	role h2 eth0 none host
	await "$JOB"
	wait_for has_received 150
	measure h1
	assert_gt "$(rise h1 stamped)" "$((250 - $(wc -l <"$TMP/received")))"
	assert_gt "$(rise h1 skip_no_peer)" 0
}

require_command nft
lab_up line:1 --rate none
add_rule h1 --filter "-p udp --dport $PORT" -e "$PROGRAM"
for_both "nothing is stamped outside the prefixes" as_strangers outside_the_prefixes
for_both "nor to a host without TPP, until it has" as_strangers without_tpp
for_both "nor to one that will not answer us" as_strangers not_in_the_receivers_prefixes
for_both "a receiver that vanishes loses at most a second" as_strangers vanishes
TO=$H2
test_case "nothing is stamped to a host behind NAT" as_strangers \
	behind_nat prerouting "ip daddr 10.9.9.9 dnat to $H2" 10.9.9.9
# A flow of probes that conntrack already knew would escape the new rule.
lab_down
lab_up line:1 --rate none
add_rule h1 --filter "-p udp --dport $PORT" -e "$PROGRAM"
test_case "nor from one" as_strangers \
	behind_nat postrouting "ip saddr $H1 masquerade" "$H2"
test_done
