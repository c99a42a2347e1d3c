// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Puts a program that does nothing on both tcx hooks of each device named. No
 * eBPF datapath can cost less.
 */
#include <err.h>
#include <linux/pkt_cls.h>
#include <net/if.h>

#include <bpf/bpf.h>

/* Debian 12's headers are older than these. */
#define TCX_INGRESS ((enum bpf_attach_type)46)
#define TCX_EGRESS ((enum bpf_attach_type)47)

int main(int argc, char **argv)
{
	const struct bpf_insn pass[] = {
		{ .code = BPF_ALU64 | BPF_MOV | BPF_K, .imm = TC_ACT_UNSPEC },
		{ .code = BPF_JMP | BPF_EXIT },
	};
	int program = bpf_prog_load(BPF_PROG_TYPE_SCHED_CLS, "empty",
				    "Dual BSD/GPL", pass, 2, NULL);

	if (program < 0)
		err(1, "cannot load a program");
	for (int i = 1; i < argc; i++) {
		int ifindex = (int)if_nametoindex(argv[i]);

		if (bpf_prog_attach(program, ifindex, TCX_INGRESS, 0) ||
		    bpf_prog_attach(program, ifindex, TCX_EGRESS, 0))
			err(1, "%s: cannot use tcx, which needs Linux 6.6",
			    argv[i]);
	}
	return 0;
}
