/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Choosing among a switch's uplinks. The switch has already picked one by its
 * hash; we find the group that this belongs to, and may send the packet out of
 * another. A policy is a score for each uplink, in tpp_uplink_weigh(), and a
 * time to choose again, in tpp_may_replace(). On a tie a flow stays where it is.
 */
#ifndef TPP_CORE_UPLINK_H
#define TPP_CORE_UPLINK_H

#include "../packet/entries.h"
#include "../steer/flow_table.h"
#include "booking.h"
#include "hula.h"
#include "monitor.h"
#include "shortest_queue.h"
#include "../steer/steer.h"

enum {
	TPP_BY_FIRST, /* for P4TE, by queue group */
	TPP_BY_COLOUR,
};

TPP_INLINE const struct tpp_uplink *tpp_uplink_at(const struct tpp_group *group,
						  __u32 i)
{
	return &group->uplink[tpp_index(i, TPP_MAX_UPLINKS)];
}

/* NULL unless the uplink can take now whatever fitted the switch's own choice. */
TPP_INLINE struct tpp_port *
tpp_uplink_port(tpp_ctx_t *c, const struct tpp_uplink *uplink, __u32 mtu)
{
	struct tpp_port *port = tpp_env_port(c, uplink->ifindex);

	if (!port || port->role != TPP_ROLE_FABRIC || port->mtu < mtu ||
	    !(port->status & TPP_LINK_CARRIER))
		return NULL;
	return port;
}

TPP_INLINE void tpp_choice_offer(struct tpp_work *w, int by, __u32 i,
				 __u64 score, __u32 colour)
{
	if (score >= w->choice.score[by])
		return;
	w->choice.score[by] = score;
	w->choice.best[by] = i + 1;
	w->choice.colour[by] = colour;
}

/* Scores one uplink; less is better. Returns whether there are no more. */
TPP_FUNC int tpp_uplink_weigh(tpp_ctx_t *c, struct tpp_work *w, __u32 i)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	const struct tpp_uplink *uplink;
	const struct tpp_group *group;
	struct tpp_port *port;
	__u64 tie = 0, first;

	if (TPP_UNSET(w) || !sw)
		return true;
	group = tpp_env_group(c, w->choice.group);
	if (!group || i >= group->count)
		return true;
	uplink = tpp_uplink_at(group, i);
	w->choice.has_native |= uplink->ifindex == w->choice.native;
	port = tpp_uplink_port(c, uplink, w->choice.mtu);
	/* The switch's own choice needs no address from us. */
	if (!port || (port->kind == TPP_PORT_ROUTED &&
		      port->ifindex != w->choice.native &&
		      !tpp_mac_known((const struct tpp_mac *)uplink->mac)))
		return false;
	if (port->ifindex != w->choice.in_use)
		tie = (__u32)tpp_key_hash(tpp_mix(w->choice.seed, i)) | 1;
	if (sw->te.policy == TPP_UPLINK_LETFLOW) {
		first = tpp_env_random();
	} else if (sw->te.policy == TPP_UPLINK_LEAST_LOADED) {
		first = tpp_usage(c, w, sw, port);
	} else if (sw->te.policy == TPP_UPLINK_HULA) {
		first = tpp_hula_score(uplink, port);
	} else if (sw->te.policy == TPP_UPLINK_SHORTEST_QUEUE) {
		first = (__u32)tpp_port_wait(c, w, port->slot, 0);
	} else {
		tpp_monitor(c, w, port->slot, 0);
		first = tpp_queue_group(&port->te);
		tpp_choice_offer(w, TPP_BY_COLOUR, i,
				 (__u64)port->te.colour << 32 | tie,
				 port->te.colour);
	}
	tpp_choice_offer(w, TPP_BY_FIRST, i, first << 32 | tie,
			 port->te.colour);
	return false;
}

static __attribute__((unused)) long tpp_uplink_step(__u32 i, struct tpp_loop *l)
{
	return !!tpp_uplink_weigh(l->c, l->w, i);
}

/* Algorithm 2 of the P4TE paper, once each measure has its best uplink. */
TPP_INLINE __u32 tpp_p4te_pick(const struct tpp_work *w, bool large)
{
	bool by_colour = large ? w->choice.colour[TPP_BY_COLOUR] == TPP_GREEN :
				 w->choice.colour[TPP_BY_FIRST] != TPP_GREEN;

	return by_colour ? w->choice.best[TPP_BY_COLOUR] :
			   w->choice.best[TPP_BY_FIRST];
}

