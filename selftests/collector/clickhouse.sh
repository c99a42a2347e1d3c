#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# The real ClickHouse and NATS, on the loopback device of a namespace of their
# own. ClickHouse must answer as SQLite does.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/collector.sh
. "$ROOT/selftests/collector.sh"
# shellcheck source=selftests/clickhouse.sh
. "$ROOT/selftests/clickhouse.sh"

readonly START=$((EPOCHSECONDS - 600)) SQLITE=$TPP_STORE

# agree COMMAND OPTION...
agree() {
	local expected

	expected=$(tpp "$@" --json --store "$SQLITE")
	assert_ne "$expected" "" "$*"
	[[ $(inside tpp "$@" --json) == "$expected" ]] || fail "the stores disagree on: $*"
}

answers_as_sqlite_does() {
	agree history --all
	agree history --last 7 --until "@$START.0005"
	agree history --filter '-p udp -s 10.1.0.16/28'
	agree history --filter '-d fd00::/16 ! --dport 5003:5020 -p udp' --since "@$START.0004"
	agree history --switch 4 --link 2:1
	agree history --path '1 3|4 .'
	agree history --drops
	agree history --alerts
	agree sketch --since 2h
	agree history --sql 'SELECT switch, sum(queue) AS q, max(hop) AS h FROM hops GROUP BY switch ORDER BY switch'
	agree history --sql "SELECT src, drop_reason, 'a	b' AS t FROM histories ORDER BY time LIMIT 20"
}

windows_keep_their_place() {
	TPP_STORE=$URL/windows
	start_collector windows
	feed --windows "$TMP/windows.sock" made-up 16 16
	wait_for sender_holds made-up '.stored == 16'
	assert_eq "$(sql 'SELECT count() FROM hops WHERE switch = hop + 1')" 52
	assert_eq "$(sql 'SELECT count() FROM hops WHERE switch != hop + 1')" 0
	holds 'length == 4 and all(.hop_indexes == [1, 2, 3] and .carrier == "tcp")' --path '. 2 3 4 .'
	holds 'length == 0' --path '1 2 3'
}

sql_only_reads() {
	assert_status 1 inside tpp history --sql 'DROP TABLE histories'
	assert_contains "$ERR" readonly
	assert_eq "$(sql 'SELECT count() FROM histories')" 1600
}

refusals_name_their_cause() {
	assert_status 1 inside env TPP_CLICKHOUSE_PASSWORD=wrong tpp history
	assert_contains "$ERR" "Wrong password"
	assert_status 1 inside tpp history --store "$URL/other"
	assert_contains "$ERR" "holds no histories"
}

old_hours_are_dropped() {
	TPP_STORE=$URL/aging
	start_collector aging
	feed "$TMP/aging.sock" old 100 10 $((START - 5 * 3600))
	feed "$TMP/aging.sock" new 10 10
	stop "$COLLECTOR"
	assert_eq "$(sql 'SELECT count() FROM histories')" 110
	start_collector aging "max_age: 2h"
	wait_for holds 'length == 10' --all
}

collectors_share_a_queue_group() {
	local nats=("broker: $TMP/broker.yaml") first

	require_download nats-server "$ROOT/selftests/vm/fetch" nats
	spawn ip netns exec "$NS" "$CACHE/nats/usr/sbin/nats-server" -a 127.0.0.1
	echo "servers: [nats://127.0.0.1:4222]" >"$TMP/broker.yaml"
	TPP_STORE=$URL/shared
	start_collector first "${nats[@]}"
	first=$COLLECTOR
	start_collector second "${nats[@]}"
	start_collector forwarder "${nats[@]}" "forward: true"

	# Some 60 messages, each of which goes to one collector by chance.
	feed "$TMP/forwarder.sock" shared 30000 100
	wait_for sender_holds shared '.stored == 30000 and .lost == 0'
	assert_eq "$(sql 'SELECT count() FROM histories')" 30000
	assert_eq "$(sql 'SELECT uniqExact(collector) FROM senders WHERE stored > 0')" 2

	stop "$first"
	wait_for _only_one_subscribes
	feed "$TMP/forwarder.sock" later 5000 100
	wait_for sender_holds later '.stored == 5000'
}

_only_one_subscribes() {
	(($(inside ss -Htn 'sport = :4222' | wc -l) == 2))
}

an_outage_is_survived_and_counted() {
	kill -s KILL "$CLICKHOUSE"
	wait_for has_ended "$CLICKHOUSE"
	feed "$TMP/main.sock" unlucky 100 10
	wait_for grep "does not answer" "$TMP/main.log"
	start_clickhouse
	feed "$TMP/main.sock" lucky 100 10
	wait_for sender_holds lucky '.stored == 100'
	sender_holds unlucky '.offered == 100 and .lost == 100'
}

clickhouse_up

readonly RULE="watch: [{name: intended, check: path, path: 1 3 2}]"
start_collector sqlite "$RULE"
feed "$TMP/sqlite.sock" made-up 1600 160 "$START"
stop "$COLLECTOR"
TPP_STORE=$URL COLLECTOR_PREFIX=(ip netns exec "$NS")
start_collector main "$RULE"
feed "$TMP/main.sock" made-up 1600 160 "$START"
wait_for sender_holds made-up '.stored == 1600'

test_case "ClickHouse answers every kind of query as SQLite does" answers_as_sqlite_does
test_case "partial results keep their place on the path" windows_keep_their_place
test_case "SQL may only read" sql_only_reads
test_case "a wrong password or database is named" refusals_name_their_cause
test_case "hours past max_age are dropped" old_hours_are_dropped
test_case "collectors share the stream through NATS, and cover for each other" \
	collectors_share_a_queue_group
test_case "the collector outlives its server, and counts what it lost" an_outage_is_survived_and_counted
test_done
