# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash disable=SC2034
#
# Drives selftests/control/sender. Source lib.sh first.

declare -A _to_sender _from_sender

# sender NAME NETNS: starts one, until the case ends. Sets JOB.
sender() {
	local fifo=$TMP/$1.$BASHPID to from

	mkfifo "$fifo.in" "$fifo.out"
	exec {to}<>"$fifo.in" {from}<>"$fifo.out"
	_to_sender[$1]=$to _from_sender[$1]=$from
	# A background job's own input would be /dev/null.
	# shellcheck disable=SC2016
	spawn bash -c 'exec nsenter "--net=/run/netns/$1" "$2" <"$3.in" >"$3.out"' - \
		"$2" "$BUILD/selftests/control/sender" "$fifo"
}

# put_to NAME COMMAND...: sets ANSWER to its line, and SAID to that line's words.
put_to() {
	echo "${*:2}" >&"${_to_sender[$1]}"
	read -rt "$(scaled 20)" -u "${_from_sender[$1]}" ANSWER || fail "$1 does not answer '${*:2}'"
	read -ra SAID <<<"$ANSWER"
}

# tell NAME COMMAND...: it must work.
tell() {
	put_to "$@"
	[[ $ANSWER != *error* ]] || fail "$*: $ANSWER"
}

# is_refused WORDS NAME COMMAND...
is_refused() {
	put_to "${@:2}"
	assert_contains "$ANSWER" error "${*:2}"
	assert_contains "$ANSWER" "$1" "${*:2}"
}

# hears NAME CONDITION: on its results since the last look; a condition for wait_for.
hears() {
	local all foreign named duplicates

	put_to "$1" results
	echo "$ANSWER"
	read -r all foreign named duplicates WAY _ <<<"$ANSWER"
	((foreign == 0)) || echo "$ANSWER" >"$TMP/foreign"
	(($2))
}

heard_nothing_foreign() {
	[[ ! -e $TMP/foreign ]] || fail "a watch had another flow's results: $(<"$TMP/foreign")"
}
