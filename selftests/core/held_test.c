// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Wrapped results that wait in an edge box, between its fabric and edge ports. */
#include "scene.h"

#define MS TPP_NS_PER_MS
#define EDGE 2
#define UPLINK 3
#define OTHER_EDGE 4
#define MSS 100

/* Host 2 is its guest at EDGE. */
static struct box *edge_box(void)
{
	struct box *box = scene_switch(7);
	struct packet p;

	box_port_add(box, EDGE, TPP_ROLE_EDGE);
	box_port_add(box, OTHER_EDGE, TPP_ROLE_EDGE);
	for_each_family(family) {
		struct flow f = flow_of(family, 6);

		craft_plain(&p, &f, 0);
		assert_int_equal(cross(box, &p), TPP_PASS);
	}
	return box;
}

/* Brings in a packet of `f` from switch `id`, and leaves it bare in `p`. */
static void arrive(struct box *box, struct packet *p, const struct flow *f,
		   __u32 id)
{
	struct program program = two_pushed;
	struct packet bare;

	program.mem[0] = id;
	craft_plain(&bare, f, MSS);
	*p = bare;
	craft_wrap(p, f, &program);
	assert_int_equal(box_ingress(box, 1, p), TPP_PASS);
	assert_packet(p, &bare);
	scene_other_cpu(box);
}

/* A packet of `f`, as the box has translated or merged it. */
static void craft_forwarded(struct box *box, struct packet *p,
			    const struct flow *f, __u32 payload)
{
	craft_plain(p, f, payload);
	p->in_ifindex = box_port(box, 1)->ifindex;
}

/* The last result came from switch `id` and left by `port`, or by none. */
static void assert_reported(struct box *box, __u32 id, __u32 port)
{
	struct program result = two_pushed;

	result.mem[0] = id;
	result.inner = ethertype_of(box->record.src[0] ? 6 : 4);
	if (port) {
		result.hop = 2;
		result.sp = 4;
		result.mem[2] = 7;
		result.mem[3] = port;
	}
	assert_result(box, &result);
}

/* Any packet that arrives has the table swept. */
static void wait_and_sweep(struct box *box, __u64 time)
{
	struct flow f = flow_of(4, 17);
	struct packet p;

	box_clock += time;
	craft_plain(&p, &f, 0);
	assert_untouched(box_ingress, box, 1, &p);
}

static void each_packet_of_a_batch_finds_its_own_result(void **state)
{
	struct box *box = edge_box();
	static struct packet batch[64];

	(void)state;
	for (__u32 i = 0; i < COUNT(batch); i++) {
		struct flow f = flow_of(i & 1 ? 6 : 4, i & 2 ? 17 : 6);

		f.sport += i;
		f.sent = i * MSS;
		arrive(box, &batch[i], &f, 100 + i);
	}
	assert_int_equal(box_count(box, REPORTED), 0);
	for (__u32 n = 0; n < COUNT(batch); n++) {
		__u32 i = n * 27 % COUNT(batch);

		scene_other_cpu(box);
		assert_untouched(box_egress, box, EDGE, &batch[i]);
		assert_reported(box, 100 + i, EDGE);
		assert_int_equal(box->record.sport, 40000 + i);
		/* As a lower device's hook would see it. */
		assert_untouched(box_egress, box, OTHER_EDGE, &batch[i]);
		assert_int_equal(box_count(box, REPORTED), n + 1);
	}
	wait_and_sweep(box, 200 * MS);
	assert_int_equal(box_count(box, LAST_HOP_MISSED), 0);
}

static void nat_does_not_part_a_packet_from_its_result(void **state)
{
	struct box *box = edge_box();
	struct packet p;

	(void)state;
	for (__u32 i = 0; i < 4; i++) {
		struct flow f = flow_of(i & 1 ? 6 : 4, i & 2 ? 17 : 6);

		arrive(box, &p, &f, 100 + i);
		f.dport = 8080;
		if (f.proto == 6) {
			f.to = 77;
			f.from = 66;
			f.sport = 1024;
		}
		craft_forwarded(box, &p, &f, MSS);
		assert_untouched(box_egress, box, EDGE, &p);
		assert_reported(box, 100 + i, EDGE);
		assert_int_equal(box->record.dport, 80);
	}
}

