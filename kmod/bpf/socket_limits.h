/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The two limits by which eBPF holds a TCP socket to a rate. They would outlast our
 * programs, so they are set in a way that any later tppd can know and undo.
 */
#ifndef TPP_BPF_SOCKET_LIMITS_H
#define TPP_BPF_SOCKET_LIMITS_H

#include "../core/base/socket_pace.h"

#define SOL_SOCKET 1
#define SOL_TCP 6
#define SO_MAX_PACING_RATE 47

#define NO_RATE 0xffffffffU
#define NO_CLAMP 0x7fffffffU
/* What newer kernels start a socket with, and make of NO_CLAMP. */
#define USUAL_CLAMP (1U << 20)
#define RATE_MARK 0x67 /* the low byte of ours */

#pragma clang attribute push(__attribute__((preserve_access_index)), \
			     apply_to = record)
struct sock___limits {
	unsigned long sk_max_pacing_rate;
};

struct tcp_sock___limits {
	__u32 snd_cwnd_clamp, mss_cache, srtt_us;
};
#pragma clang attribute pop

#define MAX_RATE_OF(tcp) \
	(((const struct sock___limits *)(tcp))->sk_max_pacing_rate)
#define LIMITS_OF(tcp) ((const struct tcp_sock___limits *)(tcp))

TPP_INLINE bool limits_are_ours(const void *tcp)
{
	return LIMITS_OF(tcp)->snd_cwnd_clamp < USUAL_CLAMP &&
	       (MAX_RATE_OF(tcp) & 0xff) == RATE_MARK;
}

TPP_INLINE bool has_no_limits(const void *tcp)
{
	return LIMITS_OF(tcp)->snd_cwnd_clamp >= USUAL_CLAMP &&
	       MAX_RATE_OF(tcp) >= NO_RATE;
}

/* `socket` is whatever bpf_setsockopt() takes in this kind of program. */
TPP_INLINE void clamp_set(void *socket, __u32 cwnd)
{
	bpf_setsockopt(socket, SOL_TCP, TCP_BPF_SNDCWND_CLAMP, &cwnd,
		       sizeof(cwnd));
}

TPP_INLINE void max_rate_set(void *socket, __u32 rate)
{
	bpf_setsockopt(socket, SOL_SOCKET, SO_MAX_PACING_RATE, &rate,
		       sizeof(rate));
}

TPP_INLINE void limits_lift(void *socket)
{
	max_rate_set(socket, NO_RATE);
	clamp_set(socket, NO_CLAMP);
}

#endif /* TPP_BPF_SOCKET_LIMITS_H */
