# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash disable=SC2034
# Where the guest harness keeps things.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
BUILD=${TPP_BUILD:-$ROOT/build}
CACHE=$(realpath -m "${TPP_VM_CACHE:-$BUILD/vm}")
PATH=$PATH:/usr/sbin:/sbin

die() {
	echo "${0##*/}: $*" >&2
	exit 1
}
