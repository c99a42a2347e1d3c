#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Runs tests over QEMU's NICs: for each of TPP_VM_NICS and TPP_VM_DATAPATHS in turn,
# in a guest for each of TPP_VM_KERNELS. They are TPP_VM_TESTS, or those below.
# timeout: 28800

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/guests.sh
. "$(dirname "$0")/../guests.sh"

tests_for() {
	echo selftests/nics/*.sh selftests/net/traffic{,_files,_option,_option_echo,_sizes,_tools}.sh
}

[[ $(uname -m) == x86_64 ]] || skip "guests are x86-64 only"
require_root

for nic in ${TPP_VM_NICS:-virtio-net e1000e vmxnet3 rtl8139}; do
	for datapath in ${TPP_VM_DATAPATHS:-kmod bpf}; do
		GUEST_LABEL=", $nic, $datapath" run_guests --nics "$nic" --datapath "$datapath"
	done
done
test_done