/* One socket sends the same request to two guests, and only one is sampled. */
static void a_like_datagram_to_another_guest_does_not_take_it(void **state)
{
	struct flow f = flow_of(4, 17);
	struct box *box = edge_box();
	struct packet p, other;

	(void)state;
	f.id = 2;
	arrive(box, &p, &f, 100);
	f.id = 1;
	f.to = 3;
	craft_forwarded(box, &other, &f, MSS);
	assert_untouched(box_egress, box, OTHER_EDGE, &other);
	assert_untouched(box_egress, box, EDGE, &p);
	assert_reported(box, 100, EDGE);
}

static void a_merged_packet_runs_the_result_of_each_segment(void **state)
{
	struct flow f = flow_of(4, 6);
	struct box *box = edge_box();
	struct packet p;

	(void)state;
	box->segments_all = true;
	/* The first and the third were not sampled. */
	for (__u32 i = 1; i < 6; i += 1 + (i == 1)) {
		f.sent = i * MSS;
		arrive(box, &p, &f, 100 + i);
	}
	f.sent = 0;
	craft_forwarded(box, &p, &f, 6 * MSS);
	p.gso_size = MSS;
	assert_untouched(box_egress, box, EDGE, &p);
	assert_int_equal(box_count(box, EXECUTED), 4);
	assert_int_equal(box_count(box, REPORTED), 4);
	assert_reported(box, 105, EDGE);
}

static void a_dropped_packets_result_is_reported_as_it_came(void **state)
{
	struct flow f = flow_of(4, 6);
	struct box *box = edge_box();
	struct packet p;

	(void)state;
	arrive(box, &p, &f, 100);
	wait_and_sweep(box, 180 * MS);
	assert_int_equal(box_count(box, REPORTED), 0);
	wait_and_sweep(box, 20 * MS);
	assert_int_equal(box_count(box, LAST_HOP_MISSED), 1);
	assert_reported(box, 100, 0);
	assert_int_equal(box->sw.held_until, 0);
	/* Its retransmission finds nothing. */
	assert_untouched(box_egress, box, EDGE, &p);
	assert_int_equal(box_count(box, REPORTED), 1);
}

static void a_full_set_gives_up_its_oldest_and_loses_none(void **state)
{
	const __u32 flood = 2 * TPP_HELD_SETS * TPP_HELD_WAYS;
	struct packet p, latest[TPP_HELD_WAYS - 1];
	struct flow f = flow_of(4, 6);
	struct box *box = edge_box();

	(void)state;
	for (__u32 i = 0; i < flood; i++, f.sent += MSS)
		arrive(box, &p, &f, 99);
	assert_in_range(box_count(box, LAST_HOP_MISSED), flood / 2, flood);
	box_clock += 4 * MS;
	for (__u32 i = 0; i < COUNT(latest); i++, f.sent += MSS)
		arrive(box, &latest[i], &f, 100 + i);
	for (__u32 i = 0; i < COUNT(latest); i++) {
		assert_untouched(box_egress, box, EDGE, &latest[i]);
		assert_reported(box, 100 + i, EDGE);
	}
	wait_and_sweep(box, 200 * MS);
	assert_int_equal(box_count(box, LAST_HOP_MISSED), flood);
	assert_int_equal(box_count(box, REPORTED), flood + COUNT(latest));
}

static void a_guest_that_moved_is_given_up(void **state)
{
	struct flow f = flow_of(4, 6);
	struct box *box = edge_box();
	struct packet p;

	(void)state;
	arrive(box, &p, &f, 100);
	assert_untouched(box_egress, box, UPLINK, &p);
	assert_reported(box, 100, 0);
	/* Until its senders have noticed, it must still be sent bare packets. */
	box_clock += 1000 * MS;
	arrive(box, &p, &f, 101);
	assert_untouched(box_egress, box, UPLINK, &p);
	assert_reported(box, 101, 0);
	box_clock += 1000 * MS;
	craft_carried(&p, PIGGYBACK_4, &two_pushes);
	assert_untouched(box_ingress, box, 1, &p);
	assert_int_equal(box_count(box, REPORTED), 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(each_packet_of_a_batch_finds_its_own_result),
		SCENE(nat_does_not_part_a_packet_from_its_result),
		SCENE(a_like_datagram_to_another_guest_does_not_take_it),
		SCENE(a_merged_packet_runs_the_result_of_each_segment),
		SCENE(a_dropped_packets_result_is_reported_as_it_came),
		SCENE(a_full_set_gives_up_its_oldest_and_loses_none),
		SCENE(a_guest_that_moved_is_given_up),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
