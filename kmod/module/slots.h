/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The slotted qdisc, which uapi/tpp_slots.h specifies. slots.c moves its packets,
 * slots_classes.c those with a fixed bound, and slots_options.c speaks netlink.
 *
 * All of it is under the root qdisc's lock. The schedule and the shapers'
 * settings change under RTNL too, so either lock is enough to read them.
 */
#ifndef TPP_SLOTS_H
#define TPP_SLOTS_H

#include <net/pkt_sched.h>

#include "compat.h"
#include "../uapi/tpp_slots.h"

struct slots_cb {
	u64 queued_at; /* for its slot; or from when its class may send it */
};

static inline struct slots_cb *slots_cb(struct sk_buff *skb)
{
	qdisc_cb_private_validate(skb, sizeof(struct slots_cb));
	return (struct slots_cb *)qdisc_skb_cb(skb)->data;
}

struct slots_fifo {
	struct sk_buff_head packets;
	u32 bytes;
};

struct slots_slot {
	struct slots_fifo fifo;
	u32 input;
	u32 start, end; /* ns into the epoch */
};

struct slots_schedule {
	struct tpp_slots_parms parms;
	struct psched_ratecfg link;
	DECLARE_BITMAP(waiting, TPP_MAX_SLOTS);
	u32 count;
	u32 cursor; /* the first slot of this epoch that has not ended */
	struct slots_slot slot[];
};

struct slots_shaper {
	struct slots_fifo fifo;
	struct psched_ratecfg rate;
	u64 burst_ns;
	u64 paid_at; /* when its rate will have covered all that it let out */
	u32 limit; /* 0 if there is no such shaper */
	u32 input;
};

struct slots_flow {
	struct psched_ratecfg rate;
	u64 burst_ns;
	u64 paid_at; /* as a shaper's */
	u32 bytes, limit;
	u16 minor, class;
};

struct slots_flows {
	u32 count;
	struct slots_flow flow[]; /* by `minor` */
};

struct slots {
	struct slots_schedule *schedule; /* NULL only if it could not be made */
	/* The link's clock: when it is done with what it was given. */
	u64 free_at;
	u64 epoch_start;
	struct slots_fifo strays, best_effort;
	struct slots_flows *flows; /* or NULL */
	struct rb_root_cached classes[TPP_CLASSES];
	struct tpp_slots_xstats stats;
	struct qdisc_watchdog watchdog;
	DECLARE_BITMAP(shaping, TPP_MAX_SHAPERS);
	struct slots_shaper shaper[TPP_MAX_SHAPERS];
};

extern struct Qdisc_ops tpp_slots_ops;

/* slots.c: gives `q` a schedule, and rehouses what waits. Returns the old one. */
struct slots_schedule *tpp_slots_adopt(struct slots *q,
				       struct slots_schedule *schedule);

/* slots_classes.c */
struct slots_flow *tpp_classes_find(struct slots_flows *flows, int minor);
bool tpp_classes_join(struct slots *q, struct slots_flow *flow,
		      struct sk_buff *skb);
/* If no packet is due, brings `wake` forward to when one will be. */
struct sk_buff *tpp_classes_take(struct Qdisc *sch, u64 now, u64 *wake);
/* Gives `q` these flows, and returns the old ones. No packet is lost. */
struct slots_flows *tpp_classes_adopt(struct slots *q,
				      struct slots_flows *flows);
void tpp_classes_purge(struct Qdisc *sch);

/* slots_options.c */
int tpp_slots_change(struct Qdisc *sch, struct nlattr *options,
		     struct netlink_ext_ack *extack);
int tpp_slots_dump(struct Qdisc *sch, struct sk_buff *skb);
int tpp_slots_dump_stats(struct Qdisc *sch, struct gnet_dump *dump);

#endif /* TPP_SLOTS_H */
