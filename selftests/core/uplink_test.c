// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Traffic engineering in a switch: events, colours, uplinks and FACKs sent. */
#include "core/base/te_settings.h"
#include "core/tcpu/colour.h"
#include "core/te/tally.h"
#include "scene.h"

#define US TPP_NS_PER_US
#define MS TPP_NS_PER_MS
#define DELTA 10000
#define LARGE_DSCP 8
#define A 2 /* the two uplinks */
#define B 3

/* Its ports carry 1,000 bytes in 100 us, and it has one route, over A and B. */
static struct box *engineered(__u32 policy, __u32 facks)
{
	struct tpp_te te = {
		.policy = policy,
		.monitor = true,
		.facks = facks,
		.gap_us = 500,
		.interval_us = 1000,
		.delta = DELTA,
		.burst = 10240,
		.committed = 750,
		.peak = 950,
		.short_share = 900,
		.large_share = 100,
		.large_bytes = 1 << 30,
		.window = 10000,
		.large_dscps = 1 << LARGE_DSCP,
	};
	struct box *box = scene_switch(7);

	box_engineer(box, &te);
	box->sw.groups_until = ~0ULL;
	box->groups[2].count = 2;
	for (int n = 1; n <= 3; n++) {
		box_port(box, n)->kind = TPP_PORT_ROUTED;
		box_port(box, n)->capacity = 80000000;
	}
	memcpy(&box_port(box, 1)->next_hop, "\2\0\0\0\0\1", 6);
	for (int n = A; n <= B; n++)
		box->groups[2].uplink[n - A] = (struct tpp_uplink){
			.ifindex = box_port(box, n)->ifindex,
			.mac = { 2, 0, 0, 0, 0xee, n },
		};
	for_each_family(family)
		box_row_add(&box->entries[TPP_STAGE_ROUTE],
			    host_addr(family, 2), 128)
			->entry =
			(struct tpp_entry){ .id = 1, .len = 128, .group = 2 };
	return box;
}

/* A frame of 1,000 bytes that the switch's hash sends to `port`. Where it left. */
static int forward(struct box *box, const struct flow *flow, int port,
		   __u64 pause)
{
	struct packet p;

	box_clock += pause;
	craft_plain(&p, flow,
		    1000 - TPP_ETH_LEN - ip_header_len(flow->family) - 20);
	assert_int_equal(box_ingress(box, 1, &p), TPP_PASS);
	if (box_egress(box, port, &p) == TPP_PASS)
		return port;
	port = A + B - port;
	assert_int_equal(box->work->redirect, box_port(box, port)->ifindex);
	assert_int_equal(get16(p.data + 4), 0xee00 + port);
	assert_int_equal(box_egress(box, port, &p), TPP_PASS);
	return port;
}

/* Offers A this share of its capacity for a fifth of a second. */
static void load(struct box *box, const struct flow *flow, double share)
{
	__u64 gap = (__u64)(100 * US / share);

	for (__u64 time = 0; time < 200 * MS; time += gap)
		forward(box, flow, A, gap);
}

static void queue_events_have_hysteresis(void **state)
{
	static const struct {
		__u32 depth, ups, downs;
	} steps[] = { { 9999, 0, 0 }, { 10000, 1, 0 }, { 19999, 1, 0 },
		      { 1, 1, 0 },    { 35000, 2, 0 }, { 25001, 2, 0 },
		      { 25000, 2, 1 } };
	struct box *box = engineered(TPP_UPLINK_ECMP, false);
	struct flow flow = flow_of(4, TPP_PROTO_TCP);
	struct program event = {
		.insn = { PUSH(SWITCH_ID), PUSH(OUT_PORT), PUSH(QUEUE),
			  PUSH(0x2029), PUSH(0x2028) },
		.flags = WIDE,
		.words = 5,
		.hop_words = 5,
		.hop = 1,
		.sp = 5,
		.mem = { 7, A, 25000, 2, TPP_GREEN },
	};
	__u8 bytes[TPP_MAX_LEN];

	(void)state;
	for (size_t i = 0; i < COUNT(steps); i++) {
		box->queue[A - 1].bytes = steps[i].depth;
		forward(box, &flow, A, MS);
		assert_int_equal(box_count(box, QUEUE_UP), steps[i].ups);
		assert_int_equal(box_count(box, QUEUE_DOWN), steps[i].downs);
	}
	assert_int_equal(box->record.kind, TPP_RECORD_QUEUE_DOWN);
	assert_int_equal(box->record.tpp_len, encode(&event, bytes));
	assert_memory_equal(box->result, bytes, box->record.tpp_len);
}

