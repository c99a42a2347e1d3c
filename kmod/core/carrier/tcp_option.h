/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The TCP option of uapi/tpp_option.h. The packet stays what it was, so nothing
 * here drops one: the option is replaced in place, by another or by padding.
 */
#ifndef TPP_CORE_TCP_OPTION_H
#define TPP_CORE_TCP_OPTION_H

#include "../packet/tcp.h"
#include "../packet/tunnel.h"
#include "option_format.h"

#define TPP_OPTION_WORDS (TPP_OPTION_LEN / 4)
#define TPP_STAMPS_LEN 12 /* timestamps, behind two NOPs */

/* As their first four bytes read. */
#define TPP_WORD_STAMPS tpp_hton32(0x0101080a)
#define TPP_WORD_NOPS tpp_hton32(0x01010101)
#define TPP_WORD_OURS                                                    \
	tpp_hton32(TPP_OPTION_KIND * 0x1000000U | TPP_OPTION_LEN << 16 | \
		   TPP_OPTION_EXID)

/* Nearly every segment is one of the first three, and needs no walk. */
enum tpp_options_shape {
	TPP_OPTIONS_PLAIN, /* none, or timestamps */
	TPP_OPTIONS_PADDED, /* that, and then NOPs where ours would be */
	TPP_OPTIONS_OURS, /* that, and then ours */
	TPP_OPTIONS_OTHER,
};

/* With `in_place`, a word that would need copying reads as 0. */
TPP_INLINE __be32 tpp_options_word(tpp_ctx_t *c, __u32 off, bool in_place)
{
	__be32 buf;
	const __be32 *word = in_place ? tpp_pkt_in_place(c, off, sizeof(buf)) :
					tpp_pkt_peek(c, off, &buf, sizeof(buf));

	return word ? *word : 0;
}

/* Of the TCP header of `len` bytes at `l4`. */
TPP_INLINE enum tpp_options_shape tpp_options_shape(tpp_ctx_t *c, __u32 l4,
						    __u32 len, bool in_place)
{
	__u32 off = l4 + TPP_TCP_LEN;
	__be32 word;

	if (len <= TPP_TCP_LEN)
		return TPP_OPTIONS_PLAIN;
	word = tpp_options_word(c, off, in_place);
	if (word == TPP_WORD_STAMPS) {
		if (len == TPP_TCP_LEN + TPP_STAMPS_LEN)
			return TPP_OPTIONS_PLAIN;
		len -= TPP_STAMPS_LEN;
		word = tpp_options_word(c, off + TPP_STAMPS_LEN, in_place);
	}
	if (len != TPP_TCP_LEN + TPP_OPTION_LEN)
		return TPP_OPTIONS_OTHER;
	if (word == TPP_WORD_OURS)
		return TPP_OPTIONS_OURS;
	return word == TPP_WORD_NOPS ? TPP_OPTIONS_PADDED : TPP_OPTIONS_OTHER;
}

/*
 * For w->pkt. If that turns out TPP_PKT_CROWDED, w->options is filled too. The IPv6
 * option hides this one, as a wrapper does.
 */
TPP_INLINE void tpp_option_find(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_pkt *p = &w->pkt;
	enum tpp_options_shape shape;

	if (p->flow.proto != TPP_PROTO_TCP ||
	    (p->flags & (TPP_PKT_ODD | TPP_PKT_IPV6_OPTION)) ||
	    p->l4 + p->l4_len > p->l3 + p->ip_len)
		return;
	shape = tpp_options_shape(c, p->l4, p->l4_len, false);
	if (shape == TPP_OPTIONS_OURS) {
		p->option = p->l4 + p->l4_len - TPP_OPTION_LEN;
	} else if (shape == TPP_OPTIONS_PADDED) {
		p->flags |= TPP_PKT_PADDED;
	} else if (shape == TPP_OPTIONS_OTHER) {
		tpp_scan_options(c, w);
		p->flags |= TPP_PKT_CROWDED |
			    (w->options.bad ? TPP_PKT_BAD_OPTION : 0);
		/* Changing it would break a signature. */
		p->option = w->options.sealed ? 0 : w->options.ours;
	}
}

TPP_INLINE __u16 tpp_option_sum(const union tpp_option_copy *o)
{
	return tpp_fold(tpp_sum(o, TPP_OPTION_LEN));
}

