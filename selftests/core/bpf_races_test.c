// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The eBPF datapath on two CPUs at once, and against its reader. */
#include <event2/event.h>
#include <pthread.h>

#include "bpf_box.h"

#define TURNS 30000

enum {
	IN = 1,
	OUT,
	SIDE,
	HOST
};

static struct box *box;

static int start(void **state)
{
	if (bpf_box_open(state) || !bpf_box)
		return 0;
	box = scene_switch(7);
	box_port_add(box, HOST, TPP_ROLE_HOST);
	bpf_box_copy(box);
	return 0;
}

struct racer {
	pthread_t thread;
	int nth;
	unsigned int won, lost, torn, failed;
};

/* Raises a version, and copies it to two more registers in the same step. */
static void *race(void *arg)
{
	struct program g = { { LOAD(REG + 1, 2), LOAD(REG + 2, 3),
			       CSTORE(REG, 0, 1), STORE(REG + 1, 1),
			       STORE(REG + 2, 1) },
			     .app = WRITER,
			     .words = 4 };
	struct racer *r = arg;
	struct packet p;

	r->failed = bpf_box_pin(r->nth) < 0;
	for (int i = 0; i < TURNS && !r->failed; i++) {
		const __u8 *mem;
		__u16 seen;

		g.mem[1] = g.mem[0] + 1;
		mem = p.data + craft_carried(&p, STANDALONE_4, &g) + 32;
		p.in_ifindex = box_port(box, IN)->ifindex;
		r->failed = bpf_box_run(box_port(box, OUT)->ifindex, &p,
					true) != TPP_PASS;
		seen = get16(mem);
		/* It gave up on a lock whose holder had lost its CPU. */
		if (mem[1 - 32] & FAULT && seen == 0xffff)
			continue;
		r->torn += !(mem[1 - 32] & FAULT) &&
			   (get16(mem + 4) != seen || get16(mem + 6) != seen);
		r->won += seen == g.mem[0];
		r->lost += seen != g.mem[0];
		g.mem[0] = seen + (seen == g.mem[0]);
	}
	return NULL;
}

/* Adds 1 to register 3, in wire version 2. */
static void *add(void *arg)
{
	static const struct program g = {
		.flags = WIDE,
		.app = WRITER,
		.words = 4,
		.sp = 0x21,
		.mem = { 0x76320000, 0x70010000 | (REG + 3), 0, 1 },
	};
	struct racer *r = arg;
	struct packet p;

	r->failed = bpf_box_pin(r->nth) < 0;
	for (int i = 0; i < TURNS && !r->failed; i++) {
		const __u8 *tpp = p.data + craft_carried(&p, STANDALONE_4, &g);

		p.in_ifindex = box_port(box, IN)->ifindex;
		r->failed = bpf_box_run(box_port(box, OUT)->ifindex, &p,
					true) != TPP_PASS;
		r->won += !(tpp[1] & FAULT);
	}
	return NULL;
}

static void run_racers(struct racer racers[2], void *(*run)(void *))
{
	bpf_box_require();
	if (bpf_box_pin(1) < 0) {
		print_message("needs two CPUs\n");
		skip();
	}
	for (int i = 0; i < 2; i++)
		assert_int_equal(pthread_create(&racers[i].thread, NULL, run,
						&racers[i]),
				 0);
	for (int i = 0; i < 2; i++)
		pthread_join(racers[i].thread, NULL);
	assert_int_equal(racers[0].failed + racers[1].failed, 0);
}

static void no_add_is_lost(void **state)
{
	struct racer racers[2] = { { .nth = 0 }, { .nth = 1 } };
	__u32 sum;

	(void)state;
	run_racers(racers, add);
	sum = bpf_box->state->port[OUT - 1].regs[3];
	assert_in_range(sum, TURNS / 2, 2 * TURNS);
	assert_int_equal(sum, racers[0].won + racers[1].won);
}

static void a_cstore_and_its_writes_are_one_step(void **state)
{
	struct racer racers[2] = { { .nth = 0 }, { .nth = 1 } };
	const __u32 *regs;

	(void)state;
	run_racers(racers, race);
	print_message("%u updates won, and %u lost a race\n",
		      racers[0].won + racers[1].won,
		      racers[0].lost + racers[1].lost);
	regs = bpf_box->state->port[OUT - 1].regs;
	assert_int_equal(racers[0].torn + racers[1].torn, 0);
	assert_in_range(regs[0], TURNS / 2, 2 * TURNS);
	for (int i = 0; i < 3; i++)
		assert_int_equal(regs[i], racers[0].won + racers[1].won);
}

static void receive_one(void)
{
	static const struct program trace = { { PUSH(SWITCH_ID) }, .words = 2 };
	struct packet p;

	craft_carried(&p, PIGGYBACK_4, &trace);
	assert_int_equal(bpf_box_run(box_port(box, HOST)->ifindex, &p, false),
			 TPP_PASS);
}

static void turn(void)
{
	event_base_loop(bpf_box->base, EVLOOP_ONCE);
	assert_false(event_base_got_exit(bpf_box->base));
}

static void a_result_that_races_the_readers_sleep_arrives(void **state)
{
	const struct timeval deadline = { .tv_sec = 10 };
	size_t one;

	(void)state;
	bpf_box_require();
	event_base_loopexit(bpf_box->base, &deadline);
	receive_one();
	while (!bpf_box_delivered || !bpf_box->state->reader_asleep)
		turn();
	one = bpf_box_delivered;
	/* A packet saw the reader awake, and stores its result only now. */
	bpf_box->state->reader_asleep = false;
	receive_one();
	bpf_box->state->reader_asleep = true;
	while (bpf_box_delivered < 2 * one)
		turn();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_cstore_and_its_writes_are_one_step),
		cmocka_unit_test(no_add_is_lost),
		cmocka_unit_test(a_result_that_races_the_readers_sleep_arrives),
	};

	return cmocka_run_group_tests(tests, start, bpf_box_close);
}
