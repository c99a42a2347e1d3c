#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Follows the guides to control loops and experiments, with the library and the
# examples as `make install` leaves them.

# shellcheck source=selftests/manual.sh
. "$(dirname "$0")/../manual.sh"

readonly PREFIX=$TMP/usr

install_privately() {
	MAKEFLAGS='' make -s -C "$ROOT" "B=$(realpath --relative-base "$ROOT" "$BUILD")" \
		install-library install-docs PREFIX="$PREFIX"
}

# test_guide NAME: follows the installed page, whose /usr becomes ours.
test_guide() {
	local docs=$PREFIX/share/doc/tpp page=docs/guides/$1.md

	sed -i "s| /usr/share/| $PREFIX/share/|" "$docs/$page"
	ROOT=$docs test_page "$page"
}

require_root
require_command cc pkg-config nc jq lowdown
export PKG_CONFIG_PATH=$PREFIX/lib/pkgconfig LD_RUN_PATH=$PREFIX/lib
install_privately >"$TMP/install.log" 2>&1 || fail "make install: $(<"$TMP/install.log")"
test_guide control-loop
test_guide experiments
test_done
