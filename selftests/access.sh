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

# h1 - s1 - h2. Sets H1, H1_6, H2 and H2_6 to the hosts' addresses.
bridged_lab_up() {
	lab_up line:1 --switch bridge --rate none
	read -r H1 H1_6 H2 H2_6 < <(lab_query '[.nodes[] | select(.role == "host") | .addr, .addr6] | join(" ")')
}

declare -A BEFORE

# Without jq, whose start takes most of a second under emulation.
counters() {
	local json

	json=$(on "$1" tpp stats --json)
	json=${json##*\{}
	echo "${json//[\",:\}]/ }"
}

# mark NODE...: remembers their counters.
mark() {
	local node

	for node; do
		BEFORE[$node]=$(counters "$node")
	done
}

# rose NODE ARITHMETIC: holds of how far each counter, and `all`, has risen since.
rose() {
	local was now all=0 i

	read -ra was <<<"${BEFORE[$1]}"
	read -ra now <<<"$(counters "$1")"
	((${#now[@]} > 0)) || return 1
	for ((i = 0; i < ${#now[@]}; i += 2)); do
		local "${now[i]}=$((now[i + 1] - was[i + 1]))"
		((all += now[i], !now[i])) || echo "$1: ${now[i]} rose by $((now[i]))"
	done
	(($2))
}

# rose_alone NODE COUNTER AMOUNT
rose_alone() {
	rose "$1" "$2 == $3 && all == $3"
}

# both COMMAND...: runs it with h1's and h2's addresses of each family.
both() {
	"$@" "$H1" "$H2" && "$@" "$H1_6" "$H2_6"
}
