// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The paper's made-up traffic, and its made-up graph. */
#include <stdio.h>

#include "cli/cli.h"
#include "traffic/random.h"
#include "workload.h"

#define MBIT 1000000ULL
#define CLASSES 4
#define MIX_LEVELS 4
/* Pairs of nodes with no path between them that may come up in a row. */
#define MAX_MISSES 1000

#define POWER_LAW_RATE (10000 * MBIT)
#define POWER_LAW_MAX_PORTS 16
#define POWER_LAW_NEW_LINKS 2

const char *const mix_names[] = { "M1", "M2", "M3", "M4", "levels", NULL };

/* Section 7: telesurgery, video, voice and the web. */
static const struct {
	unsigned int least_mbit, most_mbit, delay_ms;
} classes[CLASSES] = {
	{ 100, 100, 5 }, { 5, 10, 35 }, { 1, 5, 100 }, { 1, 20, 200 }
};

static const double shares[MIX_LEVELS][CLASSES] = {
	{ 0.1, 0.1, 0.4, 0.4 },
	{ 0.7, 0.1, 0.1, 0.1 },
	{ 0.1, 0.2, 0.2, 0.5 },
	{ 0.3, 0.3, 0.2, 0.2 },
};

static void draw_class(struct demand *demand, int mix, uint64_t *random)
{
	double pick = random_unit(random), spread;
	int kind = 0;

	while (kind < CLASSES - 1 && (pick -= shares[mix][kind]) >= 0)
		kind++;
	spread = classes[kind].most_mbit - classes[kind].least_mbit;
	demand->rate = (uint64_t)(MBIT * (classes[kind].least_mbit +
					  spread * random_unit(random)));
	demand->delay = classes[kind].delay_ms * NS_PER_MS;
	demand->qos = CLASSES - 1 - kind;
}

/* Section 5, which names no delay: these get the loosest of section 7. */
static void draw_level(struct demand *demand, uint64_t *random)
{
	double mbit;

	do {
		double radius = sqrt(random_exponential(random, 2));

		mbit = 300 + 200 * radius * cos(2 * M_PI * random_unit(random));
	} while (mbit < 1);
	demand->rate = (uint64_t)(MBIT * mbit);
	demand->delay = classes[CLASSES - 1].delay_ms * NS_PER_MS;
	demand->qos = random_next(random) % (RESERVATION_MAX_QOS + 1);
}

struct ends {
	struct network *network;
	uint32_t *hosts, count;
};

/* Returns the links on their shortest path, or 0. */
static uint32_t draw_ends(const struct ends *ends, struct demand *demand,
			  uint64_t *random)
{
	for (int misses = 0; ends->count && misses < MAX_MISSES; misses++) {
		const struct network_path *path;

		demand->from = ends->hosts[random_next(random) % ends->count];
		demand->to = ends->hosts[random_next(random) % ends->count];
		if (network_paths(ends->network, demand->from, demand->to, 1,
				  &path, NULL) > 0)
			return path->length;
	}
	return 0;
}

static int fill(struct workload *workload, const struct ends *ends,
		const struct recipe *recipe, double wanted)
{
	uint64_t random = recipe->seed;

	while (wanted > 0) {
		/* The paper's flows are shaped so as to have no bursts. */
		struct demand demand = { .bound = recipe->bound,
					 .burst = DEMAND_MIN_BURST };
		uint32_t links = draw_ends(ends, &demand, &random);

		if (!links)
			return cli_fail(
				"too few hosts are connected to draw flows between them");
		if (workload->count == WORKLOAD_MAX_DRAWN)
			return cli_fail(
				"that load takes more than %d flows; lower --load",
				WORKLOAD_MAX_DRAWN);
		if (recipe->mix == MIX_LEVELS)
			draw_level(&demand, &random);
		else
			draw_class(&demand, recipe->mix, &random);
		demand.peak = demand.rate;
		workload->requests[workload->count++].demand = demand;
		wanted -= (double)demand.rate * links;
	}
	return 0;
}

int workload_draw(struct workload *workload, struct network *network,
		  const struct recipe *recipe)
{
	struct ends ends = { .network = network };
	double capacity = 0;
	int status;

	if (network->node_count > POWER_LAW_MAX_NODES)
		return cli_fail(
			"--mix takes a network of %d nodes at most; list the requests instead",
			POWER_LAW_MAX_NODES);
	ends.hosts = cli_alloc(network->node_count, sizeof(*ends.hosts));
	for (uint32_t i = 0; i < network->node_count; i++)
		if (network->nodes[i].is_host)
			ends.hosts[ends.count++] = i;
	for (uint32_t i = 0; i < network->arc_count; i++)
		capacity += (double)network->arcs[i].capacity;
	workload->requests =
		cli_alloc(WORKLOAD_MAX_DRAWN, sizeof(struct request));
	status = fill(workload, &ends, recipe, recipe->load * capacity);
	free(ends.hosts);
	return status;
}

/* The tail of a random arc, so that a node is chosen by its degree. */
static uint32_t draw_peer(const struct network *network, uint32_t arcs,
			  uint32_t taken, uint64_t *random)
{
	for (;;) {
		uint32_t node = network->arcs[random_next(random) % arcs].from;

		if (node != taken &&
		    network->nodes[node].degree < POWER_LAW_MAX_PORTS)
			return node;
	}
}

struct network *power_law_network(unsigned int nodes, uint64_t seed)
{
	struct network *network = cli_check_alloc(network_new());
	uint64_t random = ~seed;

	for (uint32_t node = 0; node < nodes; node++) {
		uint32_t arcs = network->arc_count, peer = NETWORK_NONE;
		char name[16];

		snprintf(name, sizeof(name), "s%u", node + 1);
		if (network_add_node(network, name, NULL) < 0)
			cli_check_alloc(NULL);
		network->nodes[node].is_host = true;
		network->nodes[node].is_switch = true;
		network->nodes[node].slotted = true;
		for (uint32_t i = 0; i < POWER_LAW_NEW_LINKS && i < node; i++) {
			peer = arcs ? draw_peer(network, arcs, peer, &random) :
				      0;
			if (network_add_link(network, node, peer,
					     POWER_LAW_RATE, 0, NULL) < 0)
				cli_check_alloc(NULL);
		}
	}
	return network;
}
