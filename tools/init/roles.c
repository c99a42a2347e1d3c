// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/* Finds what each device leads to, and from that its role. */
#include <stdlib.h>
#include <string.h>

#include <tpp_netlink.h>

#include "guess.h"

static struct choice *choice_of(const struct guess *guess,
				const struct device *device)
{
	return &guess->choices[device - guess->box->devices.list];
}

static void lead(struct choice *choice, enum side side, struct reason reason)
{
	choice->side = side;
	choice->reason = reason;
}

static bool is_public(const struct reach *reach)
{
	return reach->public_ipv4 ||
	       (reach->public_ipv6 && !reach->private_address);
}

static bool is_used(const struct reach *reach)
{
	return reach->own.count || reach->inside_routes ||
	       reach->public_routes || reach->has_default;
}

/* Whether some device but this one is plainly the way to the fabric. */
static bool has_better(const struct box *box, const struct device *device,
		       bool only_learned)
{
	for_each_device(other, &box->devices) {
		const struct reach *reach = box_reach(box, other);

		if (other != device &&
		    (device_is_wire(other) || device_is_bridge(other)) &&
		    (reach->learned ||
		     (!only_learned && reach->inside_routes)) &&
		    !device_is_for_guests(box, other))
			return true;
	}
	return false;
}

static struct reason why_routed(const struct reach *reach)
{
	if (reach->unnumbered)
		return SURE(
			"routes into the fabric leave by it, to a BGP unnumbered neighbour");
	return SURE(
		reach->learned ?
			"a routing daemon's routes into the fabric leave by it" :
			"routes into the fabric leave by it");
}

static void side_on_switch(const struct box *box, struct choice *choice)
{
	const struct reach *reach = box_reach(box, choice->device);

	if (reach->public_routes > reach->inside_routes)
		lead(choice, SIDE_OUTSIDE,
		     UNSURE("most of its routes lead to public addresses"));
	else if (reach->public_ipv4 ||
		 (is_public(reach) && !reach->inside_routes))
		lead(choice, SIDE_OUTSIDE,
		     UNSURE("it has a public address, so it may face the Internet"));
	else if (reach->leased)
		lead(choice, SIDE_OUTSIDE,
		     UNSURE("its address comes from DHCP, which is typical of a management port"));
	else if (reach->has_default && !reach->learned &&
		 !reach->default_shared &&
		 (!reach->inside_routes ||
		  has_better(box, choice->device, true)))
		lead(choice, SIDE_OUTSIDE,
		     UNSURE("it is the only device with a static default route, which is typical of a management or Internet port"));
	else if (reach->inside_routes && reach->public_routes)
		lead(choice, SIDE_INSIDE,
		     UNSURE("most of its routes lead into the fabric, though some lead to public addresses"));
	else if (reach->inside_routes)
		lead(choice, SIDE_INSIDE, why_routed(reach));
	else if (reach->default_shared)
		lead(choice, SIDE_INSIDE,
		     UNSURE("it shares the default route with other ports, as an uplink to a spine does"));
	else if (reach->has_default)
		lead(choice, SIDE_OUTSIDE,
		     UNSURE("its neighbour announces only a default route, as a provider does"));
	else if (reach->gateway_like)
		lead(choice, SIDE_INSIDE,
		     SURE("it is the gateway of a private subnet, whose hosts may then send TPPs"));
	else if (device_is_front_port(choice->device))
		lead(choice, SIDE_INSIDE,
		     UNSURE("it is a front port in a private subnet, though no route leaves by it"));
	else
		lead(choice, SIDE_OUTSIDE,
		     UNSURE("it is in a subnet that the node does not route for, as a management port is"));
}

static bool has_private_wire(const struct box *box)
{
	for_each_device(device, &box->devices) {
		const struct reach *reach = box_reach(box, device);

		if ((device_is_wire(device) || device_is_bridge(device)) &&
		    reach->private_address && !is_public(reach) &&
		    !device_named_outside(box, device) &&
		    !device_is_for_guests(box, device))
			return true;
	}
	return false;
}

