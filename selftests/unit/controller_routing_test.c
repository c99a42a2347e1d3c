// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Loads, the choice of paths and detours, on hand-worked and seeded numbers. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "plan/routing/choose.h"
#include "fat_tree.h"

#define SECOND NS_PER_S
#define MBIT 1e6
#define PATHS 3
#define assert_near(a, b) assert_true(fabs((a) - (b)) < 1e-6)

static void read_at(struct load *load, uint64_t seconds, uint32_t bytes)
{
	load_read(load, &(struct reading){ .time = seconds * SECOND,
					   .bytes = bytes,
					   .clock_us = UINT32_MAX - 1500000 +
						       seconds * 1000000,
					   .rate = 7000000 });
}

static void a_snapshot_corrects_the_part_that_it_saw(void **state)
{
	struct load load = { .capacity = 10 * MBIT };

	(void)state;
	read_at(&load, 1, UINT32_MAX - 999);
	assert_near(load_measured(&load), 0.7);
	/* Both counters wrap. */
	read_at(&load, 2, 124000);
	assert_near(load_measured(&load), 0.1);
	load_expect(&load, 4 * MBIT, 2 * SECOND + 3 * SECOND / 4, 9 * SECOND);
	assert_near(load_predicted(&load, MBIT, 3 * SECOND), 0.6);
	/* It truly sends 2 Mbit/s, for a quarter of this snapshot. */
	read_at(&load, 3, 124000 + 125000 + 62500);
	assert_near(load_predicted(&load, 0, 3 * SECOND), 0.15 + 0.3);
	read_at(&load, 4, 311500 + 375000);
	assert_near(load_predicted(&load, 0, 4 * SECOND), 0.3);
	assert_int_equal(load.expected_count, 0);
	load_free(&load);
}

static void probes_back_to_back_are_no_snapshot(void **state)
{
	struct load load = { .capacity = 10 * MBIT };
	struct reading next;

	(void)state;
	read_at(&load, 1, 0);
	read_at(&load, 2, 125000);
	next = load.last;
	next.time += 200000;
	next.clock_us += 200;
	next.bytes += 100;
	load_read(&load, &next);
	assert_near(load_measured(&load), 0.1);
}

static void a_prediction_ends_with_its_duration(void **state)
{
	struct load load = { .capacity = 1000 * MBIT };

	(void)state;
	for (int i = 0; i < 500; i++)
		load_expect(&load, MBIT, SECOND, 2 * SECOND);
	assert_near(load_predicted(&load, 0, 2 * SECOND - 1), 0.5);
	assert_near(load_predicted(&load, 0, 2 * SECOND), 0);
	load_free(&load);
}

static void a_second_prediction_replaces_the_first(void **state)
{
	const struct expected brief = { MBIT, 3 * SECOND / 2, 7 * SECOND / 4 };
	const struct expected lasting = { 2 * MBIT, 3 * SECOND / 2,
					  9 * SECOND };
	struct load load = { .capacity = 10 * MBIT };

	(void)state;
	read_at(&load, 1, 0);
	load_expect(&load, brief.rate, brief.start, brief.end);
	load_expect(&load, lasting.rate, lasting.start, lasting.end);
	/* This idle snapshot drops the first, and covers half of the second. */
	read_at(&load, 2, 0);
	load_revise(&load, &lasting, 6 * MBIT, 9 * SECOND);
	assert_near(load_predicted(&load, 0, 2 * SECOND), 0.3);
	load_revise(&load, &brief, 4 * MBIT, 9 * SECOND);
	assert_near(load_predicted(&load, 0, 2 * SECOND), 0.5);
	read_at(&load, 3, 0);
	load_revise(&load, &lasting, 9 * MBIT, 9 * SECOND);
	assert_near(load_predicted(&load, 0, 3 * SECOND), 0);
	load_free(&load);
}

