/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Asks connection tracking what a flow was before NAT in this box changed it. */
#ifndef TPPD_TRANSLATIONS_H
#define TPPD_TRANSLATIONS_H

#include <stdbool.h>

#include "base/channel.h"
#include "uapi/tpp_netlink.h"

#define TRANSLATIONS_REMEMBERED 4096
/* An answer is used for this long, and the kernel is asked so often in that time. */
#define TRANSLATIONS_PERIOD_MS 1000
#define TRANSLATIONS_LOOKUPS_PER_PERIOD 10000

struct flow_ends {
	uint8_t src[16], dst[16];
	uint16_t sport, dport;
	uint32_t proto;
};

struct translation {
	struct flow_ends left, made;
	uint64_t until;
};

/* Zero it to begin with. */
struct translations {
	struct tpp_channel channel; /* opened on first use */
	struct translation *known;
	uint64_t period;
	unsigned int lookups; /* in it */
	void *batch; /* see translations_restore() */
};

void translations_close(struct translations *all);

/*
 * For the flow of a record as it left this box: its ends as its sender made them, or
 * NULL if they are the same. They last until the next call.
 */
const struct flow_ends *translations_find(struct translations *all,
					  const struct tpp_record *record);

/*
 * A batch of results whose echoes name their flows as the senders' sockets do. It is
 * `records` itself if none was translated, and else lasts until the next call.
 */
const void *translations_restore(struct translations *all, const void *records,
				 size_t len);

#endif /* TPPD_TRANSLATIONS_H */
