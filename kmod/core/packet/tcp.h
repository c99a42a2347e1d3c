/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Reading a TCP header, and its options. */
#ifndef TPP_CORE_TCP_H
#define TPP_CORE_TCP_H

#include "../base/env.h"

#define TPP_TCP_MAX_OPTIONS 40
#define TPP_TCP_CHECK_OFF offsetof(struct tpp_tcp, check)
#define TPP_TCP_MAX_SCALE 14
#define TPP_MIN_MSS 536
#define TPP_MIN_MSS6 1220

enum {
	TPP_TCP_OPT_END = 0,
	TPP_TCP_OPT_NOP = 1,
	TPP_TCP_OPT_MSS = 2,
	TPP_TCP_OPT_SCALE = 3,
	TPP_TCP_OPT_SACK = 5,
	TPP_TCP_OPT_MD5 = 19,
	TPP_TCP_OPT_AO = 29,
	TPP_TCP_OPT_MPTCP = 30,
};

TPP_INLINE void tpp_scan_experiment(tpp_ctx_t *c, struct tpp_work *w, __u32 len,
				    __u32 left)
{
	__be16 id;

	if (tpp_min(len, left) < offsetof(struct tpp_option, limit) ||
	    tpp_pkt_load(c, w->options.at + offsetof(struct tpp_option, exid),
			 &id, sizeof(id)) ||
	    id != tpp_hton16(TPP_OPTION_EXID))
		return;
	if (len == TPP_OPTION_LEN && len <= left)
		w->options.ours = w->options.at;
	else
		w->options.bad = true;
}

static __attribute__((unused)) long tpp_option_step(__u32 i, struct tpp_loop *l)
{
	struct tpp_work *w = l->w;
	__u32 at = w->options.at, end = w->pkt.l4 + w->pkt.l4_len;
	__u8 opt[2], value[2];

	(void)i;
	if (at + sizeof(opt) > end ||
	    tpp_pkt_load(l->c, at, opt, sizeof(opt)) ||
	    opt[0] == TPP_TCP_OPT_END)
		return 1;
	if (opt[0] == TPP_TCP_OPT_NOP) {
		w->options.at++;
		return 0;
	}
	if (opt[0] == TPP_OPTION_KIND)
		tpp_scan_experiment(l->c, w, opt[1], end - at);
	/* TCP-AO signs the options; TCP-MD5 only the header before them. */
	if (opt[0] == TPP_TCP_OPT_AO || opt[1] < 2 || at + opt[1] > end) {
		w->options.sealed = w->options.foreign = true;
		return 1;
	}
	if (opt[0] == TPP_TCP_OPT_MD5 || opt[0] == TPP_TCP_OPT_MPTCP)
		w->options.foreign = true;
	if (opt[0] == TPP_TCP_OPT_SACK && opt[1] >= 10)
		w->options.sack_at = at + 2;
	if (opt[0] == TPP_TCP_OPT_MSS && opt[1] == 4 &&
	    !tpp_pkt_load(l->c, at + 2, value, sizeof(value))) {
		w->options.mss_at = at + 2;
		w->options.mss = value[0] << 8 | value[1];
	}
	if (opt[0] == TPP_TCP_OPT_SCALE && opt[1] == 3 &&
	    !tpp_pkt_load(l->c, at + 2, value, 1))
		w->options.scale = tpp_min(value[0], TPP_TCP_MAX_SCALE);
	w->options.at += opt[1];
	return 0;
}

/* Fills w->options from w->pkt. */
TPP_FUNC int tpp_scan_options(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_loop loop = { c, w };

	if (TPP_UNSET(w))
		return 0;
	tpp_zero(&w->options, sizeof(w->options));
	w->options.at = w->pkt.l4 + TPP_TCP_LEN;
	w->options.scale = TPP_NO_SCALE;
	tpp_repeat(TPP_TCP_MAX_OPTIONS, tpp_option_step, &loop);
	return 0;
}

/* Whether it is a whole TCP segment, whose header lies within it. */
TPP_INLINE bool tpp_is_segment(const struct tpp_pkt *p)
{
	return p->flow.proto == TPP_PROTO_TCP && p->l4_len >= TPP_TCP_LEN &&
	       p->l4 + p->l4_len <= p->l3 + p->ip_len &&
	       !(p->flags & (TPP_PKT_FRAGMENT | TPP_PKT_ODD | TPP_PKT_GROUP));
}

TPP_INLINE __u32 tpp_tcp_payload(const struct tpp_pkt *p)
{
	return p->l3 + p->ip_len - p->l4 - p->l4_len;
}

/* The sequence number that follows the segment in w->pkt and w->tcp. */
TPP_INLINE __u32 tpp_tcp_end(const struct tpp_work *w)
{
	return tpp_ntoh32(w->tcp.seq) + tpp_tcp_payload(&w->pkt) +
	       !!(w->tcp.flags & (TPP_TCP_SYN | TPP_TCP_FIN));
}

/* The ::ffff of an IPv4 address adds nothing to a sum. */
TPP_INLINE __u64 tpp_tcp_pseudo(const struct tpp_pkt *p, __u32 len)
{
	return tpp_sum(&p->flow, 2 * sizeof(union tpp_addr)) +
	       (TPP_FORCE __u16)tpp_hton16(p->flow.proto + len);
}

/*
 * Whether the segment in w->pkt and w->tcp has no data and the right checksum, or
 * the start of one that a device of this machine has yet to finish.
 */
TPP_FUNC int tpp_is_intact_ack(tpp_ctx_t *c, struct tpp_work *w)
{
	enum {
		MOST = TPP_TCP_LEN + TPP_TCP_MAX_OPTIONS
	};
	__u64 pseudo;
	__u8 *header;

	if (TPP_UNSET(w) || tpp_tcp_payload(&w->pkt) ||
	    (w->tcp.flags & TPP_TCP_FIN))
		return false;
	pseudo = tpp_tcp_pseudo(&w->pkt, w->pkt.l4_len);
	if (w->tcp.check == tpp_fold(pseudo))
		return true;
	header = w->side.echo.quote;
	tpp_zero(header, MOST);
	return !tpp_pkt_load(c, w->pkt.l4, header,
			     tpp_index(w->pkt.l4_len - 1, 64) + 1) &&
	       tpp_fold(pseudo + tpp_sum(header, MOST)) == 0xffff;
}

/* Mends the finished checksum at `off`, whatever other one is still to be made. */
TPP_FUNC int tpp_check_mend(tpp_ctx_t *c, __u32 off, __u32 from, __u32 to)
{
	__u16 check;

	if (tpp_pkt_load(c, off, &check, sizeof(check)))
		return -EINVAL;
	check = tpp_check_update(check, from, to);
	return tpp_pkt_store(c, off, &check, sizeof(check));
}

/* For a change in the header at `l4`, of a segment with these TPP_PKT_* flags. */
TPP_INLINE int tpp_segment_mend(tpp_ctx_t *c, __u32 l4, __u32 flags, __u16 from,
				__u16 to)
{
	if (__builtin_expect(flags & TPP_PKT_SUMMED, 0))
		return tpp_check_mend(c, l4 + TPP_TCP_CHECK_OFF, from, to);
	return tpp_pkt_mend_l4(c, l4 + TPP_TCP_CHECK_OFF, from, to);
}

/* Sequence numbers wrap. */
TPP_INLINE bool tpp_after(__u32 a, __u32 b)
{
	return (__s32)(a - b) > 0;
}

#endif /* TPP_CORE_TCP_H */
