// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * DCTCP (RFC 8257), for a lab on a kernel that lacks it. Like Linux's own it has
 * g = 1/16, starts with alpha = 1, grows as Reno does, and halves after a loss.
 */
#include <linux/bpf.h>
#include <stdbool.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

#define ONE 1024U
#define G_SHIFT 4

#define TCP_CONG_NEEDS_ECN 2
#define TCP_ECN_DEMAND_CWR 4 /* our ACKs have ECE */
#define ICSK_ACK_TIMER 2
#define ICSK_ACK_NOW 16
#define TCP_CA_RECOVERY 3

char tpp_licence[] SEC("license") = "Dual BSD/GPL";

enum tcp_ca_event {
	CA_EVENT_LOSS,
	CA_EVENT_ECN_NO_CE,
	CA_EVENT_ECN_IS_CE,
};

#pragma clang attribute push(__attribute__((preserve_access_index)), \
			     apply_to = record)
struct sock {
	int sk_err;
};

struct inet_connection_sock {
	struct {
		__u8 pending;
	} icsk_ack;
	__u64 icsk_ca_priv[13];
};

struct tcp_sock {
	__u32 rcv_nxt, snd_nxt, snd_una, snd_cwnd, snd_ssthresh;
	__u32 delivered, delivered_ce;
	__u8 ecn_flags;
};
#pragma clang attribute pop

struct tcp_congestion_ops {
	void (*init)(struct sock *sk);
	void (*cong_avoid)(struct sock *sk, __u32 ack, __u32 acked);
	void (*in_ack_event)(struct sock *sk, __u32 flags);
	void (*cwnd_event)(struct sock *sk, enum tcp_ca_event event);
	void (*set_state)(struct sock *sk, __u8 state);
	__u32 (*ssthresh)(struct sock *sk);
	__u32 (*undo_cwnd)(struct sock *sk);
	__u32 flags;
	char name[16];
};

extern void tcp_reno_cong_avoid(struct sock *, __u32, __u32) __ksym;
extern __u32 tcp_reno_ssthresh(struct sock *) __ksym;
extern __u32 tcp_reno_undo_cwnd(struct sock *) __ksym;

struct dctcp {
	/* The sender: alpha, and how things stood when this window began. */
	__u32 alpha;
	__u32 window_end, delivered, marked;
	__u32 state;
	/* The receiver: whether the last segment had CE, and where it ended. */
	__u32 ce, received;
};

#define SOCK(args) ((struct sock *)(args)[0])
#define TCP(args) ((struct tcp_sock *)(args)[0])
#define ICSK(args) ((struct inet_connection_sock *)(args)[0])
#define DCTCP(args) ((struct dctcp *)ICSK(args)->icsk_ca_priv)

static __always_inline void begin_window(struct dctcp *d,
					 const struct tcp_sock *tp)
{
	d->window_end = tp->snd_nxt;
	d->delivered = tp->delivered;
	d->marked = tp->delivered_ce;
}

SEC("struct_ops/dctcp_open")
void dctcp_open(__u64 *args)
{
	struct dctcp *d = DCTCP(args);

	d->alpha = ONE;
	d->state = d->ce = 0;
	d->received = TCP(args)->rcv_nxt;
	begin_window(d, TCP(args));
}

/* Section 3.3: once a window, alpha moves towards the share that was marked. */
SEC("struct_ops/dctcp_acked")
void dctcp_acked(__u64 *args)
{
	const struct tcp_sock *tp = TCP(args);
	struct dctcp *d = DCTCP(args);
	__u64 all = tp->delivered - d->delivered;
	__u64 marked = tp->delivered_ce - d->marked, alpha = d->alpha;

	if ((__s32)(tp->snd_una - d->window_end) < 0)
		return;
	/* Section 4.2: rounding must not keep it from reaching 0. */
	alpha = alpha >> G_SHIFT ? alpha - (alpha >> G_SHIFT) : 0;
	if (all)
		alpha += marked * (ONE >> G_SHIFT) / all;
	d->alpha = alpha < ONE ? alpha : ONE;
	begin_window(d, tp);
}

SEC("struct_ops/dctcp_reduce")
__u32 dctcp_reduce(__u64 *args)
{
	__u64 cwnd = TCP(args)->snd_cwnd;

	cwnd -= cwnd * DCTCP(args)->alpha / (2 * ONE);
	return cwnd > 2 ? cwnd : 2;
}

/* Section 3.5. TCP has just asked dctcp_reduce(), which is too mild for a loss. */
SEC("struct_ops/dctcp_enter")
void dctcp_enter(__u64 *args)
{
	__u32 state = (__u8)args[1];

	if (state == TCP_CA_RECOVERY && DCTCP(args)->state != state)
		TCP(args)->snd_ssthresh = tcp_reno_ssthresh(SOCK(args));
	DCTCP(args)->state = state;
}

static __always_inline void echo(struct tcp_sock *tp, bool ce)
{
	tp->ecn_flags = (tp->ecn_flags & ~TCP_ECN_DEMAND_CWR) |
			(ce ? TCP_ECN_DEMAND_CWR : 0);
}

/* Section 3.2: no ACK may cover both marked and unmarked segments. */
static __always_inline void segment_came(__u64 *args, bool ce)
{
	struct inet_connection_sock *icsk = ICSK(args);
	struct tcp_sock *tp = TCP(args);
	struct dctcp *d = DCTCP(args);

	if (d->ce != ce) {
		if (icsk->icsk_ack.pending & ICSK_ACK_TIMER) {
			echo(tp, d->ce);
			bpf_tcp_send_ack(tp, d->received);
		}
		icsk->icsk_ack.pending |= ICSK_ACK_NOW;
	}
	d->ce = ce;
	d->received = tp->rcv_nxt;
	echo(tp, ce);
}

#define EVENT(name) bpf_core_enum_value(enum tcp_ca_event, CA_EVENT_##name)

SEC("struct_ops/dctcp_event")
void dctcp_event(__u64 *args)
{
	__u32 event = args[1];

	if (event == EVENT(LOSS))
		TCP(args)->snd_ssthresh = tcp_reno_ssthresh(SOCK(args));
	else if (event == EVENT(ECN_IS_CE) || event == EVENT(ECN_NO_CE))
		segment_came(args, event == EVENT(ECN_IS_CE));
}

SEC("struct_ops/dctcp_grow")
void dctcp_grow(__u64 *args)
{
	tcp_reno_cong_avoid(SOCK(args), args[1], args[2]);
}

SEC("struct_ops/dctcp_undo")
__u32 dctcp_undo(__u64 *args)
{
	return tcp_reno_undo_cwnd(SOCK(args));
}

SEC(".struct_ops")
struct tcp_congestion_ops tpp_lab_dctcp = {
	.init = (void *)dctcp_open,
	.in_ack_event = (void *)dctcp_acked,
	.ssthresh = (void *)dctcp_reduce,
	.set_state = (void *)dctcp_enter,
	.cwnd_event = (void *)dctcp_event,
	.cong_avoid = (void *)dctcp_grow,
	.undo_cwnd = (void *)dctcp_undo,
	.flags = TCP_CONG_NEEDS_ECN,
	.name = "dctcp",
};
