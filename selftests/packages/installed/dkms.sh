#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# DKMS builds the module for the guest's kernel.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../../lib.sh"
# shellcheck source=selftests/packages/installed/system.sh
. "$(dirname "$0")/system.sh"

# The guest's own modules and headers were only unpacked.
provide_the_kernel() {
	local release modules

	release=$(uname -r)
	modules=$SYSTEM/root/lib/modules/$release
	mkdir -p "$modules/kernel"
	cp "$TPP_VM_CACHE/$TPP_TEST_GUEST/tree/lib/modules/$release"/modules.{order,builtin*} "$modules"
	ln -s "$(readlink "$TPP_VM_CACHE/$TPP_TEST_GUEST/build" |
		sed "s|^|$TPP_VM_CACHE/$TPP_TEST_GUEST/|")" "$modules/build"
}

builds_and_loads() {
	# shellcheck disable=SC2016 # for the shell inside
	inside sh -c 'cd /debs && dpkg --no-triggers --force-unsafe-io -i $(ls | grep -v "tpp\|systemd") tpp_* tpp-dkms_*' ||
		{ cat "$SYSTEM"/root/var/lib/dkms/tpp/*/build/make.log && false; }
	assert_contains "$(inside dkms status)" "$(uname -r), x86_64: installed"
	inside modprobe tpp
	assert_json "$(inside tpp status --json)" '.datapath == "kmod"'
	inside modprobe -r tpp
}

boot_system
provide_the_kernel
test_case "DKMS builds the module, and modprobe loads it" builds_and_loads
test_done
