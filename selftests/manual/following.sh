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

test_case "only a page that is true passes" only_true_pages_pass
test_done
