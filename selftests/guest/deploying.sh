#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# docs/guides/install.md as it is printed, on a lab that runs nothing of ours.
# guest: 6.12

# shellcheck source=selftests/faults.sh
. "$(dirname "$0")/../faults.sh"

readonly PAGE=$ROOT/docs/guides/install.md

# configure NODE NUMBER: with that block of YAML.
configure() {
	awk -v wanted="$2" '/^```/ { inside = /yaml/ && ++count == wanted; next } inside' \
		"$PAGE" >"$TMP/$1.yaml"
	spawn on "$1" tppd --config "$TMP/$1.yaml"
	wait_for -t 30 agent_answers "$1"
}

the_commands_work() {
	local node command

	lab_up line:1 --switch ovs --datapath none
	configure h1 1
	configure h2 1
	configure s1 2
	spawn on h1 ping -q -i 0.1 -w "$(scaled 60)" 10.0.0.2
	while read -r node command; do
		assert_status 0 on "${node%#}" bash -c "$command" </dev/null
	done < <(grep -E '^h[12]# ' "$PAGE")
	assert_match "$OUT" 'Switch:ID.1'
}

test_case "two hosts and an Open vSwitch node" the_commands_work
test_done
