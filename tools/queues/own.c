// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <errno.h>
#include <string.h>
#include <sys/param.h>

#include "cli/cli.h"
#include "cli/session.h"
#include "common/devices.h"
#include "own.h"
#include "tap.h"

#define POLL_PERIOD (2 * NS_PER_MS)
/* A dump holds the lock that routing daemons need, so it gets a tenth of the time. */
#define POLL_REST 9
#define MAX_POLL_PERIOD (100 * NS_PER_MS)
#define RESULT_LIFE NS_PER_S
/* A tap costs its port a clone of each packet, so few are open, and not for long. */
#define MAX_TAPS 4
#define TAP_LIFE (10 * NS_PER_S)

struct own_port {
	struct tpp_port_info info;
	struct tap tap;
	bool listed, counted;
	uint64_t busy_at, result_at;
	uint64_t sent_bytes; /* these two as the last interval ended */
	uint32_t queue_drops;
};

struct own {
	struct devices devices;
	struct tpp_queues *queues;
	struct own_port ports[TPP_MAX_PORTS];
	size_t count, taps;
	uint32_t switch_id;
	uint64_t due, interval_began;
	bool with_flows, is_switch;
};

#define for_each_port(port, own)                   \
	for (struct own_port *port = (own)->ports; \
	     port < (own)->ports + (own)->count; port++)

static void stop_tap(struct own *own, struct own_port *port)
{
	own->taps -= port->tap.fd >= 0;
	tap_close(&port->tap);
}

static int take_port(const struct tpp_port_info *info, void *arg)
{
	struct own *own = arg;
	struct own_port *port = own->ports;

	if (info->role == TPP_ROLE_HOST)
		return 0;
	own->is_switch |= info->role == TPP_ROLE_FABRIC;
	while (port < own->ports + own->count &&
	       port->info.ifindex != info->ifindex)
		port++;
	if (port == own->ports + TPP_MAX_PORTS)
		return 0;
	if (port == own->ports + own->count) {
		*port = (struct own_port){ .tap.fd = -1 };
		own->count++;
	}
	port->info = *info;
	port->listed = true;
	return 0;
}

static int follow_ports(struct own *own, struct tpp_error *err)
{
	struct tpp_switch_info info = { .size = sizeof(info) };
	size_t kept = 0;
	int ret;

	for_each_port(port, own)
		port->listed = false;
	ret = tpp_switch_get(session(), &info, err) ?:
		      tpp_port_list(session(), take_port, own, err);
	own->switch_id = info.id;
	for_each_port(port, own)
		if (port->listed)
			own->ports[kept++] = *port;
		else
			stop_tap(own, port);
	own->count = kept;
	return ret;
}

static void count_interval(const struct own *own, struct own_port *port,
			   uint64_t length)
{
	const struct device *device =
		devices_find(&own->devices, port->info.ifindex);
	struct tpp_queue *queue =
		tpp_queues_find(own->queues, own->switch_id, port->info.number);

	if (!device)
		return;
	if (queue && port->counted &&
	    device->stats.tx_bytes >= port->sent_bytes) {
		double bits =
			8 * (double)(device->stats.tx_bytes - port->sent_bytes);
		uint32_t drops = device->queue_drops - port->queue_drops;

		/* A new qdisc counts from 0 again. */
		queue->stats.drops =
			drops > INT32_MAX ? device->queue_drops : drops;
		queue->stats.drops_known = true;
		if (port->info.capacity && !queue->stats.load_samples) {
			queue->stats.load_sum = bits * NS_PER_S /
						(double)length /
						(double)port->info.capacity;
			queue->stats.load_samples = 1;
		}
	}
	port->sent_bytes = device->stats.tx_bytes;
	port->queue_drops = device->queue_drops;
	port->counted = true;
}

int own_end_interval(struct own *own, struct tpp_error *err)
{
	uint64_t now;
	int ret;

	if (!own)
		return 0;
	ret = follow_ports(own, err);
	if (ret || !own->is_switch)
		return ret;
	ret = devices_read(&own->devices, err);
	now = tpp_now_ns();
	ret = ret ?: devices_read_queues(&own->devices, err);
	if (ret)
		return ret;
	for_each_port(port, own)
		count_interval(own, port, MAX(now - own->interval_began, 1));
	own->interval_began = now;
	return 0;
}

int own_open(struct own **opened, struct tpp_queues *queues, bool with_flows,
	     struct tpp_error *err)
{
	struct own *own = cli_alloc(1, sizeof(*own));
	int ret = devices_open(&own->devices, err);

	own->queues = queues;
	own->with_flows = with_flows;
	ret = ret ?: own_end_interval(own, err);
	*opened = !ret && own->is_switch ? own : NULL;
	if (!*opened)
		own_close(own);
	return ret;
}

void own_close(struct own *own)
{
	if (!own)
		return;
	for_each_port(port, own)
		stop_tap(own, port);
	devices_close(&own->devices);
	free(own);
}

uint64_t own_due(const struct own *own)
{
	return own ? own->due : UINT64_MAX;
}

void own_note_result(struct own *own, const struct tpp_path *path)
{
	for (unsigned int i = 0; own && i < path->count; i++)
		if (path->hops[i].switch_id == own->switch_id)
			for_each_port(port, own)
				if (port->info.number == path->hops[i].port)
					port->result_at = path->time;
}

static void start_tap(struct own *own, struct own_port *port)
{
	int ret = tap_open(&port->tap, port->info.ifindex, port->info.capacity);

	own->taps += !ret;
	if (!ret || ret == -ENODEV)
		return;
	cli_warn(
		"cannot sample this switch's packets, so no flows are shown: %s",
		strerror(-ret));
	own->with_flows = false;
}

static void poll_port(struct own *own, struct own_port *port, uint64_t now)
{
	const struct device *device =
		devices_find(&own->devices, port->info.ifindex);
	struct tpp_path_hop hop = { .switch_id = own->switch_id,
				    .port = port->info.number };
	struct tpp_queue *queue;

	if (!device ||
	    (port->result_at && now < port->result_at + RESULT_LIFE)) {
		stop_tap(own, port);
		return;
	}
	/* What has left since the last poll belongs to the burst of that poll. */
	queue = tpp_queues_find(own->queues, hop.switch_id, hop.port);
	if (queue && port->tap.fd >= 0)
		tap_read(&port->tap, queue);
	hop.bytes = device->backlog;
	tpp_queues_add_poll(own->queues, &hop, now);
	if (hop.bytes > own->queues->config.threshold / 4) {
		port->busy_at = now;
		if (port->tap.fd < 0 && own->with_flows && own->taps < MAX_TAPS)
			start_tap(own, port);
	} else if (now - port->busy_at > TAP_LIFE) {
		stop_tap(own, port);
	}
}

int own_poll(struct own *own, struct tpp_error *err)
{
	uint64_t began = tpp_now_ns(), now;
	int ret;

	if (began < own_due(own))
		return 0;
	ret = devices_read_queues(&own->devices, err);
	if (ret)
		return ret;
	now = tpp_now_ns();
	own->due = now + MIN(MAX(POLL_REST * (now - began), POLL_PERIOD),
			     MAX_POLL_PERIOD);
	for_each_port(port, own)
		poll_port(own, port, now);
	return 0;
}
