#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# How soon a running flow takes a new path: from the start of a command until its
# first datagram leaves the new middle switch. One probe writes the path, or else the
# controller puts the same entries in force, by giving their application its grant.

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"

taskset -pc "0-$CPU" $$ >/dev/null
command -v nats-server >/dev/null || make -s -C "$ROOT" "B=$BUILD" nats-server ||
	fail "the benchmark of overrides needs nats-server"
PATH=$BUILD/selftests/packet:$PATH

# grant [RANGE]
grant() {
	echo "{name: paths, read: standard, write: [${1-}]}" >"$TMP/app.yaml"
}

# time_move SERIES NODE COMMAND...
time_move() {
	local start

	: >"$TMP/listening"
	spawn on s2 tcpdump -ntt --immediate-mode -c 1 -i eth2 udp dst port 9 \
		>"$TMP/seen" 2>"$TMP/listening"
	wait_for grep listening "$TMP/listening"
	[[ ! -s $TMP/seen ]] || fail "the flow was on its new path already"
	# shellcheck disable=SC2016
	start=$(on "$2" bash -c 'echo $EPOCHREALTIME; exec "$@" &>/dev/null' - "${@:3}") ||
		fail "$1: the command failed"
	wait_for test -s "$TMP/seen"
	awk "{ print (\$1 - $start) * 1000; exit }" "$TMP/seen" >>"$TMP/move.$1"
}

readonly RANGE='"Override:PrefixLength..Override:Lease"'
lab_up parallel:2 --datapath bpf --brokers 1 --rate none
TO=$(addr h2)
on s1 ip route replace "$TO" via "$(on s1 ip -j route show match "$TO" |
	jq -r 'first(.. | objects | select(.dev == "eth3").gateway)')"
grant "$RANGE"
on mgmt tpp cluster set "$TMP/app.yaml" &>/dev/null
spawn on h1 datagram -n 1000000 -i 50 "$TO" 9

for ((round = 0; round < TPP_BENCH_ROUNDS; round++)); do
	time_move probe h1 tpp override add "$TO" --app paths --ports 2,2 --lease 60
	grant
	on mgmt tpp cluster set "$TMP/app.yaml" &>/dev/null
	# The nodes save the last change after they have answered.
	sleep 0.4
	grant "$RANGE"
	time_move controller mgmt tpp cluster set "$TMP/app.yaml"
	on h1 tpp override del "$TO" --app paths --ports 2,2 >/dev/null
	sleep 0.4
done
row "new path by one probe, ms" "$(median <"$TMP/move.probe")"
row "new path through the controller, ms" "$(median <"$TMP/move.controller")"
row "the probe's share of that time" "$(ratio move probe controller)"
