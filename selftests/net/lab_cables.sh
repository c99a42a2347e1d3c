#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# A lab borrows devices for its links, and gives them back as they were. The test
# has a namespace of its own, in which a veth pair stands in for two NICs.
# guest: no

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
require_root

HOME_NETNS=$(unique_name)

# at_home COMMAND...: unlike `ip netns exec`, this shares our mounts.
at_home() {
	nsenter --net="/run/netns/$HOME_NETNS" "$@"
}

devices() {
	at_home ip -j link | jq -c 'map({ifname, address, mtu, flags}) | sort_by(.ifname)'
}

plug() {
	LAB=$(unique_name)
	ip netns add "$HOME_NETNS"
	defer ip netns del "$HOME_NETNS"
	defer at_home tpp lab down --name "$LAB"
	at_home ip link add left mtu 1400 type veth peer name right
	BEFORE=$(devices)
}

up() {
	at_home tpp lab up line:1 --name "$LAB" --datapath none --rate none "$@"
}

borrows_and_returns() {
	plug
	at_home ip link set left alias borrowed
	up --cables left:right --mtu 2000
	assert_match "$(on h1 ip link show eth0)" 'mtu 2000.*alias borrowed'
	on h1 ping -c 1 -W "$(scaled 5)" -s 1900 -M 'do' h2
	at_home tpp lab down --name "$LAB"
	assert_eq "$(devices)" "$BEFORE"
}

a_failed_lab_returns_them() {
	plug
	mkdir "$TMP/mock"
	printf '#!/bin/sh\nexit 1\n' >"$TMP/mock/tc"
	chmod +x "$TMP/mock/tc"
	PATH=$TMP/mock:$PATH assert_status 1 at_home tpp lab up line:1 --name "$LAB" \
		--datapath none --cables left:right
	assert_contains "$ERR" tc
	assert_eq "$(devices)" "$BEFORE"
}

refuses() {
	local list

	plug
	for list in '' left left: :right left:right:left left,right left:left; do
		assert_status 2 up --cables "$list"
	done
	assert_status 1 up --cables left:absent
	assert_contains "$ERR" "no device absent"
	assert_status 1 up --cables left:lo
	assert_contains "$ERR" "not an Ethernet device"
	assert_eq "$(devices)" "$BEFORE"
	at_home ip link set right up
	assert_status 1 up --cables left:right
	assert_contains "$ERR" "right may be in use"
}

require_command ping nsenter
test_case "a link is made of two devices, which come back" borrows_and_returns
test_case "they come back from a lab that fails" a_failed_lab_returns_them
test_case "a bad list, and a device that is absent or in use, are refused" refuses
test_done
