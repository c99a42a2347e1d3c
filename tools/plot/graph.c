// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Draws a network. A node's tier is its distance from the nearest host. Within
 * a tier each node stands near the mean of its neighbours in the tier below.
 */
#include <math.h>
#include <string.h>

#include "cli/cli.h"
#include "plot.h"
#include "svg.h"

#define MIN_WIDTH 1080
#define NODE_SPACE 66
#define TIER_SPACE 100
#define MARGIN 56
#define LETTER_WIDTH 7
#define FAULT_COLOUR "#8250df"
#define NO_TIER GRAPH_MAX_NODES

static const struct {
	double below;
	const char *colour, *name;
} shades[] = {
	{ 0.25, "#4393c3", "under 25%" },    { 0.5, "#5aae61", "25 to 50%" },
	{ 0.75, "#e6b800", "50 to 75%" },    { 0.9, "#f46d43", "75 to 90%" },
	{ INFINITY, "#b2182b", "over 90%" }, { NAN, "#afb8c1", "not measured" },
};

struct vertex {
	char *name;
	bool is_host;
	int tier;
	double key, x, y;
};

struct edge {
	int from, to;
	double load;
	char *note;
	char *mark; /* NULL unless it is a fault */
};

struct graph {
	struct vertex nodes[GRAPH_MAX_NODES];
	int count;
	struct edge *edges;
	size_t edge_count;
};

#define for_each_edge(e, graph)                     \
	for (const struct edge *e = (graph)->edges; \
	     e < (graph)->edges + (graph)->edge_count; e++)

struct graph *graph_new(void)
{
	return cli_alloc(1, sizeof(struct graph));
}

void graph_free(struct graph *graph)
{
	for (int i = 0; i < graph->count; i++)
		free(graph->nodes[i].name);
	for_each_edge(edge, graph) {
		free(edge->note);
		free(edge->mark);
	}
	free(graph->edges);
	free(graph);
}

int graph_node(struct graph *graph, const char *name, bool is_host)
{
	for (int i = 0; i < graph->count; i++)
		if (!strcmp(graph->nodes[i].name, name))
			return i;
	if (graph->count == GRAPH_MAX_NODES)
		return -1;
	graph->nodes[graph->count] = (struct vertex){
		.name = cli_format("%s", name),
		.is_host = is_host,
	};
	return graph->count++;
}

void graph_link(struct graph *graph, int from, int to, double load,
		const char *note)
{
	if (from < 0 || to < 0 || from == to)
		return;
	graph->edges = cli_resize(graph->edges, graph->edge_count + 1,
				  sizeof(*graph->edges));
	graph->edges[graph->edge_count++] =
		(struct edge){ from, to, load, cli_format("%s", note), NULL };
}

bool graph_has_link(const struct graph *graph, int from, int to)
{
	for_each_edge(edge, graph)
		if (edge->from == from && edge->to == to && !edge->mark)
			return true;
	return false;
}

void graph_fault(struct graph *graph, int from, int to, const char *mark,
		 const char *note)
{
	size_t at = graph->edge_count;

	graph_link(graph, from, to, NAN, note);
	if (graph->edge_count > at)
		graph->edges[at].mark = cli_format("%s", mark);
}

static double width_of(const char *text)
{
	return fmax(LETTER_WIDTH * (double)strlen(text) + 10, 52);
}

static bool reach(const struct vertex *from, struct vertex *to, int tier)
{
	if (from->tier != tier || to->tier != NO_TIER)
		return false;
	to->tier = tier + 1;
	return true;
}

/* Returns the highest. */
static int find_tiers(struct graph *graph)
{
	struct vertex *nodes = graph->nodes;
	bool grew = true;
	int tier;

	for (int i = 0; i < graph->count; i++)
		nodes[i].tier = nodes[i].is_host ? 0 : NO_TIER;
	for (tier = 0; grew; tier += grew) {
		grew = false;
		for_each_edge(e, graph) {
			grew |= reach(&nodes[e->from], &nodes[e->to], tier);
			grew |= reach(&nodes[e->to], &nodes[e->from], tier);
		}
	}
	for (int i = 0; i < graph->count; i++)
		if (nodes[i].tier == NO_TIER)
			nodes[i].tier = tier;
	return tier;
}

static int by_key(const void *a, const void *b)
{
	const struct vertex *x = *(struct vertex *const *)a;
	const struct vertex *y = *(struct vertex *const *)b;

	return cmp_int(x->key, y->key) ?: strverscmp(x->name, y->name);
}

static double mean_x(const struct graph *graph, int node, int tier)
{
	double sum = 0, count = 0;

	for_each_edge(e, graph) {
		const struct vertex *other =
			&graph->nodes[e->from == node ? e->to : e->from];

		if ((e->from == node || e->to == node) && other->tier == tier) {
			sum += other->x;
			count++;
		}
	}
	return count ? sum / count : 0;
}

