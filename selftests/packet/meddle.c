// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 *	meddle DEVICE ingress|egress list|clear
 *	meddle DEVICE ingress|egress first|replace VERDICT
 *
 * does to a tcx hook what another tool might, since Debian 12's tools cannot.
 * `first` and `replace` attach a program called "meddler" that returns VERDICT,
 * before the first or in its place. It exits with 3 if the kernel has no tcx.
 */
#include <err.h>
#include <errno.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <bpf/bpf.h>

/* Debian 12's headers are older than these. */
#define TCX_INGRESS ((enum bpf_attach_type)46)
#define TCX_EGRESS ((enum bpf_attach_type)47)
#define TCX_BEFORE (1U << 3)
#define TCX_MAX_PROGRAMS 64

static int must(int result, const char *what)
{
	if (result < 0)
		err(1, "cannot %s", what);
	return result;
}

static int load(const char *verdict)
{
	const struct bpf_insn code[] = {
		{ .code = BPF_ALU64 | BPF_MOV,
		  .imm = (int)strtol(verdict, NULL, 0) },
		{ .code = BPF_JMP | BPF_EXIT },
	};

	return must(bpf_prog_load(BPF_PROG_TYPE_SCHED_CLS, "meddler",
				  "Dual BSD/GPL", code, 2, NULL),
		    "load a program");
}

static int open_program(__u32 id)
{
	return must(bpf_prog_get_fd_by_id(id), "open a program");
}

static void print_name(int program)
{
	struct bpf_prog_info info = { 0 };
	__u32 len = sizeof(info);

	must(bpf_obj_get_info_by_fd(program, &info, &len), "read a program");
	puts(info.name);
}

int main(int argc, char **argv)
{
	__u32 ids[TCX_MAX_PROGRAMS] = { 0 }, count = TCX_MAX_PROGRAMS, flags;
	LIBBPF_OPTS(bpf_prog_attach_opts, opts, .flags = TCX_BEFORE);
	enum bpf_attach_type type;
	int ifindex, result;

	if (argc < 4)
		errx(2, "usage: meddle DEVICE ingress|egress VERB [VERDICT]");
	ifindex = (int)if_nametoindex(argv[1]);
	type = strcmp(argv[2], "egress") ? TCX_INGRESS : TCX_EGRESS;
	result = bpf_prog_query(ifindex, type, 0, &flags, ids, &count);
	if (result)
		err(result == -EINVAL ? 3 : 1, "%s", argv[1]);

	for (__u32 i = 0; argc == 4 && i < count; i++) {
		if (!strcmp(argv[3], "clear"))
			must(bpf_prog_detach2(open_program(ids[i]), ifindex,
					      type),
			     "detach");
		else
			print_name(open_program(ids[i]));
	}
	if (argc == 4)
		return 0;
	if (!strcmp(argv[3], "replace")) {
		opts.flags = BPF_F_REPLACE;
		opts.replace_prog_fd = open_program(ids[0]);
	}
	must(bpf_prog_attach_opts(load(argv[4]), ifindex, type, &opts),
	     "attach");
	return 0;
}
