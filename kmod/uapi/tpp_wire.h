/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The TPP wire format, versions 1 and 2. docs/design/wire.md is the prose form.
 *
 * A TPP is a header, `count` instructions, `mem_words` words of packet memory
 * and, with TPP_F_ROUTE, a route. Every field is big-endian.
 */
#ifndef _UAPI_TPP_WIRE_H
#define _UAPI_TPP_WIRE_H

#include <linux/types.h>

#define TPP_WIRE_VERSION 1
#define TPP_WIRE_VERSION_2 2
#define TPP_UDP_PORT 0x6666
#define TPP_ETHERTYPE 0x6666

#define TPP_MAX_INSNS 5
#define TPP_MAX_WORDS 255
#define TPP_MAX_ROUTE 64
#define TPP_HDR_LEN 12
#define TPP_INSN_LEN 4
#define TPP_MAX_LEN                                                           \
	(TPP_HDR_LEN + TPP_MAX_INSNS * TPP_INSN_LEN + TPP_MAX_WORDS * 4 + 2 + \
	 TPP_MAX_ROUTE * 2)

#define TPP_F_WIDE 0x01 /* 32-bit words, else 16 */
#define TPP_F_DONE 0x02 /* a result on its way back */
#define TPP_F_ECHO 0x04 /* piggyback: the receiver sends a notice back */
#define TPP_F_REFLECT 0x08 /* standalone: a switch may return it */
#define TPP_F_OVERFLOW 0x10 /* a switch ran out of packet memory */
#define TPP_F_FAULT 0x20 /* an access was absent or denied */
#define TPP_F_ROUTE 0x40 /* a route follows the memory */
/*
 * Only in a result of the TCP option: the stack holds some of the hops, in order,
 * and the last word of memory says how many came before them.
 */
#define TPP_F_PARTIAL 0x80
/*
 * The same bit in a TPP with no instructions: each switch that also runs the TCP
 * option adds 1 to `sp`, and each that runs version 2 adds 1 to `hop_words`.
 */
#define TPP_F_SURVEY 0x80

#define TPP_APP_BUILTIN 0

struct tpp_hdr {
	__u8 ver_count; /* version << 4 | instructions */
	__u8 flags;
	__u8 mem_words;
	__u8 hop_words;
	__u8 hop;
	__u8 sp;
	__be16 check; /* the whole TPP sums to 0xffff */
	__be16 app;
	__be16 inner; /* ethertype of the payload; 0 when standalone */
};

#define TPP_HDR_VERSION(h) ((h)->ver_count >> 4)
#define TPP_HDR_COUNT(h) ((h)->ver_count & 0xf)
#define TPP_HDR_WORD_LEN(h) ((h)->flags & TPP_F_WIDE ? 4 : 2)
#define TPP_HDR_MEM_OFF(h) (TPP_HDR_LEN + TPP_HDR_COUNT(h) * TPP_INSN_LEN)
#define TPP_HDR_ROUTE_OFF(h) \
	(TPP_HDR_MEM_OFF(h) + (h)->mem_words * TPP_HDR_WORD_LEN(h))

/*
 * Version 2 lies within a TPP of version 1 that has no instructions, so that an
 * older box guards, strips and counts it as any other TPP. It has no stack, and
 * `sp` holds its version and count. The memory that `mem_words` counts begins with
 * this header and the instructions.
 */
struct tpp_hdr2 {
	__be16 magic;
	__u8 ran; /* switches that ran it; none does once this differs from `hop` */
	__u8 chosen; /* `ran` as it left the last switch whose MAX, MIN or SUM counted */
};

#define TPP_HDR2_LEN 4
#define TPP_HDR2_MAGIC 0x7632 /* "v2" */
#define TPP_HDR_IS_V2(h)                                             \
	((h)->sp - (TPP_WIRE_VERSION_2 << 4) - 1U < TPP_MAX_INSNS && \
	 !TPP_HDR_COUNT(h) && !((h)->flags & TPP_F_SURVEY))
#define TPP_HDR2_COUNT(h) ((h)->sp & 0xf)
/* The words that come before its own memory. */
#define TPP_HDR2_WORDS(h) \
	((1U + TPP_HDR2_COUNT(h)) << !((h)->flags & TPP_F_WIDE))

