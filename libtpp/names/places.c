// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Finds the switches and ports that a result speaks of. */
#include <netinet/in.h>
#include <string.h>

#include "names.h"

static void take_link(uint32_t *id, uint32_t *port,
		      const struct tpp_value *link)
{
	*id = *id ?: (uint32_t)link->value >> 16;
	*port = *port ?: (uint32_t)link->value & UINT16_MAX;
}

struct tpp_hop_place tpp_hop_place(const struct tpp_value *values,
				   unsigned int count)
{
	struct tpp_hop_place place = { 0 };

	for (const struct tpp_value *v = values; v < values + count; v++) {
		if (v->absent || v->unnamed)
			continue;
		if (v->address == TPP_SWITCH_BASE + TPP_SWITCH_ID)
			place.id = v->word;
		else if (v->address == TPP_META_BASE + TPP_META_IN_PORT)
			place.in_port = v->word;
		else if (v->address == TPP_META_BASE + TPP_META_OUT_PORT)
			place.out_port = v->word;
		else if (v->address == TPP_LINK_BASE + TPP_LINK_ID)
			take_link(&place.id, &place.out_port, v);
		else if (v->address == TPP_IN_LINK_BASE + TPP_LINK_ID)
			take_link(&place.id, &place.in_port, v);
	}
	return place;
}

const uint8_t *tpp_record_far_end(const struct tpp_record *record)
{
	if (record->kind == TPP_RECORD_ECHO)
		return record->dst;
	return record->kind == TPP_RECORD_RECEIVED ||
			       record->kind == TPP_RECORD_DROPPED ?
		       record->src :
		       NULL;
}

void tpp_names_want_result(struct tpp_names *names,
			   const struct tpp_result *result)
{
	const uint8_t *toward = tpp_record_far_end(result->record);
	struct tpp_hop hop;

	if (tpp_result_aggregate(result) == TPP_OP_SUM)
		return;
	for (unsigned int i = 0; toward && !tpp_result_hop(result, i, &hop);
	     i++) {
		struct tpp_hop_place at = tpp_hop_place(hop.values, hop.count);

		tpp_names_want(names, at.id, at.out_port, toward, 0);
		if (at.in_port)
			tpp_names_want(names, at.id, at.in_port, toward, 0);
	}
}

bool tpp_process_ask(struct tpp_process_info *process,
		     const struct tpp_record *record)
{
	bool inward = record->kind == TPP_RECORD_RECEIVED;

	if ((!inward && record->kind != TPP_RECORD_ECHO) ||
	    (record->proto != IPPROTO_TCP && record->proto != IPPROTO_UDP))
		return false;
	*process = (struct tpp_process_info){
		.size = sizeof(*process),
		.local_port = inward ? record->dport : record->sport,
		.remote_port = inward ? record->sport : record->dport,
		.proto = record->proto,
	};
	memcpy(process->local, inward ? record->dst : record->src,
	       sizeof(process->local));
	memcpy(process->remote, inward ? record->src : record->dst,
	       sizeof(process->remote));
	return true;
}
