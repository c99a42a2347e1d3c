// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Reads the devices, whether they forward, and Open vSwitch's bridges. */
#include <stdio.h>
#include <string.h>

#include <event2/event.h>

#include "box.h"
#include "cli/cli.h"
#include "ovs/ovsdb.h"

#define LINE_LEN 1024

static bool sysctl_is_on(const char *family, const char *device)
{
	char *path = cli_format("/proc/sys/net/%s/conf/%s/forwarding", family,
				device);
	FILE *file = fopen(path, "re");
	bool on = file && fgetc(file) == '1';

	if (file)
		fclose(file);
	free(path);
	return on;
}

/* The file starts with a line of IPv4's names, and one of their values. */
static void read_ipv4_counts(struct box *box)
{
	char names[LINE_LEN], values[LINE_LEN], *name = names, *value = values;
	FILE *file = fopen("/proc/net/snmp", "re");

	if (!file)
		return;
	if (!fgets(names, sizeof(names), file) ||
	    !fgets(values, sizeof(values), file))
		name = NULL;
	while (name && value) {
		const char *key = strsep(&name, " ");
		uint64_t count = strtoull(strsep(&value, " "), NULL, 10);

		if (!strcmp(key, "ForwDatagrams"))
			box->forwarded += count;
		else if (!strcmp(key, "InDelivers"))
			box->delivered += count;
	}
	fclose(file);
}

static void read_ipv6_counts(struct box *box)
{
	FILE *file = fopen("/proc/net/snmp6", "re");
	char line[LINE_LEN];

	while (file && fgets(line, sizeof(line), file)) {
		char *value = line;
		const char *key = strsep(&value, " \t");

		if (value && !strcmp(key, "Ip6OutForwDatagrams"))
			box->forwarded += strtoull(value, NULL, 10);
		else if (value && !strcmp(key, "Ip6InDelivers"))
			box->delivered += strtoull(value, NULL, 10);
	}
	if (file)
		fclose(file);
}

static bool is_in_ovs(const struct devices *devices,
		      const struct device *device)
{
	const struct device *master = devices_find(devices, device->master);

	return master && !strcmp(master->kind, "openvswitch");
}

static void ignore_change(void *arg)
{
	(void)arg;
}

static void move_to_bridge(struct box *box, const struct ovsdb *db,
			   struct device *device)
{
	struct ovs_member place;

	/* An internal port is one of the box's own devices, which routes name. */
	if (!strcmp(device->kind, "openvswitch"))
		device->master = 0;
	else if (ovsdb_find(db, device->name, &place))
		for_each_device(bridge, &box->devices)
			if (!strcmp(bridge->name, place.bridge))
				device->master = bridge->ifindex;
}

/* The kernel puts the ports of all Open vSwitch's bridges under one device. */
static void read_ovs(struct box *box)
{
	struct event_base *base = NULL;
	struct ovsdb *db = NULL;

	for_each_device(device, &box->devices) {
		if (!is_in_ovs(&box->devices, device))
			continue;
		if (!db) {
			base = cli_check_alloc(event_base_new());
			db = cli_check_alloc(
				ovsdb_new(base, ignore_change, NULL));
			ovsdb_want(db, true);
			ovsdb_await(db, OVSDB_PATIENCE_NS);
		}
		move_to_bridge(box, db, device);
	}
	if (db) {
		ovsdb_free(db);
		event_base_free(base);
	}
}

int box_read(struct box *box)
{
	struct tpp_error err;

	*box = (struct box){ 0 };
	if (devices_open(&box->devices, &err) ||
	    devices_read(&box->devices, &err))
		return cli_fail("cannot list the devices: %s", err.message);
	box->reach = cli_alloc(box->devices.count + 1, sizeof(*box->reach));
	if (box_read_addresses(box, &err) || box_read_routes(box, &err))
		return cli_fail("cannot list the addresses and routes: %s",
				err.message);
	for_each_device(device, &box->devices)
		box_reach(box, device)->forwards =
			sysctl_is_on("ipv4", device->name) ||
			sysctl_is_on("ipv6", "all");
	read_ipv4_counts(box);
	read_ipv6_counts(box);
	read_ovs(box);
	return 0;
}

void box_free(struct box *box)
{
	devices_close(&box->devices);
	free(box->reach);
}
