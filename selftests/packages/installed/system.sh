# SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
# shellcheck shell=bash
#
# In a guest: a Debian system with a writable root and systemd as its first
# process, made of the machine's files. Source lib.sh first.

[[ -n ${TPP_TEST_GUEST-} ]] || skip "it installs packages, and so runs only in a guest"

readonly SYSTEM=$TMP/system

# inside COMMAND...
inside() {
	nsenter -t "$INIT" -m -p -r -w env -i PATH=/usr/sbin:/usr/bin "$@"
}

systemd_is_up() {
	INIT=$(pgrep -P "$JOB") && inside systemctl is-active basic.target
}

boot_system() {
	local unit

	mkdir -p "$SYSTEM"/{upper,work,root}
	mount -t overlay -o "lowerdir=/run/host,upperdir=$SYSTEM/upper,workdir=$SYSTEM/work" \
		system "$SYSTEM/root"
	defer umount -l "$SYSTEM/root"
	cd "$SYSTEM/root" || exit
	# A container's image may forbid starting services.
	rm -f usr/sbin/policy-rc.d
	mkdir -p debs etc/systemd/system etc/tmpfiles.d
	cp "$BUILD"/deb/*.deb debs
	find "$TPP_VM_CACHE/services" -name '*.deb' -exec cp -t debs {} +
	[[ -x lib/systemd/systemd ]] || dpkg --root . -i debs/*systemd*.deb
	# The machine's /tmp may hold the kernel's headers, and is slow to empty.
	ln -sf /dev/null etc/tmpfiles.d/tmp.conf
	for unit in ldconfig systemd-{modules-load,timesyncd,firstboot,journal-catalog-update}; do
		ln -sf /dev/null "etc/systemd/system/$unit.service"
	done
	mount --rbind /dev dev
	mount --rbind /sys sys
	# Outside a container, systemd would.
	mount -t bpf bpf /sys/fs/bpf
	mount --bind /sys/fs/bpf sys/fs/bpf
	mount -t cgroup2 cgroup sys/fs/cgroup
	spawn unshare --mount --pid --fork --kill-child --mount-proc=proc sh -c \
		'mount --move . / && exec chroot . env -i container=tpp /lib/systemd/systemd --unit=basic.target'
	defer kill -s KILL "$JOB"
	cd / || exit
	wait_for -t 60 systemd_is_up
}

# install_packages PATTERN...
install_packages() {
	inside sh -c "cd /debs && dpkg --no-triggers --force-unsafe-io -i $*"
}
