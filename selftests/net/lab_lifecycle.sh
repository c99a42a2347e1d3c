#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Labs come and go whole, side by side, and commands run in them unchanged.
# guest: long

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
require_root

# Sets LAB, and makes $TMP/mock hold a tpp that prefers the programs beside it.
prepare_mocks() {
	LAB=$(unique_name)
	defer tpp lab down --name "$LAB"
	rm -rf "$TMP/mock" "$TMP/pids"
	mkdir "$TMP/mock"
	cp "$BUILD/bin/tpp" "$TMP/mock/"
}

# mock PROGRAM SCRIPT
mock() {
	printf '#!/bin/sh\necho $$ >>%q\n%s\n' "$TMP/pids" "$2" >"$TMP/mock/$1"
	chmod +x "$TMP/mock/$1"
}

nothing_is_left() {
	local pid

	assert_lacks "$(ip netns list)" "$LAB"
	[[ ! -e /run/tpp/lab/$LAB ]] || fail "its folder is left"
	assert_eq "$(find /sys/fs/cgroup -maxdepth 2 -name "tpp.$LAB")" "" cgroups
	[[ -e $TMP/pids ]] || return 0
	while read -r pid; do
		wait_for has_ended "$pid"
	done <"$TMP/pids"
}

failed_plumbing_leaves_nothing() {
	prepare_mocks
	mock tc 'echo "no such qdisc" >&2; exit 1'
	assert_status 1 "$TMP/mock/tpp" lab up line:2 --name "$LAB" --datapath none
	assert_contains "$ERR" "tc failed on s1"
	assert_contains "$ERR" "no such qdisc"
	nothing_is_left
}

failed_agent_leaves_nothing() {
	prepare_mocks
	mock tppd 'case $* in *h1.yaml) echo "out of luck" >&2; exit 1;; esac; exec sleep 60'
	assert_status 1 "$TMP/mock/tpp" lab up line:2 --name "$LAB" --datapath bpf
	assert_contains "$ERR" "tppd on h1 did not start"
	assert_contains "$ERR" "out of luck"
	nothing_is_left
}

# stop_midway SIGNAL PROGRAM: signal an `up` that waits for PROGRAM.
stop_midway() {
	prepare_mocks
	mock tppd 'exec sleep 60'
	mock "$2" 'exec sleep 60'
	spawn "$TMP/mock/tpp" lab up line:2 --name "$LAB" --datapath bpf
	wait_for test -s "$TMP/pids"
	stop "$JOB" "$1"
	assert_eq "$STATUS" $((128 + $(kill -l "$1")))
}

interrupt_leaves_nothing() {
	stop_midway "$@"
	nothing_is_left
}

down_clears_a_killed_up() {
	stop_midway KILL tppd
	assert_json "$(tpp lab list --json)" \
		".labs[] | select(.name == \"$LAB\") | .state == \"incomplete\""
	assert_status 1 tpp lab show --name "$LAB"
	lab_down
	nothing_is_left
}

up_clears_a_killed_up() {
	stop_midway KILL tppd
	tpp lab up line:1 --name "$LAB" --datapath none
	assert_eq "$(ip netns list | grep -c "$LAB")" 3
	on h1 ping -c 1 h2
	lab_down
	nothing_is_left
}

labs_coexist() {
	local first

	lab_up line:1 --datapath none
	first=$LAB
	# One name begins with the other.
	LAB=$first-h1
	defer tpp lab down --name "$LAB"
	tpp lab up line:3 --name "$LAB" --datapath none
	tpp lab down --name "$first"
	assert_contains "$(on h1 ping -4 -c 1 h2)" ttl=61
}

one_of_two_racing_ups_wins() {
	local first wins=0

	LAB=$(unique_name)
	defer tpp lab down --name "$LAB"
	spawn tpp lab up line:3 --name "$LAB" --datapath none 2>"$TMP/first"
	first=$JOB
	spawn tpp lab up line:3 --name "$LAB" --datapath none 2>"$TMP/second"
	! await "$first" || wins=$((wins + 1))
	! await "$JOB" || wins=$((wins + 1))
	assert_eq "$wins" 1
	assert_contains "$(cat "$TMP/first" "$TMP/second")" "already up"
	on h1 ping -c 1 h2
}

