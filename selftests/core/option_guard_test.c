// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Where the TCP option gives way, is blanked or is ignored. No packet is lost. */
#include "scene.h"

#define ROLELESS 999
#define FABRIC 1 /* the ports of mixed_box() */
#define UPLINK 2
#define HOST 3
#define EDGE 4
#define UNTRUSTED 5

static struct box *mixed_box(void)
{
	struct box *box = scene_switch(7);

	box_port_add(box, HOST, TPP_ROLE_HOST);
	box_port_add(box, EDGE, TPP_ROLE_EDGE);
	box_port_add(box, UNTRUSTED, TPP_ROLE_UNTRUSTED);
	return box;
}

static void it_gives_way_to_other_options(void **state)
{
	static const struct {
		__u8 len;
		bool stamps, padded;
		__u8 bytes[20];
	} others[] = {
		{ 12, true, false, { 1, 1, 5, 10 } }, /* SACK */
		{ 12, false, true, { 1, 1, 5, 10 } },
		{ 8, true, false, { 30, 8, 0x20, 1 } }, /* MPTCP */
		{ 20, false, false, { 1, 1, 19, 18 } }, /* MD5 */
		{ 16,
		  true,
		  false,
		  { 29, 16 } }, /* TCP-AO, which signs NOPs too */
		{ 12, false, true, { 29, 12 } },
		/* These begin as our room does. */
		{ 16, true, false, { 1, 1, 1, 1, 29, 12 } },
	};
	struct box *tx = scene_box(0, TPP_ROLE_HOST);
	struct segment s = data_with(4, NULL);
	struct packet p;

	(void)state;
	scene_rule(tx, &two_pushes, TPP_CARRIER_TCP);
	for (size_t i = 0; i < COUNT(others); i++) {
		s.other = others[i].bytes;
		s.other_len = others[i].len;
		s.stamps = others[i].stamps;
		s.padded = others[i].padded;
		craft_segment(&p, &s);
		p.extensible = true;
		assert_untouched(box_egress, tx, 1, &p);
		assert_int_equal(box_count(tx, OPTION_YIELDED), i + 1);
	}
	/* This one is as long as our room, too. */
	s.other = (const __u8[OPTION_LEN]){ 1, 1, 1, 1, 29, 24 };
	s.other_len = OPTION_LEN;
	assert_turns(box_egress, tx, 1, s, s);
	assert_int_equal(box_count(tx, OPTION_YIELDED), COUNT(others) + 1);
	assert_int_equal(box_count(tx, STAMPED), 0);
}

static void a_signed_option_is_left_alone(void **state)
{
	struct box *box = mixed_box();
	struct segment s = data_with(4, &two_asked);
	struct packet p;
	__u32 off;

	(void)state;
	s.stamps = false;
	s.other = (const __u8[12]){ 29, 12 };
	s.other_len = 12;
	off = craft_segment(&p, &s) - 12;
	for (int behind = 0; behind < 2; behind++) {
		for (int port = 1; port <= UNTRUSTED; port++) {
			assert_untouched(box_ingress, box, port, &p);
			p.in_ifindex = box_port(box, FABRIC)->ifindex;
			assert_untouched(box_egress, box, port, &p);
		}
		encode_option(&two_asked, p.data + off);
		memcpy(p.data + off + OPTION_LEN, s.other, 12);
	}
	assert_int_equal(box_count(box, EXECUTED) + box_count(box, REPORTED),
			 0);
}

static void an_option_from_outside_is_blanked(void **state)
{
	struct box *box = mixed_box();
	struct tcp_tpp forged = two_answered;
	__u64 blanked = 0;
	struct packet p;

	(void)state;
	for (int way = 0; way < 16; way++) {
		struct segment s = data_with(way & 1 ? 6 : 4, &forged), bare;

		s.partial = way & 2;
		s.stamps = way & 4;
		s.other = (const __u8[]){ 1 };
		s.other_len = !s.stamps;
		forged.flags = way & 8 ? ECHO | DONE : ECHO;
		bare = s;
		bare.option = NULL;
		for (int port = EDGE; port <= UNTRUSTED; port++, blanked++)
			assert_turns(box_ingress, box, port, s, bare);
		for (int port = UPLINK; port <= UNTRUSTED; port++, blanked++) {
			craft_segment(&p, &s);
			p.in_ifindex = ROLELESS;
			p.tc_index = 0xffff; /* which crosses a veth */
			assert_int_equal(box_egress(box, port, &p), TPP_PASS);
			assert_segment(&p, &bare);
		}
		craft_segment(&p, &s);
		p.unprivileged = true;
		assert_int_equal(box_egress(box, UPLINK, &p), TPP_PASS);
		assert_segment(&p, &bare);
		assert_int_equal(box_count(box, OPTION_BLANKED), ++blanked);
	}
	assert_int_equal(box_count(box, EXECUTED) + box_count(box, REPORTED),
			 0);
	assert_int_equal(box->sw.echoes_until, 0);
}

