/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Room for the TCP option, which a tc program cannot make in a segment with data.
 *
 * A sock_ops program has TCP itself leave the room, as NOPs, and lower its segment
 * size to match. That is all it does: the port's hook classifies the packet, fills
 * the room, and says which sockets need any. Only a sock_ops program can turn a
 * socket's callbacks on, so each connection keeps the one for RTT samples, and
 * there we learn what the hook has asked for. It asks for a rate in the same way.
 *
 * A container's segment loses its socket as it is routed, and NAT may change all its
 * addresses and ports. Its sequence numbers stay, so the hook leaves its wish under
 * the one that ends the segment, and the socket looks under those that it is at.
 */
#ifndef TPP_BPF_SOCKETS_H
#define TPP_BPF_SOCKETS_H

#include "maps.h"
#include "socket_limits.h"

#define SOCK_STREAM 1
#define AF_INET 2
/* With smaller segments, the option would be too much of each. */
#define LEAST_MSS 256
/* A rate lapses this long after the last segment that was given one. */
#define PACE_LEASE (500 * TPP_NS_PER_MS)
#define WIDENING_PERIOD (20 * TPP_NS_PER_MS)

/* Of our network namespace. The next tppd knows this program by it. */
const volatile __u64 netns_cookie;

struct tcp_sock {
	__u8 bpf_sock_ops_cb_flags;
	__u32 snd_una, snd_wnd;
} __attribute__((preserve_access_index));

/* Only sockets that were ever asked for room or a rate have one. */
struct room {
	__u8 wanted;
	__u8 granted;
	__u8 in_mss; /* TCP's latest segment size allows for it */
	__u8 our_callback; /* no other program had turned that on */
	__u32 kbit;
	__u64 until; /* on the coarse clock */
	__u64 widened; /* when its window last was */
	__u16 headers;
	__u8 paced;
};

struct {
	__uint(type, BPF_MAP_TYPE_SK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct room);
} rooms SEC(".maps");

/* The one that the sock_ops program is attached to. */
TPP_MAP(cgroup, CGROUP_ARRAY, __u32, __u32, 1, 0);

/* At the port's hook */

/* The kernel's socket for resets is a raw one. */
TPP_INLINE struct bpf_sock *stream_socket(tpp_ctx_t *c)
{
	struct bpf_sock *sk = c->sk;

	sk = sk ? bpf_sk_fullsock(sk) : NULL;
	return sk && sk->type == SOCK_STREAM ? sk : NULL;
}

TPP_INLINE bool is_answering_syn(tpp_ctx_t *c)
{
	const struct bpf_sock *sk = c->sk;

	return sk && sk->state == BPF_TCP_NEW_SYN_RECV;
}

TPP_FUNC int socket_reach(tpp_ctx_t *c)
{
	struct bpf_sock *sk = stream_socket(c);
	const struct tcp_sock *tcp;

	if (!sk && !is_answering_syn(c))
		return TPP_NO_CONNECTION;
	if (bpf_skb_under_cgroup(c, &cgroup, 0) != 1)
		return TPP_OUT_OF_REACH;
	if (!sk)
		return TPP_WITHIN_REACH;
	tcp = bpf_skc_to_tcp_sock(sk);
	return tcp && (tcp->bpf_sock_ops_cb_flags & BPF_SOCK_OPS_RTT_CB_FLAG) ?
		       TPP_WITHIN_REACH :
		       TPP_OUT_OF_REACH;
}

TPP_INLINE enum tpp_reach tpp_socket_reach(tpp_ctx_t *c)
{
	return socket_reach(c);
}

TPP_INLINE __u32 tpp_socket_awaits(tpp_ctx_t *c, __u32 *seq)
{
	struct bpf_sock *sk = stream_socket(c);
	const struct bpf_tcp_sock *tcp = sk ? bpf_tcp_sock(sk) : NULL;

	if (!tcp)
		return 0;
	*seq = tcp->snd_una;
	return tcp->packets_out ? tcp->srtt_us >> 3 : 0;
}

