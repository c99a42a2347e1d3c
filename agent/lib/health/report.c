// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Copies the engine's state out as findings, and notes the flows that fill queues. */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <tpp/units.h>

#include "engine.h"

#define ALIVE_TIME (3 * NS_PER_S)
#define UNKNOWN_LENGTH 1500

/* Two ports that are the only ones never to have answered are taken for one link. */
static const struct hport *likely_far_end(const struct health *health,
					  const struct link *link)
{
	const struct hport *found = NULL;

	for_each_link(other, health) {
		if (other == link || other->far != FAR_UNKNOWN ||
		    !link_is_silent(other))
			continue;
		if (found || other->end[0]->sw == link->end[0]->sw)
			return NULL;
		found = other->end[0];
	}
	return found;
}

static void describe_end(const struct health *health, const struct link *link,
			 unsigned int side, struct health_end *end)
{
	static const uint8_t unknown[16];
	const struct hport *port = link->end[side];
	const uint8_t *addr =
		port && health->own ? health->own->addr : link->host;
	char text[TPP_TEXT_LEN];

	if (!port && link->state == LINK_DEAD && link->far == FAR_UNKNOWN)
		port = likely_far_end(health, link);
	if (port && port->sw) {
		label_of(health, port, end);
		return;
	}
	end->is_host = port || link->far == FAR_HOST;
	if (memcmp(addr, unknown, sizeof(unknown)) != 0)
		snprintf(end->name, sizeof(end->name), "%s",
			 tpp_ip_format(addr, text));
}

static enum health_kind state_of(const struct health *health,
				 const struct link *link, unsigned int from)
{
	const struct verdict *own = &link->way[from].verdict,
			     *other = &link->way[!from].verdict;

	if (own->kind || (other->kind && !other->direction_known))
		return own->kind ?: other->kind;
	if (link->state == LINK_DEAD)
		return other->kind ? HEALTH_OK : HEALTH_UNKNOWN;
	return link->state == LINK_UP &&
			       within(health, link->answered_at,
				      ALIVE_TIME + 3 * health->period) ?
		       HEALTH_OK :
		       HEALTH_UNKNOWN;
}

static void add_link(const struct health *health, const struct link *link,
		     unsigned int from, struct health_link *out)
{
	const struct way *way = &link->way[from];

	describe_end(health, link, from, &out->from);
	describe_end(health, link, !from, &out->to);
	out->state = state_of(health, link, from);
	out->counted = link_is_counted(health, link);
	out->sent = out->counted ? way->sent_total : link->pings.sent_total;
	out->lost = out->counted		     ? way->wire.total :
		    way->verdict.kind == HEALTH_LOSS ? link->pings.lost_total :
						       0;
	out->drops = way->drops;
	out->loss = out->counted ? deficit_share(&way->wire) : 0;
	if (way->verdict.kind == HEALTH_LOSS && !isnan(way->verdict.loss))
		out->loss = way->verdict.loss;
	if (way->verdict.kind == HEALTH_BLACKHOLE && link->state == LINK_DEAD)
		out->loss = 1;
	out->load = way->load < 0 ? NAN : way->load;
}

static void add_fault(const struct health *health,
		      const struct verdict *verdict,
		      const struct health_link *link, struct health_fault *out)
{
	*out = (struct health_fault){ .kind = verdict->kind,
				      .from = link->from,
				      .to = link->to,
				      .direction_known =
					      verdict->direction_known,
				      .loss = verdict->loss,
				      .age_ns = health->now - verdict->since };
	snprintf(out->detail, sizeof(out->detail), "%s", verdict->detail ?: "");
}

static void add_queue(const struct way *way, const struct health_link *link,
		      struct health_queue *out)
{
	struct tpp_tally flows =
		way->flows ? *way->flows : (struct tpp_tally){ 0 };

	*out = (struct health_queue){ .from = link->from,
				      .to = link->to,
				      .drops = way->full_drops,
				      .peak_bytes = way->full_peak,
				      .load = link->load,
				      .flow_count = flows.count };
	tpp_tally_sort(&flows);
	for (unsigned int i = 0; i < flows.count; i++)
		out->flows[i] =
			(struct health_flow){ flows.shares[i].flow,
					      (double)flows.shares[i].bytes /
						      (double)flows.total };
}

static bool is_full(const struct health *health, const struct way *way)
{
	return within(health, way->full_at, LATELY) &&
	       !(way->verdict.kind == HEALTH_LOSS && way->early_drops);
}