static void colours_follow_the_two_rates_without_flapping(void **state)
{
	static const struct {
		double share;
		__u32 colour;
	} steps[] = { { 0.73, TPP_GREEN },  { 0.77, TPP_YELLOW },
		      { 0.93, TPP_YELLOW }, { 0.97, TPP_RED },
		      { 0.93, TPP_YELLOW }, { 0.73, TPP_GREEN } };
	struct box *box = engineered(TPP_UPLINK_ECMP, false);
	struct flow flow = flow_of(6, TPP_PROTO_TCP);

	(void)state;
	for (size_t i = 0; i < COUNT(steps); i++) {
		load(box, &flow, steps[i].share);
		assert_int_equal(box_port(box, A)->te.colour, steps[i].colour);
	}
	assert_int_equal(box_count(box, LOAD_UP), 2);
	assert_int_equal(box_count(box, LOAD_DOWN), 2);
}

static void mark(struct box *box, int port, __u32 group, __u32 colour)
{
	struct tpp_port_te *te = tpp_port_te(&box->sw, box_port(box, port));

	box->queue[port - 1].bytes = te->queue = group * DELTA;
	te->full_at[TPP_BUCKET_COMMITTED] = colour ? box_clock + 100 * MS : 0;
	te->full_at[TPP_BUCKET_PEAK] =
		colour == TPP_RED ? box_clock + 100 * MS : 0;
}

static void algorithm_2(void **state)
{
	static const struct {
		__u32 a_group, a_colour, b_group, b_colour;
		int of_short, of_large;
	} cases[] = {
		{ 0, TPP_GREEN, 0, TPP_GREEN, A, A },
		{ 1, TPP_GREEN, 0, TPP_GREEN, B, A },
		{ 0, TPP_YELLOW, 2, TPP_GREEN, B, B },
		{ 0, TPP_RED, 2, TPP_YELLOW, B, A },
		{ 3, TPP_YELLOW, 1, TPP_RED, A, B },
	};
	struct box *box = engineered(TPP_UPLINK_P4TE, false);
	struct flow flow = flow_of(4, TPP_PROTO_TCP);

	(void)state;
	for (size_t i = 0; i < 2 * COUNT(cases); i++) {
		size_t n = i / 2;

		flow.sport++;
		flow.tos = i % 2 ? LARGE_DSCP << 2 : 0;
		mark(box, A, cases[n].a_group, cases[n].a_colour);
		mark(box, B, cases[n].b_group, cases[n].b_colour);
		assert_int_equal(forward(box, &flow, A, 0),
				 i % 2 ? cases[n].of_large : cases[n].of_short);
	}
}

static void
a_flowlet_keeps_its_uplink_until_a_gap_or_a_lost_carrier(void **state)
{
	(void)state;
	for_each_family(family) {
		struct box *box = engineered(TPP_UPLINK_P4TE, false);
		struct flow flow = flow_of(family, TPP_PROTO_TCP);

		assert_int_equal(forward(box, &flow, A, 0), A);
		mark(box, A, 3, TPP_RED);
		assert_int_equal(forward(box, &flow, A, 500 * US - 1), A);
		assert_int_equal(forward(box, &flow, A, 500 * US), B);
		assert_int_equal(forward(box, &flow, A, US), B);
		box_port(box, B)->status = TPP_LINK_ENABLED;
		assert_int_equal(forward(box, &flow, A, US), A);
	}
}

