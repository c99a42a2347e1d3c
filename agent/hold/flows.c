// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A UDP flow must leave the queue at a moment when none of its packets is in
 * it, or the next would overtake them. We cannot see such a moment in time to
 * act on it, so the rules do. To hand a flow back we
 *
 *	1. take it out of the sets `known` and `queued`,
 *	2. let through all that is in the queue, and
 *	3. add it to `known`.
 *
 * A packet from before step 1 is gone after step 2. One from between 1 and 3
 * has put the flow in `queued` again, so those behind it still come here, and
 * we try once more. A flow with no such gap stays, in order, for as long as we
 * keep up. If we do not, a full queue would reorder it again and again, so it is
 * forced out, which does so once.
 */
#include <errno.h>
#include <netinet/in.h>
#include <string.h>
#include <sys/queue.h>
#include <sys/random.h>

#include "flows.h"
#include "ruleset.h"

#define BUCKET_BITS 16
#define KEY_WORDS (sizeof(struct flow_key) / sizeof(uint32_t))
#define IDLE_NS (HOLD_IDLE_MS * NS_PER_MS)
/*
 * Each transaction makes nft and iptables start over if they are reading the
 * rules. So flows as short as a DNS query cause none, and the rest share them.
 */
#define PACKETS_BEFORE_HANDOVER 4
#define HANDOVER_GAP_NS (5 * NS_PER_MS)
/* After so many tries, only one turn in so many is taken. */
#define HANDOVER_TRIES 20
/* We are overrun if we read this many and the queue was never empty. */
#define OVERRUN_PACKETS (QUEUE_MAX_PACKETS / 4 * 3)
#define OVERRUN_NS (100 * NS_PER_MS)
#define HEAVY_FLOW_PACKETS 1024

struct packet {
	STAILQ_ENTRY(packet) next;
	uint32_t id;
};

struct flow {
	struct flow_key key;
	LIST_ENTRY(flow) bucket;
	TAILQ_ENTRY(flow) age; /* in `waiting`, `released` or `unused` */
	TAILQ_ENTRY(flow) turn; /* in `leaving`, if `listed` */
	STAILQ_HEAD(, packet) held;
	uint64_t id; /* 0 unless it waits */
	uint64_t due; /* when it is released, or else forgotten */
	unsigned int packets, tries;
	bool listed;
};

TAILQ_HEAD(flow_list, flow);
LIST_HEAD(bucket, flow);

static struct flow table[FLOWS_MAX];
static struct bucket buckets[1 << BUCKET_BITS];
static struct flow_list waiting = TAILQ_HEAD_INITIALIZER(waiting),
			released = TAILQ_HEAD_INITIALIZER(released),
			unused = TAILQ_HEAD_INITIALIZER(unused),
			leaving = TAILQ_HEAD_INITIALIZER(leaving);
static struct packet packets[QUEUE_MAX_PACKETS];
static STAILQ_HEAD(, packet) spare = STAILQ_HEAD_INITIALIZER(spare);
/* Memory that no flow has needed stays untouched. */
static size_t flows_touched;

static bool (*announce)(const struct held_flow *flow);
static struct hold_counts counts;
static uint64_t secret[KEY_WORDS], serial, deadline_ns, next_handover;
static uint64_t overrun_until;

int flows_open(bool (*announcer)(const struct held_flow *flow),
	       struct tpp_error *err)
{
	if (getrandom(secret, sizeof(secret), GRND_INSECURE) != sizeof(secret))
		return tpp_fail(err, -EIO, "cannot get random numbers: %s",
				strerror(errno));
	announce = announcer;
	/* tppd may yet release the flows of our predecessor. */
	serial = tpp_now_ns() / 1000;
	for (size_t i = 0; i < QUEUE_MAX_PACKETS; i++)
		STAILQ_INSERT_TAIL(&spare, &packets[i], next);
	return 0;
}

void flows_set_deadline(uint32_t deadline_us)
{
	deadline_ns = deadline_us * 1000ULL;
}

const struct hold_counts *flows_counts(void)
{
	return &counts;
}

/* Keyed, since guests choose their own ports. */
static struct bucket *bucket_of(const struct flow_key *key)
{
	uint32_t words[KEY_WORDS];
	uint64_t sum = 0;

	memcpy(words, key, sizeof(words));
	for (size_t i = 0; i < KEY_WORDS; i++)
		sum += words[i] * secret[i];
	return &buckets[sum >> (64 - BUCKET_BITS)];
}

static struct flow *find(const struct flow_key *key)
{
	struct flow *flow;

	LIST_FOREACH(flow, bucket_of(key), bucket)
		if (!memcmp(&flow->key, key, sizeof(*key)))
			break;
	return flow;
}

static void unlist(struct flow *flow)
{
	if (flow->listed)
		TAILQ_REMOVE(&leaving, flow, turn);
	flow->listed = false;
}

static void forget(struct flow *flow)
{
	unlist(flow);
	LIST_REMOVE(flow, bucket);
	TAILQ_REMOVE(&released, flow, age);
	TAILQ_INSERT_HEAD(&unused, flow, age);
}

static void keep_released(struct flow *flow)
{
	flow->due = tpp_now_ns() + IDLE_NS;
	TAILQ_INSERT_TAIL(&released, flow, age);
	if (flow->packets >= PACKETS_BEFORE_HANDOVER && !flow->listed) {
		flow->listed = true;
		TAILQ_INSERT_TAIL(&leaving, flow, turn);
	}
}

