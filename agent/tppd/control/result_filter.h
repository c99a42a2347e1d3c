/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Which results a user other than root sees: all those of the applications
 * that they may act as but, of the built-in one's, only those that rode on the
 * packets of their own sockets.
 */
#ifndef TPPD_RESULT_FILTER_H
#define TPPD_RESULT_FILTER_H

#include "feed.h"
#include "netstate/sockets.h"
#include "rules/policies.h"

struct caller;

struct result_filter {
	const struct policies *policies;
	const struct set *addresses; /* this box's own */
	struct sockets *sockets;
};

/* As feed_send(), for the caller's share. */
bool result_filter_send(const struct result_filter *filter,
			const struct caller *caller, struct feed *feed,
			const void *records, size_t len);

#endif /* TPPD_RESULT_FILTER_H */
