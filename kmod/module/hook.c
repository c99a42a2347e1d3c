// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Where packets meet the core, which is compiled into this file.
 *
 * Netfilter's netdev hooks run with bottom halves off: ingress after tc and
 * before a bridge or Open vSwitch takes the packet, egress before tc and the
 * qdisc. What we send meets a hook on this CPU, which needs the same working
 * memory. So it waits until the core has returned, but for the duplicates that
 * the core itself asks for.
 */
#include <linux/etherdevice.h>
#include <linux/netfilter_netdev.h>

#include "env.h"
#include "../core/roles/hooks.h"

#define MAX_REDIRECTS 4
#define FLUSH_DELAY (2 * NSEC_PER_MSEC)
/* For news of losses, to a listener whose socket is still full. */
#define RETRY_DELAY (50 * NSEC_PER_MSEC)

static __always_inline tpp_ctx_t context(struct tpp_dev *td,
					 struct sk_buff *skb, u32 mac_len)
{
	return (tpp_ctx_t){ skb, td->tn, this_cpu_ptr(td->tn->cpu), mac_len };
}

static __always_inline bool is_paused(const struct tpp_dev *td)
{
	return unlikely(READ_ONCE(td->tn->sw.flags) & TPP_SWITCH_F_PAUSED);
}

/*
 * Nothing tells 6.1 of a new listener, so packets that may bring results ask.
 * results.c notices when it has left, or is another namespace's.
 */
static __always_inline void find_listeners(struct tpp_net *tn)
{
	if (!READ_ONCE(tn->sw.listening) &&
	    genl_has_listeners(&tpp_family, tn->net, TPP_GROUP_RESULTS))
		WRITE_ONCE(tn->sw.listening, true);
}

static __always_inline bool results_wait(const struct tpp_cpu *cpu)
{
	return cpu->batch || READ_ONCE(cpu->tn->sw.held_until);
}

/* After the core has returned. */
static __always_inline void settle(struct tpp_cpu *cpu)
{
	if (unlikely(!skb_queue_empty(&cpu->outbox)))
		tpp_frames_flush(cpu);
	if (cpu->batch && cpu->prompt)
		tpp_results_flush(cpu);
	if (!hrtimer_is_queued(&cpu->timer) &&
	    (results_wait(cpu) || cpu->untold))
		hrtimer_start(&cpu->timer,
			      results_wait(cpu) ? FLUSH_DELAY : RETRY_DELAY,
			      HRTIMER_MODE_REL_PINNED_SOFT);
}

void tpp_cpu_remind(struct tpp_cpu *cpu)
{
	if (!hrtimer_is_queued(&cpu->timer))
		hrtimer_start(&cpu->timer, FLUSH_DELAY,
			      HRTIMER_MODE_REL_PINNED_SOFT);
}

/* A soft timer, so it runs between packets and never within one. */
static enum hrtimer_restart timer_fired(struct hrtimer *timer)
{
	struct tpp_cpu *cpu = container_of(timer, struct tpp_cpu, timer);
	tpp_ctx_t c = { .tn = cpu->tn, .cpu = cpu };

	/* Its CPU went offline, and may be back. */
	if (cpu != this_cpu_ptr(cpu->tn->cpu))
		return HRTIMER_NORESTART;
	rcu_read_lock();
	if (READ_ONCE(cpu->tn->sw.held_until))
		tpp_held_sweep(&c, &cpu->work);
	tpp_results_flush(cpu);
	settle(cpu);
	rcu_read_unlock();
	return HRTIMER_NORESTART;
}

void tpp_cpu_init(struct tpp_cpu *cpu, struct tpp_net *tn)
{
	cpu->tn = tn;
	__skb_queue_head_init(&cpu->outbox);
	hrtimer_setup(&cpu->timer, timer_fired, CLOCK_MONOTONIC,
		      HRTIMER_MODE_REL_PINNED_SOFT);
}

