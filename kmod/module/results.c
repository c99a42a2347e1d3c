// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Results for user space. Each CPU gathers its own into one netlink message,
 * which goes to the multicast group when it is full or the CPU's timer fires.
 * While results are few, each goes as soon as its packet has been handled.
 */
#include "module.h"

#define BATCH_SIZE SKB_WITH_OVERHEAD(16384)
#define SMALL_BATCH_SIZE SKB_WITH_OVERHEAD(4096)
#define LOST_ROOM nla_total_size_64bit(sizeof(u64))

static struct sk_buff *batch_new(bool small)
{
	struct sk_buff *skb =
		small ? NULL : alloc_skb(BATCH_SIZE, GFP_NOWAIT | __GFP_NOWARN);

	skb = skb ?: alloc_skb(SMALL_BATCH_SIZE, GFP_ATOMIC | __GFP_NOWARN);
	if (!skb)
		return NULL;
	genlmsg_put(skb, 0, 0, &tpp_family, 0, TPP_CMD_RESULTS);
	nla_reserve(skb, TPP_A_RESULTS_RECORDS, 0);
	return skb;
}

static void batch_close(struct sk_buff *skb, u64 lost)
{
	nla_nest_end(skb, nlmsg_attrdata(nlmsg_hdr(skb), GENL_HDRLEN));
	if (lost)
		nla_put_u64_64bit(skb, TPP_A_RESULTS_LOST, lost,
				  TPP_A_RESULTS_PAD);
	nlmsg_end(skb, nlmsg_hdr(skb));
}

/* Sends what waits: results, or only the news that some were lost. */
void tpp_results_flush(struct tpp_cpu *cpu)
{
	struct sk_buff *skb = cpu->batch	  ?:
				      cpu->untold ? batch_new(true) :
						    NULL;
	struct tpp_net *tn = cpu->tn;
	u32 count = cpu->batched;
	bool heard = false;

	if (!skb)
		return;
	cpu->batch = NULL;
	cpu->batched = 0;
	tpp_batching_count(&cpu->batching, count, ktime_get_ns());
	batch_close(skb, cpu->untold);
	if (!tpp_multicast(&tpp_family, tn->net, skb, &heard)) {
		cpu->reported += count;
		cpu->untold = 0;
	} else if (heard) {
		cpu->work.counters[TPP_CNT_RESULTS_LOST] += count;
		cpu->untold += count;
	} else {
		WRITE_ONCE(tn->sw.listening, false);
		cpu->untold = 0;
	}
}

int tpp_results_add(struct tpp_cpu *cpu, const void *record, u32 len)
{
	const struct tpp_record *rec = record;

	if (cpu->batch && skb_tailroom(cpu->batch) < len + LOST_ROOM)
		tpp_results_flush(cpu);
	if (!cpu->batch) {
		cpu->prompt = tpp_results_are_few(&cpu->batching, rec->time);
		cpu->batch = batch_new(cpu->prompt);
	}
	if (!cpu->batch) {
		cpu->untold++;
		return -ENOMEM;
	}
	__skb_put_data(cpu->batch, record, len);
	cpu->batched++;
	return 0;
}

/* A batch of one. It fails if the agent's socket is full, or there is none. */
int tpp_results_signal(struct tpp_net *tn, const void *record, u32 len)
{
	struct sk_buff *skb;

	if (!genl_has_listeners(&tpp_family, tn->net, TPP_GROUP_SIGNALS))
		return -ESRCH;
	skb = genlmsg_new(nla_total_size(len), GFP_ATOMIC | __GFP_NOWARN);
	if (!skb)
		return -ENOMEM;
	genlmsg_put(skb, 0, 0, &tpp_family, 0, TPP_CMD_RESULTS);
	nla_reserve(skb, TPP_A_RESULTS_RECORDS, 0);
	__skb_put_data(skb, record, len);
	batch_close(skb, 0);
	return genlmsg_multicast_netns(&tpp_family, tn->net, skb, 0,
				       TPP_GROUP_SIGNALS, GFP_ATOMIC);
}
