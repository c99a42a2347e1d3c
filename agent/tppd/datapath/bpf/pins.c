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

#define MAX_MAPS 8 /* that the program on a cgroup uses */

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

static int open_program(__u32 id)
{
	int fd = bpf_prog_get_fd_by_id(id);

	return fd == -EPERM ? bpf_obj_get(pin_of(id).path) : fd;
}

int bpf_pins_find(int target, enum bpf_attach_type type, const char *name,
		  bool (*is_ours)(const void *arg, __u32 map), const void *arg)
{
	__u32 ids[HOOK_MAX_PROGRAMS], count = HOOK_MAX_PROGRAMS, flags;

	if (bpf_prog_query(target, type, 0, &flags, ids, &count))
		return -EOPNOTSUPP;
	for (__u32 i = 0; i < count; i++) {
		__u32 maps[MAX_MAPS] = { 0 },
		      len = sizeof(struct bpf_prog_info);
		struct bpf_prog_info info = { .nr_map_ids = MAX_MAPS,
					      .map_ids = (uintptr_t)maps };
		int fd = open_program(ids[i]);

		if (fd < 0)
			continue;
		if (!bpf_obj_get_info_by_fd(fd, &info, &len) &&
		    !strcmp(info.name, name))
			for (size_t j = 0; j < MAX_MAPS; j++)
				if (!is_ours ||
				    (maps[j] && is_ours(arg, maps[j])))
					return fd;
		close(fd);
	}
	return -ENOENT;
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
