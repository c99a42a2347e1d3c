/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Small things that all of tppd uses: its log, its clock and its timers. */
#ifndef TPPD_UTIL_H
#define TPPD_UTIL_H

#include <errno.h>
#include <stdint.h>

#include "base/private.h"

#define NS_PER_SECOND 1000000000ULL

#define out_of_memory(err) tpp_fail(err, -ENOMEM, "out of memory")

/* Writes a line to stderr. */
void say(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* The same, rate-limited: for whatever clients or the network can set off. */
void warn_limited(const char *format, ...)
	__attribute__((format(printf, 1, 2)));

/* CLOCK_MONOTONIC. */
uint64_t now_ns(void);

/* The kernel's number for this network namespace; 0 if it will not say. */
uint64_t netns_cookie(void);

/* FNV-1a, which is the same in every release. It is no defence against anyone. */
uint64_t digest_of(const void *bytes, size_t len);

struct event;
struct event_base;

/* Frees an event that may be NULL. */
void event_discard(struct event *event);
/* Sets a timer. */
void event_add_ns(struct event *event, uint64_t ns);
/* Collects a child when it has ended, and closes `pidfd`. */
void reap_later(struct event_base *base, int pidfd);

#endif /* TPPD_UTIL_H */
