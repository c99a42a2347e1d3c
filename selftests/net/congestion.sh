#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tpp cc: congestion controls in the kernel, with the results that ACKs bring.
#
#	h1 -- s1 -- s2 -- h2, at 20mbit
# guest: 6.1 killed

# shellcheck source=selftests/congestion.sh
. "$(dirname "$0")/../congestion.sh"

# The queue holds 90 segments, which TCP would fill by itself.
readonly SMALL_WINDOW=' cwnd:([2-9]|1[0-9]) .* bytes_acked:[0-9]{6}'

keeps_the_window_small() {
	add_cc h1 "$1" --filter "-d $TO"
	assert_match "$NAME" "^$1_"
	connect "$TO"
	wait_for socket_shows h1 "$NAME "
	wait_for -t 30 sending_shows "$SMALL_WINDOW"
	hang_up
	rules_hold '.rules[0] | .connections == 1 and .results > 0 and .refused == 0'
}

# build FILE SOURCE [OPTION...]: as a user would.
build() {
	clang-19 -target bpf -O2 -g -I "$BUILD/include" -c -o "$TMP/$1" "${@:2}"
}

require_compiler() {
	[[ -z ${TPP_TEST_GUEST:-} ]] || skip "compiling takes minutes in a guest"
	require_command clang-19
}

# One segment is sent, so only one ACK can have set the window.
a_result_comes_before_its_ack() {
	require_compiler
	build length.o "$ROOT/selftests/cc/length.c"
	add_cc h1 "$TMP/length.o"
	connect "$TO"
	feed 200
	wait_for socket_shows h1 "$NAME .* cwnd:$((14 + IP_HEADER + 60 + 200)) .* pacing_rate 20000000bps"
	hang_up
}

anothers_results_are_not_taken() {
	require_compiler
	build length.o "$ROOT/selftests/cc/length.c"
	add_rule h1 --priority 1 --echo --carrier tcp \
		-e 'PUSH [PacketMetadata:PacketLength]; PUSH [Link:MTU]'
	add_cc h1 "$TMP/length.o"
	mark h1
	connect "$H2"
	feed 200
	wait_for has_risen h1 notices 1
	hang_up
	rules_hold '.rules[0] | .connections == 1 and .results == 0'
}

only_matching_connections_are_moved() {
	local usual

	usual=$(on h1 sysctl -n net.ipv4.tcp_congestion_control)
	add_cc h1 hpcc --filter "--dport $((PORT + 1))" --priority 9
	add_cc h1 hpcc --filter "-m dscp --dscp 8" --priority 9
	add_cc h1 hpcc --filter "! -o eth0" --priority 9
	connect "$H2"
	socket_shows h1 "$usual "
	hang_up
	add_cc h1 hpcc
	add_cc h1 poseidon --filter "-p tcp -s $H1 -o eth0 --dport $PORT" --priority 1
	local opener=$NAME
	add_cc h2 poseidon --filter "--sport $PORT"
	assert_ne "$NAME" "$opener" "two agents' names"
	connect "$H2"
	wait_for socket_shows h1 "$opener "
	wait_for socket_shows h2 "$NAME "
	hang_up
}

other_destinations_are_left_alone() {
	on h1 tpp prefix del 10.0.0.0/8
	defer on h1 tpp prefix add 10.0.0.0/8
	add_cc h1 hpcc
	connect "$H2"
	hang_up
	rules_hold '.rules[0].connections == 0'
}

# It must fill the queue, lose something, and recover.
without_results_it_is_reno() {
	role h2 eth0 none host
	add_cc h1 hpcc
	connect "$H2"
	wait_for -t 30 sending_shows "$NAME .* ssthresh:[0-9]{2} .* retrans:"
	hang_up
	rules_hold '.rules[0].results == 0'
}

# A window of over 40 segments is Reno's.
goes_on_after() {
	add_cc h1 "$1"
	connect "$H2"
	feed 200000
	wait_for rules_hold '.rules[0].results > 0'
	"${@:2}"
	wait_for is_unregistered "$NAME"
	wait_for -t 30 sending_shows "$NAME .* (cwnd:([4-9][0-9]|[0-9]{3})|ssthresh:[0-9]+) "
	hang_up
}

delete_the_rule() {
	on h1 tpp cc del "$RULE"
}

a_killed_agent_harms_none() {
	goes_on_after poseidon stop_agent h1 KILL
}

a_restart_needs_no_file() {
	require_compiler
	build gone.o "$ROOT/selftests/cc/length.c"
	add_cc h1 "$TMP/gone.o" --filter "--dport $PORT"
	rm "$TMP/gone.o"
	stop_agent h1 USR2
	start_agent h1
	connect "$H2"
	feed 200
	wait_for socket_shows h1 "length_.* cwnd:294 "
	hang_up
	rules_hold ".rules[0].id == $RULE"
	local copy
	copy=$(jq -r '.rules[0].source' <<<"$OUT")
	[[ -f $copy ]]
	on h1 tpp cc del "$RULE"
	[[ ! -e $copy ]] || fail "$copy outlasted its rule"
}

