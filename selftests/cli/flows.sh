#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The parameters of rating, balancing and engineering, on the command line and in the file.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

options_out_of_range() {
	local action name value verb

	while read -r action name value; do
		[[ $action == te ]] && verb="set" || verb=add
		assert_status 2 tpp "$action" "$verb" "--$name" "$value"
		assert_contains "$ERR" "--$name must be"
	done <<-END
		rate alpha 0
		rate alpha -1
		rate alpha nan
		rate alpha 99999999999999999999
		rate a 0
		rate b 1.5
		rate period 10
		rate period 1h
		rate load 1
		balance policy ecmp
		balance metric mean
		balance gap 0us
		balance gap 501ms
		balance gap automatic
		balance vlans 4095
		balance vlans 10,10
		balance vlans 10,
		balance vlans $(seq -s , 17)
		te policy conga
		te facks maybe
		te interval 2s
		te delta 1
		te peak 101%
		te large-share 0
		te short-dscp 64
		te window 0
		te uplinks $(seq -s , 33)
	END
}

readonly REGISTERS='"Link:AppSpecific_0..Link:AppSpecific_1"'
readonly RCP="apps: [{name: rcp, id: 2, read: [standard, $REGISTERS], write: [$REGISTERS]}]"

# checked STATUS RULE
checked() {
	printf 'rules:\n  - %s\n%s\n' "$2" "$RCP" >"$TMP/tppd.yaml"
	assert_status "$1" tppd --check --config "$TMP/tppd.yaml"
}

rules_in_the_file() {
	checked 0 '{rate: {}}'
	checked 0 '{filter: -p tcp, rate: {Alpha: .inf, a: 0.5, period: 5ms}}'
	checked 0 '{balance: {policy: LetFlow, vlans: [10, 20]}}'
	checked 0 '{balance: {gap: Auto}}'
	checked 0 '{balance: {policy: plb}}'
	checked 1 '{balance: {policy: plb, gap: 1ms}}'
	assert_contains "$ERR" "gap means nothing under the policy plb"
	checked 1 '{rate: {alpha: 0}}'
	assert_contains "$ERR" "tppd.yaml:2:20: alpha must be"
	checked 1 '{balance: {polcy: conga}}'
	assert_contains "$ERR" "did you mean 'policy'"
	checked 1 '{rate: {}, balance: {}}'
	assert_contains "$ERR" "only one"
	checked 1 '{rate: {}, sample: 2}'
}

engineering_in_the_file() {
	checked 0 $'{rate: {}}\nte: {facks: yes, uplinks: [eth1, eth2], delta: auto}'
	checked 1 $'{rate: {}}\nte: {short_dscp: 8, large_dscp: [8]}'
	assert_contains "$ERR" "tppd.yaml:3:5: a DSCP cannot be in both"
	checked 1 $'{rate: {}}\nte: {uplinks: [eth1, eth1]}'
	assert_contains "$ERR" "comes twice"
	checked 0 $'{rate: {}}\nte: {policy: shortest-queue, facks: queue}'
	checked 1 $'{rate: {}}\nte: {policy: hula, uplinks: [eth1, eth2]}'
	assert_contains "$ERR" "cannot choose among a bridge's uplinks"
}

the_manuals_examples_are_valid() {
	local page

	for page in rcp conga; do
		awk '/^```$/ { on = 0 } on; /^```yaml$/ { on = 1 }' \
			"$ROOT"/docs/schemes/{"$page",p4te}.md >"$TMP/good.yaml"
		assert_status 0 tppd --check --config "$TMP/good.yaml"
		assert_contains "$OUT" "rules 1"
	done
}

test_case "options out of range are refused by name" options_out_of_range
test_case "rules in the file, and their faults" rules_in_the_file
test_case "engineering in the file, and its faults" engineering_in_the_file
test_case "the manual's examples are valid" the_manuals_examples_are_valid
test_done
