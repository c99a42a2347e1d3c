// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Finding an attached program again. Opening one by its ID takes CAP_SYS_ADMIN,
 * which nothing else here needs. So a tppd without it pins its programs, under
 * their IDs, for itself and the next one.
 */
#include <glob.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "driver.h"

#define FOLDER "/sys/fs/bpf/tpp"
/* The layout's version, the network namespace's inode, and then the ID. */
#define PREFIX FOLDER "/v1-%llu-"

struct pin {
	char path[80];
};

/* Without an ID, a pattern for all of this namespace's. */
static struct pin pin_of(__u32 id)
{
	struct stat netns = { 0 };
	unsigned long long inode;
	struct pin pin;

	stat("/proc/self/ns/net", &netns);
	inode = netns.st_ino;
	if (id)
		snprintf(pin.path, sizeof(pin.path), PREFIX "%u", inode, id);
	else
		snprintf(pin.path, sizeof(pin.path), PREFIX "*", inode);
	return pin;
}

__u32 bpf_program_id(const struct bpf_program *program)
{
	struct bpf_prog_info info = { 0 };
	__u32 len = sizeof(info);

	bpf_obj_get_info_by_fd(bpf_program__fd(program), &info, &len);
	return info.id;
}

int bpf_pins_open(__u32 id)
{
	int fd = bpf_prog_get_fd_by_id(id);

	return fd == -EPERM ? bpf_obj_get(pin_of(id).path) : fd;
}

int bpf_pins_add(const struct bpf_program *program, struct tpp_error *err)
{
	__u32 id = bpf_program_id(program);
	int fd = bpf_prog_get_fd_by_id(id);

	if (fd >= 0)
		return close(fd);
	mkdir(FOLDER, 0700);
	if (bpf_obj_pin(bpf_program__fd(program), pin_of(id).path) &&
	    errno != EEXIST)
		return fail_errno(err, "pin the programs in " FOLDER
				       ", as tppd must without CAP_SYS_ADMIN");
	return 0;
}

void bpf_pins_prune(const struct tpp_bpf *kept)
{
	struct pin in = pin_of(kept ? bpf_program_id(kept->progs.tpp_in) : 0);
	struct pin out = pin_of(kept ? bpf_program_id(kept->progs.tpp_out) : 0);
	struct pin sockets =
		pin_of(kept ? bpf_program_id(kept->progs.tpp_sockets) : 0);
	glob_t found = { 0 };

	glob(pin_of(0).path, GLOB_NOSORT, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc; i++)
		if (strcmp(found.gl_pathv[i], in.path) != 0 &&
		    strcmp(found.gl_pathv[i], out.path) != 0 &&
		    strcmp(found.gl_pathv[i], sockets.path) != 0)
			unlink(found.gl_pathv[i]);
	globfree(&found);
}
