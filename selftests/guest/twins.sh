#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# A rule never breaks traffic on the module either.
# guest: 6.12

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/twins.sh
. "$(dirname "$0")/../twins.sh"

# Release 0.1 runs on eBPF, whose verifier takes long under emulation.
twins "the TCP option" --carrier tcp --without release 1
test_done
