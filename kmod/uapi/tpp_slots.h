/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Enforcing reservations: how a packet finds its queue, the slotted qdisc's
 * netlink attributes, and the waits that admission may count on.
 *
 * Rates and sizes count whole Ethernet frames, with our wrapper. At a port:
 *
 *   C  is its capacity;
 *   F  the time that it takes to send TPP_SLOTS_FRAME(mtu) bytes. GSO packets
 *      are cut up, so none is longer;
 *   K  the larger of 2F and TPP_SLOTS_CREDIT_NS. A late timer may be made up
 *      for by that much, which can then lie in the device ahead of a packet;
 *   r  the rate reserved for one input port, and b its burst on arrival.
 *
 * An ingress lets out at most a reservation's burst and one frame more than its
 * rate allows. Each port that it then crosses adds rate * wait to that burst.
 * The waits below last until a packet has been sent. They leave out the wait in
 * the reservation's own shaper, and any time for which the CPU is taken away.
 *
 * The slotted qdisc, on a switch with the module. With epoch E and guard band G,
 * a slot of length A is sure of U = A - max(0, F - G), because the frame before
 * it may overrun a short guard band. If r <= C * U / E:
 *
 *   wait <= (E - U) + b * E / (C * U) + 3F + K
 *
 * No other input port can change that, whatever it sends.
 *
 * HTB, on a switch with eBPF and on every host port. Reserved classes all go
 * before best-effort traffic, but in no order that can be relied on, and the
 * epoch plays no part. With sums over the port's inputs (on a host or for an
 * edge port, over each reservation that starts there):
 *
 *   wait <= (sum of every b + C * (3F + K)) / (C - sum of the other r)
 *
 * So there one input's burst delays all, and the bound needs every ingress to
 * be shaped.
 *
 * Deadline classes, for reservations with a fixed bound, after IEEE 802.1Qcr. Every
 * port shapes each flow again, to its rate r and its first burst b, so bursts do not
 * grow along a path. That adds nothing to the sum of the waits. The port then sends
 * the lowest class that has a packet. Each class has a fixed budget,
 *
 *   d = TPP_CLASS_FRAMES(class) * F + 3F + K
 *
 * and admission keeps its wait within that. With L a frame, the slotted qdisc, which
 * sends a class's packets in the order that their shapers let them go, has
 *
 *   wait <= (sum of b + L in this class and lower ones + C * (3F + K))
 *           / (C - sum of r in lower classes)
 *
 * HTB takes a packet's tokens only as it sends it, so a flow would lose those that
 * come while it waits for the link. Its bucket is therefore b + r * d deep, and to
 * other flows that counts as its b. HTB keeps no order within a class, so the rates of
 * the class's other flows are taken from C too. And any flow of any class may send one
 * frame out of turn.
 */
#ifndef _UAPI_TPP_SLOTS_H
#define _UAPI_TPP_SLOTS_H

#include <linux/types.h>

#define TPP_SLOTS_KIND "tpp_slots"

#define TPP_SLOTS_FRAME(mtu) ((mtu) + 22) /* Ethernet, and two VLAN tags */
#define TPP_SLOTS_CREDIT_NS 250000
#define TPP_SLOTS_QUEUE_BYTES (4 << 20) /* what tppd gives each input port */

#define TPP_MAX_SLOTS 128 /* at a port */
#define TPP_MAX_SHAPERS 240 /* reservations that start at one node */
#define TPP_SLOTS_MIN_RATE 8000ULL /* bit/s */
#define TPP_SLOTS_MAX_RATE 4000000000000ULL
#define TPP_SLOTS_MIN_EPOCH_NS 1000
#define TPP_SLOTS_MAX_EPOCH_NS 1000000000
#define TPP_SLOTS_MAX_BYTES (1 << 30) /* of a queue, or a burst */

/*
 * The route of a reserved packet ends with 0 and a mark, which is no port's
 * number. A switch that cannot follow the route zeroes both.
 */
#define TPP_RESERVED_ENTRIES 2
#define TPP_RESERVED_MARK(shaper) (0xff00 + (shaper))

/*
 * A flow with a fixed bound has a number of its own in the cluster. Its route ends
 * with that number's group in place of the 0, and with the rest as the mark.
 */
