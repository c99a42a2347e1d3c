# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# What every test script sources. A script prints TAP:
#
#	# shellcheck source=selftests/lib.sh
#	. "$(dirname "$0")/../lib.sh"
#
#	hosts_reach_each_other() {
#		on h1 ping -c1 "$(addr h2)"
#		assert_eq "$(counter h1 NAME)" 0
#	}
#
#	lab_up line:2
#	test_case "hosts reach each other" hosts_reach_each_other
#	test_done
#
# A case runs in a subshell under `set -e`, so any failing command ends it, and
# its output is shown only then. Jobs, labs and deferred commands belong to the
# case that made them, or to the script if made outside one, and end with it.
#
# TPP_TEST_DATAPATH	the datapath of labs (bpf)
# TPP_TEST_CABLES	pairs of NICs for the links of labs, as --cables takes them (none)
# TPP_TEST_SLOW		multiplies every deadline, for emulated guests (1)
# TPP_TEST_BRIEF	1 runs only the cases that a line "# guest: KERNEL REGEX" names (0)
# TPP_TEST_MUST_FETCH	1 makes a failed download a failure, not a skip (0)

set -u -o pipefail
export LC_ALL=C.UTF-8

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
BUILD=${TPP_BUILD:-$ROOT/build}
PATH=$BUILD/bin:$PATH:/usr/sbin:/sbin
TMP=$(mktemp -d "${TMPDIR:-/tmp}/tpp-test.XXXXXX")
: "${TPP_TEST_DATAPATH:=bpf}" "${TPP_TEST_SLOW:=1}" "${TPP_TEST_BRIEF:=0}"
: "${TPP_TEST_MUST_FETCH:=0}"

readonly _SKIPPED=77
_cases=0 _failures=0 _in_case=false _chosen=
((!TPP_TEST_BRIEF)) || _chosen=$(sed -n 's/^# guest: [^ ]* //p' "$0")
_deferred=$TMP/.deferred
LAB=

# Clean-up

# defer COMMAND...: run COMMAND when the case or script ends, latest first.
defer() {
	echo "${*@Q}" >>"$_deferred"
}

_run_deferred() {
	local command

	[[ -e $1 ]] || return 0
	while read -r command; do
		eval "$command" </dev/null >/dev/null 2>&1
	done < <(tac "$1")
	rm -f "$1"
}

_clean_up() {
	trap '' INT TERM HUP PIPE
	_run_deferred "$TMP/.deferred-case"
	_run_deferred "$TMP/.deferred"
	rm -rf "$TMP"
}

trap _clean_up EXIT
trap 'exit 129' HUP
trap 'exit 130' INT
trap 'exit 141' PIPE
trap 'exit 143' TERM

# Cases

# Sets _result. It must not be called as a condition, which turns set -e off.
_try_case() {
	(
		_in_case=true _deferred=$TMP/.deferred-case
		trap 'echo "${BASH_SOURCE[0]##*/}:$LINENO: status $?: $BASH_COMMAND" >&2' ERR
		set -eE
		"$@"
	) >"$_log" 2>&1 </dev/null
	_result=$?
	_run_deferred "$TMP/.deferred-case"
}

# test_case NAME COMMAND...
test_case() {
	# A case sees these, so they must not hide a script's own variables.
	local _name=$1 _log=$TMP/.log _result
	shift

	[[ $_name =~ ${_chosen:-.} ]] || return 0
	_try_case "$@"
	_cases=$((_cases + 1))
	if ((_result == 0)); then
		echo "ok $_cases - $_name"
	elif ((_result == _SKIPPED)) && [[ -e $TMP/.skip ]]; then
		echo "ok $_cases - $_name # SKIP $(<"$TMP/.skip")"
	else
		_failures=$((_failures + 1))
		echo "not ok $_cases - $_name"
		tail -n 60 "$_log" | awk '{ print "# " $0 }'
	fi
	[[ ! -e $TMP/.notes ]] || cat "$TMP/.notes"
	rm -f "$TMP/.skip" "$TMP/.notes"
}

# relay_tap PREFIX: count the results on standard input as this script's own.
relay_tap() {
	local line

	while IFS= read -r line; do
		if [[ $line =~ ^((not )?ok)\ [0-9]+\ -\ (.*) ]]; then
			_cases=$((_cases + 1))
			[[ $line == ok* ]] || _failures=$((_failures + 1))
			echo "${BASH_REMATCH[1]} $_cases - $1: ${BASH_REMATCH[3]}"
		elif [[ $line == '#'* ]]; then
			echo "$line"
		fi
	done
}

# The last line of every script.
test_done() {
	echo "1..$_cases"
	exit $((_failures > 0))
}

