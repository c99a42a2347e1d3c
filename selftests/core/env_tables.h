/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The rest of core/base/env.h, on the arrays of a box. */
#ifndef TPP_TEST_ENV_TABLES_H
#define TPP_TEST_ENV_TABLES_H

#include "env_packet.h"

#define TICK (4 * TPP_NS_PER_MS)

/* The core asks this without a context. */
static bool segments_all;

TPP_INLINE bool tpp_env_can_segment(__u8 carrier, __u8 proto)
{
	return segments_all ||
	       (carrier == TPP_CARRIER_IPV6 && proto == TPP_PROTO_UDP) ||
	       (carrier != TPP_CARRIER_ETHERNET && proto == TPP_PROTO_TCP);
}

TPP_INLINE bool tpp_env_merges_stripped(void)
{
	return segments_all;
}

TPP_INLINE struct tpp_switch *tpp_env_switch(tpp_ctx_t *c)
{
	return &c->box->sw;
}

TPP_INLINE struct tpp_port *tpp_env_port_at(tpp_ctx_t *c, __u32 slot)
{
	if (slot >= BOX_ROWS || !c->box->port[slot].ifindex)
		return NULL;
	return &c->box->port[slot];
}

TPP_INLINE struct tpp_port *tpp_env_port(tpp_ctx_t *c, __u32 ifindex)
{
	for (__u32 slot = 0; slot < BOX_ROWS; slot++)
		if (c->box->port[slot].ifindex == ifindex)
			return tpp_env_port_at(c, slot);
	return NULL;
}

TPP_INLINE struct tpp_port *tpp_env_port_numbered(tpp_ctx_t *c, __u32 number)
{
	return tpp_env_port_at(c, number - 1);
}

TPP_INLINE const struct tpp_upper *tpp_env_upper(tpp_ctx_t *c, __u64 key)
{
	for (__u32 i = 0; i < c->box->sw.uppers; i++) {
		const struct tpp_upper *upper = &c->box->upper[i];

		if (key == upper->ifindex ||
		    key == tpp_upper_mac_key(&upper->mac))
			return upper;
	}
	return NULL;
}

TPP_INLINE struct tpp_port_cpu *tpp_env_port_cpu(tpp_ctx_t *c, __u32 slot)
{
	return tpp_env_port_at(c, slot) ? &c->box->cpu[slot] : NULL;
}

TPP_INLINE void tpp_env_port_totals(tpp_ctx_t *c, __u32 slot,
				    struct tpp_totals *sum)
{
	memcpy(sum->of, c->box->cpu[slot].total, sizeof(c->box->cpu->total));
}

TPP_INLINE int tpp_env_queue(tpp_ctx_t *c, __u32 slot, __u32 queue, bool full,
			     struct tpp_queue_stats *stats)
{
	bool many;

	if (!tpp_env_port_at(c, slot))
		return -ENODEV;
	many = c->box->queue[slot].queues > 1 && queue != TPP_ALL_QUEUES;
	if (many ? queue >= c->box->queue[slot].queues :
		   queue && queue != TPP_ALL_QUEUES)
		return -ENODEV;
	*stats = many ? c->box->txq[queue] : c->box->queue[slot];
	box_clock += full ? 0 : c->box->sum_time;
	c->box->sums += !full;
	return 0;
}

TPP_INLINE __s64 tpp_env_backlog(tpp_ctx_t *c, __u32 slot, __u32 queue)
{
	const struct tpp_queue_stats *all;

	if (!tpp_env_port_at(c, slot))
		return -ENODEV;
	all = &c->box->queue[slot];
	if (c->box->per_cpu || (all->queues > 1 && queue >= all->queues))
		return -EAGAIN;
	return (__s64)(all->queues > 1 ? c->box->txq[queue].bytes : all->bytes);
}

TPP_INLINE struct tpp_kept_backlog *tpp_env_kept_backlog(tpp_ctx_t *c, __u32 i)
{
	assert(i < TPP_KEPT_BACKLOGS);
	return &c->box->backlogs[i];
}

TPP_INLINE __u32 tpp_env_joined_queue(tpp_ctx_t *c, __u32 slot)
{
	if (!tpp_env_port_at(c, slot) || c->box->queue[slot].queues <= 1)
		return 0;
	return c->p->hash % c->box->queue[slot].queues;
}

