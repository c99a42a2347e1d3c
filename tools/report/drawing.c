// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <math.h>

#include <tpp/units.h>

#include "drawing.h"

#define DRAWN_HOSTS 128

static struct label place_label(const struct place *place, uint32_t port)
{
	char text[TPP_TEXT_LEN];

	if (place->is_host)
		return label_format("%s", tpp_ip_format(place->addr, text));
	return queue_label(place->switch_id, port);
}

static int draw_place(struct graph *graph, const struct place *place)
{
	return graph_node(graph, place_label(place, 0).text, place->is_host);
}

static void draw_wire(struct graph *graph, const struct survey *survey,
		      const struct wire *wire)
{
	const struct wire_ends *ends = &wire->ends;
	const struct tpp_queue *queue =
		ends->from.is_host ?
			NULL :
			tpp_queues_find(survey->queues, ends->from.switch_id,
					ends->port);
	/* A host has a wire for each address, and they share the queue. */
	double load = survey_load(
		survey, queue,
		queue && ends->port ? queue->stats.flows.total : wire->bytes);
	struct label note = label_format(
		"%s to %s: load %s", place_label(&ends->from, ends->port).text,
		place_label(&ends->to, 0).text, load_label(load).text);
	int from = draw_place(graph, &ends->from);

	graph_link(graph, from, draw_place(graph, &ends->to), load, note.text);
}

struct label end_label(const struct health_end *end)
{
	if (*end->name)
		return label_format("%s", end->name);
	if (end->switch_id)
		return queue_label(end->switch_id, end->port);
	return label_format(end->is_host ? "a host" : "an end never seen");
}

struct label fault_label(const struct health_fault *fault)
{
	const char *kind = health_kind_names[fault->kind];

	return isnan(fault->loss) ?
		       label_format("%s", kind) :
		       label_format("%s %.3g%%", kind, 100 * fault->loss);
}

/* An end with no name is told from others by the port that leads to it. */
static int draw_end(struct graph *graph, const struct health_end *end,
		    const struct health_end *other)
{
	struct label name = end_label(end);

	if (end->switch_id)
		name = queue_label(end->switch_id, 0);
	else if (!*end->name)
		name = label_format("beyond %s", end_label(other).text);
	return graph_node(graph, name.text, !end->switch_id);
}

static void draw_fault(struct graph *graph, const struct health_fault *fault)
{
	struct label kind = fault_label(fault);
	struct label note =
		label_format("%s to %s: %s", end_label(&fault->from).text,
			     end_label(&fault->to).text, kind.text);
	int from = draw_end(graph, &fault->from, &fault->to);

	graph_fault(graph, from, draw_end(graph, &fault->to, &fault->from),
		    kind.text, note.text);
}

static void draw_probed(struct graph *graph, const struct health_link *link)
{
	struct label note = label_format(
		"%s to %s: load %s", end_label(&link->from).text,
		end_label(&link->to).text, load_label(link->load).text);
	int from = draw_end(graph, &link->from, &link->to);
	int to = draw_end(graph, &link->to, &link->from);

	if (!graph_has_link(graph, from, to))
		graph_link(graph, from, to, link->load, note.text);
}

static bool is_named(const struct health_end *end)
{
	return end->switch_id || *end->name;
}

/* Faults go first, so that they are there even if the picture fills up. */
struct graph *drawing_make(const struct survey *survey, bool *cut)
{
	const struct health_findings *health = &survey->health;
	struct graph *graph = graph_new();
	size_t host_wires = 0;

	for (size_t i = 0; i < health->fault_count; i++)
		draw_fault(graph, &health->faults[i]);
	for (size_t i = 0; i < survey->wires.count; i++) {
		const struct wire *wire = dict_value(&survey->wires, i);
		bool of_host = wire->ends.from.is_host || wire->ends.to.is_host;

		if (!of_host || ++host_wires <= 2 * DRAWN_HOSTS)
			draw_wire(graph, survey, wire);
	}
	for (size_t i = 0; i < health->link_count && i < SURVEY_WIRES; i++) {
		const struct health_link *link = &health->links[i];
		bool of_host = !link->from.switch_id || !link->to.switch_id;

		if (is_named(&link->from) && is_named(&link->to) &&
		    (!of_host || ++host_wires <= 2 * DRAWN_HOSTS))
			draw_probed(graph, link);
	}
	*cut = host_wires > 2 * DRAWN_HOSTS;
	return graph;
}
