/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The read-only blocks of the memory map. Each reader takes a field's offset
 * and gives the word that a program sees, or TPP_ABSENT.
 */
#ifndef TPP_CORE_STATS_H
#define TPP_CORE_STATS_H

#include "backlog.h"
#include "../carrier/carrier.h"
#include "colour.h"
#include "../packet/entries.h"
#include "meter.h"
#include "words.h"

/* clang-format off */
#define TPP_X_SWITCH_UNIT(s, off, name, alias, unit, ...) TPP_SWITCH_##s##_UNIT = TPP_UNIT_##unit,
#define TPP_X_META_UNIT(s, off, name, alias, unit, ...) TPP_META_##s##_UNIT = TPP_UNIT_##unit,
#define TPP_X_LINK_UNIT(s, off, name, alias, unit, ...) TPP_LINK_##s##_UNIT = TPP_UNIT_##unit,
#define TPP_X_QUEUE_UNIT(s, off, name, alias, unit, ...) TPP_QUEUE_##s##_UNIT = TPP_UNIT_##unit,
#define TPP_X_STAGE_UNIT(s, off, name, alias, unit, ...) TPP_STAGE_##s##_UNIT = TPP_UNIT_##unit,
#define TPP_X_ENTRY_UNIT(s, off, name, alias, unit, ...) TPP_ENTRY_##s##_UNIT = TPP_UNIT_##unit,
enum {
	TPP_SWITCH_FIELDS(TPP_X_SWITCH_UNIT)
	TPP_META_FIELDS(TPP_X_META_UNIT)
	TPP_LINK_FIELDS(TPP_X_LINK_UNIT)
	TPP_QUEUE_FIELDS(TPP_X_QUEUE_UNIT)
	TPP_STAGE_FIELDS(TPP_X_STAGE_UNIT)
	TPP_ENTRY_FIELDS(TPP_X_ENTRY_UNIT)
};
/* clang-format on */

