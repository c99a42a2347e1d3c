#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# tpp-collector and tpp history on SQLite, with made-up histories: queries, bad
# input, a kill and a full disk. Of 160 flows, a quarter take each path.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/collector.sh
. "$ROOT/selftests/collector.sh"

readonly START=$((EPOCHSECONDS - 600))

count() {
	tpp history --all "$@" 2>/dev/null | wc -l
}

selects() {
	assert_eq "$(count)" 1600
	assert_eq "$(count --filter '-p udp -s 10.1.0.0/28')" 40
	assert_eq "$(count --filter '-d fd00::/16 ! --dport 5003 -p udp')" 380
	assert_eq "$(count --switch 3)" 800
	assert_eq "$(count --switch 3,s4)" 1200
	assert_eq "$(count --link 1:3)" 400
	assert_eq "$(count --link 3-2)" 400
	assert_eq "$(count --path '1 . 2')" 800
	assert_eq "$(count --drops --switch 3)" 400
	assert_eq "$(count --since "@$START.0004" --until "$(date -ud "@$START" +%FT%T).0005Z")" 100
	assert_eq "$(count --since 5min)" 0
	holds "map(.time_us - ${START}e6) == [1598, 1599] and .[0].path == [1, 3] and
		.[0].drop.reason == \"QDISC_DROP\" and .[0].hops[1].\"Queue:QueueOccupancy\" == 6400" --last 2
}

sql_only_reads() {
	local statement

	assert_eq "$(sql "SELECT sum(queue) FROM hops WHERE switch = 4")" $((400 * 6400))
	assert_eq "$(sql "SELECT count(*) FROM histories WHERE path = '1 3' AND src = '10.1.0.12'")" 10
	for statement in "DELETE FROM packets" "ATTACH '$TMP/new' AS x" "VACUUM INTO '$TMP/new'" \
		"PRAGMA user_version = 2" "SELECT 1; DROP TABLE packets" "SELEKT" ""; do
		assert_status 1 tpp history --sql "$statement"
		assert_contains "$ERR" SQL
	done
	[[ ! -e $TMP/new ]]
	assert_status 1 tpp history --timeout 50ms --sql \
		"WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n"
	assert_contains "$ERR" "ran out of time"
	assert_eq "$(count)" 1600
}

sketches_merge() {
	assert_json "$(tpp sketch --since 2h --json)" \
		'.links[] | select(.switch == 1 and .port == 2) | .sources > 72 and .sources < 88'
	assert_le "$(sketch_error 2000)" 0.05
}

# misuse MESSAGE ARGUMENT...
misuse() {
	assert_status 2 tpp history "${@:2}"
	assert_contains "$ERR" "$1"
}

bad_queries() {
	misuse "'x' is no switch ID" --path '1 x'
	misuse "SWITCH:PORT" --link 3
	misuse "--since takes" --since 2025-02-30
	misuse "later than" --since 1min --until 2min
	misuse "--drops does not go with --changes" --changes --drops
	assert_fails tpp history --filter '-m mark --mark 1'
	assert_contains "$ERR" "holds no mark"
	assert_status 1 tpp history --store "$TMP/missing"
	assert_contains "$ERR" "No such file"
}

# refused MESSAGE LINE...
refused() {
	printf '%s\n' "${@:2}" >"$TMP/bad.yaml"
	assert_status 1 tpp-collector --check --config "$TMP/bad.yaml"
	assert_contains "$ERR" "$1"
}

bad_settings() {
	refused "bad.yaml:2:1: unknown key 'max_ago'; did you mean 'max_age'?" "version: 1" "max_ago: 1h"
	refused "out of range" "max_size: 1kb"
	refused "needs 'via'" "watch: [{name: a, check: waypoint}]"
	refused "goes only with 'check: length'" "watch: [{name: a, check: loop, max_hops: 3}]"
	refused "two rules are named" "watch: [{name: a, check: loop}, {name: a, check: loop}]"
	refused "name the database" "store: http://localhost/a;b"
	refused "needs 'broker'" "forward: true"
}

