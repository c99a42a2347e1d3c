// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include <tpp/units.h>

#include "common/bytes.h"
#include "history.h"

#define WAYS 8

enum field {
	SRC = 1 << 0,
	DST = 1 << 1,
	NETS = 1 << 2, /* the /24 or /48 of each end */
	SPORT = 1 << 3,
	DPORT = 1 << 4,
	SERVICE = 1 << 5, /* the lower port, and which end has it */
	DSCP = 1 << 6,
};

#define FIVE_TUPLE (SRC | DST | SPORT | DPORT)

/* What flows of one kind share, beside their protocol. */
static const unsigned int shared[KINDS] = {
	0,
	SPORT,
	DPORT,
	SRC,
	DST,
	SERVICE | DSCP,
	SERVICE | SRC,
	SERVICE | DST,
	SERVICE | NETS,
	SERVICE | SRC | DST,
	DST | DPORT,
	FIVE_TUPLE,
};

static bool keeps(const struct flow_history *history, unsigned int fields)
{
	return !history->nested || !fields || fields & SERVICE ||
	       fields == FIVE_TUPLE;
}

struct address {
	uint64_t whole, net;
};

struct ends {
	struct address src, dst;
};

static struct address hash_address(const uint8_t ip[16])
{
	struct reader in = { .at = ip, .left = 16 };
	uint64_t high = get_uint(&in, 8), low = get_uint(&in, 8);
	/* These were read little-endian, so a prefix is in the low bits. */
	uint64_t net = tpp_ip_family(ip) == 4 ? low << 8 : high << 16;

	return (struct address){ hash_step(hash_step(1, high), low),
				 hash_step(2, net >> 8) };
}

static struct ends hash_ends(const struct flow_start *flow)
{
	return (struct ends){ hash_address(flow->src),
			      hash_address(flow->dst) };
}

static uint64_t hash_fields(const struct flow_start *flow,
			    const struct ends *ends, unsigned int fields,
			    uint32_t group)
{
	bool serves = flow->sport < flow->dport;
	uint64_t hash = hash_step(group << 16 | fields << 8, flow->proto);

	if (fields & SRC)
		hash = hash_step(hash, ends->src.whole);
	if (fields & DST)
		hash = hash_step(hash, ends->dst.whole);
	if (fields & NETS)
		hash = hash_step(hash_step(hash, ends->src.net), ends->dst.net);
	if (fields & SPORT || (fields & SERVICE && serves))
		hash = hash_step(hash, (uint64_t)flow->sport << 16);
	if (fields & DPORT || (fields & SERVICE && !serves))
		hash = hash_step(hash, flow->dport);
	if (fields & DSCP)
		hash = hash_step(hash, flow->dscp);
	return hash_step(hash, 0);
}

uint64_t flow_hash(const struct flow_start *flow)
{
	const struct ends ends = hash_ends(flow);

	return hash_fields(flow, &ends, FIVE_TUPLE, 0);
}

static size_t slot_size(const struct flow_history *history)
{
	return offsetof(struct kind, classes[history->classes]);
}

int flow_history_init(struct flow_history *history, unsigned int classes)
{
	*history = (struct flow_history){ .classes = classes };
	history->slots = calloc(HISTORY_SLOTS, slot_size(history));
	return history->slots ? 0 : -ENOMEM;
}

void flow_history_free(struct flow_history *history)
{
	free(history->slots);
}

struct kind *flow_history_slot(const struct flow_history *history,
			       uint32_t slot)
{
	return (struct kind *)(history->slots + slot * slot_size(history));
}

static bool matches(const struct kind *kind, uint64_t hash)
{
	return kind->flows && kind->tag == hash >> 32;
}

/* The kind itself, or else the slot that it would take. */
static struct kind *place(const struct flow_history *history, uint64_t hash)
{
	uint32_t first = hash % (HISTORY_SLOTS / WAYS) * WAYS;
	struct kind *stalest = flow_history_slot(history, first);

	for (uint32_t slot = first; slot < first + WAYS; slot++) {
		struct kind *kind = flow_history_slot(history, slot);

		/* Slots fill in order, and are never emptied. */
		if (!kind->flows || matches(kind, hash))
			return kind;
		if (history->clock - kind->used >
		    history->clock - stalest->used)
			stalest = kind;
	}
	return stalest;
}

void flow_history_find(const struct flow_history *history,
		       const struct flow_start *flow, uint32_t group,
		       const struct kind *kinds[KINDS])
{
	const struct ends ends = hash_ends(flow);

	for (int i = 0; i < KINDS; i++) {
		uint64_t hash = hash_fields(flow, &ends, shared[i], group);
		const struct kind *kind =
			keeps(history, shared[i]) ? place(history, hash) : NULL;

		kinds[i] = kind && matches(kind, hash) ? kind : NULL;
	}
}

static void fold_in(struct kind *kind, unsigned int classes,
		    const struct outcome *outcome)
{
	float *share = &kind->classes[outcome->class].share;
	float *rate = &kind->classes[outcome->class].rate;
	float step, off = outcome->duration - kind->duration;

	if (kind->flows < HISTORY_WINDOW)
		kind->flows++;
	else
		kind->weight -= kind->weight / HISTORY_WINDOW;
	kind->weight += outcome->weight;
	step = outcome->weight / kind->weight;
	kind->duration += step * off;
	kind->variance = (1 - step) * (kind->variance + step * off * off);
	for (unsigned int i = 0; i < classes; i++) {
		float faded = (1 - step) * kind->classes[i].share;

		/* Left to fade, it would end as a slow, subnormal number. */
		kind->classes[i].share = faded < 1e-6F ? 0 : faded;
	}
	*share = fminf(*share + step, 1);
	*rate += step / *share * (outcome->rate - *rate);
}

void flow_history_add(struct flow_history *history,
		      const struct flow_start *flow, uint32_t group,
		      const struct outcome *outcome)
{
	const struct ends ends = hash_ends(flow);

	history->clock++;
	for (int i = 0; i < KINDS; i++) {
		uint64_t hash = hash_fields(flow, &ends, shared[i], group);
		struct kind *kind;

		if (!keeps(history, shared[i]))
			continue;
		kind = place(history, hash);
		if (!matches(kind, hash))
			memset(kind, 0, slot_size(history));
		kind->tag = hash >> 32;
		kind->used = history->clock;
		fold_in(kind, history->classes, outcome);
	}
}
