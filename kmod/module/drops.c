// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Drop reports. A namespace that wants them has a probe of its own on the
 * kfree_skb tracepoint; while none does, the kernel does not even test for one.
 */
#include <linux/uaccess.h>
#include <trace/events/skb.h>

#include "env.h"
#include "../core/roles/drops.h"

TPP_INLINE void tpp_env_drop_name(u32 reason, struct tpp_drop *drop)
{
	const char *name = tpp_drop_reason_name(reason);

	if (name)
		strscpy_pad(drop->reason, name, sizeof(drop->reason));
}

/* Sockets keep other things in skb->dev, so it may point anywhere. */
static bool find_device(struct tpp_net *tn, const struct sk_buff *skb,
			u32 *ifindex)
{
	const struct net_device *dev = skb->dev;
	possible_net_t net;

	return dev &&
	       !copy_from_kernel_nofault(&net, &dev->nd_net, sizeof(net)) &&
	       read_pnet(&net) == tn->net &&
	       !copy_from_kernel_nofault(ifindex, &dev->ifindex,
					 sizeof(*ifindex));
}

static void on_drop(void *arg, struct sk_buff *skb, void *location,
		    enum skb_drop_reason reason TPP_KFREE_SKB_REST)
{
	struct tpp_freed freed = { .reason = reason,
				   .in_ifindex = skb->skb_iif,
				   .tc_index = skb->tc_index,
				   .l3 = skb_network_offset(skb),
				   .ethertype = ntohs(skb->protocol) };
	tpp_ctx_t c = { .skb = skb, .tn = arg };
	enum tpp_counter counter;

	/* A CPU's batch of results is guarded only against bottom halves. */
	if (in_hardirq() || irqs_disabled() || !freed.in_ifindex ||
	    freed.l3 > skb_headlen(skb) ||
	    !find_device(c.tn, skb, &freed.ifindex) ||
	    !genl_has_listeners(&tpp_family, c.tn->net, 0))
		return;
	local_bh_disable();
	rcu_read_lock();
	c.cpu = this_cpu_ptr(c.tn->cpu);
	counter = tpp_drop_report(&c, this_cpu_ptr(c.tn->drop_work), &freed);
	if (counter != TPP_NOT_A_DROP) {
		c.cpu->work.counters[counter]++;
		tpp_cpu_remind(c.cpu);
	}
	rcu_read_unlock();
	local_bh_enable();
}

int tpp_drops_set_rate(struct tpp_net *tn, u32 rate)
{
	int err = 0;

	if (rate && !tn->drop_work) {
		tn->drop_work =
			alloc_percpu_gfp(struct tpp_work, GFP_KERNEL_ACCOUNT);
		err = tn->drop_work ? register_trace_kfree_skb(on_drop, tn) :
				      -ENOMEM;
	} else if (!rate && tn->drop_work) {
		unregister_trace_kfree_skb(on_drop, tn);
		tracepoint_synchronize_unregister();
	}
	if (err || !rate) {
		free_percpu(tn->drop_work);
		tn->drop_work = NULL;
	}
	WRITE_ONCE(tn->sw.drop_rate, err ? 0 : rate);
	return err;
}