TPP_INLINE __s64 tpp_env_ring(tpp_ctx_t *c, __u32 slot, __u32 queue)
{
	if (queue == TPP_JOINED_QUEUE)
		queue = tpp_env_joined_queue(c, slot);
	if (!tpp_env_port_at(c, slot) || queue >= BOX_ROWS ||
	    !c->box->ring[queue])
		return -ENODEV;
	return c->box->ring[queue];
}

TPP_INLINE const struct tpp_rules *tpp_env_rules(tpp_ctx_t *c)
{
	c->box->rule_reads++;
	return c->box->rules;
}

TPP_INLINE const struct tpp_image *tpp_env_image(tpp_ctx_t *c, __u32 slot)
{
	return c->box->image[slot];
}

TPP_INLINE void tpp_env_count_rule(tpp_ctx_t *c, __u32 slot, __u32 what)
{
	assert(what < TPP_RULE_COUNTS);
	c->box->stamped[slot] += what != TPP_RULE_UNSTAMPED;
	c->box->unstamped += what == TPP_RULE_UNSTAMPED;
}

TPP_INLINE const struct tpp_app *tpp_env_app(tpp_ctx_t *c, __u32 id)
{
	return id < BOX_ROWS && c->box->app[id].count ? &c->box->app[id] : NULL;
}

static struct box_row *longest_in(struct box_table *table, __u32 number,
				  const union tpp_addr *addr)
{
	struct box_row *best = NULL;

	for (struct box_row *r = table->row; r < table->row + table->count; r++)
		if (r->table == number &&
		    tpp_addr_within(addr, &r->addr, r->len) &&
		    (!best || r->len > best->len))
			best = r;
	return best;
}

static struct box_row *longest_match(struct box_table *table,
				     const union tpp_addr *addr)
{
	return longest_in(table, TPP_TABLE_MAIN, addr);
}

TPP_INLINE bool tpp_env_in_prefix(tpp_ctx_t *c, const union tpp_addr *addr)
{
	const struct box_row *row = longest_match(&c->box->prefixes, addr);

	return row && tpp_prefix_applies(addr, row->len);
}

TPP_INLINE bool tpp_env_is_local(tpp_ctx_t *c, const union tpp_addr *addr)
{
	return longest_match(&c->box->addresses, addr);
}

TPP_INLINE __u32 tpp_env_next_hop(tpp_ctx_t *c, __u32 ifindex,
				  const union tpp_addr *addr,
				  struct tpp_mac *mac)
{
	const struct box_table *routes = &c->box->kernel_routes;

	for (__u32 i = 0; i < routes->count; i++) {
		const struct box_row *row = &routes->row[i];

		if ((row->ifindex != ifindex && row->vrf != ifindex) ||
		    !tpp_addr_within(addr, &row->addr, row->len))
			continue;
		if (row->next_hop.word)
			*mac = row->next_hop.mac;
		return row->ifindex;
	}
	return 0;
}

TPP_INLINE struct tpp_entry *tpp_env_entry(tpp_ctx_t *c, __u32 stage,
					   __u32 table,
					   const union tpp_entry_key *key)
{
	struct box_row *r =
		longest_in(&c->box->entries[stage], table, &key->addr);

	return r ? &r->entry : NULL;
}

TPP_INLINE const struct tpp_lookup *tpp_env_lookup(tpp_ctx_t *c, __u32 i)
{
	assert(i < BOX_ROWS);
	return &c->box->lookups[i];
}

TPP_INLINE struct tpp_peer *tpp_env_peer(tpp_ctx_t *c,
					 const struct tpp_peer_key *key)
{
	for (__u32 i = 0; i < c->box->peers; i++)
		if (!memcmp(&c->box->peer_key[i], key, sizeof(*key)))
			return &c->box->peer[i];
	return NULL;
}

TPP_INLINE int tpp_env_peer_add(tpp_ctx_t *c, const struct tpp_peer_key *key,
				const struct tpp_peer *peer)
{
	if (c->box->peers == BOX_ROWS)
		return -ENOSPC;
	c->box->peer_key[c->box->peers] = *key;
	c->box->peer[c->box->peers++] = *peer;
	return 0;
}

TPP_INLINE struct tpp_guest *tpp_env_guest(tpp_ctx_t *c,
					   const union tpp_addr *addr)
{
	struct box_row *row = longest_match(&c->box->guests, addr);

	return row ? &row->guest : NULL;
}

