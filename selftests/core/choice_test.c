// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Which segments take the TCP option, and when `auto` turns to the wrapper. */
#include "core/carrier/frames.h"
#include "core/carrier/probe.h"
#include "scene.h"

#define MS TPP_NS_PER_MS
#define BARE 0xff /* no carrier, or no rule */
#define ROOM 3 /* hops of `trace` that the option holds */
#define NONE (-1)

static const struct program trace = {
	{ PUSH(SWITCH_ID), PUSH(OUT_PORT), PUSH(QUEUE) }, .words = 15
};

static struct box *sender(__u8 carrier)
{
	struct box *tx = scene_box(0, TPP_ROLE_HOST);

	box_seed = 1;
	tx->sw.reaches_sockets = true;
	box_row_add(&tx->addresses, host_addr(4, 1), 128);
	if (carrier != BARE)
		scene_rule(tx, &trace, carrier);
	return tx;
}

static int carrier_of(struct box *tx, struct packet *p)
{
	const struct packet was = *p;

	assert_int_equal(box_egress(tx, 1, p), TPP_PASS);
	if (p->len > was.len + OPTION_LEN)
		return TPP_CARRIER_UDP;
	return memcmp(p->data, was.data, was.len) ? TPP_CARRIER_TCP : BARE;
}

static int send_to(struct box *tx, __u8 host)
{
	struct segment s = data_with(4, NULL);
	struct packet p;

	s.flow.to = host;
	craft_segment(&p, &s);
	return carrier_of(tx, &p);
}

static void open_connection(struct box *tx)
{
	struct segment syn = { .flow = flow_of(4, 6) };

	syn.flow.tcp_flags = TPP_TCP_SYN;
	assert_turns(box_egress, tx, 1, syn, syn);
}

/* An `auto` sender that has opened a connection to host 2, which strips. */
static struct box *connected(void)
{
	struct box *tx = sender(TPP_CARRIER_AUTO);

	open_connection(tx);
	assert_int_equal(tx->peers, 1);
	assert_true(tx->peer->wants_survey);
	tx->peer->alive_until[TPP_CARRIER_UDP] = ~0ULL;
	return tx;
}

/*
 * Surveys the first peer across `hops` switches. The one at `old`, or the receiver
 * if that is `hops`, does what release 0.1 does.
 */
static void survey(struct box *tx, int hops, int old)
{
	struct tpp_probe_kind kind = { .carrier = TPP_CARRIER_TCP,
				       .tag = TPP_TAG_BASE };
	struct box *box = scene_switch(7), *rx = scene_box(0, TPP_ROLE_HOST);
	struct packet p = { 0 };
	__u8 *tpp = p.data + 14 + 20 + 8;

	tx->peer->nonce = 0x1234;
	p.len = tpp_build_probe(p.data, tx->peer_key, tx->peer, kind);
	assert_memory_equal(tpp, "\x10\x80\0\0\0\0", 6);
	for (int hop = 0; hop < hops; hop++) {
		if (hop != old) {
			assert_int_equal(cross(box, &p), TPP_PASS);
			continue;
		}
		tpp[4]++;
		seal(tpp, 12, tpp + 6, 0);
	}
	assert_int_equal(tpp[4], hops);
	assert_int_equal(tpp[5], hops - (old >= 0 && old < hops));
	if (old == hops) {
		tpp[1] &= ~SURVEY;
		seal(tpp, 12, tpp + 6, 0);
	}
	assert_int_equal(box_ingress(rx, 1, &p), TPP_REDIRECT);
	assert_int_equal(box_ingress(tx, 1, &p), TPP_DROP);
	/* A choice of the option stands until the timer ticks. */
	box_clock += 4 * MS;
}

static void rules_are_sampled_in_order_of_priority(void **state)
{
	struct tpp_rule_spec spec = { .carrier = TPP_CARRIER_TCP,
				      .sample = 4,
				      .priority = 9 };
	struct box *tx = sender(BARE);
	__u32 first = scene_rule_as(tx, &trace, spec), second;
	struct segment s = data_with(4, NULL);
	struct packet p;

	(void)state;
	spec.sample = 2;
	spec.priority = 1;
	second = scene_rule_as(tx, &two_pushes, spec);
	tx->sw.flags |= TPP_SWITCH_F_MULTIPATH;
	scene_peers(tx);
	for (int i = 0; i < 800; i++) {
		__u32 stamped = tx->stamped[second];

		s.option = NULL;
		craft_segment(&p, &s);
		assert_int_not_equal(carrier_of(tx, &p), TPP_CARRIER_UDP);
		s.option = &two_asked;
		if (tx->stamped[second] != stamped)
			assert_segment(&p, &s);
	}
	assert_in_range(tx->stamped[first], 160, 240);
	assert_in_range(tx->stamped[second], 260, 340);
	/* The next packet may win its draw. */
	assert_int_equal(tx->room_released, 0);
}

