// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Sets and restores a device's ignore_routes_with_linkdown. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "linkdown.h"

static const char *const families[] = { "ipv4", "ipv6" };
#define FAMILIES (sizeof(families) / sizeof(families[0]))

/* The kernel takes any number for "on". By this one the next tppd knows it for ours. */
#define OURS '2'
#define OFF '0'

struct device {
	struct set_node node;
	uint32_t ifindex;
	bool changed[FAMILIES];
};

/* Leaves alone what the operator has turned on. Returns whether it is now `value`. */
static bool set_to(char value, const char *family, const char *name)
{
	char path[128], was = value;
	bool changed;
	int fd;

	snprintf(path, sizeof(path),
		 "/proc/sys/net/%s/conf/%s/ignore_routes_with_linkdown", family,
		 name);
	fd = open(path, O_RDWR | O_CLOEXEC);
	if (fd < 0) {
		if (errno != ENOENT)
			warn_limited("cannot set %s: %m", path);
		return false;
	}
	changed = read(fd, &was, 1) == 1 && (was == OFF || was == OURS) &&
		  pwrite(fd, &value, 1, 0) == 1;
	close(fd);
	return changed;
}

void linkdown_ignore(struct set *devices, const struct links *links,
		     uint32_t ifindex)
{
	struct device *device;

	if (!devices->count)
		set_init(devices, sizeof(*device), sizeof(ifindex));
	device =
		set_find(devices, &ifindex) ? NULL : set_get(devices, &ifindex);
	for (size_t i = 0; device && i < FAMILIES; i++)
		device->changed[i] =
			set_to(OURS, families[i], links_name(links, ifindex));
}

void linkdown_restore(struct set *devices, const struct links *links)
{
	if (!devices->count)
		return;
	set_for_each(struct device, device, devices)
		for (size_t i = 0; i < FAMILIES; i++)
			if (device->changed[i])
				set_to(OFF, families[i],
				       links_name(links, device->ifindex));
	set_clear(devices);
}
