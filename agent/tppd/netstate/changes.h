/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* News of what this box's numbers stand for, and of its links and routes. */
#ifndef TPPD_CHANGES_H
#define TPPD_CHANGES_H

#include <stdbool.h>

#include <tpp/client.h>

/* With no member set, the box's own ID or name may have changed. */
struct net_change {
	/* A port as it is and as it was. One is NULL if it came or went. */
	const struct tpp_port_info *port, *port_was;
	const struct tpp_entry_info *entry;
	bool removed; /* that entry */
};

struct net_changes {
	/* It is called in mid-change, and must not call netstate. May be NULL. */
	void (*fn)(void *arg, const struct net_change *change);
	void *arg;
};

static inline void net_announce(const struct net_changes *changes,
				const struct net_change *change)
{
	if (changes->fn)
		changes->fn(changes->arg, change);
}

#endif /* TPPD_CHANGES_H */
