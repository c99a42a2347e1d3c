/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The box that packets are fuzzed through, with a port of each kind. */
#ifndef TPP_TEST_FRAME_BOX_H
#define TPP_TEST_FRAME_BOX_H

#include "../core/craft.h"

#define WRITER 1 /* may read and write all */

enum port {
	BRIDGED = 1,
	ROUTED,
	HOST,
	EDGE,
	UNTRUSTED,
	PORTS = UNTRUSTED
};

/* Its one rule stamps every packet with this program. */
struct box *make_box(const struct program *program, __u8 carrier);

struct reused_box {
	struct box *box;
	struct box pristine;
};

/* As make_box() but quicker, so that a finding needs no input but its own. */
struct box *fresh_box(struct reused_box *reused, const struct program *program,
		      __u8 carrier);

#endif /* TPP_TEST_FRAME_BOX_H */
