/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * <tpp/cc.h>: a TCP congestion control that is driven by a tiny packet program.
 *
 *	static bool update(struct tpp_cc *cc, struct mine *state,
 *			   const struct tpp_cc_result *result)
 *	{
 *		... set cc->window, and perhaps cc->rate ...
 *		return true;
 *	}
 *
 *	TPP_CC("mine", "MAX [Queue:Delay]", struct mine, update);
 *
 * Build it with `clang -target bpf -O2 -g -c mine.c`, and load it with
 * `tpp cc add mine.o`. docs/schemes/congestion.md has the rest.
 *
 * update() runs for each ACK that brings a result, before TCP sends on it. It
 * returns false for a result that it cannot use. Until it has used one, when
 * results stop, and while TCP repairs a loss, the connection behaves as Reno.
 * After any of those the state is all zeros again, and `window` is Reno's.
 */
#ifndef TPP_CC_H
#define TPP_CC_H

#include "uapi/tpp_cc.h"

#ifdef __bpf__
#include <stdbool.h>

struct tpp_cc {
	/* Yours to set. They hold until you change them. */
	__u64 window; /* bytes in flight; TCP takes two segments at least */
	__u64 rate; /* bit/s of payload to pace at; 0 for no limit */

	__u64 now_us; /* when the ACK came */
	__u32 acked; /* bytes, since update() last ran */
	__u32 snd_una,
		snd_nxt; /* the oldest byte in flight, and the next new one */
	__u32 mss;
	__u32 srtt_us, min_rtt_us;
};

#define TPP_CC_INLINE static inline __attribute__((always_inline))
/* The worth of a full link in a load, such as Link:TX-Utilization. */
#define TPP_CC_ONE 65536ULL

/*
 * What instruction `insn` read at `hop`, both from 0, in bytes, bit/s or
 * microseconds whatever the size of a word; or TPP_CC_ABSENT.
 */
TPP_CC_INLINE __u64 tpp_cc_value(const struct tpp_cc_result *result, __u32 hop,
				 __u32 insn)
{
	__u64 i = hop * result->count + insn;

	if (hop >= result->hops || insn >= result->count)
		return TPP_CC_ABSENT;
	/* Or clang drops the mask, which the verifier must see. */
	__asm__ volatile("" : "+r"(i));
	return result->value[i % TPP_CC_VALUES];
}

TPP_CC_INLINE __u64 tpp_cc_min(__u64 a, __u64 b)
{
	return a < b ? a : b;
}

TPP_CC_INLINE __u64 tpp_cc_max(__u64 a, __u64 b)
{
	return a > b ? a : b;
}

/* Whether sequence number `a` is later than `b`. */
TPP_CC_INLINE bool tpp_cc_after(__u32 a, __u32 b)
{
	return (__s32)(a - b) > 0;
}

/* The rest serves TPP_CC(). First, what it needs of the kernel. */

#define TPP_CC_IN(where) __attribute__((section(where), used))
#define TPP_CC_KERNEL __attribute__((preserve_access_index))

struct sock {
	unsigned long sk_pacing_rate, sk_max_pacing_rate;
	__u32 sk_pacing_status;
} TPP_CC_KERNEL;

struct minmax_sample {
	__u32 v;
} TPP_CC_KERNEL;

struct minmax {
	struct minmax_sample s[3];
} TPP_CC_KERNEL;

struct tcp_sock {
	__u32 snd_una, snd_nxt, mss_cache, srtt_us, delivered;
	__u32 snd_cwnd, snd_cwnd_clamp, snd_ssthresh, prior_cwnd, prr_out;
	__u32 packets_out, sacked_out, lost_out, retrans_out, undo_marker;
	__u64 tcp_mstamp;
	struct minmax rtt_min;
} TPP_CC_KERNEL;

/* Only first arguments are used, since those of cong_control() vary by kernel. */
struct tcp_congestion_ops {
	void (*init)(struct sock *sk);
	void (*cong_control)(struct sock *sk);
	void (*set_state)(struct sock *sk, __u8 state);
	__u32 (*ssthresh)(struct sock *sk);
	__u32 (*undo_cwnd)(struct sock *sk);
	char name[16];
};

#define TPP_CC_KFUNC __attribute__((section(".ksyms")))
extern void tcp_reno_cong_avoid(struct sock *, __u32, __u32) TPP_CC_KFUNC;
extern __u32 tcp_reno_ssthresh(struct sock *) TPP_CC_KFUNC;
extern __u32 tcp_reno_undo_cwnd(struct sock *) TPP_CC_KFUNC;

/* bpf_sk_storage_get(), by its number. */
static void *(*const tpp_cc_storage)(void *map, void *sk, void *value,
				     __u64 create) = (void *)107;

/* A map of type BPF_MAP_TYPE_SK_STORAGE, which needs BPF_F_NO_PREALLOC. */
#define TPP_CC_STORAGE(name, value_type) \
	struct {                         \
		int (*type)[24];         \
		int (*map_flags)[1];     \
		int *key;                \
		value_type *value;       \
	} name TPP_CC_IN(".maps")

