# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# What the tests of access control share. Source lib.sh first.

# Users that need not exist.
# shellcheck disable=SC2034
readonly ALICE=60001 BOB=60002 EVE=60003 OPS=60010

require_root
require_command setpriv

# Users run copies, since the build may be in a folder closed to them.
chmod 755 "$TMP"
install -D -t "$TMP/bin" "$BUILD/bin/tpp" "$BUILD"/selftests/access/{forge,frames,writer}
PATH=$TMP/bin:$PATH

# user USER[:GROUP] NODE: sets USER_COMMAND, which runs a command as them there.
user() {
	local groups=(--clear-groups)

	[[ $1 != *:* ]] || groups=(--groups "${1#*:}")
	USER_COMMAND=(nsenter "--net=/run/netns/tpp.$LAB.$2"
		setpriv --reuid "${1%:*}" --regid "${1%:*}" "${groups[@]}")
}

# as USER[:GROUP] NODE COMMAND...
as() {
	user "$1" "$2"
	"${USER_COMMAND[@]}" "${@:3}"
}

# refused WORDS COMMAND...: it fails, and says why in these words.
refused() {
	assert_status 1 "${@:2}"
	assert_contains "$ERR" "$1"
}

# everywhere "NODE..." TPP_ARGUMENT...
everywhere() {
	local node

	for node in $1; do
		on "$node" tpp "${@:2}"
	done
}