TPP_INLINE void tpp_env_guest_add(tpp_ctx_t *c, const union tpp_addr *addr,
				  const struct tpp_guest *guest)
{
	if (c->box->guests.count < BOX_ROWS)
		box_row_add(&c->box->guests, *addr, 128)->guest = *guest;
}

TPP_INLINE int tpp_env_report(tpp_ctx_t *c, const struct tpp_record *rec,
			      __u64 len)
{
	assert(len == TPP_RECORD_SIZE(rec->tpp_len));
	if (c->box->ring_full)
		return -ENOSPC;
	c->box->record = *rec;
	memcpy(c->box->result, rec + 1, rec->tpp_len);
	return 0;
}

TPP_INLINE int tpp_env_signal(tpp_ctx_t *c, const struct tpp_record *rec,
			      __u64 len)
{
	c->box->signals += !c->box->ring_full;
	return tpp_env_report(c, rec, len);
}

TPP_INLINE struct tpp_echo_set *tpp_env_echoes(tpp_ctx_t *c, __u32 set)
{
	return &c->box->echoes[set];
}

TPP_INLINE struct tpp_proof_set *tpp_env_proofs(tpp_ctx_t *c, __u32 set)
{
	return c->box->proofs ? &c->box->proofs[set] : NULL;
}

TPP_INLINE struct tpp_overrides *tpp_env_overrides(tpp_ctx_t *c)
{
	return &c->box->overrides;
}

TPP_INLINE struct tpp_held_set *tpp_env_held(tpp_ctx_t *c, __u32 set)
{
	return c->box->held ? &c->box->held[set] : NULL;
}

TPP_INLINE struct tpp_flow_set *tpp_env_flows(tpp_ctx_t *c, __u32 set)
{
	return c->box->flows ? &c->box->flows[set] : NULL;
}

TPP_INLINE struct tpp_plan_set *tpp_env_plans(tpp_ctx_t *c, __u32 set)
{
	return c->box->plans ? &c->box->plans[set] : NULL;
}

TPP_INLINE const struct tpp_held_route *tpp_env_route(tpp_ctx_t *c, __u32 slot)
{
	return c->box->held_routes ? &c->box->held_routes[slot] : NULL;
}

TPP_INLINE const struct tpp_route_plan_set *tpp_env_route_plans(tpp_ctx_t *c,
								__u32 set)
{
	return c->box->route_plans ? &c->box->route_plans[set] : NULL;
}

TPP_INLINE struct tpp_connection_set *tpp_env_connections(tpp_ctx_t *c,
							  __u32 set)
{
	return c->box->connections ? &c->box->connections[set] : NULL;
}

TPP_INLINE const struct tpp_group *tpp_env_group(tpp_ctx_t *c, __u32 id)
{
	return id < BOX_ROWS ? &c->box->groups[id] : NULL;
}

TPP_INLINE struct tpp_bookings *tpp_env_bookings(tpp_ctx_t *c)
{
	return &c->box->bookings;
}

TPP_INLINE struct tpp_pacer *tpp_env_pacer(tpp_ctx_t *c, __u32 slot)
{
	return &c->box->pacer[slot];
}

TPP_INLINE int tpp_env_echo(tpp_ctx_t *c, const struct tpp_echo *echo,
			    __u64 len)
{
	const struct tpp_record *rec = (const void *)(echo + 1);
	struct packet *notice = &c->box->notice;

	assert(len == sizeof(*echo) + TPP_RECORD_SIZE(rec->tpp_len));
	notice->len = tpp_build_notice(notice->data, echo, rec,
				       (const __u8 *)(rec + 1));
	return 0;
}

TPP_INLINE void tpp_env_copy(void *to, const void *from, __u32 len)
{
	memcpy(to, from, len);
}

TPP_INLINE __u64 tpp_env_now(void)
{
	return box_clock;
}

TPP_INLINE __u64 tpp_env_now_coarse(void)
{
	return box_clock - box_clock % TICK;
}

TPP_INLINE __u64 tpp_env_tick(void)
{
	return box_clock / TICK;
}

TPP_INLINE __u32 tpp_env_random(void)
{
	return box_random();
}

/* With one CPU, a lock that is taken is one that we failed to let go. */
TPP_INLINE bool tpp_env_lock(__u32 *lock)
{
	assert(!*lock);
	*lock = 1;
	return true;
}

TPP_INLINE void tpp_env_unlock(__u32 *lock)
{
	assert(*lock);
	*lock = 0;
}

#endif /* TPP_TEST_ENV_TABLES_H */