/* Gives the flow of w->pkt, which the switch sent to `port`, an uplink or none. */
TPP_FUNC int tpp_flow_place(tpp_ctx_t *c, struct tpp_work *w,
			    struct tpp_flow_entry *flow,
			    const struct tpp_port *port, __u32 large)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	struct tpp_loop loop = { c, w };
	const struct tpp_group *group;
	__u32 in_use, path;

	if (TPP_UNSET(w) || TPP_UNSET(flow) || TPP_UNSET(port) || !sw)
		return 0;
	in_use = flow->path ? flow->ifindex : port->ifindex;
	tpp_zero(&w->choice, sizeof(w->choice));
	w->choice.score[0] = w->choice.score[1] = ~0ULL;
	w->choice.group = flow->group;
	w->choice.in_use = in_use;
	w->choice.native = port->ifindex;
	w->choice.mtu = port->mtu;
	w->choice.seed = w->flow_place;
	tpp_repeat(TPP_MAX_UPLINKS, tpp_uplink_step, &loop);
	path = sw->te.policy == TPP_UPLINK_P4TE ? tpp_p4te_pick(w, large) :
						  w->choice.best[TPP_BY_FIRST];
	group = tpp_env_group(c, flow->group);
	/* A rule or table that we do not see has sent it elsewhere. */
	flow->path = group && w->choice.has_native ? path : 0;
	if (!group || !flow->path)
		return 0;
	flow->ifindex = tpp_uplink_at(group, path - 1)->ifindex;
	if (flow->bytes && flow->ifindex != in_use)
		tpp_count(w, FLOWLETS_MOVED);
	return 0;
}

/* The group that the switch's own choice, `port`, belongs to; or 0. */
TPP_FUNC int tpp_group_find(tpp_ctx_t *c, struct tpp_work *w,
			    const struct tpp_port *port)
{
	const struct tpp_entry *route;

	if (TPP_UNSET(w) || TPP_UNSET(port))
		return 0;
	if (port->kind != TPP_PORT_ROUTED)
		return TPP_BRIDGED_GROUP;
	route = tpp_entry_find(c, w, port);
	return route ? route->group : 0;
}

TPP_INLINE bool tpp_may_replace(const struct tpp_switch *sw, struct tpp_work *w,
				const struct tpp_flow_entry *flow)
{
	/* TCP mends the little reordering that is left; others may not. */
	if (sw->te.policy == TPP_UPLINK_SHORTEST_QUEUE &&
	    flow->proto == TPP_PROTO_TCP)
		return true;
	if (flow->bytes &&
	    (sw->te.policy == TPP_UPLINK_LEAST_LOADED ||
	     w->now < flow->last + sw->te.gap_us * TPP_NS_PER_US))
		return false;
	return tpp_counted(w, FLOWLETS, true);
}

/* The flow's uplink, if that is still what it was chosen as, and can be used. */
TPP_INLINE const struct tpp_uplink *
tpp_uplink_held(tpp_ctx_t *c, const struct tpp_flow_entry *flow, __u32 mtu)
{
	const struct tpp_group *group = tpp_env_group(c, flow->group);
	const struct tpp_uplink *uplink;

	if (!group || !flow->path || flow->path > group->count)
		return NULL;
	uplink = tpp_uplink_at(group, flow->path - 1);
	if (uplink->ifindex != flow->ifindex ||
	    !tpp_uplink_port(c, uplink, mtu))
		return NULL;
	return uplink;
}

TPP_INLINE int tpp_uplink_send(tpp_ctx_t *c, struct tpp_work *w,
			       const struct tpp_uplink *uplink)
{
	const struct tpp_port *to = tpp_env_port(c, uplink->ifindex);
	struct tpp_mac next = *(const struct tpp_mac *)uplink->mac;

	if (!to)
		return TPP_PASS;
	if (to->kind == TPP_PORT_ROUTED &&
	    (!tpp_mac_known(&next) ||
	     tpp_send_by(c, w, to->ifindex, &next, &to->mac) != TPP_REDIRECT))
		return TPP_PASS;
	w->redirect = to->ifindex;
	return tpp_counted(w, STEERED, TPP_REDIRECT);
}

/* Returns TPP_REDIRECT if w->pkt should leave by another uplink than `port`. */
TPP_INLINE int tpp_uplink_follow(tpp_ctx_t *c, struct tpp_work *w,
				 struct tpp_flow_entry *flow,
				 const struct tpp_port *port, __u32 large)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	const struct tpp_uplink *uplink;
	__u32 version;

	if (!sw)
		return TPP_PASS;
	version = sw->te_version + sw->stages[TPP_STAGE_ROUTE].version;
	if (flow->version != version) {
		tpp_read_barrier();
		flow->group = tpp_group_find(c, w, port);
		flow->version = version;
	}
	if (!flow->group)
		return TPP_PASS;
	uplink = tpp_uplink_held(c, flow, port->mtu);
	if (tpp_may_replace(sw, w, flow) ||
	    (flow->path ? !uplink : !(port->status & TPP_LINK_CARRIER))) {
		tpp_flow_place(c, w, flow, port, large);
		uplink = tpp_uplink_held(c, flow, port->mtu);
	}
	/* Never back where it came from, which a bridge would take for a move. */
	if (!uplink || uplink->ifindex == port->ifindex ||
	    uplink->ifindex == tpp_pkt_in_ifindex(c))
		return TPP_PASS;
	return tpp_uplink_send(c, w, uplink);
}

#endif /* TPP_CORE_UPLINK_H */
