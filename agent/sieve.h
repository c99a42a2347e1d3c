/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * Which results a user other than root sees: all those of the applications
 * that they may act as but, of the built-in one's, only those that rode on the
 * packets of their own sockets.
 */
#ifndef TPPD_SIEVE_H
#define TPPD_SIEVE_H

#include "agent.h"
#include "feed.h"

/* As feed_send(), or with `skip` as feed_skip(), for the caller's share. */
bool sieve_send(struct agent *agent, const struct caller *caller,
		struct feed *feed, const void *records, size_t len, bool skip);

#endif /* TPPD_SIEVE_H */
