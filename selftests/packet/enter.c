// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 *	enter NETNS_FILE PROGRAM...
 *
 * runs a program in a network namespace. It is linked statically and mounts
 * nothing, because under emulation those cost more than most programs do.
 */
#include <err.h>
#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

int main(int argc, char **argv)
{
	int fd;

	if (argc < 3)
		errx(2, "usage: enter NETNS_FILE PROGRAM...");
	fd = open(argv[1], O_RDONLY | O_CLOEXEC);
	if (fd < 0 || setns(fd, CLONE_NEWNET))
		err(1, "%s", argv[1]);
	execvp(argv[2], argv + 2);
	err(127, "%s", argv[2]);
}