static void side_on_host(const struct box *box, struct choice *choice)
{
	const struct reach *reach = box_reach(box, choice->device);

	if (reach->inside_routes && !reach->public_ipv4 &&
	    reach->inside_routes >= reach->public_routes)
		lead(choice, SIDE_INSIDE, why_routed(reach));
	else if (is_public(reach) && (has_private_wire(box) ||
				      has_better(box, choice->device, false)))
		lead(choice, SIDE_OUTSIDE,
		     UNSURE("it has a public address, and another device leads inside"));
	else if (is_public(reach))
		lead(choice, SIDE_INSIDE,
		     UNSURE("the host has no other way out, though its address is public; only the prefixes below get stamps and answers"));
	else if (reach->has_default && !reach->learned &&
		 !reach->default_shared &&
		 has_better(box, choice->device, false))
		lead(choice, SIDE_OUTSIDE,
		     UNSURE("it has only the default route, and another device leads into the fabric"));
	else if (reach->has_default)
		lead(choice, SIDE_INSIDE,
		     SURE("the default route leaves by it"));
	else
		lead(choice, SIDE_INSIDE, SURE("it is in a private subnet"));
}

static bool has_member(const struct box *box, const struct device *group,
		       bool guest)
{
	for_each_device(member, &box->devices)
		if (member->master == group->ifindex &&
		    device_is_wire(member) &&
		    device_is_for_guests(box, member) == guest)
			return true;
	return false;
}

static bool has_child(const struct box *box, const struct device *device)
{
	for_each_device(child, &box->devices)
		if (child->parent == device->ifindex)
			return true;
	return false;
}

/* A node may have hundreds of containers' veths, which deserve no line each. */
static struct reason why_guests(const struct guess *guess,
				const struct device *device)
{
	if (guess->kind == BOX_SWITCH)
		return SURE("containers or virtual machines are behind it");
	return SURE(
		device_is_bridge(device) ?
			"its containers' or guests' traffic is stamped at the host's own port, and their TPPs are refused" :
			NULL);
}

/* For a device that is in no bridge or bond, so that routes may name it. */
static void find_side(const struct guess *guess, struct choice *choice)
{
	const struct box *box = guess->box;
	const struct device *device = choice->device;
	const char *named = device_named_outside(box, device);
	bool cabled =
		device_is_bridge(device) && has_member(box, device, false);
	bool used = is_used(box_reach(box, device));

	if (!cabled && device_is_for_guests(box, device))
		lead(choice, SIDE_GUESTS, why_guests(guess, device));
	else if (!cabled && !device_is_wire(device) &&
		 !(used && device_is_bridge(device)))
		choice->reason =
			SURE(used && device->ethernet ?
				     "a tunnel or dummy device needs no role" :
				     NULL);
	else if (named)
		lead(choice, SIDE_OUTSIDE, SURE(named));
	else if (cabled && guess->kind == BOX_SWITCH &&
		 !is_public(box_reach(box, device)))
		lead(choice, SIDE_INSIDE,
		     SURE("it switches between its ports, and any that joins it is trusted too"));
	else if (used && guess->kind == BOX_SWITCH)
		side_on_switch(box, choice);
	else if (used)
		side_on_host(box, choice);
	else if (cabled)
		lead(choice, SIDE_INSIDE,
		     UNSURE("its guests reach the network through it, though the node has no address there"));
	else if (has_child(box, device))
		choice->reason =
			SURE("its VLANs or macvlans have their own roles");
	else if (guess->kind == BOX_SWITCH && device_is_front_port(device))
		lead(choice, SIDE_INSIDE,
		     UNSURE("it is a front port, though it has no address or route now"));
	else
		choice->reason = SURE("it has no address and no route");
}

static uint8_t role_for(const struct guess *guess, enum side side)
{
	bool is_switch = guess->kind == BOX_SWITCH;

	if (side == SIDE_INSIDE)
		return is_switch ? TPP_ROLE_FABRIC : TPP_ROLE_HOST;
	if (side == SIDE_OUTSIDE)
		return is_switch ? TPP_ROLE_UNTRUSTED : 0;
	return side == SIDE_GUESTS && is_switch ? TPP_ROLE_EDGE : 0;
}

/* Each member is a link of its own, with a queue and faults of its own. */
static void pass_to_members(const struct guess *guess, struct choice *bond)
{
	for_each_choice(member, guess)
		if (member->device->master == bond->device->ifindex) {
			member->role = bond->role;
			member->reason = SURE(
				"it is a member of a bond, and takes the role that the bond would have");
		}
	bond->role = 0;
}

static void serve_member(const struct guess *guess, const struct choice *bridge,
			 struct choice *member, bool has_guests)
{
	const char *named = device_named_outside(guess->box, member->device);
	uint8_t role = bridge->side == SIDE_INSIDE && !named ?
			       TPP_ROLE_FABRIC :
			       TPP_ROLE_UNTRUSTED;

