#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# An SQLite store on a disk that it has filled, or that another program has.

# shellcheck source=selftests/disk.sh
. "$(dirname "$0")/../disk.sh"
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/collector.sh
. "$ROOT/selftests/collector.sh"

readonly DISK=$TMP/disk SOCKET=$TMP/full.sock
TPP_STORE=$DISK/full.db

assert_sound() {
	assert_eq "$(sqlite3 "$TPP_STORE" 'PRAGMA integrity_check')" ok
	assert_eq "$(sql 'SELECT count(*) FROM histories')" "$(sql 'SELECT count(*) FROM packets')"
}

# batch_fits COUNT FLOWS: stopping is the one sign of a commit that needs no room.
batch_fits() {
	start_collector full
	feed "$SOCKET" batch "$1" "$2"
	stop "$COLLECTOR"
	[[ $(<"$TMP/full.log") != *"the disk is full"* ]]
}

# Ever smaller batches, until not even the smallest fits.
fill_with_histories() {
	local count

	for count in 4000 1000 200; do
		for _ in {1..50}; do
			batch_fits "$count" "$1" || continue 2
		done
		fail "the disk does not fill"
	done
}

# stores_again FLOWS SETTING
stores_again() {
	small_disk "$DISK" 3m
	fill_with_histories "$1"
	assert_gt "$(stat -c %s "$TPP_STORE")" $((2 << 20)) "bytes of the disk put to use"
	start_collector full "$2"
	wait_for -t 30 holds '.[0].used <= 1048576' --sql \
		'SELECT (page_count - freelist_count) * page_size AS used FROM pragma_page_count, pragma_freelist_count, pragma_page_size'
	stop "$COLLECTOR"
	start_collector full
	feed "$SOCKET" late 1000 10
	stop "$COLLECTOR"
	sender_holds late '.stored == 1000'
	holds 'length == 1000' --last 1000
	assert_sound
}

# The one block is larger than the room that is left for the log.
a_running_collector_makes_room() {
	small_disk "$DISK" 4m
	start_collector full
	feed "$SOCKET" early 8000 10
	wait_for sender_holds early '.stored == 8000'
	stop "$COLLECTOR"
	head -c 200k /dev/zero >"$DISK/room"
	fill_disk "$DISK"
	rm "$DISK/room"
	start_collector full "max_age: 2s"
	wait_for -t 30 holds 'length == 0' --last 1
	wait_for -t 30 some_are_stored
	stop "$COLLECTOR"
	assert_sound
}

some_are_stored() {
	feed "$SOCKET" late 100 10
	holds 'length == 1' --last 1
}

anothers_files_cost_no_stored_history() {
	small_disk "$DISK" 4m
	start_collector full
	feed "$SOCKET" early 1000 10
	wait_for sender_holds early '.stored == 1000'
	fill_disk "$DISK"
	feed "$SOCKET" unlucky 5000 10
	wait_for grep "the disk is full" "$TMP/full.log"
	rm "$DISK/filler"
	wait_for sender_holds unlucky '.offered == 5000'
	feed "$SOCKET" late 1000 10
	stop "$COLLECTOR"
	sender_holds unlucky '.lost > 0'
	sender_holds late '.stored == 1000'
	assert_eq "$(sql 'SELECT count(*) FROM histories')" "$(sql 'SELECT sum(stored) FROM senders')"
	assert_sound
}

require_command sqlite3
test_case "a store that filled its disk stores again under a lower max_size" stores_again 10 "max_size: 1mb"
test_case "and once its histories expire, each of another flow" stores_again 8000 "max_age: 1s"
test_case "with little room, it deletes in pieces and goes on storing" a_running_collector_makes_room
test_case "when another program fills the disk, what was stored stays" anothers_files_cost_no_stored_history
test_done
