// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* What keeps a stamped TCP connection going past firewalls and wrong servers. */
#include "scene.h"

#define MS TPP_NS_PER_MS
#define RTO (204 * MS)
#define SIZE 1000

static struct box *tx, *rx;
static struct segment segment;
static struct packet packet;

static void begin(__u8 family, __u8 carrier)
{
	tx = scene_box(0, TPP_ROLE_HOST);
	rx = scene_box(0, TPP_ROLE_HOST);
	tx->sw.flags = 0;
	box_follow_flows(tx);
	box_follow_flows(rx);
	scene_peers(tx);
	scene_rule(tx, &two_pushes, carrier);
	segment = data_with(family, NULL);
	segment.padded = carrier == TPP_CARRIER_TCP;
	segment.payload = SIZE;
}

/* Sends the segment with this number, `after` the last. Returns whether it changed. */
static bool is_stamped(__u32 number, __u64 after)
{
	struct packet plain, copy;

	box_clock += after;
	segment.flow.sent = number * SIZE;
	craft_segment(&plain, &segment);
	packet = plain;
	assert_int_equal(box_egress(tx, 1, &packet), TPP_PASS);
	for (__u32 i = 0; i < tx->extras; i++) {
		copy = tx->extra[i];
		if (box_ingress(rx, 1, &copy) == TPP_REDIRECT)
			box_ingress(tx, 1, &copy);
	}
	copy = packet;
	box_ingress(rx, 1, &copy);
	return packet.len != plain.len ||
	       memcmp(packet.data, plain.data, plain.len) != 0;
}

static void a_retransmission_goes_bare_and_the_flow_goes_on(void **state)
{
	(void)state;
	begin(4, TPP_CARRIER_TCP);
	for (__u32 i = 0; i < 1000; i++) {
		assert_true(is_stamped(i, MS));
		if (i % 20 == 19)
			assert_false(is_stamped(i - 3, MS));
	}
	assert_int_equal(box_count(tx, SKIP_RESENT), 50);
	assert_int_equal(box_count(tx, SKIP_STALLED), 0);
}

static void a_dropped_option_is_tried_ever_more_seldom(void **state)
{
	__u64 hold = TPP_NS_PER_S;

	(void)state;
	begin(6, TPP_CARRIER_TCP);
	for (__u32 i = 0; i < 9; i += 3, hold *= 4) {
		assert_true(is_stamped(i, 8 * MS));
		assert_false(is_stamped(i, RTO));
		assert_false(is_stamped(i + 1, hold / 2));
		assert_false(is_stamped(i + 2, hold / 2 - 4 * MS));
	}
	assert_int_equal(box_count(tx, SKIP_STALLED), 9);
}

static void new_connections_learn_from_it(void **state)
{
	(void)state;
	begin(4, TPP_CARRIER_TCP);
	assert_true(is_stamped(0, 0));
	assert_false(is_stamped(0, RTO));
	segment.flow.sport++;
	assert_false(is_stamped(0, 500 * MS));
	assert_true(is_stamped(1, 600 * MS));
}

static void one_timeout_does_not_stop_a_flow_that_was_passing(void **state)
{
	(void)state;
	begin(4, TPP_CARRIER_TCP);
	for (__u32 i = 0; i < 10; i++)
		assert_true(is_stamped(i, 100 * MS));
	assert_false(is_stamped(9, RTO));
	assert_true(is_stamped(10, MS));
}