#define TPP_FIELD_IF(field, known, value)                                   \
	case TPP_##field:                                                   \
		return (known) ? tpp_encode(w, TPP_##field##_UNIT, value) : \
				 TPP_ABSENT
#define TPP_FIELD(field, value) TPP_FIELD_IF(field, true, value)

/* Word `i` of a name of `words` words. */
TPP_INLINE __s64 tpp_read_name(const struct tpp_work *w, const __be32 *name,
			       __u32 i, __u32 words)
{
	if (!name[0])
		return TPP_ABSENT;
	return tpp_ntoh32(name[tpp_index(i, words)]) & tpp_word_max(w);
}

TPP_INLINE __s64 tpp_read_switch(tpp_ctx_t *c, struct tpp_work *w, __u32 field)
{
	const struct tpp_switch *sw = tpp_env_switch(c);

	if (!sw)
		return TPP_ABSENT;
	switch (field) {
		TPP_FIELD_IF(SWITCH_ID, sw->id, sw->id);
		TPP_FIELD_IF(SWITCH_VERSION,
			     sw->stages[0].filled || sw->stages[1].filled,
			     sw->stages[0].version + sw->stages[1].version);
		TPP_FIELD(SWITCH_CLOCK, tpp_div(tpp_env_now(), TPP_NS_PER_US));
		TPP_FIELD(SWITCH_CLOCK_HZ, TPP_US_PER_S);
		TPP_FIELD(SWITCH_UPTIME,
			  tpp_div(tpp_env_now_coarse(), TPP_NS_PER_S));
		TPP_FIELD(SWITCH_VENDOR, TPP_VENDOR_ID);
		TPP_FIELD_IF(SWITCH_INSTANCE, sw->instance, sw->instance);
	}
	if (field >= TPP_SWITCH_NAME0)
		return tpp_read_name(w, sw->name, field - TPP_SWITCH_NAME0,
				     TPP_SWITCH_NAME_LEN / 4);
	return TPP_ABSENT;
}

TPP_INLINE bool tpp_counts_entries(tpp_ctx_t *c)
{
	const struct tpp_switch *sw = tpp_env_switch(c);

	return sw && (sw->flags & TPP_SWITCH_F_ENTRY_STATS);
}

TPP_FUNC __s64 tpp_read_entry(tpp_ctx_t *c, struct tpp_work *w, __u32 stage,
			      __u32 field)
{
	const struct tpp_entry *e;
	const struct tpp_port *out;

	if (TPP_UNSET(w))
		return TPP_ABSENT;
	out = tpp_env_port_at(c, w->out_slot);
	if (!out || tpp_port_stage(out) != stage || !tpp_filled_stage(c, stage))
		return TPP_ABSENT;
	e = tpp_entry_find(c, w, out);
	/* A flooded frame truly matched nothing. */
	if (!e)
		return field == TPP_ENTRY_ID ? 0 : TPP_ABSENT;
	switch (field) {
		TPP_FIELD(ENTRY_ID, e->id);
		TPP_FIELD_IF(ENTRY_INSERT_CLOCK, e->clock,
			     tpp_div(e->clock, TPP_NS_PER_US));
		TPP_FIELD_IF(ENTRY_MATCH_PACKETS, tpp_counts_entries(c),
			     e->packets);
		TPP_FIELD_IF(ENTRY_MATCH_BYTES, tpp_counts_entries(c),
			     e->bytes);
	}
	return TPP_ABSENT;
}

TPP_INLINE __s64 tpp_read_stage(tpp_ctx_t *c, struct tpp_work *w, __u32 i,
				__u32 field)
{
	const struct tpp_stage *s = tpp_filled_stage(c, i);

	if (!s || (field > TPP_STAGE_ENTRIES && !tpp_counts_entries(c)))
		return TPP_ABSENT;
	switch (field) {
		TPP_FIELD(STAGE_VERSION, s->version);
		TPP_FIELD(STAGE_ENTRIES, s->entries);
		TPP_FIELD(STAGE_LOOKUP_PACKETS, s->lookup_packets);
		TPP_FIELD(STAGE_LOOKUP_BYTES, s->lookup_bytes);
		TPP_FIELD(STAGE_MATCH_PACKETS, s->match_packets);
		TPP_FIELD(STAGE_MATCH_BYTES, s->match_bytes);
	}
	return TPP_ABSENT;
}

TPP_INLINE __s64 tpp_encode_backlog(const struct tpp_work *w, __s64 bytes)
{
	return bytes < 0 ? TPP_ABSENT :
			   tpp_encode(w, TPP_QUEUE_BYTES_UNIT, bytes);
}

/* Totals are the whole port's, or they would jump as probes hash to other queues. */
TPP_INLINE __u32 tpp_queue_meant(tpp_ctx_t *c, __u32 slot, __u32 field)
{
	return field <= TPP_QUEUE_PACKETS || field == TPP_QUEUE_LIMIT ?
		       tpp_env_joined_queue(c, slot) :
		       TPP_ALL_QUEUES;
}

/* `queue` may be TPP_JOINED_QUEUE. */
TPP_FUNC __s64 tpp_read_queue(tpp_ctx_t *c, struct tpp_work *w, __u32 slot,
			      __u32 queue, __u32 field)
{
	const struct tpp_queue_stats *q;

	if (TPP_UNSET(w))
		return TPP_ABSENT;
	if (field == TPP_QUEUE_RING_BYTES)
		return tpp_encode_backlog(w, tpp_env_ring(c, slot, queue));
	if (queue == TPP_JOINED_QUEUE)
		queue = tpp_queue_meant(c, slot, field);
	if (tpp_env_queue(c, slot, queue, true, &w->queue))
		return TPP_ABSENT;
	q = &w->queue;
	/* With no qdisc we count for it, and cannot tell its queues apart. */
	if (q->queueless && field >= TPP_QUEUE_TX_BYTES &&
	    field <= TPP_QUEUE_RX_PACKETS &&
	    ((queue != TPP_ALL_QUEUES && q->queues > 1) ||
	     tpp_meter_totals(c, w, slot)))
		return TPP_ABSENT;
	switch (field) {
		TPP_FIELD(QUEUE_BYTES, q->bytes);
		TPP_FIELD(QUEUE_PACKETS, q->packets);
		TPP_FIELD(QUEUE_TX_BYTES, q->sent_bytes);
		TPP_FIELD(QUEUE_TX_PACKETS, q->sent_packets);
		TPP_FIELD(QUEUE_RX_BYTES, q->sent_bytes + q->bytes);
		TPP_FIELD(QUEUE_RX_PACKETS, q->sent_packets + q->packets);
		TPP_FIELD(QUEUE_DROPS, q->drops);
		TPP_FIELD(QUEUE_OVERLIMITS, q->overlimits);
		TPP_FIELD_IF(QUEUE_LIMIT, q->limit, q->limit);
	}
	return TPP_ABSENT;
}

/* `queue` is TPP_JOINED_QUEUE or TPP_ALL_QUEUES. */
TPP_FUNC __s64 tpp_read_backlog_of(tpp_ctx_t *c, struct tpp_work *w, __u32 slot,
				   __u32 queue)
{
	if (TPP_UNSET(w))
		return TPP_ABSENT;
	if (queue == TPP_JOINED_QUEUE)
		queue = tpp_env_joined_queue(c, slot);
	return tpp_encode_backlog(w, tpp_backlog(c, w, slot, queue));
}

/* How long the port takes to send a queue's backlog. It may be TPP_JOINED_QUEUE. */
TPP_FUNC __s64 tpp_read_delay(tpp_ctx_t *c, struct tpp_work *w, __u32 slot,
			      __u32 queue)
{
	const struct tpp_port *port = tpp_env_port_at(c, slot);
	__u64 capacity = port ? tpp_once(port->capacity) : 0;
	__s64 bytes;

	if (TPP_UNSET(w) || !capacity)
		return TPP_ABSENT;
	if (queue == TPP_JOINED_QUEUE)
		queue = tpp_env_joined_queue(c, slot);
	bytes = tpp_backlog(c, w, slot, queue);
	if (bytes < 0)
		return TPP_ABSENT;
	return tpp_encode(w, TPP_QUEUE_DELAY_UNIT,
			  tpp_delay_us(bytes, capacity));
}

TPP_INLINE __s64 tpp_read_of_queue(tpp_ctx_t *c, struct tpp_work *w, __u32 slot,
				   __u32 queue, __u32 field)
{
	return field == TPP_QUEUE_DELAY ?
		       tpp_read_delay(c, w, slot, queue) :
		       tpp_read_queue(c, w, slot, queue, field);
}

/* Of the queue that the packet joins. With only one, there is none to pick. */
TPP_INLINE __s64 tpp_read_backlog(tpp_ctx_t *c, struct tpp_work *w, __u32 slot)
{
	__s64 bytes = tpp_env_backlog(c, slot, TPP_ALL_QUEUES);

	if (__builtin_expect(bytes < 0, 0))
		return tpp_read_backlog_of(c, w, slot, TPP_JOINED_QUEUE);
	return tpp_encode(w, TPP_QUEUE_BYTES_UNIT, bytes);
}

/* Of the user's own packet, so that every switch and carrier gives the same. */
TPP_INLINE __s64 tpp_read_flow_hash(tpp_ctx_t *c, struct tpp_work *w)
{
	const struct tpp_pkt *p = &w->pkt;
	__u64 hash;

	if (p->tpp) {
		tpp_parse_own(c, w);
		p = &w->inner;
	}
	if (!p->flow.family)
		return TPP_ABSENT;
	hash = (__u64)p->flow.proto << 32 | tpp_flow_ports(p);
	for (int i = 0; i < 4; i++)
		hash = tpp_mix(hash,
			       tpp_ntoh64((TPP_FORCE __be64)p->flow.word[i]));
	return tpp_encode(w, TPP_META_FLOW_HASH_UNIT, tpp_mix(hash, 0) >> 32);
}

TPP_INLINE __s64 tpp_read_header(tpp_ctx_t *c, struct tpp_work *w, __u32 field)
{
	const struct tpp_pkt *p = &w->pkt;

	if (field == TPP_META_FLOW_HASH)
		return tpp_read_flow_hash(c, w);
	if (field >= TPP_META_IP_PROTO && field <= TPP_META_DST_PORT &&
	    !p->flow.family)
		return TPP_ABSENT;
	switch (field) {
		TPP_FIELD(META_HOP, w->tpp.hdr.hop);
		TPP_FIELD(META_LENGTH, tpp_pkt_wire_len(c));
		TPP_FIELD(META_ETHERTYPE, p->ethertype);
		TPP_FIELD(META_VLAN, tpp_vlan_id(c, p));
		TPP_FIELD(META_MARK, tpp_pkt_mark(c));
		TPP_FIELD(META_IP_PROTO, p->flow.proto);
		TPP_FIELD(META_DSCP, p->flow.dscp);
		TPP_FIELD(META_ECN, p->tos & 3);
		TPP_FIELD(META_TTL, p->ttl);
		TPP_FIELD(META_IP_SRC, tpp_ntoh32(p->flow.src.word[3]));
		TPP_FIELD(META_IP_DST, tpp_ntoh32(p->flow.dst.word[3]));
		TPP_FIELD_IF(META_SRC_PORT, p->flow.has_ports, p->flow.sport);
		TPP_FIELD_IF(META_DST_PORT, p->flow.has_ports, p->flow.dport);
		TPP_FIELD(META_APP, tpp_ntoh16(w->tpp.hdr.app));
	}
	return TPP_ABSENT;
}

TPP_INLINE __s64 tpp_read_meta(tpp_ctx_t *c, struct tpp_work *w, __u32 field)
{
	const struct tpp_port *port;

	if (field == TPP_META_IN_PORT) {
		port = tpp_env_port_at(c, w->in_slot);
		return port ? port->number : 0;
	}
	if (field == TPP_META_HOP || field > TPP_META_QUEUE_ID)
		return tpp_read_header(c, w, field);
	port = tpp_env_port_at(c, w->out_slot);
	if (!port)
		return TPP_ABSENT;
	if (field == TPP_META_ENTRY && port->kind != TPP_PORT_OVS)
		return tpp_read_entry(c, w, tpp_port_stage(port), TPP_ENTRY_ID);
	switch (field) {
		TPP_FIELD(META_OUT_PORT, port->number);
		TPP_FIELD_IF(META_ENTRY, tpp_pkt_mark(c), tpp_pkt_mark(c));
		TPP_FIELD_IF(META_OUT_BITMAP,
			     port->number <= 8 * TPP_HDR_WORD_LEN(&w->tpp.hdr),
			     1ULL << ((port->number - 1) & 31));
		TPP_FIELD(META_QUEUE_ID, tpp_env_joined_queue(c, w->out_slot));
	}
	return TPP_ABSENT;
}

TPP_INLINE __s64 tpp_read_link_id(tpp_ctx_t *c, const struct tpp_work *w,
				  const struct tpp_port *port)
{
	const struct tpp_switch *sw = tpp_env_switch(c);

	return sw ? tpp_link_word(w, sw->id, port->number) : TPP_ABSENT;
}

TPP_INLINE __u64 tpp_load(const struct tpp_port *port, enum tpp_total bytes)
{
	return tpp_div(port->meter.rate.of[bytes] * 8 * TPP_LOAD_ONE,
		       port->capacity + !port->capacity);
}

TPP_INLINE __u64 tpp_spare(const struct tpp_port *port)
{
	__s64 spare = port->capacity - port->meter.rate.of[TPP_SENT_BYTES] * 8;

	return spare & ~(spare >> 63);
}

/* The paper's statistics block: totals and rates, of bytes and of packets. */
#define TPP_STATS_BLOCK(dir, total)                                       \
	TPP_FIELD_IF(LINK_##dir##_LOAD, port->capacity,                   \
		     tpp_load(port, TPP_##total##_BYTES));                \
	TPP_FIELD(LINK_##dir##_RATE, rate[TPP_##total##_BYTES] * 8);      \
	TPP_FIELD(LINK_##dir##_PPS, rate[TPP_##total##_PACKETS]);         \
	TPP_FIELD_IF(LINK_##dir##_BYTES, !tpp_meter_totals(c, w, slot),   \
		     w->totals.of[TPP_##total##_BYTES]);                  \
	TPP_FIELD_IF(LINK_##dir##_PACKETS, !tpp_meter_totals(c, w, slot), \
		     w->totals.of[TPP_##total##_PACKETS])

TPP_FUNC __s64 tpp_read_marks(tpp_ctx_t *c, const struct tpp_port *port,
			      __u32 field)
{
	__u64 now = tpp_env_now();

	if (TPP_UNSET(port) || port->role == TPP_ROLE_HOST ||
	    !tpp_te_does(c, TPP_TE_MONITOR))
		return TPP_ABSENT;
	if (field == TPP_LINK_QUEUE_GROUP)
		return tpp_queue_group(&port->te);
	if (!port->capacity)
		return TPP_ABSENT;
	if (field == TPP_LINK_COLOUR)
		return tpp_colour_now(&port->te, now);
	if (field == TPP_LINK_SHORT_COLOUR)
		return tpp_bucket_empty(&port->te, TPP_BUCKET_SHORT, false,
					now);
	return tpp_bucket_empty(&port->te, TPP_BUCKET_LARGE, false, now);
}

TPP_FUNC __s64 tpp_read_link(tpp_ctx_t *c, struct tpp_work *w, __u32 slot,
			     __u32 field)
{
	struct tpp_port *port = tpp_env_port_at(c, slot);
	const __u64 *rate;

	if (TPP_UNSET(w) || !port)
		return TPP_ABSENT;
	if (field >= TPP_LINK_NAME0 && field <= TPP_LINK_NAME3)
		return tpp_read_name(w, port->name, field - TPP_LINK_NAME0,
				     TPP_PORT_NAME_LEN / 4);
	if (field >= TPP_LINK_COLOUR && field <= TPP_LINK_LARGE_COLOUR)
		return tpp_read_marks(c, port, field);
	/* Host ports are not metered. */
	if (field >= TPP_LINK_RX_LOAD && field <= TPP_LINK_DROP_PPS &&
	    (port->role == TPP_ROLE_HOST || tpp_meter_watch(c, w, port)))
		return TPP_ABSENT;
	rate = port->meter.rate.of;
	switch (field) {
	case TPP_LINK_ID:
		return tpp_read_link_id(c, w, port);
	case TPP_LINK_QUEUED_BYTES:
		return tpp_read_backlog_of(c, w, slot, TPP_ALL_QUEUES);
	case TPP_LINK_QUEUED_PACKETS:
		return tpp_read_queue(c, w, slot, TPP_ALL_QUEUES,
				      TPP_QUEUE_PACKETS);
	case TPP_LINK_DROP_PACKETS:
		return tpp_read_queue(c, w, slot, TPP_ALL_QUEUES,
				      TPP_QUEUE_DROPS);
		TPP_FIELD(LINK_STATUS, port->status);
		TPP_FIELD_IF(LINK_CAPACITY, port->capacity, port->capacity);
		TPP_FIELD(LINK_MTU, port->mtu);
		TPP_STATS_BLOCK(RX, OFFERED);
		TPP_STATS_BLOCK(TX, SENT);
		TPP_STATS_BLOCK(IN, RECEIVED);
		TPP_FIELD_IF(LINK_SPARE, port->capacity, tpp_spare(port));
		TPP_FIELD(LINK_DROP_PPS, rate[TPP_DROPPED_PACKETS]);
		TPP_FIELD(LINK_DEV_DROPS, port->dev_drops);
		TPP_FIELD(LINK_ERRORS, port->dev_errors);
	}
	return TPP_ABSENT;
}

#endif /* TPP_CORE_STATS_H */
