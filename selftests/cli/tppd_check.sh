#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# tppd's command line and its check-only mode.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

help_and_misuse() {
	assert_status 0 tppd --help
	assert_contains "$OUT" --check
	assert_status 2 tppd --chek
	assert_status 2 tppd file.yaml
	assert_contains "$ERR" --config
}

the_manuals_example_is_valid() {
	awk '/^```$/ { on = 0 } on; /^```yaml$/ { on = 1 }' \
		"$ROOT/docs/reference/configuration.md" >"$TMP/good.yaml"
	assert_status 0 tppd --check --config "$TMP/good.yaml"
	assert_contains "$OUT" "ports 2, prefixes 2, apps 1, rules 2"
}

checking_has_no_effect() {
	echo "log: {path: $TMP/results}" >"$TMP/log.yaml"
	assert_status 0 tppd --check --config "$TMP/log.yaml"
	[[ ! -e $TMP/results ]] || fail "the check made the log file"
}

an_error_names_place_and_mend() {
	printf 'version: 1\nports:\n  - {name: eth0, rol: host}\n' >"$TMP/bad.yaml"
	assert_status 1 tppd --check --config "$TMP/bad.yaml"
	assert_contains "$ERR" "bad.yaml:3:18: unknown key 'rol'; did you mean 'role'?"
}

# cgroup_is_refused VALUE MESSAGE
cgroup_is_refused() {
	printf 'version: 1\ncgroup: %s\n' "$1" >"$TMP/bad.yaml"
	assert_status 1 tppd --check --config "$TMP/bad.yaml"
	assert_contains "$ERR" "bad.yaml:2:9: cgroup: $2"
}

a_cgroup_is_checked() {
	cgroup_is_refused "$TMP" "$TMP is no cgroup of version 2"
	cgroup_is_refused "$TMP/absent" "cannot open $TMP/absent: No such file"
	cgroup_is_refused system.slice "give a whole path"
	echo "cgroup: None" >"$TMP/good.yaml"
	assert_status 0 tppd --check --config "$TMP/good.yaml"
}

# carrier_is_refused MESSAGE LINE CARRIER
carrier_is_refused() {
	printf 'rules:\n  - %s\n    carrier: %s\n' "$2" "$3" >"$TMP/bad.yaml"
	assert_status 1 tppd --check --config "$TMP/bad.yaml"
	assert_contains "$ERR" "bad.yaml:$1"
}

carriers_are_checked() {
	carrier_is_refused "3:14: carrier: the TCP option has room only for a program of PUSHes" \
		"program: CEXEC [Switch:ID], 2; PUSH [Link:MTU]" tcp
	carrier_is_refused "4:14: carrier: the IPv6 option takes a program of at most 255 bytes" \
		$'program: PUSH [Link:MTU]\n    hops: 200' ipv6
	carrier_is_refused "3:14: carrier: use auto, tcp, ipv6, udp or ethernet" "program: PUSH [Link:MTU]" ip
	carrier_is_refused "2:5: a 'rate', 'balance' or 'route' rule may also have only" "balance: {}" tcp
}

other_files_are_refused() {
	assert_status 1 tppd --check --config "$TMP/absent"
	assert_contains "$ERR" "No such file"
	assert_status 1 tppd --check --config "$TMP"
	assert_contains "$ERR" "directory"
	assert_status 1 tppd --check --config /dev/zero
	assert_contains "$ERR" "larger than 8 MiB"
}

rules() {
	echo rules:
	seq -f "- {program: 'PUSH [Switch:ID]', filter: -p tcp --dport %g}" "$1"
}

rules_have_a_limit() {
	rules 16000 >"$TMP/many.yaml"
	assert_status 0 tppd --check --config "$TMP/many.yaml"
	rules 16001 >"$TMP/many.yaml"
	assert_status 1 tppd --check --config "$TMP/many.yaml"
	assert_contains "$ERR" "the limit is 16000"
}

# is_refused WORDS: the file on stdin reads well, but a start would refuse it.
is_refused() {
	cat >"$TMP/refused.yaml"
	assert_status 1 tppd --check --config "$TMP/refused.yaml"
	assert_contains "$ERR" "$1"
}

what_a_start_would_refuse_is_refused() {
	seq -f "- {balance: {}, filter: -p tcp --dport %g}" 65 | sed 1irules: |
		is_refused ":66:3: there may be at most 64 rate and balance rules"
	seq -f "- {program: 'PUSH [Switch:ID]', priority: %g}" 1025 | sed 1irules: |
		is_refused ":1026:3: 1024 rules already have filters that are very similar to this one"
	is_refused ":1:9: RCP* needs an application" <<<"rules: [{rate: {}}]"
	is_refused "give tppd a 'cluster' section" <<-END
		apps: [{name: r, id: 2, write: ["PacketMetadata:OutputPort"]}]
		rules: [{route: {policy: pfr}, app: r}]
	END
}

test_case "help and misuse" help_and_misuse
test_case "the manual's example is valid" the_manuals_example_is_valid
test_case "checking has no effect" checking_has_no_effect
test_case "an error names its place and mend" an_error_names_place_and_mend
test_case "a cgroup is checked" a_cgroup_is_checked
test_case "a carrier must suit its rule" carriers_are_checked
test_case "other files are refused" other_files_are_refused
test_case "rules have a limit" rules_have_a_limit
test_case "what a start would refuse is refused" what_a_start_would_refuse_is_refused
test_done