/* Three paths of one link each, behind a full link that they all share. */
struct scene {
	struct load loads[PATHS + 1];
	uint32_t arcs[PATHS][2];
	struct network_path paths[PATHS];
	struct choice choice;
};

static void set_up(struct scene *s, double first, double second, double third)
{
	const double shares[] = { first, second, third, 1 };

	*s = (struct scene){ .choice = { s->loads, s->paths, PATHS,
					 .now = SECOND, .end = 9 * SECOND } };
	for (uint32_t i = 0; i <= PATHS; i++)
		s->loads[i] =
			(struct load){ 100 * MBIT,
				       .measured = shares[i] * 100 * MBIT };
	for (uint32_t i = 0; i < PATHS; i++) {
		s->arcs[i][0] = PATHS;
		s->arcs[i][1] = i;
		s->paths[i] = (struct network_path){ s->arcs[i], .length = 2 };
	}
}

static void tear_down(struct scene *s)
{
	for (int i = 0; i <= PATHS; i++)
		load_free(&s->loads[i]);
}

static unsigned int place(struct scene *s, double mbit)
{
	s->choice.rate = mbit * MBIT;
	return choose_path(&s->choice);
}

static void predictions_spread_what_snapshots_pile_up(void **state)
{
	struct scene s;

	(void)state;
	set_up(&s, 0.3, 0.1, 0.2);
	assert_int_equal(place(&s, 15), 1);
	assert_int_equal(place(&s, 15), 2);
	assert_int_equal(place(&s, 15), 1);
	assert_int_equal(place(&s, 15), 0);
	s.choice.strategy = TPP_STRATEGY_SNAPSHOT;
	for (int i = 0; i < 4; i++)
		assert_int_equal(place(&s, 15), 1);
	s.choice.strategy = TPP_STRATEGY_ROUND_ROBIN;
	s.choice.lot = 5;
	assert_int_equal(place(&s, 15), 2);
	s.choice.strategy = TPP_STRATEGY_SHORTEST;
	assert_int_equal(place(&s, 15), 0);
	tear_down(&s);
}

static void latency_decides_only_between_equal_loads(void **state)
{
	struct scene s;

	(void)state;
	set_up(&s, 0.2, 0.2, 0.3);
	s.loads[0].least_rtt = 100000;
	s.loads[1].least_rtt = 90000;
	assert_int_equal(place(&s, 0), 1);
	s.loads[1].last.queue = 1500;
	assert_int_equal(place(&s, 0), 0);
	tear_down(&s);
}

static void paths_are_set_aside_for_large_flows(void **state)
{
	struct scene s;

	(void)state;
	set_up(&s, 0.5, 0.4, 0);
	s.choice.aside = 1;
	assert_int_equal(place(&s, 9), 1);
	assert_int_equal(place(&s, 10), 2);
	assert_int_equal(place(&s, 60), 2);
	assert_int_equal(place(&s, 10), 2);
	s.choice.large = 20 * MBIT;
	assert_int_equal(place(&s, 10), 1);
	s.choice.aside = 7;
	assert_int_equal(place(&s, 1), 0);
	tear_down(&s);
}

static void a_running_flow_moves_only_for_a_gain(void **state)
{
	struct scene s;

	(void)state;
	set_up(&s, 0.9, 0.8, 0.85);
	s.choice.rate = 10 * MBIT;
	assert_int_equal(choose_again(&s.choice, 0), 0);
	s.choice.rate = 4 * MBIT;
	assert_int_equal(choose_again(&s.choice, 0), 1);
	/* Now 0.86, 0.84 and 0.85, before any snapshot has shown it. */
	assert_int_equal(choose_again(&s.choice, 0), 0);
	tear_down(&s);
}

