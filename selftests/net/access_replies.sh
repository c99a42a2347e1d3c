#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Who is answered, how often and at what size:  h1 - s1 - h2, bridged
# guest: 6.1

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/access.sh
. "$ROOT/selftests/access.sh"

answers_are_no_larger() {
	local kind sizes

	for kind in probe reflect echo; do
		sizes=$(both on h1 forge measure "$kind")
		assert_eq "$(awk '$2 > 0 && $2 <= $1' <<<"$sizes" | wc -l)" 2 "$kind: $sizes"
	done
}

# ask_each COUNT
ask_each() {
	local kind

	mark s1 h2
	for kind in probe reflect echo; do
		on h1 forge ask "$kind" "$H1" "$H2" "$1"
		on h1 forge ask "$kind" "$H1_6" "$H2_6" "$1"
	done
}

only_prefixes_are_answered() {
	local prefix

	for prefix in 10.0.0.0/8 fd00::/16; do
		defer everywhere "s1 h2" prefix add "$prefix"
		everywhere "s1 h2" prefix del "$prefix"
	done
	ask_each 1
	wait_for rose h2 'reply_refused == 6 && answered + echoed == 0'
	rose s1 'reply_refused == 2 && reflected == 0'
}

# At this rate there is one answer in each window, of 134 ms.
answers_are_limited() {
	local start=$SECONDS

	defer everywhere "s1 h2" switch set --reply-rate 100000
	everywhere "s1 h2" switch set --reply-rate 1
	ask_each 100
	wait_for rose s1 'reflected + reply_limited == 200'
	rose s1 "reflected <= 8 * ($SECONDS - $start + 1) + 2 && reply_limited > 0"
	rose h2 "answered + echoed <= 8 * ($SECONDS - $start + 1) + 2 && reply_limited > 0"
}

bridged_lab_up
test_case "an answer is never larger than its request" answers_are_no_larger
test_case "only configured prefixes are answered" only_prefixes_are_answered
test_case "answers are rate-limited" answers_are_limited
test_done
