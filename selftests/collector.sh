# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash disable=SC2034
#
# Runs collectors. Source lib.sh first.

PATH=$BUILD/selftests/collector:$PATH
export TPP_STORE=$TMP/histories.db
# What goes in front of each collector, such as `ip netns exec NAME`.
COLLECTOR_PREFIX=()

# start_collector NAME [LINE...]: its files are $TMP/NAME.*. Sets COLLECTOR.
start_collector() {
	local base=$TMP/$1

	printf '%s\n' "socket: $base.sock" "${@:2}" >"$base.yaml"
	spawn "${COLLECTOR_PREFIX[@]}" tpp-collector --config "$base.yaml" \
		>"$base.alerts" 2>"$base.log"
	COLLECTOR=$JOB
	wait_for -t 30 grep ready: "$base.log"
}

# sql STATEMENT: its first value.
sql() {
	"${COLLECTOR_PREFIX[@]}" tpp history --json --sql "$1" | jq -r 'first(.[])'
}

# holds JQ_CONDITION ARGUMENT...: of the list that tpp history prints.
holds() {
	local json

	json=$("${COLLECTOR_PREFIX[@]}" tpp history --json "${@:2}" | jq -cs .)
	echo "${json:0:2000}"
	jq -e "$1" <<<"$json" >/dev/null
}

# sender_holds NAME JQ_CONDITION
sender_holds() {
	holds ".[0].senders[] | select(.name == \"$1\") | $2" --senders
}

# join_collector NODE SOCKET [SETTINGS]: has a lab's agent send there.
join_collector() {
	echo "collector: {socket: $2, name: $1${3:+, $3}}" >>"$(node_field "$1" config)"
	kill -s HUP "$(node_field "$1" pid)"
}