static void new_data_goes_bare_while_an_ack_is_overdue(void **state)
{
	__u32 i = 0;

	(void)state;
	begin(4, TPP_CARRIER_TCP);
	assert_true(is_stamped(i++, MS));
	/* The application paused, with nothing in flight. */
	assert_true(is_stamped(i++, 500 * MS));
	/* One and a half round trips are allowed, for each byte in turn. */
	tx->awaited_us = 200000;
	for (int round = 0; round < 3; round++) {
		tx->awaited_seq += SIZE;
		assert_true(is_stamped(i++, 20 * MS));
		assert_true(is_stamped(i++, 280 * MS));
	}
	assert_false(is_stamped(i++, 40 * MS));
	assert_false(is_stamped(i++, 20 * MS));
	/* So is a delayed ACK, however short the round trip. */
	tx->awaited_us = 100;
	tx->awaited_seq += SIZE;
	assert_true(is_stamped(i++, 20 * MS));
	assert_true(is_stamped(i++, 60 * MS));
	assert_false(is_stamped(i, 40 * MS));
}

static void quick_probes_count_only_if_more_is_sent_again(void **state)
{
	__u32 i = 0;

	(void)state;
	begin(4, TPP_CARRIER_TCP);
	for (; i < 40; i += 2) {
		assert_true(is_stamped(i, MS));
		assert_true(is_stamped(i + 1, 0));
		assert_false(is_stamped(i + 1, 8 * MS));
	}
	for (; is_stamped(i, MS); i += 2) {
		assert_in_range(i, 40, 46);
		assert_true(is_stamped(i + 1, 0));
		assert_false(is_stamped(i + 1, 8 * MS));
		assert_false(is_stamped(i, 0));
	}
	assert_int_equal(box_count(tx, SKIP_STALLED), 2);
}

static void a_peer_that_misses_our_acks_is_noticed(void **state)
{
	/* A block that ends where the ACK does. */
	static const __u8 twice[] = { 1,    1, 5, 10, 0xff, 0xff,
				      0xff, 0, 0, 0,  0,    0 };
	struct segment ack;

	(void)state;
	begin(4, TPP_CARRIER_TCP);
	segment.payload = 0;
	ack = segment;
	for (int i = 0; i < 2; i++) {
		assert_true(is_stamped(0, MS));
		segment.padded = false;
		segment.other = twice;
		segment.other_len = sizeof(twice);
		assert_false(is_stamped(0, RTO));
		segment = ack;
	}
	assert_false(is_stamped(0, MS));
}

/* As when a server that speaks first never hears the handshake's last ACK. */
static void an_ack_that_is_asked_for_again_goes_bare(void **state)
{
	(void)state;
	begin(4, TPP_CARRIER_TCP);
	segment.payload = 0;
	assert_true(is_stamped(0, MS));
	assert_false(is_stamped(0, 1000 * MS));
	assert_false(is_stamped(0, 2000 * MS));
	assert_int_equal(box_count(tx, SKIP_RESENT), 2);
}

/* Returns the number of the next segment. */
static __u32 prove(void)
{
	__u32 i = 0;

	while (!is_stamped(i++, 4 * MS))
		assert_in_range(i, 1, 9);
	return i;
}

static void assert_bare_ack(const struct packet *got, __u32 sent)
{
	struct segment ack = segment;

	ack.payload = 0;
	ack.flow.sent = sent;
	assert_segment(got, &ack);
}

static void a_firewall_is_shown_what_was_wrapped(void **state)
{
	(void)state;
	for (int i = 0; i < 4; i++) {
		__u32 next, shown = 0;

		begin(i % 2 ? 4 : 6, TPP_CARRIER_UDP);
		segment.partial = i / 2;
		for (next = prove(); next < 200; next++) {
			assert_true(is_stamped(next, 0));
			if (tx->extras) {
				shown = next + 1;
				assert_bare_ack(tx->extra, shown * SIZE);
			}
			assert_in_range(next + 1 - shown, 0, 24);
		}
		assert_in_range(box_count(tx, BARE_ACKS), 7, 9);
		assert_false(is_stamped(190, RTO));
		assert_bare_ack(&tx->extra[0], 200 * SIZE);
		assert_bare_ack(&tx->extra[1], 190 * SIZE - 32768);
	}
}

