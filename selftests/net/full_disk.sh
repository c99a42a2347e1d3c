#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The files of tppd and its relay on a full disk, and once there is room again.
# guest: long

# shellcheck source=selftests/disk.sh
. "$(dirname "$0")/../disk.sh"
# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/tppd.sh
. "$(dirname "$0")/../tppd.sh"

readonly FILE="ports: [{name: a1, role: host}]" DISK=$TMP/disk

# add_rules COUNT
add_rules() {
	for _ in $(seq "$1"); do
		inside tpp add -e 'PUSH [Switch:ID]'
	done
}

# Leaves tppd with rules 1 and 2 saved, and no room.
fill_run() {
	small_disk /run/tpp 256k
	box_up
	start_tppd "$FILE"
	add_rules 2
	restart_with USR2
	fill_disk /run/tpp
}

restart_with() {
	stop "$TPPD" "$1"
	start_tppd "$FILE"
}

# More than the last page of the file has room for.
outgrow_the_file() {
	add_rules $(($(getconf PAGESIZE) / ($(stat -c %s "$(saved_path)") / 4)))
	wait_for grep "cannot save clients' changes.*No space left" "$LOG"
}

a_deletion_needs_no_room() {
	fill_run
	inside tpp del 1
	restart_with USR2
	assert_eq "$(ask list '[.rules[].id]')" '[2]'
	inside tpp del 2
	restart_with USR2
	assert_eq "$(ask status .rules)" 0
}

a_failed_save_is_repeated() {
	local wanted

	fill_run
	outgrow_the_file
	inside tpp del 1
	wanted=$(ask list '[.rules[].id] | sort')
	rm /run/tpp/filler
	wait_for grep "saved again" "$LOG"
	assert_eq "$(grep -c "cannot save" "$LOG")" 1
	restart_with KILL
	assert_eq "$(ask list '[.rules[].id] | sort')" "$wanted"
}

a_loss_is_told_and_spares_the_file() {
	fill_run
	outgrow_the_file
	stop "$TPPD" USR2
	assert_contains "$(<"$LOG")" "latest changes are lost"
	start_tppd "$FILE"
	assert_lacks "$(<"$LOG")" damaged
	assert_eq "$(ask list '[.rules[].id] | sort | .[:2]')" '[1,2]'
}

# pings_lead_to COMMAND...
pings_lead_to() {
	on h1 ping -q -c 20 -i 0.004 -W 5 "$(addr h2)" && "$@"
}

the_log_tells_its_gap() {
	local file=$DISK/results.json log

	require_command ping
	small_disk "$DISK" 256k
	lab_up line:1
	log=$(node_field h2 log)
	echo "log: {path: $file}" >>"$(node_field h2 config)"
	kill -s HUP "$(node_field h2 pid)"
	on h1 tpp add -e 'PUSH [Switch:ID]' --filter '-p icmp'
	wait_for pings_lead_to grep hops "$file"
	fill_disk "$DISK"
	wait_for pings_lead_to grep "cannot write to $file: No space left" "$log"
	rm "$DISK/filler"
	wait_for grep skipped "$file"
	wait_for grep "being written again" "$log"
	assert_json "$(jq -s . "$file")" 'any(.hops) and any(.skipped > 0)'
}

the_clusters_state_is_saved_later() {
	local state=$DISK/cluster.json config before

	require_command nats-server
	small_disk "$DISK" 256k
	lab_up line:1 --brokers 1
	config=$(node_field h1 config)
	stop_agent "$(node_field h1 pid)"
	sed -i "s|^  state: .*|  state: $state|" "$config"
	spawn on h1 tppd --config "$config" 2>"$LOG"
	echo "name: early" >"$TMP/early.yaml"
	on mgmt tpp cluster set "$TMP/early.yaml" --timeout 60s
	wait_for -t 30 grep early "$state"

	fill_disk "$DISK"
	before=$(jq -c .registry.apps "$state")
	echo "name: belated" >"$TMP/belated.yaml"
	on mgmt tpp cluster set "$TMP/belated.yaml" --timeout 60s
	wait_for grep "cannot save the state.*No space left" "$LOG"
	assert_eq "$(jq -c .registry.apps "$state")" "$before"
	wait_for test ! -e "$state.new"
	rm "$DISK/filler"
	wait_for grep belated "$state"
}

stop_agent() {
	kill -s INT "$1"
	wait_for has_ended "$1"
}

require_root
test_case "a deleted rule stays deleted, however full /run is" a_deletion_needs_no_room
test_case "changes that did not fit are saved once there is room" a_failed_save_is_repeated
test_case "stopping before that is logged, and the older file is whole" a_loss_is_told_and_spares_the_file
test_case "the log of results keeps whole lines, and tells what it left out" the_log_tells_its_gap
test_case "the cluster's last state stays until the next one fits" the_clusters_state_is_saved_later
test_done
