// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Poseidon (Wang and others, NSDI 2023). A flow hears only the longest wait at any
 * one switch, and compares it with a target that falls as its own rate rises. So at
 * a shared queue the faster flows slow down while the slower ones speed up, and
 * each flow answers to its own bottleneck alone, which is max-min fairness.
 *
 *	clang -target bpf -O2 -g -c poseidon.c && tpp cc add poseidon.o
 */
#include <tpp/cc.h>

#define PROGRAM ".flags wide; MAX [Queue:Delay]; PUSH [Link:Capacity]"

enum {
	DELAY,
	CAPACITY
};

#define ONE TPP_CC_ONE
#define BITS_US 8000000ULL /* bytes * this / bit/s = microseconds */

/*
 * The target is K at the link's full rate, and K + P at 2^-RANGE of it. The paper's
 * times suit 100 Gbit/s. On a slower link they are stretched to whole segments.
 */
#define RANGE 8
#define K_US 2
#define P_US 40
#define K_SEGMENTS 3
#define P_SEGMENTS 32
#define M \
	(ONE / 4) /* the share of its error that a flow mends in a round trip */
#define LEAST_RATIO (ONE * 2 / 5)
#define MOST_RATIO (ONE * 5 / 2)

struct poseidon {
	__u64 window; /* in 1/256 of a byte, so that small steps add up */
	__u32 decreased_at; /* snd_nxt, when it last was */
};

/* In 1/ONE, of an x from 1 to 2^RANGE that is too. */
TPP_CC_INLINE __u64 log2_of(__u64 x)
{
	__u64 whole = 0;

	for (int bits = 8; bits; bits /= 2) {
		if (x >= ONE << bits) {
			x >>= bits;
			whole += bits;
		}
	}
	/* Between powers of two, a parabola is right to within 0.008. */
	x -= ONE;
	return whole * ONE + x + x * (ONE - x) / ONE * 347 / 1000;
}

/* Its inverse, for an x from 0 to 2. */
TPP_CC_INLINE __u64 exp2_of(__u64 x)
{
	__u64 part = x % ONE;

	return (ONE + part - part * (ONE - part) / ONE * 343 / 1000)
	       << (x / ONE);
}

/* The paper's update function, exp((target - delay) / p * ln(2^RANGE) * m). */
TPP_CC_INLINE __u64 ratio_for(__u64 target, __u64 delay, __u64 p)
{
	__u64 error = target > delay ? target - delay : delay - target;
	__u64 step = exp2_of(tpp_cc_min(error * RANGE * M / p, 2 * ONE));

	return target > delay ? tpp_cc_min(step, MOST_RATIO) :
				tpp_cc_max(ONE * ONE / step, LEAST_RATIO);
}

static bool update(struct tpp_cc *cc, struct poseidon *s,
		   const struct tpp_cc_result *result)
{
	__u64 delay = tpp_cc_value(result, 0, DELAY);
	__u64 capacity = tpp_cc_value(result, 0, CAPACITY);
	__u64 segment_ns, p, k, rtt, rate, share, ratio, full;

	if (delay == TPP_CC_ABSENT || capacity == TPP_CC_ABSENT || !capacity)
		return false;
	segment_ns = cc->mss * BITS_US * 1000 / capacity;
	p = tpp_cc_max(P_US, P_SEGMENTS * segment_ns / 1000);
	k = tpp_cc_max(K_US, K_SEGMENTS * segment_ns / 1000);
	/* Below K a round trip is mostly the wait for a second segment to acknowledge. */
	rtt = tpp_cc_max(cc->srtt_us, cc->min_rtt_us + k);
	if (!s->window) {
		s->window = cc->window << 8;
		s->decreased_at = cc->snd_una - 1;
	}
	/* Or a long run without a decrease would wrap the comparison below. */
	if (tpp_cc_after(cc->snd_una, s->decreased_at))
		s->decreased_at = cc->snd_una - 1;

	rate = tpp_cc_max((s->window >> 8) * BITS_US / rtt, 1);
	share = tpp_cc_min(tpp_cc_max(capacity * ONE / rate, ONE),
			   ONE << RANGE);
	ratio = ratio_for(k + p * log2_of(share) / RANGE / ONE, delay, p);
	if (ratio >= ONE) {
		/* A window's ACKs together multiply it by the ratio. */
		s->window += (ratio - ONE) *
			     tpp_cc_min((__u64)cc->acked << 8, s->window) / ONE;
	} else if (tpp_cc_after(cc->snd_una, s->decreased_at)) {
		s->window = s->window * ratio / ONE;
		s->decreased_at = cc->snd_nxt;
	}

	full = capacity / 1000 * rtt / 8000 << 8;
	s->window = tpp_cc_min(tpp_cc_max(s->window, full >> RANGE), full);
	cc->window = s->window >> 8;
	/* This is also how a window of less than one segment is kept to. */
	cc->rate = tpp_cc_max(s->window * (BITS_US >> 8) / rtt, 1);
	return true;
}

TPP_CC("poseidon", PROGRAM, struct poseidon, update);
