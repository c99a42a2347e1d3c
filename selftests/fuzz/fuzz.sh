#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Fuzzes each parser under ASan and UBSan: briefly and with a fixed seed, or for
# TPP_FUZZ_SECONDS each with a corpus that is kept. TPP_FUZZ_TARGETS narrows it.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

readonly FUZZER=$BUILD/selftests/fuzz/fuzz KEPT=$BUILD/fuzz
export UBSAN_OPTIONS=print_stacktrace=1

survives() {
	local corpus=$TMP/$1 limits=(-seed=1 -runs=20000 -max_total_time=1)

	if [[ -n ${TPP_FUZZ_SECONDS-} ]]; then
		corpus=$KEPT/$1 limits=("-max_total_time=$TPP_FUZZ_SECONDS")
	fi
	mkdir -p "$corpus" "$KEPT"
	# Some parsers print their refusals, so stderr is closed to all but findings.
	TPP_FUZZ_TARGET=$1 TPP_FUZZ_SEEDS=$corpus "$FUZZER" "${limits[@]}" -timeout=20 \
		-close_fd_mask=2 -verbosity=0 -print_funcs=0 -print_final_stats=1 \
		"-artifact_prefix=$KEPT/$1-" "$corpus" 2>&1 | tee "$TMP/log"
	[[ -e $corpus/seed-1 ]] || fail "$1 has no seed"
	note "$(awk '/executed_units/ { print $2 }' "$TMP/log") inputs"
}

targets=${TPP_FUZZ_TARGETS:-$("$FUZZER" | sort)}
for target in $targets; do
	test_case "$target" survives "$target"
done
test_done
