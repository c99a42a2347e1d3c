// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* The slotted qdisc's options and statistics. A refusal changes nothing. */
#include "slots.h"

static const struct nla_policy policy[TCA_TPP_SLOTS_MAX + 1] = {
	[TCA_TPP_SLOTS_PARMS] =
		NLA_POLICY_EXACT_LEN(sizeof(struct tpp_slots_parms)),
	[TCA_TPP_SLOTS_SLOTS] = { .type = NLA_BINARY },
	[TCA_TPP_SLOTS_SHAPERS] = { .type = NLA_BINARY },
	[TCA_TPP_SLOTS_FLOWS] = { .type = NLA_BINARY },
};

static bool is_rate(u64 rate)
{
	return rate >= TPP_SLOTS_MIN_RATE && rate <= TPP_SLOTS_MAX_RATE;
}

static bool is_size(u32 bytes)
{
	return bytes && bytes <= TPP_SLOTS_MAX_BYTES;
}

static bool is_input(u32 number)
{
	return number && number < TPP_RESERVED_MARK(0);
}

static u32 items_in(const struct nlattr *array, size_t size)
{
	return array ? nla_len(array) / size : 0;
}

static bool is_array(const struct nlattr *array, size_t size, u32 most)
{
	return !array ||
	       (!(nla_len(array) % size) && items_in(array, size) <= most);
}

/* An attribute is not aligned for its 64-bit rates. */
static struct tpp_shaper shaper_at(const struct nlattr *array, u32 i)
{
	struct tpp_shaper shaper;

	memcpy(&shaper, nla_data(array) + i * sizeof(shaper), sizeof(shaper));
	return shaper;
}

static struct tpp_fixed_flow flow_at(const struct nlattr *array, u32 i)
{
	struct tpp_fixed_flow flow;

	memcpy(&flow, nla_data(array) + i * sizeof(flow), sizeof(flow));
	return flow;
}

/* These return NULL, or the sentence for the extended ack. */

static const char *check_parms(const struct tpp_slots_parms *parms)
{
	if (!is_rate(parms->rate))
		return "the link's rate must be from 8kbit to 4tbit";
	if (parms->epoch_ns < TPP_SLOTS_MIN_EPOCH_NS ||
	    parms->epoch_ns > TPP_SLOTS_MAX_EPOCH_NS)
		return "the epoch must be from 1 us to 1 s";
	if (!is_size(parms->limit) || !is_size(parms->slot_limit))
		return "a queue's limit must be from 1 byte to 1 GiB";
	return NULL;
}

static const char *check_slots(const struct nlattr *array,
			       const struct tpp_slots_parms *parms)
{
	u64 total = 0;

	if (!is_array(array, sizeof(struct tpp_slot), TPP_MAX_SLOTS))
		return "the slots must be an array of at most 128";
	for (u32 i = 0; i < items_in(array, sizeof(struct tpp_slot)); i++) {
		const struct tpp_slot *slot =
			(const struct tpp_slot *)nla_data(array) + i;

		if (!is_input(slot->input) ||
		    (i && slot->input <= slot[-1].input))
			return "the slots' inputs must be port numbers, in ascending order";
		if (!slot->ns)
			return "a slot must have a length";
		total += (u64)slot->ns + parms->guard_ns;
	}
	if (total > parms->epoch_ns)
		return "the slots and their guard bands are longer than the epoch";
	return NULL;
}

static const char *check_shapers(const struct nlattr *array)
{
	DECLARE_BITMAP(seen, TPP_MAX_SHAPERS) = {};

	if (!is_array(array, sizeof(struct tpp_shaper), TPP_MAX_SHAPERS))
		return "the shapers must be an array of at most 240";
	for (u32 i = 0; i < items_in(array, sizeof(struct tpp_shaper)); i++) {
		struct tpp_shaper shaper = shaper_at(array, i);
		u32 index = shaper.mark - TPP_RESERVED_MARK(0);

		if (index >= TPP_MAX_SHAPERS || __test_and_set_bit(index, seen))
			return "each shaper needs a mark of its own, from 0xff00 to 0xffef";
		if (!is_rate(shaper.rate))
			return "a shaper's rate must be from 8kbit to 4tbit";
		if (shaper.burst > TPP_SLOTS_MAX_BYTES ||
		    !is_size(shaper.limit))
			return "a shaper needs a limit, and that and its burst must be at most 1 GiB";
		if (!is_input(shaper.input))
			return "a shaper's input must be a port number";
	}
	return NULL;
}

