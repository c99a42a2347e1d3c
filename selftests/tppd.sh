# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# Runs one tppd in a namespace of its own. Source lib.sh first.

CONFIG=$TMP/tppd.yaml
LOG=$TMP/tppd.log

# Makes the namespace NS, with veth pairs a1-b1 and a2-b2 inside it.
box_up() {
	require_root
	NS=$(unique_name)
	ip netns add "$NS"
	defer ip netns del "$NS"
	defer rm -f "$(saved_path)" "$(numbers_path)"
	inside ip link set lo up
	add_pair a1 b1
	add_pair a2 b2
}

inside() {
	ip netns exec "$NS" "$@"
}

saved_path() {
	echo "/run/tpp/net-$(stat -c %i "/run/netns/$NS").sock.saved"
}

numbers_path() {
	echo "/run/tpp/net-$(stat -c %i "/run/netns/$NS").sock.numbers"
}

add_pair() {
	inside ip link add "$1" up type veth peer name "$2"
	inside ip link set "$2" up
}

# configure LINE...
configure() {
	printf '%s\n' "version: 1" "datapath: $TPP_TEST_DATAPATH" "$@" >"$CONFIG"
}

# start_tppd LINE...: sets TPPD to its pid.
start_tppd() {
	configure "$@"
	spawn ip netns exec "$NS" tppd --config "$CONFIG" 2>"$LOG"
	TPPD=$JOB
	wait_for -t 30 grep ready: "$LOG"
}

reloads() {
	grep -c 'reloaded\|reload failed' "$LOG" || true
}

reloads_pass() {
	(($(reloads) > $1))
}

# reload LINE...: returns once tppd has accepted or refused it.
reload() {
	local before

	before=$(reloads)
	configure "$@"
	kill -s HUP "$TPPD"
	wait_for reloads_pass "$before"
}

# ask COMMAND JQ_FILTER: part of what `tpp COMMAND --json` says.
ask() {
	inside tpp "$1" --json | jq -cr "$2"
}

# says COMMAND JQ_FILTER VALUE: a condition for wait_for.
says() {
	local value

	value=$(ask "$1" "$2")
	echo "$value"
	[[ $value == "$3" ]]
}

# Through a descriptor, since the build may be in a folder closed to others.
as_nobody() {
	inside setpriv --reuid 65534 --regid 65534 --clear-groups \
		/proc/self/fd/3 "$@" 3<"$BUILD/bin/tpp"
}