reloaded() {
	(($(grep -c reloaded "$(node_field h1 log)") > $1))
}

reload_with() {
	local config before

	config=$(node_field h1 config)
	before=$(grep -c reloaded "$(node_field h1 log)" || true)
	sed -i '/^rules:/d' "$config"
	echo "rules: [$1]" >>"$config"
	kill -s HUP "$(pid_of h1)"
	wait_for reloaded "$before"
}

it_can_be_configured() {
	defer reload_with ''
	reload_with "{cc: HPCC, filter: --dport $PORT}"
	rules_hold '.rules[0].name == "hpcc"'
	NAME=$(jq -r '.rules[0].kernel_name' <<<"$OUT")
	reload_with "{cc: poseidon, filter: --dport 9}, {cc: HPCC, filter: --dport $PORT}"
	connect "$H2"
	wait_for socket_shows h1 "$NAME "
	hang_up
	printf 'version: 1\nrules:\n  - {cc: /no/such.o}\n' >"$TMP/bad.yaml"
	assert_status 1 tppd --check --config "$TMP/bad.yaml"
	assert_match "$ERR" "bad.yaml:3:.*/no/such.o: it cannot be opened"
	install -m 666 /dev/null "$TMP/open.o"
	printf 'version: 1\nrules:\n  - {cc: %s}\n' "$TMP/open.o" >"$TMP/bad.yaml"
	assert_status 1 tppd --check --config "$TMP/bad.yaml"
	assert_contains "$ERR" "users other than root can change it"
}

# is_refused WORDS ARGUMENT...
is_refused() {
	assert_status 1 on h1 tpp cc add "${@:2}"
	assert_contains "$ERR" "$1"
}

bad_objects_change_nothing() {
	local source=$ROOT/selftests/cc/length.c

	require_compiler
	is_refused "no congestion control 'vegas'" vegas
	is_refused "cannot open ./missing.o" ./missing.o
	is_refused "own TCP" hpcc --filter "-p udp"
	is_refused "length.c: it is no eBPF object" "$source"
	is_refused "it has no TPP_CC()" "$BUILD/bpf/drops.bpf.o"
	truncate -s 9M "$TMP/large.o"
	is_refused "limit of 8 MB" "$TMP/large.o"
	build typo.o "$source" '-DPROGRAM="PUSH [Queue:Ocupancy]"'
	is_refused "typo.o: line 1 of its program" "$TMP/typo.o"
	build register.o "$source" '-DPROGRAM="PUSH [Link:AppSpecific_0]"'
	is_refused "come back in the TCP option" "$TMP/register.o"
	build unsafe.o "$source" -DUNSAFE
	is_refused "the kernel refuses length: " "$TMP/unsafe.o"
	assert_json "$(on h1 tpp list --json)" '.rules == []'
	assert_fails compgen -G "/run/tpp/net-$(stat -c %i "/run/netns/$(netns h1)").sock.cc-*"
}

it_is_roots_alone() {
	require_command setpriv
	chmod 755 "$TMP"
	install "$BUILD/bin/tpp" "$TMP/tpp"
	on h1 tpp app set mine --id 9 --read standard --users 60001 --traffic all
	defer on h1 tpp app del mine
	local user=(on h1 setpriv --reuid 60001 --regid 60001 --clear-groups "$TMP/tpp")
	assert_status 1 "${user[@]}" cc add hpcc
	assert_match "$ERR" "root|sudo"
	assert_status 1 "${user[@]}" cc add "$BUILD/bpf/hpcc.bpf.o"
	assert_contains "$ERR" "needs root"
	add_cc h1 hpcc
	assert_status 1 "${user[@]}" cc del "$RULE"
	is_registered "$NAME"
}

require_command ss
lab_up line:2 --rate 20mbit
no_tail_probes h1
TO=$H2 test_case "HPCC keeps the window small" keeps_the_window_small hpcc
TO=$H2_6 test_case "Poseidon does, over IPv6" keeps_the_window_small poseidon
for_both "a result reaches the algorithm before its ACK does" a_result_comes_before_its_ack
test_case "another rule's results are not taken" anothers_results_are_not_taken
test_case "only matching connections are moved, at either end" only_matching_connections_are_moved
test_case "destinations outside the prefixes are left alone" other_destinations_are_left_alone
test_case "without results a connection is Reno" without_results_it_is_reno
test_case "a connection outlasts its rule" goes_on_after hpcc delete_the_rule
test_case "bad objects are refused, and change nothing" bad_objects_change_nothing
test_case "loading is root's alone" it_is_roots_alone
test_case "a rule can be configured, and a reload keeps it" it_can_be_configured
test_case "a restart restores a rule whose file has gone" a_restart_needs_no_file
test_case "a killed agent harms no connection, and leaves no name" a_killed_agent_harms_none
test_done