/* Segmentation writes the true length into each segment. */
static void a_false_length_does_not_hide_it_in_a_gso_packet(void **state)
{
	static const __u16 lengths[] = { 0, 22, 40, 79, 60000 };
	struct box *box = mixed_box();
	struct segment s = data_with(4, &two_answered);
	struct packet p;

	(void)state;
	s.payload = 300;
	s.partial = true;
	for (size_t i = 0; i < COUNT(lengths); i++) {
		__u32 off = craft_segment(&p, &s);

		p.gso_size = 100;
		put16(p.data + 16, lengths[i]);
		if (box_ingress(box, EDGE, &p) == TPP_PASS &&
		    box_egress(box, UPLINK, &p) == TPP_PASS && p.data[off] != 1)
			fail_msg("it got in with the length %u", lengths[i]);
	}
}

/* A router that tracks connections would put the header together again. */
static void nor_does_a_fragment_that_ends_within_it(void **state)
{
	struct box *box = mixed_box();
	struct segment s = data_with(4, &two_answered);
	struct packet p;
	__u32 off;

	(void)state;
	s.flow.frag = 0x2000;
	off = craft_segment(&p, &s);
	p.len = off + 8;
	put16(p.data + 16, p.len - 14);
	seal(p.data + 14, 20, p.data + 24, 0);
	assert_false(box_ingress(box, EDGE, &p) == TPP_PASS &&
		     box_egress(box, UPLINK, &p) == TPP_PASS &&
		     p.data[off] != 1);
}

static void guests_are_sent_padding(void **state)
{
	struct program result = two_pushed;
	struct box *box = mixed_box();
	struct tcp_tpp option = two_asked;
	struct segment s = data_with(4, &option), bare = data_with(4, NULL);
	struct packet p;

	(void)state;
	/* A live option, an echo and a spent one: only the first is a result. */
	for (int way = 0; way < 6; way++) {
		bool edge = way & 1;

		option.flags = way / 2 == 1 ? DONE : 0;
		option.limit = way / 2 == 2 ? 0 : 2;
		craft_segment(&p, &s);
		assert_untouched(box_ingress, box, FABRIC, &p);
		assert_int_equal(box_egress(box, edge ? EDGE : UNTRUSTED, &p),
				 TPP_PASS);
		assert_segment(&p, &bare);
		assert_int_equal(box_count(box, REPORTED), way ? 2 : 1);
	}
	result.words = result.hop_words = 2;
	result.inner = 0x0800;
	result.mem[1] = EDGE;
	assert_result(box, &result);
	assert_int_equal(box->record.ifindex, box_port(box, FABRIC)->ifindex);
	assert_int_equal(box_count(box, EXECUTED), 1);
}

/* Spoils an option of five addresses in the nth way; false if there is none. */
static bool spoil(__u8 *option, size_t n)
{
	static const __u8 ways[][2] = {
		{ 1, 4 },    { 1, 24 },	 { 1, 27 }, /* too short */
		{ 1, 29 },   { 1, 255 }, /* longer than the header */
		{ 4, 0x81 }, /* no room for a hop */
		{ 10, 0 }, /* no last code */
	};

	if (n == COUNT(ways))
		return false;
	option[ways[n][0]] = ways[n][1];
	return true;
}

static void a_malformed_option_is_counted_and_passed(void **state)
{
	struct tcp_tpp five = { .limit = 1 };
	struct box *box = mixed_box(), *plain = scene_switch(8);
	__u64 count = 0;
	struct packet p;

	(void)state;
	for (int i = 0; i < 5; i++)
		five.insn[i] = PUSH(SWITCH_ID);
	for (int way = 0; way < 8; way++) {
		struct segment s = data_with(way & 1 ? 6 : 4, &five);

		s.stamps = way & 2;
		five.flags = way & 4 ? DONE : 0;
		for (size_t n = 0; spoil(p.data + craft_segment(&p, &s), n);
		     n++) {
			assert_untouched(box_ingress, plain, 1, &p);
			assert_untouched(box_egress, plain, 2, &p);
			assert_untouched(box_ingress, box, HOST, &p);
			assert_untouched(box_egress, box, EDGE, &p);
			assert_int_equal(box_count(plain, OPTION_MALFORMED),
					 ++count);
			assert_int_equal(box_count(box, OPTION_MALFORMED),
					 2 * count);
		}
	}
	assert_int_equal(box_count(plain, EXECUTED) + box_count(box, REPORTED),
			 0);
}

static void another_experiment_is_none_of_our_business(void **state)
{
	struct segment s = data_with(4, &two_asked);
	struct box *box = mixed_box();
	struct packet p;

	(void)state;
	p.data[craft_segment(&p, &s) + 3]++;
	for (int port = 1; port <= UNTRUSTED; port++) {
		assert_untouched(box_ingress, box, port, &p);
		assert_untouched(box_egress, box, port, &p);
	}
	assert_int_equal(box_count(box, OPTION_MALFORMED), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(it_gives_way_to_other_options),
		SCENE(a_signed_option_is_left_alone),
		SCENE(an_option_from_outside_is_blanked),
		SCENE(a_false_length_does_not_hide_it_in_a_gso_packet),
		SCENE(nor_does_a_fragment_that_ends_within_it),
		SCENE(guests_are_sent_padding),
		SCENE(a_malformed_option_is_counted_and_passed),
		SCENE(another_experiment_is_none_of_our_business),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
