/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * This network namespace's devices with their counters and queues, read from the
 * kernel on request. Functions return 0 or a negative errno.
 */
#ifndef COMMON_DEVICES_H
#define COMMON_DEVICES_H

#include <linux/if_link.h>

#include "base/channel.h"

struct device {
	uint32_t ifindex;
	uint32_t master; /* its bond, bridge or VRF; or 0 */
	uint32_t parent; /* of a VLAN or macvlan, if in this namespace */
	uint32_t flags; /* IFF_* */
	bool ethernet;
	uint8_t mac[6];
	char name[16];
	char kind[16]; /* such as "veth"; "" for a NIC */
	struct rtnl_link_stats64 stats;
	/* Of its root qdisc, or of those below it if it has none. */
	bool has_queue;
	uint32_t backlog; /* bytes */
	uint32_t queue_drops; /* wraps */
};

struct devices {
	struct tpp_channel channel;
	struct device *list; /* by ifindex */
	size_t count, room;
};

#define for_each_device(each, all)              \
	for (struct device *each = (all)->list; \
	     each != (all)->list + (all)->count; each++)

/* Reads none yet. Close it even after a failure. */
int devices_open(struct devices *devices, struct tpp_error *err);
void devices_close(struct devices *devices);

/* Replaces the list, and leaves every queue unread. */
int devices_read(struct devices *devices, struct tpp_error *err);
int devices_read_queues(struct devices *devices, struct tpp_error *err);
/* Dumps any other table. `header` is the size of its messages' fixed part. */
int devices_dump(struct devices *devices, uint16_t type, size_t header,
		 tpp_channel_fn fn, void *arg, struct tpp_error *err);

/* NULL if there is none. */
struct device *devices_find(const struct devices *devices, uint32_t ifindex);

#endif /* COMMON_DEVICES_H */
