/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Requests to the kernel's traffic control, for pacing and for reservations. */
#ifndef TPPD_TC_H
#define TPPD_TC_H

#include <net/if.h>

#include "base/channel.h"

/* Holds a slotted qdisc with all its slots, shapers and flows. */
#define TC_MESSAGE_MAX 32768
#define TC_SHORT_OPTIONS 128
/* The scheduler's ticks are of 64 ns. */
#define TC_TICKS(ns) ((ns) / 64)

struct tc_device {
	struct tpp_channel *channel;
	uint32_t ifindex;
	uint32_t mtu;
	char name[IF_NAMESIZE];
};

struct tc_message {
	const struct tc_device *dev;
	struct nlmsghdr *nlh;
	struct nlattr *options;
	_Alignas(struct nlmsghdr) char buf[TC_MESSAGE_MAX];
};

/* With a `kind` it makes or changes, and what is put next are its options. */
void tc_begin(struct tc_message *m, const struct tc_device *dev, uint16_t type,
	      uint32_t parent, uint32_t handle, const char *kind);
int tc_finish(struct tc_message *m, struct tpp_error *err);
/* Hands `fn` the qdiscs of every device, or the classes of this one. */
int tc_dump(const struct tc_device *dev, uint16_t type, tpp_channel_fn fn,
	    void *arg, struct tpp_error *err);

/* A device's egress qdiscs. */
struct tc_root {
	uint32_t handle; /* 0 for the kernel's default */
	char kind[IF_NAMESIZE];
	uint32_t fq, others; /* below it */
	bool size_table;
	/* Its TCA_OPTIONS, if they are short. */
	union {
		struct nlattr attr;
		char bytes[TC_SHORT_OPTIONS];
	} options;
};

int tc_look(const struct tc_device *dev, struct tc_root *root,
	    struct tpp_error *err);
/* Leaves alone any qdisc that has replaced the one with this handle. */
void tc_delete_root(const struct tc_device *dev, uint32_t handle);

/* A `fallback` of 0 has what is not classified sent at once. */
int tc_add_htb(const struct tc_device *dev, uint32_t handle, uint16_t fallback,
	       uint32_t direct_packets, struct tpp_error *err);

struct tc_bucket {
	uint64_t rate; /* bit/s; 0 for no limit */
	uint64_t depth_ns;
};

struct tc_class {
	uint32_t parent, id;
	struct tc_bucket own, ceiling;
	uint32_t rank; /* the lowest goes first */
	uint32_t quantum;
};

/* Makes or changes a class of an HTB. */
int tc_set_class(const struct tc_device *dev, const struct tc_class *class,
		 struct tpp_error *err);
/*
 * Gives a class a queue of `limit` bytes, which cuts GSO packets of more than
 * `longest` into their segments.
 */
int tc_set_queue(const struct tc_device *dev, uint32_t classid,
		 uint32_t longest, uint32_t limit, struct tpp_error *err);

#endif /* TPPD_TC_H */