/* Spreads a tier from 0 to 1, in the order of its neighbours in `guide`. */
static int place_tier(struct graph *graph, int tier, int guide)
{
	struct vertex *row[GRAPH_MAX_NODES];
	int count = 0;

	for (int i = 0; i < graph->count; i++) {
		if (graph->nodes[i].tier != tier)
			continue;
		graph->nodes[i].key = mean_x(graph, i, guide);
		row[count++] = &graph->nodes[i];
	}
	qsort(row, count, sizeof(*row), by_key);
	for (int i = 0; i < count; i++)
		row[i]->x = (i + 0.5) / count;
	return count;
}

/* Returns the width. */
static double lay_out(struct graph *graph, int top)
{
	double width = MIN_WIDTH, space = NODE_SPACE;

	for (int i = 0; i < graph->count; i++)
		space = fmax(space, width_of(graph->nodes[i].name) + 8);

	/* The first switches go by name, and their hosts gather under them. */
	place_tier(graph, 1, -1);
	for (int tier = 0; tier <= top; tier++)
		width = fmax(width, space * place_tier(graph, tier,
						       tier ? tier - 1 : 1));
	for (int i = 0; i < graph->count; i++) {
		graph->nodes[i].x *= width;
		graph->nodes[i].y =
			MARGIN + (top - graph->nodes[i].tier) * TIER_SPACE;
	}
	return width;
}

static const char *colour_of(const struct edge *edge)
{
	size_t shade = 0;

	while (shade < ARRAY_SIZE(shades) - 1 &&
	       !(edge->load < shades[shade].below))
		shade++;
	return edge->mark ? FAULT_COLOUR : shades[shade].colour;
}

static void write_mark(const char *mark, double x, double y, FILE *to)
{
	fprintf(to,
		"<rect x=\"%.1f\" y=\"%.1f\" width=\"%.0f\" height=\"18\" rx=\"9\" fill=\"" FAULT_COLOUR
		"\"/>\n",
		x - width_of(mark) / 2, y - 9, width_of(mark));
	svg_text(to, x, y + 4, SVG_MIDDLE " fill=\"#fff\" font-weight=\"bold\"",
		 mark);
}

/* Each direction keeps to its own side, and a link within a tier arches. */
static void write_edge(const struct graph *graph, const struct edge *edge,
		       FILE *to)
{
	const struct vertex *a = &graph->nodes[edge->from];
	const struct vertex *b = &graph->nodes[edge->to];
	double length = hypot(b->x - a->x, b->y - a->y);
	double ux = (b->x - a->x) / length, uy = (b->y - a->y) / length;
	double dx = -4 * uy, dy = 4 * ux, arch = a->tier == b->tier ? 32 : 0;
	double x = (a->x + b->x) / 2 + dx, y = (a->y + b->y) / 2 + dy - arch;
	const char *colour = colour_of(edge);
	double size = edge->mark ? 2 : 1;

	fprintf(to, "<g stroke=\"%s\" fill=\"none\"%s><title>", colour,
		edge->mark ? " class=\"fault\"" : "");
	markup_escape(to, edge->note);
	fprintf(to,
		"</title><path d=\"M%.1f %.1fQ%.1f %.1f %.1f %.1f\" stroke-width=\"%d\"/>",
		a->x + dx, a->y + dy, x, y - arch, b->x + dx, b->y + dy,
		edge->mark	  ? 7 :
		isnan(edge->load) ? 1 :
				    3);
	fprintf(to,
		"<path d=\"M%.1f %.1fl%.1f %.1fl%.1f %.1fz\" fill=\"%s\"/></g>\n",
		x + 6 * size * ux, y + 6 * size * uy, -12 * size * ux,
		-12 * size * uy, 1.8 * size * dx, 1.8 * size * dy, colour);
	if (edge->mark)
		write_mark(edge->mark, x + 0.2 * (a->x - b->x),
			   y + 0.2 * (a->y - b->y), to);
}

static void write_node(const struct vertex *node, FILE *to)
{
	if (node->is_host)
		fprintf(to, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"8\"/>\n",
			node->x, node->y);
	else
		fprintf(to,
			"<rect x=\"%.1f\" y=\"%.1f\" width=\"%.0f\" height=\"26\" rx=\"5\" fill=\"#f6f8fa\" stroke=\"" SVG_INK
			"\"/>\n",
			node->x - width_of(node->name) / 2, node->y - 13,
			width_of(node->name));
	svg_text(to, node->x, node->y + (node->is_host ? 24 : 4), SVG_MIDDLE,
		 node->name);
}

void graph_write(struct graph *graph, FILE *to)
{
	int top = find_tiers(graph);
	double height = 2 * MARGIN + top * TIER_SPACE;

	svg_open(to, lay_out(graph, top), height);
	/* Faults lie on top. */
	for (int faulty = 0; faulty <= 1; faulty++)
		for_each_edge(edge, graph)
			if (!!edge->mark == faulty)
				write_edge(graph, edge, to);
	for (int i = 0; i < graph->count; i++)
		write_node(&graph->nodes[i], to);
	for (size_t i = 0; i < ARRAY_SIZE(shades); i++) {
		double x = 12 + 110 * (double)i;

		fprintf(to,
			"<path d=\"M%.0f %.0fh18\" stroke=\"%s\" stroke-width=\"4\"/>\n",
			x, height - 10, shades[i].colour);
		svg_text(to, x + 24, height - 6, "", shades[i].name);
	}
	fputs("</svg>\n", to);
}