static void a_new_flow_takes_the_least_loaded_and_stays(void **state)
{
	struct box *box = engineered(TPP_UPLINK_LEAST_LOADED, false);
	struct flow first = flow_of(4, TPP_PROTO_TCP), second = first,
		    third = first;

	(void)state;
	second.sport++;
	third.sport += 2;
	load(box, &first, 0.5);
	assert_int_equal(box_count(box, STEERED), 0);
	assert_int_equal(forward(box, &second, A, 0), B);
	assert_int_equal(forward(box, &first, A, 100 * MS), A);
	assert_int_equal(forward(box, &second, A, 100 * MS), B);
	/* Both are idle now, so the hash decides. */
	assert_int_equal(forward(box, &third, B, 100 * MS), B);
}

/* A TCP segment with so many bytes of data, which the hash sends to A. */
static int forward_tcp(struct box *box, struct flow *flow, __u8 flags,
		       __u32 len)
{
	struct packet p;

	flow->tcp_flags = flags;
	craft_plain(&p, flow, len);
	assert_int_equal(box_ingress(box, 1, &p), TPP_PASS);
	if (box_egress(box, A, &p) == TPP_PASS)
		return A;
	assert_int_equal(box_egress(box, B, &p), TPP_PASS);
	return B;
}

/* Opens a flow that the hash sends to A, and sends `kb` on it. Where it went. */
static int open_flow(struct box *box, struct flow *flow, __u8 flags, int kb)
{
	int port;

	flow->sport++;
	port = forward_tcp(box, flow, flags, 0);
	while (kb--)
		assert_int_equal(forward_tcp(box, flow, TPP_TCP_ACK, 1000),
				 port);
	return port;
}

/* What both uplinks have been charged with. */
static __u64 booked(struct box *box)
{
	__u64 tick = box_clock / MS;

	return tpp_tally_read(&box_port(box, A)->te.booked, tick) +
	       tpp_tally_read(&box_port(box, B)->te.booked, tick);
}

static void flows_of_one_interval_are_spread_only_with_booking(void **state)
{
	(void)state;
	for (int no_booking = 0; no_booking <= 1; no_booking++) {
		struct box *box = engineered(TPP_UPLINK_LEAST_LOADED, false);
		struct flow flow = flow_of(6, TPP_PROTO_TCP);
		int on_b = 0;

		box->sw.te.no_booking = no_booking;
		assert_int_equal(open_flow(box, &flow, TPP_TCP_SYN, 4), A);
		box_clock += MS;
		/* None of these has sent more than its SYN. */
		for (int i = 0; i < 10; i++)
			on_b += open_flow(box, &flow, TPP_TCP_SYN, 0) == B;
		if (no_booking)
			assert_int_equal(on_b, 10);
		else
			assert_in_range(on_b, 3, 7);
	}
}

static void a_flow_is_booked_as_its_kind_and_charged_once(void **state)
{
	struct box *box = engineered(TPP_UPLINK_LEAST_LOADED, false);
	const __u8 answer = TPP_TCP_SYN | TPP_TCP_ACK;
	struct flow flow = flow_of(4, TPP_PROTO_TCP);
	const __u64 client = 54 + 4 * 1054;
	__u64 before;

	(void)state;
	open_flow(box, &flow, TPP_TCP_SYN, 4);
	open_flow(box, &flow, answer, 0);
	before = booked(box);
	assert_int_equal(before, client + 54);
	open_flow(box, &flow, TPP_TCP_SYN, 0);
	assert_int_equal(booked(box) - before, client);
	for (int kb = 1; kb <= 6; kb++) {
		forward_tcp(box, &flow, TPP_TCP_ACK, 1000);
		assert_int_equal(booked(box) - before,
				 kb <= 4 ? client : 54 + kb * 1054U);
	}
	before = booked(box);
	open_flow(box, &flow, answer, 0);
	assert_int_equal(booked(box) - before, 54);
}

