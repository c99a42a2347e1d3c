#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Writes that race, and writes that are lost:  h1 ... hN - s1 - s2 - the rest
# guest: 6.12

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/access.sh
. "$ROOT/selftests/access.sh"

# Each node takes seconds to start under emulation.
HOSTS=$((TPP_TEST_SLOW > 2 ? 2 : 4))

no_update_is_lost() {
	local each=$((20000 / TPP_TEST_SLOW / TPP_TEST_SLOW + 300)) jobs=() i

	((${#CPUS[@]} > 1)) || skip "needs two CPUs"
	# A fast machine passes the default limit, and each writer needs every answer.
	everywhere "s1 s2" switch set --reply-rate 10000000
	for i in 1 2 3 4; do
		spawn on "h$((i % HOSTS + 1))" taskset -c "${CPUS[i % 2]}" \
			writer race "${DSTS[i / 3]}" "$each" >"$TMP/race.$i"
		jobs+=("$JOB")
	done
	for i in "${jobs[@]}"; do
		await "$i" 60
	done
	assert_json "$(on h1 tpp exec "${DSTS[0]}" --app lab --wide --reflect --json \
		-e 'PUSH [Link:AppSpecific_0]')" "[.hops[][]] == [4 * $each]"
	assert_json "$(jq -s . "$TMP"/race.*)" 'map(.lost) | add > 0'
	note "$((4 * each)) increments; $(jq -s 'map(.lost) | add' "$TMP"/race.*) tries lost a race"
}

# One packet in ten, either way, alone and in pairs.
a_write_is_never_applied_twice() {
	local dst tally

	require_command nft
	on s1 nft -f - <<-EOF
		table inet loss {
			chain through {
				type filter hook forward priority 0
				numgen inc mod 50 { 3, 14, 15, 28, 41 } drop
			}
		}
	EOF
	for dst in "${DSTS[@]}"; do
		# On one CPU, so that no copy is still on its way when the next step begins.
		tally=$(on h1 taskset -c "${CPUS[0]}" writer retry "$dst" $((300 / TPP_TEST_SLOW + 20)))
		assert_json "$tally" '.done > 0 and .retried > 0 and .failed + .unknown > 0'
		note "$dst: $tally"
	done
}

CPUS=()
for ((cpu = 0; cpu < $(nproc --all) && ${#CPUS[@]} < 2; cpu++)); do
	! taskset -c $cpu true 2>/dev/null || CPUS+=("$cpu")
done
lab_up "dumbbell:$HOSTS" --rate none
DSTS=("$(addr "h$((HOSTS + 1))")" "$(addr6 "h$((HOSTS + 1))")")
test_case "hosts that increment one register lose no update" no_update_is_lost
test_case "under loss a write is reported truly, and never applied twice" a_write_is_never_applied_twice
test_done
