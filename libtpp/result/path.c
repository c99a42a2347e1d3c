// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Picks the queues that a packet met out of any program's result. */
#include <string.h>

#include "queues.h"

static bool read_hop(const struct tpp_hop *hop, struct tpp_path_hop *to)
{
	bool has_switch = false, has_depth = false;

	*to = (struct tpp_path_hop){ .index = hop->index, .load = -1 };
	for (const struct tpp_value *v = hop->values;
	     v < hop->values + hop->count; v++) {
		if (v->absent || v->unnamed)
			continue;
		switch (v->address) {
		case TPP_SWITCH_BASE + TPP_SWITCH_ID:
			to->switch_id = v->word;
			has_switch = true;
			break;
		case TPP_META_BASE + TPP_META_OUT_PORT:
			to->port = v->word;
			break;
		case TPP_LINK_BASE + TPP_LINK_ID:
			if (!has_switch)
				to->switch_id = (uint32_t)v->value >> 16;
			if (!to->port)
				to->port = (uint32_t)v->value & UINT16_MAX;
			has_switch = true;
			break;
		case TPP_QUEUE_BASE + TPP_QUEUE_BYTES:
		case TPP_LINK_BASE + TPP_LINK_QUEUED_BYTES:
			to->bytes = (uint32_t)v->value;
			has_depth = true;
			break;
		case TPP_LINK_BASE + TPP_LINK_TX_LOAD:
			to->load = (float)v->value;
			break;
		default:
			break;
		}
	}
	return has_switch && has_depth;
}

void tpp_flow_read(struct tpp_flow *flow, const struct tpp_record *record)
{
	memcpy(flow->src, record->src, sizeof(record->src));
	memcpy(flow->dst, record->dst, sizeof(record->dst));
	flow->sport = record->sport;
	flow->dport = record->dport;
	flow->proto = record->proto;
}

bool tpp_path_read(struct tpp_path *path, const struct tpp_record *record)
{
	struct tpp_result result;
	struct tpp_hop hop;

	if ((record->kind != TPP_RECORD_RECEIVED &&
	     record->kind != TPP_RECORD_ECHO) ||
	    tpp_result_from_record(&result, record, NULL) ||
	    tpp_result_aggregate(&result) == TPP_OP_SUM)
		return false;
	path->time = record->time;
	path->length = record->length;
	path->switches = result.switches;
	path->partial =
		result.flags & TPP_F_PARTIAL || tpp_result_aggregate(&result);
	tpp_flow_read(&path->flow, record);
	path->count = 0;
	for (unsigned int i = 0; i < result.hops && path->count < TPP_PATH_HOPS;
	     i++)
		if (!tpp_result_hop(&result, i, &hop))
			path->count += read_hop(&hop, &path->hops[path->count]);
	return path->count;
}
