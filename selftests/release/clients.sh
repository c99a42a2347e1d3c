#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Release 0.1's clients with today's agent and library, and what today's tpp and
# metrics say beside what 0.1's said.
#
#	h1 - s1 - s2 - h2

# shellcheck source=selftests/release.sh
. "$(dirname "$0")/../release.sh"

readonly IDS='[.hops[]."Switch:ID"] == [1, 2]'

# says NAME CONDITION NODE ARGUMENT...: $TPP's JSON, which is kept under NAME.
says() {
	assert_status 0 on "$3" "$TPP" "${@:4}" --json
	assert_json "$OUT" "$2"
	jq -c --arg name "$1" '{($name): .}' <<<"$OUT" >>"$SAID"
}

# start_flow [IPERF3_OPTION...]: each end runs on its node, whose agent can then
# reach its socket. Sets JOB to the sender.
start_flow() {
	spawn on h2 iperf3 --server --one-off --port "$PORT" >/dev/null
	wait_for listening h2 "$PORT"
	spawn on h1 iperf3 --client "$H2" --port "$PORT" --bitrate 5M --length 1000 \
		--time "$(scaled 60)" "$@" >/dev/null
}

# session PROGRAM NAME: what a script might do with that tpp. Fills $TMP/NAME.
session() {
	local TPP=$1 SAID=$TMP/$2 id

	says status '.ports | map([.name, .role]) == [["eth0", "host"]]' h1 status
	says status '.switch_id == 2 and .writes and .datapath == "bpf"' s2 status
	says ports '[.ports[].number] == [1, 2]' s1 port list
	says prefixes '.prefixes | sort == ["10.0.0.0/8", "fd00::/16"]' h1 prefix list
	says apps 'any(.apps[]; .name == "lab" and .id == 1)' h1 app list
	says te '.policy == "ecmp"' s1 te show
	says entries "any(.entries[]; .entry | startswith(\"$H2\"))" s1 entries
	says exec ".status == \"answered\" and $IDS" h1 exec "$H2" -e "$PROGRAM"
	says write '.write == "done"' h1 exec "$H2_6" --switch 2 --app lab \
		-e 'STORE [Link:AppSpecific_0], 7'
	says exec '[.hops[]."Link:AppSpecific_0"] == [0, 7]' h1 exec "$H2_6" --app lab \
		-e 'PUSH [Link:AppSpecific_0]'
	says trace ".complete and (.paths | length == 1 and all($IDS))" h1 trace "$H2" --count 1

	says add '.id > 0' h1 add --echo --priority 3 --filter "-p tcp -d $H2" -e "$PROGRAM"
	id=$(jq .id <<<"$OUT")
	defer on h1 tpp del "$id"
	start_flow
	says watch "$IDS and .kind == \"received\" and .proto == \"tcp\" and .dport == $PORT and
		.src == \"$H1\" and .flags == [] and .length > 40" h2 watch --count 1 --timeout 20s
	says watch "$IDS and .kind == \"echo\"" h1 watch --count 1 --timeout 20s
	says summary '.results == 20 and ([.summary[].switch] | unique) == [1, 2]' \
		h2 watch --summary --count 20 --timeout 20s
	says top '[.queues[].switch] | sort == [1, 2]' h2 top --count 1 --interval 500ms
	says list ".rules | length == 1 and all(.id == $id and .priority == 3 and .stamped > 0)" h1 list
	says peers "any(.peers[]; .remote == \"$H2\" and .alive)" h1 peers
	says stats '.counters | .stripped >= 20 and .malformed == 0' h2 stats
	stop "$JOB"
	says del ".id == $id" h1 del "$id"
	says list '.rules == []' h1 list
}

# The path and type of each value in that file's JSON.
shapes() {
	jq -r 'paths(. != null) as $path |
		"\($path | map(strings // "[]") | join(".")): \(getpath($path) | type)"' "$1"
}

# keeps_its_keys PROGRAM NAME
keeps_its_keys() {
	session "$@"
	assert_kept 200 "$(shapes "$TMP/0.1")" "$(shapes "$TMP/$2")"
}

# Each family's type, each series with its labels' names, and each event.
metrics() {
	on h2 curl -sSf --noproxy '*' http://127.0.0.1:9666/metrics |
		sed -E '/^# HELP/d; /^[^#]/s/ [^ ]+$//; /event=|le=/!s/="[^"]*"//g'
}

records_the_release() {
	old_lab_up line:2 --rate none
	add_config h2 'metrics: {}'
	session "$OLD_BIN/tpp" 0.1
	metrics >"$TMP/metrics"
}

metrics_are_kept() {
	assert_kept 98 "$(<"$TMP/metrics")" "$(metrics)"
}

# compile SOURCE: as one did with release 0.1. $TMP/program then finds today's library.
compile() {
	cc -o "$TMP/program" "$1" -I "$OLD/build/include" -L "$OLD/build/lib" -ltpp
	export LD_LIBRARY_PATH=$BUILD/lib
	assert_contains "$(ldd "$TMP/program")" "$BUILD/lib/libtpp.so.0"
}

# the_example_runs PROTOCOL [IPERF3_OPTION...]
the_example_runs() {
	compile "$OLD/libtpp/example/queues.c"
	start_flow "${@:2}"
	assert_status 0 on h1 "$TMP/program" "-p $1 -d $H2"
	assert_eq "$(grep -cE "^to $H2:( Switch:ID=1 Queue:QueueOccupancy=[0-9]+)( Switch:ID=2 [^ ]+)$" \
		<<<"$OUT")" 10 "$OUT"
	assert_json "$(on h1 tpp list --json)" '.rules == []'
}

shorter_structs_are_respected() {
	compile "$ROOT/selftests/release/caller.c"
	assert_status 0 on h1 "$TMP/program"
	assert_eq "$OUT" "rule: sample 7, priority 3, carrier 0, same program
box: 1 rule, 100000 replies a second"
}

# Its default carrier is one that 0.1 may have no name for.
todays_rule_is_listed() {
	add_rule h1 --sample 5 -e "$PROGRAM"
	assert_json "$(old h1 list --json)" ".rules | map([.id, .sample]) == [[$RULE, 5]]"
	assert_contains "$(old h1 list)" Switch:ID
}

# They may come in a TCP option.
todays_results_are_read() {
	add_rule h1 --filter "-p tcp -d $H2" -e "$PROGRAM"
	start_flow
	assert_json "$(old h2 watch --json --count 200 --timeout 20s | jq -s .)" \
		"length == 200 and all($IDS and .flags == [] and .dport == $PORT)"
}

require_root
require_command curl iperf3
need_release
test_case "0.1's tpp runs a session with its own agents" records_the_release
lab_up line:2 --rate none
add_config h2 'metrics: {}'
test_case "and with today's, saying all that it did" keeps_its_keys "$OLD_BIN/tpp" mixed
test_case "today's tpp keeps every JSON key and counter" keeps_its_keys "$BUILD/bin/tpp" today
test_case "every metric is there, with its type and labels" metrics_are_kept
test_case "0.1's tpp lists a rule that today's added" todays_rule_is_listed
test_case "and reads its results" todays_results_are_read
test_case "0.1's example runs with today's library, on TCP" the_example_runs tcp
test_case "and on UDP" the_example_runs udp --udp
test_case "the library stays within 0.1's structs" shorter_structs_are_respected
test_done
