// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Keeps each host port's qdisc, and the classes that its flows have. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include <libmnl/libmnl.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include "pacer.h"
#include "qdisc/roots.h"

#define SIGNAL_PERIOD (TPP_SIGNAL_MS * NS_PER_MS)
/* From a flow's last signal until the datapath has surely forgotten its class. */
#define CLASS_LAPSE (2 * SIGNAL_PERIOD + TPP_FLOW_IDLE_MS * NS_PER_MS)
#define REVIEW_PERIOD NS_PER_S
#define CHANGES_A_PLAN 256
/* A change of less than one part in this is not worth a message. */
#define RATE_STEP 256
/* Link headers count towards a packet's size there, but not in its MTU. */
#define LINK_HEADERS 64
#define LARGEST_BURST (1 << 20)
/* Half of a socket's usual buffer: those packets have their times already. */
#define FQ_INERTIA 65536
/* Several sockets' whole buffers, so that senders wait and lose nothing. */
#define FQ_FLOW_PACKETS 10000
#define FQ_PACKETS 100000
#define CLASS_QUEUE_BYTES (8 << 20)
/* What a late timer may make up for. */
#define CLASS_CREDIT NS_PER_MS
#define CLASS_QUANTUM 65536

struct pace_class {
	/* In its destination's list, or the port's of free ones; unless spare. */
	TAILQ_ENTRY(pace_class) link;
	struct pacer *pacer;
	struct destination *dest;
	uint64_t busy_until;
	uint32_t kbit, burst;
	uint8_t path;
	bool spare;
	uint8_t place; /* among the spare ones */
};

struct pacer {
	struct set_node node;
	uint32_t ifindex;
	struct tc_device dev;
	enum tpp_pacing mode;
	bool taken; /* its root qdisc */
	uint64_t review_at;
	struct pace_class *classes; /* by minor number, less one */
	unsigned int made;
	struct pace_class *spares[TPP_SPARE_CLASSES];
	TAILQ_HEAD(, pace_class) free; /* longest free first */
};

static uint32_t classid_of(const struct pace_class *class)
{
	return TPP_PACER_HANDLE | (uint32_t)(class - class->pacer->classes + 1);
}

/* About a millisecond's worth, in steps of two so that it seldom changes. */
static uint32_t burst_for(const struct pacer *pacer, uint32_t kbit)
{
	uint32_t burst = pacer->dev.mtu + LINK_HEADERS;

	while (burst < LARGEST_BURST && (!kbit || 2 * burst <= kbit / 8))
		burst *= 2;
	return burst;
}

/* A rate of 0 is no limit. Returns whether it took a message. */
static bool set_rate(struct pace_class *class, uint32_t kbit)
{
	uint32_t burst = burst_for(class->pacer, kbit);
	const struct tc_bucket bucket = { kbit * 1000ULL, CLASS_CREDIT };
	const struct tc_class htb = { TPP_PACER_HANDLE, classid_of(class),
				      bucket, bucket,
				      .quantum = CLASS_QUANTUM };
	struct pacer *pacer = class->pacer;
	struct tpp_error err;
	int ret;

	if (class->burst && MAX(kbit, class->kbit) - MIN(kbit, class->kbit) <=
				    class->kbit / RATE_STEP)
		return false;
	ret = tc_set_class(&pacer->dev, &htb, &err);
	if (!ret && burst != class->burst)
		ret = tc_set_queue(&pacer->dev, htb.id, burst,
				   CLASS_QUEUE_BYTES, &err);
	class->kbit = kbit;
	class->burst = ret ? 0 : burst;
	if (ret && pacer->mode) {
		warn_limited("cannot pace a flow on %s: %s", pacer->dev.name,
			     err.message);
		pacer->mode = TPP_PACING_NONE;
	}
	return true;
}

static int tell(struct pacers *pacers, const struct pacer *pacer,
		unsigned int place, uint32_t classid, struct tpp_error *err)
{
	struct tpp_pacing_change change = { pacer->ifindex, pacer->mode, place,
					    classid, pacer->dev.mtu };

	return pacers->dp->ops->pacing_set(pacers->dp, &change, err);
}

static struct pace_class *unused_class(struct pacer *pacer, uint64_t now)
{
	struct pace_class *class = TAILQ_FIRST(&pacer->free);

	if (class && now >= class->busy_until + CLASS_LAPSE) {
		TAILQ_REMOVE(&pacer->free, class, link);
		return class;
	}
	if (!pacer->classes || pacer->made == PACER_MAX_CLASSES)
		return NULL;
	pacer->classes[pacer->made].pacer = pacer;
	return &pacer->classes[pacer->made++];
}

