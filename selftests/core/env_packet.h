/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The packet half of core/base/env.h, on a buffer. */
#ifndef TPP_TEST_ENV_PACKET_H
#define TPP_TEST_ENV_PACKET_H

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "box.h"
#include "core/carrier/frames.h"

#define MAX_VIEWS 32

typedef struct {
	struct box *box;
	struct packet *p;
	struct tpp_port *port;
	__u64 sum; /* with CHECKSUM_COMPLETE, as the kernel would keep it */
	/* Each peek is an allocation, so ASan knows its bounds and its life. */
	unsigned int views;
	void *view[MAX_VIEWS];
} tpp_ctx_t;

#include "core/base/env.h"

static void end_views(tpp_ctx_t *c)
{
	while (c->views)
		free(c->view[--c->views]);
}

static bool holds(const struct packet *p, __u32 off, __u32 len)
{
	return off <= p->len && len <= p->len - off;
}

static __u16 nic_sum(const struct packet *p)
{
	if (p->checksum != CHECKSUM_COMPLETE || p->len < TPP_ETH_LEN)
		return 0;
	return tpp_fold(
		tpp_sum_bytes(p->data + TPP_ETH_LEN, p->len - TPP_ETH_LEN));
}

/* Follows a change that the kernel accounts for; `before` is the sum before. */
static void account(tpp_ctx_t *c, __u16 before)
{
	c->sum += (__u16)~before + nic_sum(c->p);
}

TPP_INLINE __u32 tpp_pkt_len(tpp_ctx_t *c)
{
	return c->p->len + c->p->unseen;
}

TPP_INLINE __u32 tpp_pkt_wire_len(tpp_ctx_t *c)
{
	return tpp_pkt_len(c);
}

TPP_INLINE __u32 tpp_pkt_gso_size(tpp_ctx_t *c)
{
	return c->p->gso_size;
}

TPP_INLINE __u32 tpp_pkt_segments(tpp_ctx_t *c)
{
	__u32 mss = c->p->gso_size;

	return mss && tpp_pkt_len(c) > mss ? tpp_pkt_len(c) / mss : 1;
}

TPP_INLINE __u32 tpp_pkt_mark(tpp_ctx_t *c)
{
	return c->p->mark;
}

TPP_INLINE __u32 tpp_pkt_priority(tpp_ctx_t *c)
{
	return c->p->priority;
}

TPP_INLINE void tpp_pkt_set_priority(tpp_ctx_t *c, __u32 priority)
{
	c->p->priority = priority;
}

TPP_INLINE bool tpp_pkt_has_socket(tpp_ctx_t *c)
{
	return c->p->has_socket || c->p->unprivileged;
}

TPP_INLINE __u32 tpp_pkt_in_ifindex(tpp_ctx_t *c)
{
	return c->p->in_ifindex;
}

TPP_INLINE __be32 tpp_pkt_vlan(tpp_ctx_t *c)
{
	return c->p->vlan;
}

TPP_INLINE void tpp_pkt_set_vlan(tpp_ctx_t *c, __u16 id)
{
	__u32 tag = c->p->vlan ? tpp_ntoh32(c->p->vlan) :
				 (__u32)TPP_ETH_8021Q << 16;

	c->p->vlan = tpp_hton32((tag & ~TPP_VLAN_ID_MASK) | id);
}

TPP_INLINE void tpp_pkt_pop_vlan(tpp_ctx_t *c)
{
	c->p->vlan = 0;
}

TPP_INLINE void tpp_pkt_forget_hash(tpp_ctx_t *c)
{
	c->p->unhashed = true;
}

TPP_INLINE void tpp_pkt_delay(tpp_ctx_t *c, __u64 until)
{
	c->p->departure = tpp_max(c->p->departure, until);
}

TPP_INLINE bool tpp_pkt_for_other(tpp_ctx_t *c)
{
	return c->p->for_other;
}

TPP_INLINE bool tpp_pkt_unprivileged(tpp_ctx_t *c)
{
	return c->p->unprivileged;
}

TPP_INLINE __u32 tpp_pkt_hash(tpp_ctx_t *c)
{
	return c->p->hash;
}

TPP_INLINE void tpp_pkt_set_hash(tpp_ctx_t *c, __u32 hash)
{
	c->p->hash = hash;
}

TPP_INLINE __u32 tpp_pkt_tc_index(tpp_ctx_t *c)
{
	return c->p->tc_index;
}

TPP_INLINE bool tpp_pkt_missed_hook(tpp_ctx_t *c)
{
	(void)c;
	return false;
}

TPP_INLINE void tpp_pkt_set_tc_index(tpp_ctx_t *c, __u32 index)
{
	c->p->tc_index = index;
}

