# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# What the scripts on routes share, on top of flows.sh.

# shellcheck source=selftests/flows.sh
. "$(dirname "${BASH_SOURCE[0]}")/flows.sh"

# add_route NODE OPTION...: until the case ends. Sets RULE.
add_route() {
	json_number "$(on "$1" tpp route add --json "${@:2}")" id
	RULE=$VALUE
	defer on "$1" tpp route del "$RULE"
}

# routes_show NODE JQ_CONDITION: a condition for wait_for.
routes_show() {
	OUT=$(on "$1" tpp route list --numeric --json) && echo "$OUT" && jq -e "$2" <<<"$OUT"
}

# crosses SWITCH DEVICE [OPTION...]: 40 datagrams arrive at TO, all by that port.
crosses() {
	local before

	before=$(sent_by "$1" "$2")
	datagrams_arrive 40 -i 1000 "${@:3}"
	assert_gt "$(sent_by "$1" "$2")" $((before + 40 * 1240)) "bytes out of $1's $2"
}
