// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include "scene.h"

static struct box *boxes[64];
static size_t box_total;

int scene_end(void **state)
{
	(void)state;
	while (box_total)
		box_free(boxes[--box_total]);
	return 0;
}

struct box *scene_box(__u32 id, __u8 role)
{
	struct box *box;

	assert_true(box_total < COUNT(boxes));
	box = boxes[box_total++] = box_new(id);
	box_port_add(box, 1, role);
	for_each_family(family)
		box_row_add(&box->prefixes, host_addr(family, 0), 121);
	return box;
}

struct box *scene_switch(__u32 id)
{
	struct box *box = scene_box(id, TPP_ROLE_FABRIC);

	for (int number = 1; number <= 3; number++)
		box_port_add(box, number, TPP_ROLE_FABRIC)->kind =
			TPP_PORT_BRIDGED;
	box->sw.flags |= TPP_SWITCH_F_WRITES;
	box_grant(box, WRITER, 0, REG - 1, TPP_ACCESS_READ);
	box_grant(box, WRITER, OUT_PORT, OUT_PORT, TPP_ACCESS_WRITE);
	box_grant(box, WRITER, REG, UNOWNED_REG - 1, TPP_ACCESS_RW);
	box_grant(box, WRITER, UNOWNED_REG + 1, 0xffff, TPP_ACCESS_RW);
	box_grant(box, READER, SWITCH_ID, SWITCH_ID, TPP_ACCESS_READ);
	box_grant(box, READER, REG, REG, TPP_ACCESS_READ);
	return box;
}

__u32 scene_rule_as(struct box *box, const struct program *program,
		    struct tpp_rule_spec spec)
{
	__u8 bytes[TPP_MAX_LEN];
	const char *why;
	__u32 slot;

	spec.program = bytes;
	spec.len = encode(program, bytes);
	spec.sample += !spec.sample;
	slot = box_rule_add(box, &spec, &why);
	if (!slot)
		fail_msg("%s", why);
	return slot;
}

__u32 scene_rule(struct box *box, const struct program *program, __u8 carrier)
{
	return scene_rule_as(box, program,
			     (struct tpp_rule_spec){ .carrier = carrier });
}

void scene_peers(struct box *box)
{
	for_each_family(family) {
		box->peer_key[box->peers] =
			(struct tpp_peer_key){ host_addr(family, 1),
					       host_addr(family, 2) };
		box->peer[box->peers++] = (struct tpp_peer){
			.alive_until = { ~0ULL, ~0ULL },
			.mtu_until = ~0ULL,
			.mtu = 1500,
		};
	}
}

void scene_other_cpu(struct box *box)
{
	memset(&box->work->pkt, 0,
	       sizeof(*box->work) - offsetof(struct tpp_work, pkt));
}

int cross(struct box *box, struct packet *p)
{
	int verdict = box_ingress(box, 1, p);

	return verdict == TPP_PASS ? box_egress(box, 2, p) : verdict;
}

const struct program two_pushes = { { PUSH(SWITCH_ID), PUSH(OUT_PORT) },
				    .words = 4 };
const struct program two_pushed = { { PUSH(SWITCH_ID), PUSH(OUT_PORT) },
				    .words = 4,
				    .hop = 1,
				    .sp = 2,
				    .mem = { 7, 2 } };
const struct tcp_tpp two_asked = { { PUSH(SWITCH_ID), PUSH(OUT_PORT) },
				   .limit = 2 };
const struct tcp_tpp two_answered = { { PUSH(SWITCH_ID), PUSH(OUT_PORT) },
				      .limit = 2,
				      .hop = 1,
				      .mem = { 7, 2 } };

struct segment data_with(__u8 family, const struct tcp_tpp *option)
{
	return (struct segment){ .flow = flow_of(family, 6),
				 .payload = 33,
				 .stamps = true,
				 .padded = true,
				 .option = option };
}

struct segment ack_with(__u8 family, const struct tcp_tpp *option)
{
	return (struct segment){ .flow = reverse(flow_of(family, 6)),
				 .stamps = true,
				 .option = option };
}

void assert_carries(const struct packet *p, enum carrier carrier,
		    const struct program *program)
{
	struct packet want;

	craft_carried(&want, carrier, program);
	assert_packet(p, &want);
}
