// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The kinds of traffic, their options, and the flows that they come to. */
#include <strings.h>

#include "cli/cli.h"
#include "request.h"

#define MAX_LOAD 10
#define MAX_REPEATS 10000

struct request request_asked = REQUEST_DEFAULTS;

const struct option_spec request_options[] = {
	OPT_STRING(
		"pairs", "P", &request_asked.pairs,
		"who sends to whom: all, stride:N (host I to host I+N), or a list such as h1:h3,h2:h3 (default all)"),
	OPT_TIME("duration", "T", &request_asked.duration, NS_PER_MS,
		 TRAFFIC_MAX_TIME,
		 "how long flows arrive or last (default 5s)"),
	OPT_TIME("start", "T", &request_asked.start, 0, TRAFFIC_MAX_TIME,
		 "how long to wait before the first flow (default 0s)"),
	OPT_TIME(
		"spread", "T", &request_asked.spread, 0, TRAFFIC_MAX_TIME,
		"for bulk and udp, start each pair's flows evenly over this time (default 0s)"),
	OPT_STRING(
		"sizes", "S", &request_asked.sizes,
		"the flows' sizes: websearch, datamining, one size, or a file with their cumulative distribution"),
	OPT_FACTOR("scale", "X", &request_asked.scale, 1000,
		   "multiply the flows' sizes by X (default 1)"),
	OPT_FACTOR(
		"load", "X", &request_asked.load, MAX_LOAD,
		"what each sender offers, as a share of its link (default 0.3)"),
	OPT_RATE("rate", "R", &request_asked.rate,
		 "what each sender offers, as a rate, instead of --load"),
	OPT_UINT(
		"count", "N", &request_asked.count, 1, MAX_REPEATS,
		"for bulk and udp, the flows of each pair; for incast, the rounds (default 1)"),
	OPT_TIME("interval", "T", &request_asked.interval, 1000, 60 * NS_PER_S,
		 "for incast, the time between rounds (default 100ms)"),
	OPT_UINT(
		"burst", "N", &request_asked.burst, 1, MAX_REPEATS,
		"for udp, how many datagrams are sent back to back (default 1)"),
	OPT_UINT("payload", "BYTES", &request_asked.payload, 1,
		 TRAFFIC_MAX_PAYLOAD,
		 "for udp, the payload of each datagram (default 1200)"),
	OPT_STRING("congestion", "NAME", &request_asked.congestion,
		   "TCP's congestion control (default cubic)"),
	OPT_FLAG("reuse", &request_asked.reuse,
		 "send later flows on the connections of earlier ones"),
	OPT_UINT("dscp", "N", &request_asked.dscp, 0, 63,
		 "the DSCP of the senders' packets (default 0)"),
	OPT_UINT("port", "N", &request_asked.port, 1, UINT16_MAX,
		 "destination port (default 5300)"),
	OPT_FLAG("ipv6", &request_asked.ipv6, "use IPv6"),
	OPT_END
};

struct planner {
	const struct request *request;
	const struct lab *lab;
	struct traffic *traffic;
	struct pairs pairs;
	struct sizes sizes;
	struct flow model;
};

/* Each round is a flow on every pair. Towards one host, that is an incast. */
static int add_rounds(const struct planner *planner, const struct pairs *pairs,
		      uint64_t length)
{
	unsigned int rounds = planner->request->count;
	struct flow flow = planner->model;
	int status = 0;

	for (unsigned int round = 0; round < rounds; round++) {
		flow.start = planner->model.start + length / rounds * round;
		for (size_t i = 0; i < pairs->count && !status; i++) {
			flow.src = pairs->list[i].src;
			flow.dst = pairs->list[i].dst;
			status = traffic_add(planner->traffic, &flow);
		}
	}
	return status;
}

/* In bit/s. */
static double offer_of(const struct planner *planner, const struct node *host)
{
	const struct request *request = planner->request;

	if (request->rate)
		return (double)request->rate;
	return request->load * (double)port_rate(planner->lab, host->ports);
}

