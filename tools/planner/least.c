// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A lower bound on refusals, from the dual of the linear program.
 *
 * Give each arc any price for a bit/s, and call a request's fare its rate times the
 * price of its cheapest path. Whatever is admitted fits the arcs, so its fares sum to
 * no more than the price of all capacity. Each request is worth 1, and therefore
 *
 *	refusals >= sum of min(1, fare) - sum of price * capacity
 *
 * That holds for all prices. The rounds only look for good ones, by raising those of
 * the arcs that the requests with fares under 1 would overfill.
 */
#include <math.h>

#include "cli/cli.h"
#include "least.h"
#include "plan/network/priced.h"

#define ROUNDS 150
#define ROUNDS_A_BOUND 10
#define MOST_LOAD 4 /* that counts, so that no price overflows */
/* A round changes a price by a factor of up to e to the power of the step. */
#define FIRST_STEP 1.0
#define LAST_STEP 0.02
#define FIRST_FARE 0.01 /* of an average request, for one arc */
#define ROUNDING 1e-6

struct market {
	const struct network *network;
	struct priced *priced;
	struct demand *demands; /* by source */
	size_t count;
	double *loads; /* by arc */
	uint32_t *path;
};

static int by_source(const void *a, const void *b)
{
	const struct demand *left = a, *right = b;

	return cmp_int(left->from, right->from)	    ?:
		       cmp_int(left->to, right->to) ?:
		       cmp_int(left->rate, right->rate);
}

/* Returns its fare, or 1 if that is less, in which case it stays away. */
static double travel(struct market *market, const struct demand *demand)
{
	const double *prices = priced_prices(market->priced);
	uint32_t length = priced_path(market->priced, demand->to, market->path,
				      market->network->node_count);
	double fare = 0;

	for (uint32_t i = 0; i < length; i++)
		fare += prices[market->path[i]] * (double)demand->rate;
	if (!length || fare >= 1)
		return 1;
	for (uint32_t i = 0; i < length; i++)
		market->loads[market->path[i]] += (double)demand->rate;
	return fare;
}

/* For the loads of one source, which has this share of the requests. */
static void move_prices(struct market *market, double step, double share)
{
	double *prices = priced_prices(market->priced);

	for (uint32_t i = 0; i < market->network->arc_count; i++) {
		double load = market->loads[i] /
			      (double)market->network->arcs[i].capacity;

		prices[i] *= exp(step * (fmin(load, MOST_LOAD) - share));
		market->loads[i] = 0;
	}
}

/*
 * With a step of 0, returns the bound at the present prices. Any other moves them
 * after each source, or all sources would crowd onto one of two equal paths.
 */
static double run_round(struct market *market, double step)
{
	const struct demand *end = market->demands + market->count;
	double bound = 0;

	for (const struct demand *each = market->demands; each < end;) {
		const struct demand *first = each;

		if (!priced_search(market->priced, first->from, NETWORK_NONE))
			cli_check_alloc(NULL);
		for (; each < end && each->from == first->from; each++)
			bound += travel(market, each);
		move_prices(market, step,
			    (double)(each - first) / (double)market->count);
	}
	for (uint32_t i = 0; i < market->network->arc_count; i++)
		bound -= priced_prices(market->priced)[i] *
			 (double)market->network->arcs[i].capacity;
	return bound;
}

size_t least_refusals(const struct network *network,
		      const struct workload *workload)
{
	struct market market = {
		network,
		cli_check_alloc(priced_new(network)),
		cli_alloc(workload->count + 1, sizeof(struct demand)),
		workload->count,
		cli_alloc(network->arc_count + 1, sizeof(double)),
		cli_alloc(network->node_count + 1, sizeof(uint32_t)),
	};
	double best = 0, offered = 0;

	for (size_t i = 0; i < market.count; i++) {
		market.demands[i] = workload->requests[i].demand;
		offered += (double)market.demands[i].rate;
	}
	qsort(market.demands, market.count, sizeof(struct demand), by_source);
	for (uint32_t i = 0; i < network->arc_count; i++)
		priced_prices(market.priced)[i] =
			FIRST_FARE * (double)market.count / offered;
	for (int i = 0; i < ROUNDS; i++) {
		double step = FIRST_STEP *
			      pow(LAST_STEP / FIRST_STEP, (double)i / ROUNDS);

		run_round(&market, step);
		if ((i + 1) % ROUNDS_A_BOUND == 0)
			best = fmax(best, run_round(&market, 0));
	}
	priced_free(market.priced);
	free(market.demands);
	free(market.loads);
	free(market.path);
	return (size_t)ceil(best * (1 - ROUNDING));
}
