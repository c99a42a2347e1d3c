# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash disable=SC2034
#
# What the scripts on congestion control share.

# shellcheck source=selftests/faults.sh
. "$(dirname "${BASH_SOURCE[0]}")/faults.sh"

# add_cc NODE ARGUMENT...: until the case ends. Sets RULE and NAME, the kernel's.
add_cc() {
	json_number "$(on "$1" tpp cc add --json "${@:2}")" id
	RULE=$VALUE
	defer forget_rule "$1" "$RULE"
	NAME=$(on "$1" tpp cc list --json | jq -r ".rules[] | select(.id == $RULE).kernel_name")
}

# rules_hold JQ_CONDITION: of h1's `tpp cc list`; a condition for wait_for.
rules_hold() {
	OUT=$(on h1 tpp cc list --json) && echo "$OUT" && jq -e "$1" <<<"$OUT"
}

# The case may have deleted it, or killed its agent.
forget_rule() {
	on "$1" tpp del "$2" 2>/dev/null || true
}

is_registered() {
	[[ " $(</proc/sys/net/ipv4/tcp_available_congestion_control) " == *" $1 "* ]]
}

is_unregistered() {
	! is_registered "$1"
}

# connect ADDRESS: h1 then sends to h2 whatever is written to the descriptor FEED.
connect() {
	serve h2 stream "$PORT"
	RECEIVER=$JOB
	rm -f "$TMP/feed"
	mkfifo "$TMP/feed"
	# shellcheck disable=SC2016
	spawn on h1 sh -c 'exec stream "$1" "$2" <"$3"' sh "$1" "$PORT" "$TMP/feed" >"$TMP/sent"
	SENDER=$JOB
	exec {FEED}>"$TMP/feed"
	: >"$TMP/fed"
	wait_for socket_shows h1 cwnd:
}

# feed BYTES
feed() {
	head -c "$1" /dev/urandom | tee -a "$TMP/fed" >&"$FEED"
}

# hang_up: all that was fed must have arrived.
hang_up() {
	exec {FEED}>&-
	await "$SENDER" 60
	await "$RECEIVER"
	cmp "$TMP/fed" "$TMP/received"
}

# socket_shows NODE REGEX: of its one connection; a condition for wait_for.
socket_shows() {
	OUT=$(on "$1" ss -Htin state established) && echo "$OUT" && [[ "$OUT " =~ $2 ]]
}

# sending_shows REGEX: the same at h1, once a little more has been sent.
sending_shows() {
	feed 250000
	socket_shows h1 "$1"
}
