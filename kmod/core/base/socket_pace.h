/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* What both datapaths ask of a TCP socket that is to keep to a rate. */
#ifndef TPP_CORE_SOCKET_PACE_H
#define TPP_CORE_SOCKET_PACE_H

#include "base.h"

/* eBPF gives a socket its bytes a second as an int, and in steps of 256. */
TPP_INLINE bool tpp_socket_takes(__u32 kbit)
{
	return kbit >= 64 && kbit <= 17000000;
}

/* In bytes of payload a second, which is how TCP counts. */
TPP_INLINE __u64 tpp_socket_rate(__u32 kbit, __u32 mss, __u32 headers)
{
	return tpp_div(125ULL * kbit * mss, mss + headers) + 1;
}

/*
 * In segments. On a short path TCP sends up to half its window at once, whatever its
 * pace, so the window is kept near what the rate needs.
 */
TPP_INLINE __u32 tpp_socket_cwnd(__u64 rate, __u32 mss, __u32 srtt_us)
{
	__u64 bytes = tpp_div(rate * (2ULL * srtt_us + 1000), 1000000);

	return tpp_min(tpp_div(bytes, mss + !mss), 1ULL << 19) + 3;
}

#endif /* TPP_CORE_SOCKET_PACE_H */
