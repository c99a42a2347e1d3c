// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * The shortcut does what the general path does. A paged packet cannot take it,
 * so each packet goes through twin boxes, once paged and once not.
 */
#include "scene.h"

#define ROUNDS 30000
#define BAD_OPCODE 0x70000000

static __u32 below(__u32 n)
{
	return box_random() % n;
}

static void random_program(struct program *program)
{
	static const __u32 common[] = { PUSH(SWITCH_ID), PUSH(IN_PORT),
					PUSH(OUT_PORT), PUSH(QUEUE),
					PUSH(LINK_MTU) };
	static const __u32 rare[] = { PUSH(HOP),
				      PUSH(VENDOR),
				      PUSH(REG),
				      PUSH(LINK_MTU + 4),
				      LOAD(QUEUE, 1),
				      BAD_OPCODE,
				      CEXEC(SWITCH_ID, 63, 0) };

	*program = (struct program){ .flags = below(2) ? WIDE : 0,
				     .words = below(100),
				     .hop = below(8) ? below(9) : 255,
				     .app = below(16) ? 0 : READER };
	program->sp = below(program->words + 2);
	if (!below(8))
		program->flags |= 1 << below(8);
	for (__u32 i = 0, count = below(6); i < count; i++)
		program->insn[i] = below(12) ? common[below(COUNT(common))] :
					       rare[below(COUNT(rare))];
	for (__u32 i = 0; i < program->words; i++)
		program->mem[i] =
			box_random() >> (program->flags & WIDE ? 0 : 16);
}

static void random_segment(struct packet *p)
{
	static const __u16 common[] = { SWITCH_ID, IN_PORT, OUT_PORT, QUEUE,
					LINK_MTU };
	struct tcp_tpp option = { .flags = below(2) ? WIDE : 0,
				  .limit = below(8) ? below(12) : 63,
				  .hop = below(8) ? below(9) : 60 + below(4) };
	struct segment s =
		data_with(4 + 2 * below(2), below(8) ? &option : NULL);

	if (!below(4))
		option.flags |= 1 << below(8);
	for (__u32 i = 0, count = below(6); i < count; i++)
		option.insn[i] =
			PUSH(below(12) ? common[below(COUNT(common))] :
					 code_address(below(OPTION_CODES)));
	for (size_t i = 0; i < COUNT(option.mem); i++)
		option.mem[i] = box_random();
	s.payload = below(2) * below(64);
	s.stamps = below(2);
	s.partial = below(2);
	if (!below(8))
		s.flow.tcp_flags = box_random();
	craft_segment(p, &s);
	p->no_memory = !below(16);
}

static void random_packet(struct packet *p)
{
	struct flow flow = flow_of(below(2) ? 4 : 6,
				   below(2) ? TPP_PROTO_TCP : TPP_PROTO_UDP);
	struct program program;

	if (!below(3)) {
		random_segment(p);
	} else if (below(4)) {
		random_program(&program);
		craft_carried(
			p, below(8) ? PIGGYBACK_4 + below(2) : below(CARRIERS),
			&program);
	} else {
		flow.tcp_flags = box_random();
		flow.sport = below(4) ? flow.sport : TPP_UDP_PORT;
		craft_plain(p, &flow, below(64));
	}
	if (get16(p->data + 12) == ethertype_of(6) && !below(3)) {
		random_program(&program);
		craft_ipv6_option(p, &program);
	}
	if (!below(4))
		p->data[below(tpp_min(p->len, 114U))] ^= 1 << below(8);
	if (!below(32))
		p->len -= below(p->len - TPP_ETH_LEN);
}

static void twins_agree(struct box *quick, struct box *general, int rounds)
{
	struct packet p, twin;

	for (int i = 0; i < rounds; i++) {
		random_packet(&p);
		twin = p;
		twin.paged = true;
		quick->queue[1].bytes = general->queue[1].bytes =
			below(1 << 23);
		assert_int_equal(cross(quick, &p), cross(general, &twin));
		assert_packet(&p, &twin);
		assert_int_equal(p.priority, twin.priority);
	}
	assert_memory_equal(&quick->guests, &general->guests,
			    sizeof(quick->guests));
	assert_memory_equal(quick->work->counters, general->work->counters,
			    sizeof(quick->work->counters));
	assert_memory_equal(quick->cpu, general->cpu, sizeof(quick->cpu));
}

enum feature {
	PLAIN,
	HAS_GUESTS,
	STAMPS_FOR_GUESTS,
	OPEN_VSWITCH,
	ENGINEERED,
	FEATURES
};

static struct box *switch_with(enum feature feature, __u8 in, __u8 out)
{
	const struct tpp_te te = { .policy = TPP_UPLINK_LEAST_LOADED,
				   .gap_us = 500,
				   .interval_us = 1000,
				   .committed = 750,
				   .peak = 950,
				   .short_share = 900,
				   .large_share = 100 };
	struct box *box = scene_switch(7);