static void restock(struct pacers *pacers, struct pacer *pacer, uint64_t now)
{
	struct tpp_error err;

	for (unsigned int i = 0; i < TPP_SPARE_CLASSES; i++) {
		struct pace_class *class;

		if (pacer->mode != TPP_PACING_CLASSES)
			return;
		class = pacer->spares[i] ? NULL : unused_class(pacer, now);
		if (!class)
			continue;
		set_rate(class, TPP_START_KBIT);
		class->spare = true;
		class->place = i;
		pacer->spares[i] = class;
		tell(pacers, pacer, i, classid_of(class), &err);
	}
}

/* Takes the class from wherever it is kept. */
static void detach(struct pace_class *class)
{
	if (class->spare)
		class->pacer->spares[class->place] = NULL;
	else if (class->dest)
		TAILQ_REMOVE(&class->dest->classes, class, link);
	else
		TAILQ_REMOVE(&class->pacer->free, class, link);
	class->spare = false;
	class->dest = NULL;
}

static void release(struct pace_class *class)
{
	detach(class);
	TAILQ_INSERT_TAIL(&class->pacer->free, class, link);
}

static void shut(struct pacers *pacers, struct pacer *pacer)
{
	struct tpp_error err;

	pacer->mode = TPP_PACING_NONE;
	tell(pacers, pacer, 0, 0, &err);
	if (pacer->taken)
		root_give_back(pacers->roots, &pacer->dev, TPP_PACER_HANDLE);
	pacer->taken = false;
	for (unsigned int i = 0; i < pacer->made; i++)
		detach(&pacer->classes[i]);
	free(pacer->classes);
	pacer->classes = NULL;
	pacer->made = 0;
}

static int add_fq(const struct tc_device *dev, struct tpp_error *err)
{
	struct tc_message m;

	tc_begin(&m, dev, RTM_NEWQDISC, TC_H_ROOT, TPP_PACER_HANDLE, "fq");
	mnl_attr_put_u32(m.nlh, TCA_FQ_PLIMIT, FQ_PACKETS);
	mnl_attr_put_u32(m.nlh, TCA_FQ_FLOW_PLIMIT, FQ_FLOW_PACKETS);
	return tc_finish(&m, err);
}

/*
 * Uses the port's fq if it has one. In place of the kernel's default it puts fq,
 * or where there is none, HTB. Any other qdisc is its owner's: -EBUSY.
 */
static int install(struct roots *roots, struct pacer *pacer,
		   struct tpp_error *err)
{
	const struct tc_device *dev = &pacer->dev;
	struct tc_root found;
	int ret = tc_look(dev, &found, err);

	if (ret)
		return ret;
	ret = root_take(roots, dev, TPP_PACER_HANDLE, &found, NULL, err);
	if (ret)
		return ret;
	pacer->taken = true;
	pacer->mode = strcmp(found.kind, "htb") ? TPP_PACING_TIMES :
						  TPP_PACING_CLASSES;
	/* An earlier tppd's is kept, for the packets that wait in it. */
	if (found.handle == TPP_PACER_HANDLE || root_is_fq(&found))
		return 0;
	ret = add_fq(dev, err);
	if (ret == -ENOENT) {
		pacer->mode = TPP_PACING_CLASSES;
		ret = tc_add_htb(dev, TPP_PACER_HANDLE, 0, FQ_FLOW_PACKETS,
				 err);
	}
	return ret ? tpp_fail(err, ret,
			      "cannot pace flows on %s with fq or HTB: %s",
			      dev->name, err->message) :
		     0;
}

static int ready(struct pacers *pacers, struct pacer *pacer,
		 struct tpp_error *err)
{
	int ret;

	shut(pacers, pacer);
	TAILQ_INIT(&pacer->free);
	ret = install(pacers->roots, pacer, err);
	if (!ret && pacer->mode == TPP_PACING_CLASSES) {
		pacer->classes =
			calloc(PACER_MAX_CLASSES, sizeof(*pacer->classes));
		ret = pacer->classes ? 0 : out_of_memory(err);
	}
	if (!ret)
		ret = tell(pacers, pacer, 0, 0, err);
	if (ret)
		shut(pacers, pacer);
	restock(pacers, pacer, now_ns());
	return ret;
}

static int note_port(const struct tpp_port_info *info, void *arg)
{
	struct pacers *pacers = arg;
	struct pacer *pacer = info->role == TPP_ROLE_HOST ?
				      set_get(&pacers->ports, &info->ifindex) :
				      NULL;

	if (!pacer)
		return 0;
	/* A class's burst follows the MTU, or larger packets would be dropped. */
	if (pacer->made && pacer->dev.mtu != info->mtu)
		pacer->mode = TPP_PACING_NONE;
	pacer->dev.channel = &pacers->channel;
	pacer->dev.ifindex = info->ifindex;
	pacer->dev.mtu = info->mtu;
	memcpy(pacer->dev.name, info->name, sizeof(pacer->dev.name));
	return 0;
}

