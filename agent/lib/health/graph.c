// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The switches and links that probes have shown, and the shortest ways to them. */
#include <stdlib.h>

#include "engine.h"

#define PATH_MEMORY (600 * NS_PER_S)

struct hswitch *switch_get(struct health *health, uint32_t id)
{
	struct hswitch *sw = set_find(&health->switches, &id);

	if (sw || health->switches.count >= HEALTH_MAX_LINKS)
		return sw;
	sw = set_get(&health->switches, &id);
	if (sw)
		sw->depth = sw->least_depth = UNREACHED;
	return sw;
}

static void note_news(struct health *health)
{
	health->graph_stale = true;
	health->news_at = health->now;
}

static struct link *link_new(struct health *health, struct hport *port)
{
	struct link *link = NULL;

	if (health->link_count < HEALTH_MAX_LINKS)
		link = calloc(1, sizeof(*link));
	health->full |= !link;
	if (!link)
		return NULL;
	link->end[0] = port;
	link->way[0].load = link->way[1].load = -1;
	TAILQ_INSERT_HEAD(&health->links, link, entry);
	health->link_count++;
	note_news(health);
	return link;
}

static struct hport *port_add(struct health *health, uint32_t id,
			      uint32_t number)
{
	const struct port_key key = { id, number };
	struct hport *port = set_find(&health->ports, &key);
	struct hswitch *sw = id ? switch_get(health, id) : NULL;

	if (port || (id && !sw))
		return port;
	port = set_get(&health->ports, &key);
	if (port && sw) {
		port->sw = sw;
		port->next = sw->ports;
		sw->ports = port;
	}
	return port;
}

static void port_remove(struct health *health, struct hport *port)
{
	if (port->sw) {
		struct hport **at = &port->sw->ports;

		while (*at != port)
			at = &(*at)->next;
		*at = port->next;
		port->sw->least_depth = UNREACHED;
	}
	set_remove(&health->ports, port);
}

struct hport *port_get(struct health *health, uint32_t id, uint32_t number)
{
	struct hport *port = port_add(health, id, number);

	if (!port || port->link)
		return port;
	port->link = link_new(health, port);
	if (port->link)
		return port;
	port_remove(health, port);
	return NULL;
}

struct link *link_find(const struct health *health, struct port_key key)
{
	const struct hport *port = set_find(&health->ports, &key);

	return port ? port->link : NULL;
}

static void link_free(struct health *health, struct link *link)
{
	for (int i = 0; i < 2; i++) {
		free(link->way[i].flows);
		free(link->way[i].verdict.detail);
	}
	TAILQ_REMOVE(&health->links, link, entry);
	health->link_count--;
	free(link);
}

void link_remove(struct health *health, struct link *link)
{
	for (int i = 0; i < 2; i++) {
		struct hport *port = link->end[i];

		if (port && port->sw && port->sw->via == port)
			port->sw->via = NULL;
		if (port)
			port_remove(health, port);
	}
	link_free(health, link);
	health->graph_stale = true;
}

/* Two ports that were silent turn out to be one link, which keeps what either knew. */
static void absorb(struct health *health, struct link *link, struct link *half)
{
	if (half->dead_end_at > link->dead_end_at) {
		link->dead_end_at = half->dead_end_at;
		link->dead_end_peer = half->dead_end_peer;
		link->dead_ends = half->dead_ends;
		link->dead_end_side = 1;
	}
	if (!link->witness.peer) {
		link->witness = half->witness;
		link->witness_hop = half->witness_hop;
		link->witness_end = 1;
	}
	link->on_path_at = MAX(link->on_path_at, half->on_path_at);
	link->assigned |= half->assigned;
	if (half->state == LINK_DEAD)
		link->state = LINK_DEAD;
	link_free(health, half);
}

