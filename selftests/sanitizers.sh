#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The unit tests and those of the commands again, built with ASan and UBSan.
# timeout: 1800
# background: 10

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/lib.sh"
cd "$ROOT" || exit

readonly SANITIZED=$BUILD/sanitized
readonly FLAGS='-fsanitize=address,undefined -fno-sanitize-recover=all'

# The eBPF programs take long to compile, and would come out the same.
build() {
	mkdir -p "$SANITIZED"
	cp -a "$BUILD/bpf" "$SANITIZED/"
	MAKEFLAGS='' make -s -j "$(nproc)" "B=$(realpath --relative-base . "$SANITIZED")" \
		CFLAGS="-O0 -g1 $FLAGS" all unit-tests >/dev/null
}

# A test that expects a failure would take a sanitizer's status for it.
nothing_was_reported() {
	assert_eq "$(find "$TMP" -name 'report.*' -exec cat {} +)" ""
}

test_case "it builds" build
export ASAN_OPTIONS=log_path=$TMP/report:exitcode=86 UBSAN_OPTIONS=log_path=$TMP/report:exitcode=86
relay_tap sanitized < <(TPP_BUILD=$SANITIZED TPP_TEST_SLOW=$((4 * TPP_TEST_SLOW)) selftests/run --tap \
	selftests/unit selftests/cli/{asm,commands,flows,plan,predict,topology_formats,tppd_check}.sh)
test_case "no sanitizer has anything to report" nothing_was_reported
test_done
