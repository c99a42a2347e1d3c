#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Each node has a cgroup, which holds its programs and sockets and goes with the lab.
# guest: 6.1

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
require_root

# cgroup_of FILE: the path in such as /proc/PID/cgroup.
cgroup_of() {
	sed -n 's/^0:://p' "$@"
}

bare_lab() {
	lab_up line:1 --datapath none
	node_field h1 cgroup >/dev/null || skip "this machine gives a lab no cgroups"
}

# is_gone FOLDER_DESCRIPTOR: a removed cgroup has no files.
is_gone() {
	[[ ! -e /dev/fd/$1/cgroup.threads ]] || fail "the cgroup is left"
	[[ ! -e /run/tpp/lab/$LAB ]] || fail "the lab's folder is left"
	assert_lacks "$(</proc/self/mountinfo)" "$LAB"
}

programs_join() {
	bare_lab
	assert_eq "$(on h1 cat /proc/self/cgroup | cgroup_of)" "/tpp.$LAB/h1"
	assert_eq "$(on s1 cat /proc/self/cgroup | cgroup_of)" "/tpp.$LAB/s1"
	assert_eq "$("$BUILD/selftests/packet/enter" "/run/netns/$(netns h2)" \
		cat /proc/self/cgroup | cgroup_of)" "/tpp.$LAB/h2"
	assert_eq "$(find "/run/tpp/lab/$LAB/cgroup" -mindepth 1 -type d -printf '%P\n' |
		sort | xargs)" "h1 h2 s1"
}

agents_have_their_own() {
	local config

	lab_up line:1
	node_field h1 cgroup >/dev/null || skip "this machine gives a lab no cgroups"
	config=$(node_field h1 config)
	assert_eq "$(cgroup_of "/proc/$(node_field h1 pid)/cgroup")" "/tpp.$LAB/h1"
	assert_contains "$(<"$config")" "cgroup: $(node_field h1 cgroup)"
	ip netns exec "$(netns h1)" tppd --check --config "$config"
}

# doctor_says NODE JQ_CONDITION: of its findings on the cgroup.
doctor_says() {
	on "$1" tpp doctor --json | jq -e "[.checks[] | select(.check == \"cgroup\")] | $2"
}

doctor_misses_the_cgroup() {
	lab_up line:1
	node_field h1 cgroup >/dev/null || skip "this machine gives a lab no cgroups"
	doctor_says h1 'any' || skip "this datapath takes no cgroup"
	doctor_says h1 '[.[].status] == ["ok"]'
	doctor_says s1 '. == []'
	sed -i 's/^cgroup: .*/cgroup: none/' "$(node_field h1 config)"
	kill -s HUP "$(node_field h1 pid)"
	wait_for doctor_says h1 '.[0] | .status == "warn" and (.mend | contains("findmnt"))'
}

# sockets_are_in NODE: a condition. ss gives a cgroup's path or its ID. It finds
# the path by the first mount of cgroup2, which in a node may be another lab's.
sockets_are_in() {
	local id

	id=$(printf %x "$(stat -c %i "$(node_field "$1" cgroup)")")
	nsenter "--net=/run/netns/$(netns "$1")" ss -Htn --cgroup state established |
		grep -E "cgroup:(unreachable:$id|/(.*/)?$1)( |$)"
}

traffic_sockets_join() {
	bare_lab
	spawn "$@" tpp lab traffic bulk --name "$LAB" --pairs h1:h2 --duration "$(scaled 20)s"
	wait_for sockets_are_in h1
	wait_for sockets_are_in h2
	stop "$JOB" INT
}

# As from a login under systemd, where no thread may move by itself.
from_another_domain() {
	local root home

	root=$(findmnt -nt cgroup2 -o TARGET | grep -m 1 ^/sys/) || skip "cgroup2 is not mounted"
	home=$root/tpp-test.$(unique_name)
	mkdir "$home" || skip "cgroups cannot be made"
	defer wait_for rmdir "$home"
	# shellcheck disable=SC2016
	set -- sh -c 'echo 0 >"$0/cgroup.procs" && exec "$@"' "$home"
	traffic_sockets_join "$@"
	assert_eq "$("$@" tpp lab exec --name "$LAB" h1 cat /proc/self/cgroup | cgroup_of)" \
		"/tpp.$LAB/h1"
}

down_removes_them() {
	bare_lab
	exec 3<"/run/tpp/lab/$LAB/cgroup"
	mkdir "$(node_field h1 cgroup)/inner"
	spawn on h1 unshare --net sh -c "touch $TMP/left; exec sleep 600"
	wait_for test -e "$TMP/left"
	lab_down
	is_gone 3
	assert_eq "$(cgroup_of "/proc/$JOB/cgroup")" /
}

# There the machine's mount is hidden, and a careless new one would reset its options.
down_works_from_a_node() {
	local options

	options=$(findmnt -nt cgroup2 -o FS-OPTIONS | sort -u) || true
	bare_lab
	exec 3<"/run/tpp/lab/$LAB/cgroup"
	on h1 tpp lab down --name "$LAB"
	is_gone 3
	[[ -z $options ]] || assert_eq "$(findmnt -nt cgroup2 -o FS-OPTIONS | sort -u)" "$options"
}

a_lab_does_without() {
	local root

	root=$(findmnt -nt cgroup2 -o TARGET | grep -m 1 ^/sys/) || skip "cgroup2 is not mounted"
	LAB=$(unique_name)
	defer tpp lab down --name "$LAB"
	# The namespaces are mounted where only this shell sees them, so it does all.
	assert_status 0 unshare --mount sh -ec "mount -o remount,bind,ro $root
		trap 'tpp lab down --name $LAB' EXIT
		tpp lab up line:1 --name $LAB --datapath $TPP_TEST_DATAPATH --json >$TMP/lab
		grep ^cgroup /run/tpp/lab/$LAB/h1.yaml
		tpp lab exec --name $LAB h1 true"
	assert_match "$ERR" "^[^"$'\n'"]*cannot give the nodes cgroups: Read-only[^"$'\n'"]*$"
	assert_eq "$OUT" "cgroup: none"
	assert_json "$(<"$TMP/lab")" '[.nodes[].cgroup] == [null, null, null]'
}

test_case "programs join their node's cgroup" programs_join
test_case "an agent is in its node's, and is told of it" agents_have_their_own
test_case "doctor warns of a host without one" doctor_misses_the_cgroup
test_case "the traffic's sockets are in their hosts'" traffic_sockets_join
test_case "so too from a cgroup that is not the root" from_another_domain
test_case "down removes them, and ends no outsider" down_removes_them
test_case "down removes them from inside a node" down_works_from_a_node
test_case "where they cannot be made, the lab warns and does without" a_lab_does_without
test_done
