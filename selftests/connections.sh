# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash disable=SC2034
#
# TCP connections and the results that they bring, on top of traffic.sh.

# shellcheck source=selftests/traffic.sh
. "$(dirname "${BASH_SOURCE[0]}")/traffic.sh"

# The TCP option holds five hops of it.
readonly ROUTE_PROGRAM='PUSH [Switch:ID]; PUSH [PacketMetadata:OutputPort]'
# Conditions on a result of that, in a line:2.
readonly WHOLE='.flags == [] and [.hops[][]] == [1, 2, 2, 2]'
readonly WHOLE_BACK='.flags == [] and [.hops[][]] == [2, 1, 1, 1]'
readonly IN_OPTION='.carrier == "tcp"'
# What `auto` gives a flow that cannot take that option.
readonly PROVEN='(.carrier == "udp" or (.carrier == "ipv6" and (.dst | contains(":"))))'

# Sets SERVICE to a port of the case's own, which tells its results from an earlier
# case's late ones. Its connections are not reordered.
choose_service() {
	keep_to_one_cpu
	SERVICE=$((10000 + BASHPID % 10000))
}

# stamp NODE [OPTION...]: all that it sends, until the case ends. Sets SERVICE.
stamp() {
	choose_service
	add_rule "$1" -e "$ROUTE_PROGRAM" "${@:2}"
}

# Traffic

# ip_of NODE ARGUMENT...: `ip`, for TO's IP version.
ip_of() {
	local version=-4

	[[ $TO != *:* ]] || version=-6
	on "$1" ip "$version" "${@:2}"
}

# The name of TO's IP version in nftables.
nft_ip() {
	if [[ $TO == *:* ]]; then echo ip6; else echo ip; fi
}

# An address of that version, within the lab's prefixes, that no node has.
virtual_address() {
	echo "${TO%2}99"
}

# upload [ADDRESS]: the file must arrive whole at h2.
upload() {
	serve h2 stream "$SERVICE"
	on h1 timeout $((20 * TPP_TEST_SLOW)) stream "${1:-$TO}" "$SERVICE" <"$TMP/file"
	await "$JOB"
	cmp "$TMP/file" "$TMP/received"
}

# answer_at NODE [OPTION...]: a server for `ask`.
answer_at() {
	serve "$1" exchange -l "${@:2}" "$FROM" "$SERVICE"
}

# ask [OPTION...] ADDRESS: every byte must return. Sets OUT to the client's ports.
ask() {
	assert_status 0 on h1 timeout $((20 * TPP_TEST_SLOW)) exchange "$@" "$SERVICE"
}

# What the kernel saw

# kernel_count NODE NAME: set VALUE to one of nstat's counters.
kernel_count() {
	[[ $(on "$1" nstat -asz "$2") =~ $2\ +([0-9]+) ]]
	VALUE=${BASH_REMATCH[1]}
}

# checksums_were_right NODE: TCP would mend a bad one by sending again.
checksums_were_right() {
	kernel_count "$1" TcpInCsumErrors
	assert_eq "$VALUE" 0 "bad checksums at $1"
}

# tally NODE HOOK NAME MATCH: count such packets, until the case ends.
tally() {
	firewall "$1" inet "$2" "$4 counter comment $3"
}

# tallied NODE NAME: set VALUE.
tallied() {
	[[ $(on "$1" nft list table inet test) =~ packets\ ([0-9]+)\ bytes\ [0-9a-z\ ]+comment\ \"$2\" ]]
	VALUE=${BASH_REMATCH[1]}
}

# Results

# collect_at NODE COMMAND...: keep NODE's results until the case or script ends.
# COMMAND is repeated until it brings one, which shows that the watcher listens.
collect_at() {
	: >"$TMP/results.$1"
	echo 0 >"$TMP/judged.$1"
	spawn enter "/run/netns/tpp.$LAB.$1" tpp watch --numeric --json \
		>>"$TMP/results.$1" 2>"$TMP/watch.$1"
	wait_for _is_collecting "$@"
}

_is_collecting() {
	"${@:2}" && [[ -s $TMP/results.$1 ]]
}

# collect_options_at NODE [RECEIVER]: the same for a lab, and with no probe. An
# echo is a result at h1. Both ends then do without tail probes.
collect_options_at() {
	local server receiver=${2:-h2}

	no_tail_probes h1 "$receiver"
	add_rule h1 --carrier tcp --echo -e "$ROUTE_PROGRAM"
	serve "$receiver" exchange -l "$H1" "$PORT"
	server=$JOB
	collect_at "$1" on h1 exchange -n 5 "10.0.0.${receiver#h}" "$PORT"
	stop "$server"
	on h1 tpp del "$RULE" >/dev/null
}

# `headers` is the size of a result's IP and TCP headers, and `bytes` the data of a list.
TCP_LEN=32
# shellcheck disable=SC2016
readonly _DEFINITIONS='
	def headers: $tcp + if .src | contains(":") then 40 else 20 end;
	def bytes: map(.length - headers) | add // 0;'

_results_hold() {
	tail -n "+$(($(<"$TMP/judged.$1") + 1))" "$TMP/results.$1" | jq -rse --argjson tcp "$TCP_LEN" "$_DEFINITIONS
		map(select(.dport == $SERVICE or .sport == $SERVICE)) |
		if $2 then true else
			(group_by([.kind, .carrier, .src, .dst, .flags, .hops])[:4][] |
				{results: length, bytes: bytes} + .[0] | tojson), false
		end"
}

# results_hold NODE JQ_CONDITION: of the list of this case's results, once enough
# have come. They are then forgotten.
results_hold() {
	wait_for _results_hold "$@"
	# Emptying the file could cut a line that the watcher is writing.
	wc -l <"$TMP/results.$1" >"$TMP/judged.$1"
}

# file_was_seen NODE JQ_CONDITION: nine tenths of it, in results that all meet that.
file_was_seen() {
	results_hold "$1" "bytes >= 0.9 * $FILE_SIZE and all($2)"
}

# file_takes_the_option [OPTION...]: in a line:2 whose h2 collects.
file_takes_the_option() {
	stamp h1 "$@"
	upload "$TO"
	file_was_seen h2 "$IN_OPTION and $WHOLE and .src == \"$FROM\" and .dst == \"$TO\" and
		(.length - headers) / .segments + headers + 28 <= 1500"
	checksums_were_right h2
}
