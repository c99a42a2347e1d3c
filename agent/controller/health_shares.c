// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Deals the links anew when the fabric or its watchers change. */
#include <stdlib.h>

#include "health/share.h"
#include "health_shares.h"

#define SILENCE (3 * HEALTH_BEAT + NS_PER_S)
#define DEAL_GAP NS_PER_S

static bool forget_silent(struct health_shares *shares, uint64_t now)
{
	size_t before = json_object_size(shares->heard);
	const char *node;
	json_t *time;
	void *next;

	json_object_foreach_safe(shares->heard, next, node, time)
	{
		if (now - (uint64_t)json_integer_value(time) > SILENCE)
			json_object_del(shares->heard, node);
	}
	return json_object_size(shares->heard) != before;
}

static void deal(struct health_shares *shares, const struct fabric *fabric)
{
	bool *watches = calloc(fabric->node_count + 1, sizeof(*watches));
	struct health_share *each;

	for (size_t i = 0; watches && i < fabric->node_count; i++)
		watches[i] =
			json_object_get(shares->heard, fabric->nodes[i].name);
	each = watches ? health_shares_new(fabric, watches) : NULL;
	shares->stale = !each;
	json_decref(shares->dealt);
	shares->dealt = json_object();
	for (size_t i = 0; each && i < fabric->node_count; i++)
		if (watches[i])
			json_object_set_new(shares->dealt,
					    fabric->nodes[i].name,
					    health_share_to_json(&each[i]));
	health_shares_free(each, fabric->node_count);
	free(watches);
}

json_t *health_shares_answer(struct health_shares *shares,
			     struct controller *controller, const char *node)
{
	const struct fabric *fabric;
	uint64_t now = now_ns();
	struct tpp_error err;

	shares->heard = shares->heard ?: json_object();
	shares->stale |= !json_object_get(shares->heard, node);
	json_object_set_new(shares->heard, node, json_integer((json_int_t)now));
	if (now - shares->dealt_at >= DEAL_GAP) {
		shares->stale |= forget_silent(shares, now);
		if (shares->stale &&
		    controller_fabric(controller, &fabric, &err))
			broker_complain(&err);
		else if (shares->stale)
			deal(shares, fabric);
		shares->dealt_at = now_ns();
	}
	return json_incref(json_object_get(shares->dealt, node));
}