/* As the kernel numbers them. */
enum tpp_cc_phase {
	TPP_CC_OPEN,
	TPP_CC_DISORDER,
	TPP_CC_CWR,
	TPP_CC_RECOVERY,
	TPP_CC_LOSS,
};

/* Results have stopped once this many ACKs in a row have had none. */
#define TPP_CC_PATIENCE 16
#define TPP_CC_LEAST_PACE 8000 /* bytes a second, so that TCP never stalls */

struct tpp_cc_socket {
	struct tpp_cc cc;
	__u32 serial; /* of the last result */
	__u32 patience; /* 0 while the connection is Reno */
	__u32 phase;
	__u32 delivered; /* segments, as of the last ACK */
	__u32 recovered; /* those of them since the window began to shrink */
};

TPP_CC_INLINE bool tpp_cc_shrinks(__u32 phase)
{
	return phase == TPP_CC_CWR || phase == TPP_CC_RECOVERY;
}

TPP_CC_INLINE void tpp_cc_enter(struct tcp_sock *tp, struct tpp_cc_socket *s,
				__u32 phase)
{
	if (phase >= TPP_CC_CWR)
		s->patience = 0;
	if (!tpp_cc_shrinks(s->phase))
		s->recovered = 0;
	/* After a false alarm TCP has put the window back, and cleared its marker. */
	else if (phase < TPP_CC_CWR &&
		 (s->phase == TPP_CC_CWR || tp->undo_marker))
		tp->snd_cwnd = tp->snd_ssthresh;
	s->phase = phase;
}

/* Proportional rate reduction (RFC 6937), which TCP leaves to cong_control(). */
TPP_CC_INLINE void tpp_cc_shrink(struct tcp_sock *tp, struct tpp_cc_socket *s,
				 __u32 acked)
{
	__u32 pipe = tp->packets_out + tp->retrans_out - tp->sacked_out -
		     tp->lost_out;
	__u64 goal = tp->snd_ssthresh, sent = tp->prr_out, due;

	s->recovered += acked;
	if (pipe > goal)
		due = (goal * s->recovered + tp->prior_cwnd - 1) /
		      tp->prior_cwnd;
	else
		due = tpp_cc_min(sent + goal - pipe,
				 tpp_cc_max(s->recovered, sent + acked) + 1);
	due = tpp_cc_max(tpp_cc_max(due, sent), 1);
	tp->snd_cwnd = tpp_cc_max(pipe + due - sent, 1);
}

/* With a `rate` of 0, it is the one that TCP would have worked out. */
TPP_CC_INLINE void tpp_cc_pace(struct sock *sk, __u64 rate)
{
	const struct tcp_sock *tp = (struct tcp_sock *)sk;
	__u64 percent = tp->snd_cwnd < tp->snd_ssthresh / 2 ? 200 : 120;
	__u64 bytes = rate / 8;

	/* Unless fq does it, TCP must use a timer of its own. */
	if (rate && !sk->sk_pacing_status)
		sk->sk_pacing_status = 1;
	if (!rate)
		bytes = tpp_cc_max(tp->snd_cwnd, tp->packets_out) *
			tp->mss_cache * percent * 80000 /
			tpp_cc_max(tp->srtt_us, 1);
	sk->sk_pacing_rate = tpp_cc_min(tpp_cc_max(bytes, TPP_CC_LEAST_PACE),
					sk->sk_max_pacing_rate);
}

/* Returns whether update() is due. */
TPP_CC_INLINE bool tpp_cc_read(const struct tcp_sock *tp,
			       struct tpp_cc_socket *s,
			       const struct tpp_cc_result *result)
{
	struct tpp_cc *cc = &s->cc;

	if (!result || result->serial == s->serial)
		return false;
	s->serial = result->serial;
	if (s->phase >= TPP_CC_CWR)
		return false;
	cc->mss = tp->mss_cache;
	cc->acked = s->patience ? tp->snd_una - cc->snd_una : 0;
	cc->now_us = tp->tcp_mstamp;
	cc->snd_una = tp->snd_una;
	cc->snd_nxt = tp->snd_nxt;
	cc->srtt_us = tpp_cc_max(tp->srtt_us >> 3, 1);
	cc->min_rtt_us = tpp_cc_min(tp->rtt_min.s[0].v, cc->srtt_us);
	if (!s->patience) {
		cc->window = (__u64)tp->snd_cwnd * cc->mss;
		cc->rate = 0;
	}
	return true;
}