TPP_INLINE bool tpp_socket_progress(tpp_ctx_t *c, struct tpp_progress *progress)
{
	struct bpf_sock *sk = stream_socket(c);
	const struct bpf_tcp_sock *tcp = sk ? bpf_tcp_sock(sk) : NULL;

	if (!tcp)
		return false;
	progress->acked = tcp->snd_una;
	progress->next = tcp->snd_nxt;
	progress->delivered = tcp->delivered;
	progress->marked = tcp->delivered_ce;
	progress->in_flight = tcp->packets_out;
	progress->timeouts = tcp->icsk_retransmits;
	return true;
}

TPP_INLINE __u32 tpp_socket_window(tpp_ctx_t *c, __u32 *seq)
{
	struct bpf_sock *sk = stream_socket(c);
	const struct tcp_sock *tcp = sk ? bpf_skc_to_tcp_sock(sk) : NULL;

	if (!tcp)
		return 0;
	*seq = tcp->snd_una;
	return tcp->snd_wnd;
}

TPP_INLINE __u32 *handshake_of(__u64 cookie)
{
	return &state.handshakes[tpp_index(cookie, TPP_BPF_HANDSHAKES)];
}

TPP_FUNC int socket_want_room(tpp_ctx_t *c, __u32 wanted)
{
	struct bpf_sock *sk = stream_socket(c);
	struct room *room;
	__u64 cookie;

	if (sk) {
		room = bpf_sk_storage_get(&rooms, sk, NULL,
					  wanted ? BPF_SK_STORAGE_GET_F_CREATE :
						   0);
		if (room)
			room->wanted = !!wanted;
	} else if (wanted && is_answering_syn(c)) {
		/* Its socket is yet to be made, and will inherit this cookie. */
		cookie = bpf_get_socket_cookie(c);
		*handshake_of(cookie) = cookie;
	}
	return 0;
}

TPP_INLINE void tpp_socket_want_room(tpp_ctx_t *c, bool wanted)
{
	socket_want_room(c, wanted);
}

#define WISH_ROOM (1ULL << 32)
#define WISH_NO_ROOM (2ULL << 32)

TPP_INLINE __u64 *wish_of(__u32 seq)
{
	return &state.wishes[tpp_index(seq ^ seq >> 12, TPP_BPF_WISHES)];
}

TPP_INLINE void tpp_sender_want_room(tpp_ctx_t *c, __u32 seq, bool wanted)
{
	socket_want_room(c, wanted);
	tpp_once(*wish_of(seq)) = seq | (wanted ? WISH_ROOM : WISH_NO_ROOM);
}

TPP_FUNC int socket_pace(tpp_ctx_t *c, __u32 kbit, __u32 headers)
{
	struct bpf_sock *sk = stream_socket(c);
	struct room *room;

	if (!tpp_socket_takes(kbit))
		kbit = 0;
	room = sk ? bpf_sk_storage_get(&rooms, sk, NULL,
				       kbit ? BPF_SK_STORAGE_GET_F_CREATE : 0) :
		    NULL;
	if (!room)
		return false;
	room->kbit = kbit;
	room->headers = headers;
	room->until = bpf_ktime_get_coarse_ns() + PACE_LEASE;
	/* The socket's program may have gone, with the cgroup that it was on. */
	return kbit && room->paced && bpf_skb_under_cgroup(c, &cgroup, 0) == 1;
}

TPP_INLINE bool tpp_socket_pace(tpp_ctx_t *c, __u32 kbit, __u32 headers)
{
	return socket_pace(c, kbit, headers);
}

