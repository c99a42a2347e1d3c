/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Which results a user other than root sees: all those of the applications
 * that they may act as but, of the built-in one's, only those that rode on the
 * packets of their own sockets. A watch of one socket, root's too, has only its.
 */
#ifndef TPPD_RESULT_FILTER_H
#define TPPD_RESULT_FILTER_H

#include "feed.h"
#include "rules/owners.h"
#include "rules/policies.h"

struct caller;

struct result_filter {
	const struct policies *policies;
	const struct owners *owners;
};

/* The one socket that a watch is for, if `flow` has a cookie. */
struct watched {
	struct tpp_flow_id flow;
	uint64_t open_until; /* as far as we trust what the kernel last said */
	uint64_t
		closed; /* the cookie, once it has; its ports may be another's now */
};

/* As feed_send(), for the caller's share. */
bool result_filter_send(const struct result_filter *filter,
			const struct caller *caller, struct watched *watched,
			struct feed *feed, const void *records, size_t len);

#endif /* TPPD_RESULT_FILTER_H */
