/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What a datapath keeps for the TCP option. */
#ifndef TPP_CORE_OPTION_STATE_H
#define TPP_CORE_OPTION_STATE_H

#include "../../uapi/tpp_option.h"
#include "inet.h"

/* Padded to a power of two, so that a mask proves an index safe. */
union tpp_option_copy {
	struct {
		__u8 kind, len;
		__be16 exid;
		__u8 limit, hop;
		__u8 body[sizeof(((struct tpp_option *)0)->body)];
	};
	struct tpp_option2 v2;
	__u16 half[16];
	__u32 word[8];
};

/* A rule's program, ready for the option. */
struct tpp_option_form {
	__u8 code[5];
	__u8 flags; /* TPP_OPTION_WIDE and TPP_OPTION_ECHO */
	__u8 room; /* hops that fit; 0 if the option cannot carry it */
	__u8 hops; /* that the program itself has memory for */
	__u8 opcode; /* the first, if it takes version 2; else 0 */
	__u8 count; /* of instructions, in version 2 */
};

/* A connection's addresses and ports, in one direction. */
struct tpp_ends {
	union tpp_addr src, dst;
	__u16 sport, dport;
	__u32 pad;
};

#define TPP_ECHO_WAYS 8
#define TPP_ECHO_SETS 512

/*
 * By connection and direction, as its segments look at the port. One that comes
 * in has the result that waits to go back. One that goes out has its socket's
 * own addresses, if NAT in this box has changed them.
 */
struct tpp_echo_set {
	__u64 key[TPP_ECHO_WAYS]; /* 0 if free */
	__u64 written[TPP_ECHO_WAYS]; /* on the coarse clock */
	union tpp_echo_note {
		union tpp_option_copy option;
		struct tpp_ends socket;
		__u32 mss; /* see roles/overlay_stamp.h */
	} note[TPP_ECHO_WAYS];
	__u64 endpoint[TPP_ECHO_WAYS]; /* see carrier/endpoints.h */
	__u32 lock;
	__u64 next_segment; /* a hash of it, or 0: see packet/duplicate.h */
};

#endif /* TPP_CORE_OPTION_STATE_H */