/* A probe has left by one port and come in by the other. */
static struct link *join(struct health *health, struct hport *from, uint32_t id,
			 uint32_t number)
{
	const struct port_key key = { id, number };
	struct link *link = from->link, *other = link_find(health, key);
	struct hport *to;

	if (link == other)
		return link;
	/* Either the ports have several neighbours, or a cable has been moved. */
	if (link->end[1] || (other && other->end[1])) {
		struct link *old = link->end[1] ? link : other;

		if (within(health, old->answered_at,
			   2 * health->period + NS_PER_S) ||
		    old->state == LINK_NEW || old->indirect) {
			link->indirect = old->indirect = true;
			link->far = link->end[1] ? FAR_SWITCH : FAR_OTHER;
			switch_get(health, id);
		} else {
			link_remove(health, old);
		}
		return NULL;
	}
	to = port_add(health, id, number);
	if (!to)
		return NULL;
	if (other)
		absorb(health, link, other);
	to->link = link;
	link->end[1] = to;
	link->far = FAR_SWITCH;
	note_news(health);
	return link;
}

static bool names_a_switch(const uint32_t *row)
{
	return row[PATH_SWITCH] && row[PATH_SWITCH] != PROBE_ABSENT &&
	       row[PATH_IN] <= UINT16_MAX;
}

static void take_witness(struct health *health, struct hport *port,
			 unsigned int hop, const struct aim *witness)
{
	struct link *link = port->link;

	/* A silent flow may be so for its way home, and is the second choice. */
	if (witness->proven || !link->witness.peer || link->state != LINK_UP) {
		link->witness = *witness;
		link->witness_hop = hop;
		link->witness_end = side_of(port);
	}
	link->on_path_at = health->now;
	if (witness->proven)
		exit_learn(port, witness);
	if (port->sw)
		port->sw->on_path_at = health->now;
}

unsigned int graph_learn(struct health *health, const struct answer *answer,
			 const struct aim *witness)
{
	uint32_t ttl = PROBE_TTL;
	struct port_key from = { 0, answer->words[0][PATH_SWITCH] };
	unsigned int hop;

	for (hop = 0;
	     hop < answer->hop_count && names_a_switch(answer->words[hop]);
	     hop++) {
		const uint32_t *row = answer->words[hop];
		struct hport *port = port_get(health, from.id, from.number);
		struct hswitch *sw;
		struct link *link;

		if (!port)
			return hop;
		/* A router without TPP has sent it straight back. */
		if (from.id == row[PATH_SWITCH]) {
			if (port->link->far == FAR_UNKNOWN)
				port->link->far = FAR_OTHER;
			return hop;
		}
		if (witness)
			take_witness(health, port, hop - 1, witness);
		link = join(health, port, row[PATH_SWITCH], row[PATH_IN]);
		sw = switch_get(health, row[PATH_SWITCH]);
		if (!sw)
			return hop;
		if (link) {
			/* A switch lowers the TTL unless the probe is for itself. */
			link->indirect |=
				row[PATH_TTL] + (row[PATH_OUT] <= UINT16_MAX) <
				ttl;
			link->way[side_of(port)].crossed_at = health->now;
			link->heard_at = health->now;
		}
		sw->internal = !hop && !row[PATH_IN];
		if (row[PATH_OUT] > UINT16_MAX)
			return hop + 1;
		sw->routes |= row[PATH_TTL] + 1 == ttl;
		ttl = row[PATH_TTL];
		from = (struct port_key){ sw->id, row[PATH_OUT] };
	}
	if (witness && hop && hop == answer->hop_count &&
	    hop <= HEALTH_MAX_HOPS) {
		struct hport *port = port_get(health, from.id, from.number);

		if (port)
			take_witness(health, port, hop - 1, witness);
	}
	return hop;
}

static bool is_passable(const struct link *link)
{
	return link->far == FAR_SWITCH && link->state != LINK_DEAD &&
	       link->state != LINK_DOWN &&
	       !(link->state == LINK_NEW && link_is_silent(link));
}

/* Lower is better, among the ways of one length. */
static int trouble(const struct hport *via)
{
	const struct hport *before = other_end(via);

	return 4 * link_is_silent(via->link) + 2 * link_has_fault(via->link) +
	       (before->sw && before->sw->fault_before);
}

struct search {
	struct hswitch *first, **last;
};