static bool is_listed(const struct health *health, const struct link *link)
{
	if (is_root(link) && (!link->end[1] || link->end[1]->sw->internal))
		return false;
	return link_has_fault(link) ||
	       (link_is_watched(health, link) &&
		(link->far == FAR_SWITCH || link->far == FAR_HOST ||
		 (link->far == FAR_UNKNOWN && link_is_silent(link))));
}

static int compare_ends(const struct health_end *a, const struct health_end *b)
{
	return cmp_int(a->switch_id, b->switch_id) ?: cmp_int(a->port, b->port);
}

#define DEFINE_ORDER(type)                                              \
	static int order_##type##s(const void *left, const void *right) \
	{                                                               \
		const struct health_##type *a = left, *b = right;       \
		return compare_ends(&a->from, &b->from) ?:              \
			       compare_ends(&a->to, &b->to);            \
	}

DEFINE_ORDER(link)
DEFINE_ORDER(fault)
DEFINE_ORDER(queue)

static int order_peers(const void *a, const void *b)
{
	return memcmp(((const struct health_peer *)a)->addr,
		      ((const struct health_peer *)b)->addr, 16);
}

static int make_room(const struct health *health, struct health_findings *out)
{
	size_t links = 1, faults = 1, queues = 1;

	for_each_link(link, health) {
		for (int i = 0; i < 2 && is_listed(health, link); i++) {
			links++;
			faults += !!link->way[i].verdict.kind;
			queues += is_full(health, &link->way[i]);
		}
	}
	out->links = calloc(links, sizeof(*out->links));
	out->faults = calloc(faults, sizeof(*out->faults));
	out->queues = calloc(queues, sizeof(*out->queues));
	out->peers = calloc(health->peers.count + 1, sizeof(*out->peers));
	if (out->links && out->faults && out->queues && out->peers)
		return 0;
	health_findings_free(out);
	return -ENOMEM;
}

int health_findings(const struct health *health, struct health_findings *out)
{
	*out = (struct health_findings){ .age_ns = health->now - health->began,
					 .probes = health->probes,
					 .probe_bytes = health->probe_bytes };
	if (make_room(health, out))
		return -ENOMEM;
	for_each_link(link, health) {
		for (unsigned int from = 0; from < 2 && is_listed(health, link);
		     from++) {
			struct health_link *row =
				&out->links[out->link_count++];
			const struct way *way = &link->way[from];

			add_link(health, link, from, row);
			if (way->verdict.kind)
				add_fault(health, &way->verdict, row,
					  &out->faults[out->fault_count++]);
			if (is_full(health, way))
				add_queue(way, row,
					  &out->queues[out->queue_count++]);
		}
	}
	set_for_each(struct peer, peer, &health->peers) {
		struct health_peer *row = &out->peers[out->peer_count];

		if (peer->is_own)
			continue;
		*row = (struct health_peer){
			.alive = within(health, peer->answered_at,
					ALIVE_TIME + 3 * health->period),
			.rtt_ns = peer->rtt,
			.sent = peer->sent,
			.answered = peer->answered,
		};
		for (int i = 0; i < PROBE_FLOWS; i++)
			row->dead_flows += peer->flows[i].dead_walks > 0;
		memcpy(row->addr, peer->addr, sizeof(row->addr));
		out->peer_count++;
	}
	qsort(out->links, out->link_count, sizeof(*out->links), order_links);
	qsort(out->faults, out->fault_count, sizeof(*out->faults),
	      order_faults);
	qsort(out->queues, out->queue_count, sizeof(*out->queues),
	      order_queues);
	qsort(out->peers, out->peer_count, sizeof(*out->peers), order_peers);
	return 0;
}

bool health_sees_full_queue(const struct health *health)
{
	return within(health, health->full_at, LATELY);
}

void health_take_result(struct health *health, const struct tpp_record *record)
{
	struct tpp_path path;

	if (!health_sees_full_queue(health) || !tpp_path_read(&path, record))
		return;
	for (unsigned int i = 0; i < path.count; i++) {
		const struct port_key key = { path.hops[i].switch_id,
					      path.hops[i].port };
		const struct hport *port = set_find(&health->ports, &key);
		struct way *way = port ? &port->link->way[side_of(port)] : NULL;

		if (!way || !path.hops[i].bytes || !is_full(health, way))
			continue;
		way->flows = way->flows ?: calloc(1, sizeof(*way->flows));
		if (way->flows)
			tpp_tally_add(way->flows, &path.flow,
				      path.length ?: UNKNOWN_LENGTH);
	}
}
