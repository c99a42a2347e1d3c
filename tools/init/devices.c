// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* What a device is, by its kind and by the names that distributions give. */
#include <fnmatch.h>
#include <string.h>

#include "guess.h"

#define LIST(...) ((const char *const[]){ __VA_ARGS__, NULL })

static bool matches(const char *text, const char *const *patterns)
{
	for (; *patterns; patterns++)
		if (!fnmatch(*patterns, text, FNM_CASEFOLD))
			return true;
	return false;
}

bool device_is_bridge(const struct device *device)
{
	return matches(device->kind, LIST("bridge", "openvswitch"));
}

bool device_is_bond(const struct device *device)
{
	return matches(device->kind, LIST("bond", "team"));
}

bool device_is_wire(const struct device *device)
{
	return device->ethernet &&
	       (device_is_bond(device) ||
		matches(device->kind, LIST("", "veth", "tun", "netkit", "dsa",
					   "vlan", "macvlan", "ipvlan")));
}

bool device_is_front_port(const struct device *device)
{
	return matches(device->name,
		       LIST("swp[0-9]*", "sw[0-9]*p[0-9]*", "Ethernet[0-9]*"));
}

const struct device *device_group(const struct box *box,
				  const struct device *device)
{
	const struct device *master =
		devices_find(&box->devices, device->master);

	return master && (device_is_bridge(master) || device_is_bond(master)) ?
		       master :
		       NULL;
}

const char *device_named_outside(const struct box *box,
				 const struct device *device)
{
	const char *const *management =
		LIST("*mgmt*", "*manage*", "oob*", "ma[0-9]", "bmc*", "ipmi*",
		     "idrac*");
	const struct device *master =
		devices_find(&box->devices, device->master);

	if (matches(device->name, management))
		return "its name is typical of a management port";
	if (master && !strcmp(master->kind, "vrf") &&
	    matches(master->name, management))
		return "it is in the management VRF";
	if (matches(device->name, LIST("wan*", "isp*", "inet*", "internet*")))
		return "its name is typical of a port that faces the Internet";
	return NULL;
}

static bool has_nic(const struct box *box)
{
	for_each_device(device, &box->devices)
		if (device->ethernet && !*device->kind)
			return true;
	return false;
}

static bool is_virtual(const struct device *device)
{
	return matches(device->kind, LIST("veth", "tun", "netkit"));
}

static bool is_named_for_guests(const struct device *device)
{
	if (device_is_bridge(device))
		return matches(device->name,
			       LIST("docker*", "br-????????????", "cni*",
				    "podman*", "virbr*", "lx[cd]br*",
				    "incusbr*", "kube-bridge", "cbr0"));
	return is_virtual(device) &&
	       matches(device->name,
		       LIST("veth*", "cali*", "lxc*", "tap*", "vnet*", "gke*",
			    "eni*", "azv*", "v[be]-*"));
}

/* In a container or a lab the box's own cables are veths too. */
static bool is_guest_port(const struct box *box, const struct device *device)
{
	const struct device *group = device_group(box, device);
	const struct reach *reach = box_reach(box, device);

	if (!is_virtual(device) || device_is_front_port(device) ||
	    reach->has_default || reach->learned ||
	    (group && device_is_bond(group)))
		return false;
	if (has_nic(box) || !strcmp(device->kind, "tun") ||
	    (group && is_named_for_guests(group)))
		return true;
	/* Container runtimes leave the host's end without an address. */
	return is_named_for_guests(device) && !reach->own.count;
}

bool device_is_for_guests(const struct box *box, const struct device *device)
{
	size_t guests = 0;

	if (!device_is_bridge(device))
		return is_guest_port(box, device);
	for_each_device(member, &box->devices)
		if (member->master == device->ifindex)
			guests += is_guest_port(box, member);
	return guests || is_named_for_guests(device);
}