/* A port sends 10 kB in an interval. */
static void a_large_flow_does_not_set_the_booking(void **state)
{
	struct box *box = engineered(TPP_UPLINK_LEAST_LOADED, false);
	struct flow flow = flow_of(4, TPP_PROTO_TCP);
	__u64 before;

	(void)state;
	open_flow(box, &flow, TPP_TCP_SYN, 500);
	before = booked(box);
	open_flow(box, &flow, TPP_TCP_SYN, 0);
	assert_in_range(booked(box) - before, 10000, 11100);
}

static void each_destination_is_spread_until_an_uplink_is_hot(void **state)
{
	(void)state;
	for_each_family(family) {
		struct box *box = engineered(TPP_UPLINK_LEAST_LOADED, false);
		struct flow flow = flow_of(family, TPP_PROTO_TCP), other = flow;

		/* No route of ours leads there, so it stays on A. */
		other.to = 9;
		open_flow(box, &other, TPP_TCP_ACK, 10);
		assert_int_equal(open_flow(box, &flow, TPP_TCP_SYN, 5), B);
		/* A has twice B's load, but none of it is for this destination. */
		assert_int_equal(open_flow(box, &flow, TPP_TCP_SYN, 5), A);
		/* A is then full, so B gets the whole of the destination. */
		open_flow(box, &other, TPP_TCP_ACK, 45);
		for (int i = 0; i < 6; i++)
			assert_int_equal(open_flow(box, &flow, TPP_TCP_SYN, 5),
					 B);
	}
}

static void uplinks_fill_in_proportion_to_their_capacity(void **state)
{
	struct box *box = engineered(TPP_UPLINK_LEAST_LOADED, false);
	struct flow flow = flow_of(4, TPP_PROTO_TCP);
	int on_b = 0;

	(void)state;
	box_port(box, B)->capacity *= 3;
	for (int i = 0; i < 200; i++) {
		box_clock += 200 * US;
		on_b += open_flow(box, &flow, TPP_TCP_SYN, 2) == B;
	}
	assert_in_range(on_b, 140, 160);
}

static void a_tally_fades_and_bears_odd_clocks(void **state)
{
	const __u64 start = TPP_TICK_MASK - 1;
	__u64 tally = 0;

	(void)state;
	tpp_tally_add(&tally, start, 1024);
	assert_int_equal(tpp_tally_read(&tally, start - 1), 1024);
	assert_int_equal(tpp_tally_read(&tally, start + 1), 864);
	assert_int_equal(tpp_tally_read(&tally, start + 4), 512);
	assert_int_equal(tpp_tally_read(&tally, start + 8), 256);
	tpp_tally_add(&tally, start, TPP_TALLY_MOST);
	assert_int_equal(tpp_tally_read(&tally, start), TPP_TALLY_MOST);
	assert_int_equal(tpp_tally_read(&tally, start + 256), 0);
}

static void a_placed_packet_is_known_behind_a_queue(void **state)
{
	struct box *box = engineered(TPP_UPLINK_LETFLOW, false);
	struct tcp_tpp result = two_answered;
	struct segment s = data_with(4, &two_asked);
	struct packet queue[40];
	__u8 bytes[OPTION_LEN];
	__u32 moved = 0, off = 0;

	(void)state;
	box_seed = 1;
	/* Those that are moved wait, while the others pass both ports. */
	for (size_t i = 0; i < COUNT(queue); i++) {
		s.flow.sport++;
		off = craft_segment(&queue[moved], &s);
		moved += cross(box, &queue[moved]) == TPP_REDIRECT;
	}
	assert_in_range(moved, 10, 30);
	assert_int_equal(box_count(box, EXECUTED), COUNT(queue) - moved);
	result.mem[1] = B;
	encode_option(&result, bytes);
	for (__u32 i = moved; i--;) {
		scene_other_cpu(box);
		box_clock += MS;
		assert_int_equal(box_egress(box, B, &queue[i]), TPP_PASS);
		assert_memory_equal(queue[i].data + off, bytes, OPTION_LEN);
	}
	assert_int_equal(box_count(box, FLOWLETS), COUNT(queue));
	assert_int_equal(box_count(box, STEERED), moved);
	assert_int_equal(box_count(box, EXECUTED), COUNT(queue));
}