TPP_INLINE enum tpp_reach tpp_socket_reach(tpp_ctx_t *c)
{
	return (enum tpp_reach)c->p->reach;
}

TPP_INLINE void tpp_socket_want_room(tpp_ctx_t *c, bool wanted)
{
	c->box->room_wanted += wanted;
	c->box->room_released += !wanted;
}

TPP_INLINE __u32 tpp_socket_awaits(tpp_ctx_t *c, __u32 *seq)
{
	*seq = c->box->awaited_seq;
	return c->box->awaited_us;
}

TPP_INLINE bool tpp_socket_progress(tpp_ctx_t *c, struct tpp_progress *progress)
{
	*progress = c->box->progress;
	return true;
}

TPP_INLINE __u32 tpp_socket_window(tpp_ctx_t *c, __u32 *seq)
{
	*seq = c->box->awaited_seq;
	return c->box->peer_window;
}

TPP_INLINE bool tpp_socket_pace(tpp_ctx_t *c, __u32 kbit, __u32 headers)
{
	(void)headers;
	c->box->socket_kbit = kbit;
	return kbit && c->box->socket_paces;
}

TPP_INLINE bool tpp_socket_ends(tpp_ctx_t *c, struct tpp_ends *ends)
{
	*ends = c->p->socket;
	return ends->sport;
}

TPP_INLINE int tpp_pkt_load(tpp_ctx_t *c, __u32 off, void *to, __u32 len)
{
	if (!holds(c->p, off, len)) {
		memset(to, 0, len);
		return -EFAULT;
	}
	memcpy(to, c->p->data + off, len);
	return 0;
}

TPP_INLINE void *tpp_pkt_in_place(tpp_ctx_t *c, __u32 off, __u32 len)
{
	return !c->p->paged && holds(c->p, off, len) ? c->p->data + off : NULL;
}

TPP_INLINE bool tpp_pkt_owned(tpp_ctx_t *c, __u32 len)
{
	(void)len;
	return !c->p->no_memory;
}

TPP_INLINE const void *tpp_pkt_peek(tpp_ctx_t *c, __u32 off, void *buf,
				    __u32 len)
{
	if (!c->p->paged && c->views < MAX_VIEWS) {
		buf = c->view[c->views++] = malloc(len);
		assert(buf);
	}
	return tpp_pkt_load(c, off, buf, len) ? NULL : buf;
}

TPP_INLINE int tpp_pkt_store(tpp_ctx_t *c, __u32 off, const void *from,
			     __u32 len)
{
	end_views(c);
	if (!holds(c->p, off, len))
		return -EFAULT;
	memcpy(c->p->data + off, from, len);
	return 0;
}

TPP_INLINE int tpp_pkt_store_summed(tpp_ctx_t *c, __u32 off, const void *from,
				    __u32 len)
{
	__u16 before = nic_sum(c->p);
	int err = tpp_pkt_store(c, off, from, len);

	account(c, before);
	return err;
}

TPP_INLINE int tpp_pkt_mend_l4(tpp_ctx_t *c, __u32 off, __u16 from, __u16 to)
{
	__u16 check;

	if (tpp_pkt_load(c, off, &check, sizeof(check)))
		return -EFAULT;
	if (c->p->checksum != CHECKSUM_PARTIAL)
		check = tpp_check_update(check, from, to);
	return tpp_pkt_store(c, off, &check, sizeof(check));
}

/* A partial checksum is the pseudo-header's sum, and not its complement. */
TPP_INLINE int tpp_pkt_mend_pseudo(tpp_ctx_t *c, __u32 off, __u16 from,
				   __u16 to)
{
	__u16 check, flip = c->p->checksum == CHECKSUM_PARTIAL ? 0xffff : 0;

	if (tpp_pkt_load(c, off, &check, sizeof(check)))
		return -EFAULT;
	check = tpp_check_update(check ^ flip, from, to) ^ flip;
	return tpp_pkt_store(c, off, &check, sizeof(check));
}

TPP_INLINE int tpp_pkt_extend_tcp(tpp_ctx_t *c, const struct tpp_pkt *pkt,
				  __u32 most)
{
	__u32 off = pkt->l4 + pkt->l4_len, end = pkt->l3 + pkt->ip_len;
	struct packet *p = c->p;

	assert(pkt->l4_len + TPP_OPTION_LEN <= 60 && off <= end);
	p->most_data = most;
	if (off != end && !p->extensible && (p->gso_size || end - off > most))
		return -ENOSPC;
	if (p->no_memory || !holds(p, 0, off) ||
	    p->len + TPP_OPTION_LEN > PACKET_MAX)
		return -ENOMEM;
	end_views(c);
	p->len = tpp_min(p->len, end);
	memmove(p->data + off + TPP_OPTION_LEN, p->data + off, p->len - off);
	p->len += TPP_OPTION_LEN;
	if (p->checksum == CHECKSUM_COMPLETE)
		p->checksum = CHECKSUM_NONE;
	c->sum = 0;
	return 0;
}

