#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Which sockets make room for the TCP option, and until when:  h1 - s1 - s2 - h2
# guest: 6.12

# shellcheck source=selftests/connections.sh
. "$(dirname "$0")/../connections.sh"
# shellcheck source=selftests/faults.sh
. "$ROOT/selftests/faults.sh"

is_connected() {
	[[ -n $(on h1 ss -Htn state established "dport = :$SERVICE") ]]
}

# sends_after COMMAND...: connect, run COMMAND, and only then send the file.
sends_after() {
	local receiver sender

	choose_service
	serve h2 stream "$SERVICE"
	receiver=$JOB
	mkfifo "$TMP/pipe"
	defer rm "$TMP/pipe"
	# shellcheck disable=SC2016
	spawn on h1 sh -c 'exec stream "$1" "$2" <"$3"' - "$TO" "$SERVICE" "$TMP/pipe"
	sender=$JOB
	{
		wait_for is_connected
		"$@" >&2
		cat "$TMP/file"
	} >"$TMP/pipe"
	await "$sender"
	await "$receiver"
	cmp "$TMP/file" "$TMP/received"
}

older_than_the_rule() {
	sends_after stamp h1 --carrier tcp
	file_was_seen h2 "$IN_OPTION and $WHOLE"
}

start_and_stamp() {
	start_agent h1
	stamp h1 --carrier tcp
}

older_than_tppd() {
	[[ $TPP_TEST_DATAPATH != bpf ]] || printf '%s\n' 6.12 "$(uname -r)" | sort -CV ||
		skip "eBPF reaches such a socket from Linux 6.12"
	stop_agent h1 INT
	sends_after start_and_stamp
	file_was_seen h2 "$IN_OPTION and $WHOLE"
}

delete_the_rule() {
	on h1 tpp del "$RULE"
}

# The handshake has asked for room, and its last ACK shows that there was some.
room_is_given_back() {
	[[ $TPP_TEST_DATAPATH == bpf ]] || skip "on the module a socket keeps its room"
	stamp h1
	tally h2 input stamped "tcp dport $SERVICE tcp doff 15"
	tally h2 input full "tcp doff 8 meta length 1500"
	sends_after delete_the_rule
	tallied h2 stamped
	assert_gt "$VALUE" 0 "segments with room"
	tallied h2 full
	assert_ge "$VALUE" $((FILE_SIZE / 1600)) "full segments without it"
}

# The module needs no cgroup.
outside_the_cgroup() {
	local carrier=$IN_OPTION

	[[ $TPP_TEST_DATAPATH != bpf ]] || carrier=$PROVEN
	stamp h1
	warm_up h1 stamped "$TO"
	serve h2 stream "$SERVICE"
	nsenter "--net=/run/netns/tpp.$LAB.h1" timeout "$(scaled 20)" \
		stream "$TO" "$SERVICE" <"$TMP/file"
	await "$JOB"
	cmp "$TMP/file" "$TMP/received"
	file_was_seen h2 "$WHOLE and (.length <= headers + 8 or $carrier)"
}

# The IDs of the programs on h1's cgroup.
socket_programs() {
	bpftool -j cgroup show "$(node_field h1 cgroup)" | jq -c '[.[].id]'
}

# Agents of other namespaces may share the cgroup, and must keep theirs.
the_next_agent_replaces_the_program() {
	local first shared

	[[ $TPP_TEST_DATAPATH == bpf ]] || skip "the module needs no cgroup"
	lab_up line:1 --rate none
	first=$(socket_programs)
	sed -i "s|^cgroup: .*|cgroup: $(node_field h1 cgroup)|" "$(node_field h2 config)"
	stop_agent h2 INT
	start_agent h2
	shared=$(socket_programs)
	assert_json "$shared" "length == 2 and .[0:1] == $first"
	stop_agent h1 KILL
	assert_eq "$(socket_programs)" "$shared"
	start_agent h1
	assert_json "$(socket_programs)" "length == 2 and (. - $shared | length) == 1 and . - $first == ."
	stop_agent h1 INT
	assert_json "$(socket_programs)" ". == $shared - $first"
}

require_command nft nsenter bpftool
make_file 1000000
lab_up line:2 --rate none --offloads off
collect_options_at h2
for_both "a connection older than the rule" older_than_the_rule
for_both "segments are full again once the rule has gone" room_is_given_back
for_both "a socket outside the cgroup is still seen" outside_the_cgroup
for_both "a connection older than tppd" older_than_tppd
lab_down

test_case "the next tppd replaces a killed one's program, and no other" the_next_agent_replaces_the_program
test_done