static void paths_are_packed_to_the_planned_load(void **state)
{
	struct scene s;

	(void)state;
	set_up(&s, 0.7, 0.1, 0.8);
	s.choice.fill = 0.9;
	assert_int_equal(place(&s, 15), 0);
	assert_int_equal(place(&s, 10.5), 2);
	assert_int_equal(place(&s, 7), 1);
	/* Now 0.85, 0.17 and 0.905. Only a path that is too full loses a flow. */
	assert_int_equal(choose_again(&s.choice, 2), 2);
	s.choice.fill = 0.8;
	assert_int_equal(choose_again(&s.choice, 2), 1);
	/* What fits nowhere takes the least loaded path. */
	assert_int_equal(place(&s, 70), 1);
	tear_down(&s);
}

static void one_low_snapshot_makes_no_room_on_a_full_path(void **state)
{
	const uint32_t full = 90 * MBIT / 8, low = 86 * MBIT / 8;
	uint32_t bytes = 0, second = 0;
	struct scene s;

	(void)state;
	set_up(&s, 0, 0.5, 0);
	s.choice.fill = 0.9;
	while (second < 20)
		read_at(&s.loads[0], ++second, bytes += full);
	read_at(&s.loads[0], ++second, bytes += low);
	assert_int_equal(place(&s, 3), 1);
	while (second < 30)
		read_at(&s.loads[0], ++second, bytes += low);
	assert_int_equal(place(&s, 3), 0);
	tear_down(&s);
}

#define PAPER_PATHS 5
#define PAPER_FLOWS 50

/* The paper's flows in a random order, with an exact snapshot before each batch. */
static double final_spread(unsigned int seed, double fill)
{
	static const int in_class[] = { 9, 7, 4, 3, 2, 2, 3, 4, 7, 9 };
	double sent[PAPER_PATHS] = { 0 }, least = INFINITY, most = 0;
	struct network_path paths[PAPER_PATHS];
	int classes[PAPER_FLOWS] = { 0 }, count = 0;
	struct load loads[PAPER_PATHS] = { 0 };
	uint32_t arcs[PAPER_PATHS];
	struct choice choice = { loads, paths, PAPER_PATHS, .fill = fill,
				 .end = UINT64_MAX };

	for (int class = 0; class < 10; class ++)
		for (int i = 0; i < in_class[class]; i++, count++) {
			int other = rand_r(&seed) % (count + 1);

			classes[count] = classes[other];
			classes[other] = class;
		}
	for (int i = 0; i < PAPER_FLOWS; i++) {
		double within = (double)rand_r(&seed) / RAND_MAX;

		for (uint32_t p = 0; i % 5 == 0 && p < PAPER_PATHS; p++) {
			arcs[p] = p;
			paths[p] =
				(struct network_path){ &arcs[p], .length = 1 };
			load_free(&loads[p]);
			loads[p] = (struct load){ 100, .measured = sent[p] };
		}
		choice.rate = 1.5 * (classes[i] + 1.5);
		sent[choose_path(&choice)] += 1.5 * (classes[i] + 1 + within);
	}
	for (int p = 0; p < PAPER_PATHS; p++) {
		least = fmin(least, sent[p]);
		most = fmax(most, sent[p]);
		load_free(&loads[p]);
	}
	return most - least;
}

static void packing_ends_the_papers_flows_within_4_points(void **state)
{
	double least_loaded = 0, packed = 0;

	(void)state;
	for (unsigned int seed = 1; seed <= 2000; seed++) {
		least_loaded += final_spread(seed, 0) / 2000;
		packed += final_spread(seed, 0.9) / 2000;
	}
	print_message("# least loaded %.2f, packed %.2f\n", least_loaded,
		      packed);
	assert_true(least_loaded > 10 && least_loaded < 11.5);
	assert_true(packed < 4);
}

