/* SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later */
/*
 * The measure of the policy shortest-queue: how long a packet would wait at a port.
 *
 * If each packet takes the uplink with the least wait, packets start to leave in
 * the order in which they came, so a flow can use all uplinks at once. A qdisc's
 * backlog is too coarse for that, since it leaves out what a shaper or a NIC is
 * still sending. So each port also keeps the time at which it will fall idle.
 */
#ifndef TPP_CORE_SHORTEST_QUEUE_H
#define TPP_CORE_SHORTEST_QUEUE_H

#include "../base/env.h"
#include "../tcpu/backlog.h"
#include "../tcpu/colour.h"

#define TPP_LONGEST_WAIT 0x7fffffffULL
/* More would overflow below, and is past the longest wait at 4 Gbit/s. */
#define TPP_MOST_QUEUED (1ULL << 30)

TPP_INLINE __u64 tpp_sending_time(const struct tpp_port *port, __u64 bytes)
{
	__u64 capacity = tpp_once(port->capacity);

	return tpp_div(tpp_min(bytes, TPP_MOST_QUEUED) * 8 * TPP_NS_PER_S,
		       capacity ?: TPP_UNKNOWN_CAPACITY);
}

/* Returns the wait in ns, and books `bytes` that are about to join the queue. */
TPP_FUNC int tpp_port_wait(tpp_ctx_t *c, struct tpp_work *w, __u32 slot,
			   __u32 bytes)
{
	const struct tpp_switch *sw = tpp_env_switch(c);
	struct tpp_port *port = tpp_env_port_at(c, slot);
	__u64 least, most, idle_at;
	__s64 backlog;

	if (TPP_UNSET(w) || !sw || !port)
		return 0;
	tpp_port_te(sw, port);
	backlog = tpp_backlog(c, w, slot, TPP_ALL_QUEUES);
	backlog = tpp_max(backlog, 0);
	/* The backlog corrects for what was dropped, and for a wrong capacity. */
	least = w->now + tpp_sending_time(port, backlog);
	most = least + tpp_sending_time(port, port->te.delta);
	idle_at = tpp_once(port->te.idle_at);
	idle_at = tpp_min(tpp_max(idle_at, least), most);
	if (bytes)
		port->te.idle_at = idle_at + tpp_sending_time(port, bytes);
	return (int)tpp_min(idle_at - w->now, TPP_LONGEST_WAIT);
}

#endif /* TPP_CORE_SHORTEST_QUEUE_H */
