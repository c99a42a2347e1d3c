/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The route that forwarded a packet. Linux does not tell our hook, so the lookup is
 * made again: in the main table, or in those that the policy rules name.
 */
#ifndef TPP_CORE_LOOKUP_H
#define TPP_CORE_LOOKUP_H

#include "parse.h"

#define TPP_NO_TABLE (-1LL)
#define TPP_NEXT_LOOKUP (-2LL)

TPP_INLINE struct tpp_entry *
tpp_table_route(tpp_ctx_t *c, const struct tpp_work *w, __u32 table)
{
	union tpp_entry_key key = { .addr = w->pkt.flow.dst };
	struct tpp_entry *entry =
		tpp_env_entry(c, TPP_STAGE_ROUTE, table, &key);

	return entry && tpp_prefix_applies(&key.addr, entry->len) ? entry :
								    NULL;
}

TPP_INLINE bool tpp_lookup_takes_port(const __u16 *range, __u16 port)
{
	return !range[1] || (port >= range[0] && port <= range[1]);
}

TPP_INLINE bool tpp_lookup_tests(tpp_ctx_t *c, const struct tpp_lookup *l,
				 const union tpp_flow *f)
{
	return (!(l->flags & TPP_LOOKUP_F_IN) ||
		l->in_ifindex == tpp_pkt_in_ifindex(c)) &&
	       !((tpp_pkt_mark(c) ^ l->mark) & l->mark_mask) &&
	       !((f->dscp ^ l->dscp) & l->dscp_mask) &&
	       (!l->proto || l->proto == f->proto) &&
	       tpp_lookup_takes_port(l->sport, f->sport) &&
	       tpp_lookup_takes_port(l->dport, f->dport) &&
	       tpp_addr_within(&f->src, (const union tpp_addr *)l->src,
			       l->src_len) &&
	       tpp_addr_within(&f->dst, (const union tpp_addr *)l->dst,
			       l->dst_len);
}

/* Returns the table that has the route of w->pkt, or one of the two above. */
TPP_FUNC __s64 tpp_lookup_try(tpp_ctx_t *c, const struct tpp_work *w, __u32 i)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	const struct tpp_entry *entry;
	const struct tpp_lookup *l;

	if (TPP_UNSET(w) || !sw || i >= sw->lookups)
		return TPP_NO_TABLE;
	l = tpp_env_lookup(c, tpp_index(i, TPP_MAX_LOOKUPS));
	if (l->family != w->pkt.flow.family ||
	    tpp_lookup_tests(c, l, &w->pkt.flow) ==
		    !!(l->flags & TPP_LOOKUP_F_INVERT))
		return TPP_NEXT_LOOKUP;
	if (l->flags & TPP_LOOKUP_F_STOP)
		return TPP_NO_TABLE;
	entry = tpp_table_route(c, w, l->table);
	if (!entry || entry->throws || entry->len < l->shortest)
		return TPP_NEXT_LOOKUP;
	return l->table;
}

TPP_FUNC __s64 tpp_lookup_table(tpp_ctx_t *c, const struct tpp_work *w)
{
	for (__u32 i = 0; i < TPP_MAX_LOOKUPS; i++) {
		__s64 table = tpp_lookup_try(c, w, i);

		if (table != TPP_NEXT_LOOKUP)
			return table;
	}
	return TPP_NO_TABLE;
}

TPP_INLINE struct tpp_entry *tpp_lookup_route(tpp_ctx_t *c,
					      const struct tpp_work *w)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	__s64 table = TPP_TABLE_MAIN;

	if (!sw || !w->pkt.flow.family)
		return NULL;
	if (sw->lookups)
		table = tpp_lookup_table(c, w);
	return table < 0 ? NULL : tpp_table_route(c, w, table);
}

#endif /* TPP_CORE_LOOKUP_H */