static const char *check_flows(const struct nlattr *array,
			       const struct nlattr *slots)
{
	u32 count = items_in(array, sizeof(struct tpp_fixed_flow));
	u32 next = TPP_FIXED_MINOR(0);

	if (!is_array(array, sizeof(struct tpp_fixed_flow),
		      TPP_MAX_FIXED_FLOWS))
		return "the flows must be an array of at most 1024";
	if (count && items_in(slots, sizeof(struct tpp_slot)))
		return "a port may have flows or slots, but not both";
	for (u32 i = 0; i < count; i++) {
		struct tpp_fixed_flow flow = flow_at(array, i);

		if (flow.minor < next ||
		    flow.minor >= TPP_FIXED_MINOR(TPP_FIXED_NUMBERS))
			return "the flows' minors must be from 0xf000 to 0xfeff, in ascending order";
		if (!is_rate(flow.rate) || flow.rank >= TPP_CLASSES)
			return "a flow needs a rate from 8kbit to 4tbit, and a class from 0 to 6";
		if (flow.burst > TPP_SLOTS_MAX_BYTES || !is_size(flow.limit))
			return "a flow needs a limit, and that and its burst must be at most 1 GiB";
		next = flow.minor + 1;
	}
	return NULL;
}

static const char *check(struct nlattr *const *attrs,
			 struct tpp_slots_parms *parms)
{
	if (!attrs[TCA_TPP_SLOTS_PARMS])
		return "the link's rate, the epoch and the limits are required";
	nla_memcpy(parms, attrs[TCA_TPP_SLOTS_PARMS], sizeof(*parms));
	return check_parms(parms)				      ?:
		       check_slots(attrs[TCA_TPP_SLOTS_SLOTS], parms) ?:
		       check_shapers(attrs[TCA_TPP_SLOTS_SHAPERS])    ?:
		       check_flows(attrs[TCA_TPP_SLOTS_FLOWS],
				   attrs[TCA_TPP_SLOTS_SLOTS]);
}

static void set_rate(struct psched_ratecfg *config, u64 rate)
{
	const struct tc_ratespec spec = { .linklayer = TC_LINKLAYER_ETHERNET };

	psched_ratecfg_precompute(config, &spec, rate / BITS_PER_BYTE);
}

static struct slots_schedule *schedule_new(const struct tpp_slots_parms *parms,
					   const struct nlattr *array)
{
	u32 count = items_in(array, sizeof(struct tpp_slot)), at = 0;
	struct slots_schedule *s =
		kzalloc(struct_size(s, slot, count), GFP_KERNEL_ACCOUNT);

	if (!s)
		return NULL;
	s->parms = *parms;
	s->count = count;
	set_rate(&s->link, parms->rate);
	for (u32 i = 0; i < count; i++) {
		const struct tpp_slot *given =
			(const struct tpp_slot *)nla_data(array) + i;

		__skb_queue_head_init(&s->slot[i].fifo.packets);
		s->slot[i].input = given->input;
		s->slot[i].start = at;
		s->slot[i].end = at + given->ns;
		at += given->ns + parms->guard_ns;
	}
	return s;
}

static struct slots_flows *flows_new(const struct nlattr *array)
{
	u32 count = items_in(array, sizeof(struct tpp_fixed_flow));
	struct slots_flows *flows =
		kvzalloc(struct_size(flows, flow, count), GFP_KERNEL_ACCOUNT);