# note TEXT: a remark that is shown even when the case passes.
note() {
	if $_in_case; then
		echo "# $*" >>"$TMP/.notes"
	else
		echo "# $*"
	fi
}

# skip REASON: leave the case or, outside one, the rest of the script.
skip() {
	if $_in_case; then
		echo "$*" >"$TMP/.skip"
		exit $_SKIPPED
	fi
	_cases=$((_cases + 1))
	echo "ok $_cases - ${0##*/} # SKIP $*"
	test_done
}

# fail MESSAGE: fail the case or, outside one, the script.
fail() {
	local frame=1

	while [[ ${BASH_SOURCE[frame]-} == "${BASH_SOURCE[0]}" ]]; do
		frame=$((frame + 1))
	done
	echo "${BASH_SOURCE[frame]-$0}:${BASH_LINENO[frame - 1]}: $*" >&2
	exit 1
}

require_root() {
	((EUID == 0)) || skip "needs root"
}

# require_command NAME...
require_command() {
	local name

	for name; do
		command -v "$name" >/dev/null || skip "$name is not installed"
	done
}

# require_download NAME COMMAND...: COMMAND fetches NAME. A developer may be
# offline, but CI must not pass without the tests that need it.
require_download() {
	local reason

	"${@:2}" >"$TMP/.download" 2>&1 && return
	# make's own last line says only that its recipe failed.
	reason="cannot fetch $1: $(awk '!/^make/ { last = $0 } END { print last }' "$TMP/.download")"
	((TPP_TEST_MUST_FETCH)) || skip "$reason"
	cat "$TMP/.download" >&2
	fail "$reason"
}

# Assertions. Those that compare take ACTUAL, EXPECTED and an optional label.

assert_eq() {
	[[ $1 == "$2" ]] || fail "${3:+$3: }got '$1', expected '$2'"
}

assert_ne() {
	[[ $1 != "$2" ]] || fail "${3:+$3: }got '$1', expected anything else"
}

_assert_number() {
	local number='^-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?$'

	[[ $2 =~ $number && $3 =~ $number ]] && awk "BEGIN { exit !($2 $1 $3) }" &&
		return
	fail "${4:+$4: }got '$2', expected $1 $3"
}

assert_lt() { _assert_number '<' "$@"; }
assert_le() { _assert_number '<=' "$@"; }
assert_gt() { _assert_number '>' "$@"; }
assert_ge() { _assert_number '>=' "$@"; }

assert_contains() {
	[[ $1 == *"$2"* ]] || fail "${3:+$3: }'$2' is not in: $1"
}

assert_lacks() {
	[[ $1 != *"$2"* ]] || fail "${3:+$3: }'$2' is in: $1"
}

# assert_match TEXT EXTENDED_REGEX
assert_match() {
	[[ $1 =~ $2 ]] || fail "${3:+$3: }/$2/ does not match: $1"
}

# assert_json JSON JQ_CONDITION
assert_json() {
	[[ -n $1 ]] && jq -e "$2" <<<"$1" >/dev/null && return
	fail "$2 does not hold of: $1"
}

# run COMMAND...: set STATUS, OUT and ERR, whatever becomes of COMMAND.
run() {
	STATUS=0
	"$@" >"$TMP/.out" 2>"$TMP/.err" || STATUS=$?
	OUT=$(<"$TMP/.out") ERR=$(<"$TMP/.err")
}

# assert_status STATUS COMMAND...: as run, and COMMAND must exit with STATUS.
assert_status() {
	local expected=$1
	shift

	run "$@"
	((STATUS == expected)) ||
		fail "$*: status $STATUS, expected $expected: $OUT$ERR"
}

# assert_fails COMMAND...: as run, and COMMAND must fail. `! COMMAND` would
# not do, because `set -e` ignores it.
assert_fails() {
	run "$@"
	((STATUS != 0)) || fail "$*: succeeded: $OUT$ERR"
}

# Waiting and background jobs

# scaled SECONDS: a time limit, stretched to suit the machine.
scaled() {
	echo $(($1 * TPP_TEST_SLOW))
}

# fillable KBIT: a link's rate, lowered where an emulated debug kernel could not fill it.
fillable() {
	echo "$((TPP_TEST_SLOW > 10 ? $1 / 4 : $1))kbit"
}

_poll() {
	local _deadline=$((SECONDS + $1 * TPP_TEST_SLOW))
	shift

	until "$@"; do
		((SECONDS <= _deadline)) || return 1
		sleep 0.05
	done
}