/* Sets the window and the pace, after update() has `used` a result or not. */
TPP_CC_INLINE void tpp_cc_act(struct sock *sk, struct tpp_cc_socket *s,
			      bool used)
{
	struct tcp_sock *tp = (struct tcp_sock *)sk;
	__u32 acked = tp->delivered - s->delivered;

	s->delivered = tp->delivered;
	if (used) {
		/* One more, since the receiver may be holding back a segment's ACK. */
		__u64 cwnd = (s->cc.window + s->cc.mss / 2) / s->cc.mss + 1;

		cwnd = tpp_cc_min(tpp_cc_max(cwnd, 2), 1 << 24);
		tp->snd_cwnd = tpp_cc_min(cwnd, tp->snd_cwnd_clamp);
		s->patience = TPP_CC_PATIENCE;
	} else if (acked && s->patience) {
		s->patience--;
	} else if (acked && tpp_cc_shrinks(s->phase)) {
		tpp_cc_shrink(tp, s, acked);
	} else if (acked) {
		tcp_reno_cong_avoid(sk, tp->snd_una, acked);
	}
	tpp_cc_pace(sk, s->patience ? s->cc.rate : 0);
}

/* For a connection that there was no memory for. */
TPP_CC_INLINE void tpp_cc_bare(struct sock *sk)
{
	struct tcp_sock *tp = (struct tcp_sock *)sk;

	if (tp->lost_out)
		tp->snd_cwnd = tpp_cc_min(tp->snd_cwnd, tp->snd_ssthresh);
	else
		tcp_reno_cong_avoid(sk, tp->snd_una, 1);
	tpp_cc_pace(sk, 0);
}

/*
 * Defines the congestion control. `title` has up to 15 letters, digits and
 * underscores, and `text` is a program that fits the TCP option. Each connection
 * has a `state_type`, of up to 1 kB, which `update` gets a pointer to.
 */
/* clang-format off */
#define TPP_CC(title, text, state_type, update) \
	struct tpp_cc_all { \
		struct tpp_cc_socket socket; \
		state_type state; \
	}; \
	TPP_CC_STORAGE(tpp_cc_results, struct tpp_cc_result); \
	TPP_CC_STORAGE(tpp_cc_sockets, struct tpp_cc_all); \
	\
	TPP_CC_IN("struct_ops/tpp_cc_init") void tpp_cc_init(__u64 *args) \
	{ \
		struct tcp_sock *tp = (struct tcp_sock *)args[0]; \
		struct tpp_cc_all *all = tpp_cc_storage(&tpp_cc_sockets, tp, 0, 1); \
		\
		if (all) \
			all->socket = (struct tpp_cc_socket){ .delivered = tp->delivered }; \
	} \
	\
	TPP_CC_IN("struct_ops/tpp_cc_ack") void tpp_cc_ack(__u64 *args) \
	{ \
		struct sock *sk = (struct sock *)args[0]; \
		struct tpp_cc_all *all = tpp_cc_storage(&tpp_cc_sockets, sk, 0, 0); \
		const struct tpp_cc_result *result = tpp_cc_storage(&tpp_cc_results, sk, 0, 0); \
		bool due = all && tpp_cc_read((struct tcp_sock *)sk, &all->socket, result); \
		\
		if (due && !all->socket.patience) \
			__builtin_memset(&all->state, 0, sizeof(all->state)); \
		if (all) \
			tpp_cc_act(sk, &all->socket, due && update(&all->socket.cc, &all->state, result)); \
		else \
			tpp_cc_bare(sk); \
	} \
	\
	TPP_CC_IN("struct_ops/tpp_cc_phase") void tpp_cc_set_phase(__u64 *args) \
	{ \
		struct tcp_sock *tp = (struct tcp_sock *)args[0]; \
		struct tpp_cc_all *all = tpp_cc_storage(&tpp_cc_sockets, tp, 0, 0); \
		\
		if (all) \
			tpp_cc_enter(tp, &all->socket, (__u8)args[1]); \
	} \
	\
	TPP_CC_IN("struct_ops/tpp_cc_loss") __u32 tpp_cc_loss(__u64 *args) \
	{ \
		return tcp_reno_ssthresh((struct sock *)args[0]); \
	} \
	\
	TPP_CC_IN("struct_ops/tpp_cc_undo") __u32 tpp_cc_undo(__u64 *args) \
	{ \
		return tcp_reno_undo_cwnd((struct sock *)args[0]); \
	} \
	\
	TPP_CC_IN(".struct_ops") struct tcp_congestion_ops tpp_cc_ops = { \
		.init = (void *)tpp_cc_init, \
		.cong_control = (void *)tpp_cc_ack, \
		.set_state = (void *)tpp_cc_set_phase, \
		.ssthresh = (void *)tpp_cc_loss, \
		.undo_cwnd = (void *)tpp_cc_undo, \
		.name = TPP_CC_UNNAMED, \
	}; \
	\
	/* The kernel lends Reno only to programs under a licence that fits the GPL. */ \
	TPP_CC_IN("license") char tpp_cc_licence[] = "Dual BSD/GPL"; \
	TPP_CC_IN(TPP_CC_SECTION) const struct tpp_cc_about tpp_cc_about = { TPP_CC_VERSION, title, text }
/* clang-format on */

#endif /* __bpf__ */
#endif /* TPP_CC_H */
