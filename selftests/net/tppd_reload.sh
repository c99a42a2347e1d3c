#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tppd's start, reload and stop, and who may use its socket.
# guest: 6.1 only the difference

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/tppd.sh
. "$ROOT/selftests/tppd.sh"

ID="{program: 'PUSH [Switch:ID]'}"
MTU="{program: 'PUSH [Link:MTU]'}"
CLOCK="{program: 'PUSH [Switch:Clock]'}"
PORTS='[.ports[] | "\(.name):\(.role):\(.number)"] | sort | join(" ")'
APP="apps: [{name: demo, id: 1, read: standard}]"

# Less the rules' counters, which the kernel's own IPv6 chatter moves.
everything() {
	inside tpp status --json
	ask list 'del(.rules[] | .stamped, .unstamped, .why, .carriers)'
	inside tpp prefix list --json
	inside tpp app list --json
}

applies_only_the_difference() {
	box_up
	start_tppd "ports: [{name: a1, role: host}]" "prefixes: [10.0.0.0/8]" \
		"rules: [$ID, $MTU]"
	inside tpp add -e 'PUSH [Link:MTU]'
	inside tpp port set b1 --role edge
	assert_eq "$(ask list '[.rules[].id] | sort')" "[1,2,3]"
	reload "switch_id: 5" "prefixes: [11.0.0.0/8]" "rules: [$CLOCK, $ID]" \
		"ports: [{name: a1, role: fabric}, {name: a2, role: host}]"
	assert_eq "$(ask list '[.rules[].id] | sort')" "[1,3,4]"
	assert_eq "$(ask status .switch_id)" 5
	assert_eq "$(ask status "$PORTS")" "a1:fabric:1 a2:host:3 b1:edge:2"
	assert_json "$(inside tpp prefix list --json)" '.prefixes == ["11.0.0.0/8"]'
	assert_lacks "$(<"$LOG")" detached
}

swaps_numbers_without_detaching() {
	box_up
	start_tppd "ports: [{name: a1, role: host, number: 1}, {name: a2, role: host, number: 2}]"
	reload "ports: [{name: a1, role: host, number: 2}, {name: a2, role: host, number: 1}]"
	assert_eq "$(ask status "$PORTS")" "a1:host:2 a2:host:1"
	assert_lacks "$(<"$LOG")" detached
}

# refused WORDS LINE...
refused() {
	local before

	before=$(everything)
	reload "switch_id: 9" "${@:2}"
	assert_contains "$(tail -n 2 "$LOG")" "$1"
	assert_eq "$(everything)" "$before"
}

a_bad_reload_changes_nothing() {
	box_up
	start_tppd "ports: [{name: a1, role: host}]" "prefixes: [10.0.0.0/8]" \
		"$APP" "rules: [$ID]"
	inside tpp add --app demo -e 'PUSH [Link:MTU]'
	refused "tppd.yaml:5:1: unknown key" "$APP" "rulez: []"
	refused "not an Ethernet device" "$APP" "ports: [{name: lo, role: host}]"
	refused "create its folder" "$APP" "log: {path: $TMP/absent/results}"
	refused "still uses application 'demo'"
}

one_tppd_a_namespace() {
	box_up
	start_tppd
	assert_status 1 inside tppd --config "$CONFIG"
	assert_contains "$ERR" "another tppd"
	assert_eq "$(ask status .agent)" true
}

socket_path() {
	echo "/run/tpp/net-$(inside stat -Lc %i /proc/self/ns/net).sock"
}

restarts_after_a_crash() {
	box_up
	start_tppd "ports: [{name: a1, role: host}]"
	stop "$TPPD" KILL
	[[ -S $(socket_path) ]] || fail "expected a stale socket"
	start_tppd "ports: [{name: a2, role: host}]"
	assert_eq "$(ask status "$PORTS")" "a2:host:1"
	stop "$TPPD"
	assert_eq "$STATUS" 0
	assert_lacks "$(<"$LOG")" draining
	[[ ! -e $(socket_path) ]] || fail "the socket was left behind"
}

others_may_only_look() {
	require_command setpriv
	box_up
	start_tppd "rules: [$ID]"
	assert_json "$(as_nobody list --json)" '.rules | length == 1'
	assert_status 1 as_nobody del 1
	assert_contains "$ERR" root
	assert_status 1 as_nobody watch --timeout 1s
	assert_contains "$ERR" root
	assert_status 1 as_nobody exec 127.0.0.1 -e 'PUSH [Switch:ID]'
	assert_contains "$ERR" "may not act as application 'builtin'"
	assert_status 1 as_nobody trace 127.0.0.1
	assert_contains "$ERR" "use sudo"
	assert_eq "$(ask status .rules)" 1
}

test_case "a reload applies only the difference" applies_only_the_difference
test_case "ports swap numbers and stay attached" swaps_numbers_without_detaching
test_case "a bad reload changes nothing" a_bad_reload_changes_nothing
test_case "a namespace has one tppd" one_tppd_a_namespace
test_case "tppd restarts after a crash, and stops cleanly" restarts_after_a_crash
test_case "users other than root may only look" others_may_only_look
test_done
