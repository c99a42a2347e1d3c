// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Chooses the address, the flow and the source route of a probe. */
#include "engine.h"

void aim_redraw(struct aim *aim)
{
	aim->peer = NULL;
	aim->proven = false;
}

static struct peer *any_peer(struct health *health)
{
	size_t count = health->peers.count - !!health->own;
	uint32_t skip = count ? draw(health, count) : 0;

	set_for_each(struct peer, peer, &health->peers)
		if (!peer->is_own && !skip--)
			return peer;
	return NULL;
}

static bool leads_to(const struct health *health, const struct aim *aim,
		     uint32_t root)
{
	const struct peer *peer = aim->peer;

	return peer && ((health->one_root && !peer->is_own) ||
			peer->flows[peer->is_own ? 0 : aim->flow].root == root);
}

/*
 * This box's own address comes first. A switch routes a probe before it steers it, and
 * with that address the port that it picks is on the way home, which must work anyway.
 * Every other draw takes a peer, since a strict rp_filter lets no such answer home.
 */
static bool aim_at(struct health *health, struct aim *aim, uint32_t root)
{
	for (int tries = 0; !leads_to(health, aim, root); tries++) {
		if (tries == PROBE_FLOWS)
			return false;
		aim->peer = aim->draws++ % 2 ? any_peer(health) : health->own;
		aim->flow = draw(health, PROBE_FLOWS);
		aim->proven = false;
	}
	return true;
}

bool course_to_switch(struct health *health, const struct hswitch *sw,
		      struct aim *aim, struct course *course)
{
	if (!sw->steered_to || !sw->via || !aim_at(health, aim, sw->root->id))
		return false;
	course->aim = *aim;
	course->length = sw->depth;
	course->hop = (int)sw->depth;
	while (sw->depth) {
		const struct hport *before =
			sw->via ? other_end(sw->via) : NULL;

		if (!before)
			return false;
		sw = before->sw;
		course->route[sw->depth] = before->key.number;
	}
	return true;
}

static bool by_witness(const struct link *link, struct course *course)
{
	if (!link->witness.peer || link->witness_end != link->near)
		return false;
	*course = (struct course){ .aim = link->witness,
				   .hop = (int)link->witness_hop };
	return true;
}

bool course_across(struct health *health, struct link *link,
		   struct course *course)
{
	const struct hport *near = link->end[link->near];

	if (is_root(link)) {
		if (!aim_at(health, &link->aim, near->key.number))
			return false;
		*course = (struct course){ .aim = link->aim, .hop = -1 };
		return true;
	}
	if (!near->steerable || link->indirect ||
	    !course_to_switch(health, near->sw, &link->aim, course))
		return by_witness(link, course);
	course->route[course->length++] = near->key.number;
	return true;
}

bool course_to_near(struct health *health, struct link *link,
		    struct course *course)
{
	const struct hport *near = link->end[link->near];
	struct aim aim = { .draws = draw(health, 2) };

	if ((!near->steerable || link->indirect) && by_witness(link, course))
		return true;
	return course_to_switch(health, near->sw, &aim, course);
}

/* A neighbour of the first switch, whose only use is to turn a probe back. */
static const struct hport *spare_port(const struct hswitch *root,
				      const struct hport *from)
{
	for_each_hport(port, root)
		if (port->steerable && port->link != from->link &&
		    port->link->far == FAR_SWITCH &&
		    port->link->state == LINK_UP && !is_root(port->link) &&
		    !link_has_fault(port->link))
			return port;
	return NULL;
}

static bool leads_through(const struct hswitch *sw, const struct link *link)
{
	for (; sw && sw->via; sw = other_end(sw->via)->sw)
		if (sw->via->link == link)
			return true;
	return false;
}

bool course_one_way(struct health *health, const struct hport *from,
		    const struct hswitch *to, struct aim *aim,
		    struct course *course, unsigned int *last)
{
	if (!from->steerable || !to->steered_to || !to->via ||
	    leads_through(from->sw, from->link) ||
	    leads_through(to, from->link) ||
	    !course_to_switch(health, from->sw, aim, course))
		return false;
	course->route[course->length++] = from->key.number;
	if (!to->depth) {
		const struct hport *spare = spare_port(to, from);

		if (!spare)
			return false;
		course->route[course->length++] = spare->key.number;
	}
	for (; to->depth; to = other_end(to->via)->sw) {
		if (!to->via || !to->via->steerable)
			return false;
		course->route[course->length++] = to->via->key.number;
	}
	*last = course->length;
	return true;
}