static void nothing_is_stamped_outside_the_prefixes(void **state)
{
	(void)state;
	for (int carrier = TPP_CARRIER_TCP; carrier <= TPP_CARRIER_AUTO;
	     carrier++) {
		struct box *tx = sender(carrier);

		assert_int_equal(send_to(tx, 200), BARE);
		assert_int_equal(box_count(tx, SKIP_NO_PREFIX), 1);
		assert_int_equal(tx->peers, 0);
	}
}

static struct box *sender_with_interval(void)
{
	struct box *tx = sender(BARE);

	scene_rule_as(tx, &trace,
		      (struct tpp_rule_spec){ .carrier = TPP_CARRIER_TCP,
					      .sample = 1000000000,
					      .interval_ms = 100 });
	return tx;
}

static void an_interval_overrules_the_draws(void **state)
{
	struct box *tx = sender_with_interval();

	(void)state;
	for (int ms = 0; ms < 1000; ms++, box_clock += MS)
		send_to(tx, 2);
	assert_in_range(box_count(tx, STAMPED_TCP), 10, 11);
}

static void but_not_for_want_of_a_place_among_the_peers(void **state)
{
	struct box *tx = sender_with_interval();

	(void)state;
	tx->peers = BOX_ROWS;
	for (int ms = 0; ms < 1000; ms++, box_clock += MS)
		send_to(tx, 2);
	assert_in_range(box_count(tx, STAMPED_TCP), 0, 11);
}

static void auto_takes_the_option_before_any_answer(void **state)
{
	struct box *tx = sender(TPP_CARRIER_AUTO);

	(void)state;
	open_connection(tx);
	assert_int_equal(tx->room_wanted, 1);
	/* There are more of these than the table holds. */
	for (int host = 2; host < 2 + 2 * BOX_ROWS; host++)
		assert_int_equal(send_to(tx, host), TPP_CARRIER_TCP);
}

static void an_older_connection_waits_for_the_first_surveys(void **state)
{
	struct box *silent = sender(TPP_CARRIER_AUTO),
		   *tx = sender(TPP_CARRIER_AUTO);

	(void)state;
	for (int i = 0; i < TPP_FIRST_SURVEYS; i++) {
		assert_int_equal(send_to(tx, 2), BARE);
		survey(tx, 1, NONE);
	}
	assert_int_equal(send_to(tx, 2), TPP_CARRIER_TCP);

	assert_int_equal(send_to(silent, 2), BARE);
	box_clock += 196 * MS;
	assert_int_equal(send_to(silent, 2), BARE);
	assert_int_equal(box_count(silent, SKIP_NO_PEER), 2);
	box_clock += 4 * MS;
	assert_int_equal(send_to(silent, 2), TPP_CARRIER_TCP);
	assert_int_equal(send_to(silent, 3), TPP_CARRIER_TCP);
}

static void a_longer_path_takes_the_wrapper_while_it_lasts(void **state)
{
	struct box *tx = connected();

	(void)state;
	survey(tx, ROOM, NONE);
	assert_int_equal(send_to(tx, 2), TPP_CARRIER_TCP);
	survey(tx, ROOM + 1, NONE);
	survey(tx, 1, NONE);
	assert_int_equal(send_to(tx, 2), TPP_CARRIER_UDP);
	assert_int_equal(tx->room_released, 1);
	assert_int_equal(send_to(tx, 3), TPP_CARRIER_TCP);
	box_clock += TPP_SURVEY_LEASE;
	assert_int_equal(send_to(tx, 2), TPP_CARRIER_TCP);
	/* Some hops are better than none. */
	survey(tx, ROOM + 1, NONE);
	tx->peer->alive_until[TPP_CARRIER_UDP] = 0;
	assert_int_equal(send_to(tx, 2), TPP_CARRIER_TCP);
}