static void what_we_cannot_place_goes_by_the_hash(void **state)
{
	struct box *box = engineered(TPP_UPLINK_LETFLOW, false);
	struct flow flow = flow_of(4, TPP_PROTO_TCP);
	int moved = 0;

	(void)state;
	for (int i = 0; i < 100; i++)
		moved += forward(box, &flow, A, MS) == B;
	assert_in_range(moved, 30, 70);
	box_port(box, B)->mtu = 1400;
	for (int i = 0; i < 20; i++) {
		assert_int_equal(forward(box, &flow, A, MS), A);
		/* Some other table's route. */
		assert_int_equal(forward(box, &flow, 1, MS), 1);
	}
	box_port(box, B)->mtu = 1500;
	box->sw.groups_until = box_clock;
	for (int i = 0; i < 20; i++)
		assert_int_equal(forward(box, &flow, A, MS), A);
	box->sw.groups_until = ~0ULL;
	for (__u32 i = 0; i < TPP_MAX_FLOWS; i++)
		box->flows[i / TPP_WAYS].flow[i % TPP_WAYS].last = box_clock;
	flow.sport++;
	for (int i = 0; i < 20; i++)
		assert_int_equal(forward(box, &flow, A, MS), A);
	assert_int_equal(box_count(box, FLOWS_FULL), 20);
}

static void a_flow_is_one_flow_whatever_wraps_or_hooks_it(void **state)
{
	struct box *box = engineered(TPP_UPLINK_LETFLOW, false);
	struct flow flow = flow_of(4, TPP_PROTO_TCP),
		    outer = flow_of(4, TPP_PROTO_UDP);
	struct program program = two_pushes;

	(void)state;
	outer.dport = TPP_UDP_PORT;
	program.inner = TPP_ETH_IPV4;
	for (int i = 0; i < 20; i++) {
		int port = forward(box, &flow, A, MS);
		struct packet p;

		/* As at the hook of a device under the uplink. */
		assert_int_equal(forward(box, &flow, 1, 0), 1);
		craft_plain(&p, &flow, 100);
		craft_wrap(&p, &outer, &program);
		assert_int_equal(box_ingress(box, 1, &p), TPP_PASS);
		assert_int_equal(box_egress(box, A, &p),
				 port == A ? TPP_PASS : TPP_REDIRECT);
		if (port != A)
			assert_int_equal(box_egress(box, B, &p), TPP_PASS);
	}
}

static void facks_need_an_unsafe_class_and_are_spaced(void **state)
{
	(void)state;
	for_each_family(family) {
		struct box *box = engineered(TPP_UPLINK_ECMP, true);
		struct flow flow = flow_of(family, TPP_PROTO_TCP);
		__u32 notice =
			TPP_ETH_LEN + ip_header_len(family) + 8 + TPP_HDR_LEN;

		/* Red, but short flows are well within 90% of this input. */
		box_port(box, 1)->capacity *= 2;
		load(box, &flow, 1);
		assert_int_equal(box_count(box, FACKS_SLOW_DOWN), 0);
		flow.tos = LARGE_DSCP << 2;
		load(box, &flow, 1);
		/* One for each ten of 2,000 packets. */
		assert_in_range(box_count(box, FACKS_SLOW_DOWN), 197, 200);
		assert_int_equal(box->notice.data[notice],
				 TPP_NOTICE_SLOW_DOWN);
		assert_int_equal(get16(box->notice.data + notice + 4 +
				       ip_header_len(family)),
				 flow.sport);
		assert_int_equal(box->notice.data[5], 1);
		load(box, &flow, 0.85);
		assert_int_equal(box_count(box, FACKS_SPEED_UP), 0);
		load(box, &flow, 0.5);
		assert_in_range(box_count(box, FACKS_SPEED_UP), 90, 100);
		assert_int_equal(box->notice.data[notice], TPP_NOTICE_SPEED_UP);
	}
}

