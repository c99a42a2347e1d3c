// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The tcx hooks of Linux 6.6, which call a program for a third of what a tc
 * filter costs. We attach without a link, so that the programs outlive tppd.
 */
#include <unistd.h>

#include "driver.h"

/* Debian 12's headers are older than these. */
#define TCX_INGRESS ((enum bpf_attach_type)46)
#define TCX_EGRESS ((enum bpf_attach_type)47)
#define TCX_BEFORE (1U << 3)

static enum bpf_attach_type type_of(enum bpf_tc_attach_point point)
{
	return point == BPF_TC_INGRESS ? TCX_INGRESS : TCX_EGRESS;
}

/* Opens the program that this or an earlier tppd put there. */
static int find_ours(uint32_t ifindex, enum bpf_tc_attach_point point)
{
	const char *name = point == BPF_TC_INGRESS ? "tpp_in" : "tpp_out";

	return bpf_pins_find((int)ifindex, type_of(point), name, NULL, NULL);
}

int bpf_tcx_attach(uint32_t ifindex, enum bpf_tc_attach_point point,
		   const struct bpf_program *program)
{
	LIBBPF_OPTS(bpf_prog_attach_opts, opts,
		    .flags = point == BPF_TC_INGRESS ? TCX_BEFORE : 0);
	int old = find_ours(ifindex, point), code;

	if (old == -EOPNOTSUPP)
		return old;
	if (old >= 0) {
		opts.flags = BPF_F_REPLACE;
		opts.replace_prog_fd = old;
	}
	code = bpf_prog_attach_opts(bpf_program__fd(program), (int)ifindex,
				    type_of(point), &opts);
	if (old >= 0)
		close(old);
	return code == -EEXIST ? 0 : code;
}

void bpf_tcx_detach(uint32_t ifindex, enum bpf_tc_attach_point point)
{
	int fd = find_ours(ifindex, point);

	if (fd < 0)
		return;
	bpf_prog_detach2(fd, (int)ifindex, type_of(point));
	close(fd);
}

bool bpf_tcx_present(uint32_t ifindex, enum bpf_tc_attach_point point)
{
	int fd = find_ours(ifindex, point);

	return fd >= 0 && !close(fd);
}

/* False for a device that is gone, whose port is about to go too. */
bool bpf_tcx_lacks(uint32_t ifindex, enum bpf_tc_attach_point point, __u32 id)
{
	__u32 ids[HOOK_MAX_PROGRAMS], count = HOOK_MAX_PROGRAMS, flags;
	int code = bpf_prog_query((int)ifindex, type_of(point), 0, &flags, ids,
				  &count);

	if (code)
		return code != -ENODEV;
	for (__u32 i = 0; i < count; i++)
		if (ids[i] == id)
			return false;
	return true;
}
