#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The slotted qdisc by itself, on one end of a veth pair.

# shellcheck source=selftests/kmod.sh
. "$(dirname "$0")/../kmod.sh"

add_node a
# With no addresses, the only frames are the test's.
ip -n "$NS-a" -batch - <<-END
	link add eth0 type veth peer name eth1
	link set eth0 addrgenmode none
	link set eth1 addrgenmode none
	link set eth0 up
	link set eth1 up
END

test_case "bad options are refused with a reason, and change nothing" at a kmod_slots refusals
test_case "an input's packets leave only in its slot" at a kmod_slots slots
test_case "neither another input nor best-effort traffic holds one up" at a kmod_slots isolation
test_case "idle slots go to best-effort traffic, at the link's rate" at a kmod_slots idle
test_case "a shaper holds its mark to a rate and a burst" at a kmod_slots shaper
test_case "strays go before best-effort traffic" at a kmod_slots strays
test_case "each queue has its own limit, and counts its drops" at a kmod_slots limits
test_case "a change keeps the packets that wait, in order" at a kmod_slots change
test_case "a large packet counts as its segments" at a kmod_slots segments
test_case "it takes 128 slots and 240 shapers" at a kmod_slots most
test_case "it takes 1,024 flows with a fixed bound, and refuses bad ones" at a kmod_slots flows
test_case "those are shaped, and sent in the order of their classes" at a kmod_slots classes
ip -n "$NS-a" link set eth0 up
test_case "deleting it, or downing its device, frees what waits" at a kmod_slots end
test_done