	box->sw.tcp_room = 100;
	box_port(box, 1)->role = in;
	box_port(box, 2)->role = out;
	if (feature == HAS_GUESTS || feature == STAMPS_FOR_GUESTS)
		box_port(box, 3)->role = TPP_ROLE_EDGE;
	for (int n = 1; n <= 3; n++) {
		box->sw.edge_ports += box_port(box, n)->role == TPP_ROLE_EDGE;
		if (feature == OPEN_VSWITCH)
			box_port(box, n)->kind = TPP_PORT_OVS;
	}
	if (feature == STAMPS_FOR_GUESTS)
		scene_rule(box, &two_pushes, TPP_CARRIER_UDP);
	if (feature == ENGINEERED)
		box_engineer(box, &te);
	return box;
}

static void between_any_two_roles(void **state)
{
	static const __u8 roles[][2] = {
		{ TPP_ROLE_FABRIC, TPP_ROLE_FABRIC },
		{ TPP_ROLE_FABRIC, TPP_ROLE_UNTRUSTED },
		{ TPP_ROLE_UNTRUSTED, TPP_ROLE_FABRIC },
		{ TPP_ROLE_HOST, TPP_ROLE_HOST },
		{ TPP_ROLE_HOST, TPP_ROLE_FABRIC },
		{ TPP_ROLE_FABRIC, TPP_ROLE_HOST },
		{ TPP_ROLE_EDGE, TPP_ROLE_FABRIC },
		{ TPP_ROLE_FABRIC, TPP_ROLE_EDGE },
		{ TPP_ROLE_EDGE, TPP_ROLE_EDGE },
	};

	box_seed = 1;
	for (enum feature feature = PLAIN; feature < FEATURES; feature++) {
		for (size_t i = 0; i < COUNT(roles); i++) {
			const __u8 *role = roles[i];

			twins_agree(switch_with(feature, role[0], role[1]),
				    switch_with(feature, role[0], role[1]),
				    feature == PLAIN ? ROUNDS : ROUNDS / 10);
			scene_end(state);
		}
	}
}

/* The general path would have copied the program to the working memory. */
static void the_usual_trace_runs_in_place(void **state)
{
	const struct program trace = {
		{ PUSH(SWITCH_ID), PUSH(OUT_PORT), PUSH(QUEUE) }, .words = 15
	};
	struct packet p;

	for (enum feature feature = PLAIN; feature < FEATURES; feature++) {
		struct box *box =
			switch_with(feature, TPP_ROLE_FABRIC, TPP_ROLE_FABRIC);

		for (enum carrier carrier = PIGGYBACK_4; carrier <= PIGGYBACK_6;
		     carrier++) {
			craft_carried(&p, carrier, &trace);
			memset(&box->work->tpp, 0, sizeof(box->work->tpp));
			assert_int_equal(cross(box, &p), TPP_PASS);
			assert_int_equal(box->work->tpp.word[TPP_HDR_LEN / 4],
					 0);
		}
		assert_int_equal(box_count(box, EXECUTED), 2);
		if (feature == PLAIN || feature == OPEN_VSWITCH)
			assert_int_equal(box->work->pkt.l3, 0);
		scene_end(state);
	}
}

/* The parser would have left its findings in the working memory. */
static void a_guests_bare_packets_are_not_parsed(void **state)
{
	struct box *box =
		switch_with(OPEN_VSWITCH, TPP_ROLE_FABRIC, TPP_ROLE_EDGE);
	struct packet p;

	(void)state;
	for_each_family(family) {
		const struct flow flow = flow_of(family, TPP_PROTO_UDP);

		craft_plain(&p, &flow, 64);
		assert_int_equal(cross(box, &p), TPP_PASS);
		assert_int_equal(box_ingress(box, 2, &p), TPP_PASS);
		assert_int_equal(box_egress(box, 1, &p), TPP_PASS);
	}
	assert_int_equal(box->guests.count, 2);
	assert_int_equal(box->work->pkt.l3, 0);
}

static void the_tcp_option_is_not_parsed(void **state)
{
	struct tcp_tpp trace = {
		{ PUSH(SWITCH_ID), PUSH(OUT_PORT), PUSH(QUEUE) }, .limit = 3
	};
	struct box *box = scene_switch(7);
	struct packet p;

	(void)state;
	/* Its echo, and the room that no rule filled, are not parsed either. */
	for (int i = 0; i < 12; i++) {
		struct segment s =
			data_with(i & 1 ? 6 : 4, i < 8 ? &trace : NULL);

		s.stamps = i & 2;
		trace.flags = i < 4 ? ECHO : ECHO | DONE;
		craft_segment(&p, &s);
		assert_int_equal(cross(box, &p), TPP_PASS);
	}
	assert_int_equal(box_count(box, EXECUTED), 4);
	assert_int_equal(box->work->pkt.l3, 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(between_any_two_roles),
		SCENE(the_usual_trace_runs_in_place),
		SCENE(a_guests_bare_packets_are_not_parsed),
		SCENE(the_tcp_option_is_not_parsed),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
