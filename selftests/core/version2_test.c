// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Wire version 2, from a program's text to its decoded result: on every carrier,
 * beside boxes that lack it, and from those who may not send it.
 */
#include <stdio.h>

#include <tpp/result.h>

#include "core/carrier/frames.h"
#include "scene.h"

#define MBIT 1000000ULL
#define OLD UINT32_MAX /* in place of a backlog: a switch of version 1 */
#define SWITCHES 4
#define OPTION_AT(p) ((p)->data + 14 + 20 + 20 + 12)

static struct box *sw[SWITCHES];
static struct tpp_program sent;
static struct tpp_result result;
static __u8 back[TPP_MAX_LEN];

static void assemble(const char *text, __u32 flags, __u32 app)
{
	struct tpp_asm_options options = { .size = sizeof(options),
					   .flags = flags,
					   .app = app };
	struct tpp_error err;

	if (tpp_assemble(text, strlen(text), &options, &sent, &err))
		fail_msg("%s: %s", text, err.message);
}

/* Switches 1 to 4, with these backlogs at 100 Mbit/s. */
static void line_of(const __u32 backlogs[SWITCHES])
{
	for (int i = 0; i < SWITCHES; i++) {
		sw[i] = backlogs[i] == OLD ? NULL : scene_switch(i + 1);
		if (!sw[i])
			continue;
		sw[i]->queue[1].bytes = backlogs[i];
		box_port(sw[i], 2)->capacity = 100 * MBIT;
	}
}

#define LINE(...) line_of((const __u32[]){ __VA_ARGS__ })

/* The assembled bytes, as the empty TPP of version 1 that they are. */
static struct program as_version_1(void)
{
	struct program outer = { .flags = sent.bytes[1],
				 .words = sent.bytes[2],
				 .hop_words = sent.bytes[3],
				 .sp = sent.bytes[5],
				 .app = get16(sent.bytes + 8) };
	const __u8 *at = sent.bytes + 12;

	assert_int_equal(sent.bytes[0], 0x10);
	for (int i = 0; i < outer.words; i++) {
		outer.mem[i] = get16(at);
		at += 2;
		if (outer.flags & WIDE) {
			outer.mem[i] = outer.mem[i] << 16 | get16(at);
			at += 2;
		}
	}
	return outer;
}

static void decode(const __u8 *tpp, size_t len)
{
	memcpy(back, tpp, len);
	assert_int_equal(tpp_result_decode(&result, back, len, NULL, NULL), 0);
}

static void run_wrapped(enum carrier carrier)
{
	struct program outer = as_version_1();
	struct packet p;
	__u8 *tpp = p.data + craft_carried(&p, carrier, &outer);

	for (int i = 0; i < SWITCHES; i++) {
		if (sw[i]) {
			assert_int_equal(cross(sw[i], &p), TPP_PASS);
			continue;
		}
		tpp[4]++;
		seal(tpp, sent.len, tpp + 6, 0);
	}
	decode(tpp, sent.len);
}

static struct box *sender(__u8 carrier)
{
	struct tpp_rule_spec spec = { .program = sent.bytes,
				      .len = sent.len,
				      .sample = 1,
				      .carrier = carrier };
	struct box *tx = scene_box(0, TPP_ROLE_HOST);
	const char *why;

	if (!box_rule_add(tx, &spec, &why))
		fail_msg("%s", why);
	return tx;
}

static void stamp_option(struct packet *p)
{
	struct segment s = data_with(4, NULL);

	s.partial = true;
	craft_segment(p, &s);
	assert_int_equal(box_egress(sender(TPP_CARRIER_TCP), 1, p), TPP_PASS);
	assert_int_equal(OPTION_AT(p)[0], 253);
}

static struct box *receive(struct packet *p)
{
	struct box *rx = scene_box(0, TPP_ROLE_HOST);

	assert_int_equal(box_ingress(rx, 1, p), TPP_PASS);
	assert_int_equal(box_count(rx, REPORTED), 1);
	decode(rx->result, rx->record.tpp_len);
	return rx;
}

static void run_in_option(bool paged)
{
	struct packet p;

	stamp_option(&p);
	p.paged = paged;
	for (int i = 0; i < SWITCHES; i++) {
		if (sw[i])
			assert_int_equal(cross(sw[i], &p), TPP_PASS);
		else
			OPTION_AT(&p)[OPTION_HOP]++;
	}
	receive(&p);
}

