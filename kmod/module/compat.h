/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * All that depends on the kernel's features or configuration. Kbuild finds the
 * TPP_HAVE_ ones in its headers.
 */
#ifndef TPP_COMPAT_H
#define TPP_COMPAT_H

#ifndef TPP_HAVE_DROP_REASONS
#error "tpp.ko needs the networking of Linux 6.1 or later"
#endif

#include <linux/hrtimer.h>
#include <linux/netdevice.h>
#include <net/dropreason.h>
#include <net/genetlink.h>
#include <net/sch_generic.h>

#if !defined(CONFIG_NETFILTER_INGRESS) || !defined(CONFIG_NETFILTER_EGRESS)
#error "tpp.ko needs CONFIG_NETFILTER_INGRESS and CONFIG_NETFILTER_EGRESS"
#endif

#ifndef CONFIG_NET_SCHED
#error "tpp.ko needs CONFIG_NET_SCHED"
#endif

/* A packet must have its CPU's working memory, and any lock, until it is done. */
#ifdef CONFIG_PREEMPT_RT
#error "tpp.ko cannot run under PREEMPT_RT, where one packet may preempt another"
#endif

/* It moved out of netdevice.h. */
#ifdef TPP_HAVE_GSO_HEADER
#include <net/gso.h>
#endif

/* IPv6's neighbours; NULL without IPv6. The stub went when it ceased to be a module. */
#ifdef TPP_HAVE_IPV6_STUB
#include <net/ipv6_stubs.h>
#define tpp_nd_table() (ipv6_stub ? ipv6_stub->nd_tbl : NULL)
#else
#include <net/ndisc.h>
#define tpp_nd_table() (ipv6_mod_enabled() ? &nd_tbl : NULL)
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
#ifdef TPP_HAVE_MULTICAST_FILTER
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
#ifdef TPP_HAVE_SKB_CLOCKS
#define tpp_skb_departure(skb) \
	((skb)->tstamp_type == SKB_CLOCK_MONOTONIC ? (u64)(skb)->tstamp : 0)
#else
#define SKB_CLOCK_MONOTONIC true
#define tpp_skb_departure(skb) \
	((skb)->mono_delivery_time ? (u64)(skb)->tstamp : 0)
#endif

/* The kfree_skb tracepoint gained an argument. */
#if defined(TPP_HAVE_DROP_CONST_SOCKET)
#define TPP_KFREE_SKB_REST , const struct sock *sk
#elif defined(TPP_HAVE_DROP_SOCKET)
#define TPP_KFREE_SKB_REST , struct sock *sk
#else
#define TPP_KFREE_SKB_REST
#endif

/* NULL if it has none. The caller holds the RCU read lock. */
static inline const char *tpp_drop_reason_name(u32 reason)
{
#ifdef SKB_DROP_REASON_SUBSYS_SHIFT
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

#ifndef TPP_HAVE_HRTIMER_SETUP
static inline void hrtimer_setup(struct hrtimer *timer,
				 enum hrtimer_restart (*fn)(struct hrtimer *),
				 clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = fn;
}
#endif

#ifndef TPP_HAVE_DFL_WQ
#define system_dfl_wq system_unbound_wq
#endif

#ifndef TPP_HAVE_ACCECN
#define SKB_GSO_TCP_ACCECN 0
#endif

/* Without it, the one flag is about the innermost header. */
#ifndef TPP_HAVE_FIXEDID_INNER
#define SKB_GSO_TCP_FIXEDID_INNER SKB_GSO_TCP_FIXEDID
#endif

/* TLS had the bit to itself at first. */
#if defined(CONFIG_TLS_DEVICE) || defined(CONFIG_SKB_DECRYPTED)
#define tpp_skb_is_decrypted(skb) ((skb)->decrypted)
#else
#define tpp_skb_is_decrypted(skb) false
#endif

/* For a packet on its way out, whose segments have changed. Qdiscs count these. */
static inline void tpp_skb_recount(struct sk_buff *skb)
{
#ifdef TPP_HAVE_PKT_SEGS
	qdisc_skb_cb(skb)->pkt_segs =
		skb_is_gso(skb) ? skb_shinfo(skb)->gso_segs : 1;
#endif
}

#endif /* TPP_COMPAT_H */
