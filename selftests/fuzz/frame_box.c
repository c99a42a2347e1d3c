// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include "frame_box.h"
#include "fuzz.h"

struct box *make_box(const struct program *program, __u8 carrier)
{
	static const __u8 roles[] = { TPP_ROLE_FABRIC, TPP_ROLE_FABRIC,
				      TPP_ROLE_HOST, TPP_ROLE_EDGE,
				      TPP_ROLE_UNTRUSTED };
	struct box *box = box_new(7);
	__u8 bytes[TPP_MAX_LEN];
	struct tpp_rule_spec rule = { .program = bytes,
				      .len = encode(program, bytes),
				      .sample = 1,
				      .carrier = carrier };
	const char *why;

	for (int port = 1; port <= PORTS; port++)
		box_port_add(box, port, roles[port - 1])->kind =
			port == ROUTED ? TPP_PORT_ROUTED : TPP_PORT_BRIDGED;
	box->sw.flags |= TPP_SWITCH_F_WRITES;
	box_grant(box, WRITER, 0, 0xffff, TPP_ACCESS_RW);
	for (__u8 family = 4; family <= 6; family += 2) {
		box_row_add(&box->prefixes, host_addr(family, 0), 121);
		box->peer_key[box->peers] =
			(struct tpp_peer_key){ host_addr(family, 1),
					       host_addr(family, 2) };
		box->peer[box->peers++] =
			(struct tpp_peer){ .alive_until = { ~0ULL, ~0ULL },
					   .mtu_until = ~0ULL,
					   .mtu = 1500 };
	}
	assert(box_rule_add(box, &rule, &why));
	return box;
}

struct box *fresh_box(struct reused_box *reused, const struct program *program,
		      __u8 carrier)
{
	struct box *box = reused->box;

	if (!box) {
		box = reused->box = make_box(program, carrier);
		reused->pristine = *box;
	}
	/* These tables are large, and most inputs leave them empty. */
	if (box->sw.echoes_until || box_count(box, STAMPED_TCP))
		memset(box->echoes, 0, TPP_ECHO_SETS * sizeof(*box->echoes));
	for (int i = 0; box->sw.held_until && i < TPP_HELD_SETS; i++)
		memset(&box->held[i], 0, offsetof(struct tpp_held_set, result));
	*box = reused->pristine;
	memset(box->work, 0, sizeof(*box->work));
	box_seed = 1;
	return box;
}