TPP_INLINE bool tpp_socket_ends(tpp_ctx_t *c, struct tpp_ends *ends)
{
	struct bpf_sock *sk = stream_socket(c);

	if (!sk)
		return false;
	ends->sport = sk->src_port;
	ends->dport = tpp_ntoh16(sk->dst_port);
	/* An IPv6 socket holds IPv4 addresses just as we do. */
	if (sk->family == AF_INET) {
		tpp_addr_set4(&ends->src, tpp_once(sk->src_ip4));
		tpp_addr_set4(&ends->dst, tpp_once(sk->dst_ip4));
		return true;
	}
#define COPY_WORD(i)                                  \
	ends->src.word[i] = tpp_once(sk->src_ip6[i]); \
	ends->dst.word[i] = tpp_once(sk->dst_ip6[i])

	/* The verifier takes only fixed offsets into a socket. */
	COPY_WORD(0);
	COPY_WORD(1);
	COPY_WORD(2);
	COPY_WORD(3);
	return true;
}

/* At the socket */

TPP_INLINE struct room *room_of(struct bpf_sock_ops *ops, __u64 flags)
{
	struct bpf_sock *sk = ops->sk;

	return sk ? bpf_sk_storage_get(&rooms, sk, NULL, flags) : NULL;
}

/*
 * TCP asks once for its segment size, and then for each segment. A SACK block
 * that left no room at the first question may be gone by a later one, when the
 * segments are already too large to take ours.
 */
TPP_INLINE void room_reserve(struct bpf_sock_ops *ops)
{
	struct room *room = room_of(ops, 0);

	if (!room || !room->granted)
		return;
	if (ops->args[0] == BPF_WRITE_HDR_TCP_CURRENT_MSS)
		room->in_mss = ops->mss_cache >= LEAST_MSS &&
			       !bpf_reserve_hdr_opt(ops, TPP_OPTION_LEN, 0);
	else if (ops->skb_len ? room->in_mss :
				!(ops->skb_tcp_flags & TPP_TCP_SYN))
		bpf_reserve_hdr_opt(ops, TPP_OPTION_LEN, 0);
}

/* This runs as an ACK comes in, so never between those questions. */
TPP_INLINE void room_review(struct bpf_sock_ops *ops, struct room *room)
{
	__u32 flags = ops->bpf_sock_ops_cb_flags;

	if (!room)
		return;
	/* No hook would then look at its packets closely enough to say so. */
	if (!state.rules.count && !state.sw.echoes_until)
		room->wanted = false;
	if (room->granted == room->wanted)
		return;
	room->granted = room->wanted;
	room->in_mss = false;
	if (room->granted) {
		room->our_callback =
			!(flags & BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG);
		flags |= BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG;
	} else if (room->our_callback) {
		flags &= ~BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG;
	}
	bpf_sock_ops_cb_flags_set(ops, (int)flags);
}

/* WISH_ROOM, WISH_NO_ROOM or 0. */
TPP_INLINE __u64 wish_at(__u32 seq)
{
	__u64 wish = tpp_once(*wish_of(seq));

	return (__u32)wish == seq ? wish >> 32 << 32 : 0;
}

/*
 * A clamp takes effect only when TCP next fills its window, which a paced socket may
 * never do. So the window widens only slowly for a queue, which may be a passing one.
 */
TPP_INLINE __u32 clamp_for(struct room *room, __u32 least, __u32 wanted,
			   __u32 present, __u64 now)
{
	if (wanted > present && now >= room->widened + WIDENING_PERIOD) {
		room->widened = now;
		present += 1 + present / 16;
	}
	return tpp_min(wanted, tpp_max(least, present));
}

