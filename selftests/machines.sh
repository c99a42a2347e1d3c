# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# Lets a network namespace pass for a machine, on top of manual.sh, so that a guide can
# say /etc/tpp and systemctl. NODE's /etc is $TMP/NODE/etc, which a page reaches as
# ../NODE/etc. The real /etc and systemd are out of its commands' reach.

# shellcheck source=selftests/manual.sh
. "$(dirname "${BASH_SOURCE[0]}")/manual.sh"

_end_agent() {
	local pid

	pid=$(<"$TMP/$1/tppd.pid") && kill -s INT "$pid" && _poll 60 has_ended "$pid"
}

# make_machines NODE...: a tppd that one starts lasts until the case or script ends.
make_machines() {
	local node file

	for node; do
		mkdir -p "$TMP/$node/etc"
		for file in /etc/{group,hosts,ld.so.cache,nsswitch.conf,passwd,protocols,services}; do
			[[ ! -e $file ]] || cp "$file" "$TMP/$node/etc"
		done
		defer _end_agent "$node"
	done
}

# as_machine NODE: for page_node, once ENTER leads into the node's network namespace.
as_machine() {
	# shellcheck disable=SC2016 # the inner shell expands them
	ENTER+=(unshare --mount --uts sh -ec '
		hostname "${0##*/}"
		mount -n --bind /etc/hosts "$0/etc/hosts"
		mount -n --rbind "$0/etc" /etc
		export TPP_TEST_MACHINE="$0" PATH="$1:$PATH" no_proxy="*"
		shift
		exec "$@"' "$TMP/$1" "$ROOT/selftests/manual/stand-ins")
}