/* Copies to w->option what lies at `off`. Returns whether it could. */
TPP_INLINE bool tpp_option_fetch(tpp_ctx_t *c, struct tpp_work *w, __u32 off)
{
	const tpp_alias32 *word =
		tpp_pkt_peek(c, off, &w->option, TPP_OPTION_LEN);

	if (!word)
		return false;
	for (int i = 0; i < TPP_OPTION_WORDS; i++)
		w->option.word[i] = word[i];
	w->option_sum = tpp_option_sum(&w->option);
	return true;
}

/*
 * Mends the checksum of the header at `l4`, once w->option is at `off`. `flags` are
 * the segment's.
 */
TPP_INLINE int tpp_option_mend(tpp_ctx_t *c, struct tpp_work *w, __u32 l4,
			       __u32 off, __u32 flags)
{
	__u16 was = w->option_sum, now = tpp_option_sum(&w->option);

	w->option_sum = now;
	if ((off - l4) & 1) {
		was = __builtin_bswap16(was);
		now = __builtin_bswap16(now);
	}
	return tpp_segment_mend(c, l4, flags, was, now);
}

/* Puts w->option at w->pkt.option, in place of what sums to w->option_sum. */
TPP_INLINE int tpp_option_store(tpp_ctx_t *c, struct tpp_work *w)
{
	if (tpp_pkt_store(c, w->pkt.option, &w->option, TPP_OPTION_LEN))
		return -ENOMEM;
	return tpp_option_mend(c, w, w->pkt.l4, w->pkt.option, w->pkt.flags);
}

TPP_INLINE void tpp_option_pad(struct tpp_work *w)
{
	for (int i = 0; i < TPP_OPTION_WORDS; i++)
		w->option.word[i] = (TPP_FORCE __u32)TPP_WORD_NOPS;
}

/* Overwrites the option, which has been fetched, with NOPs. */
TPP_INLINE int tpp_option_blank(tpp_ctx_t *c, struct tpp_work *w)
{
	int err;

	tpp_option_pad(w);
	err = tpp_option_store(c, w);
	w->pkt.option = 0;
	w->pkt.flags |= TPP_PKT_PADDED;
	return err;
}

/*
 * Marks it as taken, so that no later hook takes it again. TCP steps over one
 * option faster than over 28 NOPs, and the next two bytes keep the sum as it was.
 */
TPP_INLINE int tpp_option_spend(tpp_ctx_t *c, struct tpp_work *w)
{
	enum {
		STATE = offsetof(struct tpp_option, limit) / 2
	};
	__u16 half[2] = { 0, tpp_fold((__u32)w->option.half[STATE] +
				      w->option.half[STATE + 1]) };
	__u32 off = w->pkt.option + 2 * STATE;

	w->pkt.option = 0;
	return tpp_pkt_store(c, off, half, sizeof(half));
}

/* The same for an echo, all of which a congestion control may yet want. */
TPP_INLINE int tpp_option_hand_on(tpp_ctx_t *c, struct tpp_work *w)
{
	__be32 taken = tpp_hton32(TPP_TAKEN_KIND * 0x1000000U |
				  TPP_OPTION_LEN << 16 | TPP_TAKEN_EXID);
	__u32 off = w->pkt.option;

	w->pkt.option = 0;
	return tpp_pkt_store(c, off, &taken, sizeof(taken));
}

/*
 * The most data that w->pkt may hold with the option, if its socket cannot say. Any
 * path takes the least MSS of its IP version.
 */
TPP_INLINE __u32 tpp_option_most_data(tpp_ctx_t *c, const struct tpp_work *w)
{
	const struct tpp_pkt *p = &w->pkt;
	__u32 least = p->flow.family == 4 ? TPP_MIN_MSS : TPP_MIN_MSS6;
	__u32 options = p->l4 + p->l4_len - p->l3 - TPP_TCP_LEN -
			tpp_ip_hlen(p->flow.family == 4) + TPP_OPTION_LEN;

	if (p->flags & TPP_PKT_INNER)
		least = tpp_max(least, w->most_mss);
	else if (!tpp_pkt_in_ifindex(c))
		return 0;
	return least > options ? least - options : 0;
}

