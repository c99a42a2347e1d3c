/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/* Asks the kernel whose TCP or UDP socket is at this box's end of a flow. */
#ifndef TPPD_SOCKETS_H
#define TPPD_SOCKETS_H

#include <stdint.h>
#include <sys/types.h>

#include "base/channel.h"
#include "uapi/tpp_netlink.h"

/* Lookups that results may cause, and how long their answers are used. */
#define SOCKETS_LOOKUPS_PER_PERIOD 1000
#define SOCKETS_PERIOD_MS 100
#define SOCKETS_REMEMBERED 1024

struct socket_flow {
	uint8_t local[16], remote[16];
	uint16_t local_port, remote_port;
	uint32_t proto;
};

struct socket_answer {
	struct socket_flow flow;
	uint64_t period;
	uid_t owner;
};

/* Zero it to begin with. */
struct sockets {
	struct tpp_channel channel; /* opened on first use */
	struct socket_answer *answers;
	uint64_t period;
	unsigned int lookups; /* in it */
};

void sockets_close(struct sockets *sockets);

/* A flow that has no socket is root's. */
int sockets_owner(struct sockets *sockets, const struct socket_flow *flow,
		  uid_t *owner, struct tpp_error *err);
/* The same, as of up to a period ago. Fails with -EDQUOT past the limit. */
int sockets_recent_owner(struct sockets *sockets,
			 const struct socket_flow *flow, uid_t *owner);

/* Of the very socket that `id` names; -ENOENT once no descriptor is left of it. */
int sockets_find(struct sockets *sockets, const struct tpp_flow_id *id,
		 uid_t *owner, struct tpp_error *err);

#endif /* TPPD_SOCKETS_H */
