#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Runs each `sh` block outside the guides that builds a lab, as it is printed.

# shellcheck source=selftests/manual.sh
. "$(dirname "$0")/../manual.sh"

# Those that start with sudo or in a guest need another kernel.
extract_examples() {
	awk -v to="$TMP/example." '
		/^```sh/ { inside = 1; text = ""; line = FNR; next }
		/^```/ && inside && text ~ /\ntpp lab up/ && text !~ /\n(sudo|selftests)/ {
			name = FILENAME
			sub(/.*\//, "", name)
			printf "%s\n", text >(to name ":" line)
		}
		/^```/ { inside = 0 }
		inside { text = text "\n" $0 }' "$ROOT/README.md" "$ROOT"/docs/{reference,schemes,design}/*.md
}

runs() {
	cd "$ROOT"
	! grep -q -- --brokers "$1" || command -v nats-server ||
		require_download nats-server make -s -C "$ROOT" "B=$BUILD" nats-server
	use_own_lab "$(mktemp -dup "$TMP")"
	# The README puts the build on the PATH, which is there already.
	sed '/^export PATH=/d' "$1" | TMPDIR=$TMP timeout "$(scaled 60)" bash -e
}

require_root
extract_examples
for example in "$TMP"/example.*; do
	test_case "${example#*/example.}" runs "$example"
done
test_done
