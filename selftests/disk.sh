# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# Small disks to fill. Source this before lib.sh: it starts the script again in
# a mount namespace of its own, so that nobody else sees them or runs short.

if [[ ${TPP_TEST_MOUNTS-} != "$$" ]] && unshare --mount true 2>/dev/null; then
	TPP_TEST_MOUNTS=$$ exec unshare --mount --propagation private "$BASH" "$0" "$@"
fi

# small_disk FOLDER SIZE
small_disk() {
	[[ ${TPP_TEST_MOUNTS-} == "$$" ]] || skip "needs a mount namespace"
	mkdir -p "$1"
	mount -t tmpfs -o "size=$2,mode=755" tpp-test "$1"
	defer umount -l "$1"
}

# fill_disk FOLDER: until FOLDER/filler is removed.
fill_disk() {
	assert_fails dd if=/dev/zero of="$1/filler" bs=4k oflag=append conv=notrunc
	assert_contains "$ERR" "No space left"
}