# wait_for [-t SECONDS] COMMAND...: repeat COMMAND until it succeeds (10 s).
wait_for() {
	local _seconds=10

	if [[ $1 == -t ]]; then
		_seconds=$2
		shift 2
	fi
	_poll "$_seconds" "$@" >"$TMP/.wait" 2>&1 ||
		fail "timed out waiting for: $*"$'\n'"$(tail -n 5 "$TMP/.wait")"
}

# has_ended PID
has_ended() {
	local stat

	{ read -r stat <"/proc/$1/stat"; } 2>/dev/null || return 0
	[[ ${stat##*) } == Z* ]]
}

_end_job() {
	[[ -e $TMP/.job-$1 ]] || return 0
	rm "$TMP/.job-$1"
	kill -s "$2" "$1" 2>/dev/null || return 0
	_poll 5 has_ended "$1" || kill -s KILL "$1"
}

# spawn [on NODE] PROGRAM...: start a job, and set JOB to PROGRAM's own pid.
spawn() {
	if [[ $1 == on ]]; then
		set -- tpp lab exec --name "$LAB" "${@:2}"
	fi
	# The shell would leave SIGINT ignored in a background job.
	env --default-signal=INT,QUIT "$@" &
	JOB=$!
	: >"$TMP/.job-$JOB"
	defer _end_job "$JOB" TERM
}

# stop PID [SIGNAL]: end a job, and set STATUS to its exit status.
stop() {
	_end_job "$1" "${2:-TERM}"
	STATUS=0
	wait "$1" 2>/dev/null || STATUS=$?
}

# await PID [SECONDS]: wait for a job to end (30 s), and return its status.
await() {
	wait_for -t "${2:-30}" has_ended "$1"
	rm -f "$TMP/.job-$1"
	wait "$1"
}

# Labs

# A name for a lab or namespace that no other test has.
unique_name() {
	printf 't%x-%04x\n' "$BASHPID" "$RANDOM"
}

# Every offload on, whatever the last lab did, and all the queues that a NIC has.
_reset_nics() {
	local nic

	for nic in ${TPP_TEST_CABLES//[:,]/ }; do
		ip link set "$nic" gso_max_segs 65535
		ethtool -K "$nic" rx on tx on sg on tso on gso on gro on rx-udp-gro-forwarding off
		[[ ${TPP_TEST_NICS-} != virtio-net ]] || ethtool -L "$nic" combined 4
		# QEMU's would drop the frames for the address that the lab gives it.
		[[ ${TPP_TEST_NICS-} != vmxnet3 ]] || ip link set "$nic" promisc on
	done >/dev/null
}

# lab_up TOPOLOGY [OPTION...]: build a lab and set LAB, which the helpers
# below act on. A --datapath among the options overrides TPP_TEST_DATAPATH.
lab_up() {
	require_root
	[[ " $* " == *" --datapath"[\ =]* ]] || set -- "$@" --datapath "$TPP_TEST_DATAPATH"
	if [[ -n ${TPP_TEST_CABLES-} ]]; then
		_reset_nics
		set -- "$@" --cables "$TPP_TEST_CABLES"
	fi
	LAB=$(unique_name)
	defer tpp lab down --name "$LAB"
	tpp lab up --name "$LAB" --json "$@" >"$TMP/.lab-$LAB" ||
		fail "tpp lab up $* failed"
}

lab_down() {
	tpp lab down --name "$LAB" >/dev/null
}

# lab_query JQ_ARGUMENT...: ask about what `tpp lab show --json` said at first.
lab_query() {
	jq -er "$@" "$TMP/.lab-$LAB"
}

# on NODE COMMAND...
on() {
	tpp lab exec --name "$LAB" "$@"
}

# node_field NODE KEY: such as netns, datapath, pid, config or log.
node_field() {
	lab_query ".nodes[] | select(.name == \"$1\") | .$2"
}

addr() { node_field "$1" addr; }
addr6() { node_field "$1" addr6; }
netns() { node_field "$1" netns; }

# dev NODE PEER: NODE's interface towards PEER.
dev() {
	lab_query "first(.links[] |
		(select(.a == \"$1\" and .b == \"$2\") | .a_dev),
		(select(.b == \"$1\" and .a == \"$2\") | .b_dev))"
}

# counter NODE NAME: one of the counters of `tpp stats`.
counter() {
	on "$1" tpp stats --json |
		jq -er --arg name "$2" '(.counters // .)[$name]' ||
		fail "$1 has no counter $2"
}

# counter_reaches NODE NAME VALUE: a condition for wait_for.
counter_reaches() {
	local value

	value=$(counter "$1" "$2") && ((value >= $3))
}

# listening NODE PORT: a condition for wait_for, on TCP or UDP.
listening() {
	[[ -n $(on "$1" ss -Hltun "sport = :$2") ]]
}
