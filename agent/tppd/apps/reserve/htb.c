// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A port's shares as HTB classes. Under one class for the link there is one for
 * each share, with the share's ID as its minor number, and one for best-effort
 * traffic, which owns next to nothing and is the last to borrow.
 */
#include <sys/param.h>

#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include "egress.h"

#define LINK_MINOR TPP_RESERVED_MARK(TPP_MAX_SHAPERS)
#define LINK_CLASS (TPP_RESERVED_HANDLE | LINK_MINOR)
#define BEST_EFFORT_MINOR (LINK_MINOR + 1)
/* HTB takes no rate of 0. At this one a class sends a packet a minute. */
#define LEAST_RATE 8
/* Until the classes are there. */
#define DIRECT_PACKETS 1000

static uint64_t send_time(uint64_t bytes, uint64_t rate)
{
	return bytes * 8 * NS_PER_S / rate;
}

/*
 * The bound allows for two frames and the credit K ahead of a packet. On a fast
 * link some of K is better spent on longer packets, since cutting them up is dear.
 */
struct grain {
	uint32_t longest;
	struct tc_bucket link;
};

static struct grain grain_of(const struct egress_settings *wanted)
{
	uint64_t frame = send_time(wanted->frame, wanted->rate);
	uint64_t credit = MAX(2 * frame, TPP_SLOTS_CREDIT_NS);
	uint64_t piece = MAX(frame, credit / 3);

	return (struct grain){
		.longest = MAX(wanted->frame,
			       piece == frame ?
				       0 :
				       wanted->rate / 8 * piece / NS_PER_S),
		.link = { wanted->rate, credit - 2 * (piece - frame) },
	};
}

static int set_share(const struct egress *egress, const struct share *share,
		     const struct grain *grain, struct tpp_error *err)
{
	uint32_t frame = egress->wanted.frame, longest = grain->longest;
	uint32_t limit = TPP_SLOTS_QUEUE_BYTES;
	struct tc_class class = {
		.parent = LINK_CLASS,
		.id = TPP_RESERVED_HANDLE | share->id,
		.own = { share->rate, send_time(frame, share->rate) },
		.ceiling = grain->link,
		.quantum = frame,
	};

	if (share->limit) {
		/* Only a class that borrows is served by priority at the link's rate. */
		class.own = (struct tc_bucket){ .rate = LEAST_RATE };
		class.ceiling = (struct tc_bucket){
			share->rate, send_time(share->burst, share->rate)
		};
		class.rank = share->class;
		longest = frame;
		limit = share->limit;
	} else if (share_is_shaper(share)) {
		class.own.depth_ns = send_time(share->burst, share->rate);
		class.ceiling = (struct tc_bucket){
			share->peak, send_time(share->burst, share->peak)
		};
		longest = frame;
		limit = share_shaper_limit(share);
	}
	return tc_set_class(&egress->dev, &class, err) ?:
		       tc_set_queue(&egress->dev, class.id, longest, limit,
				    err);
}

static int set_link(const struct egress *egress, const struct grain *grain,
		    struct tpp_error *err)
{
	const struct tc_class link = { TPP_RESERVED_HANDLE, LINK_CLASS,
				       grain->link, grain->link,
				       .quantum = grain->longest };
	const struct tc_class rest = {
		.parent = LINK_CLASS,
		.id = TPP_RESERVED_HANDLE | BEST_EFFORT_MINOR,
		.own = { .rate = LEAST_RATE },
		.ceiling = grain->link,
		.rank = TC_HTB_NUMPRIO - 1,
		.quantum = grain->longest,
	};

	return tc_set_class(&egress->dev, &link, err)	      ?:
		       tc_set_class(&egress->dev, &rest, err) ?:
		       tc_set_queue(&egress->dev, rest.id, grain->longest,
				    egress->wanted.limit, err);
}

struct stale_classes {
	const struct partition *partition;
	size_t count;
	uint32_t ids[PARTITION_MAX_SHARES];
};

static int note_stale(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[1];
	const struct tcmsg *tc = tpp_attrs_of(nlh, sizeof(*tc), attrs, 0);
	struct stale_classes *left = arg;

	if (tc && TC_H_MAJ(tc->tcm_handle) == TPP_RESERVED_HANDLE &&
	    TC_H_MIN(tc->tcm_handle) < LINK_MINOR &&
	    !partition_find(left->partition, TC_H_MIN(tc->tcm_handle)) &&
	    left->count < PARTITION_MAX_SHARES)
		left->ids[left->count++] = tc->tcm_handle;
	return 0;
}

/* The kernel is asked, as some may be an earlier tppd's. */
static int delete_stale_classes(const struct egress *egress,
				struct tpp_error *err)
{
	struct stale_classes left = { .partition = &egress->wanted.partition };
	int ret = tc_dump(&egress->dev, RTM_GETTCLASS, note_stale, &left, err);
	struct tc_message m;

	for (size_t i = 0; !ret && i < left.count; i++) {
		tc_begin(&m, &egress->dev, RTM_DELTCLASS, 0, left.ids[i], NULL);
		ret = tc_finish(&m, err);
	}
	return ret;
}

int htb_program(const struct egress *egress, bool fresh, struct tpp_error *err)
{
	const struct partition *partition = &egress->wanted.partition;
	struct grain grain = grain_of(&egress->wanted);
	int ret = fresh ? tc_add_htb(&egress->dev, TPP_RESERVED_HANDLE,
				     BEST_EFFORT_MINOR, DIRECT_PACKETS, err) :
			  0;

	if (!ret)
		ret = set_link(egress, &grain, err);
	for (size_t i = 0; !ret && i < partition->count; i++)
		ret = set_share(egress, &partition->shares[i], &grain, err);
	return ret || fresh || egress->sparing ?
		       ret :
		       delete_stale_classes(egress, err);
}