void tpp_cpu_destroy(struct tpp_cpu *cpu)
{
	hrtimer_cancel(&cpu->timer);
	kfree_skb(cpu->batch);
}

/* Takes the packet, unless there is no memory to segment it. */
static noinline bool send_segments(struct sk_buff *skb)
{
	struct sk_buff *segments =
		skb_gso_segment(skb, NETIF_F_SG | NETIF_F_HW_CSUM);
	struct sk_buff *segment, *next;

	if (IS_ERR_OR_NULL(segments))
		return false;
	consume_skb(skb);
	skb_list_walk_safe(segments, segment, next)
	{
		skb_mark_not_on_list(segment);
		nf_skip_egress(segment, true);
		dev_queue_xmit(segment);
	}
	return true;
}

static noinline unsigned int redirect(tpp_ctx_t *c, u32 ifindex)
{
	struct net_device *to = tpp_device_find(c->tn, ifindex);
	struct sk_buff *skb = c->skb;

	if (!to || skb_shared(skb) || c->cpu->redirects >= MAX_REDIRECTS)
		return NF_DROP;
	skb->dev = to;
	skb_forward_csum(skb);
	skb_clear_tstamp(skb);
	c->cpu->redirects++;
	/* Segmented behind the next hook, so that it runs the program only once. */
	c->cpu->unsegmented = c->must_segment ? skb : NULL;
	dev_queue_xmit(skb);
	c->cpu->unsegmented = NULL;
	c->cpu->redirects--;
	return NF_STOLEN;
}

/* Turns the core's verdict into netfilter's. */
static __always_inline unsigned int conclude(tpp_ctx_t *c, int verdict)
{
	unsigned int outcome = NF_ACCEPT;

	if (unlikely(verdict == TPP_REDIRECT))
		outcome = redirect(c, c->cpu->work.redirect);
	else if (unlikely(verdict == TPP_DROP))
		outcome = NF_DROP;
	else if (c->mac_len)
		__skb_pull(c->skb, c->mac_len);
	else if (unlikely(c->must_segment) && send_segments(c->skb))
		outcome = NF_STOLEN;
	settle(c->cpu);
	return outcome;
}

unsigned int tpp_hook_ingress(void *priv, struct sk_buff *skb,
			      const struct nf_hook_state *state)
{
	struct tpp_dev *td = priv;
	tpp_ctx_t c = context(td, skb, skb->mac_len);

	if (unlikely(c.mac_len < ETH_HLEN || c.mac_len > skb_headroom(skb)) ||
	    is_paused(td))
		return NF_ACCEPT;
	if (td->port.role == TPP_ROLE_HOST || c.tn->sw.edge_ports)
		find_listeners(c.tn);
	if (td->port.has_upper)
		tpp_pkt_met_hook(skb);
	__skb_push(skb, c.mac_len);
	return conclude(&c, tpp_ingress(&c, &c.cpu->work, &td->port));
}

unsigned int tpp_hook_guard(void *unused, struct sk_buff *skb,
			    const struct nf_hook_state *state)
{
	tpp_ctx_t c = { .skb = skb };

	tpp_origin_guard(&c);
	return NF_ACCEPT;
}

/* A packet socket that bypasses the qdisc skips what dev_queue_xmit() does. */
static noinline unsigned int egress_direct(void *td, struct sk_buff *skb)
{
	unsigned int outcome;

	qdisc_skb_cb(skb)->pkt_len = skb->len;
	local_bh_disable();
	outcome = tpp_hook_egress(td, skb, NULL);
	local_bh_enable();
	return outcome;
}

unsigned int tpp_hook_egress(void *priv, struct sk_buff *skb,
			     const struct nf_hook_state *state)
{
	struct tpp_dev *td = priv;
	tpp_ctx_t c;

	if (is_paused(td))
		return NF_ACCEPT;
	if (unlikely(!softirq_count()))
		return egress_direct(td, skb);
	c = context(td, skb, 0);
	c.must_segment = c.cpu->unsegmented == skb;
	if (td->port.role >= TPP_ROLE_EDGE || c.tn->sw.te_features)
		find_listeners(c.tn);
	return conclude(&c, tpp_egress(&c, &c.cpu->work, &td->port));
}