/* The peer answers the segment with this number, and offers `room` for more. */
static void acknowledge(__u32 number, __u32 room)
{
	struct packet p;
	__be32 seq;

	segment.flow.sent = (number + 1) * SIZE;
	craft_segment(&p, &segment);
	memcpy(&seq,
	       p.data + TPP_ETH_LEN + sizeof(struct tpp_ip4) +
		       offsetof(struct tpp_tcp, seq),
	       sizeof(seq));
	tx->awaited_seq = tpp_ntoh32(seq);
	tx->peer_window = room * SIZE;
}

/* Sends from `next` on, and returns the number of the first one that is shown. */
static __u32 next_shown(__u32 next)
{
	for (;; next++) {
		assert_true(is_stamped(next, 0));
		if (tx->extras)
			return next;
	}
}

static void a_window_that_the_firewall_saw_spares_bare_acks(void **state)
{
	__u32 shown;

	(void)state;
	begin(4, TPP_CARRIER_UDP);
	shown = next_shown(next_shown(prove()) + 1);
	/* It took the answers to hidden segments for invalid, on either side. */
	acknowledge(shown - 1, 400);
	assert_int_equal(next_shown(shown + 1), shown + 25);
	acknowledge(shown + 26, 400);
	assert_int_equal(next_shown(shown + 26), shown + 50);
	acknowledge(shown + 50, 400);
	assert_int_equal(next_shown(shown + 51), shown + 150);
	assert_int_equal(next_shown(shown + 151), shown + 175);
}

/*
 * Flights of these shares of the window, each of which the peer answers with one ACK.
 * The firewall is Linux's, and counts in segments.
 */
static void follow_flights(const __u32 percents[3], __u32 growth)
{
	__u32 next = prove() - 1, window = 64;
	__u32 end = next, edge = next + window, most = window;

	acknowledge(next++ - 1, window);
	for (int flight = 0; flight < 3; flight++) {
		__u32 count = window * percents[flight] / 100;

		for (__u32 last = next + count; next < last; next++) {
			if (!is_stamped(next, 0) || tx->extras)
				end = next + 1;
			assert_in_range(end, 0, edge + most - 1);
		}
		window += growth * count;
		acknowledge(next - 1, window);
		if (next <= end) {
			edge = next + window;
			most = window;
		}
	}
}

static void no_ack_puts_a_flow_out_of_a_firewall_s_reach(void **state)
{
	static const __u32 percents[4][3] = {
		{ 99, 99, 99 },
		{ 60, 99, 99 },
		{ 30, 99, 99 },
		{ 15, 15, 99 },
	};

	for (int i = 0; i < 4; i++) {
		for (__u32 growth = 0; growth <= 2; growth++) {
			begin(4, TPP_CARRIER_UDP);
			follow_flights(percents[i], growth);
			scene_end(state);
		}
	}
}

static void a_firewall_is_shown_each_lone_segment(void **state)
{
	__u32 next;

	(void)state;
	for_each_family(family) {
		begin(family, TPP_CARRIER_UDP);
		next = prove();
		for (int i = 0; i < 5; i++) {
			segment.flow.tcp_flags |= TPP_TCP_PSH;
			assert_true(is_stamped(next++, 0));
			assert_int_equal(tx->extras, 1);
			segment.flow.tcp_flags &= ~TPP_TCP_PSH;
			assert_bare_ack(tx->extra, next * SIZE);
		}
	}
}

static void after_a_stall_it_is_shown_every_segment_for_a_second(void **state)
{
	__u32 next, bare_acks;

	(void)state;
	begin(4, TPP_CARRIER_UDP);
	next = prove();
	assert_false(is_stamped(next - 1, 8 * MS));
	for (int i = 0; i < 240; i++) {
		if (is_stamped(next++, 4 * MS))
			assert_bare_ack(tx->extra, next * SIZE);
	}
	is_stamped(next++, 40 * MS);
	bare_acks = box_count(tx, BARE_ACKS);
	for (int i = 0; i < 20; i++)
		assert_true(is_stamped(next++, 0));
	assert_in_range(box_count(tx, BARE_ACKS) - bare_acks, 0, 1);
}

