#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The manual's links, in the tree and once it is installed.
# shellcheck disable=SC2016 # Markdown has backquotes

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

# pages FOLDER
pages() {
	find "$1/README.md" "$1/docs" -name '*.md' | sort
}

anchors_of() {
	sed -nE '/^```/,/^```/d; /^#+ /{s/^#+ //; s/[^[:alnum:] _-]//g; s/ /-/g; s/.*/\L&/p}' "$1"
}

links_of() {
	sed '/^```/,/^```/d' "$1" | grep -oP '(\]\(|src=")\K(?!https?:)[^)"]+' || true
}

# broken_links FOLDER
broken_links() {
	local page link file
	local -A anchors

	for page in $(pages "$1"); do
		for link in $(links_of "$page"); do
			file=$page
			[[ $link == '#'* ]] || file=${page%/*}/${link%#*}
			[[ ! -f $file || $link != *'#'* || -n ${anchors[$file]-} ]] ||
				anchors[$file]=$'\n'$(anchors_of "$file")$'\n'
			[[ -f $file && ($link != *'#'* || ${anchors[$file]} == *$'\n'"${link#*#}"$'\n'*) ]] ||
				echo "${page#"$1"/}: there is no $link"
		done
	done
}

# Where there is no source for a link to lead to.
installed_links_lead_somewhere() {
	mkdir "$TMP/doc"
	cp -r "$ROOT/README.md" "$ROOT/docs" "$TMP/doc"
	assert_eq "$(broken_links "$TMP/doc")" ""
	echo '[a](../Makefile) [b](#nowhere)' >>"$TMP/doc/docs/schemes.md"
	assert_eq "$(broken_links "$TMP/doc" | wc -l)" 2 "links that were broken on purpose"
}

the_contents_list_every_page() {
	local page

	for page in $(cd "$ROOT/docs" && find . -name '*.md' ! -name README.md -printf '%P\n'); do
		grep -qF "]($page)" "$ROOT/docs/README.md" || fail "docs/README.md lacks $page"
	done
}

named_files_exist() {
	local path

	cd "$ROOT"
	assert_eq "$({
		pages . | xargs grep -ohP '`\K(agent|kmod|libtpp|selftests|tools)/[a-z0-9_./-]*(?=`)'
		grep -rohIP '(?<![a-z/])docs/[a-z0-9/-]+\.md' agent kmod libtpp selftests tools
	} | sort -u | while read -r path; do [[ -e $path ]] || echo "$path"; done)" ""
}

test_case "every link leads somewhere, without the source too" installed_links_lead_somewhere
test_case "the contents list every page" the_contents_list_every_page
test_case "the files and pages that are named exist" named_files_exist
test_done