/* Each wrapper, and then the option with and without the shortcut. */
#define WAYS (CARRIERS + 2)

static void run(int way)
{
	if (way < CARRIERS)
		run_wrapped(way);
	else
		run_in_option(way > CARRIERS);
}

/* Hop `n` has this index and these values, in their natural units; -1 is absent. */
static void assert_values(unsigned int n, unsigned int index,
			  const double *want, size_t count)
{
	struct tpp_hop hop;

	assert_int_equal(tpp_result_hop(&result, n, &hop), 0);
	assert_int_equal(hop.index, index);
	assert_int_equal(hop.count, count);
	for (size_t i = 0; i < count; i++)
		assert_int_equal(
			hop.values[i].absent ? -1 : (long)hop.values[i].value,
			(long)want[i]);
}

#define assert_hop(n, index, ...)                                \
	assert_values(n, index, (const double[]){ __VA_ARGS__ }, \
		      COUNT(((const double[]){ __VA_ARGS__ })))

#define for_each_way(text)                                           \
	for (int way = 0;                                            \
	     way < 2 * WAYS &&                                       \
	     (scene_end(NULL), assemble(text, way / WAYS, 0), true); \
	     way++)

static void the_bytes_are_those_of_the_wire_format(void **state)
{
	static const __u8 tpp[] = { 0x10, 0, 8, 0,    0,    0x22, 0xb1,
				    0x58, 0, 0, 0,    0,    'v',  '2',
				    0,	  0, 0, 0x08, 0xb0, 0x0a, 0x10,
				    0x40, 0, 0, 0,    0,    0,	  0 };
	static const __u8 option[OPTION_LEN] = { 253,  28,   0x66, 0x66, 1,
						 0x40, 0xdf, 0x22, 0xff, 0xff,
						 0,    0,    8,	   90,	 0 };
	struct packet p;

	(void)state;
	assemble("MAX [Queue:Delay]; PUSH [Switch:ID]", 0, 0);
	assert_int_equal(sent.len, sizeof(tpp));
	assert_memory_equal(sent.bytes, tpp, sizeof(tpp));
	stamp_option(&p);
	assert_memory_equal(OPTION_AT(&p), option, OPTION_LEN);
}

static void max_and_min_keep_the_first_such_switch(void **state)
{
	(void)state;
	for_each_way(
		"MAX [Queue:QueueOccupancy]; PUSH [Switch:ID]; PUSH [Queue:Delay]")
	{
		LINE(640, 64000, 64000, 0);
		run(way % WAYS);
		assert_int_equal(tpp_result_aggregate(&result), TPP_OP_MAX);
		assert_int_equal(result.hops, 1);
		assert_int_equal(result.switches, SWITCHES);
		assert_int_equal(result.flags & ~WIDE, 0);
		assert_hop(0, 1, 64000, 2, 5120);
		LINE(0, 0, 0, 0);
		run(way % WAYS);
		assert_hop(0, 0, 0, 1, 0);
	}
	for_each_way("MIN [Queue:QueueOccupancy]; PUSH [PacketMetadata:Hop]")
	{
		LINE(640, 6400, 64, 64);
		run(way % WAYS);
		assert_hop(0, 2, 64, 2);
	}
}

static void a_sum_saturates_and_is_absent_if_a_term_is(void **state)
{
	(void)state;
	for_each_way("SUM [Queue:Delay]; SUM [Switch:ID]")
	{
		LINE(1250, 0, 12500, 1);
		run(way % WAYS);
		assert_int_equal(result.hops, 1);
		assert_hop(0, 0, 100 + 1000 + 1, 10);
		LINE(500000, 500000, 0, 0);
		run(way % WAYS);
		assert_hop(0, 0, way < WAYS ? 65535 : 80000, 10);
		box_port(sw[1], 2)->capacity = 0;
		run(way % WAYS);
		assert_true(result.flags & FAULT);
		assert_hop(0, 0, -1, 10);
	}
}

static void a_switch_that_lacks_the_address_is_not_chosen(void **state)
{
	(void)state;
	for_each_way("MAX [Link:Capacity]; PUSH [Switch:ID]")
	{
		LINE(0, 0, 0, 0);
		box_port(sw[0], 2)->capacity = 0;
		run(way % WAYS);
		assert_true(result.flags & FAULT);
		assert_hop(0, 1, 100 * MBIT, 2);
	}
}

