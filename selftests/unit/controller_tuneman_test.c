// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Schedules, admission and recovery, judged by the planner's own audit. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "planner/audit.h"
#include "plan/admission/admit.h"

#define MBIT 1000000ULL
#define FLOWS 120

static struct network *network;
static struct allocation *allocation;
static struct flow flows[FLOWS];
static struct obstacle why;

static int finish(void **state)
{
	(void)state;
	allocation_free(allocation);
	network_free(network);
	memset(flows, 0, sizeof(flows));
	allocation = NULL;
	network = NULL;
	return 0;
}

/* Nodes are letters from 'a', and `links` is such as "ab bc". */
static void build(const char *links, bool slotted)
{
	network = network_new();
	for (char name[] = "a"; *name <= 'h'; ++*name) {
		int index = network_add_node(network, name, NULL);

		network->nodes[index].is_switch = true;
		network->nodes[index].slotted = slotted;
	}
	for (; *links; links += 2 + !!links[2])
		assert_true(network_add_link(network, links[0] - 'a',
					     links[1] - 'a', 1000 * MBIT, 10000,
					     NULL) >= 0);
}

static void open_allocation(bool reconfigure)
{
	struct allocation_settings settings = ALLOCATION_DEFAULTS;

	settings.reconfigure = reconfigure;
	allocation = allocation_new(network, &settings);
}

static struct flow *want(int index, const char *ends, unsigned int mbit,
			 unsigned int qos)
{
	flows[index].demand =
		(struct demand){ ends[0] - 'a', ends[1] - 'a',	   mbit * MBIT,
				 mbit * MBIT,	.delay = NS_PER_S, .qos = qos };
	return &flows[index];
}

static bool ask(struct flow *flow)
{
	bool placed = admit(allocation, flow, &why);

	assert_int_equal(allocation_commit(allocation, NULL), 0);
	return placed;
}

static const char *route(int index)
{
	static char text[16];
	const struct network_path *path = &flows[index].path;

	memset(text, 0, sizeof(text));
	for (uint32_t i = 0; i < path->length; i++) {
		text[i] = (char)('a' + network->arcs[path->arcs[i]].from);
		text[i + 1] = (char)('a' + network->arcs[path->arcs[i]].to);
	}
	return text;
}

static struct audit audited(void)
{
	struct audit audit;

	audit_flows(allocation, flows, FLOWS, &audit);
	return audit;
}

static void assert_sound(void)
{
	struct audit audit = audited();

	assert_int_equal(audit.oversubscribed, 0);
	assert_int_equal(audit.bad_schedules, 0);
	assert_int_equal(audit.broken_bounds, 0);
}

static void an_epoch_is_the_longest_that_is_allowed(void **state)
{
	struct port_spec port = port_spec_of(10000 * MBIT, 1500, 20, 1 << 20);
	struct slot_claim claims[] = { { 1000 * MBIT, NS_PER_S, 0 },
				       { 3000 * MBIT, NS_PER_S, 0 } };

	(void)state;
	assert_int_equal(port.frame, 1218);
	assert_int_equal(schedule_solve(&port, claims, 2), 250000);
	/* 2,416 ns each for a frame and an overrun, and the rest as 1 to 3. */
	assert_int_equal(claims[0].ns, 2416 + 61282);
	assert_int_equal(claims[1].ns, 2416 + 3 * 61282);
	claims[0].longest_epoch = 100000;
	assert_int_equal(schedule_solve(&port, claims, 2), 100000);
	port.buffer = 30000;
	assert_int_equal(schedule_solve(&port, claims, 2), 80000);
	claims[0].rate = 6999 * MBIT;
	assert_int_equal(schedule_solve(&port, claims, 2), 0);
}

static void every_schedule_meets_its_constraints(void **state)
{
	unsigned int seed = 2, solved = 0;

	(void)state;
	for (int round = 0; round < 20000; round++) {
		uint64_t capacity = MBIT << rand_r(&seed) % 18, taken = 0,
			 epoch;
		struct port_spec port = port_spec_of(
			capacity, 1500, rand_r(&seed) % 3000, 4 << 20);
		size_t count = 1 + rand_r(&seed) % 8;
		struct slot_claim claims[8];

		for (size_t i = 0; i < count; i++)
			claims[i] = (struct slot_claim){
				1 + capacity / count * (rand_r(&seed) % 1500) /
						1000,
				rand_r(&seed) % 400000, 0
			};
		epoch = schedule_solve(&port, claims, count);
		solved += epoch > 0;
		for (size_t i = 0; epoch && i < count; i++) {
			assert_true(slot_carries(&port, epoch, claims[i].ns,
						 claims[i].rate));
			taken += claims[i].ns + port.guard;
		}
		assert_true(taken <= epoch);
	}
	assert_in_range(solved, 12000, 19000);
}