/* The worst of the last three links, having checked that it is a loop-free way. */
static double follow(const struct network *network, const struct load *loads,
		     uint32_t from, uint32_t to, const struct offer *offer,
		     uint32_t *direct, uint32_t *before)
{
	uint32_t seen[TPP_MAX_ROUTE + 1] = { from }, count = offer->ports.count;
	double worst = 0;

	for (uint32_t i = 0; i < count; i++) {
		uint32_t arc =
			network_arc_at(network, seen[i], offer->ports.port[i]);

		assert_int_not_equal(arc, NETWORK_NONE);
		seen[i + 1] = network->arcs[arc].to;
		for (uint32_t j = 0; j <= i; j++)
			assert_int_not_equal(seen[j], seen[i + 1]);
		if (i + 3 >= count)
			worst = fmax(worst, load_measured(&loads[arc]));
	}
	assert_int_equal(seen[count], to);
	*before = seen[count - 4];
	for_each_arc_from(arc, network, seen[count - 3])
		if (network->arcs[arc].to == to)
			*direct = arc;
	return worst;
}

/* Tries every detour from the switch that `direct` leaves. */
static double best_by_force(const struct network *network,
			    const struct load *loads, uint32_t direct,
			    uint32_t before)
{
	const struct network_arc *arcs = network->arcs;
	uint32_t agg = arcs[direct].from, to = arcs[direct].to;
	double best = INFINITY;

	for_each_arc_from(a, network, agg) {
		if (!network->nodes[arcs[a].to].is_host || arcs[a].to == to ||
		    arcs[a].to == before)
			continue;
		for_each_arc_from(b, network, arcs[a].to)
			for_each_arc_from(c, network, arcs[b].to)
				if (arcs[b].to != agg && arcs[c].to == to)
					best = fmin(
						best,
						fmax(load_measured(&loads[a]),
						     fmax(load_measured(
								  &loads[b]),
							  load_measured(
								  &loads[c]))));
	}
	return best;
}

/* Returns how many were offered between all racks, over several rounds. */
static unsigned int check_detours(uint32_t k)
{
	struct network *network = fat_tree(k);
	struct load *loads = calloc(network->arc_count, sizeof(*loads));
	struct detours *detours = detours_new(network, loads);
	uint32_t half = k / 2, racks = k * half, direct = 0, before;
	struct offer offers[TPP_MAX_OFFERS];
	unsigned int seed = k, total = 0;

	for (uint32_t pair = 0; pair < 4 * racks * racks; pair++) {
		uint32_t from = pair % racks, to = pair / racks % racks, count;
		double chances = 0;

		if (!from && !to) {
			load_at_random(loads, network, &seed);
			detours_round(detours);
		}
		count = detours_offer(detours, DETOUR_PAPER, from, to, offers);
		for (uint32_t i = 0; i < count; i++) {
			double worst = follow(network, loads, from, to,
					      &offers[i], &direct, &before);

			assert_int_equal(offers[i].ports.count,
					 (from / half == to / half ? 2 : 4) +
						 2);
			assert_near(worst, best_by_force(network, loads, direct,
							 before));
			assert_true(1.5 * worst <
				    load_measured(&loads[direct]));
			chances += offers[i].chance;
		}
		assert_true(chances <= 1);
		total += count;
	}
	if (total)
		assert_near(detours_large(detours, 0), LINK_RATE / 10.0);
	detours_free(detours);
	network_free(network);
	free(loads);
	return total;
}

static void detours_are_the_best_of_two_more_hops(void **state)
{
	(void)state;
	assert_true(check_detours(6) > 100);
	assert_true(check_detours(10) > 1000);
}

static void a_fat_tree_of_four_has_no_detours(void **state)
{
	(void)state;
	assert_int_equal(check_detours(4), 0);
}

/* In a fat tree of six: racks of two pods, and the first switch above each. */
enum {
	SOURCE = 0,
	TARGET = 3,
	OVER_SOURCE = 18,
	OVER_TARGET = 21,
	FIRST_CORE = 36,
};

struct hot_tree {
	struct network *network;
	struct load *loads;
	struct detours *detours;
	struct offer offers[TPP_MAX_OFFERS];
};

