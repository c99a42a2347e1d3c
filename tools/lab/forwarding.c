// SPDX-License-Identifier: BSD-2-Clause OR GPL-2.0-or-later
/*
 * Addresses, routes, neighbours and bridge entries. All are static, so the
 * first packet fares like any other. Permanent neighbours also do not count
 * against the neighbour table's limit, which the whole machine shares.
 */
#include <string.h>

#include "process.h"

static void add_neighbour(struct batch *ip, const char *addr, const char *mac,
			  const char *dev)
{
	batch_add(ip, "neigh replace %s lladdr %s dev %s nud permanent\n", addr,
		  mac, dev);
}

static void add_link_local(struct batch *ip, const struct node *node,
			   const char *dev)
{
	batch_add(ip, "address add %s/64 dev %s nodad\n",
		  node_link_local(node).text, dev);
}

/* Links are unnumbered: each port repeats its node's address. */
static void address_port(struct batch *ip, const struct port *port)
{
	const struct node *peer = port->peer->node;
	struct label mac = port_mac(port->peer);

	batch_add(ip, "address add %s peer %s dev %s\n",
		  node_addr(port->node).text, node_addr(peer).text, port->dev);
	add_link_local(ip, port->node, port->dev);
	add_neighbour(ip, node_addr(peer).text, mac.text, port->dev);
	add_neighbour(ip, node_link_local(peer).text, mac.text, port->dev);
}

static void route_host(struct batch *ip, const struct node *host)
{
	const struct port *port = host->ports;

	batch_add(ip, "route add " LAB_PREFIX " via %s dev %s\n",
		  node_addr(port->peer->node).text, port->dev);
	batch_add(ip, "route add " LAB_PREFIX6 " via %s dev %s\n",
		  node_link_local(port->peer->node).text, port->dev);
}

static void add_next_hops(struct batch *ip, const struct paths *paths,
			  const struct node *from, const struct node *to,
			  struct label (*gateway)(const struct node *))
{
	unsigned int count = 0;

	for_each_port(port, from)
		if (paths_lead(paths, port, to) &&
		    count++ < TOPOLOGY_MAX_NEXT_HOPS)
			batch_add(ip, " nexthop via %s dev %s",
				  gateway(port->peer->node).text, port->dev);
	batch_add(ip, "\n");
}

static void route_switch(struct batch *ip, const struct paths *paths,
			 const struct node *from, const struct node *to)
{
	/* The port's address brought the IPv4 route to a neighbour. */
	if (paths->hops[from->index][to->index] > 1) {
		batch_add(ip, "route add %s", node_addr(to).text);
		add_next_hops(ip, paths, from, to, node_addr);
	}
	batch_add(ip, "route add %s", node_addr6(to).text);
	add_next_hops(ip, paths, from, to, node_link_local);
}

void forwarding_route(struct batch *ip, const struct lab *lab,
		      const struct paths *paths, const struct node *node)
{
	for_each_port(port, node)
		address_port(ip, port);
	batch_add(ip, "address add %s dev %s nodad\n", node_addr6(node).text,
		  node->is_host ? node->ports->dev : "lo");

	if (node->is_host) {
		route_host(ip, node);
		return;
	}
	for_each_node(to, &lab->topology)
		if (to != node)
			route_switch(ip, paths, node, to);
}

void forwarding_join_segment(struct batch *ip, const struct lab *lab,
			     const struct node *node)
{
	const char *dev = node->is_host ? node->ports->dev : LAB_BRIDGE;
	unsigned int mtu = node->ports->mtu;

	for_each_port(port, node)
		mtu = port->mtu < mtu ? port->mtu : mtu;
	batch_add(ip, "link set dev %s mtu %u up\n", dev, mtu);
	batch_add(ip, "address add %s%s dev %s\n", node_addr(node).text,
		  strchr(LAB_PREFIX, '/'), dev);
	batch_add(ip, "address add %s%s dev %s nodad\n", node_addr6(node).text,
		  strchr(LAB_PREFIX6, '/'), dev);
	add_link_local(ip, node, dev);

	for_each_node(other, &lab->topology) {
		struct label mac = node_mac(other);

		if (other == node)
			continue;
		add_neighbour(ip, node_addr(other).text, mac.text, dev);
		add_neighbour(ip, node_addr6(other).text, mac.text, dev);
	}
}

/* With no ARP to learn from, a bridge would flood one-way traffic for ever. */
int forwarding_fill_bridge(const struct lab *lab, const struct paths *paths,
			   const struct node *node)
{
	struct batch bridge = { 0 };

	for_each_node(to, &lab->topology)
		for_each_port(port, node)
			if (paths_lead(paths, port, to))
				batch_add(
					&bridge,
					"fdb replace %s dev %s master static\n",
					node_mac(to).text, port->dev);
	return batch_run(&bridge, lab, node, ARGV("bridge", "-batch", "-"));
}
