// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The keys of a request. Commands link this file alone, so it uses no graph. */
#include <string.h>

#include "claim.h"

#define MIN_PACKET 68
#define MAX_PACKET 65535

static const char *const bound_names[] = DEMAND_BOUND_NAMES;

#define FIELD(member) .offset = offsetof(struct demand_text, member)
#define RATES .min = TPP_SLOTS_MIN_RATE, .max = TPP_SLOTS_MAX_RATE
static const struct doc_key keys[DEMAND_KEYS] = {
	{ "from", doc_string, FIELD(from), .required = true,
	  .max = NETWORK_NAME_LEN - 1 },
	{ "to", doc_string, FIELD(to), .required = true,
	  .max = NETWORK_NAME_LEN - 1 },
	{ "rate", doc_rate, FIELD(demand.rate), .required = true, RATES },
	{ "delay", doc_time, FIELD(demand.delay), .required = true,
	  .min = DEMAND_MIN_DELAY, .max = DEMAND_MAX_DELAY },
	{ "qos", doc_number, FIELD(demand.qos), .max = RESERVATION_MAX_QOS },
	{ "bound", doc_word, FIELD(demand.bound), .max = BOUND_FIXED,
	  .words = bound_names },
	{ "burst", doc_size, FIELD(demand.burst), .min = DEMAND_MIN_BURST,
	  .max = DEMAND_MAX_BURST },
	{ "peak", doc_rate, FIELD(demand.peak), RATES },
	{ "peaks", doc_number, FIELD(demand.peaks), .min = 1,
	  .max = DEMAND_ALL_PEAKS },
};

void demand_keys(struct doc_key *table)
{
	memcpy(table, keys, sizeof(keys));
}

int claim_read_terms(struct claim *claim, const json_t *request, bool whole,
		     struct tpp_error *err)
{
	struct doc_key table[] = {
		[DEMAND_KEYS] = { "filter", doc_string,
				  offsetof(struct claim, filter),
				  .max = TPP_MAX_FILTER_LEN - 1 },
		{ "packet", doc_size, offsetof(struct claim, packet),
		  .min = MIN_PACKET, .max = MAX_PACKET },
		{ "ipv6", doc_bool, .offset = offsetof(struct claim, ipv6) },
		{ 0 },
	};
	const yaml_node_t *root;
	struct doc doc;
	int ret = doc_from_json(&doc, request, err);

	if (ret)
		return ret;
	demand_keys(table);
	for (size_t i = 0; i < DEMAND_KEYS; i++)
		table[i].required &= whole;
	memset(claim, 0, sizeof(*claim));
	ret = doc_root(&doc, &root) ?: doc_mapping(&doc, root, table, claim);
	doc_free(&doc);
	return ret;
}