static void heat(struct hot_tree *t, uint32_t from, uint32_t to, double load)
{
	for_each_arc_from(arc, t->network, from)
		if (t->network->arcs[arc].to == to)
			t->loads[arc].measured = load * LINK_RATE;
}

static unsigned int next_round(struct hot_tree *t, enum detour_rule rule)
{
	detours_round(t->detours);
	return detours_offer(t->detours, rule, SOURCE, TARGET, t->offers);
}

static void a_detour_is_the_last_resort(void **state)
{
	struct hot_tree t = { .network = fat_tree(6) };
	uint32_t direct = 0, before;

	(void)state;
	if (!t.network)
		abort();
	t.loads = calloc(t.network->arc_count, sizeof(*t.loads));
	for (uint32_t i = 0; i < t.network->arc_count; i++)
		t.loads[i] =
			(struct load){ LINK_RATE, .measured = 0.2 * LINK_RATE };
	t.detours = detours_new(t.network, t.loads);
	/* The first way is hot at its end, and the second at its start. */
	heat(&t, OVER_TARGET, TARGET, 0.9);
	heat(&t, SOURCE, OVER_SOURCE + 1, 1);
	assert_int_equal(next_round(&t, DETOUR_PAPER), 1);
	assert_int_equal(next_round(&t, DETOUR_LAST_RESORT), 0);
	/* The third is hot in the middle, but for one core that is only warm. */
	for (uint32_t core = 6; core < 9; core++)
		heat(&t, FIRST_CORE + core, OVER_TARGET + 2,
		     core < 8 ? 1 : 0.65);
	for (int round = 0; round < 2; round++)
		assert_int_equal(next_round(&t, DETOUR_LAST_RESORT), 0);
	/* The way to the detour goes by the one core that is not loaded. */
	heat(&t, FIRST_CORE, OVER_TARGET, 0.6);
	heat(&t, FIRST_CORE + 1, OVER_TARGET, 0.6);
	/* One round is not enough to make a link hot. */
	heat(&t, FIRST_CORE + 8, OVER_TARGET + 2, 0.75);
	assert_int_equal(next_round(&t, DETOUR_LAST_RESORT), 0);
	assert_int_equal(next_round(&t, DETOUR_LAST_RESORT), 1);
	assert_near(follow(t.network, t.loads, SOURCE, TARGET, t.offers,
			   &direct, &before),
		    0.2);
	assert_int_equal(t.network->arcs[direct].from, OVER_TARGET);
	assert_int_equal(before, FIRST_CORE + 2);
	assert_near(t.offers->chance, (1 - 1.5 * 0.2 / 0.75) / 4);
	/* The way to a detour is part of it, and its load counts at once. */
	heat(&t, SOURCE, OVER_SOURCE, 0.55);
	assert_int_equal(next_round(&t, DETOUR_LAST_RESORT), 0);
	detours_free(t.detours);
	network_free(t.network);
	free(t.loads);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_snapshot_corrects_the_part_that_it_saw),
		cmocka_unit_test(probes_back_to_back_are_no_snapshot),
		cmocka_unit_test(a_prediction_ends_with_its_duration),
		cmocka_unit_test(a_second_prediction_replaces_the_first),
		cmocka_unit_test(predictions_spread_what_snapshots_pile_up),
		cmocka_unit_test(latency_decides_only_between_equal_loads),
		cmocka_unit_test(paths_are_set_aside_for_large_flows),
		cmocka_unit_test(a_running_flow_moves_only_for_a_gain),
		cmocka_unit_test(paths_are_packed_to_the_planned_load),
		cmocka_unit_test(one_low_snapshot_makes_no_room_on_a_full_path),
		cmocka_unit_test(packing_ends_the_papers_flows_within_4_points),
		cmocka_unit_test(detours_are_the_best_of_two_more_hops),
		cmocka_unit_test(a_detour_is_the_last_resort),
		cmocka_unit_test(a_fat_tree_of_four_has_no_detours),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
