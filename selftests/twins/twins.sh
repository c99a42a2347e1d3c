#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# A rule never breaks traffic: a few trials of those that `make twins` runs by the hundred.

# shellcheck source=selftests/lib.sh
. "$(dirname "$0")/../lib.sh"
# shellcheck source=selftests/twins.sh
. "$(dirname "$0")/../twins.sh"

test_case "the judge tells each kind of difference" python3 -B "$ROOT/selftests/twins/judge_test.py"
twins "the TCP option" --carrier tcp 1-4
twins "known faults" named
twins "any rule" 5-12
test_done