static bool strips_early(const struct tpp_dev *td, const struct sk_buff *skb)
{
	/* Some drivers set the packet's type only after GRO. */
	if (td->port.role == TPP_ROLE_HOST)
		return ether_addr_equal(eth_hdr(skb)->h_dest,
					td->dev->dev_addr);
	return td->port.role == TPP_ROLE_FABRIC && td->tn->sw.edge_ports;
}

static bool is_piggyback(tpp_ctx_t *c, const struct tpp_pkt *pkt)
{
	struct tpp_hdr buf;
	const struct tpp_hdr *hdr =
		tpp_pkt_peek(c, pkt->tpp, &buf, sizeof(buf));

	return pkt->tpp && hdr && hdr->inner && !(hdr->flags & TPP_F_DONE);
}

static noinline int receive_for_guest(tpp_ctx_t *c, struct tpp_work *w,
				      u32 ifindex)
{
	return tpp_fabric_receive(c, w, ifindex);
}

/* The part of tpp_ingress() that ends a piggyback TPP. */
static int receive_early(tpp_ctx_t *c, struct tpp_work *w,
			 const struct tpp_port *port)
{
	tpp_parse(c, w);
	if (!is_piggyback(c, &w->pkt))
		return TPP_PASS;
	w->in_slot = port->slot;
	if (port->role != TPP_ROLE_HOST)
		return receive_for_guest(c, w, port->ifindex);
	/* The ingress hook counts what is not valid. */
	if (!tpp_program_fetch(c, w, w->pkt.tpp))
		return TPP_PASS;
	return tpp_host_receive(c, w);
}

/* Quicker than by namespace and index. Ours is nearly always the first hook. */
static struct tpp_dev *port_of(const struct net_device *dev)
{
	const struct nf_hook_entries *all =
		rcu_dereference(dev->nf_hooks_ingress);

	for (int i = 0; all && i < all->num_hook_entries; i++)
		if (all->hooks[i].hook == tpp_hook_ingress)
			return all->hooks[i].priv;
	return NULL;
}

/*
 * From GRO, for a packet that claims a TPP, and is the `first` of a burst or
 * not. skb->data is past its MAC header. This runs for each segment, where the
 * hooks run for many at once, so it is worth a copy of the core with no calls.
 */
__attribute__((flatten)) enum tpp_early tpp_hook_early(struct sk_buff *skb,
						       bool first)
{
	struct tpp_dev *td = port_of(skb->dev);
	u32 len = skb->len;
	unsigned int outcome;
	tpp_ctx_t c;

	if (!td || is_paused(td))
		return TPP_EARLY_WHOLE;
	c = context(td, skb, ETH_HLEN);
	if (skb->mac_len != ETH_HLEN || !strips_early(td, skb))
		return TPP_EARLY_WHOLE;
	if (first)
		find_listeners(c.tn);
	skb->skb_iif = td->port.ifindex;
	__skb_push(skb, ETH_HLEN);
	outcome = conclude(&c, receive_early(&c, &c.cpu->work, &td->port));
	if (outcome == NF_ACCEPT && skb->len == len)
		return TPP_EARLY_WHOLE;
	if (outcome == NF_ACCEPT) {
		tpp_did_set(&c, TPP_DID_STRIP);
		return TPP_EARLY_STRIPPED;
	}
	if (outcome == NF_DROP)
		kfree_skb(skb);
	return TPP_EARLY_CONSUMED;
}

/* The length of the TPP at skb->data; 0 if it is none. */
u32 tpp_hook_measure(struct sk_buff *skb)
{
	tpp_ctx_t c = { .skb = skb };

	return tpp_program_measure(&c, 0);
}
