/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Making the room for the TCP option, and what the core asks of sockets. */
#ifndef TPP_OPTION_H
#define TPP_OPTION_H

#include <net/tcp.h>

#include "wrapper.h"
#include "../core/base/socket_pace.h"
#include "../core/carrier/room.h"

/* NULL unless the packet is a TCP connection's own. */
static inline struct sock *stream_socket(const struct sk_buff *skb)
{
	struct sock *sk = skb->sk;

	return !skb->skb_iif && sk && sk_fullsock(sk) && sk_is_tcp(sk) ? sk :
									 NULL;
}

TPP_INLINE enum tpp_reach tpp_socket_reach(tpp_ctx_t *c)
{
	const struct sock *sk = c->skb->sk;

	return stream_socket(c->skb) ||
			       (sk && sk->sk_state == TCP_NEW_SYN_RECV) ?
		       TPP_WITHIN_REACH :
		       TPP_NO_CONNECTION;
}

/* A socket keeps its room to the end, like a lowered MSS. */
TPP_INLINE void tpp_socket_want_room(tpp_ctx_t *c, bool wanted)
{
	struct sock *sk = stream_socket(c->skb);

	if (wanted && sk && !READ_ONCE(inet_csk(sk)->icsk_ext_hdr_len))
		tpp_sockets_ask(sk);
}

/* A connection that starts under a rule has its MSS lowered instead. */
TPP_INLINE void tpp_sender_want_room(tpp_ctx_t *c, __u32 seq, bool wanted)
{
}

TPP_INLINE bool tpp_env_inserts_option(tpp_ctx_t *c)
{
	return true;
}

TPP_INLINE __u32 tpp_socket_awaits(tpp_ctx_t *c, __u32 *seq)
{
	const struct sock *sk = stream_socket(c->skb);
	const struct tcp_sock *tcp;

	if (!sk)
		return 0;
	tcp = tcp_sk(sk);
	*seq = READ_ONCE(tcp->snd_una);
	return READ_ONCE(tcp->packets_out) ? READ_ONCE(tcp->srtt_us) >> 3 : 0;
}

TPP_INLINE bool tpp_socket_progress(tpp_ctx_t *c, struct tpp_progress *progress)
{
	const struct sock *sk = stream_socket(c->skb);
	const struct tcp_sock *tcp;

	if (!sk)
		return false;
	tcp = tcp_sk(sk);
	progress->acked = READ_ONCE(tcp->snd_una);
	progress->next = READ_ONCE(tcp->snd_nxt);
	progress->delivered = READ_ONCE(tcp->delivered);
	progress->marked = READ_ONCE(tcp->delivered_ce);
	progress->in_flight = READ_ONCE(tcp->packets_out);
	progress->timeouts = READ_ONCE(inet_csk(sk)->icsk_retransmits);
	return true;
}

TPP_INLINE __u32 tpp_socket_window(tpp_ctx_t *c, __u32 *seq)
{
	const struct sock *sk = stream_socket(c->skb);

	if (!sk)
		return 0;
	*seq = READ_ONCE(tcp_sk(sk)->snd_una);
	return READ_ONCE(tcp_sk(sk)->snd_wnd);
}

#define TPP_PACED_QUEUE_US 2000

/*
 * TCP works out when its next segment may go once this one has left, so after us. It
 * sets the pace anew with each ACK, and the window grows back, so nothing is left to
 * undo. Both are only lowered, which is harmless even if we race with the socket.
 */
TPP_INLINE bool tpp_socket_pace(tpp_ctx_t *c, __u32 kbit, __u32 headers)
{
	struct sock *sk = stream_socket(c->skb);
	struct tcp_sock *tcp;
	u32 mss, cwnd, rtt_us;
	u64 rate;

	if (!sk || !tpp_socket_takes(kbit))
		return false;
	tcp = tcp_sk(sk);
	mss = READ_ONCE(tcp->mss_cache);
	rate = tpp_socket_rate(kbit, mss, headers);
	/* A window that followed its own queue would keep that queue. */
	rtt_us = min_t(u64, READ_ONCE(tcp->srtt_us) >> 3,
		       (u64)tcp_min_rtt(tcp) + TPP_PACED_QUEUE_US);
	cwnd = tpp_socket_cwnd(rate, mss, rtt_us);
	if (READ_ONCE(sk->sk_pacing_status) == SK_PACING_NONE)
		cmpxchg(&sk->sk_pacing_status, SK_PACING_NONE,
			SK_PACING_NEEDED);
	if (READ_ONCE(sk->sk_pacing_rate) > rate)
		WRITE_ONCE(sk->sk_pacing_rate, rate);
	if (sk->sk_state != TCP_SYN_SENT && READ_ONCE(tcp->snd_cwnd) > cwnd)
		WRITE_ONCE(tcp->snd_cwnd, cwnd);
	return true;
}

