#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The two datapaths in one routed fabric.
#
#	h1 ---- s1 ---- s2 ---- h2
#	eBPF    eBPF    module  module
# guest: 6.1

# shellcheck source=selftests/mixed.sh
. "$(dirname "$0")/../mixed.sh"

readonly PATH_PROGRAM='PUSH [Switch:ID]; PUSH [PacketMetadata:InputPort]
	PUSH [PacketMetadata:OutputPort]'
readonly THERE='{1, 1, 2}, {2, 1, 2}' BACK='{2, 2, 1}, {1, 2, 1}'

has_both_datapaths() {
	assert_eq "$(lab_query '[.nodes | sort_by(.name)[].datapath] | join(" ")')" \
		"bpf kmod bpf kmod"
}

# understands FROM TO ADDRESS HOPS: a probe, echoes, and a stamped file.
understands() {
	probe_reads "$4" "$1" "$3"
	traffic_reads "$4" "$1" "$3" "$1"
	file_crosses_to_be_stripped "$1" "$2" "$3" "$2"
}

[[ -e /sys/kernel/btf/vmlinux ]] || skip "this kernel has no BTF"
make_file 300000
lab_up line:2 --rate none --datapath mixed
test_case "the TCP option from eBPF to the module, IPv4" option_reads "$THERE" h1 h2 "$H2"
test_case "the TCP option from eBPF to the module, IPv6" option_reads "$THERE" h1 h2 "$H2_6"
test_case "the TCP option from the module to eBPF, IPv4" option_reads "$BACK" h2 h1 "$H1"
test_case "the TCP option from the module to eBPF, IPv6" option_reads "$BACK" h2 h1 "$H1_6"
add_rule h1 --carrier udp --echo -e "$PATH_PROGRAM"
add_rule h2 --carrier udp --echo -e "$PATH_PROGRAM"
test_case "the lab has both datapaths" has_both_datapaths
test_case "from eBPF to the module, IPv4" understands h1 h2 "$H2" "$THERE"
test_case "from eBPF to the module, IPv6" understands h1 h2 "$H2_6" "$THERE"
test_case "from the module to eBPF, IPv4" understands h2 h1 "$H1" "$BACK"
test_case "from the module to eBPF, IPv6" understands h2 h1 "$H1_6" "$BACK"
test_done
