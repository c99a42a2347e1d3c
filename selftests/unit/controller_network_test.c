// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The routing graph: made from discovery, and searched for paths. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "plan/network/network.h"

#define NODES 9
#define MOST_WALKS 20000

static struct tpp_error err;

static struct network *random_network(unsigned int *seed)
{
	struct network *network = network_new();
	int links = 6 + rand_r(seed) % 16, spread = 1 + rand_r(seed) % 40;

	for (int i = 0; i < NODES; i++) {
		char name[16];

		snprintf(name, sizeof(name), "n%d", i);
		assert_int_equal(network_add_node(network, name, &err), i);
		network->nodes[i].is_switch = rand_r(seed) % 6;
	}
	while (links--) {
		uint32_t a = rand_r(seed) % NODES;
		uint32_t b = (a + 1 + rand_r(seed) % (NODES - 1)) % NODES;
		uint64_t delay = (uint64_t)(rand_r(seed) % spread) * 20000;

		assert_true(network_add_link(network, a, b, 1, delay, &err) >=
			    0);
	}
	return network;
}

struct walks {
	const struct network *network;
	uint32_t to;
	uint64_t costs[MOST_WALKS];
	size_t count;
};

/* NOLINTNEXTLINE(misc-no-recursion): no deeper than NODES */
static void walk(struct walks *walks, uint32_t node, uint32_t seen,
		 uint64_t cost)
{
	if (node == walks->to) {
		assert_true(walks->count < MOST_WALKS);
		walks->costs[walks->count++] = cost;
		return;
	}
	if (seen >> node & 1 ||
	    (seen && !walks->network->nodes[node].is_switch))
		return;
	for_each_arc_from(i, walks->network, node) {
		const struct network_arc *arc = &walks->network->arcs[i];

		walk(walks, arc->to, seen | 1U << node,
		     cost + arc->delay + NETWORK_HOP_COST);
	}
}

static int by_value(const void *a, const void *b)
{
	uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;

	return (left > right) - (left < right);
}

static void assert_leads(const struct network *network,
			 const struct network_path *path, uint32_t from,
			 uint32_t to)
{
	uint32_t seen = 1U << from;

	for (uint32_t i = 0; i < path->length; i++) {
		const struct network_arc *arc = &network->arcs[path->arcs[i]];

		assert_int_equal(arc->from, from);
		assert_true(!i || network->nodes[from].is_switch);
		from = arc->to;
		assert_false(seen >> from & 1);
		seen |= 1U << from;
	}
	assert_int_equal(from, to);
}

static void paths_are_the_cheapest_of_all_walks(void **state)
{
	static struct walks walks;
	unsigned int seed = 1, cut_short = 0;

	(void)state;
	for (int round = 0; round < 400; round++) {
		struct network *network = random_network(&seed);
		unsigned int most = 1 + rand_r(&seed) % 20;
		const struct network_path *paths, *again;
		int count = network_paths(network, 0, 1, most, &paths, &err);

		walks.network = network;
		walks.to = 1;
		walks.count = 0;
		walk(&walks, 0, 0, 0);
		qsort(walks.costs, walks.count, sizeof(uint64_t), by_value);
		assert_int_equal(count,
				 walks.count < most ? walks.count : most);
		cut_short += walks.count > most;
		for (int i = 0; i < count; i++) {
			assert_int_equal(paths[i].cost, walks.costs[i]);
			assert_leads(network, &paths[i], 0, 1);
			for (int j = 0; j < i; j++)
				assert_true(paths[i].length !=
						    paths[j].length ||
					    memcmp(paths[i].arcs, paths[j].arcs,
						   paths[i].length *
							   sizeof(uint32_t)));
		}
		network_paths(network, 0, 1, most, &again, &err);
		assert_ptr_equal(again, paths);
		network_free(network);
	}
	assert_true(cut_short > 50);
}

static void discovery_gives_live_links_and_guests(void **state)
{
	char text[] =
		"{'h1': {'version': 1, 'ports': [{'role': 'host', 'number': 4,"
		"  'up': true, 'peer': 's1', 'peer_port': 2, 'mtu': 9000}]},"
		" 's1': {'version': 1, 'datapath': 'kmod', 'ports': ["
		"  {'role': 'fabric', 'number': 2, 'up': true, 'peer': 'h1',"
		"   'peer_port': 4, 'capacity': 1000},"
		"  {'role': 'fabric', 'number': 3, 'peer': 's2', 'peer_port': 1},"
		"  {'role': 'edge', 'number': 7, 'up': true}]},"
		" 's2': {'version': 1, 'ports': [{'role': 'fabric', 'number': 1,"
		"  'up': true, 'peer': 's1', 'peer_port': 3}]}}";
	const struct network_path *paths;
	const struct network_arc *arc;
	struct network *network;
	struct fabric *fabric;
	json_t *reports;

	(void)state;
	for (char *c = text; (c = strchr(c, '\''));)
		*c = '"';
	reports = json_loads(text, 0, NULL);
	fabric = fabric_build(reports, NULL);
	assert_int_equal(network_from_fabric(&network, fabric, &err), 0);
	assert_int_equal(network_add_guests(network, fabric, &err), 0);
	assert_true(network->nodes[1].slotted && !network->nodes[2].slotted);

	arc = &network->arcs[network_arc_at(network, 1, 2)];
	assert_int_equal(arc->in_port, 4);
	assert_int_equal(arc->capacity, 1000);
	assert_int_equal(network->arcs[arc->reverse].mtu, 9000);
	assert_int_equal(network_paths(network, 0, 2, 4, &paths, &err), 0);
	assert_int_equal(network_paths(network, 0,
				       network_find(network, "s1:7"), 4, &paths,
				       &err),
			 1);
	assert_int_equal(network->arcs[paths->arcs[1]].out_port, 7);
	network_free(network);
	fabric_free(fabric);
	json_decref(reports);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(paths_are_the_cheapest_of_all_walks),
		cmocka_unit_test(discovery_gives_live_links_and_guests),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
