// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Ties a congestion control's registration to a descriptor, on any kernel. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/param.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <bpf/bpf.h>
#include <bpf/btf.h>
#include <bpf/libbpf.h>

#include "struct_ops.h"

/* Debian 12's headers lack BPF_F_LINK and BPF_STRUCT_OPS. */
#define MAP_FOR_LINK (1U << 13)
#define ATTACH_STRUCT_OPS 44

bool struct_ops_has_links(void)
{
	static int has = -1;
	struct btf *btf;

	if (has >= 0)
		return has;
	btf = btf__load_vmlinux_btf();
	has = btf && btf__find_by_name_kind(btf, "bpf_struct_ops_link",
					    BTF_KIND_STRUCT) > 0;
	btf__free(btf);
	return has;
}

void struct_ops_prepare(struct bpf_map *map)
{
	if (struct_ops_has_links())
		bpf_map__set_map_flags(map, MAP_FOR_LINK);
}

/* It outlasts the signals that end its parent, and nothing else. */
static void __attribute__((noreturn)) guard(int map, int pipe)
{
	int low = MIN(map, pipe), high = MAX(map, pipe), only = 0;
	sigset_t all;
	char none;

	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, NULL);
	setsid();
	prctl(PR_SET_NAME, "tpp-cc-guard");
	close_range(0, low - 1, 0);
	close_range(low + 1, high - 1, 0);
	close_range(high + 1, ~0U, 0);
	while (read(pipe, &none, sizeof(none)) < 0 && errno == EINTR)
		;
	_exit(!!bpf_map_delete_elem(map, &only));
}

/* Returns a descriptor whose closing has another process unregister the map. */
static int start_guard(int map)
{
	int ends[2], status = 0;
	pid_t child;

	if (pipe2(ends, O_CLOEXEC))
		return -errno;
	/* Twice, so that we need not collect it. */
	child = fork();
	if (!child) {
		child = fork();
		if (!child)
			guard(map, ends[0]);
		_exit(child < 0);
	}
	while (child > 0 && waitpid(child, &status, 0) < 0 && errno == EINTR)
		;
	close(ends[0]);
	if (child > 0 && !status)
		return ends[1];
	close(ends[1]);
	return -EAGAIN;
}

int struct_ops_register(struct struct_ops *ops, struct bpf_map *map)
{
	int fd;

	ops->attached = bpf_map__attach_struct_ops(map);
	if (!ops->attached)
		return -errno;
	if (!struct_ops_has_links())
		fd = start_guard(bpf_map__fd(map));
	else if (libbpf_major_version() == 1 && libbpf_minor_version() < 2)
		/* That one has only filled the map. */
		fd = bpf_link_create(bpf_map__fd(map), 0, ATTACH_STRUCT_OPS,
				     NULL);
	else
		return 0;
	ops->fd = fd;
	ops->has_fd = fd >= 0;
	if (fd < 0)
		struct_ops_unregister(ops);
	return MIN(fd, 0);
}

void struct_ops_unregister(struct struct_ops *ops)
{
	bpf_link__destroy(ops->attached);
	if (ops->has_fd)
		close(ops->fd);
	*ops = (struct struct_ops){ 0 };
}
