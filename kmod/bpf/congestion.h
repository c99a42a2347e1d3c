/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What congestion.bpf.c and tppd both know. */
#ifndef TPP_BPF_CONGESTION_H
#define TPP_BPF_CONGESTION_H

#include "../core/base/state.h"

/* A rule that puts connections under a congestion control. */
struct tpp_cc_rule {
	struct tpp_match match;
	__u64 rank; /* as the classifier gives it; 0 while the place is free */
	char name[TPP_CC_NAME_LEN]; /* the kernel's */
	/* Its program, and the worth of 1 in each word that it reads. */
	__u32 count, wide;
	__u32 insn[TPP_MAX_INSNS];
	__u32 scale[TPP_MAX_INSNS];
	/* The sockets write these. */
	__u64 connections, refused, results;
};

/* Which instructions give the same result: a rule's LOADs come back as PUSHes. */
TPP_INLINE __u32 tpp_cc_insn(__u32 insn)
{
	__u32 op = TPP_INSN_KIND(insn);

	return (op == TPP_OP_LOAD ? TPP_OP_PUSH : op) << 16 |
	       TPP_INSN_ADDR(insn);
}

struct tpp_cc_prefix {
	__u32 len;
	__u32 addr[4];
};

#endif /* TPP_BPF_CONGESTION_H */
