#!/bin/bash
# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#
# A round of Baatdaat's search, for the 1,152 aggregation switches of k=48.

# shellcheck source=selftests/bench/common.sh
. "$(dirname "$0")/common.sh"

"$BUILD/selftests/bench/detours" >"$TMP/times" || fail "the search failed"
row "detours: a round at k=48, ms" "$(median <"$TMP/times")" "under 20"