	if (!flows)
		return NULL;
	flows->count = count;
	for (u32 i = 0; i < count; i++) {
		struct tpp_fixed_flow given = flow_at(array, i);
		struct slots_flow *flow = &flows->flow[i];

		set_rate(&flow->rate, given.rate);
		flow->burst_ns = psched_l2t_ns(&flow->rate, given.burst);
		flow->limit = given.limit;
		flow->minor = given.minor;
		flow->class = given.rank;
	}
	return flows;
}

/* One that stays keeps its debt, so a change lets no new burst through. */
static void set_shapers(struct slots *q, const struct nlattr *array)
{
	for (u32 i = 0; i < TPP_MAX_SHAPERS; i++)
		q->shaper[i].limit = 0;
	q->stats.shapers = items_in(array, sizeof(struct tpp_shaper));
	for (u32 i = 0; i < q->stats.shapers; i++) {
		struct tpp_shaper given = shaper_at(array, i);
		struct slots_shaper *shaper =
			&q->shaper[given.mark - TPP_RESERVED_MARK(0)];

		set_rate(&shaper->rate, given.rate);
		shaper->burst_ns = psched_l2t_ns(&shaper->rate, given.burst);
		shaper->limit = given.limit;
		shaper->input = given.input;
	}
}

int tpp_slots_change(struct Qdisc *sch, struct nlattr *options,
		     struct netlink_ext_ack *extack)
{
	struct nlattr *attrs[TCA_TPP_SLOTS_MAX + 1] = {};
	struct slots *q = qdisc_priv(sch);
	struct slots_schedule *schedule;
	struct tpp_slots_parms parms;
	struct slots_flows *flows;
	const char *why;

	if (options &&
	    nla_parse_nested(attrs, TCA_TPP_SLOTS_MAX, options, policy, extack))
		return -EINVAL;
	why = check(attrs, &parms);
	if (why) {
		if (extack)
			extack->_msg = why;
		return -EINVAL;
	}
	schedule = schedule_new(&parms, attrs[TCA_TPP_SLOTS_SLOTS]);
	flows = flows_new(attrs[TCA_TPP_SLOTS_FLOWS]);
	if (!schedule || !flows) {
		kfree(schedule);
		kvfree(flows);
		return -ENOMEM;
	}

	sch_tree_lock(sch);
	set_shapers(q, attrs[TCA_TPP_SLOTS_SHAPERS]);
	schedule = tpp_slots_adopt(q, schedule);
	flows = tpp_classes_adopt(q, flows);
	WRITE_ONCE(sch->limit, parms.limit);
	/* The timer was set by the old schedule. */
	if (sch->q.qlen)
		qdisc_watchdog_schedule_ns(&q->watchdog, ktime_get_ns());
	sch_tree_unlock(sch);
	kfree(schedule);
	kvfree(flows);
	return 0;
}

int tpp_slots_dump(struct Qdisc *sch, struct sk_buff *skb)
{
	const struct slots *q = qdisc_priv(sch);
	const struct slots_schedule *s = q->schedule;
	struct nlattr *options = nla_nest_start(skb, TCA_OPTIONS),
		      *array = NULL;
	struct tpp_slot *slots;

	if (options &&
	    !nla_put(skb, TCA_TPP_SLOTS_PARMS, sizeof(s->parms), &s->parms))
		array = nla_reserve(skb, TCA_TPP_SLOTS_SLOTS,
				    s->count * sizeof(*slots));
	if (!array) {
		nla_nest_cancel(skb, options);
		return -EMSGSIZE;
	}
	slots = nla_data(array);
	for (u32 i = 0; i < s->count; i++) {
		slots[i].input = s->slot[i].input;
		slots[i].ns = s->slot[i].end - s->slot[i].start;
	}
	return nla_nest_end(skb, options);
}

int tpp_slots_dump_stats(struct Qdisc *sch, struct gnet_dump *dump)
{
	const struct slots *q = qdisc_priv(sch);
	struct tpp_slots_xstats stats;

	sch_tree_lock(sch);
	stats = q->stats;
	stats.reserved_backlog = sch->qstats.backlog - q->best_effort.bytes;
	sch_tree_unlock(sch);
	return gnet_stats_copy_app(dump, &stats, sizeof(stats));
}
