// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The topologies that have names. Each adds its hosts, then its switches. */
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "cli/cli.h"
#include "lab.h"

#define MAX_PARAMETERS 3
#define FATTREE_MAX_K 10

struct parameter {
	unsigned int min, max;
};

struct shape {
	const char *
		usage; /* its name, and after a colon a letter for each number */
	struct parameter parameters[MAX_PARAMETERS];
	int (*build)(struct topology *topology, const unsigned int *values);
};

static void add_nodes(struct topology *topology, unsigned int hosts,
		      unsigned int switches)
{
	for (unsigned int i = 0; i < hosts + switches; i++)
		topology_add_node(topology, i < hosts);
}

/* These two count hosts and switches from 0. */
static void attach(struct topology *topology, unsigned int host,
		   unsigned int to)
{
	topology_add_link(topology, &topology->nodes[host],
			  &topology->nodes[topology->host_count + to]);
}

static void join(struct topology *topology, unsigned int a, unsigned int b)
{
	attach(topology, topology->host_count + a, b);
}

static int build_line(struct topology *topology, const unsigned int *values)
{
	unsigned int switches = values[0];

	add_nodes(topology, 2, switches);
	attach(topology, 0, 0);
	for (unsigned int i = 1; i < switches; i++)
		join(topology, i - 1, i);
	topology_add_link(topology, &topology->nodes[switches + 1],
			  &topology->nodes[1]);
	return 0;
}

static int build_dumbbell(struct topology *topology, const unsigned int *values)
{
	unsigned int side = values[0];

	add_nodes(topology, 2 * side, 2);
	for (unsigned int i = 0; i < 2 * side; i++)
		attach(topology, i, i / side);
	join(topology, 0, 1);
	return 0;
}

static int build_parkinglot(struct topology *topology,
			    const unsigned int *values)
{
	static const unsigned int switch_of[] = { 0, 2, 0, 1, 1, 2 };

	(void)values;
	add_nodes(topology, ARRAY_SIZE(switch_of), 3);
	for (unsigned int i = 0; i < ARRAY_SIZE(switch_of); i++)
		attach(topology, i, switch_of[i]);
	join(topology, 0, 1);
	join(topology, 1, 2);
	return 0;
}

/* Figure 4 of the TPP paper: three leaves, then the spines s4 and s5. */
static int build_lopsided(struct topology *topology, const unsigned int *values)
{
	(void)values;
	add_nodes(topology, 3, 5);
	for (unsigned int leaf = 0; leaf < 3; leaf++) {
		attach(topology, leaf, leaf);
		join(topology, leaf, 3);
		if (leaf)
			join(topology, leaf, 4);
	}
	return 0;
}

/* The first switch, then one for each path, then the last. */
static int build_parallel(struct topology *topology, const unsigned int *values)
{
	unsigned int last = values[0] + 1;

	add_nodes(topology, 2, last + 1);
	attach(topology, 0, 0);
	attach(topology, 1, last);
	for (unsigned int middle = 1; middle < last; middle++) {
		join(topology, 0, middle);
		join(topology, middle, last);
	}
	return 0;
}

static int build_leafspine(struct topology *topology,
			   const unsigned int *values)
{
	unsigned int leaves = values[0], spines = values[1];
	unsigned int hosts = leaves * values[2];
	unsigned int nodes = hosts + leaves + spines;
	unsigned int links = hosts + leaves * spines;

	if (nodes > TOPOLOGY_MAX_NODES || links > TOPOLOGY_MAX_LINKS)
		return cli_misuse(
			"that is %u nodes and %u links, and a lab holds at most %u and %u: ask for fewer leaves or hosts",
			nodes, links, TOPOLOGY_MAX_NODES, TOPOLOGY_MAX_LINKS);

	add_nodes(topology, hosts, leaves + spines);
	for (unsigned int i = 0; i < hosts; i++)
		attach(topology, i, i / values[2]);
	for (unsigned int leaf = 0; leaf < leaves; leaf++)
		for (unsigned int spine = 0; spine < spines; spine++)
			join(topology, leaf, leaves + spine);
	return 0;
}

/* Edge switches come first, then aggregation, then core. */
static int build_fattree(struct topology *topology, const unsigned int *values)
{
	unsigned int half = values[0] / 2, tier = values[0] * half;

	if (values[0] % 2)
		return cli_misuse("K of fattree:K must be even: try fattree:%u",
				  values[0] + 1);

	add_nodes(topology, tier * half, 2 * tier + half * half);
	for (unsigned int i = 0; i < tier * half; i++)
		attach(topology, i, i / half);
	for (unsigned int edge = 0; edge < tier; edge++)
		for (unsigned int i = 0; i < half; i++)
			join(topology, edge, tier + edge / half * half + i);
	for (unsigned int agg = 0; agg < tier; agg++)
		for (unsigned int i = 0; i < half; i++)
			join(topology, tier + agg,
			     2 * tier + agg % half * half + i);
	return 0;
}

static const struct shape shapes[] = {
	{ "line:N", { { 1, 60 } }, build_line },
	{ "dumbbell:N",
	  { { 1, (TOPOLOGY_MAX_NODES - 2) / 2 } },
	  build_dumbbell },
	{ "parkinglot", { { 0 } }, build_parkinglot },
	{ "lopsided", { { 0 } }, build_lopsided },
	{ "parallel:N", { { 1, TOPOLOGY_MAX_NEXT_HOPS } }, build_parallel },
	{ "leafspine:L,S,H",
	  { { 1, TOPOLOGY_MAX_NODES },
	    { 1, TOPOLOGY_MAX_NEXT_HOPS },
	    { 1, TOPOLOGY_MAX_NODES } },
	  build_leafspine },
	{ "fattree:K", { { 2, FATTREE_MAX_K } }, build_fattree },
};

/* `list` is what followed the colon, or NULL. */
static int build(struct topology *topology, const struct shape *shape,
		 const char *name, char *list)
{
	unsigned int values[MAX_PARAMETERS] = { 0 };

	for (int i = 0; i < MAX_PARAMETERS && shape->parameters[i].max; i++) {
		const struct parameter *parameter = &shape->parameters[i];
		const char *text = strsep(&list, ",");
		char letter = strchr(shape->usage, ':')[1 + 2 * i];
		struct label what =
			label_format("%c of %s", letter, shape->usage);

		if (!text)
			return cli_misuse("%s lacks a number: write %s", name,
					  shape->usage);
		if (parse_uint(what.text, text, parameter->min, parameter->max,
			       &values[i]))
			return EXIT_MISUSE;
	}
	if (list)
		return cli_misuse("%s has too many numbers: write %s", name,
				  shape->usage);
	return shape->build(topology, values);
}

int topology_parse(struct topology *topology, const char *text)
{
	char *rest = strdupa(text);
	struct tpp_suggestion miss = { .word = strsep(&rest, ":") };

	for (size_t i = 0; i < ARRAY_SIZE(shapes); i++) {
		char *name = strdupa(shapes[i].usage);

		name[strcspn(name, ":")] = '\0';
		if (!strcasecmp(miss.word, name))
			return build(topology, &shapes[i], name, rest);
		tpp_suggest(&miss, name);
	}
	if (strpbrk(text, "./") || !access(text, F_OK))
		return topology_load(topology, text);
	if (miss.best[0])
		return cli_misuse("unknown topology '%s': did you mean '%s'?",
				  miss.word, miss.best);
	return cli_misuse(
		"unknown topology '%s': choose line:N, dumbbell:N, parkinglot, lopsided, parallel:N, leafspine:L,S,H, fattree:K or a file",
		miss.word);
}
