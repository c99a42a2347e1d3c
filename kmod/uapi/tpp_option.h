/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The TCP option: a program that only reads, in the 28 bytes that TCP has left
 * beside its timestamps. docs/design/wire.md is the prose form.
 *
 * `body` starts with a code for each address to read, padded to an even length.
 * The rest holds as many hops as fit, and is used as a ring: switch number `hop`
 * writes its values at `hop` modulo that many, unless `hop` has reached `limit`.
 * So a short path is always recorded whole, and on a long one the sender picks
 * which hops a packet keeps. Values are big-endian.
 */
#ifndef _UAPI_TPP_OPTION_H
#define _UAPI_TPP_OPTION_H

#include <linux/types.h>

#define TPP_OPTION_KIND 253 /* shared among experiments, as in RFC 6994 */
#define TPP_OPTION_EXID 0x6666
#define TPP_OPTION_LEN 28

/*
 * An echo that its sender's host port has accepted goes on to the socket under this
 * kind and ID, which add up as the others do. They are never on the wire.
 */
#define TPP_TAKEN_KIND (TPP_OPTION_KIND + 1)
#define TPP_TAKEN_EXID (TPP_OPTION_EXID - 0x100)

struct tpp_option {
	__u8 kind;
	__u8 len;
	__be16 exid;
	__u8 limit; /* 0 once a receiver has taken the result; then ignored */
	__u8 hop; /* switches passed so far; stops at TPP_OPTION_MAX_HOPS */
	__u8 body[TPP_OPTION_LEN - 6];
};

/* The low six bits of `limit` and `hop` are the number; these are the rest. */
#define TPP_OPTION_MAX_HOPS 0x3f
#define TPP_OPTION_WIDE 0x80 /* in `limit`: 32-bit values, else 16 */
/* In `limit`: send the result back. An echo without it is that of a duplicate. */
#define TPP_OPTION_ECHO 0x40
#define TPP_OPTION_DONE 0x80 /* in `hop`: a result on its way back */
#define TPP_OPTION_FAULT 0x40 /* in `hop`: an address was absent */

#define TPP_OPTION_LAST_CODE 0x80 /* set in the last of one to five codes */

/*
 * Version 2 holds one set of values for the whole path: those of a MAX or MIN and
 * of the reads behind it, or those of SUMs. To an older box its first ten bytes are
 * an option that has read an absent address at its one hop. So that box counts
 * itself in `hop`, blanks a forgery and sends an echo, but changes no value.
 */
struct tpp_option2 {
	__u8 kind;
	__u8 len;
	__be16 exid;
	__u8 limit; /* 1, and perhaps TPP_OPTION_ECHO */
	__u8 hop; /* as in version 1, but TPP_OPTION_FAULT is always set */
	__u8 mark; /* TPP_OPTION2_MARK */
	__u8 ver_count; /* 2 << 4 | instructions */
	__be16 absent; /* all ones */
	__u8 ran, chosen; /* as in struct tpp_hdr2 */
	__u8 mode; /* TPP_OPTION_WIDE, TPP_OPTION_FAULT and the first opcode */
	/* The codes. Values start at offset 16 or, behind four or five, at 18. */
	__u8 body[TPP_OPTION_LEN - 13];
};

/* The code of 0xb00f, which must never become an address. */
#define TPP_OPTION2_MARK (TPP_OPTION_LAST_CODE | 95)
#define TPP_OPTION2_OPCODE 0x3f /* in `mode` */
#define TPP_OPTION2_WIDE_INSNS 3 /* the most that fit */

/*
 * X(first code, first address, how many): runs of tpp_map.h that have a code,
 * by rising code. Together they use up all 128.
 */
/* clang-format off */
#define TPP_OPTION_CODES(X) \
	X(0, TPP_SWITCH_BASE, 8) \
	X(8, TPP_META_BASE, 24) \
	X(32, TPP_LINK_BASE, 48) \
	X(80, TPP_QUEUE_BASE, 16) \
	X(96, TPP_IN_LINK_BASE, 32)
/* clang-format on */

#endif /* _UAPI_TPP_OPTION_H */
