// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Decides the flows of a run before any is sent. */
#include <string.h>
#include <strings.h>

#include "cli/cli.h"
#include "random.h"
#include "traffic.h"

#define FIRST_SPORT 10000
#define SPORTS 50000

static void add_pair(struct pairs *pairs, const struct node *src,
		     const struct node *dst)
{
	pairs->list =
		cli_resize(pairs->list, pairs->count + 1, sizeof(*pairs->list));
	pairs->list[pairs->count++] = (struct pair){ src, dst };
}

/* A stride of 0 stands for every other host. */
static void add_strides(struct pairs *pairs, const struct topology *topology,
			unsigned int stride)
{
	unsigned int hosts = topology->host_count;

	for_each_node(src, topology)
		for_each_node(dst, topology)
			if (src->is_host && dst->is_host && src != dst &&
			    (!stride || (src->number - 1 + stride) % hosts ==
						dst->number - 1))
				add_pair(pairs, src, dst);
}

static int add_named(struct pairs *pairs, const struct topology *topology,
		     char *item)
{
	char *rest = item + strspn(item, " ");
	const char *from = strsep(&rest, ":");
	const struct node *src = topology_find_host(topology, from);
	const struct node *dst =
		rest ? topology_find_host(topology, rest) : NULL;

	if (!src || !dst || src == dst)
		return cli_misuse(
			"'%s%s%s' is not a pair of hosts: give all, stride:N, or such as h1:h2,h2:h1 with hosts up to h%u",
			from, rest ? ":" : "", rest ? rest : "",
			topology->host_count);
	add_pair(pairs, src, dst);
	return 0;
}

int pairs_parse(struct pairs *pairs, const struct topology *topology,
		const char *text)
{
	bool sends[TOPOLOGY_MAX_NODES] = { 0 };
	char *rest = strdupa(text);
	unsigned int stride;
	int status = 0;

	*pairs = (struct pairs){ 0 };
	if (!strcasecmp(text, "all")) {
		add_strides(pairs, topology, 0);
	} else if (!strncasecmp(text, "stride:", strlen("stride:"))) {
		status = parse_uint("a stride", strchr(text, ':') + 1, 1,
				    topology->host_count - 1, &stride);
		if (!status)
			add_strides(pairs, topology, stride);
	} else {
		while (rest && !status)
			status = add_named(pairs, topology, strsep(&rest, ","));
	}
	for (size_t i = 0; i < pairs->count; i++) {
		pairs->senders += !sends[pairs->list[i].src->index];
		sends[pairs->list[i].src->index] = true;
	}
	if (!status && !pairs->count)
		return cli_fail("traffic needs a topology with two hosts");
	return status;
}

static int too_many(void)
{
	return cli_misuse(
		"that is more than %d flows: shorten the run, lower the load or send larger flows",
		TRAFFIC_MAX_FLOWS);
}

int traffic_add(struct traffic *traffic, const struct flow *flow)
{
	uint64_t draw = random_next(&traffic->random);
	struct flow *added;

	if (traffic->count == TRAFFIC_MAX_FLOWS)
		return too_many();
	if (!flow->bytes && flow->stop <= flow->start)
		return cli_fail(
			"a flow needs a size, or a stop after its start");
	if (flow->payload > TRAFFIC_MAX_PAYLOAD)
		return cli_fail("a datagram may hold %d bytes",
				TRAFFIC_MAX_PAYLOAD);
	if (traffic->count == traffic->room) {
		traffic->room = 2 * traffic->room + 64;
		traffic->flows = cli_resize(traffic->flows, traffic->room,
					    sizeof(*flow));
	}
	added = &traffic->flows[traffic->count++];
	*added = *flow;
	if (!added->sport)
		added->sport = FIRST_SPORT + draw % SPORTS;
	if (!added->dport)
		added->dport = TRAFFIC_PORT;
	if (!added->payload)
		added->payload = TRAFFIC_PAYLOAD;
	if (!added->burst)
		added->burst = 1;
	return 0;
}

int traffic_add_poisson(struct traffic *traffic, const struct pairs *pairs,
			const struct sizes *sizes, double rate,
			uint64_t duration, const struct flow *model)
{
	double gap = sizes_mean(sizes) * 8 / rate * NS_PER_S;
	uint64_t *random = &traffic->random;
	double at = random_exponential(random, gap);
	struct flow flow = *model;
	int status = 0;

	if ((double)duration / gap > TRAFFIC_MAX_FLOWS)
		return too_many();
	while (at < (double)duration && !status) {
		size_t pair = random_next(random) % pairs->count;

		flow.src = pairs->list[pair].src;
		flow.dst = pairs->list[pair].dst;
		flow.start = model->start + (uint64_t)at;
		flow.bytes = sizes_quantile(sizes, random_unit(random));
		status = traffic_add(traffic, &flow);
		at += random_exponential(random, gap);
	}
	return status;
}

void traffic_free(struct traffic *traffic)
{
	for (size_t i = 0; i < traffic->count; i++)
		free(traffic->flows[i].timeline);
	free(traffic->flows);
	*traffic = (struct traffic){ 0 };
}
