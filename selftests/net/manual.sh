#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Runs each example of the README and docs/ that builds a lab, as it is printed.
# guest: no

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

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
		inside { text = text "\n" $0 }' "$ROOT/README.md" "$ROOT"/docs/*.md
}

# With a /run of its own, so that the default lab is not the user's.
runs() {
	cd "$ROOT"
	# shellcheck disable=SC2016
	TMPDIR=$TMP unshare --mount bash -c 'mount -t tmpfs run /run || exit
		trap "tpp lab down" EXIT
		timeout "$1" bash -e' - "$(scaled 60)" <"$1"
}

links_lead_somewhere() {
	local page link file

	for page in "$ROOT/README.md" "$ROOT"/docs/*.md; do
		while read -r link; do
			file=$page
			[[ $link == '#'* ]] || file=${page%/*}/${link%#*}
			[[ -e $file ]] || fail "${page##*/}: there is no $link"
			[[ $link != *'#'* ]] ||
				sed -nE '/^#+ /{s/^#+ //; s/[^[:alnum:] _-]//g; s/ /-/g; s/.*/\L&/p}' "$file" |
				grep -xF "${link#*#}" >/dev/null || fail "${page##*/}: there is no $link"
		done < <(grep -oP '\]\(\K(?!https?:)[^)]+' "$page")
	done
}

test_case "every link leads somewhere" links_lead_somewhere
require_root
extract_examples
for example in "$TMP"/example.*; do
	test_case "${example#*/example.}" runs "$example"
done
test_done
