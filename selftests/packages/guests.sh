#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# Installs the packages of `make deb` in guests, under systemd.
# timeout: 3600

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/guests.sh
. "$(dirname "$0")/../guests.sh"

tests_for() {
	echo selftests/packages/installed/{services,dkms}.sh
}

[[ $(uname -m) == x86_64 ]] || skip "guests are x86-64 only"
selftests/vm/fetch services
run_guests --no-module --cpus 1
test_done
