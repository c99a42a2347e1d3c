// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 *	enter NETNS_FILE PROGRAM...
 *
 * runs a program in a network namespace and, if that is a lab's node, in the
 * node's cgroup. It is linked statically and mounts nothing, because under
 * emulation those cost more than most programs do.
 */
#include <err.h>
#include <fcntl.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static bool write_self(int cgroup, const char *file)
{
	int fd = openat(cgroup, file, O_WRONLY | O_CLOEXEC);

	return fd >= 0 && write(fd, "0", 1) == 1;
}

static void join_cgroup(const char *netns)
{
	char lab[64], node[16], path[128];
	int cgroup;

	if (sscanf(basename(netns), "tpp.%63[^.].%15s", lab, node) != 2)
		return;
	snprintf(path, sizeof(path), "/run/tpp/lab/%s/cgroup/%s", lab, node);
	cgroup = open(path, O_PATH | O_CLOEXEC);
	/* Where moving the thread is allowed, it spares an RCU grace period. */
	if (cgroup >= 0 && !write_self(cgroup, "cgroup.threads") &&
	    !write_self(cgroup, "cgroup.procs"))
		err(1, "%s", path);
}

int main(int argc, char **argv)
{
	int fd;

	if (argc < 3)
		errx(2, "usage: enter NETNS_FILE PROGRAM...");
	fd = open(argv[1], O_RDONLY | O_CLOEXEC);
	if (fd < 0 || setns(fd, CLONE_NEWNET))
		err(1, "%s", argv[1]);
	join_cgroup(argv[1]);
	execvp(argv[2], argv + 2);
	err(127, "%s", argv[2]);
}