static void reach(struct search *search, struct hport *to,
		  const struct hswitch *from, bool steered)
{
	struct hswitch *sw = to->sw;
	uint32_t depth = from ? from->depth + 1 : 0;
	const struct link *link = to->link;

	if (depth >= HEALTH_MAX_HOPS ||
	    (sw->depth != UNREACHED && sw->depth != depth))
		return;
	if (sw->depth == UNREACHED) {
		sw->depth = depth;
		sw->least_depth = MIN(sw->least_depth, depth);
		sw->steered_to = steered;
		*search->last = sw;
		search->last = &sw->next;
	}
	if (sw->steered_to == steered &&
	    (!sw->via || trouble(to) < trouble(sw->via))) {
		sw->via = to;
		sw->root = from ? from->root : sw;
	}
	sw->drops_before = MAX(sw->drops_before, MAX(link->way[0].dropped_at,
						     link->way[1].dropped_at));
	sw->drops_before = MAX(sw->drops_before, from ? from->drops_before : 0);
	sw->fault_before |=
		link_has_fault(link) || (from && from->fault_before);
}

static void spread(struct search *search, bool steered)
{
	for (struct hswitch *sw = search->first; sw; sw = sw->next)
		for_each_hport(port, sw)
			if (is_passable(port->link) && other_end(port)->sw &&
			    (!steered ||
			     (port->steerable && !port->link->indirect)))
				reach(search, other_end(port), sw, steered);
}

static void choose_near(struct link *link)
{
	uint32_t cost[2];

	if (!link->end[1] || is_root(link) || link->busy)
		return;
	for (int i = 0; i < 2; i++) {
		const struct hport *port = link->end[i];

		cost[i] = port->sw->depth;
		if (!(port->sw->steered_to && port->steerable &&
		      !link->indirect) &&
		    !(link->witness.peer &&
		      link->witness_end == (unsigned int)i))
			cost[i] = UNREACHED;
	}
	if (cost[!link->near] < cost[link->near]) {
		link->near = !link->near;
		link->near_at = 0;
		aim_redraw(&link->aim);
	}
}

void graph_update(struct health *health)
{
	struct search search = { NULL, &search.first };
	unsigned int roots = 0;

	set_for_each(struct hswitch, sw, &health->switches) {
		sw->via = NULL;
		sw->root = sw->next = NULL;
		sw->depth = UNREACHED;
		sw->steered_to = sw->fault_before = false;
		sw->drops_before = 0;
	}
	for_each_link(link, health) {
		roots += is_root(link);
		if (is_root(link))
			health->first_switch =
				roots == 1 ? link->end[0]->key.number : 0;
		if (is_root(link) && is_passable(link))
			reach(&search, link->end[1], NULL, true);
	}
	spread(&search, true);
	spread(&search, false);
	health->one_root = roots == 1;
	health->watched_count = 0;
	for_each_link(link, health) {
		choose_near(link);
		health->watched_count += link_is_watched(health, link);
	}
	health->graph_stale = false;
}

struct link *link_parent(const struct link *link)
{
	const struct hswitch *sw = link->end[link->near]->sw;

	return sw && sw->via ? sw->via->link : NULL;
}

static void want_before(struct health *health, const struct hswitch *sw)
{
	if (!sw || sw->depth == UNREACHED)
		return;
	for_each_hport(port, sw) {
		const struct hport *before = other_end(port);

		if (!before || (before->sw && before->sw->depth >= sw->depth) ||
		    within(health, port->link->wanted_at, NS_PER_S))
			continue;
		port->link->wanted_at = health->now;
		want_before(health, before->sw);
	}
}

void graph_want_ancestors(struct health *health, const struct link *link)
{
	want_before(health, link->end[link->near]->sw);
}

bool link_is_watched(const struct health *health, const struct link *link)
{
	return health->settings.explore || link->assigned || is_root(link) ||
	       link_has_fault(link) ||
	       within(health, link->wanted_at, LATELY) ||
	       within(health, link->dead_end_at, LATELY) ||
	       (!health->task_count &&
		within(health, link->on_path_at, PATH_MEMORY));
}