static void the_option_holds_any_number_of_hops(void **state)
{
	struct box *box = scene_switch(1);
	struct packet p;

	(void)state;
	assemble("MAX [Queue:Packets]; PUSH [Switch:ID]; PUSH [Link:MTU]\n"
		 "PUSH [PacketMetadata:InputPort]; PUSH [PacketMetadata:Hop]",
		 0, 0);
	stamp_option(&p);
	for (int hop = 0; hop < 200; hop++) {
		box->sw.id = 1000 + hop;
		box->queue[1].packets = hop == 150 ? 9 : hop % 7;
		assert_int_equal(cross(box, &p), TPP_PASS);
	}
	receive(&p);
	assert_int_equal(result.switches, 200);
	assert_int_equal(result.flags, 0);
	assert_hop(0, 150, 9, 1150, 1500, 1, 150);
}

static void the_next_ack_echoes_it(void **state)
{
	struct segment ack = ack_with(4, NULL);
	struct packet p;
	struct box *rx;

	(void)state;
	assemble("MAX [Queue:Delay]", ECHO, 0);
	LINE(0, 2500, 0, 0);
	stamp_option(&p);
	for (int i = 0; i < SWITCHES; i++)
		cross(sw[i], &p);
	rx = receive(&p);
	craft_segment(&p, &ack);
	assert_int_equal(box_egress(rx, 1, &p), TPP_PASS);
	sw[0]->queue[1].bytes = 99999;
	assert_int_equal(cross(sw[0], &p), TPP_PASS);
	assert_int_equal(receive(&p)->record.kind, TPP_RECORD_ECHO);
	assert_hop(0, 1, 200);
}

static void comparisons_choose_the_switches(void **state)
{
	static const struct {
		const char *sign;
		unsigned int ran; /* a bit for each of switches 1 to 4 */
	} cases[] = { { ">", 0xc },
		      { "<", 0x1 },
		      { ">=", 0xe },
		      { "<=", 0x3 },
		      { "!=", 0xd } };
	struct tpp_hop hop;
	char text[80];

	(void)state;
	LINE(0, 0, 0, 0);
	for (size_t i = 0; i < 2 * COUNT(cases); i++) {
		snprintf(text, sizeof(text),
			 "CEXEC [Switch:ID] %s 2; PUSH [Link:MTU]",
			 cases[i / 2].sign);
		assemble(text, i % 2, 0);
		run_wrapped(PIGGYBACK_4);
		assert_int_equal(result.hops, SWITCHES);
		for (unsigned int n = 0; !tpp_result_hop(&result, n, &hop); n++)
			assert_int_equal(hop.count, cases[i / 2].ran >> n & 1);
	}
	assemble("CEXEC [0xf000] != 2; PUSH [Link:MTU]", 0, 0);
	run_wrapped(PIGGYBACK_4);
	tpp_result_hop(&result, 0, &hop);
	assert_int_equal(hop.state, TPP_HOP_STOPPED);
	assert_int_equal(result.flags, FAULT);
	assemble("CEXEC [Switch:ID] < 4; MAX [Switch:ID]", 0, 0);
	run_wrapped(PIGGYBACK_4);
	assert_hop(0, 2, 3);
	assemble("CEXEC [Switch:ID] > 4; MAX [Switch:ID]", 0, 0);
	run_wrapped(PIGGYBACK_4);
	assert_int_equal(result.hops, 0);
}

static void add_needs_a_grant_and_returns_the_old_value(void **state)
{
	static const char text[] = "ADD [Link:AppSpecific_0], 5";
	__u32 *reg;

	(void)state;
	LINE(0, 0, 0, 0);
	reg = box_port(sw[0], 2)->regs;
	*reg = 0x1fffe;
	assemble(text, 0, WRITER);
	run_wrapped(STANDALONE_4);
	assert_hop(0, 0, 0xfffe);
	assert_int_equal(*reg, 0x20003);
	assemble("ADD [Link:AppSpecific_0], -3", WIDE, WRITER);
	run_wrapped(PIGGYBACK_6);
	assert_hop(0, 0, 0x20003);
	for (int app = 0; app <= READER; app += READER) {
		assemble(text, 0, app);
		run_wrapped(STANDALONE_4);
		assert_hop(0, 0, -1);
	}
	sw[0]->sw.flags &= ~TPP_SWITCH_F_WRITES;
	assemble(text, 0, WRITER);
	run_wrapped(STANDALONE_4);
	assert_hop(0, 0, -1);
	assert_int_equal(*reg, 0x20000);
	/* Only a register takes it. */
	assemble(
		".words 2; ADD [PacketMetadata:OutputPort], [Packet:Hop[1]], [Packet:Hop[0]]; .memory 0, 1",
		0, WRITER);
	run_wrapped(STANDALONE_4);
	assert_hop(0, 3, -1);
}

