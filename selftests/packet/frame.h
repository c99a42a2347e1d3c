/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Captured frames. The parser shares nothing with the datapath's, so that the
 * two cannot agree on a mistake.
 */
#ifndef SELFTESTS_FRAME_H
#define SELFTESTS_FRAME_H

#include <stdbool.h>
#include <stddef.h>

#define FRAME_MAX_LEN 262144

struct frame {
	unsigned char byte[FRAME_MAX_LEN];
	size_t len;
	size_t l3, l4, payload; /* offsets; the last only for TCP */
	int version; /* of IP, or 0 */
	int proto;
	bool unicast, fragment;
};

/* Takes an Ethernet or Linux cooked frame; returns false for any other. */
bool frame_load(struct frame *f, int link_type, const unsigned char *data,
		size_t len);

#endif /* SELFTESTS_FRAME_H */
