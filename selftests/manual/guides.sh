#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The operator's guides, as they are printed. Two need more than a lab, and are followed
# by selftests/net/frr.sh and selftests/guest/ovs_guide.sh.
# timeout: 1800

# shellcheck source=selftests/machines.sh
. "$(dirname "$0")/../machines.sh"

require_root
require_command iperf3 nft
test_page docs/guides/containers.md
test_page docs/guides/faults.md
test_page docs/guides/queues.md
test_page docs/troubleshooting.md

page_node() {
	ENTER=(tpp lab exec "$1")
	as_machine "$1"
}

make_machines h1 h2 s1
test_page docs/guides/install.md
test_done
