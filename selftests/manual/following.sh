#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# A page whose commands do not do what it shows must fail its test.

# shellcheck source=selftests/manual.sh
. "$(dirname "$0")/../manual.sh"

# follows STATUS LINE...: of a page with these lines, where ~~~ stands for a fence.
follows() {
	printf '%s\n' "${@:2}" | tr '~' '`' >"$TMP/page.md"
	ROOT=$TMP assert_status "$1" eval '(follow_page page.md)'
}

only_true_pages_pass() {
	follows 0 '<!-- test: file a -->' '~~~text' 'hops:  3' 'NAME  LOAD' '~~~' \
		'~~~console' '# cat a' 'hops: 5' 'NAME LOAD' '...' '~~~'
	follows 1 '~~~console' '# echo NAME' 'NAME LOAD' '# true' '~~~'
	follows 1 '~~~console' '# echo hop: 3' 'hops: 3' '~~~'
	follows 1 '<!-- test: shows s2 -->' '~~~console' '# echo s1' '~~~'
	follows 1 '~~~console' '# false' '~~~'
	follows 0 '<!-- test: status 1 -->' '~~~console' '# false' '~~~'
	follows 0 '<!-- test: until -->' '~~~console' '# echo >>a; grep -c "" a | grep 3' '~~~'
	follows 1 '<!-- test: skip none is left -->' '~~~sh' 'true' '~~~'
	follows 1 '<!-- test: stauts 1 -->' '~~~sh' 'true' '~~~'
}

# shellcheck disable=SC2016 # the page's shell expands them
jobs_labs_and_parts() {
	follows 0 '~~~console' '# sh -c "echo \$\$ >pid; exec sleep 100" &' '~~~' '<!-- test: until -->' \
		'~~~console' '# test -s pid' '~~~' '~~~console' '# kill %1' '# test ! -e /proc/$(cat pid)' '~~~'
	follows 1 '~~~console' '# echo --lab default tpp.default.h1 /run/tpp/lab/default | grep "[d]efault"' '~~~'
	follows 1 '~~~sh' false '~~~' '## B' '~~~sh' true '~~~' '## C' '~~~sh' false '~~~'
	ROOT=$TMP assert_status 0 eval '(follow_page page.md "## B" "## C")'
	ROOT=$TMP assert_status 1 eval '(follow_page page.md "## B")'
	ROOT=$TMP assert_status 1 eval '(follow_page page.md "## None")'
}

test_case "only a page that is true passes" only_true_pages_pass
test_case "a page can end a job, never gets the default lab, and can be followed in part" jobs_labs_and_parts
test_done