#define TPP_FIXED_NUMBERS (16 * TPP_MAX_SHAPERS)
#define TPP_FIXED_GROUP(number) (0xfff0 + (number) / TPP_MAX_SHAPERS)
#define TPP_FIXED_MARK(number) TPP_RESERVED_MARK((number) % TPP_MAX_SHAPERS)
#define TPP_FIXED_MINOR(number) (0xf000 + (number))
#define TPP_MAX_FIXED_FLOWS 1024 /* at a port */

/* HTB has eight priorities, and best-effort traffic needs one. */
#define TPP_CLASSES 7
#define TPP_CLASS_FRAMES(class) (4U << 2 * (class))
/* A little over the ingress's, or a slow clock would build a queue for ever. */
#define TPP_TRANSIT_RATE(rate) ((rate) + (rate) / 512 + 8)

/*
 * The datapath gives a reserved packet this priority, plus its mark at the
 * ingress and its input port's number from then on; or, at every port, plus its
 * TPP_FIXED_MINOR(). Only a privileged socket
 * could choose such a priority, and none crosses a link.
 */
#define TPP_RESERVED_HANDLE 0x66670000U

/*
 * TCA_OPTIONS of the qdisc, which must be a device's root. Each change states
 * everything, and keeps the packets that wait. A dump leaves out the shapers,
 * which would not fit the kernel's smallest buffer, and so too the flows.
 *
 * A packet whose priority is the qdisc's handle plus a flow's minor goes before all
 * others, once that flow's shaper allows. A port has either flows or slots.
 *
 * An epoch holds each slot in turn, with a guard band behind it. A packet whose
 * priority is the qdisc's handle plus a slot's input starts only in that slot.
 * Others take whatever time is left, unless they would run further into the slot
 * of a waiting packet than a frame from the slot before it could.
 *
 * Of those others, strays go first: they have the handle, but no slot or shaper.
 * So a reservation that is moving here, or away, does not wait behind a full
 * queue while its nodes disagree. The rest are best-effort.
 */
enum {
	TCA_TPP_SLOTS_UNSPEC,
	TCA_TPP_SLOTS_PARMS, /* struct tpp_slots_parms; required */
	TCA_TPP_SLOTS_SLOTS, /* an array of struct tpp_slot */
	TCA_TPP_SLOTS_SHAPERS, /* an array of struct tpp_shaper */
	TCA_TPP_SLOTS_FLOWS, /* an array of struct tpp_fixed_flow */
	__TCA_TPP_SLOTS_MAX
};

#define TCA_TPP_SLOTS_MAX (__TCA_TPP_SLOTS_MAX - 1)

struct tpp_slots_parms {
	__u64 rate; /* of the link, in bit/s */
	__u32 epoch_ns; /* at least all slots and their guard bands */
	__u32 guard_ns;
	__u32 limit; /* bytes of best-effort traffic */
	__u32 slot_limit; /* bytes for each slot, and for strays */
};

struct tpp_slot {
	__u32 input; /* a port's number, above that of the slot before */
	__u32 ns; /* more than 0 */
};

/* Holds the packets of one mark to a rate, and then hands them to a slot. */
struct tpp_shaper {
	__u64 rate;
	__u32 burst;
	__u32 limit;
	__u32 mark; /* once only */
	__u32 input; /* of a slot; with any other, they are strays */
};

struct tpp_fixed_flow {
	__u64 rate;
	__u32 burst;
	__u32 limit;
	__u32 minor; /* TPP_FIXED_MINOR(), above that of the flow before */
	__u32 rank; /* its deadline class */
};

/* TCA_STATS_APP. The usual statistics are totals over all queues. */
struct tpp_slots_xstats {
	__u64 reserved_packets; /* sent in their slots */
	__u64 reserved_bytes;
	__u64 stray_packets; /* sent */
	__u64 reserved_drops; /* by the full queue of a slot, or of strays */
	__u64 shaper_drops;
	__u64 max_wait_ns; /* of any packet for its slot */
	__u32 reserved_backlog; /* bytes, with those in shapers */
	__u32 shapers;
};

#endif /* _UAPI_TPP_SLOTS_H */