/* A socket that has limits of its own keeps them, and is left to the qdisc. */
TPP_INLINE void pace_review(struct bpf_sock_ops *ops, struct room *room)
{
	struct bpf_sock *sk = ops->sk;
	__u32 mss, srtt_us, rate, cwnd;
	const struct tcp_sock *tcp;
	bool ours;
	__u64 now;

	if (!room || !(room->kbit | room->paced) || !sk)
		return;
	tcp = bpf_skc_to_tcp_sock(sk);
	if (!tcp)
		return;
	mss = LIMITS_OF(tcp)->mss_cache;
	srtt_us = LIMITS_OF(tcp)->srtt_us >> 3;
	now = bpf_ktime_get_coarse_ns();
	if (now > room->until + srtt_us * TPP_NS_PER_US)
		room->kbit = 0;
	ours = limits_are_ours(tcp);
	if (ours && !room->kbit)
		limits_lift(ops);
	else if (!ours && room->paced)
		clamp_set(ops, NO_CLAMP);
	room->paced = room->kbit && (ours || has_no_limits(tcp));
	if (!room->paced)
		return;
	rate = (tpp_socket_rate(room->kbit, mss, room->headers) & ~0xffU) |
	       RATE_MARK;
	cwnd = clamp_for(room, tpp_socket_cwnd(rate, mss, ops->rtt_min),
			 tpp_socket_cwnd(rate, mss, srtt_us),
			 ours ? LIMITS_OF(tcp)->snd_cwnd_clamp : 0, now);
	if (rate != MAX_RATE_OF(tcp))
		max_rate_set(ops, rate);
	if (cwnd != LIMITS_OF(tcp)->snd_cwnd_clamp)
		clamp_set(ops, cwnd);
}

/* A cgroup holds the sockets of any number of network namespaces. */
TPP_INLINE bool is_foreign(struct bpf_sock_ops *ops)
{
	return bpf_get_netns_cookie(ops) != netns_cookie;
}

TPP_INLINE void socket_acked(struct bpf_sock_ops *ops)
{
	__u64 wish = 0;
	struct room *room;

	if ((state.rules.count || state.sw.echoes_until) && is_foreign(ops))
		wish = wish_at(ops->snd_nxt) ?: wish_at(ops->snd_una);
	room = room_of(ops,
		       wish == WISH_ROOM ? BPF_SK_STORAGE_GET_F_CREATE : 0);
	if (room && wish)
		room->wanted = wish == WISH_ROOM;
	room_review(ops, room);
	pace_review(ops, room);
}

/* Another namespace's packets can take the option only in a tunnel of ours. */
TPP_INLINE bool socket_follow(struct bpf_sock_ops *ops)
{
	if (is_foreign(ops) && !state.sw.overlays.bits)
		return false;
	bpf_sock_ops_cb_flags_set(ops, (int)(ops->bpf_sock_ops_cb_flags |
					     BPF_SOCK_OPS_RTT_CB_FLAG));
	return true;
}

/*
 * The hook leaves a wish for every handshake in a tunnel. It cannot make room even in
 * an ACK there, and a socket that only receives takes no RTT samples. So this asks
 * for the callback that comes with any segment whose header has room for the option.
 */
TPP_INLINE void socket_established(struct bpf_sock_ops *ops)
{
	if (wish_at(ops->snd_nxt) || wish_at(ops->snd_una))
		bpf_sock_ops_cb_flags_set(
			ops, (int)(ops->bpf_sock_ops_cb_flags |
				   BPF_SOCK_OPS_PARSE_ALL_HDR_OPT_CB_FLAG));
	socket_acked(ops);
}

TPP_INLINE void socket_accepted(struct bpf_sock_ops *ops)
{
	struct room *room;
	__u64 cookie;

	if (!socket_follow(ops))
		return;
	cookie = state.rules.count ? bpf_get_socket_cookie(ops) : 0;
	room = cookie && *handshake_of(cookie) == (__u32)cookie ?
		       room_of(ops, BPF_SK_STORAGE_GET_F_CREATE) :
		       NULL;
	if (room)
		room->wanted = true;
	socket_established(ops);
}

TPP_INLINE void socket_event(struct bpf_sock_ops *ops)
{
	switch (ops->op) {
	case BPF_SOCK_OPS_HDR_OPT_LEN_CB:
		room_reserve(ops);
		break;
	case BPF_SOCK_OPS_RTT_CB:
	case BPF_SOCK_OPS_PARSE_HDR_OPT_CB:
		socket_acked(ops);
		break;
	case BPF_SOCK_OPS_ACTIVE_ESTABLISHED_CB:
		socket_established(ops);
		break;
	case BPF_SOCK_OPS_TCP_CONNECT_CB:
		socket_follow(ops);
		break;
	case BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB:
		socket_accepted(ops);
		break;
	}
}

#endif /* TPP_BPF_SOCKETS_H */
