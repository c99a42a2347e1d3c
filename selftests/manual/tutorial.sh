#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# The tutorial, as it is printed.
# timeout: 900

# shellcheck source=selftests/manual.sh
. "$(dirname "$0")/../manual.sh"

require_root
test_page docs/tutorial.md
test_done
