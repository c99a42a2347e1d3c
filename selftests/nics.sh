# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash disable=SC2034
#
# What the scripts of selftests/nics share, on top of connections.sh. Their labs are
# line:1, on the first two cables of a guest that was started with --nics.

# shellcheck source=selftests/connections.sh
. "$(dirname "${BASH_SOURCE[0]}")/connections.sh"

# As `tpp add --carrier` and results name them.
readonly CARRIERS=(tcp udp ethernet ipv6)

[[ -n ${TPP_TEST_CABLES-} ]] || skip "needs a guest's NICs: run make check-nics"
require_command ethtool

# suits CARRIER: whether it can reach TO in this lab.
suits() {
	case $1 in
	ethernet) [[ $(lab_query .switch) == bridge ]] ;;
	ipv6) [[ $TO == *:* ]] ;;
	esac
}

# for_each_carrier NAME FUNCTION IPV4 IPV6: a case for each that suits either address.
for_each_carrier() {
	local carrier version

	for carrier in "${CARRIERS[@]}"; do
		for version in 4 6; do
			TO=${*:version / 2 + 1:1}
			! suits "$carrier" || test_case "$1, $carrier carrier, IPv$version" "$2" "$carrier"
		done
	done
}

# _seen JQ_CONDITION COMMAND...: a condition for wait_for, on h2's results.
_seen() {
	"${@:2}" && _results_hold h2 "$1"
}

# TCP would hide one by sending again, and with no TPP.
bad_checksums() {
	on h2 nstat -asz '*CsumErrors' | awk '{ sum += $2 } END { print sum }'
}

datagrams_cross() {
	local server batch=(-s 10010 -g 1001)

	if [[ $TPP_TEST_GUEST:$TPP_TEST_NICS == 6.1:rtl8139 && $TO == *:* ]]; then
		note "without UDP GSO, which Linux 6.1 refuses if the NIC cannot sum"
		batch=(-n 10 -s 1001)
	fi
	serve h2 datagram "$SERVICE"
	server=$JOB
	on h1 datagram -p "$SERVICE" -n 20 -s 1001 "$TO" "$SERVICE"
	on h1 datagram -p "$SERVICE" "${batch[@]}" "$TO" "$SERVICE"
	wait_for has_received 30
	assert_eq "$(grep -c '^1001 .* intact$' "$TMP/received")" 30 "intact datagrams"
	stop "$server"
}

# traffic_crosses CARRIER: datagrams, small segments and a file, to TO and all whole.
traffic_crosses() {
	local carried=".carrier == \"$1\" and (.copy | not)" server bad

	stamp h1 --carrier "$1" --filter "-d $TO"
	bad=$(bad_checksums)
	if [[ $1 != tcp ]]; then
		wait_for _seen "any($carried and .length > 1000)" \
			on h1 datagram -p "$SERVICE" -n 12 -i 5000 -s 1001 "$TO" "$SERVICE"
		datagrams_cross
	fi
	FROM=$TO answer_at h2
	server=$JOB
	wait_for _seen "any($carried and .length == headers + 101)" ask -n 30 -s 101 "$TO"
	stop "$server"
	mark h1 h2
	upload
	results_hold h2 "all(.flags == [] and [.hops[].\"Switch:ID\"] == [1]) and
		(map(select(.length > 1100 and (.copy | not))) | bytes >= $FILE_SIZE / 4)"
	assert_eq "$(bad_checksums)" "$bad" "bad checksums at h2"
	measure h1 h2
	rose h1 skip_no_memory == 0
	rose h2 malformed == 0
	rose h2 drop_mismatch == 0
	rose h2 drop_strip_failed == 0
}