static void tcp_takes_the_shortest_queue_for_each_packet(void **state)
{
	(void)state;
	for_each_family(family) {
		struct box *box = engineered(TPP_UPLINK_SHORTEST_QUEUE, false);
		struct flow tcp = flow_of(family, TPP_PROTO_TCP),
			    udp = flow_of(family, TPP_PROTO_UDP);

		/* One uplink keeps up with this, so nothing moves. */
		for (int i = 0; i < 10; i++)
			assert_int_equal(forward(box, &tcp, A, 101 * US), A);
		/* No backlog shows the packet that is being sent. */
		for (int i = 0; i < 10; i++)
			assert_int_equal(forward(box, &tcp, A, 60 * US),
					 i % 2 ? A : B);
		assert_int_equal(forward(box, &udp, A, MS), A);
		box->queue[A - 1].bytes = 3000;
		box->queue[B - 1].bytes = 2000;
		assert_int_equal(forward(box, &udp, A, 499 * US), A);
		assert_int_equal(forward(box, &udp, A, 500 * US), B);
		assert_int_equal(forward(box, &tcp, A, MS), B);
		/* Fewer bytes, but a longer wait. */
		box_port(box, B)->capacity /= 2;
		assert_int_equal(forward(box, &tcp, A, MS), A);
	}
}

static void what_a_queue_dropped_is_not_waited_for(void **state)
{
	struct box *box = engineered(TPP_UPLINK_SHORTEST_QUEUE, false);
	struct flow flow = flow_of(4, TPP_PROTO_TCP);

	(void)state;
	for (int i = 0; i < 1000; i++)
		forward(box, &flow, A, 0);
	box->queue[B - 1].bytes = 2 * DELTA;
	for (int i = 0; i < 100; i++)
		assert_int_equal(forward(box, &flow, B, 0), A);
}

static void hula_takes_the_path_whose_busiest_link_is_least_busy(void **state)
{
	/* In hundredths; -1 for a path with no answer. */
	static const struct {
		int a_own, a_beyond, b_own, b_beyond, chosen;
	} cases[] = {
		{ 0, 60, 50, 50, B }, { 60, 0, 50, 50, B },
		{ 40, 40, 0, 50, A }, { 0, -1, 100, 100, B },
		{ 90, -1, 0, -1, A },
	};
	struct box *box = engineered(TPP_UPLINK_HULA, false);
	struct flow flow = flow_of(6, TPP_PROTO_TCP);
	struct tpp_group group = box->groups[2];
	__u32 version = box->sw.te_version;

	(void)state;
	group.id = 2;
	for (size_t i = 0; i < COUNT(cases); i++) {
		for (int n = A; n <= B; n++) {
			int own = n == A ? cases[i].a_own : cases[i].b_own;
			int beyond =
				n == A ? cases[i].a_beyond : cases[i].b_beyond;

			box_port(box, n)->meter.rate.of[TPP_SENT_BYTES] =
				own * 100000ULL;
			group.uplink[n - A].load =
				beyond < 0 ?
					0 :
					1 + beyond * TPP_PATH_LOAD_ONE / 100;
		}
		assert_null(tpp_group_store(&box->sw, box->groups, &group,
					    box_clock));
		flow.sport++;
		assert_int_equal(forward(box, &flow, A, 0), cases[i].chosen);
	}
	assert_int_equal(box->sw.te_version, version);
}

