// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* A port with many queues: which one a program reads, and how often sums are made. */
#include "scene.h"

enum {
	QUEUE_ID = 0x1005,
	QUEUED_BYTES = 0x2004,
	QUEUE_PACKETS = 0xb001,
	QUEUE_TX_BYTES = 0xb002,
	QUEUE_RING = 0xb009,
};

/* Queue j of port 2 holds 1000 * (j + 1) bytes, in j + 1 packets. */
static struct box *four_queues(void)
{
	struct box *box = scene_switch(7);

	box->queue[1] = (struct tpp_queue_stats){
		.bytes = 10000, .packets = 10, .sent_bytes = 777, .queues = 4
	};
	for (__u32 j = 0; j < 4; j++)
		box->txq[j] = (struct tpp_queue_stats){ .bytes = 1000 * (j + 1),
							.packets = j + 1 };
	return box;
}

/* What a packet that joins this queue reads at that address; all ones if absent. */
static __u32 read_in(struct box *box, __u32 queue, __u16 addr)
{
	struct program program = { { PUSH(addr) }, .flags = WIDE, .words = 1 };
	struct packet p;
	__u32 at = craft_carried(&p, PIGGYBACK_4, &program) + 12 + 4;

	p.hash = queue;
	assert_int_equal(cross(box, &p), TPP_PASS);
	return (__u32)get16(p.data + at) << 16 | get16(p.data + at + 2);
}

static void a_packet_reads_the_queue_that_it_joins(void **state)
{
	struct box *box = four_queues();

	(void)state;
	for (__u32 j = 0; j < 4; j++) {
		assert_int_equal(read_in(box, j, QUEUE_ID), j);
		assert_int_equal(read_in(box, j, QUEUE), 1000 * (j + 1));
		assert_int_equal(read_in(box, j, QUEUE_PACKETS), j + 1);
		assert_int_equal(read_in(box, j, QUEUE_TX_BYTES), 777);
		assert_int_equal(read_in(box, 0, TPP_ADDR_QUEUE(2, j, 0)),
				 1000 * (j + 1));
	}
	assert_int_equal(box->sums, 0);
	assert_int_equal(read_in(box, 1, QUEUED_BYTES), 10000);
}

static void the_ring_is_absent_unless_the_driver_counts(void **state)
{
	struct box *box = four_queues();

	(void)state;
	box->ring[2] = 3028;
	assert_int_equal(read_in(box, 2, QUEUE_RING), 3028);
	assert_int_equal(read_in(box, 0, TPP_ADDR_QUEUE(2, 2, 9)), 3028);
	assert_int_equal(box_count(box, FAULTS), 0);
	assert_int_equal(read_in(box, 1, QUEUE_RING), 0xffffffff);
	assert_int_equal(box_count(box, FAULTS), 1);
}

static void a_sum_is_kept_for_longer_the_more_it_cost(void **state)
{
	static const struct {
		__u64 takes, kept;
	} sums[] = { { 100, 3200 }, { 2000, 64000 }, { 500000, 1000000 } };

	(void)state;
	for (size_t i = 0; i < COUNT(sums); i++) {
		struct box *box = four_queues();
		__u64 start = box_clock;

		box->sum_time = sums[i].takes;
		assert_int_equal(read_in(box, 0, QUEUED_BYTES), 10000);
		box->sum_time = 0;
		box->queue[1].bytes = 20000;
		box_clock = start + sums[i].kept - 1;
		assert_int_equal(read_in(box, 0, QUEUED_BYTES), 10000);
		box_clock++;
		assert_int_equal(read_in(box, 0, QUEUED_BYTES), 20000);
		assert_int_equal(box->sums, 2);
	}
}

static void each_per_cpu_queue_has_its_own_sum(void **state)
{
	struct box *box = four_queues();

	(void)state;
	box->per_cpu = true;
	box->sum_time = 1000;
	for (__u32 i = 0; i < 12; i++)
		assert_int_equal(read_in(box, i % 4, QUEUE),
				 1000 * (i % 4 + 1));
	assert_int_equal(box->sums, 4);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		SCENE(a_packet_reads_the_queue_that_it_joins),
		SCENE(the_ring_is_absent_unless_the_driver_counts),
		SCENE(a_sum_is_kept_for_longer_the_more_it_cost),
		SCENE(each_per_cpu_queue_has_its_own_sum),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
