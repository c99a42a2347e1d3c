/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * A read-only client of the local Open vSwitch database (RFC 7047). It knows
 * each interface's bridge and OpenFlow number. Open vSwitch goes on forwarding
 * while its database is away, so the last answer holds until the next.
 */
#ifndef TPPD_OVSDB_H
#define TPPD_OVSDB_H

#include "common/util.h"
#include "ovs_tables.h"

#define OVSDB_MESSAGE_MAX (16 << 20)
#define OVSDB_PATIENCE_NS (10 * NS_PER_SECOND)

struct event_base;
struct ovsdb;

/* `changed` is called from the event loop or ovsdb_await(). NULL without memory. */
struct ovsdb *ovsdb_new(struct event_base *base, void (*changed)(void *arg),
			void *arg);
void ovsdb_free(struct ovsdb *db);

/* Connects, and again after any failure; or hangs up and forgets all. */
void ovsdb_want(struct ovsdb *db, bool wanted);
/* For start-up: gives a server that took the connection a while to answer. */
void ovsdb_await(struct ovsdb *db, uint64_t patience_ns);

/* `place` is good until the event loop runs again. */
bool ovsdb_find(const struct ovsdb *db, const char *interface,
		struct ovs_member *place);

#endif /* TPPD_OVSDB_H */