enum tpp_opcode {
	TPP_OP_LOAD = 1,
	TPP_OP_STORE = 2,
	TPP_OP_PUSH = 3,
	TPP_OP_POP = 4,
	TPP_OP_CSTORE = 5,
	TPP_OP_CEXEC = 6,
	/* Version 2 has these too, but neither PUSH nor POP. */
	TPP_OP_ADD = 7,
	/* These name one word, in `a`. They are written in `b`, under opcode 0. */
	TPP_OP_MAX = 8,
	TPP_OP_MIN = 9,
	TPP_OP_SUM = 10,
	TPP_OP_GREATER = 11, /* CEXEC with >, and then <, >=, <= and != */
	TPP_OP_LESS = 12,
	TPP_OP_AT_LEAST = 13,
	TPP_OP_AT_MOST = 14,
	TPP_OP_DIFFERS = 15,
};

/* Instruction fields, on a value in host order. */
#define TPP_INSN_INDIRECT 0x80000000U
#define TPP_INSN_OP(i) (((i) >> 28) & 7)
#define TPP_INSN_A(i) (((i) >> 22) & 63)
#define TPP_INSN_B(i) (((i) >> 16) & 63)
#define TPP_INSN_ADDR(i) ((i)&0xffff)
#define TPP_INSN(op, a, b, addr) \
	((__u32)(op) << 28 | (__u32)(a) << 22 | (__u32)(b) << 16 | (addr))
#define TPP_CEXEC_NO_MASK 63
/* Its enum tpp_opcode, wherever that is written; else 0, or one past the last. */
#define TPP_INSN_KIND(i)                   \
	(TPP_INSN_OP(i) ? TPP_INSN_OP(i) : \
			  TPP_INSN_B(i) * (TPP_INSN_B(i) >= TPP_OP_MAX))
/* An instruction from TPP_OP_MAX up. */
#define TPP_INSN2(op, a, addr) TPP_INSN(0, a, op, addr)

/* Follows a DONE TPP sent to TPP_UDP_PORT; the quoted headers follow it. */
struct tpp_notice {
	__u8 kind;
	__u8 zero; /* but TPP_CARRIER_IPV6 in the echo of that option */
	__be16 tag;
};

enum tpp_notice_kind {
	TPP_NOTICE_ECHO = 1,
	TPP_NOTICE_SLOW_DOWN = 2,
	TPP_NOTICE_SPEED_UP = 3,
};

/* Both types are for experiments (RFC 4727). */
#define TPP_IPV6_OPTION \
	0x3e /* hop by hop: skipped if unknown, and may change */
#define TPP_IPV6_COPY \
	0x5e /* for the destination: silently dropped if unknown */
#define TPP_IPV6_MAX_LEN 255

/* An IPv6 extension header with one option. Its data and zeros fill the rest. */
struct tpp_ipv6_option {
	__u8 next;
	__u8 units; /* of eight bytes, less one */
	__u8 type;
	__u8 len;
};

#define TPP_COPY_MAGIC 0x636f7079 /* "copy" */
#define TPP_COPY_BARE 0x01 /* the packet itself follows, bare */
#define TPP_COPY_STEERED 0x02 /* answer by the way of its path tag */
#define TPP_COPY_IPV6 0x04 /* it left in the IPv6 option */
#define TPP_COPY_PAIRED 0x10 /* a packet and its copy have both come */
#define TPP_COPY_APART 0x20 /* at times too far apart */

/*
 * Follows the standalone TPP of a copy. The headers of a user's packet follow it,
 * and then any padding.
 */
struct tpp_copy_hdr {
	__be32 magic;
	__be32 nonce;
	__be32 time; /* on the sender's own clock */
	__be32 mark; /* tells the packet from its neighbours */
	__be16 type; /* the packet's ethertype, */
	__be16 length; /* its IP length, */
	__be16 segments; /* and how many it is on the wire */
	__be16 sent; /* the largest wrapped packet since the last copy */
	__be16 size; /* of this one; the answer raises it to the largest that came */
	__u8 flags;
	/* The rest is the answer's. */
	__u8 age_ms; /* of the pair */
	__be16 box; /* random, and never 0 */
	__be16 tag;
};

#endif /* _UAPI_TPP_WIRE_H */
