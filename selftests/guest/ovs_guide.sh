#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The guide to Open vSwitch, as it is printed.
# timeout: 900
# guest: 6.12

# shellcheck source=selftests/manual.sh
. "$(dirname "$0")/../manual.sh"

require_root
test_page docs/guides/ovs.md
test_done