int pacers_start(struct pacers *pacers, struct tpp_error *err)
{
	uint64_t review_at = now_ns() + REVIEW_PERIOD;
	int ret = 0, failure = 0;
	bool any = false;

	if (pacers->channel.fd < 0)
		ret = tpp_channel_open_kernel(&pacers->channel, NETLINK_ROUTE,
					      0, err);
	set_mark_stale(&pacers->ports);
	ret = ret   ?:
		      pacers->dp->ops->port_list(pacers->dp, note_port, pacers,
						 err);
	if (ret)
		return ret;
	set_for_each(struct pacer, pacer, &pacers->ports) {
		if (pacer->node.stale) {
			shut(pacers, pacer);
			set_remove(&pacers->ports, pacer);
			continue;
		}
		pacer->review_at = review_at;
		ret = pacer->mode ? tell(pacers, pacer, 0, 0, err) :
				    ready(pacers, pacer, err);
		any |= !ret;
		failure = ret ?: failure;
	}
	if (any && failure)
		warn_limited("%s", err->message);
	return any ? 0 : failure;
}

void pacers_init(struct pacers *pacers, struct datapath *dp,
		 struct roots *roots)
{
	*pacers = (struct pacers){ .dp = dp, .roots = roots, .channel.fd = -1 };
	set_init(&pacers->ports, sizeof(struct pacer), sizeof(uint32_t));
}

void pacers_stop(struct pacers *pacers)
{
	set_for_each(struct pacer, pacer, &pacers->ports) {
		shut(pacers, pacer);
		set_remove(&pacers->ports, pacer);
	}
	tpp_channel_close(&pacers->channel);
	pacers_init(pacers, pacers->dp, pacers->roots);
}

static uint32_t rate_of(const struct pace_class *class)
{
	const struct tpp_plan *plan = &class->dest->plan;

	return class->path ?
		       plan->path[(class->path - 1) % TPP_MAX_PATHS].rate :
		       plan->rate;
}

void pacers_signalled(struct pacers *pacers, struct destination *dest,
		      const struct tpp_flow_signal *signal, uint64_t now)
{
	struct pacer *pacer = set_find(&pacers->ports, &signal->key.ifindex);
	uint32_t minor = TC_H_MIN(signal->classid);
	struct pace_class *class;
	struct tpp_error err;

	/* Ports and their qdiscs come and go. */
	if (dest && (!pacer || now >= pacer->review_at)) {
		bool failed = pacers_start(pacers, &err);

		if (failed && !pacers->explained)
			warn_limited("%s; only TCP sockets are paced meanwhile",
				     err.message);
		pacers->explained = failed;
		pacer = set_find(&pacers->ports, &signal->key.ifindex);
	}
	if (!pacer)
		return;
	if (minor && minor <= pacer->made) {
		class = &pacer->classes[minor - 1];
		release(class);
		class->busy_until = signal->busy_until;
		class->path = signal->path;
		if (dest) {
			detach(class);
			class->dest = dest;
			TAILQ_INSERT_HEAD(&dest->classes, class, link);
		}
		set_rate(class, dest ? rate_of(class) : 0);
	}
	restock(pacers, pacer, now);
}

/* Those that had no turn are first in line the next time. */
void pacers_follow(struct destination *dest, uint64_t now)
{
	struct pace_class *class, *next, *first_moved = NULL;
	unsigned int changes = 0;

	for (class = TAILQ_FIRST(&dest->classes);
	     class && class != first_moved && changes < CHANGES_A_PLAN;
	     class = next) {
		next = TAILQ_NEXT(class, link);
		if (now >= class->busy_until + CLASS_LAPSE) {
			release(class);
		} else if (now < class->busy_until + 2 * SIGNAL_PERIOD &&
			   set_rate(class, rate_of(class))) {
			TAILQ_REMOVE(&dest->classes, class, link);
			TAILQ_INSERT_TAIL(&dest->classes, class, link);
			first_moved = first_moved ?: class;
			changes++;
		}
	}
}

/* What still waits in them must not be overtaken for long. */
void pacers_release(struct destination *dest, uint64_t now)
{
	struct pace_class *class;

	while ((class = TAILQ_FIRST(&dest->classes))) {
		if (now < class->busy_until + 2 * SIGNAL_PERIOD)
			set_rate(class, MAX(class->kbit, TPP_START_KBIT));
		release(class);
	}
}

size_t pacers_inertia(const struct pacers *pacers, uint32_t ifindex)
{
	const struct pacer *pacer = set_find(&pacers->ports, &ifindex);

	if (!pacer)
		return 0;
	return pacer->mode == TPP_PACING_TIMES ? FQ_INERTIA : pacer->dev.mtu;
}