other_files_are_left_alone() {
	local before

	assert_status 1 tpp-collector --socket "$TMP/second.sock"
	assert_contains "$ERR" "another collector writes"
	assert_status 1 tpp-collector --socket "$TMP/main.sock" --store "$TMP/second.db"
	assert_contains "$ERR" "another program listens"
	sqlite3 "$TMP/other.db" 'CREATE TABLE t (x)'
	before=$(cksum <"$TMP/other.db")
	assert_status 1 tpp-collector --socket "$TMP/second.sock" --store "$TMP/other.db"
	assert_contains "$ERR" "not a store of histories"
	assert_eq "$(cksum <"$TMP/other.db")" "$before"
	echo junk >"$TMP/junk.db"
	assert_status 1 tpp history --store "$TMP/junk.db"
	assert_contains "$ERR" "not a store of histories"
	sqlite3 "$TMP/second.db" 'PRAGMA user_version = 2'
	assert_status 1 tpp history --store "$TMP/second.db"
	assert_contains "$ERR" "version 2 of the schema"
}

bad_messages_are_ignored() {
	python3 - "$TMP/main.sock" <<-'END'
		import socket, sys
		s = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
		s.connect(sys.argv[1])
		for message in b"hello", b"TPPC\x03", b"TPPC\x01" + bytes(24) + b"\x01x\x01abc":
		    s.send(message)
	END
	wait_for grep "damaged message from x" "$TMP/main.log"
	grep "has version 3" "$TMP/main.log"
	assert_eq "$(count)" 1600
}

assert_whole() {
	assert_eq "$(sqlite3 "$TPP_STORE" 'PRAGMA integrity_check')" ok
	assert_eq "$(sql 'SELECT count(*) FROM histories')" "$(sql 'SELECT count(*) FROM packets')"
	assert_eq "$(sql 'SELECT count(*) FROM histories')" "$(sql 'SELECT sum(stored) FROM senders')"
}

survives_a_kill() {
	TPP_STORE=$TMP/killed.db
	start_collector killed
	spawn feed "$TMP/killed.sock" before 5000000 1000
	wait_for sender_holds before '.stored > 0'
	stop "$COLLECTOR" KILL
	stop "$JOB"
	start_collector killed
	feed "$TMP/killed.sock" after 1000 10
	stop "$COLLECTOR"
	sender_holds after '.stored == 1000'
	assert_whole
}

survives_a_full_disk() {
	require_root
	mkdir "$TMP/disk"
	mount -t tmpfs -o size=2m tpp-test "$TMP/disk" || skip "cannot mount a tmpfs"
	defer umount -l "$TMP/disk"
	TPP_STORE=$TMP/disk/full.db
	start_collector full
	feed "$TMP/full.sock" early 1000 10
	wait_for sender_holds early '.stored == 1000'
	feed "$TMP/full.sock" flood 50000 10
	wait_for grep "the disk is full" "$TMP/full.log"
	mount -o remount,size=64m "$TMP/disk"
	feed "$TMP/full.sock" late 1000 10
	stop "$COLLECTOR"
	assert_eq "$STATUS" 0
	sender_holds late '.stored == 1000'
	sender_holds flood '.offered == 50000 and .lost > 0'
	assert_whole
}

require_command sqlite3 python3
start_collector main
feed "$TMP/main.sock" made-up 1600 160 "$START" || fail "cannot feed the collector"
wait_for sender_holds made-up '.stored == 1600 and .lost == 0'
test_case "histories are selected by flow, time, switch, link and path" selects
test_case "SQL reads the views, and nothing else is let through" sql_only_reads
test_case "sketches estimate what was sent" sketches_merge
test_case "a bad query names its fault" bad_queries
test_case "a bad configuration names its fault" bad_settings
test_case "a file or socket that is not ours is left alone" other_files_are_left_alone
test_case "a bad message is logged and changes nothing" bad_messages_are_ignored
test_case "a killed collector reopens its store whole" survives_a_kill
test_case "a full disk loses histories, counts them and harms nothing" survives_a_full_disk
test_done