static void bounds_differ_by_kind_and_by_datapath(void **state)
{
	uint64_t calm[2], crowded[2];

	for (int slotted = 0; slotted < 2; slotted++) {
		build("ac bc cd", slotted);
		open_allocation(true);
		want(1, "bd", 300, 0);
		assert_true(ask(want(0, "ad", 300, 0)) && ask(&flows[1]));
		calm[slotted] = flows[0].bound;
		allocation_remove(allocation, &flows[1]);
		flows[1].demand.burst = 1 << 20;
		assert_true(ask(&flows[1]));
		crowded[slotted] = flows[0].bound;
		assert_sound();
		finish(state);
	}
	/* A megabyte takes 12 ms at the 700 Mbit/s that HTB leaves. */
	assert_in_range(crowded[0] - calm[0], 11 * NS_PER_MS, 17 * NS_PER_MS);
	assert_int_equal(crowded[1], calm[1]);

	build("ab bc", true);
	open_allocation(true);
	want(0, "ac", 10, 0)->demand.bound = BOUND_MEAN;
	assert_true(ask(&flows[0]));
	assert_int_equal(flows[0].bound, 2 * (250000 / 2 + 10000));
}

static void only_so_many_peaks_are_provided_for(void **state)
{
	int admitted[2] = { 0 };

	for (int all = 0; all < 2; all++) {
		build("ab", true);
		open_allocation(true);
		for (int i = 0; i < 12; i++) {
			want(i, "ab", 100, 0)->demand.peak = 240 * MBIT;
			flows[i].demand.peaks = all ? DEMAND_ALL_PEAKS : 2;
			admitted[all] += ask(&flows[i]);
		}
		assert_sound();
		finish(state);
	}
	assert_int_equal(admitted[0], 7);
	assert_int_equal(admitted[1], 4);
}

static void a_newcomer_may_not_break_a_promise(void **state)
{
	(void)state;
	build("ab bc", true);
	open_allocation(true);
	want(0, "ac", 10, 0)->demand.delay = NS_PER_MS;
	assert_true(ask(&flows[0]));
	want(1, "ac", 10, 0)->demand.burst = 200000;
	assert_false(ask(&flows[1]));
	assert_int_equal(why.kind, TOO_SLOW);
	assert_ptr_equal(why.flow, &flows[0]);
}

/* Flow 1 can leave b-c only for b-d-c, and flow 0 must leave d-c for that. */
static void lower_qos_makes_way_in_a_chain(void **state)
{
	for (int reconfigure = 0; reconfigure < 2; reconfigure++) {
		build("bc bd dc de ec", true);
		open_allocation(reconfigure);
		assert_true(ask(want(0, "dc", 600, 0)));
		want(1, "bc", 600, 1)->demand.delay = NS_PER_MS;
		assert_true(ask(&flows[1]));
		want(2, "bc", 600, 2)->demand.delay = 400000;
		assert_int_equal(ask(&flows[2]), reconfigure);
		assert_string_equal(route(0), reconfigure ? "dec" : "dc");
		assert_string_equal(route(1), reconfigure ? "bdc" : "bc");
		assert_sound();
		finish(state);
	}
}

/* Flow 0 takes a third as long as its longest path would, and flow 1 half. */
static void the_most_mobile_flow_moves(void **state)
{
	(void)state;
	build("ab bc ad dc ae ef fb", true);
	open_allocation(true);
	assert_true(ask(want(0, "ab", 400, 0)) && ask(want(1, "ac", 400, 0)));
	allocation_remove(allocation, &flows[1]);
	for (int i = 0; !flows[1].path.length; i++)
		if (flows[1].choices[i].arcs[0] == 0)
			allocation_place(allocation, &flows[1],
					 &flows[1].choices[i], &why);
	assert_true(ask(want(2, "ab", 400, 1)));
	assert_string_equal(route(2), "ab");
	assert_string_equal(route(1), "abc");
	assert_int_equal(flows[0].path.length, 3);
}

static void moves_leave_room_for_higher_levels(void **state)
{
	for (unsigned int top = 1; top <= 7; top += 6) {
		build("ab ac cb gh", true);
		open_allocation(true);
		assert_true(ask(want(0, "gh", 1, top)));
		assert_true(ask(want(1, "ab", 600, 0)));
		assert_true(ask(want(2, "ab", 600, 1)));
		assert_string_equal(route(1), top == 1 ? "acb" : "ab");
		finish(state);
	}
}