/* An edge of release 0.1 lets a guest's IPv6 option through. */
static void the_ipv6_option_cannot_add(void **state)
{
	struct flow f = flow_of(6, 17);
	struct program outer;
	struct packet p;

	(void)state;
	assemble("ADD [Link:AppSpecific_0], 5", 0, WRITER);
	outer = as_version_1();
	for (int role = TPP_ROLE_FABRIC; role <= TPP_ROLE_EDGE; role++) {
		struct box *box = scene_switch(1);

		box_port_add(box, 2, role);
		/* The first packet shows an edge its guest, so the second is held. */
		for (int i = 0; i < 2; i++) {
			craft_plain(&p, &f, 20);
			craft_ipv6_option(&p, &outer);
			assert_int_equal(cross(box, &p), TPP_PASS);
		}
		assert_int_equal(box_count(box, MALFORMED), 2);
		assert_int_equal(box_port(box, 2)->regs[0], 0);
	}
}

static void an_old_switch_shows_in_the_result(void **state)
{
	(void)state;
	for_each_way("MAX [Queue:Delay]; PUSH [Switch:ID]")
	{
		for (int old = 0; old < SWITCHES; old++) {
			LINE(64, 64, 64, 64);
			sw[old] = NULL;
			run(way % WAYS);
			assert_int_equal(tpp_result_old_switch(&result), old);
			assert_int_equal(result.flags & ~WIDE, FAULT | PARTIAL);
			assert_int_equal(result.switches, SWITCHES);
			assert_int_equal(result.hops, 0);
		}
	}
	assemble("PUSH [Switch:ID]; ADD [Link:AppSpecific_0], 1", 0, WRITER);
	LINE(0, OLD, 0, 0);
	run_wrapped(STANDALONE_4);
	assert_int_equal(result.hops, 1);
	assert_hop(0, 0, 1, 0);
	assert_int_equal(box_port(sw[2], 2)->regs[0], 0);
	assert_int_equal(box_count(sw[2], BEHIND_OLD_SWITCH), 1);
}

/* An older switch would take it for an empty TPP, and follow its route. */
static void ports_keep_out_even_one_that_is_unsound(void **state)
{
	struct program outer;
	struct packet p;

	(void)state;
	assemble("MAX [Queue:Delay]", 0, 0);
	outer = as_version_1();
	for (int sound = 1; sound >= 0; sound--) {
		struct box *edge = scene_box(1, TPP_ROLE_EDGE);
		struct box *box = scene_switch(2);

		outer.mem[2] *= sound;
		craft_carried(&p, STANDALONE_4, &outer);
		assert_int_equal(box_ingress(edge, 1, &p), TPP_DROP);
		assert_int_equal(cross(box, &p), TPP_PASS);
		assert_int_equal(box_count(box, MALFORMED), !sound);
	}
}

/* An older box raises `hop` and `sp`, but not `hop_words`. */
static void survey(struct box *tx, bool old_switch, bool old_receiver)
{
	struct tpp_probe_kind kind = { .carrier = TPP_CARRIER_TCP,
				       .tag = TPP_TAG_BASE };
	struct packet p = { 0 };
	__u8 *tpp = p.data + 14 + 20 + 8;

	tx->peer->nonce = 0x1234;
	p.len = tpp_build_probe(p.data, tx->peer_key, tx->peer, kind);
	assert_int_equal(cross(scene_switch(1), &p), TPP_PASS);
	tpp[3] -= old_switch;
	seal(tpp, 12, tpp + 6, 0);
	assert_int_equal(box_ingress(scene_box(0, TPP_ROLE_HOST), 1, &p),
			 TPP_REDIRECT);
	if (old_receiver)
		tpp[3] = 0;
	seal(tpp, 12, tpp + 6, 0);
	assert_int_equal(box_ingress(tx, 1, &p), TPP_DROP);
}

static bool stamps(struct box *tx)
{
	struct segment s = data_with(4, NULL);
	__u64 before = box_count(tx, STAMPED);
	struct packet p;

	craft_segment(&p, &s);
	assert_int_equal(box_egress(tx, 1, &p), TPP_PASS);
	if (box_count(tx, STAMPED) == before)
		assert_segment(&p, &s);
	return box_count(tx, STAMPED) > before;
}

