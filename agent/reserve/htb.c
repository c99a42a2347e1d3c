// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * A port's lanes as HTB classes. Under one class for the link there is one for
 * each lane, with the lane's ID as its minor number, and one for best-effort
 * traffic, which owns next to nothing and is the last to borrow.
 */
#include <sys/param.h>

#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>

#include "outlet.h"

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

static struct grain grain_of(const struct outlet_settings *wanted)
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

static int set_lane(const struct outlet *outlet, const struct lane *lane,
		    const struct grain *grain, struct tpp_error *err)
{
	uint32_t frame = outlet->wanted.frame, longest = grain->longest;
	uint32_t limit = TPP_SLOTS_QUEUE_BYTES;
	struct tc_class class = {
		.parent = LINK_CLASS,
		.id = TPP_RESERVED_HANDLE | lane->id,
		.own = { lane->rate, send_time(frame, lane->rate) },
		.ceiling = grain->link,
		.quantum = frame,
	};

	if (lane_is_shaper(lane)) {
		class.own.depth_ns = send_time(lane->burst, lane->rate);
		class.ceiling =
			(struct tc_bucket){ lane->peak, send_time(lane->burst,
								  lane->peak) };
		longest = frame;
		limit = lane_shaper_limit(lane);
	}
	return tc_set_class(&outlet->dev, &class, err) ?:
		       tc_set_queue(&outlet->dev, class.id, longest, limit,
				    err);
}

static int set_link(const struct outlet *outlet, const struct grain *grain,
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

	return tc_set_class(&outlet->dev, &link, err)	      ?:
		       tc_set_class(&outlet->dev, &rest, err) ?:
		       tc_set_queue(&outlet->dev, rest.id, grain->longest,
				    outlet->wanted.limit, err);
}

struct leftovers {
	const struct division *division;
	size_t count;
	uint32_t ids[DIVISION_MAX_LANES];
};

static int note_leftover(const struct nlmsghdr *nlh, void *arg)
{
	const struct nlattr *attrs[1];
	const struct tcmsg *tc = tpp_attrs_of(nlh, sizeof(*tc), attrs, 0);
	struct leftovers *left = arg;

	if (tc && TC_H_MAJ(tc->tcm_handle) == TPP_RESERVED_HANDLE &&
	    TC_H_MIN(tc->tcm_handle) < LINK_MINOR &&
	    !division_find(left->division, TC_H_MIN(tc->tcm_handle)) &&
	    left->count < DIVISION_MAX_LANES)
		left->ids[left->count++] = tc->tcm_handle;
	return 0;
}

/* The kernel is asked, as some may be an earlier tppd's. */
static int delete_leftovers(const struct outlet *outlet, struct tpp_error *err)
{
	struct leftovers left = { .division = &outlet->wanted.division };
	int ret =
		tc_dump(&outlet->dev, RTM_GETTCLASS, note_leftover, &left, err);
	struct tc_message m;

	for (size_t i = 0; !ret && i < left.count; i++) {
		tc_begin(&m, &outlet->dev, RTM_DELTCLASS, 0, left.ids[i], NULL);
		ret = tc_finish(&m, err);
	}
	return ret;
}

int htb_program(const struct outlet *outlet, bool fresh, struct tpp_error *err)
{
	const struct division *division = &outlet->wanted.division;
	struct grain grain = grain_of(&outlet->wanted);
	int ret = fresh ? tc_add_htb(&outlet->dev, TPP_RESERVED_HANDLE,
				     BEST_EFFORT_MINOR, DIRECT_PACKETS, err) :
			  0;

	if (!ret)
		ret = set_link(outlet, &grain, err);
	for (size_t i = 0; !ret && i < division->count; i++)
		ret = set_lane(outlet, &division->lanes[i], &grain, err);
	return ret || fresh || outlet->sparing ? ret :
						 delete_leftovers(outlet, err);
}
