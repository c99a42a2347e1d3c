// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Why a flow was refused, in words. */
#include <stdio.h>

#include <tpp/units.h>

#include "admit.h"

#define PLACE_LEN (2 * NETWORK_NAME_LEN + 32)

#define tell(text, ...) tpp_error_set(text, 0, 0, __VA_ARGS__)

static void explain_delay(const struct flow *flow, const struct flow *late,
			  struct tpp_error *text)
{
	char time[TPP_TEXT_LEN];

	tpp_time_format(late->demand.delay, time);
	if (late == flow)
		tell(text,
		     "its packets could take longer than %s; allow more delay, or ask for a lower rate or burst",
		     time);
	else
		tell(text,
		     "it would break the bound of %s that '%s' was promised; ask for a lower rate or burst",
		     time, late->name ?: "another flow");
}

static void explain_port(const struct allocation *allocation,
			 const struct obstacle *why, struct tpp_error *text)
{
	const struct network *network = allocation->network;
	const struct network_arc *arc = &network->arcs[why->arc];
	char place[PLACE_LEN], amount[TPP_TEXT_LEN], whole[TPP_TEXT_LEN];

	snprintf(place, sizeof(place), "the link from %s to %s",
		 network->nodes[arc->from].name, network->nodes[arc->to].name);
	tpp_rate_format(arc->capacity, whole);
	if (why->kind == NO_CAPACITY)
		tell(text,
		     "the capacity of %s is unknown; give its port one in tppd's configuration",
		     place);
	else if (why->kind == NO_HEADROOM)
		tell(text,
		     "wrapped packets need an MTU of %u, and %s has %u; raise that, state a smaller --packet, or reserve for '-p tcp' only",
		     (unsigned int)why->amount, place, network_mtu(arc));
	else if (why->kind == NO_CLASSES)
		tell(text,
		     "%s runs a release without fixed bounds; upgrade it, or ask for '--bound worst'",
		     network->nodes[arc->from].name);
	else if (why->kind == OTHER_BOUNDS)
		tell(text,
		     "%s has reservations %s, and the two kinds cannot share a link; ask for '--bound %s'",
		     place,
		     why->amount ? "with fixed bounds" :
				   "whose bounds are not fixed",
		     why->amount ? "fixed" : "worst");
	else if (why->kind == NO_CLASS)
		tell(text,
		     "no deadline class of %s has room for its peak rate and burst; ask for less",
		     place);
	else if (why->kind == NO_BANDWIDTH)
		tell(text,
		     "%s has %s of its %s free; ask for less, or release something",
		     place, tpp_rate_format(why->amount, amount), whole);
	else if (why->kind == NO_SCHEDULE)
		tell(text,
		     "no schedule fits the peak rates and guard bands into the %s of %s; ask for less",
		     whole, place);
	else
		tell(text,
		     "bursts could overflow the %s buffer of %s; ask for a lower rate or burst",
		     tpp_size_format(allocation->settings.buffer, amount),
		     place);
}

void obstacle_explain(const struct allocation *allocation,
		      const struct flow *flow, const struct obstacle *why,
		      struct tpp_error *text)
{
	const struct network_node *nodes = allocation->network->nodes;
	char time[TPP_TEXT_LEN];

	if (why->kind == NO_RECEIVER) {
		tell(text, "the tppd that receives for %s has been stopped",
		     nodes[flow->demand.to].name);
		return;
	}
	if (why->kind == NO_PATH)
		tell(text, "no path leads from %s to %s",
		     nodes[flow->demand.from].name,
		     nodes[flow->demand.to].name);
	else if (why->kind == TOO_LONG)
		tell(text, "the path has %u links, and a route holds %d",
		     (unsigned int)why->amount, ALLOCATION_MAX_HOPS);
	else if (why->kind == TOO_FAR)
		tell(text,
		     "even an idle path could take %s; allow more delay than that",
		     tpp_time_format(why->amount, time));
	else if (why->kind == TOO_SLOW)
		explain_delay(flow, why->flow, text);
	else
		explain_port(allocation, why, text);
	if (flow->choice_count > 1)
		tell(text, "none of %d paths fits. On the shortest, %s",
		     flow->choice_count, text->message);
}