TPP_INLINE bool tpp_socket_ends(tpp_ctx_t *c, struct tpp_ends *ends)
{
	const struct sock *sk = stream_socket(c->skb);

	if (!sk)
		return false;
	ends->sport = ntohs(inet_sk(sk)->inet_sport);
	ends->dport = ntohs(sk->sk_dport);
	tpp_addr_set4(&ends->src, sk->sk_rcv_saddr);
	tpp_addr_set4(&ends->dst, sk->sk_daddr);
#if IS_ENABLED(CONFIG_IPV6)
	if (sk->sk_family == AF_INET6) {
		memcpy(&ends->src, &sk->sk_v6_rcv_saddr, sizeof(ends->src));
		memcpy(&ends->dst, &sk->sk_v6_daddr, sizeof(ends->dst));
	}
#endif
	return true;
}

/*
 * The most data that a segment with the option may hold, so that it is no larger
 * than its socket could have made it. Whatever the path takes, it takes that.
 */
static inline int segment_limit(const struct sock *sk,
				const struct tpp_pkt *pkt)
{
	int extensions = pkt->l4 - pkt->l3 - tpp_ip_hlen(pkt->flow.family == 4);
	bool left = !extensions &&
		    smp_load_acquire(&inet_csk(sk)->icsk_ext_hdr_len) ==
			    TPP_OPTION_LEN;

	return (int)READ_ONCE(tcp_sk(sk)->mss_cache) -
	       (left ? 0 : TPP_OPTION_LEN);
}

/* The gso_size that the packet needs, which is 0 if it has none; or an errno. */
static inline int extend_gso_size(tpp_ctx_t *c, const struct tpp_pkt *pkt,
				  int most)
{
	int payload = pkt->l3 + pkt->ip_len - pkt->l4 - pkt->l4_len, limit;
	int size = skb_shinfo(c->skb)->gso_size;
	const struct sock *sk = stream_socket(c->skb);

	if (!payload)
		return size ? -EOPNOTSUPP : 0;
	if ((size ?: payload) <= most)
		return size;
	if (sk)
		limit = segment_limit(sk, pkt);
	/* A list of merged segments can be cut only where they were joined. */
	else if ((pkt->flags & TPP_PKT_INNER) && !skb_has_frag_list(c->skb))
		limit = max(most, size - TPP_OPTION_LEN);
	else
		return -ENOSPC;
	if ((size ?: payload) <= limit)
		return size;
	if (!size || limit < TPP_MIN_SEGMENT)
		return -ENOSPC;
	return limit;
}

static inline void extend_gso(struct sk_buff *skb, u32 headers, u32 size)
{
	struct skb_shared_info *info = skb_shinfo(skb);

	info->gso_size = size;
	info->gso_segs = DIV_ROUND_UP(skb->len - headers, size);
	qdisc_skb_cb(skb)->pkt_len += (info->gso_segs - 1) * headers;
	tpp_skb_recount(skb);
}

TPP_INLINE int tpp_pkt_extend_tcp(tpp_ctx_t *c, const struct tpp_pkt *pkt,
				  u32 most)
{
	u32 headers = pkt->l4 + pkt->l4_len, end = pkt->l3 + pkt->ip_len;
	bool inner = pkt->flags & TPP_PKT_INNER;
	int size = extend_gso_size(c, pkt, most);
	struct sk_buff *skb = c->skb;
	bool partial;

	if (size < 0)
		return size;
	partial = skb->ip_summed == CHECKSUM_PARTIAL;
	/* The offsets that we move must be this TCP header's. */
	if (skb_shared(skb) ||
	    (!inner &&
	     (skb->encapsulation ||
	      (partial && skb_checksum_start_offset(skb) != pkt->l4))))
		return -EOPNOTSUPP;
	if (make_headroom(skb, headers, TPP_OPTION_LEN))
		return -ENOMEM;
	skb_forward_csum(skb);
	/* A forwarded ACK may bring its frame's padding. */
	if (skb->len > end && pskb_trim(skb, end))
		return -ENOMEM;
	__skb_push(skb, TPP_OPTION_LEN);
	memmove(skb->data, skb->data + TPP_OPTION_LEN, headers);
	skb_metadata_clear(skb);
	if (inner) {
		skb_headers_offset_update(skb, -TPP_OPTION_LEN);
	} else {
		skb->network_header -= TPP_OPTION_LEN;
		skb_set_transport_header(skb, pkt->l4);
		if (partial)
			skb->csum_start -= TPP_OPTION_LEN;
	}
	skb_reset_mac_header(skb);
	qdisc_skb_cb(skb)->pkt_len = skb->len;
	if (size && size != skb_shinfo(skb)->gso_size) {
		c->cpu->work.counters[TPP_CNT_GSO_SHRUNK]++;
		tpp_socket_want_room(c, true);
	}
	if (size)
		extend_gso(skb, headers + TPP_OPTION_LEN, size);
	return 0;
}

#endif /* TPP_OPTION_H */