/* Calls `add` for each set of senders that offer alike, with their total. */
static int by_offer(struct planner *planner,
		    int (*add)(struct planner *, const struct pairs *, double))
{
	const struct pairs *all = &planner->pairs;
	struct pair *list = cli_alloc(all->count, sizeof(*list));
	bool is_done[TOPOLOGY_MAX_NODES] = { 0 };
	int status = 0;

	for (size_t first = 0; !status && first < all->count; first++) {
		double offer = offer_of(planner, all->list[first].src);
		struct pairs alike = { .list = list };

		if (is_done[all->list[first].src->index])
			continue;
		for (size_t i = first; i < all->count; i++) {
			const struct node *src = all->list[i].src;

			if (offer_of(planner, src) != offer)
				continue;
			list[alike.count++] = all->list[i];
			alike.senders += !is_done[src->index];
			is_done[src->index] = true;
		}
		status =
			offer ? add(planner, &alike, offer * alike.senders) :
				cli_misuse(
					"this lab's links have no rate: give --rate");
	}
	free(list);
	return status;
}

static int read_sizes(struct planner *planner, const char *usual)
{
	return sizes_parse_scaled(&planner->sizes,
				  planner->request->sizes ?: usual,
				  planner->request->scale);
}

static int read_one_size(struct planner *planner)
{
	int status = read_sizes(planner, "64kb");

	if (status)
		return status;
	if (planner->sizes.count > 1)
		return cli_misuse("only poisson takes a distribution of sizes");
	planner->model.bytes = sizes_quantile(&planner->sizes, 1);
	return 0;
}

static int add_poisson(struct planner *planner, const struct pairs *pairs,
		       double total)
{
	return traffic_add_poisson(planner->traffic, pairs, &planner->sizes,
				   total, planner->request->duration,
				   &planner->model);
}

static int plan_poisson(struct planner *planner)
{
	return read_sizes(planner, "websearch") ?:
						  by_offer(planner, add_poisson);
}

static int plan_incast(struct planner *planner)
{
	const struct request *request = planner->request;

	return read_one_size(planner) ?:
					add_rounds(planner, &planner->pairs,
						   request->interval * request->count);
}

static int add_lasting(struct planner *planner, const struct pairs *pairs)
{
	const struct request *request = planner->request;

	if (request->spread > request->duration)
		return cli_misuse("--spread may not be longer than --duration");
	planner->model.stop = request->start + request->duration;
	return add_rounds(planner, pairs, request->spread);
}

static int plan_bulk(struct planner *planner)
{
	return add_lasting(planner, &planner->pairs);
}

static int add_udp(struct planner *planner, const struct pairs *pairs,
		   double total)
{
	double each = total / (double)pairs->count / planner->request->count;

	planner->model.udp_rate = (uint64_t)each ?: 1;
	return add_lasting(planner, pairs);
}

static int plan_udp(struct planner *planner)
{
	int status = planner->request->sizes ? read_one_size(planner) : 0;

	return status ?: by_offer(planner, add_udp);
}

static const struct request_kind {
	const char *name;
	int (*plan)(struct planner *planner);
	const char *refuses[10];
} kinds[] = {
	{ "poisson",
	  plan_poisson,
	  { "count", "interval", "burst", "payload", "spread" } },
	{ "incast",
	  plan_incast,
	  { "duration", "load", "rate", "burst", "payload", "spread" } },
	{ "bulk",
	  plan_bulk,
	  { "sizes", "scale", "reuse", "load", "rate", "interval", "burst",
	    "payload" } },
	{ "udp", plan_udp, { "interval", "congestion", "reuse" } },
};

int request_options_end(const char *name)
{
	const struct request_kind *kind = kinds;

	while (strcasecmp(kind->name, name) != 0)
		if (++kind == kinds + ARRAY_SIZE(kinds))
			return cli_misuse(
				"KIND must be poisson, incast, bulk or udp, not '%s'",
				name);
	for (const char *const *option = kind->refuses; *option; option++)
		if (opt_given(*option))
			return cli_misuse("%s traffic takes no --%s",
					  kind->name, *option);
	if (opt_given("rate") && (opt_given("load") || !request_asked.rate))
		return cli_misuse("give either --load, or a --rate above 0");
	request_asked.kind = kind;
	return 0;
}

int request_plan(struct request *request, const struct lab *lab,
		 struct traffic *traffic)
{
	struct planner planner = {
		request,
		lab,
		traffic,
		.model = { .start = request->start,
			   .dport = request->port,
			   .dscp = request->dscp,
			   .ipv6 = request->ipv6,
			   .reuse = request->reuse,
			   .congestion = request->congestion,
			   .payload = request->payload,
			   .burst = request->burst },
	};
	int status =
		pairs_parse(&planner.pairs, &lab->topology, request->pairs) ?:
			request->kind->plan(&planner);

	if (!status && planner.sizes.count)
		request->mean_bytes = sizes_mean(&planner.sizes);
	free(planner.pairs.list);
	return status;
}
