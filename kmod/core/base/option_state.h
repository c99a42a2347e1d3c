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
		__u8 body[TPP_OPTION_LEN - offsetof(struct tpp_option, body)];
	};
	__u16 half[16];
	__u32 word[8];
};

/* A rule's program, ready for the option. */
struct tpp_option_form {
	__u8 code[5];
	__u8 flags; /* TPP_OPTION_WIDE and TPP_OPTION_ECHO */
	__u8 room; /* hops that fit; 0 if the option cannot carry it */
	__u8 hops; /* that the program itself has memory for */
};

#endif /* TPP_CORE_OPTION_STATE_H */