static void it_is_withheld_while_surveys_show_an_old_box(void **state)
{
	static const __u8 carriers[] = { TPP_CARRIER_TCP, TPP_CARRIER_UDP,
					 TPP_CARRIER_AUTO };

	(void)state;
	assemble("MAX [Queue:Delay]", 0, 0);
	for (size_t i = 0; i < 2 * COUNT(carriers); i++) {
		struct box *tx = sender(carriers[i / 2]);

		scene_peers(tx);
		survey(tx, false, false);
		assert_true(stamps(tx));
		assert_true(tx->peer->wants_survey);
		survey(tx, i % 2, !(i % 2));
		assert_false(stamps(tx));
		assert_int_equal(box_count(tx, SKIP_OLD_BOX), 1);
		assert_int_equal(tx->unstamped, 1);
		box_clock += TPP_SURVEY_LEASE;
		assert_true(stamps(tx));
	}
}

static void spare_capacity_is_what_the_port_does_not_send(void **state)
{
	struct flow f = flow_of(4, 17);
	struct tpp_hop hop;
	struct packet p;

	(void)state;
	LINE(0, 0, 0, 0);
	craft_plain(&p, &f, 100);
	for (int i = 0; i < 2000; i++) {
		box_clock += 100 * TPP_NS_PER_US;
		sw[1]->queue[1].sent_bytes += 750;
		sw[2]->queue[1].sent_bytes += 1500;
		cross(sw[1], &p);
		cross(sw[2], &p);
	}
	assemble(".version 2; PUSH [Link:SpareCapacity]", WIDE, 0);
	run_wrapped(STANDALONE_4);
	assert_hop(0, 0, 100 * MBIT);
	tpp_result_hop(&result, 1, &hop);
	assert_in_range(hop.values->value, 39 * MBIT, 41 * MBIT);
	assert_hop(2, 2, 0);
}

static __u32 hash_of(const struct flow *f, __u8 carrier)
{
	struct segment s = data_with(f->family, NULL);
	struct box *tx = sender(carrier);
	struct tpp_hop hop[2];
	struct packet p;

	scene_peers(tx);
	s.flow = *f;
	craft_segment(&p, &s);
	box_egress(tx, 1, &p);
	cross(scene_switch(1), &p);
	cross(scene_switch(2), &p);
	assert_int_equal(receive(&p)->record.carrier, carrier);
	for (int i = 0; i < 2; i++)
		assert_int_equal(tpp_result_hop(&result, i, &hop[i]), 0);
	assert_false(hop[0].values->absent);
	assert_int_equal(hop[0].values->word, hop[1].values->word);
	return hop[0].values->word;
}

static void a_flow_has_one_hash_on_every_carrier(void **state)
{
	struct flow f = flow_of(6, 6);
	__u32 hash;

	(void)state;
	assemble("PUSH [PacketMetadata:FlowHash]", WIDE, 0);
	hash = hash_of(&f, TPP_CARRIER_TCP);
	assert_int_equal(hash_of(&f, TPP_CARRIER_UDP), hash);
	assert_int_equal(hash_of(&f, TPP_CARRIER_ETHERNET), hash);
	assert_int_equal(hash_of(&f, TPP_CARRIER_IPV6), hash);
	f.sport++;
	assert_int_not_equal(hash_of(&f, TPP_CARRIER_UDP) & 0xffff,
			     hash & 0xffff);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(the_bytes_are_those_of_the_wire_format),
		SCENE(max_and_min_keep_the_first_such_switch),
		SCENE(a_sum_saturates_and_is_absent_if_a_term_is),
		SCENE(a_switch_that_lacks_the_address_is_not_chosen),
		SCENE(the_option_holds_any_number_of_hops),
		SCENE(the_next_ack_echoes_it),
		SCENE(comparisons_choose_the_switches),
		SCENE(add_needs_a_grant_and_returns_the_old_value),
		SCENE(the_ipv6_option_cannot_add),
		SCENE(an_old_switch_shows_in_the_result),
		SCENE(ports_keep_out_even_one_that_is_unsound),
		SCENE(it_is_withheld_while_surveys_show_an_old_box),
		SCENE(spare_capacity_is_what_the_port_does_not_send),
		SCENE(a_flow_has_one_hash_on_every_carrier),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
