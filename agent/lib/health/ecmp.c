// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Finds a working link that is on a shortest path to a peer, and that no flow takes. */
#include <math.h>

#include "engine.h"

#define CHANCE 0.00001 /* at most, that a fair hash would have left it out */
#define HOLD  \
	(30 * \
	 NS_PER_S) /* for routing to take up a link that has just come up */
#define EAGER_HOLD NS_PER_S
#define BUSY_LOAD 0.01

static bool joins_switches(const struct hport *port)
{
	return port->link->far == FAR_SWITCH && port->link->state == LINK_UP &&
	       !is_root(port->link) && !port->link->indirect;
}

static void measure_from(struct health *health, struct hswitch *last)
{
	struct hswitch **tail = &last->next;

	set_for_each(struct hswitch, sw, &health->switches) {
		sw->distance = UNREACHED;
		sw->next = NULL;
	}
	last->distance = 0;
	for (struct hswitch *sw = last; sw; sw = sw->next) {
		for_each_hport(port, sw) {
			struct hswitch *far = joins_switches(port) ?
						      other_end(port)->sw :
						      NULL;

			if (!far || far->distance != UNREACHED)
				continue;
			far->distance = sw->distance + 1;
			*tail = far;
			tail = &far->next;
		}
	}
}

/* Flows that leave this switch by this port, or by any if it is 0. */
static unsigned int flows_by(const struct peer *peer, uint32_t id,
			     uint32_t number)
{
	unsigned int count = 0;

	for (int i = 0; i < PROBE_FLOWS; i++)
		for (unsigned int hop = 0; hop < peer->flows[i].length; hop++)
			count += peer->flows[i].hops[hop].id == id &&
				 (!number ||
				  peer->flows[i].hops[hop].number == number);
	return count;
}

static bool is_member(const struct hport *port)
{
	return port->steerable && joins_switches(port) &&
	       other_end(port)->sw->distance + 1 == port->sw->distance;
}

/* Returns whether the switch has such a link, and marks it if that is `sure`. */
static bool check_switch(struct health *health, const struct peer *peer,
			 const struct hswitch *sw, bool sure)
{
	unsigned int flows = flows_by(peer, sw->id, 0), members = 0, used = 0,
		     on_members = 0;
	bool found = false;
	double busiest = 0;

	for_each_hport(port, sw) {
		unsigned int count =
			is_member(port) ?
				flows_by(peer, sw->id, port->key.number) :
				0;

		members += is_member(port);
		used += count > 0;
		on_members += count;
		if (count)
			busiest = MAX(busiest,
				      port->link->way[side_of(port)].load);
	}
	health->splits |= used > 1;
	if (!flows || on_members < flows || used == members ||
	    members * pow(1 - 1.0 / members, flows) > CHANCE)
		return false;
	for_each_hport(port, sw) {
		struct way *way = &port->link->way[side_of(port)];

		if (!is_member(port) ||
		    flows_by(peer, sw->id, port->key.number))
			continue;
		/* Where switches hash addresses only, other hosts' flows may well take it. */
		port->link->wanted_at = health->now;
		if (!health->splits && (busiest < BUSY_LOAD || way->load < 0 ||
					way->load > busiest * BUSY_LOAD))
			continue;
		found = true;
		if (sure) {
			way->unused_at = health->now;
			way->unused_flows = flows;
			way->routed_peer = peer;
		}
	}
	return found;
}

/* The one switch that the peer is on; NULL unless every flow has arrived by it. */
static struct hswitch *last_switch(const struct health *health,
				   const struct peer *peer)
{
	uint32_t id = 0;

	for (int i = 0; i < PROBE_FLOWS; i++) {
		const struct peer_flow *flow = &peer->flows[i];

		if (!flow->length ||
		    (id && flow->hops[flow->length - 1].id != id))
			return NULL;
		id = flow->hops[flow->length - 1].id;
	}
	return set_find(&health->switches, &id);
}

static void check_peer(struct health *health, struct peer *peer)
{
	bool sure = peer->unused_since &&
		    !within(health, peer->unused_since,
			    health->settings.eager ? EAGER_HOLD : HOLD);
	struct hswitch *last = last_switch(health, peer);
	bool found = false;

	if (last) {
		measure_from(health, last);
		set_for_each(struct hswitch, sw, &health->switches)
			if (sw->on_path_at && sw->distance &&
			    sw->distance != UNREACHED)
				found |= check_switch(health, peer, sw,
						      sure && !peer->sweep);
	}
	if (found && !sure)
		health->suspect_at = health->now;
	if (!found) {
		peer->unused_since = 0;
	} else if (!peer->unused_since) {
		/* The paths may be older than the link. */
		peer->unused_since = health->now;
		peer->sweep = PROBE_FLOWS;
	}
}

struct hport *ecmp_blocked_exit(struct health *health, const struct peer *peer,
				const struct hport *in)
{
	struct hswitch *last = NULL;
	struct hport *found = NULL;

	for (const struct peer_flow *flow = peer->flows;
	     flow < peer->flows + PROBE_FLOWS; flow++)
		if (flow->arrived && flow->length)
			last = set_find(&health->switches,
					&flow->hops[flow->length - 1].id);
	if (last)
		measure_from(health, last);
	for_each_hport(port, in->sw) {
		if (port == in || !joins_switches(port) ||
		    (last && !is_member(port)) ||
		    flows_by(peer, port->key.id, port->key.number))
			continue;
		if (found)
			return NULL;
		found = port;
	}
	return found;
}

void ecmp_update(struct health *health)
{
	set_for_each(struct peer, peer, &health->peers)
		if (!peer->is_own)
			check_peer(health, peer);
}
