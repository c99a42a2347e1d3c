#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# A file without an end is refused at its limit, within 512 MB of address space.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

capped() {
	prlimit --as=$((512 << 20)) timeout "$(scaled 30)" "$@"
}

# refuses WORDS HEAD LINE COMMAND...: one endless line, then HEAD and endless LINEs.
refuses() {
	assert_status 1 capped "${@:4}" /dev/zero
	assert_lacks "$ERR" "out of memory"
	assert_status 1 capped "${@:4}" <(echo "$2" && yes -- "$3")
	assert_contains "$ERR" "$1"
}

test_case "a configuration" refuses "larger than" prefixes: "- 10.0.0.0/8" tppd --check --config
test_case "the collector's" refuses "larger than" rules: "- {}" tpp-collector --check --config
test_case "a program" refuses "too long" "" "# nothing" tpp asm
test_case "a topology" refuses "larger than" links: "- [a, b]" tpp plan
test_case "requests" refuses "larger than" requests: "- {}" tpp plan powerlaw:20
test_case "a deployment" refuses "larger than" "" "# nothing" tpp deploy
test_done