TPP_INLINE bool tpp_env_inserts_option(tpp_ctx_t *c)
{
	return c->box->segments_all;
}

TPP_INLINE __u32 tpp_pkt_sum_start(tpp_ctx_t *c)
{
	return c->p->checksum == CHECKSUM_PARTIAL ? c->p->sum_start : 0;
}

TPP_INLINE bool tpp_pkt_tracked_ends(tpp_ctx_t *c, const struct tpp_pkt *pkt,
				     struct tpp_ends *ends)
{
	(void)pkt;
	*ends = c->p->tracked;
	return ends->sport;
}

TPP_INLINE bool tpp_pkt_is_encapsulated(tpp_ctx_t *c)
{
	return c->p->encapsulated;
}

TPP_INLINE void tpp_sender_want_room(tpp_ctx_t *c, __u32 seq, bool wanted)
{
	(void)seq;
	tpp_socket_want_room(c, wanted);
}

static int hook(struct box *box, struct tpp_port *port, struct packet *packet,
		bool egress);

TPP_INLINE bool tpp_pkt_is_timed(tpp_ctx_t *c)
{
	return c->p->timed;
}

TPP_INLINE bool tpp_pkt_awaits_cipher(tpp_ctx_t *c)
{
	return c->p->awaits_cipher;
}

TPP_INLINE int tpp_pkt_duplicate(tpp_ctx_t *c)
{
	struct box *box = c->box;
	struct packet *extra = &box->extra[box->extras];

	assert(box->extras < sizeof(box->extra) / sizeof(*extra));
	end_views(c);
	*extra = *c->p;
	extra->has_socket = extra->unprivileged = false;
	extra->reach = NO_CONNECTION;
	if (hook(box, c->port, extra, true) != TPP_REDIRECT)
		return -ENOMEM;
	assert(box->work->redirect == c->port->ifindex);
	box->extras += hook(box, c->port, extra, true) == TPP_PASS;
	return 0;
}

TPP_INLINE int tpp_pkt_cut(tpp_ctx_t *c, __u32 keep, __u32 len)
{
	struct packet *p = c->p;

	assert(keep <= len && keep <= tpp_pkt_len(c));
	if (p->no_memory || keep > p->len || len > PACKET_MAX)
		return -ENOMEM;
	end_views(c);
	memset(p->data + keep, 0, len - keep);
	p->len = len;
	p->unseen = p->gso_size = 0;
	if (p->checksum == CHECKSUM_COMPLETE)
		p->checksum = CHECKSUM_NONE;
	c->sum = 0;
	return 0;
}

/* Puts `grow` zeros in place of `cut` bytes at `l3`, or behind the IPv6 header. */
static int splice_frame(tpp_ctx_t *c, __u32 l3, bool behind, __u32 cut,
			__u32 grow, __u16 ethertype)
{
	struct packet *p = c->p;
	__u32 off = l3 + (behind ? sizeof(struct tpp_ip6) : 0);
	__u16 before = nic_sum(p);

	assert(off >= TPP_ETH_LEN && holds(p, off, cut));
	if (p->no_memory || p->len + grow > PACKET_MAX)
		return -ENOMEM;
	end_views(c);
	memmove(p->data + off + grow, p->data + off + cut, p->len - off - cut);
	memset(p->data + off, 0, grow);
	p->len += grow - cut;
	p->data[l3 - 2] = ethertype >> 8;
	p->data[l3 - 1] = ethertype & 0xff;
	account(c, before);
	return (int)l3;
}

TPP_INLINE int tpp_pkt_grow(tpp_ctx_t *c, const struct tpp_pkt *pkt, __u32 len,
			    __u32 how)
{
	int off = splice_frame(c, pkt->l3, how & TPP_GROW_IPV6, 0, len,
			       how & TPP_GROW_ETHERNET ? TPP_ETHERTYPE :
							 pkt->ethertype);

	if (off >= 0 && (how & TPP_GROW_SHRINK_GSO))
		c->p->gso_size -= len;
	return off;
}

TPP_INLINE int tpp_pkt_shrink(tpp_ctx_t *c, const struct tpp_pkt *pkt,
			      __u32 len, __u16 ethertype)
{
	/* As in eBPF, what is left must be as long as an IP header. */
	if (tpp_pkt_len(c) - pkt->l3 - len <
	    tpp_ip_hlen(ethertype != TPP_ETH_IPV6))
		return -EOPNOTSUPP;
	return splice_frame(c, pkt->l3, pkt->flags & TPP_PKT_IPV6_OPTION, len,
			    0, ethertype);
}

#endif /* TPP_TEST_ENV_PACKET_H */