static void release(struct flow *flow)
{
	struct packet *packet;

	STAILQ_FOREACH(packet, &flow->held, next)
	queue_accept(packet->id);
	STAILQ_CONCAT(&spare, &flow->held);
	flow->id = 0;
	TAILQ_REMOVE(&waiting, flow, age);
	keep_released(flow);
	if (flow->key.proto == IPPROTO_TCP)
		forget(flow);
}

static struct flow *allocate(void)
{
	struct flow *flow;

	if (TAILQ_EMPTY(&unused) && flows_touched < FLOWS_MAX)
		return &table[flows_touched++];
	/* Each flow that waits has a packet, so most are released ones. */
	_Static_assert(FLOWS_MAX > QUEUE_MAX_PACKETS, "none may be released");
	if (TAILQ_EMPTY(&unused))
		forget(TAILQ_FIRST(&released));
	flow = TAILQ_FIRST(&unused);
	TAILQ_REMOVE(&unused, flow, age);
	return flow;
}

static struct flow *add(const struct flow_key *key)
{
	struct flow *flow = allocate(), *before;

	*flow = (struct flow){ .key = *key,
			       .id = ++serial * FLOWS_MAX + (flow - table),
			       .due = tpp_now_ns() + deadline_ns };
	STAILQ_INIT(&flow->held);
	LIST_INSERT_HEAD(bucket_of(key), flow, bucket);
	/* It is the last, unless the deadline has just been shortened. */
	TAILQ_FOREACH_REVERSE(before, &waiting, flow_list, age)
	if (before->due <= flow->due)
		break;
	if (before)
		TAILQ_INSERT_AFTER(&waiting, before, flow, age);
	else
		TAILQ_INSERT_HEAD(&waiting, flow, age);
	return flow;
}

static bool tell(const struct flow *flow, struct held_flow description)
{
	description.id = flow->id;
	description.deadline_ns = flow->due;
	if (!announce(&description))
		return false;
	counts.flows++;
	return true;
}

static void take(const struct queued_packet *queued)
{
	struct flow *flow = find(&queued->key);
	struct packet *packet = STAILQ_FIRST(&spare);
	bool fresh = !flow;

	if (fresh)
		flow = add(&queued->key);
	flow->packets++;
	if (!flow->id) {
		TAILQ_REMOVE(&released, flow, age);
		keep_released(flow);
		queue_accept(queued->id);
	} else if (!packet ||
		   (fresh && (!deadline_ns || !tell(flow, queued->flow)))) {
		counts.unheld++;
		release(flow);
		queue_accept(queued->id);
	} else {
		STAILQ_REMOVE_HEAD(&spare, next);
		packet->id = queued->id;
		STAILQ_INSERT_TAIL(&flow->held, packet, next);
	}
}

static void expire(uint64_t now)
{
	struct flow *flow;

	while ((flow = TAILQ_FIRST(&waiting)) && flow->due <= now) {
		counts.expired++;
		release(flow);
	}
	while ((flow = TAILQ_FIRST(&released)) && flow->due <= now)
		forget(flow);
}

bool flows_read(void)
{
	static uint64_t unbroken;
	bool more;

	expire(tpp_now_ns());
	more = queue_read(take);
	queue_flush();
	unbroken = more ? unbroken + QUEUE_READ_PACKETS : 0;
	if (unbroken >= OVERRUN_PACKETS)
		overrun_until = tpp_now_ns() + OVERRUN_NS;
	return more;
}

void flows_drain(void)
{
	for (int i = 0; i < QUEUE_MAX_PACKETS / QUEUE_READ_PACKETS; i++)
		if (!flows_read())
			break;
}

void flows_release(uint64_t id)
{
	if (id && table[id % FLOWS_MAX].id == id)
		release(&table[id % FLOWS_MAX]);
}

void flows_give_up(void)
{
	deadline_ns = 0;
	while (!TAILQ_EMPTY(&waiting))
		release(TAILQ_FIRST(&waiting));
	queue_flush();
}

/* If a transaction fails, the flows' next packets bring them here again. */
static void hand_over(void)
{
	struct flow_key patient[RULESET_MAX_KEYS], heavy[RULESET_MAX_KEYS];
	size_t n_patient = 0, n_heavy = 0;
	bool overrun = tpp_now_ns() < overrun_until;
	struct flow *flow;

	while (n_patient + n_heavy < RULESET_MAX_KEYS &&
	       (flow = TAILQ_FIRST(&leaving))) {
		unlist(flow);
		if (overrun && flow->packets >= HEAVY_FLOW_PACKETS) {
			heavy[n_heavy++] = flow->key;
			flow->packets = 0;
		} else if (++flow->tries < HANDOVER_TRIES ||
			   flow->tries % HANDOVER_TRIES == 0) {
			patient[n_patient++] = flow->key;
		}
	}
	if (n_patient && !ruleset_forget(patient, n_patient)) {
		flows_drain();
		ruleset_pass(patient, n_patient, false);
	}
	if (n_heavy) {
		/* The fewer that are left, the fewer can be overtaken. */
		flows_drain();
		if (!ruleset_pass(heavy, n_heavy, true))
			counts.forced += n_heavy;
		flows_drain();
	}
}

uint64_t flows_work(void)
{
	uint64_t next = UINT64_MAX;

	expire(tpp_now_ns());
	queue_flush();
	if (!TAILQ_EMPTY(&leaving) && tpp_now_ns() >= next_handover) {
		hand_over();
		next_handover = tpp_now_ns() + HANDOVER_GAP_NS;
	}
	if (!TAILQ_EMPTY(&leaving))
		next = next_handover;
	if (!TAILQ_EMPTY(&waiting) && TAILQ_FIRST(&waiting)->due < next)
		next = TAILQ_FIRST(&waiting)->due;
	return next;
}
