# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# What the scripts share whose fabric has both datapaths, and so whose traffic
# goes both ways. They do without jq, which is slow to start in a guest.

# shellcheck source=selftests/traffic.sh
. "$(dirname "${BASH_SOURCE[0]}")/traffic.sh"

# Reads results, and prints each one's values: "{1, 2}, {3, 4}" for two hops.
hops() {
	sed 's/.*"hops": \[\([^]]*\)\].*/\1/; s/"[^"]*": //g'
}

# probe_reads HOPS NODE ADDRESS [OPTION...]: with the script's PATH_PROGRAM.
probe_reads() {
	assert_status 0 on "$2" tpp exec "${@:3}" --json \
		--wait "$(scaled 200)ms" -e "$PATH_PROGRAM"
	assert_eq "$(hops <<<"$OUT")" "$1"
}

# Enough for the flow to be proven, and so wrapped.
_brings_hops() {
	on "$2" datagram -n 20 -i 20000 -s 1200 "$3" "$PORT"
	grep "\"dst\": \"$3\"" "$TMP/results" | hops | tee "$TMP/hops"
	grep -qFx "$1" "$TMP/hops"
}

# traffic_reads HOPS FROM ADDRESS WATCHER: send until a result says so.
traffic_reads() {
	spawn on "$4" tpp watch --numeric --json >"$TMP/results"
	wait_for _brings_hops "$@"
	stop "$JOB"
}

# file_crosses FROM TO ADDRESS
file_crosses() {
	serve "$2" stream "$PORT"
	on "$1" timeout "$(scaled 20)" stream "$3" "$PORT" <"$TMP/file"
	await "$JOB"
	cmp "$TMP/file" "$TMP/received"
}

# option_reads HOPS FROM TO ADDRESS: a file's results at TO, and their echoes.
option_reads() {
	local node

	add_rule "$2" --carrier tcp --echo --priority 1 -e "$PATH_PROGRAM"
	for node in "$2" "$3"; do
		spawn on "$node" tpp watch --numeric --json >"$TMP/results.$node"
	done
	wait_for _brings_options "${@:2}"
	for node in "$2" "$3"; do
		assert_eq "$(_options_at "$node" "$4" | hops | sort -u)" "$1" "at $node"
	done
	assert_match "$(on "$3" nstat -asz TcpInCsumErrors)" 'Errors +0 '
}

# The watcher may be in the middle of a line.
_options_at() {
	grep "\"dst\": \"$2\".*\"carrier\": \"tcp\".*}$" "$TMP/results.$1"
}

_brings_options() {
	file_crosses "$@" || fail "the file did not cross"
	_options_at "$1" "$3" && _options_at "$2" "$3"
}

# file_crosses_to_be_stripped FROM TO ADDRESS STRIPPER
file_crosses_to_be_stripped() {
	mark "$4"
	file_crosses "$@"
	wait_for has_risen "$4" stripped $((FILE_SIZE / 65536))
	# TCP would hide these by sending again.
	assert_eq "$(rise "$4" malformed) $(rise "$4" drop_mismatch)" "0 0"
}
