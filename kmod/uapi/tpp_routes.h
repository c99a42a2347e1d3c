/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Routed flows: what passes between tppd and a datapath.
 *
 * A rule whose action is to route gives each flow that it matches at a host or
 * edge port an entry. The flow takes a route from the narrowest plan that has
 * one to offer: its own, its destination's or its rule's. A route never changes,
 * so a flow can keep its old one until it is safe to move. Routes and plans are
 * leased, and without them a flow is forwarded as usual.
 */
#ifndef _UAPI_TPP_ROUTES_H
#define _UAPI_TPP_ROUTES_H

#include "tpp_wire.h"

#define TPP_MAX_ROUTES 8192
#define TPP_MAX_ROUTE_PLANS 16384
#define TPP_MAX_OFFERS 8
#define TPP_CHANCE_ONE 0x8000
/* A flow with no gaps looks at its route plan this often. */
#define TPP_REVIEW_MS 100

struct tpp_route {
	/* Not 0. Routes whose IDs agree modulo TPP_MAX_ROUTES replace each other. */
	__u32 id;
	__u32 lease_ms;
	/* A flow that sends more bytes in a second leaves for good; 0 for any. */
	__u32 most_bytes;
	__u16 count;
	__u16 reserved;
	__u16 ports[TPP_MAX_ROUTE];
};

/* A rule's own has only `rule`, and a destination's `rule` and `dst`. */
struct tpp_route_plan_key {
	__u8 src[16];
	__u8 dst[16];
	__u32 rule;
	__u16 sport, dport;
	__u8 proto;
	__u8 reserved[7];
};

#define TPP_ROUTE_PLAN_F_ASK 0x1 /* signal each new flow that ends up here */
#define TPP_ROUTE_PLAN_F_STICKY 0x2 /* only new flows draw; others stay put */
#define TPP_ROUTE_PLAN_F_URGENT 0x4 /* flows move even if they have no gap */
#define TPP_ROUTE_PLAN_F_ALL 0x7

struct tpp_route_plan {
	struct tpp_route_plan_key key;
	__u32 lease_ms; /* 0 deletes it */
	__u32 flags; /* TPP_ROUTE_PLAN_F_* */
	__u32 gap_us; /* the pause after which a flow may move */
	__u32 reserved;
	__u32 route[TPP_MAX_OFFERS];
	/* In 1/TPP_CHANCE_ONE. What is left is the chance of no route. */
	__u16 chance[TPP_MAX_OFFERS];
};

/* The names of release 0.1. */
#define tpp_binding tpp_route_plan
#define tpp_binding_key tpp_route_plan_key
#define TPP_MAX_BINDINGS TPP_MAX_ROUTE_PLANS
#define TPP_BINDING_F_ASK TPP_ROUTE_PLAN_F_ASK
#define TPP_BINDING_F_STICKY TPP_ROUTE_PLAN_F_STICKY
#define TPP_BINDING_F_URGENT TPP_ROUTE_PLAN_F_URGENT
#define TPP_BINDING_F_ALL TPP_ROUTE_PLAN_F_ALL

#endif /* _UAPI_TPP_ROUTES_H */