/* Gives a segment with plain options the NOPs that its socket did not. */
TPP_FUNC int tpp_option_extend(tpp_ctx_t *c, struct tpp_work *w)
{
	__u32 check, tcp_len;
	struct tpp_pkt *p;
	__u16 was, now;
	int err;

	if (TPP_UNSET(w))
		return -EINVAL;
	p = &w->pkt;
	if (p->ip_len + TPP_OPTION_LEN > TPP_IP_MAX_LEN ||
	    p->l4_len + TPP_OPTION_LEN > TPP_TCP_LEN + TPP_TCP_MAX_OPTIONS)
		return -E2BIG;
	if ((p->flags & TPP_PKT_INNER) && !tpp_tunnel_may_grow(c, w))
		return -E2BIG;
	if (tpp_pkt_load(c, p->l4 + offsetof(struct tpp_tcp, words), &was,
			 sizeof(was)))
		return -EINVAL;
	err = tpp_pkt_extend_tcp(c, p, tpp_option_most_data(c, w));
	if (err)
		return err;
	/* Extending made the headers ours, so none of this needs memory. */
	now = was + (TPP_FORCE __u16)tpp_hton16(TPP_OPTION_WORDS << 12);
	check = p->l4 + TPP_TCP_CHECK_OFF;
	tcp_len = p->l3 + p->ip_len - p->l4;
	tpp_option_pad(w);
	tpp_pkt_store(c, p->l4 + p->l4_len, &w->option, TPP_OPTION_LEN);
	tpp_pkt_store(c, p->l4 + offsetof(struct tpp_tcp, words), &now,
		      sizeof(now));
	tpp_segment_mend(c, p->l4, p->flags, was,
			 tpp_fold((__u32)now + tpp_option_sum(&w->option)));
	was = (TPP_FORCE __u16)tpp_hton16(tcp_len);
	now = (TPP_FORCE __u16)tpp_hton16(tcp_len + TPP_OPTION_LEN);
	if (p->flags & TPP_PKT_SUMMED)
		tpp_check_mend(c, check, was, now);
	else
		tpp_pkt_mend_pseudo(c, check, was, now);
	if (p->flags & TPP_PKT_INNER)
		tpp_tunnel_grown(c, w);
	tpp_ip_store_len(c, p, p->ip_len + TPP_OPTION_LEN);
	p->ip_len += TPP_OPTION_LEN;
	p->l4_len += TPP_OPTION_LEN;
	p->flags |= TPP_PKT_PADDED;
	return 0;
}

/* A handshake's options are full, and a reset must stay as small as it can. */
TPP_INLINE bool tpp_option_suits(const struct tpp_pkt *p)
{
	return tpp_is_segment(p) && !(p->l4_type & (TPP_TCP_SYN | TPP_TCP_RST));
}

/*
 * Finds or makes room in a segment that tpp_option_suits(), for
 * tpp_option_store(). Returns its offset or, having counted why, -1.
 */
TPP_INLINE int tpp_option_open(tpp_ctx_t *c, struct tpp_work *w)
{
	struct tpp_pkt *p = &w->pkt;
	__u32 off, others = 0;
	int err;

	if (p->option || (p->flags & TPP_PKT_CROWDED))
		return tpp_skip(w, OPTION_YIELDED, -1);
	err = p->flags & TPP_PKT_PADDED ? 0 : tpp_option_extend(c, w);
	if (err == -ENOSPC && !tpp_pkt_in_ifindex(c))
		tpp_socket_want_room(c, true);
	if (err == -ENOMEM)
		return tpp_skip(w, SKIP_NO_MEMORY, -1);
	off = p->l4 + p->l4_len - TPP_OPTION_LEN;
	if (err || !tpp_option_fetch(c, w, off))
		return tpp_skip(w, SKIP_NO_ROOM, -1);
	for (int i = 0; i < TPP_OPTION_WORDS; i++)
		others |= w->option.word[i] ^ (TPP_FORCE __u32)TPP_WORD_NOPS;
	if (others)
		return tpp_skip(w, OPTION_YIELDED, -1);
	return (int)off;
}

/* Writes w->option in the room at `off`. */
TPP_INLINE int tpp_option_write(tpp_ctx_t *c, struct tpp_work *w, __u32 off)
{
	w->pkt.option = off;
	w->pkt.flags &= ~TPP_PKT_PADDED;
	return tpp_option_store(c, w);
}

/* Turns w->option into the TPP of the working memory. Returns whether it is sound. */
TPP_FUNC int tpp_option_to_program(struct tpp_work *w)
{
	if (TPP_UNSET(w))
		return false;
	w->rec.tpp_len =
		tpp_option_expand(&w->option, w->tpp.byte, w->pkt.ethertype);
	return !!w->rec.tpp_len;
}

#endif /* TPP_CORE_TCP_OPTION_H */