static void a_lone_segment_that_is_not_drawn_needs_no_ack(void **state)
{
	const struct tpp_rule_spec seldom = { .carrier = TPP_CARRIER_UDP,
					      .sample = 1000000000 };
	__u32 next;

	(void)state;
	begin(4, TPP_CARRIER_UDP);
	next = prove();
	box_rule_del(tx, 1);
	scene_rule_as(tx, &two_pushes, seldom);
	/* The firewall is first shown what was wrapped. */
	assert_false(is_stamped(next++, 0));
	segment.flow.tcp_flags |= TPP_TCP_PSH;
	for (int i = 0; i < 5; i++) {
		assert_false(is_stamped(next++, 0));
		assert_int_equal(tx->extras, 0);
	}
}

static int reset_verdict(__u8 flags)
{
	struct flow back = reverse(segment.flow);

	back.tcp_flags = flags;
	craft_plain(&packet, &back, 0);
	return box_ingress(tx, 1, &packet);
}

static void
only_a_reset_that_the_wrapper_may_have_drawn_is_dropped(void **state)
{
	__u32 next;

	(void)state;
	for_each_family(family) {
		begin(family, TPP_CARRIER_UDP);
		assert_false(is_stamped(0, 0));
		assert_int_equal(reset_verdict(TPP_TCP_RST), TPP_PASS);
		segment.flow.sport++;
		next = prove();
		assert_int_equal(reset_verdict(TPP_TCP_RST), TPP_DROP);
		assert_false(is_stamped(next, MS));
		assert_false(is_stamped(next - 1, RTO));
		assert_int_equal(reset_verdict(TPP_TCP_RST), TPP_PASS);
	}
}

static void the_peers_own_reset_lets_the_next_one_through(void **state)
{
	(void)state;
	begin(4, TPP_CARRIER_UDP);
	prove();
	assert_int_equal(reset_verdict(TPP_TCP_RST | TPP_TCP_ACK), TPP_PASS);
	assert_int_equal(reset_verdict(TPP_TCP_RST), TPP_PASS);
}

/* It is never sent again, so a true reset that it drew would not come again. */
static void an_ack_with_no_data_is_seen_by_its_copy(void **state)
{
	(void)state;
	begin(6, TPP_CARRIER_UDP);
	segment.payload = 0;
	for (int i = 0; i < 30; i++)
		assert_false(is_stamped(0, 4 * MS));
	assert_int_equal(box_count(tx, STAMPED_COPY), 30);
	assert_int_equal(reset_verdict(TPP_TCP_RST), TPP_PASS);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(a_retransmission_goes_bare_and_the_flow_goes_on),
		SCENE(a_dropped_option_is_tried_ever_more_seldom),
		SCENE(new_connections_learn_from_it),
		SCENE(one_timeout_does_not_stop_a_flow_that_was_passing),
		SCENE(new_data_goes_bare_while_an_ack_is_overdue),
		SCENE(a_window_that_the_firewall_saw_spares_bare_acks),
		SCENE(no_ack_puts_a_flow_out_of_a_firewall_s_reach),
		SCENE(a_firewall_is_shown_each_lone_segment),
		SCENE(after_a_stall_it_is_shown_every_segment_for_a_second),
		SCENE(a_lone_segment_that_is_not_drawn_needs_no_ack),
		SCENE(quick_probes_count_only_if_more_is_sent_again),
		SCENE(a_peer_that_misses_our_acks_is_noticed),
		SCENE(an_ack_that_is_asked_for_again_goes_bare),
		SCENE(the_peers_own_reset_lets_the_next_one_through),
		SCENE(an_ack_with_no_data_is_seen_by_its_copy),
		SCENE(a_firewall_is_shown_what_was_wrapped),
		SCENE(only_a_reset_that_the_wrapper_may_have_drawn_is_dropped),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