static void unless_the_rule_wants_no_more_than_the_option_holds(void **state)
{
	struct box *tx = connected();

	(void)state;
	scene_rule_as(tx, &two_pushes,
		      (struct tpp_rule_spec){ .carrier = TPP_CARRIER_AUTO,
					      .priority = 9 });
	survey(tx, 20, NONE);
	assert_int_equal(send_to(tx, 2), TPP_CARRIER_TCP);
}

static void an_old_switch_or_receiver_needs_the_wrapper(void **state)
{
	(void)state;
	for (int old = 0; old <= 2; old++) {
		struct box *tx = connected();

		survey(tx, 2, old);
		survey(tx, 2, NONE);
		assert_int_equal(send_to(tx, 2), TPP_CARRIER_UDP);
		/* The way to a new peer may be as old. */
		assert_int_equal(send_to(tx, 3), BARE);
		box_clock += TPP_SURVEY_LEASE;
		assert_int_equal(send_to(tx, 2), TPP_CARRIER_TCP);
	}
}

static void what_can_never_take_the_option_is_wrapped(void **state)
{
	const struct program writer = { { PUSH(REG) }, .words = 1 };
	struct segment s = data_with(4, NULL);
	struct flow udp = flow_of(4, 17);
	struct box *tx = connected();
	struct packet p;

	(void)state;
	craft_plain(&p, &udp, 40);
	assert_int_equal(carrier_of(tx, &p), TPP_CARRIER_UDP);
	s.padded = false;
	craft_segment(&p, &s);
	p.reach = OUT_OF_REACH;
	assert_int_equal(carrier_of(tx, &p), TPP_CARRIER_UDP);
	craft_segment(&p, &s);
	p.in_ifindex = 999;
	assert_int_equal(carrier_of(tx, &p), TPP_CARRIER_UDP);

	/* MD5 lasts, but SACK passes, and its flow must keep to one path. */
	s.other = (const __u8[20]){ 1, 1, 19, 18 };
	s.other_len = 20;
	craft_segment(&p, &s);
	assert_int_equal(carrier_of(tx, &p), TPP_CARRIER_UDP);
	s.other = (const __u8[20]){ 1, 1, 5, 18 };
	craft_segment(&p, &s);
	assert_int_equal(carrier_of(tx, &p), BARE);
	assert_int_equal(box_count(tx, OPTION_YIELDED), 2);

	scene_rule_as(tx, &writer,
		      (struct tpp_rule_spec){ .carrier = TPP_CARRIER_AUTO,
					      .priority = 9 });
	assert_int_equal(send_to(tx, 2), TPP_CARRIER_UDP);
}

/* How many a round has. Each sets a bit in `tags`. */
static int surveys_in(const struct tpp_peer *peer, __u32 round, __u64 *tags)
{
	struct tpp_probe_plan plan;
	int count = 0;

	tpp_probe_plan(peer, box_clock + round * TPP_PROBE_PERIOD, round,
		       &plan);
	for (__u32 i = 0; i < plan.count; i++) {
		if (plan.probe[i].carrier != TPP_CARRIER_TCP)
			continue;
		assert_in_range(plan.probe[i].tag - TPP_TAG_BASE, 0, 63);
		*tags |= 1ULL << (plan.probe[i].tag - TPP_TAG_BASE);
		count++;
	}
	return count;
}

static void surveys_begin_in_a_burst_and_then_try_each_tag(void **state)
{
	struct tpp_peer peer = { .met = box_clock, .port_mtu = 1500 };
	__u64 tags = 0;

	(void)state;
	assert_int_equal(surveys_in(&peer, 0, &tags), 0);
	peer.wants_survey = peer.wants_ethernet = peer.roams = true;
	assert_int_equal(surveys_in(&peer, 0, &tags), 16);
	assert_int_equal(__builtin_popcountll(tags), 16);
	/* A receiver without TPP is spared any more. */
	for (__u32 round = 1; round < 100; round++)
		assert_int_equal(surveys_in(&peer, round, &tags), 0);
	peer.alive_until[TPP_CARRIER_UDP] = box_clock + 1000 * TPP_NS_PER_S;
	assert_int_equal(surveys_in(&peer, 25, &tags), 16);
	assert_int_equal(surveys_in(&peer, 26, &tags), 1);
	peer.surveys = 16;
	tags = 0;
	for (__u32 round = 1; round * TPP_PROBE_PERIOD < TPP_SURVEY_LEASE;
	     round++)
		assert_int_equal(surveys_in(&peer, round, &tags), 1);
	assert_int_equal(tags, ~0ULL);
}