	if (device_is_for_guests(guess->box, member->device)) {
		if (!bridge->members_role)
			member->role = TPP_ROLE_EDGE;
		member->reason =
			SURE(member->role ? "a guest is behind it" : NULL);
	} else if (role != bridge->members_role &&
		   (has_guests || guess->kind == BOX_SWITCH)) {
		member->role = role;
		member->reason.why =
			named ?:
				"it is a physical port of a bridge, and gets the bridge's role";
		member->reason.check = !named && bridge->reason.check;
	}
}

/* A role on a tunnel would keep the box from stamping what the tunnel carries. */
static bool has_tunnel(const struct box *box, const struct device *bridge)
{
	for_each_device(member, &box->devices)
		if (member->master == bridge->ifindex &&
		    !device_is_wire(member))
			return true;
	return false;
}

static void serve_bridge(const struct guess *guess, struct choice *bridge)
{
	const struct box *box = guess->box;
	const struct device *device = bridge->device;
	bool has_guests = device_is_for_guests(box, device);

	if (!bridge->side || (bridge->side == SIDE_GUESTS && !bridge->role) ||
	    (!has_guests && !has_member(box, device, false)))
		return;
	if (has_guests)
		bridge->members_role = TPP_ROLE_EDGE;
	else if (guess->kind == BOX_SWITCH)
		bridge->members_role = bridge->role;
	/* Without its database, all of Open vSwitch looks like one nameless bridge. */
	if (!strcmp(device->name, "ovs-system")) {
		bridge->members_role = 0;
		bridge->reason = UNSURE(
			"Open vSwitch's database does not answer, so its ports are listed one by one");
	} else if (bridge->members_role && has_tunnel(box, device)) {
		bridge->members_role = 0;
		bridge->reason.why =
			"a tunnel is in it, which must have no role, so its other ports are listed one by one";
	}
	/* On a host the bridge's own device carries the host's own traffic. */
	if (bridge->role != TPP_ROLE_HOST || !is_used(box_reach(box, device)))
		bridge->role = 0;
	for_each_choice(member, guess)
		if (member->device->master == bridge->device->ifindex &&
		    device_is_wire(member->device))
			serve_member(guess, bridge, member, has_guests);
}

/* With no role, it would be trusted as the device below it is. */
static void shut_out(const struct guess *guess, struct choice *choice)
{
	const struct device *lower =
		devices_find(&guess->box->devices, choice->device->parent);

	if (lower && choice_of(guess, lower)->side == SIDE_INSIDE)
		choice->role = TPP_ROLE_UNTRUSTED;
}

/* swp7 is port 7, whichever other ports there are. */
static uint16_t number_of(const char *name)
{
	unsigned long number;
	char *end;

	if (strncmp(name, "swp", 3) != 0 || name[3] < '1' || name[3] > '9')
		return 0;
	number = strtoul(name + 3, &end, 10);
	return *end || number > TPP_MAX_PORT_NUMBER ? 0 : number;
}

/* The file cannot hold some bytes, and would take others for a glob. */
static bool can_be_named(const char *name)
{
	for (; *name; name++)
		if (*name <= ' ' || *name > '~' || strchr("*?[\\\"", *name))
			return false;
	return true;
}

void guess_roles(struct guess *guess)
{
	for_each_choice(choice, guess)
		if (!device_group(guess->box, choice->device)) {
			find_side(guess, choice);
			choice->role = role_for(guess, choice->side);
		}
	for_each_choice(choice, guess)
		if (device_is_bridge(choice->device))
			serve_bridge(guess, choice);
		else if (choice->side == SIDE_OUTSIDE)
			shut_out(guess, choice);
	for_each_choice(choice, guess)
		if (device_is_bond(choice->device) && choice->role &&
		    !device_group(guess->box, choice->device) &&
		    !has_child(guess->box, choice->device))
			pass_to_members(guess, choice);
	for_each_choice(choice, guess) {
		if ((choice->role || choice->members_role) &&
		    !can_be_named(choice->device->name)) {
			choice->role = choice->members_role = 0;
			choice->side = SIDE_OUTSIDE;
			choice->reason = UNSURE(
				"its name has a character that the file cannot hold; rename it");
		}
		choice->number = number_of(choice->device->name);
		guess->stamps |= choice->role == TPP_ROLE_HOST ||
				 choice->role == TPP_ROLE_EDGE ||
				 choice->members_role == TPP_ROLE_EDGE;
	}
}