/* Of 200 new flows of a class that meet this queue, how many are slowed. */
static __u64 slowed_at(__u32 policy, bool large, __u32 queue)
{
	struct box *box = engineered(policy, TPP_FACKS_BY_QUEUE);
	struct flow flow = flow_of(4, TPP_PROTO_TCP);

	flow.tos = large ? LARGE_DSCP << 2 : 0;
	box->queue[A - 1].bytes = box->queue[B - 1].bytes = queue;
	for (int i = 0; i < 200; i++, flow.sport++)
		forward(box, &flow, A, 10 * MS);
	assert_int_equal(box_count(box, FACKS_SPEED_UP), 0);
	return box_count(box, FACKS_SLOW_DOWN);
}

static void by_queue_large_flows_yield_first(void **state)
{
	const __u32 choice = TPP_UPLINK_SHORTEST_QUEUE, none = TPP_UPLINK_ECMP;

	(void)state;
	assert_int_equal(slowed_at(choice, true, DELTA - 1), 0);
	assert_int_equal(slowed_at(choice, true, DELTA), 200);
	assert_int_equal(slowed_at(choice, false, 3 * DELTA - 1), 0);
	assert_int_equal(slowed_at(choice, false, 3 * DELTA), 200);
	assert_int_equal(slowed_at(none, true, DELTA - 1), 0);
	assert_in_range(slowed_at(none, true, 3 * DELTA / 2), 50, 150);
	assert_int_equal(slowed_at(none, true, 2 * DELTA), 200);
	assert_int_equal(slowed_at(none, false, 2 * DELTA - 1), 0);
	assert_in_range(slowed_at(none, false, 3 * DELTA), 50, 150);
	assert_int_equal(slowed_at(none, false, 4 * DELTA), 200);
}

/* A turn is 2,048 deltas, which is 2 s here, and each has 10 FACKs at most. */
static void by_queue_a_flow_keeps_its_rank_for_one_turn(void **state)
{
	struct box *box = engineered(TPP_UPLINK_ECMP, TPP_FACKS_BY_QUEUE);
	struct flow flow = flow_of(6, TPP_PROTO_TCP);
	__u64 slowed = 0, changes = 0;
	bool was = false;

	(void)state;
	box->queue[A - 1].bytes = 3 * DELTA;
	for (int fack = 0; fack < 1000; fack++) {
		for (int i = 0; i < 10; i++)
			forward(box, &flow, A, 20 * MS);
		changes += was != (box_count(box, FACKS_SLOW_DOWN) > slowed);
		was = box_count(box, FACKS_SLOW_DOWN) > slowed;
		slowed = box_count(box, FACKS_SLOW_DOWN);
	}
	assert_in_range(changes, 20, 100);
	assert_true(box_count(box, FACKS_SPEED_UP) >= 20);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(queue_events_have_hysteresis),
		SCENE(colours_follow_the_two_rates_without_flapping),
		SCENE(algorithm_2),
		SCENE(a_flowlet_keeps_its_uplink_until_a_gap_or_a_lost_carrier),
		SCENE(a_new_flow_takes_the_least_loaded_and_stays),
		SCENE(flows_of_one_interval_are_spread_only_with_booking),
		SCENE(a_flow_is_booked_as_its_kind_and_charged_once),
		SCENE(a_large_flow_does_not_set_the_booking),
		SCENE(each_destination_is_spread_until_an_uplink_is_hot),
		SCENE(uplinks_fill_in_proportion_to_their_capacity),
		SCENE(a_tally_fades_and_bears_odd_clocks),
		SCENE(a_placed_packet_is_known_behind_a_queue),
		SCENE(what_we_cannot_place_goes_by_the_hash),
		SCENE(a_flow_is_one_flow_whatever_wraps_or_hooks_it),
		SCENE(facks_need_an_unsafe_class_and_are_spaced),
		SCENE(tcp_takes_the_shortest_queue_for_each_packet),
		SCENE(what_a_queue_dropped_is_not_waited_for),
		SCENE(hula_takes_the_path_whose_busiest_link_is_least_busy),
		SCENE(by_queue_large_flows_yield_first),
		SCENE(by_queue_a_flow_keeps_its_rank_for_one_turn),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
