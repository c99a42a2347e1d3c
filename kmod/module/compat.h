/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* All that depends on the kernel's version or configuration. */
#ifndef TPP_COMPAT_H
#define TPP_COMPAT_H

#include <linux/netdevice.h>
#include <linux/version.h>
#include <net/dropreason.h>
#include <net/genetlink.h>

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 1, 0) || \
	LINUX_VERSION_CODE >= KERNEL_VERSION(6, 13, 0)
#error "tpp.ko builds for Linux 6.1 to 6.12; elsewhere use the eBPF datapath"
#endif

#if !defined(CONFIG_NETFILTER_INGRESS) || !defined(CONFIG_NETFILTER_EGRESS)
#error "tpp.ko needs CONFIG_NETFILTER_INGRESS and CONFIG_NETFILTER_EGRESS"
#endif

#ifndef CONFIG_NET_SCHED
#error "tpp.ko needs CONFIG_NET_SCHED"
#endif

#ifdef CONFIG_PREEMPT_RT
#error "tpp.ko spins with bottom halves off, which PREEMPT_RT does not allow"
#endif

/* It moved out of netdevice.h. */
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 4, 10)
#include <net/gso.h>
#endif

/* Not in every 6.1, where groups took the flags of commands. */
#ifndef GENL_MCAST_CAP_NET_ADMIN
#define GENL_MCAST_CAP_NET_ADMIN GENL_UNS_ADMIN_PERM
#endif

/*
 * Sends to a family's first group, and sets `*heard` if a listener in `net`,
 * with room for it or not, is there. Netlink answers -ESRCH both to none and to
 * a full one, and genl_has_listeners() counts those of every namespace.
 */
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 8, 0)
static inline int tpp_note_listener(struct sock *sk, struct sk_buff *skb,
				    void *heard)
{
	*(bool *)heard = true;
	return 0;
}

static inline int tpp_multicast(const struct genl_family *family,
				struct net *net, struct sk_buff *skb,
				bool *heard)
{
	return genlmsg_multicast_netns_filtered(
		family, net, skb, 0, 0, GFP_ATOMIC, tpp_note_listener, heard);
}
#else
/* For its first listener, netlink takes a second reference and orphans it. */
static inline void tpp_note_listener(struct sk_buff *skb)
{
	*(bool *)skb_shinfo(skb)->destructor_arg = skb_shared(skb);
}

static inline int tpp_multicast(const struct genl_family *family,
				struct net *net, struct sk_buff *skb,
				bool *heard)
{
	skb_shinfo(skb)->destructor_arg = heard;
	skb->destructor = tpp_note_listener;
	return genlmsg_multicast_netns(family, net, skb, 0, 0, GFP_ATOMIC);
}
#endif

/* A packet's departure time on the monotonic clock; 0 if it has none. */
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 11, 0)
#define tpp_skb_departure(skb) \
	((skb)->tstamp_type == SKB_CLOCK_MONOTONIC ? (u64)(skb)->tstamp : 0)
#else
#define SKB_CLOCK_MONOTONIC true
#define tpp_skb_departure(skb) \
	((skb)->mono_delivery_time ? (u64)(skb)->tstamp : 0)
#endif

/* The kfree_skb tracepoint gained an argument. */
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 11, 0)
#define TPP_KFREE_SKB_REST , struct sock *sk
#else
#define TPP_KFREE_SKB_REST
#endif

/* NULL if it has none. The caller holds the RCU read lock. */
static inline const char *tpp_drop_reason_name(u32 reason)
{
#if LINUX_VERSION_CODE >= KERNEL_VERSION(6, 4, 0)
	u32 part = reason >> SKB_DROP_REASON_SUBSYS_SHIFT;
	const struct drop_reason_list *list;

	if (part >= SKB_DROP_REASON_SUBSYS_NUM)
		return NULL;
	list = rcu_dereference(drop_reasons_by_subsys[part]);
	reason &= ~SKB_DROP_REASON_SUBSYS_MASK;
	return list && reason < list->n_reasons ? list->reasons[reason] : NULL;
#else
	return reason < SKB_DROP_REASON_MAX ? drop_reasons[reason] : NULL;
#endif
}

#endif /* TPP_COMPAT_H */
