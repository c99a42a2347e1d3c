#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# libtpp's example, built as an outside program would be.
#
#	h1 --- s1 --- s2 --- h2
# guest: long

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

export PKG_CONFIG_PATH=$BUILD/lib/pkgconfig

builds_through_pkg_config() {
	local flags

	read -ra flags < <(pkg-config --cflags --libs libtpp)
	cc -Wall -Wextra -Werror -o "$TMP/queues" "$ROOT/libtpp/example/queues.c" \
		"${flags[@]}" -Wl,-rpath,"$BUILD/lib"
	assert_contains "$(ldd "$TMP/queues")" libtpp.so.0
}

prints_each_switch() {
	lab_up line:2
	spawn on h1 ping -q -i 0.02 -w "$(scaled 30)" "$(addr h2)"
	assert_status 0 on h1 "$TMP/queues" "-d $(addr h2)"
	assert_eq "$(wc -l <<<"$OUT")" 10
	assert_match "$OUT" "to $(addr h2): Switch:ID=1 Queue:QueueOccupancy=[0-9]+ Switch:ID=2 "
	assert_lacks "$(on h1 tpp list)" Switch:ID "the rule is removed"
}

require_command cc pkg-config ping
test_case "the example builds through pkg-config" builds_through_pkg_config
test_case "the example prints each switch's queue" prints_each_switch
test_done
