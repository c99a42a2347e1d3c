// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * HPCC (Li and others, SIGCOMM 2019). Each link's use, U, is the bytes that it has
 * in flight as a share of what it carries in a round trip: its queue, and its rate
 * of sending. The sender scales its window to bring the greatest U to ETA. So links
 * are nearly full while their queues stay empty.
 *
 *	clang -target bpf -O2 -g -c hpcc.c && tpp cc add hpcc.o
 */
#include <tpp/cc.h>

/*
 * The TCP option holds three switches of this. On a longer path, different packets
 * report different switches. It has no room for the paper's fourth value, the
 * switch's clock, so that is worked out from the ACK's time and the queues.
 */
#define PROGRAM                         \
	".hops 6\n"                     \
	"PUSH [Queue:QueueOccupancy]\n" \
	"PUSH [Queue:TX-Bytes]\n"       \
	"PUSH [Link:Capacity]\n"
#define HOPS_A_RESULT 3
#define HOPS 8 /* a power of two, for the verifier */
#define COUNTER_WRAP 65536

enum {
	QUEUE,
	SENT,
	CAPACITY
};

#define ONE TPP_CC_ONE
#define ETA (ONE * 95 / 100)
#define MAX_STAGE 0 /* additive steps before a multiplicative one */
#define FLOWS 2 /* whose additive steps together just fill 1 - ETA */
/* T is a round trip and this many segments, since a window has whole ones. */
#define SLACK_SEGMENTS 8
/* Paced flows send a few segments at once, so this much queue is no overload. */
#define BURST_BYTES 6000
#define BITS_US 8000000ULL /* bytes * this / bit/s = microseconds */

struct link {
	__u64 time; /* 0 until it has been seen */
	__u64 capacity;
	__u32 queue, sent;
	__u32 load; /* its rate of sending, averaged over T */
	__u32 use; /* U, likewise */
};

struct hpcc {
	struct link link[HOPS];
	__u64 capacity; /* the least on the path */
	__u64 reference; /* the paper's Wc, which changes once a round trip */
	__u64 round_us;
	__u32 round_seq;
	__u32 stage;
	__u32 switches;
};

/* What the link sent, which its 16-bit counter gives only modulo 64 kB. */
TPP_CC_INLINE __u64 bytes_sent(const struct link *link, __u32 sent,
			       __u64 at_full_rate)
{
	__u64 bytes = (sent - link->sent) % COUNTER_WRAP;
	__u64 likely =
		link->queue ? at_full_rate : at_full_rate * link->load / ONE;

	if (likely > bytes)
		bytes += (likely - bytes + COUNTER_WRAP / 2) / COUNTER_WRAP *
			 COUNTER_WRAP;
	return bytes;
}

/* The paper's MeasureInflight, for one link. `period` is its T. */
TPP_CC_INLINE void measure(struct link *link, __u64 time, __u32 queue,
			   __u32 sent, __u64 period)
{
	__u64 kbit = link->capacity / 1000, passed, full, load, use, weight;

	/* Segments that were cut from one packet repeat its result. */
	if (link->time && ((sent == link->sent && queue == link->queue) ||
			   time <= link->time))
		return;
	passed = tpp_cc_min(time - link->time, 1000000);
	full = tpp_cc_max(kbit * passed / 8000, 1);
	weight = tpp_cc_min(passed, period);
	if (link->time) {
		load = bytes_sent(link, sent, full) * ONE / full;
		load = tpp_cc_min(load, 2 * period * ONE / weight);
		use = tpp_cc_min(queue, link->queue);
	} else {
		/* One reading gives no rate, so take the link to be on target. */
		load = ETA;
		use = queue;
	}
	use -= tpp_cc_min(use, BURST_BYTES);
	use = load + use * ONE / tpp_cc_max(kbit * period / 8000, 1);
	use = tpp_cc_min(use, 1024 * ONE);
	link->load = (link->load * (period - weight) + load * weight) / period;
	link->use = (link->use * (period - weight) + use * weight) / period;
	link->time = time;
	link->queue = queue;
	link->sent = sent;
}

TPP_CC_INLINE struct link *link_at(struct hpcc *h, __u64 place)
{
	__asm__ volatile("" : "+r"(place));
	return &h->link[place % HOPS];
}

/* Returns the least capacity in the result; 0 if a switch could not tell all. */
TPP_CC_INLINE __u64 least_capacity(const struct tpp_cc_result *result)
{
	__u64 least = TPP_CC_ABSENT;

	for (__u32 i = 0; i < HOPS_A_RESULT && i < result->hops; i++) {
		if (tpp_cc_value(result, i, CAPACITY) == TPP_CC_ABSENT ||
		    tpp_cc_value(result, i, QUEUE) == TPP_CC_ABSENT)
			return 0;
		least = tpp_cc_min(least, tpp_cc_value(result, i, CAPACITY));
	}
	return least;
}

/* Backwards, since a switch saw the packet before its wait there and further on. */
TPP_CC_INLINE void measure_all(struct hpcc *h,
			       const struct tpp_cc_result *result, __u64 time,
			       __u64 period)
{
	for (int i = HOPS_A_RESULT - 1; i >= 0; i--) {
		struct link *link = link_at(h, result->first_hop + i);
		__u64 queue = tpp_cc_value(result, i, QUEUE);

		if (queue == TPP_CC_ABSENT)
			continue;
		link->capacity = tpp_cc_value(result, i, CAPACITY);
		time -= queue * BITS_US / link->capacity;
		measure(link, time, queue, tpp_cc_value(result, i, SENT),
			period);
	}
}

static bool update(struct tpp_cc *cc, struct hpcc *h,
		   const struct tpp_cc_result *result)
{
	__u64 capacity = least_capacity(result), period, full, window, use = 1;
	bool scales;

	if (!capacity)
		return false;
	if (h->switches != result->switches) {
		__builtin_memset(h, 0, sizeof(*h));
		h->switches = result->switches;
	}
	if (result->hops < result->switches && h->capacity)
		capacity = tpp_cc_min(capacity, h->capacity);
	period = cc->min_rtt_us + 1 +
		 SLACK_SEGMENTS * cc->mss * BITS_US / capacity;
	measure_all(h, result, cc->now_us, period);
	h->capacity = TPP_CC_ABSENT;
	for (int i = 0; i < HOPS; i++) {
		use = tpp_cc_max(use, h->link[i].use);
		/* A link that is yet to be seen has 0, which this makes the most. */
		h->capacity =
			tpp_cc_min(h->capacity - 1, h->link[i].capacity - 1) +
			1;
	}

	/* The paper's ComputeWind. A flow starts at the full rate. */
	full = capacity / 1000 * period / 8000;
	if (!h->reference) {
		h->reference = full;
		h->round_seq = cc->snd_nxt;
		h->round_us = cc->now_us;
	}
	scales = use >= ETA || h->stage >= MAX_STAGE;
	window = scales ? h->reference * ETA / use : h->reference;
	window += full * (ONE - ETA) / ONE / FLOWS + 1;
	window = tpp_cc_min(window, full);
	/* Only now does U show what the last reference did. */
	if (tpp_cc_after(cc->snd_una, h->round_seq) &&
	    cc->now_us - h->round_us >= period) {
		h->reference = window;
		h->stage = scales ? 0 : h->stage + 1;
		h->round_seq = cc->snd_nxt;
		h->round_us = cc->now_us;
	}
	cc->window = window;
	cc->rate = window * BITS_US / period;
	return true;
}

TPP_CC("hpcc", PROGRAM, struct hpcc, update);
