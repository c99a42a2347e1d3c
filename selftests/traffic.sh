# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash disable=SC2034
#
# What the traffic scripts share, on top of lib.sh. Traffic goes from h1 to h2.
# Starting a program is slow in a guest, so the shell does what it can itself.

# A script may come here by two of the files that build on this one.
! declare -F for_both >/dev/null || return 0

# shellcheck source=selftests/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

PATH=$BUILD/selftests/packet:$PATH
readonly H1=10.0.0.1 H2=10.0.0.2 H1_6=fd00::1 H2_6=fd00::2 PORT=7000
readonly PROGRAM='PUSH [Switch:ID]; PUSH [PacketMetadata:OutputPort]
	PUSH [Queue:QueueOccupancy]'
# What the UDP carrier and PROGRAM, for eight hops, add to an IP header.
readonly WRAPPER=$((8 + 12 + 3 * 4 + 8 * 3 * 2))

FROM='' TO=''

# Programs start sooner this way. The traffic suite needs no locale, and neither
# a node's own /sys nor its /etc/hosts.
if [[ ${0##*/} == traffic* ]]; then
	LC_ALL=C
	on() {
		enter "/run/netns/tpp.$LAB.$1" "${@:2}"
	}
fi

# json_number JSON KEY: set VALUE to the first number under that key.
json_number() {
	[[ $1 =~ \"$2\":\ ?([0-9.]+) ]] || fail "no number $2 in: $1"
	VALUE=${BASH_REMATCH[1]}
}

# mac NODE DEVICE
mac() {
	[[ $(on "$1" ip -br link show "$2") =~ (..:){5}.. ]] && echo "${BASH_REMATCH[0]}"
}

# add_rule NODE ARGUMENT...: until the case ends. Sets RULE.
add_rule() {
	json_number "$(on "$1" tpp add --json "${@:2}")" id
	RULE=$VALUE
	defer on "$1" tpp del "$RULE"
}

# Counters

declare -A _before _after

# mark NODE...: remember their counters.
mark() {
	local node

	for node; do
		_before[$node]=$(on "$node" tpp stats --json)
	done
}

# measure NODE...: read them again, for `rise`.
measure() {
	local node

	for node; do
		_after[$node]=$(on "$node" tpp stats --json)
	done
}

_rise() {
	local before

	json_number "${_before[$1]}" "$2"
	before=$VALUE
	json_number "${_after[$1]}" "$2"
	VALUE=$((VALUE - before))
}

# rise NODE COUNTER: by how much, from mark to measure.
rise() {
	_rise "$@"
	echo "$VALUE"
}

# rose NODE COUNTER ==|'>=' AMOUNT: from mark to measure.
rose() {
	local holds

	_rise "$1" "$2"
	holds="$VALUE $3 $4"
	((holds)) || fail "$2 on $1 rose by $VALUE, expected $3 $4"
}

# has_risen NODE COUNTER AMOUNT: since mark; a condition for wait_for.
has_risen() {
	measure "$1" && _rise "$1" "$2" && ((VALUE >= $3))
}

# assert_rise NODE COUNTER AMOUNT: since mark, by exactly so much.
assert_rise() {
	_poll 5 has_risen "$@" || true
	rose "$1" "$2" == "$3"
}

# Traffic

_is_stamped() {
	on h1 datagram -n 2 -i 20000 -s 1200 "${@:3}" "$PORT" &&
		has_risen "$1" "$2" 1
}

# warm_up NODE COUNTER [DATAGRAM_OPTION...] ADDRESS: send until a rule stamps,
# which it does once the receiver has answered a probe as large as the path.
warm_up() {
	mark "$1"
	wait_for _is_stamped "$@"
}

# forget_peers NODE: a case that has kept probes from a peer leaves it with a lease
# that may end just after the next `warm_up`.
forget_peers() {
	local prefix

	for prefix in 10.0.0.0/8 fd00::/16; do
		on "$1" tpp prefix del "$prefix"
		on "$1" tpp prefix add "$prefix"
	done
}

# A connection that sends a few segments again is taken to have stalled, and is left
# alone, as are new ones to its peer. These two keep a busy machine from causing that.

# no_tail_probes NODE...: TCP sends one whenever the reader waits some ms for a CPU.
no_tail_probes() {
	local node

	for node; do
		on "$node" sysctl -qw net.ipv4.tcp_early_retrans=0
	done
}

# For the rest of the case, since veth reorders what two CPUs send.
keep_to_one_cpu() {
	local stat pid=$BASHPID

	read -ra stat <"/proc/$pid/stat"
	taskset -pc "${stat[38]}" "$pid" >/dev/null
}

# serve NODE PROGRAM...: start a receiver that writes to $TMP/received.
serve() {
	local line

	[[ -p $TMP/ready ]] || mkfifo "$TMP/ready"
	exec {_ready}<>"$TMP/ready"
	spawn enter "/run/netns/tpp.$LAB.$1" "${@:2}" >"$TMP/received" 2>&"$_ready"
	read -rt $((10 * TPP_TEST_SLOW)) -u "$_ready" line
	assert_eq "$line" ready
}

# has_received COUNT: datagrams, since `serve`; a condition for wait_for.
has_received() {
	mapfile RECEIVED <"$TMP/received"
	# A long line is written in pieces.
	((${#RECEIVED[@]} == 0)) || [[ ${RECEIVED[-1]} == *$'\n' ]] || unset 'RECEIVED[-1]'
	RECEIVED=("${RECEIVED[@]%$'\n'}")
	((${#RECEIVED[@]} >= $1)) || { echo "${#RECEIVED[@]} arrived" && false; }
}

# assert_received COUNT LINE: just those, each of which `datagram` shows as LINE.
assert_received() {
	local line

	wait_for has_received "$1"
	assert_eq "${#RECEIVED[@]}" "$1" datagrams
	for line in "${RECEIVED[@]}"; do
		assert_eq "$line" "$2"
	done
}

# pings COUNT [OPTION...] ADDRESS: each must be answered.
pings() {
	assert_status 0 on h1 ping -q -i 0.01 -W "$(scaled 5)" -c "$@"
	assert_contains "$OUT" " $1 received"
}

# firewall NODE FAMILY HOOK RULE [TYPE]: an nftables rule, until the case ends.
firewall() {
	on "$1" nft "add table $2 test
		add chain $2 test $3 { type ${5:-filter} hook $3 priority 0; }
		add rule $2 test $3 $4"
	defer on "$1" nft delete table "$2" test
}

# watch_one NODE COMMAND...: repeat COMMAND, and set OUT to NODE's first result.
watch_one() {
	spawn on "$1" tpp watch --numeric --json --count 1 >"$TMP/result"
	wait_for _brings_result "${@:2}"
	await "$JOB"
	OUT=$(<"$TMP/result")
}

_brings_result() {
	"$@" && [[ -s $TMP/result ]]
}

# make_file BYTES: fewer on a slow machine, but enough for GSO.
make_file() {
	FILE_SIZE=$((200000 + $1 / TPP_TEST_SLOW ** 2))
	head -c "$FILE_SIZE" /dev/urandom >"$TMP/file"
	FILE_HASH=$(sha256sum <"$TMP/file")
}

# send_file ADDRESS [wrap]: it must arrive whole. Sets MSS and RETRANSMITTED.
send_file() {
	serve h2 stream "$PORT"
	on h1 timeout $((20 * TPP_TEST_SLOW)) stream "$1" "$PORT" "${@:2}" <"$TMP/file" >"$TMP/sent"
	await "$JOB"
	assert_eq "$(sha256sum <"$TMP/received")" "$FILE_HASH" "the file's hash"
	read -r MSS RETRANSMITTED <"$TMP/sent"
}

# file_crosses_stamped CARRIER [STAMPER STRIPPER]: to TO, in a line:2.
file_crosses_stamped() {
	local carrier=$1 from=${2:-h1} to=${3:-h2} shown=stamped name
	local least=$((FILE_SIZE / 65536))

	[[ $carrier == udp ]] || shown=stamped_ethernet
	add_rule "$from" --carrier "$carrier" --filter "-d $TO" -e "$PROGRAM"
	warm_up "$from" "$shown" "$TO"
	mark "$from" s2 "$to"
	send_file "$TO"
	measure "$from" s2 "$to"
	rose "$from" stamped '>=' "$least"
	rose "$from" "$shown" '>=' 1
	[[ $carrier == ethernet ]] || rose "$from" stamped_ethernet == 0
	for name in no_prefix no_peer no_room shape offload no_memory; do
		rose "$from" "skip_$name" == 0
	done
	rose s2 executed '>=' "$least"
	rose "$to" stripped '>=' "$least"
	# TCP would hide these by sending again.
	for name in malformed drop_mismatch drop_strip_failed; do
		rose "$to" "$name" == 0
	done
}

# TCP leaves less room in front than this wrapper takes, so its packets get a new
# head. If the receiver finds that unaccounted for, the kernel's warning fails a
# guest's run.
file_crosses_with_long_program() {
	add_rule h1 --carrier udp --wide --hops 30 --filter "-d $TO" -e "$PROGRAM"
	warm_up h1 stamped -s 900 "$TO"
	mark h2
	send_file "$TO"
	measure h2
	rose h2 stripped '>=' $((FILE_SIZE / 65536))
}

# for_both NAME FUNCTION [ARGUMENT...]: a case for each IP version. FUNCTION
# finds h2's address in TO, h1's in FROM, and the IP header's size in IP_HEADER.
for_both() {
	FROM=$H1 TO=$H2 IP_HEADER=20 test_case "$1, IPv4" "${@:2}"
	FROM=$H1_6 TO=$H2_6 IP_HEADER=40 test_case "$1, IPv6" "${@:2}"
}

# role NODE DEVICE ROLE|none USUAL_ROLE: until the case ends.
role() {
	local number=${2#eth}

	if [[ $3 == none ]]; then
		on "$1" tpp port del "$2"
	else
		on "$1" tpp port set "$2" --role "$3"
	fi
	defer on "$1" tpp port set "$2" --role "$4" --number $((number ? number : 1))
}

# Packets made by hand, in hex. Spaces in arguments are for the reader.

readonly TPP_PORT=26214 PUSH_ID=30000000 EMPTY='0000 0000 0000'

# checksum HEX: set CHECKSUM to the Internet checksum of whole 16-bit words.
checksum() {
	local hex=${1// /} i sum=0

	for ((i = 0; i < ${#hex}; i += 4)); do
		sum=$((sum + 16#${hex:i:4}))
	done
	printf -v CHECKSUM %04x $((0xfffe - (sum - 1) % 0xffff))
}

# sealed BEFORE AFTER: those bytes, around their checksum.
sealed() {
	checksum "$1$2"
	echo "${1// /}$CHECKSUM${2// /}"
}

# piggyback FLAGS SOURCE DESTINATION [ROUTE]: a PUSH [Switch:ID] for three hops,
# around a datagram of TO's IP version between hosts with those numbers.
piggyback() {
	local addresses=0a00000${2}0a00000$3 type=0800 ip udp

	if [[ $TO == *:* ]]; then
		printf -v addresses 'fd00%028d' "$2" "$3"
		type=86dd ip=60000000000c1140$addresses
	else
		ip=$(sealed '4500 0020 0000 4000 4011' "$addresses")
	fi
	printf -v udp '0fa0%04x000c' "$PORT"
	checksum "$addresses 0011 000c $udp 00010203"
	udp+=${CHECKSUM}00010203
	echo "$(sealed "11 $1 03 00 00 00" "0000 $type $PUSH_ID $EMPTY ${4-}")$ip$udp"
}

# Queues

# backlog NODE DEVICE: set BACKLOG and QUEUED to tc's bytes and packets.
backlog() {
	local json

	json=$(on "$1" tc -s -j qdisc show dev "$2" root)
	json_number "$json" qlen
	QUEUED=$VALUE
	json_number "$json" backlog
	BACKLOG=$VALUE
}

# read_at SWITCH_ID PROGRAM: set OUT to what a probe towards h2 reads there.
# The probe turns back without joining that switch's queue.
read_at() {
	assert_status 0 on h1 tpp exec "$H2" --switch "$1" --reflect --wide --json \
		--wait "$(scaled 200)ms" -e "$2"
}

# assert_read NAME VALUE: in the result of read_at.
assert_read() {
	json_number "$OUT" "$1"
	assert_eq "$VALUE" "$2" "$1"
}

# A shaper that lets two large packets through, and then none for minutes.
readonly STALLED=(tbf rate 8bit burst 2200 limit 100000)

# The nodes' own packets may join the queue, so tc is asked before and after.
_read_while_still() {
	local before

	backlog "s$1" "$2"
	before=$BACKLOG
	read_at "$1" "$3"
	backlog "s$1" "$2"
	((BACKLOG == before))
}

# queue_agrees_with_tc SWITCH_ID DEVICE: it must hold packets, and be stalled.
queue_agrees_with_tc() {
	_poll 10 _read_while_still "$@" 'PUSH [Queue:QueueOccupancy]; PUSH [Queue:Packets]'
	assert_gt "$QUEUED" 10 "packets in tc's backlog"
	assert_read Queue:QueueOccupancy "$BACKLOG"
	assert_read Queue:Packets "$QUEUED"
}
