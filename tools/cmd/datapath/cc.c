// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* tpp cc: TCP connections under a congestion control that a TPP drives. */
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/cli.h"
#include "cli/session.h"
#include "view/actions.h"

static bool names_a_file(const char *text)
{
	return strpbrk(text, "/.");
}

static int copy_to(char path[TPP_CC_SOURCE_LEN], int from, const char *file,
		   off_t len)
{
	const char *base = strrchr(file, '/') ? strrchr(file, '/') + 1 : file;
	struct stat netns = { 0 };
	int to, status = 0;

	stat("/proc/self/ns/net", &netns);
	snprintf(path, TPP_CC_SOURCE_LEN,
		 TPP_SOCKET_FORMAT TPP_CC_COPY_MARK "XXXXXX-%.64s",
		 (unsigned long long)netns.st_ino, base);
	to = mkostemps(path, (int)strnlen(base, 64) + 1, O_CLOEXEC);
	if (to < 0)
		return cli_fail("cannot copy %s to %s: %m", file, path);
	if (sendfile(to, from, NULL, len) != len) {
		status = cli_fail("cannot copy the whole of %s to %s", file,
				  path);
		unlink(path);
	}
	close(to);
	return status;
}

/*
 * tppd's sandbox hides home folders, and it needs the object again when it
 * restarts, whatever has become of the file. It deletes the copy with the rule.
 */
static int copy_object(const char *file, char path[TPP_CC_SOURCE_LEN])
{
	int fd = open(file, O_RDONLY | O_CLOEXEC | O_NONBLOCK), status;
	struct stat st;

	if (fd < 0)
		return cli_fail("cannot open %s: %m", file);
	if (fstat(fd, &st) || !S_ISREG(st.st_mode))
		status = cli_fail("%s is no ordinary file", file);
	else if (st.st_size > TPP_MAX_CC_OBJECT)
		status = cli_fail("%s passes the limit of %d MB", file,
				  TPP_MAX_CC_OBJECT >> 20);
	else
		status = copy_to(path, fd, file, st.st_size);
	close(fd);
	return status;
}

static int add(char **argv)
{
	char copy[TPP_CC_SOURCE_LEN];
	int status;

	if (!*argv[0] ||
	    strlen(argv[0]) >=
		    (names_a_file(argv[0]) ? PATH_MAX : TPP_CC_NAME_LEN))
		return cli_misuse(
			"name hpcc, poseidon, or an object file such as ./mine.o");
	if (!names_a_file(argv[0]))
		return action_add_cc(argv[0]);
	if (geteuid())
		return cli_fail(
			"loading a congestion control needs root; use sudo");
	/* This ends the command if there is no tppd, so it comes first. */
	session();
	if (copy_object(argv[0], copy))
		return EXIT_FAILURE;
	status = action_add_cc(copy);
	if (status)
		unlink(copy);
	return status;
}

static int del(char **argv)
{
	return action_del(TPP_ACTION_CC, argv[0]);
}

static int list(void)
{
	return action_show_rules(TPP_ACTION_CC);
}

COMMAND(cc_add) = {
	.name = "cc add",
	.operands = "NAME|FILE",
	.summary = "put new TCP connections under a congestion control",
	.help = "NAME is hpcc or poseidon. FILE is your own eBPF object, built with <tpp/cc.h>;\n"
		"its name must contain a '.' or a '/'. Each matching connection carries the\n"
		"algorithm's program on its segments, and gets the results back on its ACKs. A\n"
		"connection that gets no results behaves like TCP Reno.",
	.options = action_options,
	.run_with = add,
};

COMMAND(cc_list) = {
	.name = "cc list",
	.summary = "list the congestion control rules and their counters",
	.help = "KERNEL_NAME is the name that 'ss -ti' shows for a rule's connections. REFUSED\n"
		"counts the connections whose congestion control the kernel would not change,\n"
		"for example because their route locks it.",
	.run = list,
};

COMMAND(cc_del) = {
	.name = "cc del",
	.operands = "ID",
	.summary = "remove a congestion control rule",
	.help = "The rule's open connections carry on as TCP Reno.",
	.run_with = del,
};
