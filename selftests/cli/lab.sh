#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# What `tpp lab` says to bad input.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"

name=$(unique_name)
defer tpp lab down --name "$name"

# refused MESSAGE ARGUMENT...
refused() {
	assert_status 2 tpp lab up --name "$name" "${@:2}"
	assert_contains "$ERR" "$1"
	[[ ! -e /run/tpp/lab/$name ]] || fail "it made a lab"
}

bad_names_are_refused() {
	local bad

	for bad in '' .. a/b a.b 'a b' '*' -a $'a\nb' "$(printf 'x%.0s' {1..33})"; do
		assert_status 2 tpp lab show --name "$bad"
		assert_contains "$ERR" "cannot name a lab"
	done
}

missing_lab_is_named() {
	require_root
	assert_status 1 tpp lab "$1" --name "$name" "${@:2}"
	assert_contains "$ERR" "no lab named '$name'"
}

# unbuildable WORDS YAML
unbuildable() {
	echo "$2" >"$TMP/net.yaml"
	assert_status 1 tpp lab up --name "$name" "$TMP/net.yaml"
	assert_contains "$ERR" "$1"
	[[ ! -e /run/tpp/lab/$name ]] || fail "it made a lab"
}

needs_root() {
	local user=()

	if ((EUID == 0)); then
		user=(setpriv --reuid 65534 --regid 65534 --clear-groups)
		chmod 755 "$TMP"
	fi
	cp "$BUILD/bin/tpp" "$TMP/"
	assert_status 1 "${user[@]}" "$TMP/tpp" lab up line:1 --name "$name"
	assert_contains "$ERR" sudo
}

test_case "a near miss is suggested" refused "did you mean 'fattree'" fatree:4
test_case "an unknown topology lists the others" refused "leafspine:L,S,H" torus:3
test_case "a missing number" refused "write leafspine:L,S,H" leafspine:2,2
test_case "a spare number" refused "write parkinglot" parkinglot:3
test_case "a word for a number" refused "N of line:N" line:two
test_case "an empty line" refused "N of line:N" line:0
test_case "a number that would wrap" refused "N of line:N" line:4294967297
test_case "an odd fat tree" refused "must be even" fattree:5
test_case "too big a fat tree" refused "K of fattree:K" fattree:12
test_case "too many nodes" refused "at most 512" leafspine:100,2,100
test_case "too many spines" refused "S of leafspine" leafspine:2,17,1
test_case "a rate with no such unit" refused --rate line:1 --rate 10furlongs
test_case "a rate of nothing" refused "8kbit to 100gbit" line:1 --rate 0
test_case "an MTU too small for IPv6" refused 1280 line:1 --mtu 1279
test_case "a queue smaller than two frames" refused "twice the MTU" line:1 --queue 1kb
test_case "a queue without a rate" refused "nothing queues" line:1 --rate none --queue 1mb
test_case "an unknown kind of switch" refused bridge line:1 --switch hub
test_case "a file with a fault" unbuildable "net.yaml:1:28: there is no node 'b'" \
	'{switches: [a], links: [[a,b]]}'
test_case "a file in two pieces" unbuildable "joins 'a' and 'c'" \
	'{switches: [a, b, c], links: [[a, b]]}'
test_case "a host with two links" unbuildable "host 'h' must have one link" \
	'{hosts: h, switches: [a, b], links: [[a, h], [h, b]]}'
test_case "bad names are refused" bad_names_are_refused
test_case "show names a missing lab" missing_lab_is_named show
test_case "exec names a missing lab" missing_lab_is_named exec h1 true
test_case "down names a missing lab" missing_lab_is_named down
test_case "up asks for root" needs_root
test_done