down_ends_only_the_labs_processes() {
	local outsider

	lab_up line:1 --datapath none
	spawn sleep 60
	outsider=$JOB
	spawn on s1 sh -c "trap '' TERM; touch $TMP/deaf; exec sleep 60"
	wait_for test -e "$TMP/deaf"
	lab_down
	has_ended "$JOB"
	assert_fails has_ended "$outsider"
}

own_network() {
	ip -o link
	ip route
	ip -6 route
	sysctl net.ipv4.ip_forward net.ipv4.conf net.ipv6.conf net.ipv4.neigh \
		net.ipv4.fib_multipath_hash_policy
}

# The caller is a node of another lab, where nothing else changes things.
callers_network_is_untouched() {
	local inner before

	lab_up line:1 --datapath none
	inner=$(unique_name)
	defer tpp lab down --name "$inner"
	snapshot() {
		nsenter "--net=/run/netns/$(netns h1)" bash -c "$(declare -f own_network); own_network"
	}
	before=$(snapshot)
	nsenter "--net=/run/netns/$(netns h1)" tpp lab up leafspine:2,2,1 --name "$inner" --datapath none
	assert_eq "$(snapshot)" "$before"
}

exec_is_transparent() {
	lab_up line:1 --datapath none
	assert_status 42 on h1 sh -c 'echo out; echo err >&2; exit 42'
	assert_eq "$OUT/$ERR" out/err
	assert_eq "$(echo in | on h1 cat)" in
	assert_eq "$(on h1 printf '%s|' 'a  b' --name '' '*')" 'a  b|--name||*|'
	assert_eq "$(on h1 -- pwd)" "$(pwd -P)"
	assert_eq "$(on s1 ls /sys/class/net | grep ^eth | xargs)" "eth1 eth2"
	assert_eq "$(env PATH=/usr/bin:/bin "$BUILD/bin/tpp" lab exec --name "$LAB" h1 \
		sh -c 'command -v tpp')" "$(realpath "$BUILD/bin/tpp")"

	spawn on h1 sh -c "trap 'exit 7' USR1; touch $TMP/set; sleep 60 & wait"
	wait_for test -e "$TMP/set"
	stop "$JOB" USR1
	assert_eq "$STATUS" 7
}

exec_names_what_is_missing() {
	lab_up line:2 --datapath none
	assert_status 1 on h3 true
	assert_contains "$ERR" "h1 to h2 and s1 to s2"
	assert_status 127 on h1 no-such-program
	assert_contains "$ERR" no-such-program
}

foreign_state_can_be_taken_down() {
	lab_up line:1 --datapath none
	sed -i 's/"version": 1/"version": 2/' "/run/tpp/lab/$LAB/lab.json"
	assert_status 1 on h1 true
	assert_contains "$ERR" "another version"
	lab_down
	assert_lacks "$(ip netns list)" "$LAB"
}

# refuses_without MODULE MESSAGE OPTION...
refuses_without() {
	if [[ -d /sys/module/$1 ]] || modprobe --dry-run "$1" &>/dev/null; then
		skip "this kernel has $1"
	fi
	prepare_mocks
	assert_status 1 tpp lab up line:1 --name "$LAB" "${@:3}"
	assert_contains "$ERR" "$2"
	nothing_is_left
}

test_case "a failing tool leaves nothing" failed_plumbing_leaves_nothing
test_case "a failing agent leaves nothing" failed_agent_leaves_nothing
for signal in INT TERM; do
	test_case "SIG$signal while wiring leaves nothing" interrupt_leaves_nothing $signal tc
	test_case "SIG$signal while agents start leaves nothing" interrupt_leaves_nothing $signal tppd
done
test_case "down clears what SIGKILL left" down_clears_a_killed_up
test_case "up clears what SIGKILL left" up_clears_a_killed_up
test_case "labs coexist" labs_coexist
test_case "of two ups with one name, one wins" one_of_two_racing_ups_wins
test_case "down ends the lab's processes and no others" down_ends_only_the_labs_processes
test_case "the caller's network is untouched" callers_network_is_untouched
test_case "exec keeps status, streams, arguments and signals" exec_is_transparent
test_case "exec names a missing node or program" exec_names_what_is_missing
test_case "a lab of another version can be taken down" foreign_state_can_be_taken_down
test_case "--switch ovs is refused where the kernel lacks it" \
	refuses_without openvswitch "no Open vSwitch datapath" --switch ovs --datapath none
test_case "--datapath kmod is refused without the module" \
	refuses_without tpp "insmod tpp.ko" --datapath kmod
test_done