static void draw(struct flow *flow, unsigned int *seed)
{
	struct demand *demand = &flow->demand;

	demand->from = rand_r(seed) % 8;
	demand->to = (demand->from + 1 + rand_r(seed) % 7) % 8;
	demand->rate = MBIT * (1 + rand_r(seed) % 300);
	demand->peak = demand->rate + (rand_r(seed) % 4 ? 0 : demand->rate / 2);
	demand->peaks = 1 + rand_r(seed) % 3;
	demand->burst = rand_r(seed) % 20000;
	demand->delay = NS_PER_MS << rand_r(seed) % 9;
	demand->qos = rand_r(seed) % QOS_LEVELS;
	demand->bound = rand_r(seed) % 5 ? BOUND_WORST : BOUND_MEAN;
}

/* Returns how many others moved. */
static int ask_and_compare(struct flow *flow, bool *placed)
{
	static struct flow before[FLOWS];
	int moved = 0;

	memcpy(before, flows, sizeof(flows));
	*placed = ask(flow);
	for (int i = 0; i < FLOWS; i++) {
		if (&flows[i] == flow || !before[i].path.length)
			continue;
		assert_true(flows[i].path.length > 0);
		assert_true(*placed || flows[i].bound <= before[i].bound);
		if (flows[i].path.arcs == before[i].path.arcs)
			continue;
		assert_true(*placed && flows[i].demand.qos < flow->demand.qos);
		moved++;
	}
	return moved;
}

static void promises_hold_whatever_comes_and_goes(void **state)
{
	unsigned int seed = 3, refused = 0, moved = 0;

	for (int round = 0; round < 6; round++) {
		build("ab bc cd de ef fg gh ha ae cg bf", true);
		for (int i = 0; i < round; i++)
			network->nodes[rand_r(&seed) % 8].slotted = false;
		open_allocation(true);
		for (int step = 0; step < 300; step++) {
			struct flow *flow = &flows[rand_r(&seed) % FLOWS];
			bool placed;

			allocation_remove(allocation, flow);
			assert_sound();
			draw(flow, &seed);
			moved += ask_and_compare(flow, &placed);
			refused += !placed;
			assert_sound();
		}
		for (int i = 0; i < FLOWS; i++)
			allocation_remove(allocation, &flows[i]);
		for (uint32_t i = 0; i < network->arc_count; i++)
			for (uint32_t j = 0;
			     j < allocation->ports[i].queue_count; j++)
				assert_int_equal(
					allocation->ports[i].queues[j]->burst,
					0);
		finish(state);
	}
	assert_true(refused > 100 && moved > 100);
}

static void fixed_bounds_hold_and_never_move(void **state)
{
	unsigned int seed = 4, refused = 0, moved = 0, placed_count = 0;
	static struct flow before[FLOWS];

	for (int round = 0; round < 6; round++) {
		build("ab bc cd de ef fg gh ha ae cg bf", true);
		for (int i = 0; i < round; i++)
			network->nodes[rand_r(&seed) % 8].slotted = false;
		open_allocation(true);
		for (int step = 0; step < 300; step++) {
			struct flow *flow = &flows[rand_r(&seed) % FLOWS];
			bool placed;

			allocation_remove(allocation, flow);
			draw(flow, &seed);
			/* The last rounds have both kinds, which must keep apart. */
			if (round < 4 || step % 2) {
				flow->demand.bound = BOUND_FIXED;
				flow->demand.peaks = DEMAND_ALL_PEAKS;
			}
			memcpy(before, flows, sizeof(flows));
			moved += ask_and_compare(flow, &placed);
			refused += !placed;
			placed_count += placed;
			assert_sound();
			for (int i = 0; round < 4 && !placed && i < FLOWS; i++)
				if (before[i].path.length)
					assert_int_equal(flows[i].bound,
							 before[i].bound);
		}
		for (int i = 0; i < FLOWS; i++)
			allocation_remove(allocation, &flows[i]);
		for (uint32_t i = 0; i < network->arc_count; i++)
			for (int rank = 0; rank < TPP_CLASSES; rank++)
				assert_false(
					allocation->ports[i].fixed.rate[rank] ||
					allocation->ports[i].fixed.burst[rank]);
		finish(state);
	}
	assert_true(refused > 100 && moved > 100 && placed_count > 500);
}

/* Flows of 20 Mbit/s cross three links of a ring of 1 Gbit/s, all the same way. */
static int fill_a_ring(enum demand_bound bound, bool slotted)
{
	static const char *const ends[] = { "ad", "be", "cf", "dg",
					    "eh", "fa", "gb", "hc" };
	int placed = 0;

	build("ab bc cd de ef fg gh ha", slotted);
	open_allocation(false);
	for (int i = 0; i < FLOWS; i++) {
		struct flow *flow = want(i, ends[i % 8], 20, 0);

		flow->demand.delay = 8 * NS_PER_MS;
		flow->demand.bound = bound;
		flow->demand.peaks = DEMAND_ALL_PEAKS;
		placed += ask(flow);
	}
	assert_sound();
	return placed;
}

