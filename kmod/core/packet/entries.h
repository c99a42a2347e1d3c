/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The route or bridge entry that forwards a packet. */
#ifndef TPP_CORE_ENTRIES_H
#define TPP_CORE_ENTRIES_H

#include "lookup.h"

/* The table that leads to this port; TPP_TABLES if we keep none. */
TPP_INLINE __u32 tpp_port_stage(const struct tpp_port *port)
{
	if (port->kind == TPP_PORT_OVS)
		return TPP_TABLES;
	return port->kind == TPP_PORT_BRIDGED ? TPP_STAGE_BRIDGE :
						TPP_STAGE_ROUTE;
}

TPP_INLINE struct tpp_stage *tpp_filled_stage(tpp_ctx_t *c, __u32 i)
{
	struct tpp_switch *sw = tpp_env_switch(c);
	struct tpp_stage *stage;

	if (!sw || i >= TPP_TABLES)
		return NULL;
	stage = &sw->stages[tpp_index(i, TPP_TABLES)];
	return stage->filled ? stage : NULL;
}

TPP_INLINE struct tpp_entry *tpp_entry_find(tpp_ctx_t *c, struct tpp_work *w,
					    const struct tpp_port *out)
{
	union tpp_entry_key key = { 0 };
	struct tpp_entry *entry;

	if (out->kind == TPP_PORT_ROUTED)
		return tpp_lookup_route(c, w);
	if (tpp_pkt_load(c, 0, &key.mac, sizeof(key.mac)))
		return NULL;
	key.vlan = tpp_vlan_id(c, &w->pkt);
	key.master = out->master;
	entry = tpp_env_entry(c, TPP_STAGE_BRIDGE, 0, &key);
	if (entry || !key.vlan)
		return entry;
	/* A bridge that does not filter VLANs learns without them. */
	key.vlan = 0;
	return tpp_env_entry(c, TPP_STAGE_BRIDGE, 0, &key);
}

/* Linux counts nothing by entry, so this is a second lookup for each packet. */
TPP_FUNC int tpp_entry_count(tpp_ctx_t *c, struct tpp_work *w, __u32 slot)
{
	const struct tpp_port *out = tpp_env_port_at(c, slot);
	__u64 packets = tpp_pkt_segments(c), bytes = tpp_pkt_wire_len(c);
	struct tpp_stage *stage;
	struct tpp_entry *entry;

	if (TPP_UNSET(w) || !out)
		return 0;
	stage = tpp_filled_stage(c, tpp_port_stage(out));
	if (!stage || (out->kind == TPP_PORT_ROUTED && !w->pkt.flow.family))
		return 0;
	tpp_atomic_add(&stage->lookup_packets, packets);
	tpp_atomic_add(&stage->lookup_bytes, bytes);
	entry = tpp_entry_find(c, w, out);
	if (!entry)
		return 0;
	tpp_atomic_add(&stage->match_packets, packets);
	tpp_atomic_add(&stage->match_bytes, bytes);
	tpp_atomic_add(&entry->packets, packets);
	tpp_atomic_add(&entry->bytes, bytes);
	return 0;
}

#endif /* TPP_CORE_ENTRIES_H */