/* Whether a SYN from host 2 to this one loses room for a wrapped `trace`. */
static bool clamps(struct box *tx, __u8 host)
{
	__u8 mss[] = { 2, 4, 1460 >> 8, 1460 & 0xff };
	struct segment syn = { .flow = reverse(flow_of(4, 6)),
			       .other = mss,
			       .other_len = sizeof(mss) };
	__u64 before = box_count(tx, MSS_CLAMPED);
	struct packet p;

	syn.flow.to = host;
	syn.flow.tcp_flags = TPP_TCP_SYN;
	craft_segment(&p, &syn);
	assert_int_equal(box_ingress(tx, 1, &p), TPP_PASS);
	if (box_count(tx, MSS_CLAMPED) > before)
		put16(mss + 2, 1460 - 28 - 54);
	assert_segment(&p, &syn);
	return box_count(tx, MSS_CLAMPED) > before;
}

static void the_mss_is_clamped_only_for_a_wrapper(void **state)
{
	struct box *tx = sender(TPP_CARRIER_AUTO);
	struct flow f = flow_of(4, 6);
	struct packet p;

	(void)state;
	assert_true(clamps(sender(TPP_CARRIER_UDP), 1));
	assert_false(clamps(sender(TPP_CARRIER_TCP), 1));
	assert_false(clamps(tx, 1));
	assert_true(clamps(tx, 9)); /* which we only forward to */
	tx->sw.reaches_sockets = false;
	assert_true(clamps(tx, 1));

	tx = connected();
	survey(tx, ROOM, NONE);
	assert_false(clamps(tx, 1));
	survey(tx, ROOM + 1, NONE);
	assert_true(clamps(tx, 1));
	box_clock += TPP_SURVEY_LEASE;
	assert_false(clamps(tx, 1));
	survey(tx, 1, 0);
	assert_true(clamps(tx, 1));
	box_clock += TPP_SURVEY_LEASE;
	craft_plain(&p, &f, 40);
	p.reach = OUT_OF_REACH;
	box_egress(tx, 1, &p);
	assert_true(clamps(tx, 1));
}

static void or_where_a_wrapper_takes_what_the_option_leaves(void **state)
{
	struct tpp_rule_spec first = { .carrier = TPP_CARRIER_TCP,
				       .priority = 9 };

	(void)state;
	for (first.sample = 1; first.sample <= 2; first.sample++) {
		struct box *tx = sender(TPP_CARRIER_UDP);

		scene_rule_as(tx, &trace, first);
		assert_int_equal(clamps(tx, 1), first.sample > 1);
	}
}

static void what_is_yet_to_be_encrypted_takes_no_carrier(void **state)
{
	static const __u8 carriers[] = { TPP_CARRIER_AUTO, TPP_CARRIER_TCP,
					 TPP_CARRIER_UDP,
					 TPP_CARRIER_ETHERNET };
	const struct segment s = data_with(4, NULL);
	struct packet p;

	(void)state;
	for (size_t i = 0; i < sizeof(carriers); i++) {
		struct box *tx = sender(carriers[i]);

		if (carriers[i] == TPP_CARRIER_AUTO)
			open_connection(tx);
		else
			scene_peers(tx);
		craft_segment(&p, &s);
		p.awaits_cipher = true;
		assert_untouched(box_egress, tx, 1, &p);
		assert_int_equal(box_count(tx, SKIP_OFFLOAD), 1);
		assert_int_equal(tx->unstamped, 1);
		p.awaits_cipher = false;
		assert_int_not_equal(carrier_of(tx, &p), BARE);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(rules_are_sampled_in_order_of_priority),
		SCENE(nothing_is_stamped_outside_the_prefixes),
		SCENE(an_interval_overrules_the_draws),
		SCENE(but_not_for_want_of_a_place_among_the_peers),
		SCENE(auto_takes_the_option_before_any_answer),
		SCENE(an_older_connection_waits_for_the_first_surveys),
		SCENE(a_longer_path_takes_the_wrapper_while_it_lasts),
		SCENE(unless_the_rule_wants_no_more_than_the_option_holds),
		SCENE(an_old_switch_or_receiver_needs_the_wrapper),
		SCENE(what_can_never_take_the_option_is_wrapped),
		SCENE(what_is_yet_to_be_encrypted_takes_no_carrier),
		SCENE(surveys_begin_in_a_burst_and_then_try_each_tag),
		SCENE(the_mss_is_clamped_only_for_a_wrapper),
		SCENE(or_where_a_wrapper_takes_what_the_option_leaves),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
