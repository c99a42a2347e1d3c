/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* The driver for tpp.ko. */
#ifndef TPPD_KMOD_DRIVER_H
#define TPPD_KMOD_DRIVER_H

#include "client/connection.h"
#include "common/task.h"
#include "datapath/datapath.h"

/* Records from the module, which go to `fn`. */
struct kmod_watch {
	struct tpp_watch *watch; /* NULL unless they are wanted */
	struct task readable;
	tpp_record_fn fn;
	void *arg;
};

struct kmod {
	struct datapath dp;
	struct tpp_client *client;
	struct event_base *base;
	/* The ports that the module had, until each is set anew or let go. */
	struct tpp_port_info found[TPP_MAX_PORTS];
	size_t found_count;
	bool paused, inherited, begun;
	struct kmod_watch records, signals;
	struct batch batch;
};

static inline struct tpp_client *client_of(struct datapath *dp)
{
	return ((struct kmod *)dp)->client;
}

/* handover.c */
int kmod_take_over(struct kmod *kmod, struct tpp_error *err);
/* Before a port is set: it is ours now, and no inherited one has its number. */
int kmod_claim_port(struct kmod *kmod, const struct tpp_port_info *port,
		    struct tpp_error *err);
/* It goes on stripping until kmod_begin(), in case tppd does not get that far. */
int kmod_disclaim_port(struct kmod *kmod, uint32_t ifindex,
		       struct tpp_error *err);
int kmod_begin(struct datapath *dp, struct tpp_error *err);
int kmod_let_go(struct kmod *kmod, struct tpp_error *err);

#endif /* TPPD_KMOD_DRIVER_H */
