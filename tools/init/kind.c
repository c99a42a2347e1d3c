// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Is the box a switch? Forwarding being on does not tell, since routing daemons
 * and container runtimes turn it on. The routes of a host with two uplinks even
 * look like a spine's. Such a box is taken for a host: a switch that is set up as
 * one is only unseen, whereas a host that is set up as a switch gets no results.
 */
#include "guess.h"

/* More than a routing daemon sends astray while it converges. */
#define MANY_PACKETS 1000

struct evidence {
	unsigned int front_ports; /* named as a switch's are */
	unsigned int bridged; /* the most cables in one bridge */
	unsigned int
		routed; /* forwarding devices with a route or as a gateway */
	unsigned int inward; /* of those, the ones that lead further inside */
	unsigned int
		gateways; /* of those, the ones with only a subnet behind */
	bool guests, learned, has_default;
};

static unsigned int count_cables(const struct box *box,
				 const struct device *bridge)
{
	unsigned int count = 0;

	for_each_device(member, &box->devices)
		count += member->master == bridge->ifindex &&
			 device_is_wire(member) &&
			 !device_is_for_guests(box, member);
	return count;
}

static void weigh(const struct box *box, const struct device *device,
		  struct evidence *seen)
{
	const struct reach *reach = box_reach(box, device);
	unsigned int cables =
		device_is_bridge(device) ? count_cables(box, device) : 0;
	bool has_routes = reach->inside_routes || reach->public_routes ||
			  reach->has_default;
	bool gateway = reach->gateway_like && !has_routes && !reach->leased;

	if (cables > seen->bridged)
		seen->bridged = cables;
	if (!cables && device_is_for_guests(box, device)) {
		seen->guests = true;
		return;
	}
	if ((!cables && !device_is_wire(device)) ||
	    device_named_outside(box, device))
		return;
	seen->front_ports += device_is_front_port(device) && !device->parent;
	if (!reach->forwards)
		return;
	seen->routed += has_routes || gateway;
	seen->inward += reach->inside_routes || reach->default_learned;
	seen->gateways += gateway;
	seen->learned |= reach->learned;
	seen->has_default |= reach->has_default;
}

static struct reason why_switch(const struct box *box,
				const struct evidence *seen)
{
	if (seen->front_ports >= 2)
		return SURE("its interface names are typical of a switch");
	if (seen->bridged >= 2)
		return SURE("it bridges two or more cables");
	if (seen->routed < 2 || (seen->guests && !seen->learned))
		return SURE(NULL);
	if (seen->gateways && !seen->guests)
		return SURE("it forwards, and is the gateway of a subnet");
	if (seen->inward >= 3 && box->widest_route < seen->inward)
		return UNSURE(
			"it forwards between three or more devices, and no route uses them all; if it is a host, add --role host");
	if (!seen->guests && box->forwarded > MANY_PACKETS &&
	    box->forwarded > box->delivered)
		return SURE(
			"it has forwarded more packets than it has received");
	if (seen->inward >= 2 && !seen->learned && !seen->has_default)
		return SURE(
			"it forwards between devices by static routes, and has no default route");
	return SURE(NULL);
}

static struct reason why_host(const struct evidence *seen)
{
	if (seen->inward >= 2)
		return UNSURE(
			"nothing shows that it carries others' traffic, though it has several uplinks and forwarding is on; if it is a switch, add --role switch");
	if (seen->guests)
		return SURE(
			"it forwards only for its own containers or virtual machines");
	return SURE("it neither routes nor bridges between two cables");
}

void guess_kind(struct guess *guess)
{
	struct evidence seen = { 0 };

	for_each_device(device, &guess->box->devices)
		weigh(guess->box, device, &seen);
	guess->kind_reason = why_switch(guess->box, &seen);
	guess->kind = guess->kind_reason.why ? BOX_SWITCH : BOX_HOST;
	if (guess->kind == BOX_HOST)
		guess->kind_reason = why_host(&seen);
}