static void fixed_bounds_fill_links_that_slots_cannot(void **state)
{
	assert_in_range(fill_a_ring(BOUND_WORST, true), 1, FLOWS - 10);
	finish(state);
	assert_in_range(fill_a_ring(BOUND_FIXED, false), 1, FLOWS - 1);
	finish(state);
	/* Alone, a flow may have most of a link under HTB too. */
	build("ab", false);
	open_allocation(false);
	want(0, "ab", 950, 0)->demand.bound = BOUND_FIXED;
	assert_true(ask(&flows[0]));
	assert_sound();
	finish(state);
	assert_int_equal(fill_a_ring(BOUND_FIXED, true), FLOWS);
	memset(flows[0].classes, 0, sizeof(flows[0].classes));
	memset(flows[8].classes, 0, sizeof(flows[8].classes));
	memset(flows[16].classes, 0, sizeof(flows[16].classes));
	assert_int_equal(audited().bad_schedules, 3);
	flows[1].bound /= 4;
	assert_int_equal(audited().broken_bounds, 1);
}

static struct flow *want_fixed(int index, const char *ends, unsigned int mbit,
			       unsigned int qos)
{
	struct flow *flow = want(index, ends, mbit, qos);

	flow->demand.bound = BOUND_FIXED;
	flow->demand.peaks = DEMAND_ALL_PEAKS;
	return flow;
}

static void fixed_bounds_spare_a_filling_link(void **state)
{
	(void)state;
	build("ab ac cd db ae eb", true);
	/* The way through a host is shorter, but no way at all. */
	network->nodes['e' - 'a'].is_switch = false;
	open_allocation(true);
	assert_true(ask(want_fixed(0, "ab", 100, 0)));
	assert_true(ask(want_fixed(1, "ab", 400, 0)));
	assert_true(ask(want_fixed(2, "ab", 100, 0)));
	want_fixed(3, "ab", 50, 0)->demand.delay = 900000;
	assert_true(ask(&flows[3]));
	for (int i = 0; i < 4; i++)
		assert_string_equal(route(i), i == 2 ? "acdb" : "ab");

	want_fixed(4, "ab", 500, 1)->demand.delay = 900000;
	assert_true(ask(&flows[4]));
	assert_string_equal(route(4), "ab");
	assert_string_equal(route(1), "acdb");
	assert_sound();
}

static void the_audit_notices_each_fault(void **state)
{
	(void)state;
	build("ab bc", true);
	open_allocation(true);
	assert_true(ask(want(0, "ac", 600, 0)));
	assert_sound();
	flows[0].bound -= flows[0].bound / 10;
	assert_int_equal(audited().broken_bounds, 1);
	flows[0].hops[1]->slot /= 2;
	assert_int_equal(audited().bad_schedules, 1);
	flows[1] = flows[0];
	assert_int_equal(audited().oversubscribed, 2);
}

static void recovery_evicts_only_where_that_helps(void **state)
{
	struct casualty all[5];

	(void)state;
	build("ab cd", true);
	open_allocation(true);
	assert_true(ask(want(0, "ab", 600, 0)) && ask(want(1, "ab", 100, 0)));
	assert_true(ask(want(2, "cd", 600, 0)));
	want(3, "ab", 600, 5);
	want(4, "cd", 2000, 7);
	for (int i = 0; i < 5; i++)
		all[i] = (struct casualty){ .flow = &flows[i] };
	recover(allocation, all, 5);
	for (int i = 0; i < 5; i++)
		assert_int_equal(flows[i].path.length, i != 0 && i != 4);
	assert_int_equal(all[0].why.kind, NO_BANDWIDTH);
	assert_sound();
}

#define TEST(name) cmocka_unit_test_teardown(name, finish)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(an_epoch_is_the_longest_that_is_allowed),
		TEST(every_schedule_meets_its_constraints),
		TEST(bounds_differ_by_kind_and_by_datapath),
		TEST(only_so_many_peaks_are_provided_for),
		TEST(a_newcomer_may_not_break_a_promise),
		TEST(lower_qos_makes_way_in_a_chain),
		TEST(the_most_mobile_flow_moves),
		TEST(moves_leave_room_for_higher_levels),
		TEST(promises_hold_whatever_comes_and_goes),
		TEST(fixed_bounds_hold_and_never_move),
		TEST(fixed_bounds_fill_links_that_slots_cannot),
		TEST(fixed_bounds_spare_a_filling_link),
		TEST(the_audit_notices_each_fault),
		TEST(recovery_evicts_only_where_that_helps),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
