// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
#include <math.h>

#include <tpp/memmap.h>

#include "common/devices.h"
#include "common/util.h"
#include "ports.h"

enum column {
	UP,
	CAPACITY,
	SENT_BYTES,
	RECEIVED_BYTES,
	SENT_PACKETS,
	RECEIVED_PACKETS,
	QUEUED,
	QUEUE_DROPS,
	ERRORS,
	COLUMNS
};

static const struct {
	const char *name, *type, *help;
} families[COLUMNS] = {
	[UP] = { "tpp_port_up", "gauge",
		 "1 if the port is enabled and has carrier." },
	[CAPACITY] = { "tpp_port_capacity_bytes_per_second", "gauge",
		       "What the port's loads are a fraction of." },
	[SENT_BYTES] = { "tpp_port_sent_bytes_total", "counter",
			 "Bytes that the device has sent." },
	[RECEIVED_BYTES] = { "tpp_port_received_bytes_total", "counter",
			     "Bytes that the device has received." },
	[SENT_PACKETS] = { "tpp_port_sent_packets_total", "counter",
			   "Packets that the device has sent." },
	[RECEIVED_PACKETS] = { "tpp_port_received_packets_total", "counter",
			       "Packets that the device has received." },
	[QUEUED] = { "tpp_port_queued_bytes", "gauge",
		     "The backlog of the port's queues as this page was written." },
	[QUEUE_DROPS] = { "tpp_port_queue_drops_total", "counter",
			  "Packets that the port's queues have dropped." },
	[ERRORS] = { "tpp_port_errors_total", "counter",
		     "CRC and other errors of the device, both ways." },
};

struct writing {
	struct metrics_page *page;
	struct devices devices;
	enum column column;
};

/* NAN for what is not known. */
static double value_of(const struct tpp_port_info *port,
		       const struct device *device, enum column column)
{
	uint32_t up = TPP_LINK_ENABLED | TPP_LINK_CARRIER;

	if (column == UP)
		return (port->status & up) == up;
	if (column == CAPACITY)
		return port->capacity ? (double)port->capacity / 8 : NAN;
	if (!device)
		return NAN;
	switch (column) {
	case SENT_BYTES:
		return (double)device->stats.tx_bytes;
	case RECEIVED_BYTES:
		return (double)device->stats.rx_bytes;
	case SENT_PACKETS:
		return (double)device->stats.tx_packets;
	case RECEIVED_PACKETS:
		return (double)device->stats.rx_packets;
	case QUEUED:
		return device->backlog;
	case QUEUE_DROPS:
		return device->queue_drops;
	default:
		return (double)(device->stats.rx_errors +
				device->stats.tx_errors);
	}
}

static int write_port(const struct tpp_port_info *port, void *arg)
{
	const struct writing *writing = arg;
	double value =
		value_of(port, devices_find(&writing->devices, port->ifindex),
			 writing->column);
	char number[8];

	snprintf(number, sizeof(number), "%u", port->number);
	if (!isnan(value))
		metric_value(writing->page, "",
			     LABELS("port", number, "device", port->name),
			     value);
	return 0;
}

int ports_write(struct metrics_page *page, struct datapath *dp,
		struct tpp_error *err)
{
	struct writing writing = { .page = page };
	int ret = devices_open(&writing.devices, err)	      ?:
			  devices_read(&writing.devices, err) ?:
			  devices_read_queues(&writing.devices, err);

	/* A counter that read 0 for once would look like one that started again. */
	if (ret)
		writing.devices.count = 0;
	for (; writing.column < COLUMNS; writing.column++) {
		metric_family(page, families[writing.column].name,
			      families[writing.column].type,
			      families[writing.column].help);
		ret = dp->ops->port_list(dp, write_port, &writing, err) ?: ret;
	}
	devices_close(&writing.devices);
	return ret;
}
