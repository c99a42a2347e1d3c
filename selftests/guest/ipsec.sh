#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Packets that IPsec encrypts behind our hook are left alone:  h1 - s1 - h2
# With ESP's offload loaded, Linux does in software what a NIC would.
# guest: 6.1

# shellcheck source=selftests/traffic.sh
. "$(dirname "$0")/../traffic.sh"

readonly SECURED=7400 KEY=0x0102030405060708090a0b0c0d0e0f1011121314

# What either host sends to that port of the other.
secure() {
	local ends

	for ends in "$H1 dst $H2" "$H2 dst $H1"; do
		echo "xfrm state add src $ends proto esp spi 256 aead rfc4106(gcm(aes)) $KEY 128"
		printf "xfrm policy add src $ends proto udp dport $SECURED dir %s tmpl proto esp\n" out in
	done | on "$1" ip -batch -
}

is_stamped() {
	on "$1" datagram "$TO" "$PORT" && has_risen "$1" "$2" 1
}

# left_alone SENDER RECEIVER CARRIER COUNTER: TO is the receiver's address.
left_alone() {
	add_rule "$1" --carrier "$3" -e "$PROGRAM"
	mark "$1"
	wait_for is_stamped "$1" "$4"
	serve "$2" datagram "$SECURED"
	mark "$1"
	on "$1" datagram -n 10 "$TO" "$SECURED"
	assert_received 10 "100 0 64 intact"
	assert_rise "$1" skip_offload 10
	rose "$1" stamped == 0
}

[[ -e /sys/kernel/btf/vmlinux ]] || skip "this kernel has no BTF"
modprobe esp4_offload || skip "this kernel has no offload for ESP"
lab_up line:1 --rate none --switch bridge --proof off --datapath mixed
secure h1
secure h2
TO=$H2 test_case "eBPF, udp carrier" left_alone h1 h2 udp stamped
TO=$H2 test_case "eBPF, ethernet carrier" left_alone h1 h2 ethernet stamped_ethernet
TO=$H1 test_case "the module, udp carrier" left_alone h2 h1 udp stamped
TO=$H1 test_case "the module, ethernet carrier" left_alone h2 h1 ethernet stamped_ethernet
test_done
